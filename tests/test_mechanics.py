"""The search's float32 mechanics, on both paths, against the float64 check."""

import functools
import math

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.clearance import obstacle_distance, sharpest_angles
from jaxanneal.checker.verdict import judge
from jaxanneal.mechanics import analysis, batched, geometry, lanes
from jaxanneal.mechanics.evaluation import evaluate
from jaxanneal.problem.truss import Truss
from tests.support import DENSITY, STRESS, as_truss, bracket, from_lane, in_lanes, model_for, random_structure, two_bars

approx = pytest.approx
PATHS = ["lanes", "vmap"]
quickly = functools.partial(
    jax.jit, compiler_options={"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
)
scored = quickly(lambda model, truss: evaluate(model, truss, True, True))


@quickly
def solved(model, truss):
    bars = analysis.measure(model, truss)
    return analysis.analyse(model, truss.positions, bars, truss.areas / bars.lengths, truss.areas)._replace(
        factors=None
    )


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_both_paths_and_any_padding_give_the_checks_forces(dim, seed):
    problem, document = random_structure(seed, dim)
    truss = as_truss(document)
    expected = np.array([case.forces for case in judge(problem, truss).cases.values()]).T
    for path, nodes, members in (("lanes", 7, 21), ("lanes", 10, 26), ("vmap", 10, 26)):
        with jax.enable_x64(True):
            model = model_for(problem, nodes, members, path=path, dtype=np.float64)
            response = jax.tree.map(np.asarray, solved(model, in_lanes(problem, model, [truss] * 2)))
        forces = response.forces[..., 1] * model.scales.force
        assert forces[: len(expected)] == approx(expected, abs=1e-7 * np.abs(expected).max())
        assert response.sound.all() and not forces[len(expected) :].any()


def test_the_paths_agree_on_pivots_and_picks():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(6, 6, 9)).astype(np.float32)
    matrix = matrix + matrix.swapaxes(0, 1) + np.float32(np.diag([9, -9, 9, 9, -9, 9]))[..., None]
    pivots = np.asarray(lanes.pivots(matrix))
    assert pivots == approx(np.asarray(batched.pivots(matrix)), rel=1e-4)
    assert pivots.prod(0) == approx(np.linalg.det(matrix.T), rel=1e-4)
    mask, draws = rng.random((5, 200)) < 0.3, rng.random(200, np.float32)
    expected = [
        np.flatnonzero(column)[int(u * column.sum())] if column.any() else -1 for column, u in zip(mask.T, draws)
    ]
    assert lanes.pick(mask, draws).tolist() == batched.pick(mask, draws).tolist() == expected


@pytest.mark.parametrize("path", PATHS)
def test_a_determinate_truss_is_sized_exactly(path):
    problem = jaxanneal.load(bracket(limits={"buckling": "member"}))
    model = model_for(problem, 6, 8, "exact", path)
    padded, score = scored(model, in_lanes(problem, model, [as_truss(two_bars())]))
    areas = [50e3 / STRESS, 4 * math.sqrt(4 * 40e3 / (math.pi * 2e11))]
    assert from_lane(problem, model, padded, 0).areas == approx(areas, rel=1e-4)
    assert score.price[0] * model.scales.mass == approx(DENSITY * np.dot(areas, [5, 4]), rel=1e-4)
    assert score.violation[0] == score.defect[0] == 0


def test_a_displacement_limit_is_met_with_the_least_mass():
    problem = jaxanneal.load(bracket(limits={"displacement": 1e-3}))
    model = model_for(problem, 3, 2, "iterated")
    score = scored(model, in_lanes(problem, model, [as_truss(two_bars())]))[1]
    assert score.price[0] * model.scales.mass == approx(
        DENSITY * (50e3 * 5 + 40e3 * 4) ** 2 / (30e3 * 2e11 * 1e-3), rel=1e-4
    )


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("limit", ["buckling", "frequencies"])
def test_stability_is_judged_as_the_check_judges_it_and_graded(path, limit):
    problem, document = random_structure(3, 3)
    verdict, defects = jaxanneal.check(problem, document), []
    for share in (0.99, 1.01, 1.3, 3):
        if limit == "buckling":
            limits = {"buckling_factor": verdict.buckling_factor * share, "frequencies": [0.1]}
        else:
            limits = {
                "buckling": "none",
                "frequencies": [verdict.frequencies[0] * 0.99, verdict.frequencies[1] * share],
            }
        problem = random_structure(3, 3, limits=limits | {"crossing": True})[0]
        model = model_for(problem, 8, 22, path=path)
        defects.append(float(scored(model, in_lanes(problem, model, [as_truss(document)]))[1].defect[0]))
    assert defects[0] == 0 and 1 < defects[1] < defects[2] < defects[3]


@pytest.mark.parametrize("path", PATHS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_no_near_mechanism_gets_through_in_float32(path, seed):
    """A node between two bars with a kink from 1e-9 to 0.1, loaded or not: if it is sound, its price is right."""
    rng, trusses = np.random.default_rng(seed), []
    problem = jaxanneal.load(
        bracket(section={"min_area": 1e-9}, limits={"crossing": True, "member_length": [1e-3, 99]})
    )
    for kink in np.geomspace(1e-9, 0.1, 128):
        point = rng.uniform(0.2, 0.8) * np.array([4, -3]) + [0, 3] + kink * np.array([3, 4])
        members = [(0, 2), (1, 2), (1, 3), (3, 2)] if rng.random() < 0.5 else [(0, 3), (1, 3), (3, 2), (1, 2)]
        trusses.append(Truss(np.vstack([problem.nodes, point]), np.array(members), np.ones(4)))
    model = model_for(problem, 6, 8, "exact", path)
    padded, score = scored(model, in_lanes(problem, model, trusses))
    sound = np.isfinite(score.price)
    assert sound[-5:].all() and not sound[:80].any()
    for lane in np.flatnonzero(sound):
        verdict = judge(problem, from_lane(problem, model, padded, lane))
        needed = (
            verdict.member_utilisation["stress"]
            @ np.asarray(padded.areas * analysis.measure(model, padded).lengths)[:4, lane]
        )
        assert not verdict.mechanism and score.price[lane] == approx(needed, rel=5e-3)


def test_a_mechanism_with_enough_members_is_not_sound():
    """The square sways, though the loads do not stir it and a redundant bar elsewhere makes up the count."""
    problem, rng = jaxanneal.load(bracket()), np.random.default_rng(0)
    members = np.array([(0, 2), (1, 2), (0, 3), (1, 3), (2, 3), (3, 4), (4, 5), (5, 1)])
    trusses = [
        Truss(np.vstack([problem.nodes, rng.uniform(-5, 5, (3, 2))]), members, rng.uniform(1e-5, 1e-3, 8))
        for _ in range(4096)
    ]
    model = model_for(problem, 6, 8, path="lanes")
    assert not solved(model, in_lanes(problem, model, trusses)).sound.any()


OBSTACLES = [
    {"box": [[1, 1], [2, 2.5]]},
    {"box": [[1, 1], [2, 2.5]], "clearance": 0.3},
    {"sphere": {"center": [2, 2], "radius": 0.6}, "clearance": 0.1},
    {"polygon": [[1, 1], [3, 1], [3, 3], [2.5, 3], [2.5, 1.5], [1.5, 1.5], [1, 3]]},
    {"polygon": [[1, 1], [1, 3], [2, 2], [3, 2.5]], "clearance": 0.2},
    {"box": [[1, 1, 1], [2, 2.5, 3]], "clearance": 0.3},
    {"box": [[1, 1, 1], [2, 2.5, 3]]},
    {"sphere": {"center": [2, 2, 2], "radius": 0.9}},
]


@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_obstacles_are_entered_where_the_check_says_so(obstacle):
    dim = np.shape(obstacle.get("box") or obstacle.get("polygon") or obstacle["sphere"]["center"])[-1]
    problem = random_structure(0, dim, dim + 1, obstacles=[obstacle], loads=[], masses={})[0]
    ends = np.random.default_rng(0).uniform(0, 4, (2, 500, dim))
    model = model_for(problem, dim + 3, 1, path="lanes")
    member = np.array([[dim + 1, dim + 2]])
    trusses = [Truss(np.vstack([problem.nodes, a, b]), member, np.ones(1)) for a, b in zip(*ends)]

    @quickly
    def depths(model, truss):
        kinds = geometry.obstacle_depths(model, analysis.measure(model, truss))
        return jax.numpy.concatenate([jax.vmap(depth)(np.arange(count)) for depth, count in kinds]).max(0)[0]

    entered = obstacle_distance(problem.obstacles[0], *ends, 1e-9) < problem.obstacles[0].clearance
    assert 50 < entered.sum() < 450 and np.array_equal(depths(model, in_lanes(problem, model, trusses)) > 0, entered)


def test_a_member_may_lie_along_an_obstacle_or_exactly_on_a_limit():
    obstacles = [{"box": [[-1, -1], [5, 0]]}, {"polygon": [[0, 3], [4, 0], [4, 3]]}]
    problem = jaxanneal.load(bracket(obstacles=obstacles, limits={"member_length": [4, 5]}))
    model = model_for(problem, 6, 8, "exact")
    assert scored(model, in_lanes(problem, model, [as_truss(two_bars())]))[1].violation[0] == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_crossings_and_sharp_angles_are_found_where_the_check_finds_them(dim):
    problem = random_structure(0, dim, dim + 1, limits={"min_angle": 20, "buckling": "none"}, masses={})[0]
    rng, count = np.random.default_rng(1), dim + 1
    members = count + np.array([(0, 1), (2, 3), (3, 4), (0, 4)])
    trusses = [
        Truss(np.vstack([problem.nodes, rng.uniform(0, 3, (5, dim))]), members, np.full(4, 0.05)) for _ in range(100)
    ]
    model = model_for(problem, count + 5, 4, path="lanes")

    @quickly
    def excesses(model, truss):
        bars, radii = analysis.measure(model, truss), model.radius_factor * truss.areas**0.5
        *tests, shifts = geometry.pair_excesses(model, bars, radii, geometry.margins(model, bars))
        return [jax.vmap(test)(np.arange(shifts)).max((0, 1)) > 0 for test in tests]

    crossed, sharp = excesses(model, in_lanes(problem, model, trusses))
    assert crossed.tolist() == [any(f.startswith("members") for f in judge(problem, t).faults) for t in trusses]
    assert sharp.tolist() == [sharpest_angles(truss).min() < 20 for truss in trusses]
    assert 5 < crossed.sum() < 95 and 5 < sharp.sum() < 95
