"""The design codes' member checks, against values from other programs.

data/columns.csv has 50 resistances. Those to EN 1993-1-1 were computed by steelsnakes 0.0.1a11, and those to AISC 360
by pyaisc360 0.1.1, as were the slender walls here.
"""

import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal import RunWarning
from jaxanneal.checker.scope import nodes_to_hold
from tests.checker.support import faults
from tests.support import ARCH, ARCH_SNAP_AREA, DATA, EN, LRFD, S355, arch, coded_bracket, design, strut, two_bars

approx = pytest.approx
INCH, KIP = 0.0254, 4448.2216
STANDARDS = {"EN1993-1-1": "EN 1993-1-1", "AISC360-LRFD": "AISC 360 LRFD", "AISC360-ASD": "AISC 360 ASD"}
COLUMNS = list(csv.DictReader((DATA / "columns.csv").read_text().splitlines()))
A500 = {"code": LRFD, "material": {"grade": "A500 C"}}


def checked(length, name, force=-1e3, area=None, **keys):
    """The verdict on one member, in the section of that name."""
    problem = jaxanneal.load(strut(length, force, **keys))
    area = area or next(section.area for section in problem.sections.stock if name in (section.name, None))
    return jaxanneal.check(problem, design(problem.nodes, [(0, 1)], area))


def entry(*arguments, **keys):
    return checked(*arguments, **keys).to_dict()["members"][0]


@pytest.mark.parametrize("row", COLUMNS, ids=lambda row: f"{row['code']} {row['section']} {row['length_m']}")
def test_resistances_of_listed_and_of_bundled_sections(row):
    area, inertia, size, strength = (float(row[key]) for key in ("area_m2", "inertia_m4", "outer_m", "fy_Pa"))
    material = {"youngs_modulus": float(row["E_Pa"]), "density": 7850, "yield_strength": strength}
    curve = {"hot": {"curve": "a0" if strength == 460e6 else "a"}, "cold": {"curve": "c"}}.get(row["finish"], {})
    stock = {"stock": [{"name": row["section"], "area": area, "inertia": inertia, "size": size}], **curve}
    american = {"CHS": "HSS round", "SHS": "HSS square"}[row["shape"]]
    bundled = {"range": american if row["finish"] == "A500" else f"{row['shape']} {row['finish']}"}
    for section in stock, bundled:
        keys = {"code": {"standard": STANDARDS[row["code"]]}, "material": material, "section": section}
        found = entry(float(row["length_m"]), row["section"], **keys)
        assert found["resistance"] == approx(float(row["resistance_N"]), rel=2e-5)


@pytest.mark.parametrize(
    ("name", "feet", "kips"),
    [
        ("HSS12X12X3/16", 10, 219.29),
        ("HSS12X12X3/16", 30, 175.96),
        ("HSS12X12X3/16", 60, 82.36),
        ("HSS8X8X1/8", 12, 91.63),
        ("HSS20.000X0.250", 20, 523.34),
    ],
)
def test_slender_walls_lose_area(name, feet, kips):
    """The other program was given AISC's three-figure properties of the square tubes."""
    found = entry(12 * INCH * feet, name, section={"range": ["HSS square", "HSS round"]}, **A500)
    assert found["resistance"] / KIP == approx(kips, rel=4e-3) and found["clause"] == "E7"


@pytest.mark.parametrize(("feet", "kips"), [(18, 178.00), (30, 118.62)])
def test_each_pair_of_a_rectangular_tubes_walls_has_its_own_effective_width(feet, kips):
    stock = [{"name": "HSS12X8X3/16", "area": "6.76 in^2", "inertia": "75.7 in^4", "size": "12 in"}]
    assert entry(12 * INCH * feet, None, section={"stock": stock}, **A500)["resistance"] / KIP == approx(kips, rel=6e-3)


def test_tension_and_the_partial_factors():
    squash, hot = 355e6 * math.pi * 0.005 * 0.1093, {"section": {"range": "CHS hot"}}
    german = {"code": EN | {"gamma_M0": 1.05, "gamma_M1": 1.1}, **hot}
    assert entry(3, "CHS 114.3x5", 1e3, **german)["resistance"] == approx(squash / 1.05)
    assert entry(3, "CHS 114.3x5", **german)["resistance"] == approx(399302.3 / 1.1)
    stub = entry(0.2, "CHS 114.3x5", code=EN | {"gamma_m0": 1.05}, **hot)
    assert stub["resistance"] == approx(squash / 1.05) and stub["clause"] == "6.2.4"
    for code, share in (LRFD, 0.9), (LRFD | {"phi": 0.8}, 0.8), ({"standard": "aisc 360-22 asd"}, 1 / 1.67):
        found = entry(3, "CHS 114.3x5", 1e3, code=code, **hot)
        assert found["resistance"] == approx(share * squash) and found["clause"] == "D2"


def test_a_stated_curve_is_used_as_stated_and_never_betters_a_range():
    tubes = {"tubes": [[0.1683, 0.008]], "curve": "a"}
    assert entry(2, None, section=tubes, material={"grade": "S460"})["reduction"] == approx(0.9163, abs=1e-4)
    with pytest.warns(RunWarning, match="not used for 'CHS cold'"):
        assert entry(2.5, "CHS 88.9x4", section={"range": "CHS cold", "curve": "a"})["resistance"] == approx(185673.3)
    assert entry(2.5, "CHS 88.9x4", section={"range": "CHS hot", "curve": "c"})["resistance"] == approx(185673.3)


def test_the_buckling_length_counts_under_a_code_for_euler_and_for_slenderness():
    hot, half = {"section": {"range": "CHS hot"}}, {"buckling": "member", "buckling_length": 0.5}
    assert entry(6, "CHS 114.3x5", limits=half, **hot)["resistance"] == approx(399302.3)
    own = [{"nodes": ["foot", "head"], "buckling_length": 2}]
    assert entry(1.5, "CHS 114.3x5", limits=half, members=own, **hot)["resistance"] == approx(399302.3)
    plain = {"code": None, "material": ARCH["material"], "section": {"shape": "square"}, "area": 1e-4}
    limits = half | {"slenderness": {"compression": 200, "tension": 200}}
    pushed, pulled = (checked(1, None, force, limits=limits, **plain).utilisation for force in (-1e3, 1e3))
    assert pushed["member buckling"] == approx(1e3 * 0.25 / (math.pi**2 * 2e11 * 1e-8 / 12))
    assert pulled["slenderness"] == approx(2 * pushed["slenderness"]) == math.sqrt(12) * 100 / 200


def test_a500_weighs_by_its_nominal_wall_and_a1085_also_resists_by_it():
    """AISC lists 12.21 lb/ft, and 3.37 in² for the design wall."""
    square = {"section": {"range": "HSS square"}, "code": LRFD}
    a500, a1085 = (checked(0.3048, "HSS4X4X1/4", 1e3, material={"grade": g}, **square) for g in ("A500 C", "A1085"))
    assert a500.mass == approx(a1085.mass) and a500.mass / 0.45359237 == approx(12.21, rel=2e-3)
    areas = [verdict.to_dict()["members"][0]["resistance"] / (0.9 * 50 * KIP) for verdict in (a500, a1085)]
    assert areas == approx([3.37, 3.59], rel=2e-3)
    weighed = checked(1, "HSS4X4X1/4", 0, self_weight=True, up="y", **square, material={"grade": "A500 C"})
    assert weighed.cases["main"].reactions[0, 1] == approx(9.80665 * a500.mass / 0.3048)


@pytest.mark.parametrize(
    ("section", "passing", "failing"),
    [
        ({"shape": "tube"}, 59.5, 59.7),  # 90 ε² = 59.58
        ({"shape": "box"}, 37.0, 37.4),  # 42 ε + 3 = 37.17
    ],
)
def test_class_4_begins_where_the_code_says_and_is_refused_only_in_compression(section, passing, failing):
    def verdict(ratio, force):
        wall = 0.2 / ratio
        area = 4 * wall * (0.2 - wall) - (4 - math.pi) * 1.25 * wall**2
        box = {"stock": [{"name": "thin", "area": area, "inertia": area * (0.2 - wall) ** 2 / 6.02, "size": 0.2}]}
        listed = box if section["shape"] == "box" else {"tubes": [[0.2, wall]]}
        return checked(1, None, force, section=listed | {"curve": "c"})

    assert verdict(passing, -1e3).ok and verdict(failing, 1e3).ok
    assert (
        "class 4" in verdict(failing, -1e3).faults[0]
        and verdict(failing, -1).to_dict()["members"][0]["resistance"] == 0
    )


def test_what_the_rules_do_not_cover_is_refused_by_name():
    open_sections = [("2L 100x100x10", 38.4e-4, 354e-8, 0.2), ("mine", 78.1e-4, 2003e-8, 0.2)]  # the second is HE 200 B
    for name, area, inertia, size in open_sections:
        stock = {"stock": [{"name": name, "area": area, "inertia": inertia, "size": size}]}
        for force in -1, 1:
            with pytest.warns(RunWarning, match="cannot be used"):
                assert f"{name!r} is not known to be a tube" in checked(1, None, force, section=stock).faults[0]
    assert "not known to be" in checked(1, None, area=1e-3, section={"inertia_factor": 1}).faults[0]
    assert "too slender" in checked(1, None, section={"tubes": [[0.6, 0.002]]}, code=LRFD).faults[0]
    assert "no yield strength" in checked(1, None, area=0.09**2, section={"shape": "square"}).faults[0]


def test_a_thick_bar_has_less_strength():
    thin, thick = (checked(1, None, 1e3, area=side**2, section={"shape": "square"}) for side in (0.04, 0.041))
    assert [1e3 / v.utilisation["resistance"] for v in (thin, thick)] == approx([355e6 * 0.04**2, 335e6 * 0.041**2])
    assert "national annex" in thin.warnings[0]


@given(st.floats(0.05, 20), st.floats(0.01, 0.5), st.sampled_from([EN, LRFD]))
def test_no_resistance_exceeds_yield_or_euler_and_a_longer_strut_bears_no_more(length, longer, code):
    tube = {"section": {"tubes": [[0.1, 0.004]]} | ({"curve": "a0"} if code is EN else {}), "code": code}
    near, far = (entry(each, None, **tube)["resistance"] for each in (length, length + longer))
    area, inertia = math.pi * 0.004 * 0.096, math.pi / 64 * (0.1**4 - 0.092**4)
    assert far <= near <= min(355e6 * area, math.pi**2 * 210e9 * inertia / length**2) * (1 + 1e-12)


def test_each_limit_holds_in_its_own_combinations():
    loads = [{"node": "tip", "force": [0, -30e3], "case": "live"}]
    combinations = [
        {"name": "down", "factors": {"live": 1.5}, "check": "strength"},
        {"name": "up", "factors": {"live": -2}, "check": "strength"},
        {"name": "use", "factors": {"live": 1}, "check": "service"},
        {"name": "huge", "factors": {"live": 1e3}, "check": "service"},
    ]

    def verdict(chosen):
        problem = coded_bracket(loads=loads, combinations=chosen, limits={"displacement": 0.01})
        return jaxanneal.check(problem, two_bars(math.pi * 0.005 * 0.1093))

    usual, huge = verdict(combinations[:3]), verdict(combinations)
    assert usual.ok and usual.utilisation["displacement"] == approx(
        30e3 * 21 / (210e9 * math.pi * 0.005 * 0.1093) / 0.01
    )
    governing = [(member["case"], member["force"]) for member in usual.to_dict()["members"]]
    assert governing == [("up", approx(-100e3)), ("down", approx(-60e3))]
    assert usual.utilisation["resistance"] == huge.utilisation["resistance"] == approx(100e3 / 184120.1)
    assert (
        huge.buckling_factor == usual.buckling_factor
        and len(huge.faults) == 1
        and "combination 'huge'" in huge.faults[0]
    )


def test_under_a_code_the_truss_needs_ten_times_against_buckling_and_one_and_a_half_against_a_snap():
    """This arch's linear factor is 5.196 times its limit load's."""
    keys = {"code": LRFD, "material": S355 | {"youngs_modulus": 2e11}, "section": {"shape": "round"}}

    def use(times, **limits):
        verdict = jaxanneal.check(ARCH | keys | {"limits": limits}, arch(times * ARCH_SNAP_AREA))
        return verdict.utilisation["global buckling"], " ".join(verdict.faults)

    assert use(1.8)[0] == approx(10 / (1.8 * 5.196), rel=2e-3) and "whole truss buckles" in use(1.8)[1]
    assert use(2)[0] < 1 and use(1.6, buckling_factor=4)[0] < 1
    assert use(1.4, buckling_factor=4)[0] == approx(1.5 / 1.4, rel=5e-3) and "snaps" in use(1.4, buckling_factor=4)[1]


def test_the_number_of_sections():
    problem = coded_bracket(section={"shape": "round"}, limits={"max_sections": 1})
    assert "sections" not in faults(problem, two_bars([4e-3, 4e-3 * (1 + 1e-8)]))
    assert "2 different sections, over the limit of 1" in faults(problem, two_bars([4e-3, 4.1e-3]))


def king_post(chord, post, rise=2, bundled="CHS hot", **keys):
    """Two rafters and a tie in two lengths, of one section, with a post hung between them."""
    nodes = {"west": [0, 0], "mid": [3, 0], "east": [6, 0], "apex": [3, rise]}
    loads = [{"node": "mid", "force": [0, -6e3]}]
    document = {"code": EN, "material": S355, "nodes": nodes, "loads": loads, "section": {"range": bundled}} | keys
    problem = jaxanneal.load(document | {"supports": {"west": "pinned", "east": "y"}})
    areas = {section.name: section.area for section in problem.sections.stock}
    truss = design(problem.nodes, [(0, 1), (1, 2), (0, 3), (3, 2), (1, 3)], [areas[chord]] * 4 + [areas[post]])
    return jaxanneal.load_design(problem, truss)


@pytest.mark.parametrize(
    ("arguments", "keys", "warned"),
    [
        (("CHS 114.3x5", "CHS 48.3x3.2"), {}, None),
        (("CHS 114.3x5", "CHS 48.3x3.2", 1.5), {}, "members meet at under 30°, at west, east."),
        (("CHS 193.7x5", "CHS 33.7x2.6"), {}, "a brace is under 0.2 times as wide as its chord, at mid, apex"),
        (("CHS 76.1x4", "CHS 88.9x4"), {}, "a brace is wider than its chord, at mid."),
        (("CHS 273x5", "CHS 88.9x4"), {}, "a chord is over 50 times"),
        (("CHS 76.1x4", "CHS 26.9x2.3"), {}, "a wall is under 2.5 mm"),
        (("CHS 60.3x4", "CHS 26.9x2.3"), {"code": LRFD}, None),
        (("CHS 76.1x4", "CHS 26.9x2.3"), {"code": LRFD}, "under 0.4 times as wide as its chord, at apex."),
        (("CHS 76.1x4", "SHS 40x40x4"), {"bundled": ["CHS hot", "SHS hot"]}, "a square brace meets a round chord"),
        (("SHS 180x180x8", "SHS 40x40x4"), {"bundled": "SHS hot"}, "under 0.25 times as wide as its chord, at mid."),
    ],
)
def test_joints_outside_the_range_of_their_rules_are_warned_of(arguments, keys, warned):
    verdict = king_post(*arguments, **keys).verdict
    assert verdict.ok and (warned in " ".join(verdict.warnings) if warned else not verdict.warnings)


def test_the_ends_of_struts_must_be_held_out_of_the_plane():
    found = king_post("CHS 114.3x5", "CHS 48.3x3.2")
    rafter = 3e3 * np.hypot(3, 2) / 2
    assert nodes_to_hold(found.problem, found._truss, found.verdict) == approx({0: rafter, 2: rafter, 3: rafter})
