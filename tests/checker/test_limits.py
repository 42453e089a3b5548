"""Each limit passes what it should, and fails with the right words."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.limits.crossing import REMEDY
from jaxanneal.checker.proximity import segment_distance
from tests.checker.support import faults, on_nodes
from tests.support import (
    STEEL,
    bracket,
    design,
    girder,
    two_bars,
)


def test_the_displacement_limit_holds_in_every_case():
    loads = [{"node": "tip", "force": [0, -force], "case": name} for name, force in (("light", 3e3), ("heavy", 3e4))]
    expected = "displacement is at 315.0% of its limit at node tip along y, case 'heavy'"
    assert faults(bracket(loads=loads, limits={"displacement": 1e-3}), two_bars()) == expected


@pytest.mark.parametrize(
    ("obstacle", "fault"),
    [
        ({"box": [[1, -1], [2, 0]]}, ""),
        ({"box": [[1, -1], [2, 0.25]]}, "foot to tip enters obstacle 1 by 0.25 m"),
        ({"box": [[0.5, 0.5], [1, 1]]}, ""),
        ({"box": [[1, -1], [2, -0.1]], "clearance": 0.3}, "or its clearance by 0.2 m"),
        ({"sphere": {"center": [2, -1], "radius": 1}}, ""),
        ({"sphere": {"center": [2, -1], "radius": 1.5}}, "by 0.5 m"),
        ({"polygon": [[3, -1], [6, -1], [6, 2], [4, 2], [5, -0.5]]}, ""),
        ({"polygon": [[1, -1], [3, -1], [2, 0.2]]}, "foot to tip enters obstacle 1"),
    ],
)
def test_members_may_touch_or_enclose_an_obstacle_but_not_enter_it(obstacle, fault):
    found = faults(bracket(obstacles=[obstacle]), two_bars())
    assert fault in found and bool(found) == bool(fault)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"limits": {"min_angle": 40}}, "joint angle is at 108.5%"),
        ({"limits": {"member_length": [1, 4.5]}}, "length is at 111.1% of its limit in member top to tip"),
        ({"section": {"min_area": 2e-3}}, "least area is at 200.0%"),
        ({"section": {"max_area": 5e-4}}, "greatest area is at 200.0%"),
        ({"section": {"areas": [2e-3]}}, "no stock section's"),
        (
            {"material": STEEL | {"allowable_compression": 2e7}},
            "stress is at 200.0% of its limit in member foot to tip",
        ),
        ({"members": [{"nodes": ["top", "tip"], "allowable_tension": 1e7}]}, "stress is at 500.0%"),
        ({"members": [{"nodes": ["top", "tip"]}], "search": {"vary": ["size"]}}, "not the problem's given ones"),
        ({"nodes": {"foot": [0, 0], "top": [0, 3], "tip": [4.5, 0]}}, "node tip is 0.5 m from where it may be"),
    ],
)
def test_each_limit_can_fail(changes, fault):
    assert fault in faults(bracket(**changes), two_bars())


def test_groups_crossings_domain_node_count_and_stated_mass():
    group = [{"nodes": [end, "tip"], "group": "g"} for end in ("top", "foot")]
    assert "group 'g'" in faults(bracket(members=group), two_bars([1e-3, 2e-3]))
    assert "states a mass" in faults(bracket(), two_bars() | {"mass": 1})
    crossed = design([[0, 0], [0, 3], [4, 0], [4, 3]], [(0, 2), (1, 2), (0, 3), (1, 3)])
    assert faults(bracket(), crossed) == "members top to tip and foot to #3 cross" + REMEDY
    assert not faults(bracket(limits={"crossing": True}), crossed)
    assert "4 nodes, over the limit of 3" in faults(bracket(limits={"max_nodes": 3}), crossed)
    assert not faults(bracket(limits={"crossing": True, "max_members": 4}), crossed)
    assert "4 members, over the limit of 3" in faults(bracket(limits={"max_members": 3}), crossed)
    crossed["nodes"][3] = [5, 3]
    assert "#3 is 1 m outside the domain" in faults(bracket(domain={"box": [[0, 0], [4, 3]]}), crossed)


@pytest.mark.filterwarnings("ignore:.*no load acts")
def test_space_members_keep_their_radii_apart():
    nodes = [[-1, 0, 0], [1, 0, 0], [0, -1, 0.05], [0, 1, 0.05]]
    problem = on_nodes(nodes, dict.fromkeys("0123", "pinned"), {})
    assert not faults(problem, design(nodes, [(0, 1), (2, 3)], math.pi * 0.024**2))
    assert "pass 0.05 m apart, and need 0.052 m" in faults(problem, design(nodes, [(0, 1), (2, 3)], math.pi * 0.026**2))


@given(seed=st.integers(0, 10**6), dim=st.sampled_from([2, 3]))
def test_segment_distance_matches_sampling(seed, dim):
    p, q, r, s = np.random.default_rng(seed).normal(size=(4, 1, dim))
    along = np.linspace(0, 1, 400)[:, None]
    sampled = np.linalg.norm((p + along * (q - p))[:, None] - (r + along * (s - r)), axis=2).min()
    assert sampled - 0.02 <= segment_distance(p, q, r, s)[0] <= sampled + 1e-12


#    3---4
#   / \ / \
#  0---1---2
PLACES = [[0, 0], [3, 0], [6, 0], [1.5, 2], [4.5, 2]]
WARREN = [(0, 1), (1, 2), (0, 3), (3, 1), (1, 4), (4, 2), (3, 4)]
SPAN = girder(2, section={}, symmetry={"x": 3}, limits={"buckling": "none"})


def test_the_check_names_what_is_not_a_mirror_image():
    assert jaxanneal.check(SPAN, design(PLACES, WARREN)).ok
    shifted = design([*PLACES[:4], [4.501, 2]], WARREN)
    assert "node #3 has no mirror image in x = 3 m" in jaxanneal.check(SPAN, shifted).faults
    (fault,) = jaxanneal.check(SPAN, design(PLACES, WARREN, [1e-3] * 5 + [2e-3, 1e-3])).faults
    assert "differs in section from its mirror image" in fault
    braced = jaxanneal.check(SPAN | {"limits": {"crossing": True}}, design(PLACES, [*WARREN, (0, 4)]))
    assert len(braced.faults) == 1 and "d0 to #4" in braced.faults[0] and "no mirror image" in braced.faults[0]


def test_the_check_holds_kept_members_and_fixed_areas():
    members = [{"nodes": ["top", "foot"], "keep": True}, {"nodes": ["top", "tip"], "area": 2e-3, "fixed": True}]
    missing, resized = jaxanneal.check(bracket(members=members), two_bars()).faults
    assert "top to foot is missing" in missing and "does not have its given area" in resized
