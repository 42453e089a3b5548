"""Rounds the nodes that a search has placed to a grid. Images stay so, and chords straight."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.verdict import check_truss, geometric_excess
from jaxanneal.checker.welded.joints import LEAST_ANGLE, meetings
from jaxanneal.finishing.design_variables import coordinate_variables
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.problem.bounds import node_bounds
from jaxanneal.problem.chords import chord_runs, node_legs
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.resizing.sections import rank, resized

ON_GRID = 1e-9  # of its spacing
MOST_MEMBERS_TRIED = 60_000  # in all the other roundings that are tried, where the nearest breaks a limit
REACH = 1.5  # of those, in spacings
# Where the nearest points cost more than this share, others are sought that keep the sections. Each needs a check.
SLIGHT_LOSS = 0.01
MOST_MEMBERS_CHECKED = 12_000
JOINTS_COST = 6  # so many times as much, in such a check
PER_FAULT = 1e-3  # beside the excess of the utilisations, since some faults have none
Coordinates = Float[np.ndarray, " coordinate"]


class _Rounding:
    """The free coordinates of a truss. Each belongs to the leader of an orbit, whose images follow it."""

    def __init__(self, problem: Problem, truss: Truss, spacing: float) -> None:
        self.problem = problem
        self.truss = truss
        self.spacing = spacing
        # An added node is rounded even if the problem lets nothing move, and a named one only if it has moved.
        movable = replace(problem, search=problem.search._replace(vary=problem.search.vary | {"shape"}))
        self.freedoms = coordinate_variables(movable, truss)
        has_moved = np.ones(truss.nodes.shape, bool)
        has_moved[: len(problem.nodes)] = np.abs(truss.nodes[: len(problem.nodes)] - problem.nodes) > ON_GRID * spacing
        self.is_rounded = has_moved[self.freedoms.owners]
        self.owners, axes = (part[self.is_rounded] for part in self.freedoms.owners)
        self.values = truss.nodes[self.owners, axes]
        self.bounds = node_bounds(movable, len(truss.nodes))[:, self.owners, axes]
        self.legs = node_legs(problem, truss)

    def places(self, coordinate: int) -> list[float]:
        """Returns the grid's lines near a coordinate and within its bounds, nearest first; or else itself."""
        value = self.values[coordinate]
        low, high = self.bounds[:, coordinate] + [-ON_GRID * self.spacing, ON_GRID * self.spacing]
        lines = (round(value / self.spacing) + np.array([0, -1, 1])) * self.spacing
        near = [
            float(f"{line:.15g}") for line in lines if low <= line <= high and abs(line - value) < REACH * self.spacing
        ]
        return sorted(near, key=lambda line: abs(line - value)) or [float(value)]

    def placed(self, values: Coordinates) -> Truss:
        """Returns the truss with these coordinates. A node on a chord has the others from its leg."""
        changes = np.zeros(len(self.is_rounded))
        changes[self.is_rounded] = values - self.values
        shifted = self.truss.nodes + self.freedoms.shifts(changes)
        lines = np.round(shifted / self.spacing) * self.spacing
        rounded = np.where(np.abs(shifted - lines) < TOLERANCE * self.problem.size, lines, shifted).round(12)
        is_free = self.freedoms._replace(directions=np.abs(self.freedoms.directions)).shifts(1.0 * self.is_rounded) > 0
        nodes = np.where(is_free, rounded, self.truss.nodes)
        for node in np.flatnonzero(self.legs[:, 0] >= 0):
            start, end = nodes[self.legs[node]]
            axis = np.abs(np.subtract(*self.truss.nodes[self.legs[node]])).argmax()
            share = (nodes[node, axis] - start[axis]) / (end[axis] - start[axis] or 1.0)
            nodes[node] = start + share * (end - start)
        return replace(self.truss, nodes=nodes, eccentricities={})


def _excess(problem: Problem, truss: Truss) -> float:
    """Returns how badly a layout breaks the limits that no sections could mend."""
    excess = geometric_excess(problem, truss)
    if any((run.members < 0).any() for run in chord_runs(problem, truss)):
        return np.inf  # two of a chord's nodes have changed places
    for meeting in meetings(problem, truss) if problem.joints and excess < np.inf else ():
        angles = np.diff([0, *np.abs(meeting.angles), np.pi]) * (1 + TOLERANCE)
        if not meeting.left_because:
            excess += float((2 - angles[angles < LEAST_ANGLE] / LEAST_ANGLE).sum())
    return excess


def _overload(problem: Problem, truss: Truss) -> float:
    """Returns how badly a truss breaks the limits in the sections that it has."""
    if _excess(problem, truss) or not (verdict := check_truss(problem, truss, reach=1)).cases:
        return np.inf
    used = np.concatenate([list(verdict.utilisation.values()), *verdict.member_utilisation.values()])
    return 0.0 if verdict.ok else PER_FAULT * len(verdict.faults) + float(np.maximum(used - 1, 0).sum())


def _least_broken(
    rounding: _Rounding, values: Coordinates, judge: Callable[[Problem, Truss], float], trials: int
) -> Coordinates:
    """Tries one node after another at the grid's points round it, for as long as that lessens what is broken."""
    places = [rounding.places(coordinate) for coordinate in range(len(values))]
    broken = judge(rounding.problem, rounding.placed(values))
    has_gained = True
    while broken and has_gained:
        has_gained = False
        for node in np.unique(rounding.owners):
            own = np.flatnonzero(rounding.owners == node)
            points = itertools.product(*(places[coordinate] for coordinate in own))
            for point in sorted(points, key=lambda point: np.linalg.norm(point - rounding.values[own])):
                if not (broken and trials):
                    return values
                if np.array_equal(point, values[own]):
                    continue
                trials -= 1
                trial = values.copy()
                trial[own] = point
                if (lesser := judge(rounding.problem, rounding.placed(trial))) < broken - TOLERANCE:
                    values = trial
                    broken = lesser
                    has_gained = True
    return values


def resized_on_grid(problem: Problem, truss: Truss, spacing: float) -> CheckedTruss:
    """Puts the added nodes, and any named ones that have moved, on a grid through the origin, and resizes.

    Each goes to the nearest point. A search leaves nodes right on their limits, though. So the points round that are
    tried if it breaks one, such as a least angle, or if it calls for much heavier sections.
    """
    exact = CheckedTruss(truss, check_truss(problem, truss, reach=1))
    exact = exact if exact.verdict.ok else resized(problem, truss)
    rounding = _Rounding(problem, exact.truss, spacing)
    values = np.array([rounding.places(coordinate)[0] for coordinate in range(len(rounding.values))], float)
    values = _least_broken(rounding, values, _excess, MOST_MEMBERS_TRIED // len(truss.members))
    nearest = resized(problem, rounding.placed(values))
    is_cheap = nearest.verdict.ok and nearest.verdict.objective <= (1 + SLIGHT_LOSS) * exact.verdict.objective
    if is_cheap or not exact.verdict.ok:
        return nearest
    most_checked = MOST_MEMBERS_CHECKED // (JOINTS_COST if problem.joints else 1)
    spared = _least_broken(rounding, values, _overload, most_checked // len(truss.members))
    if np.array_equal(spared, values):
        return nearest
    return min(nearest, resized(problem, rounding.placed(spared)), key=rank)
