"""Checks each member against the design code, under the combination that uses most of it."""

import functools
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.sections import buckling_lengths, member_sections
from jaxanneal.checker.statics import NO_FORCE
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.table import Section
from jaxanneal.standards.calculation import Capacity, Resistance


class MemberCheck(NamedTuple):
    """One member in its governing combination."""

    section: Section
    buckling_length: float
    capacity: Capacity
    case: int
    force: float  # tension is positive

    @property
    def resistance(self) -> Resistance:
        """Returns the resistance in the sense of the force."""
        return self.capacity.compression if self.force < 0 else self.capacity.tension

    @property
    def slenderness(self) -> float:
        """Returns the buckling length over the least radius of gyration."""
        return self.buckling_length / math.sqrt(self.section.inertia / self.section.area)

    @property
    def utilisation(self) -> float:
        """Returns the force over the resistance, which is infinite if the code gives none."""
        return math.inf if self.resistance.refusal else abs(self.force) / self.resistance.force


def without_noise(forces: Float[np.ndarray, "case member"]) -> Float[np.ndarray, "case member"]:
    """Sets those forces to zero that are only rounding, so that their sign decides nothing."""
    return np.where(np.abs(forces) > NO_FORCE * np.abs(forces).max(1, keepdims=True), forces, 0.0)


def check_members(problem: Problem, truss: Truss, forces: Float[np.ndarray, "case member"]) -> tuple[MemberCheck, ...]:
    """Returns a check of each member. There are none without a code, or without a combination for strength."""
    cases = np.flatnonzero(problem.loading.for_strength)
    if not (problem.code and cases.size):
        return ()
    capacity_of = functools.cache(functools.partial(problem.code.capacity, problem.material.youngs_modulus))
    checks = []
    lengths = buckling_lengths(problem, truss).tolist()
    for section, length, own_forces in zip(member_sections(problem, truss), lengths, without_noise(forces[cases]).T):
        extremes = (own_forces.argmax(), own_forces.argmin())
        both = [
            MemberCheck(section, length, capacity_of(section, length), int(cases[case]), float(own_forces[case]))
            for case in extremes
        ]
        checks.append(max(both, key=lambda check: check.utilisation))
    return tuple(checks)
