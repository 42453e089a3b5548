"""Single angles under both codes, and members in a steel of their own."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.sections.angles import Angle, angle_named
from jaxanneal.sections.bundled import find_range
from jaxanneal.sections.table import why_impossible
from tests.support import EN, LRFD, in_line, strut
from tests.towers import stump

KIP, INCH = 4448.2216, 0.0254
AMERICAN = {"code": LRFD, "material": {"grade": "A36"}, "section": {"range": "L AISC"}}
EUROPEAN = {"code": EN, "material": {"grade": "S355"}, "section": {"range": "L EN"}}


def member(name, length, force, keys, **own):
    members = [{"nodes": ["foot", "head"], "section": name, **own}]
    return jaxanneal.check(strut(length, force, members=members, **keys))._checks[0]


def test_the_properties_are_those_of_the_outline():
    angle = Angle(0.12, 0.08, 0.01, 0.011, 0.0055)

    def arc(x, y, radius, start, end):
        turns = np.radians(np.linspace(start, end, 400))
        return np.c_[x + radius * np.cos(turns), y + radius * np.sin(turns)]

    toes = arc(0.0745, 0.0045, 0.0055, 0, 90), arc(0.0045, 0.1145, 0.0055, 0, 90)
    points = np.vstack([[0, 0], [0.08, 0], toes[0], arc(0.021, 0.021, 0.011, 270, 180), toes[1], [0, 0.12]])
    polygon = shapely.Polygon(points)
    here = points - polygon.centroid.coords[0]
    ahead = np.roll(here, -1, 0)
    twice = here[:, 0] * ahead[:, 1] - here[:, 1] * ahead[:, 0]
    moments = sum(np.einsum("p,pi,pj->ij", twice, part, part) for part in (here, ahead, here + ahead)) / 24
    assert (angle.area, angle.perimeter) == approx((polygon.area, polygon.length), rel=1e-5)
    assert angle.leg_inertias == approx(moments.diagonal(), rel=1e-5)
    assert angle.least_inertia == approx(np.linalg.eigvalsh(moments)[0], rel=1e-5)


@pytest.mark.parametrize("name", ["L EN", "L AISC"])
def test_every_bundled_angle_is_possible_and_is_known_again_by_its_name(name):
    sections = find_range(name).sections(None)
    assert len({section.name for section in sections}) == len(sections) >= 100
    for section in sections:
        found = angle_named(section.name, section.area, section.inertia)
        assert section.angle.is_possible and not why_impossible(section)
        assert (found.long_leg, found.thickness) == approx((section.angle.long_leg, section.angle.thickness))


@pytest.mark.parametrize("name", ["2L 70x70x7", "L 70x70x9", "L 70x70x0", "L 7x7x70"])
def test_a_name_that_does_not_fit_the_figures_is_no_angle(name):
    assert angle_named("L70x7", 9.4e-4, 17.5e-8) and not angle_named(name, 9.4e-4, 17.5e-8)


# Computed by pyaisc360 0.1.1 and by steelsnakes 0.0.1a11, from the tabulated properties, which have three digits.
@pytest.mark.parametrize(
    ("name", "grade", "inches", "in_space", "kips"),
    [
        ("L4X4X3/8", "A36", 60, False, 49.812),
        ("L4X4X3/8", "A36", 120, False, 27.261),
        ("L4X4X3/8", "A36", 60, True, 55.299),
        ("L4X4X3/8", "A36", 120, True, 31.791),
        ("L4X4X1/4", "A572 50", 48, False, 40.983),
        ("L5X3-1/2X3/8", "A36", 72, False, 43.445),
        ("L6X6X3/8", "A572 50", 48, True, 112.491),
    ],
)
def test_braces_to_e5_and_e7(name, grade, inches, in_space, kips):
    keys = AMERICAN | {"material": {"grade": grade}}
    problem = jaxanneal.load(stump(size=name, **keys) if in_space else strut(1, -1, **keys))
    section = problem.sections.stock[problem.sections.index_of[name]]
    capacity = problem.code.capacity(problem.material.youngs_modulus, section, inches * INCH)
    assert capacity.compression.force / KIP == approx(kips, rel=0.015) and capacity.compression.clause == "E5"


# From the formulas of BB.1.2, with χ by steelsnakes and ρ by metku 0.1.35. They are not independent of our reading.
@pytest.mark.parametrize(
    ("name", "length", "kilonewtons"),
    [("L 70x70x7", 1.5, 133.10), ("L 70x70x7", 0.6, 250.01), ("L 100x100x8", 2.5, 179.85), ("L 150x150x10", 3, 411.81)],
)
def test_braces_to_annex_bb_with_class_4_legs(name, length, kilonewtons):
    check = member(name, length, -1e3, EUROPEAN)
    assert check.resistance.force / 1e3 == approx(kilonewtons, rel=0.004)
    assert (check.clause, check.capacity.walls) == ("BB.1.2", "class 4")


def test_a_chord_buckles_about_its_weakest_axis():
    european = member("L 80x80x10", 2, -1e3, EUROPEAN, chord="leg")
    slenderness = 2 / 0.0155 / (93.9 * math.sqrt(235 / 355))
    phi = (1 + 0.34 * (slenderness - 0.2) + slenderness**2) / 2
    assert european.resistance.force == approx(15.1e-4 * 355e6 / (phi + math.sqrt(phi**2 - slenderness**2)), rel=0.01)
    american = member("L4X4X3/8", 120 * INCH, -1e3, AMERICAN, chord="leg")
    assert american.resistance.force / KIP == approx(
        0.9 * 0.877 * math.pi**2 * 29e3 / (120 / 0.779) ** 2 * 2.86, rel=0.01
    )


def test_holes_and_shear_lag_take_a_share_that_can_be_set():
    def tension(keys, name, code=None, **own):
        return member(name, 1, 1e3, keys | {"code": keys["code"] | (code or {})}, **own).resistance.force

    assert tension(EUROPEAN, "L 70x70x7") == approx(0.32 * 9.4e-4 * 470e6 / 1.25, rel=1e-3)
    assert tension(EUROPEAN, "L 70x70x7", chord="leg") == approx(0.72 * 9.4e-4 * 470e6 / 1.25, rel=1e-3)
    assert tension(EUROPEAN, "L 70x70x7", {"brace_net_share": 1}) == approx(9.4e-4 * 355e6, rel=1e-3)
    assert tension(AMERICAN, "L4X4X3/8", {"brace_net_share": 0.6}) == approx(0.75 * 0.6 * 58 * 2.86 * KIP, rel=1e-3)
    asd = {"standard": "AISC 360 ASD"}
    assert tension(AMERICAN, "L4X4X3/8", asd) == approx(0.4 * 58 * 2.86 / 2 * KIP, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "length", "grade", "why"),
    [("L2X2X1/4", 3, "A36", "200"), ("L8X4X1/2", 1, "A36", "1.7"), ("L6X6X5/16", 1, "A572 50", "E4")],
)
def test_what_e5_does_not_cover_is_refused_in_compression_alone(name, length, grade, why):
    keys = AMERICAN | {"material": {"grade": grade}}
    assert why in member(name, length, -1, keys).refusal and not member(name, length, 1, keys).refusal


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"restraints": []}, "restraints"),
        ({"joints": {"type": "welded"}}, "joints"),
        ({"loads": [{"on": "leg", "per_length": [100, 0]}]}, "a load `on` a chord"),
    ],
)
def test_what_needs_a_tube_is_refused_by_name(changes, key):
    with pytest.raises(InputError, match=f"{key} cannot go with angles"):
        jaxanneal.load(strut(2, -1, members=[{"nodes": ["foot", "head"], "chord": "leg"}], **EUROPEAN) | changes)


def test_a_brace_that_ends_on_no_chord_is_warned_of():
    held = stump(size="L 150x150x10", **EUROPEAN)
    assert not jaxanneal.check(held).warnings
    del held["members"][0]["chord"], held["limits"]["nodes_on_chords"]
    assert "count on a chord at each end" in jaxanneal.check(held).warnings[0]


def test_your_own_angle_is_known_by_its_name_or_its_dimensions():
    figures = {"area": 9.4e-4, "inertia": 17.5e-8, "size": 0.07}
    stated = {"name": "mine", "shape": "angle", "dimensions": [0.07, 0.07, 0.007, 0.009, 0.0045]}
    for entry in {"name": "L70x7"}, stated:
        keys = EUROPEAN | {"section": {"stock": [entry | figures]}}
        assert member(entry["name"], 1.5, -1, keys).resistance.force == approx(133.1e3, rel=0.005)
    with pytest.raises(InputError, match="weakest axis"):
        jaxanneal.load(strut(1, -1, section={"stock": [stated | figures | {"inertia": 42.3e-8}]}))


def test_a_member_resists_by_its_own_steel_and_loses_the_best_curve_with_it():
    def resistance(force, material, **own):
        return member("CHS 114.3x5", 3, force, {"material": {"grade": material}}, **own).resistance.force

    for force in -1, 1:
        assert resistance(force, "S460", grade="S235") == resistance(force, "S235") < resistance(force, "S460")
    assert resistance(1, "S355", yield_strength="210 MPa") == approx(210e6 * math.pi * 0.005 * 0.1093)


def test_without_a_code_a_steel_scales_the_allowable_stress_or_is_refused():
    problem = in_line({"m": [1e4, 0]}, [("am", {"grade": "S235"}), "mb"])
    with pytest.raises(InputError, match="give it allowable_tension"):
        jaxanneal.load(problem)
    with pytest.warns(RunWarning, match="ratio of the yield strengths"):
        old, new = jaxanneal.load(problem | {"material": {"grade": "S355", "allowable_stress": 213e6}}).members
    assert (old.allowable_tension, new.allowable_tension) == approx((141e6, 213e6))
