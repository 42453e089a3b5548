"""Checks each member against the design code, under the combination that uses most of it."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.sections import buckling_lengths, member_sections, oriented_sections
from jaxanneal.checker.statics import NO_FORCE
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.table import Section
from jaxanneal.standards.calculation import BeamColumn, Capacity, Interaction, Resistance


class MemberCheck(NamedTuple):
    """One member in its governing combination."""

    section: Section
    buckling_length: float
    capacity: Capacity
    case: int
    force: float  # tension is positive
    moment: float = 0.0  # its size, in the plane of the truss
    interaction: Interaction | None = None  # of the two, if there is a moment

    @property
    def resistance(self) -> Resistance:
        """Returns the resistance in the sense of the force."""
        return self.capacity.compression if self.force < 0 else self.capacity.tension

    @property
    def axial(self) -> "MemberCheck":
        """Returns the check of the force alone, without any moment."""
        return self._replace(moment=0.0, interaction=None)

    @property
    def slenderness(self) -> float:
        """Returns the buckling length over the least radius of gyration."""
        return self.buckling_length / math.sqrt(self.section.inertia / self.section.area)

    @property
    def refusal(self) -> str:
        """Returns why the code's rules, as far as they are covered, give it no resistance; or else nothing."""
        return self.resistance.refusal or (self.interaction.refusal if self.interaction else "")

    @property
    def clause(self) -> str:
        """Returns the clause that gives its utilisation."""
        return (self.interaction or self.resistance).clause

    @property
    def utilisation(self) -> float:
        """Returns the force over the resistance, or with a moment their interaction. It is infinite if refused."""
        if self.refusal:
            return math.inf
        return self.interaction.utilisation if self.interaction else abs(self.force) / self.resistance.force


def without_noise(forces: Float[np.ndarray, "case member"]) -> Float[np.ndarray, "case member"]:
    """Sets those forces to zero that are only rounding, so that their sign decides nothing."""
    return np.where(np.abs(forces) > NO_FORCE * np.abs(forces).max(1, keepdims=True), forces, 0.0)


def check_members(
    problem: Problem,
    truss: Truss,
    forces: Float[np.ndarray, "case member"],
    moments: Float[np.ndarray, "case member"] | None = None,
) -> tuple[MemberCheck, ...]:
    """Returns a check of each member. There are none without a code, or without a combination for strength."""
    cases = np.flatnonzero(problem.loading.for_strength)
    code = problem.code
    if not (code and cases.size):
        return ()
    modulus = problem.material.youngs_modulus
    capacity_of = functools.cache(functools.partial(code.capacity, modulus))
    tubes = oriented_sections(problem, truss) if moments is not None else []
    lengths = buckling_lengths(problem, truss).tolist()
    forces = without_noise(forces[cases])
    is_chord = (~truss.is_brace).tolist()

    def checks_of(member: int, section: Section) -> Iterator[MemberCheck]:
        length = lengths[member]
        own = forces[:, member]
        is_bent = moments is not None and moments[cases, member].any()
        capacity = capacity_of(section, length, is_chord[member])
        for at in range(len(cases)) if is_bent else (own.argmax(), own.argmin()):
            check = MemberCheck(section, length, capacity, int(cases[at]), float(own[at]))
            moment = 0.0 if moments is None else float(moments[check.case, member])
            if moment and not check.refusal and (tube := tubes[member]):
                bent = BeamColumn(tube, modulus, length, check.force, moment)
                check = check._replace(moment=moment, interaction=code.standard.interaction(code.factors, bent))
            yield check

    sections = enumerate(member_sections(problem, truss))
    return tuple(max(checks_of(*entry), key=lambda check: check.utilisation) for entry in sections)
