"""Which tension-only members go slack in each case.

A slack rod is a taut one that was shortened by a gap, until it has no force. The gaps and the forces may not be
negative, and no rod has both. Rods are let go one at a time, so that what stays taut is never a mechanism: where
letting one go would make it one, the truss sways until another tightens. If none does, it falls.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.linalg.blas import dger

from jaxanneal.checker import eigenproblems
from jaxanneal.checker.rigidity import motion_text
from jaxanneal.checker.statics import NO_FORCE, Actions, CaseResult, OnCase, Structure, unwatched

LEAST_INFLUENCE = 1e-8  # the rest of the truss resists a rod's gap with less than this share of the rod's own stiffness
PIVOTS_PER_ROD = 20


class MechanismError(Exception):
    """Raised when the slack rods of a case leave a mechanism. It holds the fault in words, and the nodes that move."""

    def __init__(self, fault: str, nodes: tuple[int, ...]) -> None:
        self.fault = fault
        self.nodes = nodes


class SolvedCases(NamedTuple):
    """The results of all cases, and any warnings about their rods."""

    cases: list[CaseResult]
    warnings: tuple[str, ...] = ()


class _Slackening:
    """The state of the rods in one case.

    A taut rod's value is its stretch, and a slack one's its gap. `influence` is how each value changes with the other
    of the two.
    """

    def __init__(self, stretches: Float[np.ndarray, " rod"], influence: Float[np.ndarray, "rod rod"]) -> None:
        self.values = stretches
        self.influence = np.array(influence, order="F")
        self.slack = np.zeros(len(influence), bool)

    def room(self, rod: int) -> Float[np.ndarray, " rod"]:
        """Returns how far this rod's gap can open before each slack one tightens."""
        closing = self.slack & (self.influence[:, rod] < -LEAST_INFLUENCE)
        return np.where(closing, self.values / np.where(closing, -self.influence[:, rod], 1), np.inf)

    def _exchange(self, rod: int, value: float) -> None:
        """Makes a taut rod slack or a slack one taut, by one exchange step of Gauss and Jordan."""
        column = self.influence[:, rod] / self.influence[rod, rod]
        row = self.influence[rod].copy()
        self.influence = dger(-1.0, column, row, a=self.influence, overwrite_a=True)
        self.influence[:, rod] = column
        self.influence[rod] = -row / row[rod]
        self.influence[rod, rod] = 1 / row[rod]
        self.values[rod] = value
        self.slack[rod] = not self.slack[rod]

    def let_go(self, rod: int, noise: float) -> bool:
        """Opens a rod's gap until it has no force. Returns False if nothing stops the truss on the way."""
        gap = 0.0
        while True:
            rate = self.influence[rod, rod]
            room = self.room(rod)
            needed = -self.values[rod] / rate if rate > LEAST_INFLUENCE else np.inf
            if (step := min(needed, room.min())) == np.inf:
                return bool(self.values[rod] > -noise)
            self.values += step * self.influence[:, rod]
            gap += step
            if step == needed:
                self._exchange(rod, gap)
                return True
            self._exchange(int(room.argmin()), 0.0)

    def gaps(self, rod: int) -> Float[np.ndarray, " rod"]:
        """Returns the change of every gap as this rod's opens by one."""
        return np.where(self.slack, self.influence[:, rod], np.arange(len(self.slack)) == rod)


class _Rods:
    """The rods of one structure, and how a gap in each moves it."""

    def __init__(self, structure: Structure, members: Int[np.ndarray, " rod"]) -> None:
        self.structure = structure
        self.members = members
        self.axial_stiffness = structure.axial_stiffness[members]
        pulls = structure.compatibility[members].toarray().T * self.axial_stiffness
        self.motions = -structure.flexibility(pulls) if len(pulls) else pulls  # by a unit gap in each
        self.influence = np.eye(len(members)) + structure.compatibility[members] @ self.motions

    def _label(self, rod: int) -> str:
        """Returns a rod's name in messages."""
        return self.structure.problem.member_label(self.structure.truss.members[self.members[rod]])

    def _mechanism_error(
        self, case: int, motion: Float[np.ndarray, "node axis"], rod: int, how: str = "goes slack"
    ) -> MechanismError:
        """Returns the error for a case in which this rod lets the truss move."""
        problem = self.structure.problem
        description, nodes = motion_text(problem, motion)
        return MechanismError(
            f"in {problem.case_label(case)} it is a mechanism: member {self._label(rod)} {how}, "
            f"and then these nodes can move: {description}; add a rod the other way, or let that one take compression",
            nodes,
        )

    def solve(self, case: int, all_taut: CaseResult, actions: Actions) -> tuple[CaseResult, list[str]]:
        """Finds the slack rods of one case, and solves it afresh without them. It also returns any warning."""
        problem = self.structure.problem
        noise = NO_FORCE * np.abs(all_taut.forces).max() / self.axial_stiffness
        state = _Slackening(all_taut.forces[self.members] / self.axial_stiffness, self.influence)
        for _ in range(PIVOTS_PER_ROD * len(self.members)):
            if not (compressed := ~state.slack & (state.values < -noise)).any():
                break
            # The stiffest first, so that a truss with play comes to lean on the weaker rods.
            if not state.let_go(rod := int(np.argmax(compressed * self.axial_stiffness)), noise[rod]):
                raise self._mechanism_error(case, self.structure.at_nodes(self.motions @ state.gaps(rod)), rod)
        else:
            raise np.linalg.LinAlgError
        taut = self.structure.without(tuple(self.members[state.slack].tolist()))
        if taut.slack and (motion := taut.mechanism()) is not None:  # rounding hid it from the rates
            raise self._mechanism_error(case, motion, int(np.argmax(state.slack * state.values * self.axial_stiffness)))
        solved = taut.solve([actions])[0] if taut.slack else all_taut
        warnings = []
        if (solved.forces[self.members] < -1e3 * noise * self.axial_stiffness).any():
            raise np.linalg.LinAlgError
        solved.forces[self.members] = np.maximum(solved.forces[self.members], 0)

        for rod in np.flatnonzero(
            ~state.slack & (state.values <= noise) & (state.influence.diagonal() <= LEAST_INFLUENCE)
        ).tolist():
            motion = self.motions @ state.gaps(rod)
            room = state.room(rod).min()
            if room < np.inf:
                play = problem.units.show(room * np.abs(taut.at_nodes(motion)).max(), "length")
                warnings.append(f"no rod is stretched to hold one sway, so the truss has a play of {play} there")
            elif problem.limits.buckling == "global" and _topples(taut, solved, motion, case):
                raise self._mechanism_error(
                    case,
                    taut.at_nodes(motion),
                    rod,
                    "has no force, and the loads would tip the truss so as to slacken it",
                )
            else:
                warnings.append(f"member {self._label(rod)} has no force, and holds the truss one way only")
        return solved, [f"In {problem.case_label(case)}, {warning}." for warning in warnings[:1]]


def _topples(structure: Structure, solved: CaseResult, motion: Float[np.ndarray, " dof"], case: int) -> bool:
    """Tells whether the loads, through the geometric stiffness, drive a motion that nothing resists."""
    softening = -motion @ eigenproblems.geometric_stiffness(structure, solved.forces) @ motion
    scale = np.abs(solved.forces / structure.lengths).max() * (motion @ motion)
    return bool(structure.problem.loading.for_strength[case] and softening > NO_FORCE * scale)


def solve(structure: Structure, on_case: OnCase = unwatched) -> SolvedCases:
    """Solves every case, with rods slack where they would be compressed.

    Raises MechanismError for a case that leaves a mechanism.
    """
    cases = structure.solve()
    members = np.flatnonzero(structure.problem.are_rods(structure.truss.given_pairs))
    if not members.size:
        return SolvedCases(cases)
    rods = _Rods(structure, members)
    warnings = []
    for case, actions in enumerate(structure.actions()):
        cases[case], of_case = rods.solve(case, cases[case], actions)
        warnings += of_case
        on_case("which rods go slack", case + 1, len(cases))
    return SolvedCases(cases, tuple(warnings))


def standing_cases(structure: Structure) -> Iterator[tuple[int, CaseResult]]:
    """Yields the number and the result of each case in which the truss stands, though rods go slack."""
    cases = structure.solve()
    members = np.flatnonzero(structure.problem.are_rods(structure.truss.given_pairs))
    if not members.size:
        yield from enumerate(cases)
        return
    rods = _Rods(structure, members)
    for case, actions in enumerate(structure.actions()):
        with contextlib.suppress(MechanismError, np.linalg.LinAlgError, RuntimeError):
            yield case, rods.solve(case, cases[case], actions)[0]
