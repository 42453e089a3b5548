"""Load cases, and the combinations of them that are analysed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxanneal.problem.truss import Pair

MEASURES = "along", "plan", "height"  # the ways in which a line load's length is measured


def measured_lengths(spans: Float[np.ndarray, "bay axis"], vertical: int) -> Float[np.ndarray, "bay measure"]:
    """Returns the length of each bay in each of the MEASURES."""
    on_plan = np.linalg.norm(np.delete(spans, vertical, axis=1), axis=1)
    return np.stack([np.linalg.norm(spans, axis=1), on_plan, np.abs(spans[:, vertical])], 1)


class LineLoad(NamedTuple):
    """A line load as the file gives it. Its nodes' shares are among the forces, unless it lies on a chord."""

    case: str | None  # None if it acts in every case
    nodes: tuple[int, ...]
    per_length: tuple[float, ...]
    measured: str  # "along" the line, on "plan", or by "height"
    length: float  # of the line, as it is measured
    chord: int | None = None  # that it lies on, and bends


@dataclass(frozen=True, eq=False)
class Loading:
    """The load cases, and the combinations that are analysed.

    Where the file gives no combinations, each load case is one by itself. The axis `case` always counts what is
    analysed.
    """

    cases: tuple[str, ...]  # the names of the load cases
    forces: Float[np.ndarray, "load_case named axis"]
    has_self_weight: Bool[np.ndarray, " load_case"]  # whether self-weight belongs to it
    combinations: tuple[str, ...]  # the names of what is analysed
    factors: Float[np.ndarray, "case load_case"]  # on each load case, in each combination
    for_strength: Bool[np.ndarray, " case"]  # whether members and stability are checked in it
    for_service: Bool[np.ndarray, " case"]  # whether displacements are checked in it
    is_combined: bool  # whether the file gives combinations
    settlements: Float[np.ndarray, "load_case named axis"]  # of the ground under each support
    temperatures: Float[np.ndarray, " load_case"]  # the rise in every member
    member_temperatures: Mapping[Pair, Float[np.ndarray, " load_case"]]  # a further rise in some
    line_loads: tuple[LineLoad, ...] = ()
    # The loads that lie on the legs of chords, for each unit of length in each of the MEASURES; None if none does.
    on_legs: Float[np.ndarray, "load_case leg measure axis"] | None = None

    @cached_property
    def loads(self) -> Float[np.ndarray, "case named axis"]:
        """Returns the factored forces of each combination."""
        return np.tensordot(self.factors, self.forces, 1)

    @cached_property
    def support_displacements(self) -> Float[np.ndarray, "case named axis"]:
        """Returns the factored settlements of each combination."""
        return np.tensordot(self.factors, self.settlements, 1)

    @property
    def has_temperature(self) -> Bool[np.ndarray, " load_case"]:
        """Tells for each load case whether it warms or cools any member."""
        return np.any([self.temperatures, *self.member_temperatures.values()], 0)

    @cached_property
    def has_imposed_strain(self) -> Bool[np.ndarray, " case"]:
        """Tells for each combination whether it has a temperature or a settlement, whose forces grow with the areas."""
        return (self.factors != 0) @ (self.has_temperature | self.settlements.any((1, 2)))

    def temperature_rises(self, pairs: Sequence[Pair]) -> Float[np.ndarray, "load_case member"]:
        """Returns the rise in temperature of each of these members, in each load case."""
        rises = [self.temperatures + self.member_temperatures.get(pair, 0) for pair in pairs]
        return np.reshape(rises, (len(pairs), len(self.cases))).T

    @cached_property
    def weight_factors(self) -> Float[np.ndarray, " case"]:
        """Returns the factor on self-weight in each combination."""
        return self.factors @ self.has_self_weight

    @property
    def word(self) -> str:
        """Returns what messages call one of the things that are analysed."""
        return "combination" if self.is_combined else "case"
