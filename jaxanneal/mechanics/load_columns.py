"""What the search solves for: the problem's cases or, where influence lines will do, far fewer columns.

A truss without rods is linear. So each combination is solved once without its moving loads, and each moving load once
at each of its nodes, which gives its influence lines. Every envelope follows from those by sums. Stability is no sum:
it is tested once for each zone of the route, with every member under its most compressive force for that zone.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxanneal.mechanics.spec import Cases, Zone
from jaxanneal.problem.loading import Loading
from jaxanneal.problem.model import Problem

MOST_ZONES = 4  # of one route. With fewer, forces that never act together would make the truss look too unstable


class LoadColumns(NamedTuple):
    """The right-hand sides of the search's equations."""

    problem: Problem  # with a combination for each column. Those of the influence lines are empty
    loads: Float[np.ndarray, "case named axis"]
    strength: Cases
    service: Cases
    moving_factors: Float[np.ndarray, "case moving"] | None = None  # None without influence lines

    @property
    def stability_tests(self) -> int:
        """Returns how many times the search tests a truss's stability."""
        return len(self.strength.zones or self.loads)


def _zones(typed: Loading) -> list[tuple[int, Zone]]:
    """Returns each combination with each of its zones. Its longest route is cut up, and the others are whole in all."""
    ends = (len(typed.factors) + np.cumsum([0, *(len(load.nodes) for load in typed.moving)])).tolist()
    zones: list[tuple[int, Zone]] = []
    for case, factors in enumerate(typed.moving_factors):
        routes = [(load, ends[load], ends[load + 1]) for load in np.flatnonzero(factors).tolist()]
        if not routes:
            zones.append((case, ()))
            continue
        (longest, start, stop), *others = sorted(routes, key=lambda route: route[1] - route[2])
        for part in np.array_split(np.arange(start, stop), min(MOST_ZONES, stop - start)):
            zones.append((case, ((longest, int(part[0]), int(part[-1]) + 1), *others)))
    return zones


def _needs_forces_together(problem: Problem) -> bool:
    """Tells whether envelopes will not do: rods are not linear, and a joint or a user's function takes whole cases."""
    return bool(problem.has_rods or problem.joints or problem.objective.function or problem.constraints)


def _plain_cases(chosen: Bool[np.ndarray, " case"]) -> Cases:
    """Returns the chosen cases, which have no zones."""
    return Cases(None if chosen.all() else tuple(np.flatnonzero(chosen).tolist()))


def load_columns(problem: Problem) -> LoadColumns:
    """Returns the columns that cost this problem's search the least."""
    loading = problem.loading
    typed = loading.as_typed
    zones = _zones(typed)
    if len(zones) == len(loading.factors) or _needs_forces_together(problem):
        return LoadColumns(
            problem, loading.loads, _plain_cases(loading.for_strength), _plain_cases(loading.for_service)
        )

    def zoned_cases(chosen: Bool[np.ndarray, " case"]) -> Cases:
        kept = [(case, zone) for case, zone in zones if chosen[case]]
        return Cases(tuple(case for case, _ in kept), tuple(zone for _, zone in kept))

    places = [(node, load.force) for load in typed.moving for node in load.nodes]
    alone = np.zeros((len(places), *problem.nodes.shape))
    for column, (node, force) in enumerate(places):
        alone[column, node] = force
    is_typed = np.arange(len(typed.factors) + len(places)) < len(typed.factors)
    rows = np.where(is_typed, np.arange(len(is_typed)), 0).tolist()
    padded = typed.with_cases(rows, [typed.combinations[row] for row in rows])
    padded = replace(padded, factors=padded.factors * is_typed[:, None], moving=())
    return LoadColumns(
        problem=replace(problem, loading=padded),
        loads=np.concatenate([typed.loads, alone]),
        strength=zoned_cases(typed.for_strength),
        service=zoned_cases(typed.for_service),
        moving_factors=typed.moving_factors[rows],
    )
