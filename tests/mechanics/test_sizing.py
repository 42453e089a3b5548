"""Computed sizes against closed forms."""

import math

import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.given import given_data_of
from jaxanneal.mechanics.limits.interface import StiffnessLimit
from jaxanneal.mechanics.sections import area_of, sized_as
from jaxanneal.mechanics.selection import lightest_size
from jaxanneal.mechanics.sizing.demands import strength_demand
from jaxanneal.mechanics.sizing.stepping import Stiffening, all_at_once, one_by_one
from jaxanneal.search.starts.choice import starts
from tests.mechanics.support import PATHS, from_lane, in_lanes, model_for, quickly, scored
from tests.support import DENSITY, STRESS, as_truss, bracket, girder, two_bars

approx = pytest.approx


@pytest.mark.parametrize("path", PATHS)
def test_sizing_by_table_takes_the_lightest_adequate_section(path):
    """The strut needs 200 mm² and 32.4 cm⁴, the tie 250 mm². A heavier section need not be a stiffer one."""
    listed = [(2.2e-4, 5e-8), (2.6e-4, 1e-8), (5e-4, 3e-7), (6e-4, 4e-7), (7e-4, 2e-7), (9e-4, 9e-7)]
    stock = [{"name": f"s{at}", "area": a, "inertia": i, "size": 0.07} for at, (a, i) in enumerate(listed)]
    problem = jaxanneal.load(bracket(section={"stock": stock}, limits={"buckling": "member"}))
    model = model_for(problem, 4, 4, "fitted", path)
    padded, score = scored(model, in_lanes(problem, model, [as_truss(two_bars(area)) for area in (2.2e-4, 9e-4)]))
    for lane in (0, 1):
        assert from_lane(problem, model, padded, lane).areas.tolist() == [2.6e-4, 6e-4] and score.violation[lane] == 0


@pytest.mark.parametrize("path", ["skyline", "vmap"])
def test_sections_are_stepped_up_to_meet_a_displacement_limit(path):
    listed = np.geomspace(2e-4, 2e-2, 60)
    problem = jaxanneal.load(bracket(section={"areas": listed}, limits={"displacement": 1e-3}))
    model = model_for(problem, 4, 4, "fitted", path)
    padded, score = scored(model, in_lanes(problem, model, [as_truss(two_bars())]))
    verdict = check_truss(problem, from_lane(problem, model, padded, 0))
    tie, strut = np.meshgrid(listed, listed)
    stiff = (50e3**2 * 5 / tie + 40e3**2 * 4 / strut) / (30e3 * 2e11) <= 1e-3
    assert verdict.ok and score.violation[0] == 0
    assert verdict.mass == approx(DENSITY * (5 * tie + 4 * strut)[stiff].min(), rel=0.04)  # half a step


def test_stepping_up_all_at_once_is_as_stiff_and_as_light_as_one_by_one():
    problem = jaxanneal.load(girder(limits={"buckling": "member", "displacement": 0.03}))
    trusses = [start.truss for start in starts(problem, 17, np.random.default_rng(0), 12, True)]
    model = model_for(problem, 17, 36, "fitted", "polish")  # which can take both ways

    @quickly
    def stepped(model, truss):
        elements, given = build_elements(model, truss), given_data_of(model, truss)
        response = analysis.analyse(model, truss.positions, elements, truss.member_sizes)
        demand = strength_demand(model, elements, given, response.forces)
        virtual = model.limits_of(StiffnessLimit)[0].virtual_work(model, elements, response, truss.areas, 32)
        stiffening = Stiffening(model, elements, given, demand, virtual)
        floor = sized_as(model, elements.active, lightest_size(model, demand)).sizes
        ends = floor, one_by_one(stiffening, floor, lambda _: True), all_at_once(stiffening, floor)
        return [(stiffening.lacking(sizes), (area_of(model, sizes) * elements.lengths).sum(0)) for sizes in ends]

    floor, single, together = np.array(stepped(model, in_lanes(problem, model, trusses)))
    cured = (floor[0] > 0) & (single[0] <= 0)
    assert cured.sum() >= 6 and (together[0][cured] <= 0).all()
    ratios = together[1][cured] / single[1][cured]
    assert ratios.mean() < 1.005 and ratios.max() < 1.03  # the sections are 29% apart, and the last steps differ


@pytest.mark.parametrize("path", PATHS)
def test_a_determinate_truss_is_sized_exactly(path):
    problem = jaxanneal.load(bracket(limits={"buckling": "member"}))
    model = model_for(problem, 6, 8, "exact", path)
    padded, score = scored(model, in_lanes(problem, model, [as_truss(two_bars())]))
    areas = [50e3 / STRESS, 4 * math.sqrt(4 * 40e3 / (math.pi * 2e11))]
    assert from_lane(problem, model, padded, 0).areas == approx(areas, rel=1e-4)
    assert score.objective[0] * model.scales.mass == approx(DENSITY * np.dot(areas, [5, 4]), rel=1e-4)
    assert score.violation[0] == score.hard_violation[0] == 0


def test_a_displacement_limit_is_met_with_the_least_mass():
    problem = jaxanneal.load(bracket(limits={"displacement": 1e-3}))
    model = model_for(problem, 3, 2, "iterated")
    score = scored(model, in_lanes(problem, model, [as_truss(two_bars())]))[1]
    assert score.objective[0] * model.scales.mass == approx(
        DENSITY * (50e3 * 5 + 40e3 * 4) ** 2 / (30e3 * 2e11 * 1e-3), rel=1e-4
    )
