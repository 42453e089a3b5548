"""The search's limits are broken exactly where the check's are."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.angles import sharpest_angles
from jaxanneal.checker.limits.obstacles import obstacle_distance
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics import obstacle_solids
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.limits import pairs
from jaxanneal.mechanics.limits.crossing import Crossing
from jaxanneal.mechanics.limits.joint_angle import JointAngle
from jaxanneal.mechanics.limits.obstacles import Obstacles
from jaxanneal.problem.truss import Truss
from tests.mechanics.support import PATHS, audited, in_lanes, lane_by_lane, model_for, quickly, scored
from tests.support import ARCH, ARCH_SNAP_AREA, arch, as_truss, bracket, random_structure, two_bars


@pytest.mark.parametrize("path", PATHS)
def test_an_arch_stands_up_to_its_limit_load_and_no_further(path):
    """Up to 5.2 times that load, Newton's method must not jump over the snap. Beyond it the linear test fails."""
    problem, shares = jaxanneal.load(ARCH), np.array([0.2, 0.95, 1.02, 1.5, 2.5, 4, 5.2])
    model = model_for(problem, 4, 3, path=path)
    trusses = [as_truss(arch(ARCH_SNAP_AREA / share)) for share in shares]
    assert audited(model, in_lanes(problem, model, trusses)).tolist() == (shares < 1).tolist()


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("limit", ["buckling", "frequencies"])
def test_stability_is_judged_as_the_check_judges_it_and_graded(path, limit):
    problem, document = random_structure(3, 3)
    verdict, violations = jaxanneal.check(problem, document), []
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
        violations.append(float(scored(model, in_lanes(problem, model, [as_truss(document)]))[1].hard_violation[0]))
    assert violations[0] == 0 and 1 < violations[1] < violations[2] < violations[3]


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
        kinds = obstacle_solids.depths(model, model.limits_of(Obstacles)[0].solids, build_elements(model, truss))
        return jax.numpy.concatenate([jax.vmap(depth)(np.arange(count)) for depth, count in kinds]).max(0)[0]

    entered = obstacle_distance(problem.obstacles[0], *ends, 1e-9) < problem.obstacles[0].clearance
    assert 50 < entered.sum() < 450 and np.array_equal(depths(model, in_lanes(problem, model, trusses)) > 0, entered)


def test_a_member_may_lie_along_an_obstacle_or_exactly_on_a_limit():
    obstacles = [{"box": [[-1, -1], [5, 0]]}, {"polygon": [[0, 3], [4, 0], [4, 3]]}]
    problem = jaxanneal.load(bracket(obstacles=obstacles, limits={"member_length": [4, 5]}))
    model = model_for(problem, 6, 8, "exact")
    assert scored(model, in_lanes(problem, model, [as_truss(two_bars())]))[1].violation[0] == 0


@pytest.mark.parametrize(
    ("dim", "path", "nodes"), [(2, "lanes", 8), (3, "lanes", 40), (2, "skyline", 40), (3, "vmap", 9)]
)
def test_crossings_and_sharp_angles_are_found_where_the_check_finds_them(dim, path, nodes):
    problem = random_structure(0, dim, dim + 1, limits={"min_angle": 20, "buckling": "none"}, masses={})[0]
    rng, count = np.random.default_rng(1), dim + 1
    members = count + np.array([(0, 1), (2, 3), (3, 4), (0, 4)])
    trusses = [
        Truss(np.vstack([problem.nodes, rng.uniform(0, 3, (5, dim))]), members, np.full(4, 0.05)) for _ in range(100)
    ]
    model = model_for(problem, nodes, 5 + dim, path=path)

    @lane_by_lane
    def constraints(model, truss):
        elements, radii = build_elements(model, truss), model.shape.radius_factor * truss.areas**0.5
        segments, every = pairs.segments_of(model, elements, radii), elements.active
        tests = [functools.partial(model.limits_of(kind)[0].excess, model) for kind in (Crossing, JointAngle)]
        costs = [lambda *pair, test=test: (test(*pair) > 0) * jnp.float32(1) for test in tests]
        whole = [model.backend.sum_pairs(cost, segments) for cost in costs]
        return whole, [pairs.over_changed_pairs(model, segments, cost, every).sum(0) for cost in costs]

    counts, counts_by_member = constraints(model, in_lanes(problem, model, trusses))
    assert np.array_equal(counts, counts_by_member)
    crossed, sharp = np.array(counts) > 0
    assert crossed.tolist() == [any(f.startswith("members") for f in check_truss(problem, t).faults) for t in trusses]
    assert sharp.tolist() == [sharpest_angles(truss).min() < 20 for truss in trusses]
    assert 5 < crossed.sum() < 95 and 5 < sharp.sum() < 95
