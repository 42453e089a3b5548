"""The random numbers of a step."""

import jax
import numpy as np
import pytest

from jaxanneal.search.draws import Draws, uniform_rows


def test_a_step_cannot_use_a_random_number_twice():
    draws = Draws(np.arange(4.0)[:, None])
    assert [draws.uniform()[0], draws.uniform()[0], draws.alternative().uniform()[0]] == [0, 1, 2]
    draws.coin(), draws.whole(3)
    with pytest.raises(IndexError, match="draw_count"):
        draws.uniform()


def test_draws_are_uniform_and_unrelated_and_their_vectors_favour_no_axis():
    rows = np.asarray(uniform_rows(jax.random.key(0), 6, 10**5, np.float32))
    assert rows.min() > 0 and rows.max() < 1 and rows.mean(1) == pytest.approx(0.5, abs=0.005)
    assert np.corrcoef(rows) == pytest.approx(np.eye(6), abs=0.015)
    x, y = np.asarray(Draws(rows).normal(2))
    sectors = np.histogram(np.arctan2(y, x) + np.pi / 16, 15, (-np.pi * 7 / 8, np.pi))[0]
    assert sectors / 10**5 == pytest.approx(1 / 16, rel=0.06) and x.std() == pytest.approx(1, abs=0.03)
