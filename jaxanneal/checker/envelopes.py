"""The extremes of a result over all the places at which a combination's moving loads can stand."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.checker.statics import CaseResult
from jaxanneal.problem.loading import Loading

NOISE = 1e-9  # beside the largest figure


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

    def extreme_cases(self, row: int | np.integer) -> list[int]:
        """Returns the cases in which any figure of one row is at an extreme; or just one case, if none varies."""
        varies = self.most[row] > self.least[row]
        cases = {*self.most_in[row, varies].tolist(), *self.least_in[row, varies].tolist()}
        return sorted(cases) or [int(self.most_in[row].min())]


def envelope(results: Mapping[int, CaseResult], field: str) -> Envelope:
    """Returns the envelope of one field of some cases' results, by their numbers. Rounding counts as zero."""
    table = np.array([getattr(result, field) for result in results.values()])
    table[np.abs(table) <= NOISE * np.abs(table).max(initial=0)] = 0
    most, least = table.max(0), table.min(0)
    least = np.where(most - least > NOISE * np.abs(table).max(initial=0), least, most)
    return Envelope(most, least, np.take(list(results), table.argmax(0)), np.take(list(results), table.argmin(0)))


def by_combination(loading: Loading, results: Iterable[CaseResult]) -> dict[str, dict[int, CaseResult]]:
    """Gathers the results of all analysed cases under their combinations' own names. A mechanism has none."""
    listed = list(results)
    return {name: {case: listed[case] for case in cases} for name, cases in loading.cases_of.items() if listed}
