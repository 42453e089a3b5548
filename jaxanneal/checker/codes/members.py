"""Each member against the code, under the combination that uses most of it."""

import functools
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.codes import capacity
from jaxanneal.checker.codes.working import Capacity, Resistance
from jaxanneal.checker.sections import buckling_lengths, member_sections
from jaxanneal.checker.statics import NO_FORCE
from jaxanneal.problem.model import Problem
from jaxanneal.problem.sections import StockSection
from jaxanneal.problem.truss import Truss


class MemberCheck(NamedTuple):
    section: StockSection
    buckling_length: float
    capacity: Capacity
    case: int
    force: float

    @property
    def resistance(self) -> Resistance:
        return self.capacity.compression if self.force < 0 else self.capacity.tension

    @property
    def slenderness(self) -> float:
        return self.buckling_length / math.sqrt(self.section.inertia / self.section.area)

    @property
    def utilisation(self) -> float:
        return math.inf if self.resistance.refusal else abs(self.force) / self.resistance.force


def without_noise(forces: Float[np.ndarray, "case member"]) -> Float[np.ndarray, "case member"]:
    return np.where(np.abs(forces) > NO_FORCE * np.abs(forces).max(1, keepdims=True), forces, 0.0)


def check_members(problem: Problem, truss: Truss, forces: Float[np.ndarray, "case member"]) -> tuple[MemberCheck, ...]:
    """None without a code, or without a combination for strength."""
    cases = np.flatnonzero(problem.loading.for_strength)
    if not (problem.code and cases.size):
        return ()
    capacity_of = functools.cache(functools.partial(capacity, problem.code, problem.material.youngs_modulus))
    checks = []
    lengths = buckling_lengths(problem, truss).tolist()
    for section, length, own in zip(member_sections(problem, truss), lengths, without_noise(forces[cases]).T):
        extremes = (own.argmax(), own.argmin())
        both = [
            MemberCheck(section, length, capacity_of(section, length), int(cases[c]), float(own[c])) for c in extremes
        ]
        checks.append(max(both, key=lambda check: check.utilisation))
    return tuple(checks)
