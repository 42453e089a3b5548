"""Sizes a layout from a list of sections: choose under the present forces, analyse, and choose again."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool

from jaxanneal.checker.limits import AREA_POWERS
from jaxanneal.checker.statics import Structure
from jaxanneal.checker.verdict import FrozenForces, check_truss
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.resizing.annealing import Schedule, annealed_choice
from jaxanneal.resizing.constraints import Constraint, constraints_at, is_redundant
from jaxanneal.resizing.joints import JointTable
from jaxanneal.resizing.options import ByOption, ByVariable, Choice, Variables, listed_options
from jaxanneal.resizing.programme import Task, cheapest_shares

MOST_TRIALS = 14
FREE_TRIALS = 2  # after these, an option that has failed is not tried again, so that the trials cannot go in circles
HEADROOM = 3.0  # the list reaches so many times the heaviest area that seems to be needed
MOST_DRIFT = 0.05  # of the forces, beyond which every option is judged anew
SLIGHT_FORCE = 0.05  # of the greatest; a lesser one drifts as if it were that
# In a redundant truss the forces follow the sections, so an area may fall only by this factor in a trial. It shrinks.
FIRST_FALL = 3.0
FALL_POWER = 0.75
WORTHWHILE = 2e-4  # the least share of the cost for which another trial is made
FIRST_ANNEALING = Schedule(steps=20_000, checks=4000, temperatures=(0.01, 3e-4), penalties=(0.01, 0.3))
# Later ones mend what the changed forces, or a mode that has come to light, have broken.
LATER_ANNEALING = Schedule(steps=3000, checks=600, temperatures=(0.003, 3e-4), penalties=(0.03, 0.3))
MOST_ANNEALINGS = 8


class _Trials:
    """One layout's trials, and what they have shown."""

    def __init__(self, problem: Problem, variables: Variables, start: CheckedTruss) -> None:
        self.problem = problem
        self.variables = variables
        self.present = start
        needs = [use for name, use in start.verdict.utilisation.items() if name in AREA_POWERS and use < np.inf]
        self.options = listed_options(
            problem, variables, start.truss, HEADROOM * max(1, *needs) * start.truss.areas.max()
        )
        self.permitted = self.options.permitted.copy()
        self.may_fall = FIRST_FALL if is_redundant(Structure(problem, start.truss)) else np.inf
        self.count = 0
        self._broken: list[Constraint] = []
        self.constraints = constraints_at(problem, variables, start)
        self._judge_all_options()

    def _judge_all_options(self) -> None:
        """Finds each variable's utilisation in every option, under the present forces."""
        frozen = FrozenForces(self.problem, *self.present)
        variable_count, option_count = self.permitted.shape
        columns = (np.full(variable_count, option) for option in range(option_count))
        trusses = (self.options.truss(self.problem, self.variables, self.present.truss, each) for each in columns)
        self._table: ByOption = np.stack([self.variables.greatest(frozen.utilisations(each)) for each in trusses], 1)
        self._table_forces = self.present.verdict._forces
        self._scales: ByVariable = np.ones(variable_count)

    def drift_from(self, forces: np.ndarray) -> float:
        """Returns the greatest share by which a member's present forces differ from these."""
        sizes = np.abs(forces).max(0)
        scales = np.maximum(sizes, SLIGHT_FORCE * sizes.max() or 1.0)
        return float((np.abs(self.present.verdict._forces - forces).max(0) / scales).max())

    def _allowed(self) -> Bool[np.ndarray, "variable option"]:
        """Tells which options would pass. For a variable that has none, those that come nearest will have to do."""
        used = np.where(self.permitted, np.nan_to_num(self._table * self._scales[:, None]), np.inf)
        allowed = used <= np.maximum(used.min(1, keepdims=True), 1 + TOLERANCE / 2)
        areas = self.options.properties.areas
        least = self.present.truss.areas[self.variables.leaders] / self.may_fall
        heaviest = np.where(allowed, areas, 0).max(1)
        # However little an area may fall, the next lighter section stays within reach.
        next_lighter = np.where(allowed & (areas < least[:, None]), areas, 0).max(1)
        return allowed & (areas >= np.minimum(next_lighter, heaviest)[:, None])

    def task(self) -> Task:
        """Returns the choice as it now stands."""
        return Task.of(self.problem, self.options, self._allowed(), [*self._broken, *self.constraints])

    def nearest_choice(self, areas: ByVariable, turned: Bool[np.ndarray, " variable"]) -> Choice:
        """Returns the options that are most like these."""
        misfits = np.abs(np.log(self.options.properties.areas / areas[:, None]))
        return (misfits + TOLERANCE * (self.options.turned != turned[:, None])).argmin(1)

    def try_out(self, choice: Choice) -> CheckedTruss:
        """Checks a choice, and learns from its verdict."""
        problem = self.problem
        truss = self.options.truss(problem, self.variables, self.present.truss, choice)
        checked = CheckedTruss(truss, check_truss(problem, truss, reach=1))
        if not checked.verdict.cases:
            return checked
        self.present = checked
        self.count += 1
        self.may_fall **= FALL_POWER
        self._broken += [each for each in self.constraints if each.is_broken and self.count > 1]
        self.constraints = constraints_at(problem, self.variables, checked)
        chosen = np.arange(len(choice)), choice
        used = self.variables.greatest(FrozenForces(problem, *checked).utilisations(truss))
        if self.count > FREE_TRIALS:
            self.permitted[chosen] &= (used <= 1 + TOLERANCE) | (self.permitted.sum(1) == 1)
        if self.drift_from(self._table_forces) > MOST_DRIFT:
            self._judge_all_options()
        else:
            is_usable = np.isfinite(used + self._table[chosen]) & (self._table[chosen] > 0)
            self._scales = np.divide(used, self._table[chosen], out=np.ones(len(used)), where=is_usable)
        return checked


def trials_from_list(problem: Problem, variables: Variables, start: CheckedTruss) -> Iterator[CheckedTruss]:
    """Yields each truss that is tried. Some may fail, and the last need not be the best."""
    trials = _Trials(problem, variables, start)
    joints = JointTable(problem, variables, trials.options, start) if problem.joints else None
    if joints:
        long_enough = trials.permitted & joints.long_enough()
        trials.permitted = np.where(long_enough.any(1, keepdims=True), long_enough, trials.permitted)
    tried: list[Choice] = []
    best_cost = np.inf
    for _ in range(MOST_TRIALS):
        if (shares := cheapest_shares(trials.task(), whole=True)) is None:
            break
        choice = shares.argmax(1)
        cost = float((trials.options.costs * shares).sum())
        # Only where the forces follow the sections may a dearer choice lead on to a cheaper one.
        is_in_vain = cost > (1 - WORTHWHILE) * best_cost and trials.may_fall == np.inf
        if is_in_vain or tried and np.array_equal(choice, tried[-1]):
            break
        tried.append(choice)
        yield (checked := trials.try_out(choice))
        best_cost = min(best_cost, cost if checked.verdict.ok else np.inf)
        if joints and len(tried) >= FREE_TRIALS and not any(each.is_broken for each in trials.constraints):
            break  # these trials only prepare the annealing
    if joints and (best_cost == np.inf or problem.prices and problem.prices.each.overlap):
        own = trials.nearest_choice(start.truss.areas[variables.leaders], start.truss.is_turned[variables.leaders])
        yield from _annealed_trials(trials, joints, start, [*tried[-1:], own])


def _annealed_trials(
    trials: _Trials, joints: JointTable, start: CheckedTruss, firsts: list[Choice]
) -> Iterator[CheckedTruss]:
    """Anneals the choice with its joints, until one passes the check."""
    forces = start.verdict._forces
    for number in range(MOST_ANNEALINGS):
        joints.take_forces(trials.present, 2 * trials.drift_from(forces) + TOLERANCE)
        forces = trials.present.verdict._forces
        choice = annealed_choice(trials.task(), joints, firsts, LATER_ANNEALING if number else FIRST_ANNEALING, number)
        yield (checked := trials.try_out(choice))
        if checked.verdict.ok:
            return
        firsts = [choice]
