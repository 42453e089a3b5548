"""What the verdict and the report may ask of a limit, and what a limit gets to see."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.codes.members import MemberCheck
from jaxanneal.checker.statics import Case, Structure
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

PerMember = Float[np.ndarray, " member"]


class Layout(NamedTuple):
    """A truss in its sections, which may yet turn out to be a mechanism."""

    problem: Problem
    truss: Truss
    sections: tuple[str, ...]  # their stock names, if there is stock
    inertias: PerMember
    radii: PerMember

    def label(self, member: int | np.integer) -> str:
        return self.problem.member_label(self.truss.members[member])

    def same_section(self, one: int | np.integer, other: int) -> bool:
        areas = self.truss.areas
        names = self.sections
        return abs(areas[one] / areas[other] - 1) <= TOLERANCE and (not names or names[one] == names[other])

    @property
    def slack(self) -> float:
        """For positions: a millionth of the job, and a micrometre at most."""
        return TOLERANCE * min(self.problem.size, 1.0)


class Analysis(NamedTuple):
    """A stable truss under its loads."""

    layout: Layout
    structure: Structure
    cases: list[Case]
    frequencies: tuple[float, ...] = ()
    checks: tuple[MemberCheck, ...] = ()  # against a design code

    @property
    def problem(self) -> Problem:
        return self.layout.problem

    @property
    def truss(self) -> Truss:
        return self.layout.truss

    @property
    def forces(self) -> Float[np.ndarray, "case member"]:
        return np.array([case.forces for case in self.cases])


class Use(NamedTuple):
    """Demand over limit, at its worst."""

    name: str
    value: float
    where: str = ""  # continues "NAME is at 120% of its limit"
    by_member: PerMember | None = None
    faults: tuple[str, ...] = ()  # in place of that sentence, where a share says too little


class Limit:
    """A limit overrides what it needs. Where the problem does not set it, it yields nothing."""

    name: ClassVar[str] = ""  # of its utilisation
    # If thicker members cure it, the areas must grow by this power of its utilisation.
    area_power: ClassVar[float | None] = None

    def checked(self, problem: Problem) -> Iterable[str]:
        """The report's lines on what a design was held to."""
        return ()

    def unchecked(self, problem: Problem) -> Iterable[str]:
        """Its lines on what the problem has turned off."""
        return ()

    def faults(self, layout: Layout) -> Iterable[str]:
        """Breaches that need no analysis, and have no measure."""
        return ()

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        """Adds to the linear statics. With a `reach` of 1 it need only settle the verdict."""
        return analysis

    def uses(self, analysis: Analysis) -> Iterable[Use]:
        return ()

    def leverage(self, analysis: Analysis) -> PerMember | None:
        """For a limit on the whole truss: about the share of the governing stiffness that each member provides."""
        return None

    def warnings(self, analysis: Analysis) -> Iterable[str]:
        return ()


def and_others(uses: PerMember) -> str:
    others = int((uses > 1 + TOLERANCE).sum()) - 1
    return f", and over it in {others} more" if others > 0 else ""


def of_members(name: str, layout: Layout, uses: Float[np.ndarray, "*case member"]) -> Use:
    """From each member's utilisation. If that depends on the load, only the cases for strength count."""
    uses = np.where(layout.problem.loading.for_strength[:, None], uses, 0.0) if uses.ndim > 1 else uses[None]
    case, member = np.unravel_index(uses.argmax(), uses.shape)
    where = f" in member {layout.label(member)}" + (f", {layout.problem.case_label(case)}" if len(uses) > 1 else "")
    return Use(name, float(uses.max()), where + and_others(uses.max(0)), uses.max(0))
