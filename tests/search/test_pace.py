"""How fast a search goes through its schedule, and the trials of lighter sections."""

import numpy as np
import pytest

from jaxanneal.search import pace, trials


def rounds_taken(gain, least_gain, rounds=100):
    """The rounds of a search whose best objective falls by this share in each."""
    taken, best = [0], []
    while taken[-1] < rounds:
        best.append((1.0 - gain) ** len(best))
        taken.append(pace.next_round(np.array(best), taken[-1], rounds, least_gain))
    return taken[:-1]


@pytest.mark.parametrize(
    ("gain", "least_gain", "count"),
    [(1e-3, 4e-3, 100), (1e-4, 4e-3, 56), (0, 4e-3, 39), (0, 0, 100)],
    ids=["gaining", "slowly", "converged", "every step is to be taken"],
)
def test_a_search_hurries_as_its_gains_end_but_always_ends_cold(gain, least_gain, count):
    taken = rounds_taken(gain, least_gain)
    assert len(taken) == count and taken[:11] == list(range(11)) and taken[-1] == 99


def test_a_search_with_nothing_feasible_never_hurries():
    assert pace.next_round(np.full(50, np.inf), 49, 100, 1.0) == 50
    assert pace.next_round(np.r_[np.full(49, np.inf), 1], 49, 100, 1.0) == 50


@pytest.mark.parametrize("stride", [1, 2, 4])
def test_three_trials_are_held_at_any_pace_and_half_the_chains_stay_free(stride):
    fractions = np.arange(0, 101, stride) / 100
    assert sum(map(trials.begins_between, fractions, fractions[1:])) == 3
    assert [trials.on_trial(4, at).tolist() for at in (0, 0.3, 0.7)] == [[0, 0, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0]]
