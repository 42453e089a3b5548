"""Moving loads, lack of fit, loads that vary, own limits, angles and own steels: the search against the check."""

import jax
import numpy as np
import pytest
from pytest import approx

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.envelopes import extreme_forces
from jaxanneal.mechanics.limits.displacement import Displacement
from jaxanneal.mechanics.load_columns import load_columns
from jaxanneal.mechanics.strut_tables import duties
from jaxanneal.reading.design_file import own_truss
from jaxanneal.standards.angle_search import rupture_share
from tests.checker.test_angles import AMERICAN, EUROPEAN
from tests.checker.test_loads import boom_with_a_node
from tests.mechanics.support import PATHS, in_lanes, lane_by_lane, model_for, scored
from tests.towers import loaded, runway, stump

pytestmark = pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")


@lane_by_lane
def worst(model, truss):
    elements = build_elements(model, truss)
    response = analysis.analyse(model, truss.positions, elements, truss.member_sizes)
    forces = extreme_forces(model, response.forces) * model.scales.force
    return forces.max(0), forces.min(0), model.limits_of(Displacement)[0].utilisation(model, elements, response)


def through(function, problem, truss, path="skyline"):
    with jax.enable_x64(True):
        model = model_for(problem, len(truss.nodes), len(truss.members), path=path, dtype=np.float64)
        return jax.tree.map(lambda array: np.asarray(array)[..., 0], function(model, in_lanes(problem, model, [truss])))


def assert_same_extremes(problem, truss, path="skyline"):
    most, least, displacement = through(worst, problem, truss, path)
    verdict = check_truss(problem, truss, reach=1)
    assert most == approx(verdict._forces.max(0), abs=1e-3) and least == approx(verdict._forces.min(0), abs=1e-3)
    assert displacement == approx(verdict.utilisation["displacement"], rel=1e-4)


@pytest.mark.parametrize(("path", "dim"), list(zip(PATHS, (2, 3, 2))))
def test_influence_lines_give_the_extremes_of_every_placing(path, dim):
    limits = {"displacement": {"n3..n5": [1e-3, 3e-3, 2e-3][:dim], "*": 5e-3}}
    problem = loaded(1, dim, ["pressure", "varying", "on a chord", "moving", "lack of fit"], limits=limits)
    assert len(load_columns(problem).loads) == 2 + 6 + 2 and len(problem.case_names) == 2 * 6 * 2
    assert_same_extremes(problem, own_truss(problem), path)


def test_an_added_node_takes_its_share_of_a_chords_load_misfit_and_limit():
    loads = [
        {"on": "boom", "per_length": [100, 300], "per_length_at_end": [0, -2e3]},
        {"members": [["a", "b"]], "elongation": 1e-4},
    ]
    design = boom_with_a_node(loads, limits={"displacement": {"boom": ["none", 1e-4], "*": 1}})
    assert_same_extremes(design.problem, design._truss)


def test_the_search_tests_stability_four_times_however_many_places_there_are():
    assert [load_columns(jaxanneal.load(runway(bays))).stability_tests for bays in (4, 10, 80)] == [3, 4, 4]


def test_rods_need_every_placing():
    problem = loaded(1, 2, ["moving", "prestress"])
    assert load_columns(problem).stability_tests == len(problem.case_names) == 24


def test_the_mass_of_a_load_on_a_chord_counts_as_in_the_check():
    def with_limit(frequency):
        load = {"on": "boom", "per_length": [0, -100], "per_length_at_end": [0, -900], "case": "dead"}
        return boom_with_a_node([load], mass_from={"dead": 1}, limits={"frequencies": [frequency], "buckling": "none"})

    lowest = with_limit(1).verdict.frequencies[0]
    for share in 0.99, 1.01:
        design = with_limit(share * lowest)
        assert (through(scored, design.problem, design._truss)[1].hard_violation == 0) == (share < 1)


@pytest.mark.parametrize(("keys", "other"), [(EUROPEAN, "S235"), (AMERICAN, "A572 50")])
@pytest.mark.parametrize("in_space", [False, True])
def test_every_angle_has_the_checks_resistances_in_every_duty(keys, other, in_space):
    problem = stump(**keys) if in_space else runway(**keys)
    problem["members"] = [{"nodes": member["nodes"]} for member in problem["members"]]
    problem["members"][0]["chord"] = "leg"
    problem["members"][1]["grade"] = other
    problem = jaxanneal.load(problem)
    modulus = problem.material.youngs_modulus
    tables = model_for(problem, len(problem.nodes), 24).stock.struts
    assert len(tables) == 3
    for struts, (steel, is_chord) in zip(tables, duties(problem)):
        sections = [section.in_grade(steel) for section in problem.sections.stock]
        squash = np.array([section.area * section.yield_strength for section in sections])
        yielding, buckling = problem.code.standard.divisors(problem.code.factors)
        for length in 0.2, 1, 2.5, 6:
            capacities = [problem.code.capacity(modulus, section, length, is_chord) for section in sections]
            compression = np.array([capacity.compression.force for capacity in capacities])
            euler = np.pi**2 * modulus * np.array([section.inertia for section in sections]) / length**2
            forces = buckling * np.maximum(compression, 1e-2 * euler * (compression == 0))
            used = np.asarray(struts.utilisation((forces / squash).astype("f"), (forces / euler).astype("f")))
            assert used[compression > 0] == approx(1, rel=1e-4) and (used[compression == 0] > 1).all()
        in_tension = squash * np.minimum(rupture_share(struts), 1) / yielding
        assert in_tension == approx([capacity.tension.force for capacity in capacities], rel=1e-5)
