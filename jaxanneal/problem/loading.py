"""Load cases, and the combinations of them that are analysed."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.problem.truss import Pair
from jaxanneal.units import GRAVITY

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
    per_length_at_end: tuple[float, ...] | None = None  # if it varies
    pressures: tuple[float, float] | None = None  # at its start and its end, if it is square to its bays


class MovingLoad(NamedTuple):
    """A force that stands at each of some nodes in turn, wherever any other moving load is."""

    nodes: tuple[int, ...]
    force: tuple[float, ...]
    cases: tuple[int, ...]  # the load cases that it belongs to


class DisplacementLimit(NamedTuple):
    """How far the nodes may move along each axis. It is infinite where there is no limit."""

    named: Float[np.ndarray, "named axis"]
    on_chords: Float[np.ndarray, "chord axis"]  # for the added nodes on each
    elsewhere: Float[np.ndarray, " axis"]  # for any other added node
    text: str  # the same in words


class Placings(NamedTuple):
    """Where the moving loads stand in each analysed case."""

    typed: "Loading"  # with each combination once, and the moving loads nowhere
    origins: Int[np.ndarray, " case"]  # the combination of those that it is a placing of
    nodes: Int[np.ndarray, "case moving"]  # -1 for a load that is not in the combination
    labels: tuple[str, ...]  # the names of those nodes, or nothing


@dataclass(frozen=True, eq=False)
class Loading:
    """The load cases, and the combinations that are analysed.

    Where the file gives no combinations, each load case is one by itself. The axis `case` always counts what is
    analysed, so a combination with moving loads is there once for each placing of them.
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
    # Those are at each leg's middle. This is how much they grow from its start to its end; None if none varies.
    leg_rises: Float[np.ndarray, "load_case leg measure axis"] | None = None
    # By how much some members were made too long.
    member_elongations: Mapping[Pair, Float[np.ndarray, " load_case"]] = field(default_factory=dict)
    mass_factors: Float[np.ndarray, " load_case"] | None = None  # by which downward loads count as mass
    moving: tuple[MovingLoad, ...] = ()
    placings: Placings | None = None  # None without moving loads
    # For each case, unless one figure holds for every node, axis and case. None is for no limit in that case.
    displacement_limits: tuple[DisplacementLimit | None, ...] = ()

    @cached_property
    def loads(self) -> Float[np.ndarray, "case named axis"]:
        """Returns the factored forces of each combination."""
        return np.tensordot(self.factors, self.forces, 1) + self.placed_loads

    @cached_property
    def moving_factors(self) -> Float[np.ndarray, "case moving"]:
        """Returns the factor on each moving load in each case."""
        factors = [self.factors[:, list(load.cases)].sum(1) for load in self.moving]
        return np.reshape(factors, (len(self.moving), len(self.factors))).T

    @cached_property
    def placed_loads(self) -> Float[np.ndarray, "case named axis"]:
        """Returns the part of each case's forces that the moving loads give."""
        loads = np.zeros((len(self.factors), *self.forces.shape[1:]))
        for load, nodes, factors in zip(
            self.moving, self.placings.nodes.T if self.placings else (), self.moving_factors.T
        ):
            loads[np.arange(len(loads)), nodes] += np.outer(factors * (nodes >= 0), load.force)
        return loads

    @property
    def at_leg_ends(self) -> Float[np.ndarray, "2 load_case leg measure axis"]:
        """Returns the loads on the legs at their starts and at their ends, if there are any."""
        assert self.on_legs is not None
        halves = 0 if self.leg_rises is None else self.leg_rises / 2
        return np.array([self.on_legs - halves, self.on_legs + halves])

    @property
    def as_typed(self) -> "Loading":
        """Returns the loading with each combination once, and its moving loads nowhere."""
        return self.placings.typed if self.placings else self

    @cached_property
    def cases_of(self) -> Mapping[str, list[int]]:
        """Maps each combination's own name to the analysed cases that stand for it: one, or each placing."""
        origins = self.placings.origins if self.placings else np.arange(len(self.factors))
        return {name: np.flatnonzero(origins == at).tolist() for at, name in enumerate(self.as_typed.combinations)}

    def place_in(self, case: int | np.integer) -> str:
        """Returns the nodes at which the moving loads stand in a case, or nothing."""
        return self.placings.labels[case] if self.placings else ""

    def with_cases(self, rows: Sequence[int], names: Sequence[str]) -> "Loading":
        """Returns a loading of some of these combinations, which may repeat, under new names."""
        return replace(
            self,
            combinations=tuple(names),
            factors=self.factors[list(rows)],
            for_strength=self.for_strength[list(rows)],
            for_service=self.for_service[list(rows)],
            displacement_limits=tuple(self.displacement_limits[row] for row in rows if self.displacement_limits),
        )

    def _routes(self) -> list[list[tuple[int, ...]]]:
        """Returns for each case the nodes at which each moving load may stand, or just -1."""
        return [
            [load.nodes if factor else (-1,) for load, factor in zip(self.moving, row)] for row in self.moving_factors
        ]

    @property
    def placing_count(self) -> int:
        """Returns how many cases `placed` would give."""
        return sum(math.prod(map(len, routes)) for routes in self._routes())

    def placed(self, node_names: Sequence[str]) -> "Loading":
        """Returns the loading with each combination once for every way in which its moving loads can stand."""
        if not self.moving:
            return self
        ways = [(row, nodes) for row, routes in enumerate(self._routes()) for nodes in itertools.product(*routes)]
        origins = [row for row, _ in ways]
        labels = tuple(" and ".join(node_names[node] for node in nodes if node >= 0) for _, nodes in ways)
        names = [self.combinations[row] + (f" at {label}" if label else "") for row, label in zip(origins, labels)]
        placings = Placings(self, np.array(origins), np.array([nodes for _, nodes in ways]), labels)
        return replace(self.with_cases(origins, names), placings=placings)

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
        """Tells for each combination whether it has a temperature, a lack of fit or a settlement.

        The forces of those grow with the areas.
        """
        imposed = [self.has_temperature, self.settlements.any((1, 2)), *self.member_elongations.values()]
        return (self.factors != 0) @ np.any(imposed, 0)

    def elongations(self, pairs: Sequence[Pair]) -> Float[np.ndarray, "load_case member"]:
        """Returns by how much each of these members or legs was made too long, in each load case."""
        none = np.zeros(len(self.cases))
        return np.reshape([self.member_elongations.get(pair, none) for pair in pairs], (len(pairs), len(none))).T

    def carried_masses(
        self, loads: Float[np.ndarray, "load_case *item axis"], upwards: Float[np.ndarray, " axis"]
    ) -> Float[np.ndarray, "*item"]:
        """Returns the mass that some loads stand for, by `mass_factors`. One that acts upwards stands for none."""
        factors = np.zeros(len(self.cases)) if self.mass_factors is None else self.mass_factors
        return np.tensordot(factors, np.maximum(-loads @ upwards, 0), 1) / GRAVITY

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
