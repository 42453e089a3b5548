"""Chords, the loads on them, welded joints and prices in the check, against values worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from tests.checker.support import faults
from tests.girders import PRICES, ROUND, ROUND_SIZES, SIZES, warren, welded
from tests.support import LRFD

approx = pytest.approx
SINE, TANGENT = 1.2 / math.hypot(1.2, 1.5), 1.2 / 1.5
ON_TOP = {"loads": [{"on": "top", "per_length": [0, -1e4]}]}
AMERICAN = {"code": LRFD, "material": {"grade": "A500 C"}, "section": {"range": "HSS square"}}
AMERICAN_SIZES = "HSS4X4X1/4", "HSS4X4X1/4", "HSS2-1/2X2-1/2X3/16"


def joint_at(node, problem, design):
    return next(joint for joint in jaxanneal.check(problem, design)._joints if joint.meeting.node == node)


@pytest.mark.parametrize(("keys", "sizes"), [({}, SIZES), (ROUND, ROUND_SIZES), (AMERICAN, AMERICAN_SIZES)])
def test_a_plain_warren_girder_passes(keys, sizes):
    verdict = jaxanneal.check(welded(**keys), warren(sizes))
    assert verdict.ok and not verdict.warnings and len(verdict._joints) == 7
    assert 0.1 < verdict.utilisation["joint"] < 1 and 0.1 < verdict.utilisation["lateral stability"] < 1


def test_the_least_eccentricity_gives_just_the_least_gap():
    joint = joint_at(7, welded(), warren())
    assert joint.kind == "K" and joint.eccentricity == 0 and joint.gaps == approx([0.1 / TANGENT - 0.06 / SINE])
    wide = joint_at(7, welded(), warren((*SIZES[:2], "SHS 80x80x4")))
    assert wide.gaps == approx([0.01]) and wide.eccentricity == approx((0.08 / SINE + 0.01) * TANGENT / 2 - 0.05)


def test_braces_overlap_only_where_no_gap_will_do_and_they_may():
    steep = warren((*SIZES[:2], "SHS 90x90x4"), {node: [x, -2] for node, x in zip((5, 6, 7, 8), (1.5, 10.5, 4.5, 7.5))})
    nodes = welded()["nodes"] | {"b0": [1.5, -2], "b1": [10.5, -2]}
    joint = joint_at(7, welded(nodes=nodes), steep)
    assert joint.eccentricity == 0 and joint.overlaps() == approx([(0.09 / 0.8 - 0.1 * 0.75) / (0.09 / 0.8)])
    assert "their least gap" in faults(welded(nodes=nodes, joints={"type": "welded", "overlap": False}), steep)


def test_a_balanced_round_k_by_hand():
    """At node 7 each brace takes a shear of 15 kN, and the chord is pulled."""
    joint = joint_at(7, welded(**ROUND), warren(ROUND_SIZES))
    gamma, gap = 114.3 / 10, 114.3 / TANGENT - 60.3 / SINE
    k_g = gamma**0.2 * (1 + 0.024 * gamma**1.2 / (1 + math.exp(0.5 * gap / 5 - 1.33)))
    assert joint.use.utilisation == approx(15e3 / (k_g * 355 * 25 * (1.8 + 10.2 * 60.3 / 114.3)))


def test_a_load_that_passes_through_the_chord_meets_the_x_resistance():
    """Both braces at t2 are pushed, by 15 kN each across the chord, which bears 131.25 kN."""
    joint = joint_at(2, welded(**ROUND), warren(ROUND_SIZES))
    n = 131.25e3 / (math.pi * 5 * 109.3) / 355
    as_x = (1 - 0.3 * n * (1 + n)) * 355 * 25 * 5.2 / (1 - 0.81 * 60.3 / 114.3)
    assert joint.use.governing.name == "chord face, as X" and joint.use.utilisation == approx(30e3 / as_x)


@pytest.mark.parametrize(
    ("keys", "design", "fault"),
    [
        ({}, warren((*SIZES[:2], "SHS 120x120x5")), "times as wide as the chord"),
        ({}, warren(("SHS 200x200x5", *SIZES[1:])), "over 35 times"),
        (ROUND, warren(("CHS 219.1x5", *ROUND_SIZES[1:])), "outside 10 to 40"),
        ({}, warren(moved={7: [3.3, -1.2]}), "under 30°"),
        ({}, warren(("SHS 100x100x5", "SHS 350x350x10", "SHS 350x350x10")), "as long as it is deep"),
        ({"limits": {"crossing": True}}, warren(more=[(2, 5), (2, 6)]), "4 braces meet"),
        (AMERICAN | {"limits": {"crossing": True}}, warren(AMERICAN_SIZES, more=[(1, 8)]), "cover 2 at most"),
        ({"section": {"range": ["CHS hot", "SHS hot"]}}, warren((*ROUND_SIZES[:2], SIZES[2])), "meets a round chord"),
        ({}, warren(moved={7: [4.5, -1.3]}), "chord"),
        ({}, warren(moved={9: [6, 1]}, more=[(1, 9), (3, 9)]), "both sides"),
        ({}, warren(moved={9: [6, 1]}, more=[(1, 9), (3, 9)]), "is on no chord"),
        ({}, warren(joints=[{"node": 7, "eccentricity": 0.04}]), "the stated eccentricity"),
        ({}, warren(restraints=[7]), "limits.max_restraints"),
        ({"section": {"range": "SHS hot", "min_wall": "4 mm"}}, warren(), "section.min_wall"),
        ({"limits": {"utilisation": 0.3}}, warren(), "utilisation"),
    ],
)
def test_what_the_rules_do_not_cover_is_refused_by_name(keys, design, fault):
    assert fault in faults(welded(**keys), design)


def test_a_chord_has_one_section_and_no_missing_bay():
    mixed, broken = warren(), warren()
    mixed["members"][1]["section"] = "SHS 100x100x6.3"
    del broken["members"][5]
    assert "top" in faults(welded(), mixed) and "'bottom' is broken" in faults(welded(), broken)


def test_a_stated_eccentricity_sets_the_gap_and_bends_the_compressed_bays():
    verdict = jaxanneal.check(welded(), warren(joints=[{"node": 1, "eccentricity": 0.02}]))
    assert verdict.ok and verdict._moments[0, :3] == approx([0.02 * 75e3 / 2] * 2 + [0])


def test_a_load_on_a_chord_reaches_the_nodes_by_halves_and_bends_each_bay():
    along, on = (jaxanneal.check(welded(**keys), warren()) for keys in ({}, ON_TOP))
    assert on.cases["main"].forces == approx(along.cases["main"].forces)
    assert on._moments[0, :4] == approx([1e4 * 3**2 / 10] * 4) and not on._moments[0, 4:].any()
    assert on.utilisation["resistance"] > along.utilisation["resistance"] + 0.3


def test_a_bay_takes_its_longer_neighbours_moment_and_added_nodes_their_share_of_the_load():
    nodes = {"t0": [0, 0], "t4": [12, 0], "b0": [1.5, -1.2], "b1": [10.5, -1.2]}
    members = [{"along": ["t0", "t4"], "chord": "top"}, {"along": ["b0", "b1"], "chord": "bottom"}]
    design = warren(moved={1: [2, 0], 2: [5, 0], 3: [8, 0]})
    order = [0, 4, 5, 6, 1, 2, 3, 7, 8]
    design["nodes"] = [design["nodes"][node] for node in order]
    for member in design["members"]:
        member["nodes"] = [order.index(node) for node in member["nodes"]]
    verdict = jaxanneal.check(welded(nodes=nodes, members=members, joints=None, **ON_TOP), design)
    assert verdict._moments[0, :4] == approx([9e3, 9e3, 16e3, 16e3])
    # The support takes 60 kN, of which 10 kN come straight from its half bay.
    assert verdict.cases["main"].forces[0] == approx(-50e3 / TANGENT)


def test_a_turned_tube_bends_about_its_minor_axis():
    problem, design = welded(section={"range": "RHS hot"}, joints=None, **ON_TOP), warren(["RHS 120x80x5"] * 3)
    upright = jaxanneal.check(problem, design)
    for member in design["members"][:4]:
        member["turned"] = True
    turned = jaxanneal.check(problem, design)
    assert turned.utilisation["resistance"] > 1.2 * upright.utilisation["resistance"]
    assert turned.utilisation["lateral stability"] < upright.utilisation["lateral stability"]


def test_the_cost_is_the_sum_of_its_parts():
    problem = welded(prices=PRICES, limits={"max_restraints": 2})
    design = jaxanneal.load_design(problem, warren(restraints=[7, 8]))
    corners = 8 - 2 * math.pi
    surface = 21 * (0.4 - corners * 0.0075) + 8 * math.hypot(1.2, 1.5) * (0.24 - corners * 0.0048)
    expected = 1.5 * design.mass + 12 * surface + 15 * 16 + 50 * 2 + 100 * 2
    assert design.verdict.cost == approx(expected) == design.verdict.objective
    assert design.to_dict()["carbon"] == approx(2.5 * design.mass)


@given(x=st.floats(4, 5), load=st.floats(2e3, 2e4), is_round=st.booleans())
def test_a_mirrored_girder_has_the_same_utilisations(x, load, is_round):
    keys, sizes = (ROUND, ROUND_SIZES) if is_round else ({}, SIZES)
    one, other = (
        jaxanneal.check(welded(loads=[{"on": half, "per_length": [0, -load]}], **keys), warren(sizes, moved))
        for half, moved in (("t0..t2", {7: [x, -1.2]}), ("t2..t4", {8: [12 - x, -1.2]}))
    )
    assert one.ok == other.ok
    for name in "joint", "resistance", "lateral stability":
        assert np.isclose(one.utilisation[name], other.utilisation[name], rtol=1e-4), name
