"""What happens between rounds."""

import jax
import numpy as np
import pytest

from jaxanneal.mechanics.trees import tree_index
from jaxanneal.search import islands
from jaxanneal.search.state import first_state
from tests.mechanics.support import in_lanes, model_for
from tests.search.support import BRACKET, DIVIDED

approx = pytest.approx


def test_resampling_replaces_the_worst_within_each_island_and_every_mechanism():
    model = model_for(BRACKET, 6, 8, "exact")
    state = first_state([tree_index(jax.tree.map(np.transpose, in_lanes(BRACKET, model, [DIVIDED])), 0)], 512, 5)
    method = islands.method(islands.MANY_SHORT_CHAINS)
    state, objective = method.begin(model, state, np.random.default_rng(0)), 1.0 + np.arange(512)
    objective[70] = np.inf
    chains = state.chains._replace(score=state.chains.score._replace(objective=objective))
    after = method.between_rounds(model, state._replace(chains=chains), 0.1, 0.11, np.random.default_rng(0))
    parents = after.chains.score.objective.astype(int) - 1
    replaced = np.flatnonzero(parents != np.arange(512))
    assert np.array_equal(state.island[parents], state.island) and 70 in replaced
    assert len(replaced) == approx(512 * 0.08, abs=8) and (np.setdiff1d(replaced, 70) % 64 >= 56).all()


@pytest.mark.parametrize(("start", "end", "reseeded"), [(0.49, 0.51, True), (0.51, 0.53, False), (0.29, 0.31, False)])
def test_the_worst_islands_are_seeded_from_the_best_now_and_then_once_the_hot_ones_have_cooled(start, end, reseeded):
    model = model_for(BRACKET, 6, 8, "exact")
    state = first_state([tree_index(jax.tree.map(np.transpose, in_lanes(BRACKET, model, [DIVIDED])), 0)], 512, 5)
    method = islands.method(islands.MANY_SHORT_CHAINS)
    state = method.begin(model, state, np.random.default_rng(0))
    objective = 1.0 + np.arange(512)
    objective[-1] = 0.5  # one good chain makes the last island the best
    chains = state.chains._replace(score=state.chains.score._replace(objective=objective))
    after = method.between_rounds(model, state._replace(chains=chains), start, end, np.random.default_rng(0))
    origins = state.island[after.chains.score.objective.astype(int) - 1].reshape(8, 64)
    assert origins.tolist() == [[island] * 64 for island in ([0, 1, 2, 3, 4, 0, 7, 7] if reseeded else range(8))]
