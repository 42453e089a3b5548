"""The search's float32 mechanics, on every back end, against the float64 check."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.clearance import obstacle_distance, sharpest_angles
from jaxanneal.checker.verdict import judge
from jaxanneal.mechanics import analysis, geometry, stability
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.evaluation import Incumbent, evaluate
from jaxanneal.problem.truss import Truss
from tests.support import (
    ARCH,
    ARCH_SNAP_AREA,
    DENSITY,
    STRESS,
    arch,
    as_truss,
    bracket,
    from_lane,
    in_lanes,
    model_for,
    random_structure,
    two_bars,
)

approx = pytest.approx
PATHS = list(BACKENDS)
quickly = functools.partial(
    jax.jit, compiler_options={"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
)


def lane_by_lane(function):
    """Compiles a function of a model and trusses, for any number of lanes though the back end takes only one."""

    def run(model, trusses):
        if model.spec.ops.WIDTH != 1:
            return function(model, trusses)
        singly = jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0)[..., None], trusses)
        results = jax.lax.map(functools.partial(function, model), singly)
        return jax.tree.map(lambda array: jnp.moveaxis(array[..., 0], 0, -1), results)

    return quickly(run)


scored = lane_by_lane(lambda model, truss: evaluate(model, truss, True))
stands = lane_by_lane(stability.stands)


@lane_by_lane
def solved(model, truss):
    bars = analysis.measure(model, truss)
    return analysis.analyse(model, truss.positions, bars, truss.areas / bars.lengths, truss.areas)._replace(
        factors=None
    )


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_every_back_end_and_any_padding_give_the_checks_forces(dim, seed):
    problem, document = random_structure(seed, dim)
    truss = as_truss(document)
    expected = np.array([case.forces for case in judge(problem, truss).cases.values()]).T
    for path, nodes, members in (("lanes", 7, 21), ("lanes", 10, 26), ("vmap", 10, 26), ("skyline", 10, 26)):
        with jax.enable_x64(True):
            model = model_for(problem, nodes, members, path=path, dtype=np.float64)
            response = jax.tree.map(np.asarray, solved(model, in_lanes(problem, model, [truss] * 2)))
        forces = response.forces[..., 1] * model.scales.force
        assert forces[: len(expected)] == approx(expected, abs=1e-7 * np.abs(expected).max())
        assert response.sound.all() and not forces[len(expected) :].any()


@pytest.mark.parametrize(("dim", "count"), [(2, 60), (3, 40)])
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_a_skyline_of_any_height_gives_the_checks_displacements(dim, count, seed):
    """A Delaunay truss of random points has columns of every height, many of them wider than one chunk."""
    problem, document = random_structure(seed, dim, count)
    expected = np.stack([case.displacements for case in judge(problem, as_truss(document)).cases.values()], -1)
    with jax.enable_x64(True):
        model = model_for(problem, count + 3, 8 * count, path="skyline", dtype=np.float64)
        moves = np.asarray(solved(model, in_lanes(problem, model, [as_truss(document)])).displacements)[..., 0]
    moves = np.pad(moves, [(model.spec.pinned, 0), (0, 0), (0, 0)])[np.argsort(model.spec.order)]
    assert moves[:count] * model.scales.length * model.scales.strain == approx(expected, abs=1e-7 * expected.max())


@pytest.mark.parametrize("path", PATHS)
def test_negative_pivots_count_the_modes_below_a_frequency(path):
    problem, document = random_structure(2, 3, limits={"crossing": True, "frequencies": [1] * 5})
    modes = np.array(jaxanneal.check(problem, document).frequencies)
    model = model_for(problem, 9, 24, path=path)

    @quickly
    def negative_pivots(model, truss, square):
        bars = analysis.measure(model, truss)
        free = analysis.factor(model, truss.positions, bars, truss.areas).free
        matrix = analysis.dynamic_stiffness(model, truss.positions, bars, free, truss.areas, square)
        return (model.spec.ops.pivots(matrix, jnp.asarray(9), True).values < 0).sum()

    squares = model.eigenvalues[0] * np.float32(modes * np.r_[modes[0] / 2, modes[:-1]])
    truss = in_lanes(problem, model, [as_truss(document)])
    assert [negative_pivots(model, truss, square) for square in squares] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("path", PATHS)
def test_picks_and_look_ups(path):
    ops, rng = BACKENDS[path], np.random.default_rng(0)
    mask, draws = rng.random((5, 200)) < 0.3, rng.random(200, np.float32)
    expected = [
        np.flatnonzero(column)[int(u * column.sum())] if column.any() else -1 for column, u in zip(mask.T, draws)
    ]
    assert jax.vmap(lambda *lane: ops.pick(*lane)[0])(mask.T[..., None], draws[:, None]).tolist() == expected
    keys, wanted = np.int32([2, 3, 7, 11, 12]), np.arange(-1, 14, dtype=np.int32)
    found = ops.find(jnp.asarray(keys), jnp.asarray(wanted[:, None]))[:, 0]
    assert found.tolist() == [keys.tolist().index(key) if key in keys else -1 for key in wanted]


@pytest.mark.parametrize("path", PATHS)
def test_an_arch_stands_up_to_its_limit_load_and_no_further(path):
    """Up to 5.2 times that load, Newton's method must not jump over the snap. Beyond it the linear test fails."""
    problem, shares = jaxanneal.load(ARCH), np.array([0.2, 0.95, 1.02, 1.5, 2.5, 4, 5.2])
    model = model_for(problem, 4, 3, path=path)
    trusses = [as_truss(arch(ARCH_SNAP_AREA / share)) for share in shares]
    assert stands(model, in_lanes(problem, model, trusses)).tolist() == (shares < 1).tolist()


@pytest.mark.parametrize("path", PATHS)
def test_sizing_by_table_takes_the_lightest_adequate_section(path):
    """The strut needs 200 mm² and 32.4 cm⁴, the tie 250 mm². A heavier section need not be a stiffer one."""
    listed = [(2.2e-4, 5e-8), (2.6e-4, 1e-8), (5e-4, 3e-7), (6e-4, 4e-7), (7e-4, 2e-7), (9e-4, 9e-7)]
    stock = [{"name": f"s{at}", "area": a, "inertia": i, "size": 0.05} for at, (a, i) in enumerate(listed)]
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
    verdict = judge(problem, from_lane(problem, model, padded, 0))
    tie, strut = np.meshgrid(listed, listed)
    stiff = (50e3**2 * 5 / tie + 40e3**2 * 4 / strut) / (30e3 * 2e11) <= 1e-3
    assert verdict.ok and score.violation[0] == 0
    assert verdict.mass == approx(DENSITY * (5 * tie + 4 * strut)[stiff].min(), rel=0.04)  # half a step


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), ceiling=st.floats(0.9, 1.1))
def test_giving_up_early_refuses_only_what_would_be_refused(seed, ceiling):
    keys = {"section": {"areas": np.geomspace(1e-4, 1e-2, 20)}, "limits": {"crossing": True}, "masses": {}}
    problem, document = random_structure(seed, 2, 3, **keys)
    model = model_for(problem, 5, 6, "fitted", "skyline")
    truss = in_lanes(problem, model, [as_truss(document)])
    full = scored(model, truss)[1]
    early = scored_under(model, truss, full, ceiling * full.price)
    assert early.price == (full.price if ceiling > 1 else np.inf) or ceiling > 0.99 and early.price == full.price


@quickly
def scored_under(model, truss, score, most):
    return evaluate(model, truss, True, Incumbent(truss, score, lambda new: new.price < most))[1]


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
        sized = from_lane(problem, model, padded, lane)
        verdict, lengths = judge(problem, sized), np.linalg.norm(np.subtract(*sized.nodes[sized.members.T]), axis=1)
        needed = DENSITY * verdict.member_utilisation["stress"] @ (sized.areas * lengths) / model.scales.mass
        assert not verdict.mechanism and score.price[lane] == approx(needed, rel=5e-3)


@pytest.mark.parametrize("path", ["lanes", "skyline"])
def test_a_mechanism_with_enough_members_is_not_sound(path):
    """The square sways, though the loads do not stir it and a redundant bar elsewhere makes up the count."""
    problem, rng = jaxanneal.load(bracket()), np.random.default_rng(0)
    members = np.array([(0, 2), (1, 2), (0, 3), (1, 3), (2, 3), (3, 4), (4, 5), (5, 1)])
    trusses = [
        Truss(np.vstack([problem.nodes, rng.uniform(-5, 5, (3, 2))]), members, rng.uniform(1e-5, 1e-3, 8))
        for _ in range(4096)
    ]
    model = model_for(problem, 6, 8, path=path)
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
    def excesses(model, truss):
        bars, radii = analysis.measure(model, truss), model.radius_factor * truss.areas**0.5
        rods, every = geometry.rods(model, bars, radii), bars.active
        tests = functools.partial(geometry.overlap, model), functools.partial(geometry.sharpness, model)
        costs = [lambda *pair, test=test: (test(*pair) > 0) * jnp.float32(1) for test in tests]
        whole = [model.spec.ops.sum_pairs(cost, rods) for cost in costs]
        return whole, [geometry.over_changed_pairs(model, rods, cost, every).sum(0) for cost in costs]

    counts, counts_by_member = excesses(model, in_lanes(problem, model, trusses))
    assert np.array_equal(counts, counts_by_member)
    crossed, sharp = np.array(counts) > 0
    assert crossed.tolist() == [any(f.startswith("members") for f in judge(problem, t).faults) for t in trusses]
    assert sharp.tolist() == [sharpest_angles(truss).min() < 20 for truss in trusses]
    assert 5 < crossed.sum() < 95 and 5 < sharp.sum() < 95
