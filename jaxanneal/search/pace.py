"""How fast a search goes through its schedule. It hurries where its best design is gaining little.

Only the record of the rounds decides, and no clock, so a seed still repeats.
"""

import numpy as np
from jaxtyping import Float

WINDOW = 0.1  # of the rounds, over which the gain is measured
SLOW_STRIDE = 2  # rounds of the schedule that then pass for each that is taken
# A search has converged if it has gained next to nothing in two windows. It still ends cold, and with a refinement.
NO_GAIN = 5e-5
CONVERGED_STRIDE = 4


def _gain(best: Float[np.ndarray, " round"], rounds: int) -> float:
    """Returns the share that the last so many rounds have saved, or infinity if that cannot yet be told."""
    return float(best[-rounds - 1] / best[-1] - 1) if len(best) > rounds and np.isfinite(best[-1]) else np.inf


def next_round(best: Float[np.ndarray, " round"], present: int, rounds: int, least_gain: float) -> int:
    """Returns the round that follows the present one, given the best objective after each that was taken.

    The last round is never skipped, and nor is any if `least_gain` is zero.
    """
    window = max(round(WINDOW * rounds), 2)
    stride = 1
    if least_gain and _gain(best, 2 * window) < NO_GAIN:
        stride = CONVERGED_STRIDE
    elif _gain(best, window) < least_gain:
        stride = SLOW_STRIDE
    return max(min(present + stride, rounds - 1), present + 1)
