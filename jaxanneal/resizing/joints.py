"""How well each welded joint does in other sections. A joint is checked only when it is asked for, and then once."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxanneal.checker.chord_loads import span_moments
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.checker.sections import buckling_lengths
from jaxanneal.checker.welded.joints import LEAST_LENGTH, JointCheck, JointChecker, meetings
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.problem.model import Problem
from jaxanneal.resizing.options import Options, Variables
from jaxanneal.sections.oriented import oriented
from jaxanneal.standards.calculation import BeamColumn

FAULTY = 1.5  # stands for the utilisation of a joint that cannot be formed, or is outside the rules' range


class JointUse(NamedTuple):
    """One joint in one choice of sections."""

    utilisation: float  # of the joint, or of its chord under the moment of its eccentricity; over the problem's cap
    overlaps: int


class JointTable:
    """The joints of one layout, under the forces of the last truss that was analysed."""

    def __init__(self, problem: Problem, variables: Variables, options: Options, checked: CheckedTruss) -> None:
        available = problem.sections
        self._problem = problem
        self._variables = variables
        self._layout = checked.truss
        self._lengths = buckling_lengths(problem, checked.truss)
        self._meetings = [meeting for meeting in meetings(problem, checked.truss) if not meeting.left_because]
        self._members = [[*meeting.bays, *meeting.braces] for meeting in self._meetings]
        # The first is there twice, so that even a lone member gives a tuple.
        self._keys = [operator.itemgetter(*variables.labels[[*each, each[0]]].tolist()) for each in self._members]
        self._tubes = [
            oriented(available.stock[size] if available.stock else available.shape_of_area(size), turned)
            for size, turned in zip(options.sizes[0].tolist(), options.turned[0].tolist())
        ]
        self._known: list[dict[tuple[int, ...], JointUse]] = [{} for _ in self._meetings]
        self.checks_made = 0
        self.take_forces(checked, drift=0.0)

    def long_enough(self) -> Bool[np.ndarray, "variable option"]:
        """Tells in which options a variable's members are slender enough for their ends to count as pins."""
        shortest = -self._variables.greatest(-self._layout.lengths)
        return shortest[:, None] >= LEAST_LENGTH * np.array([tube.depth if tube else np.inf for tube in self._tubes])

    def take_forces(self, checked: CheckedTruss, drift: float) -> None:
        """Goes over to the forces of another truss, and forgets each result that a drift of this share could turn."""
        forces = without_noise(checked.verdict._forces)
        self._checker = JointChecker(self._problem, checked.truss, forces, span_moments(self._problem, checked.truss))
        for known in self._known:
            for key in [key for key, use in known.items() if abs(use.utilisation - 1) <= drift]:
                del known[key]

    def recalled(self, choice: Sequence[int]) -> list[JointUse | None]:
        """Returns what is known already of each joint in this choice."""
        return [known.get(key(choice)) for known, key in zip(self._known, self._keys)]

    def checked(self, joint: int, choice: Sequence[int]) -> JointUse:
        """Checks one joint in this choice."""
        key = self._keys[joint](choice)
        for member, option in zip(self._members[joint], key):
            self._checker.sections[member] = self._tubes[option]
        check = self._checker.check(self._meetings[joint])
        utilisation = FAULTY
        if not check.faults:
            own = check.use.utilisation if check.use else 0.0
            utilisation = min(max(own, self._bent_chord(check)) / self._problem.limits.utilisation, FAULTY)
        self.checks_made += 1
        self._known[joint][key] = use = JointUse(utilisation, sum(gap < 0 for gap in check.gaps))
        return use

    def _bent_chord(self, check: JointCheck) -> float:
        """Returns the greatest utilisation of the bays that a joint's eccentricity bends."""
        checker = self._checker
        code = self._problem.code
        if not (check.eccentricity and check.chord and code):
            return 0.0
        eccentric = checker.eccentric_moments((check,))
        worst = 0.0
        for bay in check.meeting.bays:
            for case in (case for case in checker.cases if eccentric[case, bay]):
                moment = checker.moments[case, bay] + eccentric[case, bay]
                modulus = self._problem.material.youngs_modulus
                bent = BeamColumn(check.chord, modulus, self._lengths[bay], checker.forces[case, bay], moment)
                interaction = code.standard.interaction(code.factors, bent)
                worst = max(worst, FAULTY if interaction.refusal else interaction.utilisation)
        return worst
