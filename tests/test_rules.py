"""Both grammars. Each rule is applied to many lanes at once, so one call shows everything that it can do."""

import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.verdict import judge
from jaxanneal.mechanics.evaluation import Score
from jaxanneal.mechanics.sizing import Need, overload
from jaxanneal.problem.truss import Truss
from jaxanneal.search import islands, paper, rules
from jaxanneal.search.chains import topology_signature
from jaxanneal.search.finishing import choose_designs, mend, prune, topology
from jaxanneal.search.starts.choice import starts
from jaxanneal.search.state import first_state, rows
from tests.support import STEEL, as_truss, bracket, from_lane, in_lanes, model_for, random_structure, two_bars
from tests.test_mechanics import quickly

approx = pytest.approx
LANES = 4096
BRACKET = jaxanneal.load(bracket())
#  1 .
#  | \ `.
#  |  \   `.
#  0---3----2
DIVIDED = Truss(np.vstack([BRACKET.nodes, [2, 0]]), np.array([(1, 2), (0, 3), (3, 2), (1, 3)]), np.full(4, 1e-3))


@functools.cache
def compiled(rule):
    return quickly(lambda model, truss, uniform, level: rule(model, truss, rules.name_draws(uniform), level))


def apply(rule, model, padded, seed=0, level=0.01):
    padded = jax.tree.map(lambda array: np.broadcast_to(array, (*array.shape[:-1], LANES)), padded)
    uniform = np.random.default_rng(seed).uniform(1e-5, 1 - 1e-5, (rules.DRAW_COUNT, LANES)).astype(np.float32)
    return jax.tree.map(np.asarray, compiled(rule)(model, padded, uniform, np.full(LANES, level, np.float32)))


def lane(padded, index):
    return jax.tree.map(lambda array: array[..., index : index + 1], padded)


def graphs(padded):
    """Each lane's members, as a set of pairs."""
    return [frozenset(tuple(sorted(pair)) for pair in ends.tolist() if pair[0] >= 0) for ends in padded.ends.T]


def grown(dim, seed, path="lanes"):
    problem = random_structure(seed, dim, dim + 2)[0]
    start = starts(problem, dim + 4, np.random.default_rng(seed), 8)[-1].truss
    model = model_for(problem, dim + 6, dim * (dim + 6) + 2, "iterated", path)
    return problem, model, in_lanes(problem, model, [start])


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), names=st.permutations(sorted(set(rules.RULES) - {"fold"})))
def test_rules_keep_masks_and_members_consistent(dim, seed, names):
    _, model, padded = grown(dim, seed)
    named = np.array(model.spec.fixed)
    for name in names:
        before, padded = padded, apply(rules.RULES[name], model, padded, seed)
        (a, b), active = padded.ends, padded.active
        assert (
            ((b >= 0) == active).all() and ((padded.areas > 0) == active).all() and not padded.reserves[~active].any()
        )
        assert (a != b)[active].all() and padded.ends.max() < model.spec.nodes
        assert [len(graph) for graph in graphs(padded)] == active.sum(0).tolist()
        assert (padded.positions[named] == before.positions[named]).all()
        assert ((model.low <= padded.positions) & (padded.positions <= model.high)).all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("rule", "reversal", "change"),
    [
        ("divide", "merge", "dim"),
        ("split", "merge", "dim"),
        ("rewire", "rewire", 0),
        ("brace", "unbrace", 1),
        ("unbrace", "brace", -1),
    ],
)
def test_each_topology_rule_can_be_undone(dim, rule, reversal, change):
    _, model, padded = grown(dim, 1)
    (original,), changed = graphs(padded), apply(rules.RULES[rule], model, padded)
    wanted = len(original) + (dim if change == "dim" else change)
    outcomes = {graph: at for at, graph in enumerate(graphs(changed)) if len(graph) == wanted and graph != original}
    assert len(outcomes) >= 2
    for at in list(outcomes.values())[:12]:
        assert any(
            original in graphs(apply(rules.RULES[reversal], model, lane(changed, at), seed)) for seed in range(8)
        )


def test_the_paths_apply_rules_alike():
    (_, by_lanes, padded), by_vmap = grown(3, 2), grown(3, 2, "vmap")[1]
    for rule in rules.divide, rules.merge:
        ours, theirs = apply(rule, by_lanes, padded), apply(rule, by_vmap, padded)
        assert np.array_equal(ours.ends, theirs.ends) and ours.positions == approx(theirs.positions, abs=1e-6)


def drawn(rule, truss, progress=0.0):
    """What one of the paper's rules makes of a truss: each different topology, with one example of it."""
    model = model_for(BRACKET, 6, 10)
    padded = apply(rule, model, in_lanes(BRACKET, model, [truss]), level=progress)
    return {graph: from_lane(BRACKET, model, padded, at) for at, graph in enumerate(graphs(padded))}


def bars(text):
    return frozenset((int(pair[0]), int(pair[1])) for pair in text.split())


def test_the_papers_divide_and_its_reversal():
    outcomes = drawn(paper.divide, as_truss(two_bars()))
    assert set(outcomes) == {bars("12 03 23 13"), bars("02 13 23 03")}
    on_the_strut = outcomes[bars("12 03 23 13")]
    assert 0 < on_the_strut.nodes[3, 0] < 4 and on_the_strut.nodes[3, 1] == approx(0, abs=1e-6)
    assert on_the_strut.areas[-1] == approx(paper.DEFAULT_AREA * 30e3 / 2e8)
    assert set(drawn(paper.undivide, DIVIDED)) - {bars("12 03 23 13")} == {bars("12 02")}


def test_the_papers_add_and_its_reversal():
    #  1---3            The tip's node has moved off to 3 with both its members,
    #  | /  \           and a new tip closes the triangle 3-0-2 (or 3-1-2).
    #  0-----2
    outcomes = drawn(paper.add, as_truss(two_bars()))
    assert {bars("03 13 23 02"), bars("03 13 23 12")} <= set(outcomes) and {len(graph) for graph in outcomes} == {4}
    added = outcomes[bars("03 13 23 02")]
    assert np.linalg.norm(added.nodes[3] - BRACKET.nodes, axis=1).min() == approx(
        paper.ADD_DISTANCE * BRACKET.size, rel=1e-5
    )
    assert bars("02 12") in drawn(paper.unadd, added)
    assert set(drawn(paper.unadd, as_truss(two_bars()))) == {bars("02 12")}


@pytest.mark.parametrize(("progress", "share"), [(0, 1), (1, paper.LAST_STEP)])
def test_the_papers_size_and_shape_steps_shrink(progress, share):
    model = model_for(BRACKET, 6, 10)
    before = in_lanes(BRACKET, model, [DIVIDED])
    change = (apply(paper.size, model, before, level=progress).areas - before.areas).sum(0)
    assert np.abs(change) == approx(paper.SIZE_STEP * share, rel=2e-3) and (change > 0).mean() == approx(0.5, abs=0.03)
    moves = apply(paper.shape, model, before, level=progress).positions - before.positions
    assert np.linalg.norm(moves[3], axis=0) == approx(paper.SHAPE_STEP * share, rel=2e-3) and not moves[:3].any()


@pytest.mark.parametrize(("progress", "odds"), [(0, [0.45, 0.45, 0.1]), (0.5, [0.5, 0.45, 0.05]), (1, [0.55, 0.45, 0])])
def test_the_papers_odds(progress, odds):
    draws = rules.name_draws(np.random.default_rng(0).random((rules.DRAW_COUNT, 10**5)))
    shares = np.bincount(paper.rule_drawn(draws, progress), minlength=6) / 10**5
    assert shares == approx([*odds[:2], *[odds[2] / 4] * 4], abs=0.005)


def test_the_papers_cooling_penalty_and_stop():
    model = model_for(BRACKET, 6, 10)
    state = first_state([jax.tree.map(lambda a: a[..., 0], in_lanes(BRACKET, model, [DIVIDED]))], 3, 6)
    controls = paper.controls(model, state, 0.25, 1)
    assert controls.temperature[0] == approx([0.75 * paper.START_TEMPERATURE, 0])
    assert controls.penalty[0] == approx(1 - np.exp([-2.5, -10]))
    assert paper.METHOD.kernel.cost(Score(7.0, 3 / paper.VIOLATION_WEIGHT, 0), 0.5) == approx(7 + 3 * 7 * 0.5)
    score = state.chains.score._replace(violation=np.array([0, 0, 1.0]))
    chains = state.chains._replace(score=score, tried=np.full((3, 6), 100), accepted=np.outer([0, 1, 0], np.ones(6)))
    assert paper.between_rounds(model, state._replace(chains=chains), 0.5, 0.6, None).most_members.tolist() == [
        0,
        10,
        10,
    ]


def test_only_the_papers_thin_members_escape_buckling():
    problem = jaxanneal.load(bracket(loads=[{"node": "tip", "force": [0, -30e3]}], limits={"buckling": "member"}))
    model = model_for(problem, 6, 10)
    need, areas = Need(np.zeros(2), np.ones(2), 0.0), paper.SMALL_AREA * np.array([0.9, 1.1])
    assert (overload(paper.adapt(model), need, areas, areas**2) > 1).tolist() == [False, True]
    assert (overload(model, need, areas, areas**2) > 1).all()


def test_relabelled_nodes_are_no_new_topology():
    nodes = np.vstack([BRACKET.nodes, [1, 0], [2, 0]])
    one, same, other = (
        Truss(nodes, np.array(sorted(bars(text))), np.ones(6))
        for text in ("03 34 24 13 14 12", "04 34 23 14 13 12", "13 34 24 03 04 02")
    )
    assert topology(BRACKET, one) == topology(BRACKET, same) != topology(BRACKET, other)
    model = model_for(BRACKET, 6, 8)
    hashes = topology_signature(in_lanes(BRACKET, model, [one, same, other]), np.uint32([0, 1, 2, 3, 3, 3])[:, None])
    assert hashes[0] == hashes[1] != hashes[2]


def test_idle_members_and_nodes_are_pruned_and_slight_overloads_mended():
    dangling = Truss(
        np.vstack([DIVIDED.nodes, [4, 3]]), np.vstack([DIVIDED.members, [(1, 4), (2, 4), (0, 1)]]), np.full(7, 1e-3)
    )
    pruned = prune(BRACKET, mend(BRACKET, dangling)).truss
    assert len(pruned.nodes) == 3 and set(map(frozenset, pruned.members.tolist())) == {
        frozenset((1, 2)),
        frozenset((0, 2)),
    }
    (chosen,) = choose_designs(BRACKET, [as_truss(two_bars([2.4999e-4, 2e-4])), dangling])
    assert chosen.verdict.ok and chosen.truss.areas == approx([2.5e-4, 2e-4], rel=1e-6)


@given(seed=st.integers(0, 10**6), dim=st.sampled_from([2, 3]), loads=st.integers(1, 6), in_line=st.booleans())
def test_a_stable_start_is_found_for_any_supports_and_loads(seed, dim, loads, in_line):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 5, (dim + loads, dim))
    if in_line:
        points[:, -1] = 0
    held = ["pinned", "y"] if dim == 2 else ["pinned", "yz", "z"]
    problem = jaxanneal.load(
        {
            "material": STEEL,
            "nodes": dict(enumerate(points)),
            "supports": {node: axes if rng.random() < 0.6 else "pinned" for node, axes in enumerate(held)},
            "loads": [{"node": dim + load, "force": rng.normal(size=dim)} for load in range(loads)],
        }
    )
    for start in starts(problem, len(points) + 4, rng, 2):
        assert judge(problem, start.truss).cases and not start.redundant and not start.crossings


def test_resampling_replaces_the_worst_within_each_island_and_every_mechanism():
    model = model_for(BRACKET, 6, 8, "exact")
    state = first_state([rows(jax.tree.map(np.transpose, in_lanes(BRACKET, model, [DIVIDED])), 0)], 512, 5)
    method = islands.method(islands.MANY_SHORT_CHAINS)
    state, price = method.begin(model, state, np.random.default_rng(0)), 1.0 + np.arange(512)
    price[70] = np.inf
    chains = state.chains._replace(score=state.chains.score._replace(price=price))
    after = method.between_rounds(model, state._replace(chains=chains), 0.1, 0.11, np.random.default_rng(0))
    parents = after.chains.score.price.astype(int) - 1
    replaced = np.flatnonzero(parents != np.arange(512))
    assert np.array_equal(state.family[parents], state.family) and 70 in replaced
    assert len(replaced) == approx(512 * 0.08, abs=8) and (np.setdiff1d(replaced, 70) % 64 >= 56).all()
