"""Which tension-only members go slack in each case.

A slack rod is a taut one that was shortened by a gap, until it has no force. The gaps and the forces may not be
negative, and no rod has both. Rods are let go one at a time, so that what stays taut is never a mechanism: where
letting one go would make it one, the truss sways until another tightens. If none does, it falls.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.linalg.blas import dger

from jaxanneal.checker import spectra
from jaxanneal.checker.rigidity import motion_text
from jaxanneal.checker.statics import NO_FORCE, Actions, Case, Structure

NEEDED = 1e-8  # the rest of the truss resists a rod's gap with less than this share of the rod's own stiffness
PIVOTS_PER_ROD = 20


class Loose(Exception):
    """A case leaves a mechanism."""

    def __init__(self, fault: str, nodes: tuple[int, ...]) -> None:
        self.fault = fault
        self.nodes = nodes


class Solved(NamedTuple):
    cases: list[Case]
    warnings: tuple[str, ...] = ()


class _Slackening:
    """Of one case. A taut rod's value is its stretch and a slack one's its gap; `rates` is by the other of the two."""

    def __init__(self, stretches: Float[np.ndarray, " rod"], rates: Float[np.ndarray, "rod rod"]) -> None:
        self.values = stretches
        self.rates = np.array(rates, order="F")
        self.slack = np.zeros(len(rates), bool)

    def room(self, rod: int) -> Float[np.ndarray, " rod"]:
        """How far this rod's gap can open before each slack one tightens."""
        closing = self.slack & (self.rates[:, rod] < -NEEDED)
        return np.where(closing, self.values / np.where(closing, -self.rates[:, rod], 1), np.inf)

    def _exchange(self, rod: int, value: float) -> None:
        column = self.rates[:, rod] / self.rates[rod, rod]
        row = self.rates[rod].copy()
        self.rates = dger(-1.0, column, row, a=self.rates, overwrite_a=True)
        self.rates[:, rod] = column
        self.rates[rod] = -row / row[rod]
        self.rates[rod, rod] = 1 / row[rod]
        self.values[rod] = value
        self.slack[rod] = not self.slack[rod]

    def let_go(self, rod: int, noise: float) -> bool:
        """Opens its gap until it has no force. False if nothing stops the truss on the way."""
        gap = 0.0
        while True:
            rate = self.rates[rod, rod]
            room = self.room(rod)
            needed = -self.values[rod] / rate if rate > NEEDED else np.inf
            if (step := min(needed, room.min())) == np.inf:
                return bool(self.values[rod] > -noise)
            self.values += step * self.rates[:, rod]
            gap += step
            if step == needed:
                self._exchange(rod, gap)
                return True
            self._exchange(int(room.argmin()), 0.0)

    def gaps(self, rod: int) -> Float[np.ndarray, " rod"]:
        """All that change as this rod's opens by one."""
        return np.where(self.slack, self.rates[:, rod], np.arange(len(self.slack)) == rod)


class _Rods:
    def __init__(self, structure: Structure, members: Int[np.ndarray, " rod"]) -> None:
        self.structure = structure
        self.members = members
        self.springs = structure.springs[members]
        pulls = structure.compatibility[members].toarray().T * self.springs
        self.motions = -structure.flexibility(pulls) if len(pulls) else pulls  # by a unit gap in each
        self.rates = np.eye(len(members)) + structure.compatibility[members] @ self.motions

    def _label(self, rod: int) -> str:
        return self.structure.problem.member_label(self.structure.truss.members[self.members[rod]])

    def _loose(self, case: int, motion: Float[np.ndarray, "node axis"], rod: int, how: str = "goes slack") -> Loose:
        problem = self.structure.problem
        moves, nodes = motion_text(problem, motion)
        return Loose(
            f"in {problem.case_label(case)} it is a mechanism: member {self._label(rod)} {how}, "
            f"and then these nodes can move: {moves}; add a rod the other way, or let that one take compression",
            nodes,
        )

    def solve(self, case: int, all_taut: Case, actions: Actions) -> tuple[Case, list[str]]:
        problem = self.structure.problem
        noise = NO_FORCE * np.abs(all_taut.forces).max() / self.springs
        state = _Slackening(all_taut.forces[self.members] / self.springs, self.rates)
        for _ in range(PIVOTS_PER_ROD * len(self.members)):
            if not (pushed := ~state.slack & (state.values < -noise)).any():
                break
            # The stiffest first, so that a truss with play comes to lean on the weaker rods.
            if not state.let_go(rod := int(np.argmax(pushed * self.springs)), noise[rod]):
                raise self._loose(case, self.structure.at_nodes(self.motions @ state.gaps(rod)), rod)
        else:
            raise np.linalg.LinAlgError
        taut = self.structure.without(tuple(self.members[state.slack].tolist()))
        if taut.slack and (motion := taut.mechanism()) is not None:  # rounding hid it from the rates
            raise self._loose(case, motion, int(np.argmax(state.slack * state.values * self.springs)))
        solved = taut.solve([actions])[0] if taut.slack else all_taut
        warnings = []
        if (solved.forces[self.members] < -1e3 * noise * self.springs).any():
            raise np.linalg.LinAlgError
        solved.forces[self.members] = np.maximum(solved.forces[self.members], 0)

        for rod in np.flatnonzero(~state.slack & (state.values <= noise) & (state.rates.diagonal() <= NEEDED)).tolist():
            motion = self.motions @ state.gaps(rod)
            room = state.room(rod).min()
            if room < np.inf:
                play = problem.units.show(room * np.abs(taut.at_nodes(motion)).max(), "length")
                warnings.append(f"no rod is stretched to hold one sway, so the truss has a play of {play} there")
            elif problem.limits.buckling == "global" and _topples(taut, solved, motion, case):
                raise self._loose(
                    case,
                    taut.at_nodes(motion),
                    rod,
                    "has no force, and the loads would tip the truss so as to slacken it",
                )
            else:
                warnings.append(f"member {self._label(rod)} has no force, and holds the truss one way only")
        return solved, [f"In {problem.case_label(case)}, {warning}." for warning in warnings[:1]]


def _topples(structure: Structure, solved: Case, motion: Float[np.ndarray, " dof"], case: int) -> bool:
    softening = -motion @ spectra.geometric_stiffness(structure, solved.forces) @ motion
    scale = np.abs(solved.forces / structure.lengths).max() * (motion @ motion)
    return bool(structure.problem.loading.for_strength[case] and softening > NO_FORCE * scale)


def solve(structure: Structure) -> Solved:
    """Raises Loose for a case that leaves a mechanism."""
    cases = structure.solve()
    members = np.flatnonzero(structure.problem.are_rods(structure.truss.pairs))
    if not members.size:
        return Solved(cases)
    rods = _Rods(structure, members)
    solved, warnings = zip(*map(rods.solve, range(len(cases)), cases, structure.actions()))
    return Solved(list(solved), tuple(warning for of_case in warnings for warning in of_case))
