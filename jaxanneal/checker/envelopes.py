"""The extremes of a result over all the places at which a combination's moving loads can stand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.loading import Loading


class Envelope(NamedTuple):
    """The greatest and the least of each figure, and the analysed cases that give them."""

    most: Float[np.ndarray, "*item"]
    least: Float[np.ndarray, "*item"]
    most_in: Int[np.ndarray, "*item"]
    least_in: Int[np.ndarray, "*item"]

    @property
    def largest(self) -> Float[np.ndarray, "*item"]:
        """Returns whichever of the two is further from zero, with its sign."""
        return np.where(self.most >= -self.least, self.most, self.least)

    @property
    def largest_in(self) -> Int[np.ndarray, "*item"]:
        """Returns the cases that give those."""
        return np.where(self.most >= -self.least, self.most_in, self.least_in)


def envelope(values: Sequence[np.ndarray], cases: Sequence[int]) -> Envelope:
    """Returns the envelope of the values that these cases have, in their order."""
    table = np.array(values)
    return Envelope(table.max(0), table.min(0), np.take(cases, table.argmax(0)), np.take(cases, table.argmin(0)))


def moving_combinations(loading: Loading) -> dict[str, list[int]]:
    """Maps each combination that has a moving load to the analysed cases that stand for it."""
    return {name: cases for name, cases in loading.cases_of.items() if loading.place_in(cases[0])}
