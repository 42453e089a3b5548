"""What happens between rounds."""

import jax
import numpy as np
import pytest

from jaxanneal.mechanics.trees import rows
from jaxanneal.search import islands
from jaxanneal.search.state import first_state
from tests.mechanics.support import in_lanes, model_for
from tests.search.support import BRACKET, DIVIDED

approx = pytest.approx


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
