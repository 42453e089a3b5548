"""Trusses of hundreds of nodes: the band, their starts, and a sizing that stays near each change."""

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.given import given_data_of
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.sizing.locality import REACH, settled_members
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from tests.mechanics.support import in_lanes, model_for, quickly, solved
from tests.support import as_truss, design, girder

BAYS = 40
WARREN_NODES = [[3 * at, 0] for at in range(BAYS + 1)] + [[3 * at + 1.5, 2] for at in range(BAYS)]
WARREN_MEMBERS = [(at, at + 1) for at in range(2 * BAYS) if at != BAYS]
WARREN_MEMBERS += [(BAYS + 1 + at, at + side) for at in range(BAYS) for side in (0, 1)]


def viaduct(spans):
    supports = {f"d{10 * at}": "y" if at else "pinned" for at in range(spans + 1)}
    return jaxanneal.load(
        girder(10 * spans, supports=supports, limits={"displacement": 0.03, "max_nodes": 20 * spans + 1})
    )


def test_a_band_gives_the_checks_forces_and_refuses_a_member_that_reaches_beyond_it():
    problem = viaduct(4)
    within, beyond = (as_truss(design(WARREN_NODES, [*WARREN_MEMBERS, (1, far)])) for far in (43, 70))
    with jax.enable_x64(True):
        model = model_for(problem, 88, 168, path="skyline", dtype=np.float64, band=8)
        trusses = in_lanes(problem, model, [within, beyond])
        response = jax.tree.map(np.asarray, solved(model, trusses))
    stock = problem.sections
    (case,) = check_truss(problem, within.with_sizes(stock, stock.nearest_offered(within.areas))).cases.values()
    assert response.forces[:160, 0, 0] * model.scales.force == pytest.approx(case.forces, abs=1e-2)
    assert response.sound.tolist() == [True, False]


def test_only_members_far_from_a_change_are_settled_and_none_at_the_first_fitting():
    problem, moved = viaduct(4), np.array(WARREN_NODES, float)
    moved[BAYS + 21, 1] += 0.1
    model = model_for(problem, 88, 168, path="skyline", band=8)
    before, after = (in_lanes(problem, model, [as_truss(design(n, WARREN_MEMBERS))]) for n in (WARREN_NODES, moved))

    @quickly
    def settled(truss, objective):
        incumbent = Incumbent(before, Score(objective, objective, objective), lambda score: score.objective > 0)
        return settled_members(model, truss, build_elements(model, truss), given_data_of(model, truss), incumbent)

    # The node's own members reach 3 m each way, and the longest of them is a little over 3 m long.
    distances = np.abs(moved[WARREN_MEMBERS, 0] - moved[BAYS + 21, 0]).min(1)
    assert settled(after, np.float32([1]))[:159, 0].tolist() == (distances > 3 + REACH * 3.01).tolist()
    assert not settled(after, np.float32([np.inf])).any() and not settled(before, np.float32([1])).any()


@pytest.mark.slow
def test_a_viaduct_of_481_nodes_is_feasible_after_its_first_step():
    problem = viaduct(24)
    search, state = prepare(problem, settings_for(problem, chains=4, steps=1000))
    assert search.plan.band == 32 and not any(start.crossings for start in search.starts)
    chains = search.advance(state, 1).chains
    assert check_truss(problem, search.unpad(tree_index(chains.best, np.argmin(chains.best_objective))), reach=1).ok
