"""The search's column curves and sizing against the check, with which they share no code."""

import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics.palette import first_palettes
from tests.mechanics.support import from_lane, in_lanes, model_for, scored
from tests.support import EN, LRFD, as_truss, coded_bracket, design, two_bars

approx = pytest.approx
AMERICAN = {"code": LRFD, "material": {"grade": "A500 C"}, "section": {"range": ["HSS round", "HSS square"]}}
EUROPEAN = {"code": EN | {"gamma_m0": 1.05, "gamma_m1": 1.1}, "section": {"range": ["CHS hot", "SHS cold"]}}
COMBINED = {
    "self_weight": "dead",
    "loads": [{"node": "tip", "force": [0, -2e5], "case": "dead"}],
    "combinations": [
        {"name": "huge", "factors": {"dead": 50}, "check": "service"},
        {"name": "down", "factors": {"dead": 1.35}, "check": "strength"},
        {"name": "up", "factors": {"dead": -0.1}, "check": "strength"},
    ],
}


@pytest.mark.parametrize("keys", [EUROPEAN, AMERICAN])
def test_every_offered_section_has_the_checks_buckling_resistance(keys):
    problem = jaxanneal.load(coded_bracket(**keys))
    struts, modulus = model_for(problem, 3, 2).offered.struts[0], problem.material.youngs_modulus
    sections = problem.sections.offered_stock()
    squash = np.array([section.area * section.yield_strength for section in sections])
    for length in 0.1, 1, 3, 8, 25:
        euler = np.pi**2 * modulus * np.array([section.inertia for section in sections]) / length**2
        expected = [problem.code.capacity(modulus, section, length).compression.reduction for section in sections]
        utilisations = struts.utilisation(np.ones(len(squash), "f"), (squash / euler).astype("f"))
        assert 1 / np.asarray(utilisations) == approx(expected, rel=2e-5)


def brackets(reaches):
    return [as_truss(design([[0, 0], [0, 3], [reach, 0]], [(1, 2), (0, 2)], 2e-3)) for reach in reaches]


def lightest_mass(problem, truss):
    """By trying each section for each member, in the check."""
    rows = problem.sections.nearest_offered(truss.areas)
    for member in 0, 1:
        for rows[member] in problem.sections.offered:
            truss = truss.with_sizes(problem.sections, rows)
            if check_truss(problem, truss, reach=1).member_utilisation["resistance"][member] <= 1:
                break
    return check_truss(problem, truss).mass


@pytest.mark.parametrize(("keys", "path"), [(EUROPEAN, "skyline"), (AMERICAN, "lanes"), (AMERICAN, "vmap")])
def test_sizing_takes_the_lightest_section_that_the_check_passes(keys, path):
    free = {"ranges": {"tip": [[1, 0], [9, 0]]}, "limits": {"buckling": "member", "buckling_length": 0.9}}
    problem = jaxanneal.load(coded_bracket(**keys, **COMBINED, **free))
    model, trusses = model_for(problem, 3, 2, "fitted", path), brackets([1, 4, 9])
    first = scored(model, in_lanes(problem, model, trusses))[0]
    padded, score = scored(model, first)  # now with nearly its true self-weight
    for lane, truss in enumerate(trusses):
        verdict = check_truss(problem, from_lane(problem, model, padded, lane))
        assert (
            verdict.ok
            and score.violation[lane] == 0
            and score.objective[lane] * model.scales.mass == approx(verdict.mass)
        )
        assert verdict.mass == approx(lightest_mass(problem, truss))


@pytest.mark.parametrize(
    "keys",
    [
        {"section": {"shape": "square"}, "loads": [{"node": "tip", "force": [0, -1e5]}]},  # the strut is over 40 mm
        {"section": {"shape": "tube", "diameter_to_thickness": 120}, "code": LRFD},
    ],
)
def test_a_shape_of_any_area_is_sized_to_its_resistance(keys):
    problem = jaxanneal.load(coded_bracket(**keys, ranges={"tip": [[0.2, 0], [4, 0]]}, limits={"buckling": "member"}))
    model = model_for(problem, 3, 2, "exact")
    padded, _ = scored(model, in_lanes(problem, model, brackets([0.2, 1, 4])))
    for lane in range(3):
        verdict = check_truss(problem, from_lane(problem, model, padded, lane))
        assert verdict.ok and verdict.member_utilisation["resistance"] == approx([1, 1], rel=1e-4)


def test_each_lane_is_sized_from_its_own_palette():
    problem = jaxanneal.load(coded_bracket(limits={"max_sections": 2, "buckling": "member"}))
    model = model_for(problem, 3, 2, "fitted")
    names = [["CHS 88.9x3.2", "CHS 33.7x2.6"], ["CHS 88.9x3.2"] * 2, ["CHS 33.7x2.6", "CHS 48.3x2.6"]]
    palettes = np.array([[problem.sections.index_of[name] for name in row] for row in names], np.int32)
    padded, score = scored(model, in_lanes(problem, model, [as_truss(two_bars())] * 3)._replace(palette=palettes.T))
    verdicts = [check_truss(problem, from_lane(problem, model, padded, lane)) for lane in range(3)]
    assert [verdict.sections for verdict in verdicts] == [tuple(names[0][::-1]), tuple(names[1]), tuple(names[2])]
    assert [verdict.ok for verdict in verdicts] == (score.violation == 0).tolist() == [True, True, False]
    first = first_palettes(problem, model, 20, np.random.default_rng(0))
    assert np.isin(first, problem.sections.offered).all() and len(np.unique(first, axis=0)) > 3


def test_a_group_under_a_cap_bears_its_overload_until_the_layout_cures_it():
    members = [{"nodes": ["foot", "tip"], "group": "strut"}]
    problem = jaxanneal.load(
        coded_bracket(members=members, ranges={"tip": [[1, 0], [9, 0]]}, limits={"buckling": "member"})
    )
    model, areas = model_for(problem, 3, 2, "fitted"), {s.name: s.area for s in problem.sections.offered_stock()}
    area_caps = np.array([[1e9, *[1.001 * areas["CHS 60.3x2.6"] / model.scales.area] * 2]], "f")
    padded, score = scored(model, in_lanes(problem, model, brackets([4, 4, 3.3]))._replace(area_caps=area_caps))
    verdicts = [check_truss(problem, from_lane(problem, model, padded, lane)) for lane in range(3)]
    assert [verdict.sections[1] for verdict in verdicts] == ["CHS 76.1x2.6", "CHS 60.3x2.6", "CHS 60.3x2.6"]
    assert [verdict.ok for verdict in verdicts] == (score.violation == 0).tolist() == [True, False, True]
