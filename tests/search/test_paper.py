"""The 1995 method's rules and schedule."""

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.sections import properties_of
from jaxanneal.mechanics.selection import Demand, overload
from jaxanneal.search import paper
from jaxanneal.search.detours import Detours
from jaxanneal.search.draws import Draws
from jaxanneal.search.state import first_state
from tests.mechanics.support import from_lane, in_lanes, model_for, scored
from tests.search.support import BRACKET, DIVIDED, apply, graphs
from tests.support import as_truss, bracket, two_bars

approx = pytest.approx


def drawn(rule, truss, progress=0.0):
    """What one of the paper's rules makes of a truss: each different topology, with one example of it."""
    model = model_for(BRACKET, 6, 10)
    padded = apply(rule, model, in_lanes(BRACKET, model, [truss]), level=progress)
    return {graph: from_lane(BRACKET, model, padded, at) for at, graph in enumerate(graphs(padded))}


def elements(text):
    return frozenset((int(pair[0]), int(pair[1])) for pair in text.split())


def test_the_papers_divide_and_its_reversal():
    outcomes = drawn(paper.divide, as_truss(two_bars()))
    assert set(outcomes) == {elements("12 03 23 13"), elements("02 13 23 03")}
    on_the_strut = outcomes[elements("12 03 23 13")]
    assert 0 < on_the_strut.nodes[3, 0] < 4 and on_the_strut.nodes[3, 1] == approx(0, abs=1e-6)
    assert on_the_strut.areas[-1] == approx(paper.IN_THE_OPEN.default_area * 30e3 / 2e8)
    assert set(drawn(paper.undivide, DIVIDED)) - {elements("12 03 23 13")} == {elements("12 02")}


def test_the_papers_add_and_its_reversal():
    #  1---3            The tip's node has moved off to 3 with both its members,
    #  | /  \           and a new tip closes the triangle 3-0-2 (or 3-1-2).
    #  0-----2
    outcomes = drawn(paper.add, as_truss(two_bars()))
    assert {elements("03 13 23 02"), elements("03 13 23 12")} <= set(outcomes) and {
        len(graph) for graph in outcomes
    } == {4}
    added = outcomes[elements("03 13 23 02")]
    assert np.linalg.norm(added.nodes[3] - BRACKET.nodes, axis=1).min() == approx(
        paper.IN_THE_OPEN.add_distance * BRACKET.size, rel=1e-5
    )
    assert elements("02 12") in drawn(paper.unadd, added)
    assert set(drawn(paper.unadd, as_truss(two_bars()))) == {elements("02 12")}


@pytest.mark.parametrize(("progress", "share"), [(0, 1), (1, paper.LAST_STEP)])
def test_the_papers_size_and_shape_steps_shrink(progress, share):
    model = model_for(BRACKET, 6, 10)
    before = in_lanes(BRACKET, model, [DIVIDED])
    change = (apply(paper.size, model, before, level=progress).areas - before.areas).sum(0)
    assert np.abs(change) == approx(paper.IN_THE_OPEN.size_step * share, rel=2e-3) and (change > 0).mean() == approx(
        0.5, abs=0.03
    )
    displacements = apply(paper.shape, model, before, level=progress).positions - before.positions
    assert (
        np.linalg.norm(displacements[3], axis=0) == approx(paper.IN_THE_OPEN.shape_step * share, rel=2e-3)
        and not displacements[:3].any()
    )


@pytest.mark.parametrize(("progress", "odds"), [(0, [0.45, 0.45, 0.1]), (0.5, [0.5, 0.45, 0.05]), (1, [0.55, 0.45, 0])])
def test_the_papers_odds(progress, odds):
    draws = Draws(np.random.default_rng(0).random((2, 10**5)))
    shares = np.bincount(paper.rule_drawn(draws, np.float32([progress])), minlength=6) / 10**5
    assert shares == approx([*odds[:2], *[odds[2] / 4] * 4], abs=0.005)


def test_the_papers_cooling_penalty_and_stop():
    model = model_for(BRACKET, 6, 10)
    state = first_state([jax.tree.map(lambda a: a[..., 0], in_lanes(BRACKET, model, [DIVIDED]))], 3, 6)
    controls = paper.controls(model, state, 0.25, 1)
    assert controls.temperature[0] == approx([0.75 * paper.IN_THE_OPEN.start_temperature, 0])
    assert controls.penalty[0] == approx(paper.IN_THE_OPEN.violation_weight * (1 - np.exp([-2.5, -10])))
    assert paper.method(model).sampler.cost(Score(*np.float32([[7], [3], [0]])), np.float32([0.5])) == approx(
        7 + 3 * 7 * 0.5
    )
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
    demand, areas = Demand(np.zeros((2, 1)), np.ones((2, 1)), 0.0), paper.SMALL_AREA * np.array([[0.9], [1.1]])
    assert (overload(paper.adapt(BRACKET, model), demand, properties_of(model, areas)) > 1).tolist() == [
        [False],
        [True],
    ]
    assert (overload(model, demand, properties_of(model, areas)) > 1).all()


def test_an_obstacle_counts_by_the_area_to_its_near_side_and_only_if_it_is_in_the_way():
    def violation(box, truss):
        problem = jaxanneal.load(bracket(obstacles=[{"box": box}]))
        model = paper.adapt(problem, model_for(problem, 4, 4))
        score = scored(model, in_lanes(problem, model, [truss]))[1]
        return model.limits_of(Detours), score.violation[0] * score.objective[0] * BRACKET.size**2

    # The strut has 0.5 m inside, 0.25 m under the top. Its depth, also 0.25 m, counts beside that.
    weights = paper.AREA_WEIGHT * 0.5 * 0.25 + paper.DEPTH_WEIGHT * 0.25 * BRACKET.size
    detours, whole = violation([[0.25, -9], [0.75, 0.25]], as_truss(two_bars()))
    assert detours and whole == approx(weights / paper.BEHIND_OBSTACLES.violation_weight, rel=1e-4)
    assert violation([[0.25, -9], [0.75, -1]], as_truss(two_bars())) == ([], 0)
