"""Anneals the choice of sections where there are welded joints, whose rules no linear programme can hold.

A joint's check is a thousand times as dear as the rest of a step. So the rise that will be accepted is drawn first,
and joints are checked only while the step could still pass.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from jaxanneal.resizing.joints import JointTable, JointUse
from jaxanneal.resizing.options import Choice
from jaxanneal.resizing.programme import Task

NEW_SECTION_ODDS = 0.6  # or else a variable takes one that is in use
FOLLOWING_ODDS = 0.35  # that all others in its old section change with it
LIGHT_END_ODDS = 0.3  # that a new section is drawn from the lightest that will do, and not from near the old one
USUAL_STRIDE = 5.0  # in places on the list
FAILED_JOINT = 0.25  # counts beside its excess, so that failing by a hair is no bargain
PER_BREACH = 20.0  # the weight of a constraint's excess, beside that of a joint's


class Schedule(NamedTuple):
    """One annealing. It ends with its steps or with its checks of joints. Pairs are for its start and its end."""

    steps: int
    checks: int
    temperatures: tuple[float, float]  # as shares of the cost
    penalties: tuple[float, float]


class _Chain:
    """Proposes and judges choices for one task."""

    def __init__(self, task: Task, joints: JointTable, seed: int) -> None:
        self.task = task
        self.joints = joints
        self.random = random.Random(seed)
        self.sections = task.sections.tolist()
        self.costs = task.costs.tolist()
        self.lists = [
            sorted(np.flatnonzero(row).tolist(), key=costs.__getitem__) for row, costs in zip(task.allowed, self.costs)
        ]
        self.ranks = [{option: rank for rank, option in enumerate(options)} for options in self.lists]
        self._variables = np.arange(len(self.lists))

    def _lightest_in(self, variable: int, sections: set[int]) -> int | None:
        """Returns a variable's cheapest allowed option in any of some sections."""
        return next((option for option in self.lists[variable] if self.sections[option] in sections), None)

    def _new_option(self, choice: list[int], variable: int) -> int:
        """Draws another option for a variable."""
        draw = self.random
        options = self.lists[variable]
        if draw.random() > NEW_SECTION_ODDS:
            section = self.sections[draw.choice(choice)]
            return draw.choice([option for option in options if self.sections[option] == section] or options[:1])
        stride = int(draw.expovariate(1 / USUAL_STRIDE))
        if draw.random() < LIGHT_END_ODDS:
            return options[min(stride, len(options) - 1)]
        rank = self.ranks[variable][choice[variable]] + draw.choice((-1, 1)) * (1 + stride)
        return options[min(max(rank, 0), len(options) - 1)]

    def proposal(self, choice: list[int]) -> list[int]:
        """Changes one variable, and as many others as keep the number of sections within its limit."""
        # Half of the steps go by section, since a chord is only one variable among many braces.
        variable = self.random.randrange(len(choice))
        if self.random.random() < 0.5:
            shared = self.random.choice(sorted(set(choice)))
            variable = self.random.choice([at for at, option in enumerate(choice) if option == shared])
        new = list(choice)
        new[variable] = option = self._new_option(choice, variable)
        follows = self.random.random() < FOLLOWING_ODDS
        if follows:
            for other, own in enumerate(choice):
                if own == choice[variable] and option in self.ranks[other]:
                    new[other] = option
        in_use = {self.sections[own] for own in new}
        if len(in_use) > (self.task.most_sections or len(in_use)):
            in_use.remove(dropped := self.random.choice(sorted(in_use - {self.sections[option]})))
            for other, own in enumerate(new):
                if self.sections[own] == dropped and (instead := self._lightest_in(other, in_use)) is not None:
                    new[other] = instead
        return new

    def judged(self, choice: list[int], penalty: float, ceiling: float = math.inf) -> tuple[float, float] | None:
        """Returns a choice's cost and its violation, or None as soon as the two together are over the ceiling."""
        task = self.task
        count = len({self.sections[option] for option in choice})
        cost = sum(costs[option] for costs, option in zip(self.costs, choice)) + task.section_price * count
        violation = PER_BREACH * max(count - (task.most_sections or count), 0)
        if cost + penalty * violation > ceiling:
            return None
        violation += PER_BREACH * float(np.maximum(task.terms[:, self._variables, choice].sum(1) - task.rooms, 0).sum())
        recalled = self.joints.recalled(choice)
        # Those that are known come first, since they cost nothing.
        for joint in sorted(range(len(recalled)), key=lambda joint: recalled[joint] is None):
            if cost + penalty * violation > ceiling:
                return None
            use: JointUse = recalled[joint] or self.joints.checked(joint, choice)
            cost += task.overlap_price * use.overlaps
            violation += FAILED_JOINT + use.utilisation - 1 if use.utilisation > 1 else 0
        return None if cost + penalty * violation > ceiling else (cost, violation)

    def allowed_like(self, choice: Choice) -> list[int]:
        """Returns a choice in which each option that is not allowed gives way to the next that is."""
        return [
            min(options, key=lambda option: (option < wanted, abs(option - wanted)))
            for options, wanted in zip(self.lists, choice.tolist())
        ]


def annealed_choice(task: Task, joints: JointTable, firsts: list[Choice], schedule: Schedule, seed: int) -> Choice:
    """Returns the cheapest choice that was met with no violation, or else the one with the least.

    The chain starts from the best of the `firsts`.
    """
    chain = _Chain(task, joints, seed)
    checks_before = joints.checks_made
    judged = [(chain.judged(choice, 0.0) or (math.inf, math.inf), choice) for choice in map(chain.allowed_like, firsts)]
    (cost, violation), choice = min(judged, key=lambda entry: entry[0][0] + schedule.penalties[0] * entry[0][1])
    best = min((violation, cost, choice) for (cost, violation), choice in judged)
    for step in range(schedule.steps):
        progress = max(step / schedule.steps, (joints.checks_made - checks_before) / schedule.checks)
        if progress > 1:
            break
        temperature, penalty = (first * (last / first) ** progress for first, last in schedule[2:])
        ceiling = cost + penalty * violation + temperature * chain.random.expovariate(1.0)
        if (proposal := chain.proposal(choice)) != choice and (accepted := chain.judged(proposal, penalty, ceiling)):
            choice = proposal
            cost, violation = accepted
            best = min(best, (violation, cost, choice))
    return np.array(best[2])
