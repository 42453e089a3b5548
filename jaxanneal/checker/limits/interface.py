"""What the verdict and the report may ask of a limit, and what a limit gets to see."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.lateral.stability import LateralBuckling
from jaxanneal.checker.member_checks import MemberCheck
from jaxanneal.checker.statics import CaseResult, OnCase, Structure, unwatched
from jaxanneal.checker.welded.joints import JointCheck
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

PerMember = Float[np.ndarray, " member"]


class SizedTruss(NamedTuple):
    """A truss in its sections, before any analysis. It may yet turn out to be a mechanism."""

    problem: Problem
    truss: Truss
    section_names: tuple[str, ...]  # empty without stock
    inertias: PerMember  # the least
    radii: PerMember  # of a circle round each section

    def label(self, member: int | np.integer) -> str:
        """Returns a member's name in messages."""
        return self.problem.member_label(self.truss.members[member])

    def same_section(self, one: int | np.integer, other: int) -> bool:
        """Tells whether two members have the same area and, with stock, the same row of it, lying the same way."""
        areas = self.truss.areas
        rows = self.truss.sections
        if self.truss.turned is not None and self.truss.turned[one] != self.truss.turned[other]:
            return False
        return bool(abs(areas[one] / areas[other] - 1) <= TOLERANCE and (rows is None or rows[one] == rows[other]))

    @property
    def length_tolerance(self) -> float:
        """Returns how far a position may be out: a millionth of the problem's size, and a micrometre at most."""
        return TOLERANCE * min(self.problem.size, 1.0)


class Analysis(NamedTuple):
    """A stable truss under its loads."""

    sized: SizedTruss
    structure: Structure
    cases: list[CaseResult]
    frequencies: tuple[float, ...] = ()  # in Hz
    checks: tuple[MemberCheck, ...] = ()  # against a design code
    on_case: OnCase = unwatched
    moments: Float[np.ndarray, "case member"] | None = None  # their sizes; None if no member can be bent
    joints: tuple[JointCheck, ...] = ()
    lateral: LateralBuckling | None = None

    @property
    def problem(self) -> Problem:
        """Returns the problem that it answers."""
        return self.sized.problem

    @property
    def truss(self) -> Truss:
        """Returns the plain truss."""
        return self.sized.truss

    @property
    def forces(self) -> Float[np.ndarray, "case member"]:
        """Returns the axial forces, with tension positive."""
        return np.array([case.forces for case in self.cases])


class Utilisation(NamedTuple):
    """A limit's demand over its capacity, where that is greatest. Up to 1 passes."""

    name: str
    value: float
    where: str = ""  # continues "NAME is at 120% of its limit"
    by_member: PerMember | None = None
    faults: tuple[str, ...] = ()  # in place of that sentence, where a share says too little


class Limit:
    """One thing that a design is checked for.

    A limit overrides the methods that it needs, which are described here. Where the problem does not set it, it yields
    nothing.
    """

    name: ClassVar[str] = ""  # of its utilisation
    # If thicker members cure it, the areas must grow by this power of its utilisation.
    area_power: ClassVar[float | None] = None
    # Whether its faults and utilisations come from where the nodes are, and need no analysis.
    is_geometric: ClassVar[bool] = False

    def checked(self, problem: Problem) -> Iterable[str]:
        """Yields the report's lines on what a design was held to."""
        return ()

    def unchecked(self, problem: Problem) -> Iterable[str]:
        """Yields the report's lines on what the problem has turned off."""
        return ()

    def faults(self, sized: SizedTruss) -> Iterable[str]:
        """Yields the breaches that need no analysis, and have no measure."""
        return ()

    def obstacles_to_analysis(self, sized: SizedTruss) -> Iterable[str]:
        """Yields the faults with which the loads or the stiffness are not even defined, so that the check ends."""
        return ()

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        """Adds to the linear statics. With a `reach` of 1 it need only settle the verdict."""
        return analysis

    def analysed_faults(self, analysis: Analysis) -> Iterable[str]:
        """Yields the breaches that the analysis shows, but that have no measure."""
        return ()

    def utilisations(self, analysis: Analysis) -> Iterable[Utilisation]:
        """Yields how much of the limit the design uses."""
        return ()

    def stiffness_shares(self, analysis: Analysis) -> PerMember | None:
        """Returns about each member's share of the stiffness that governs a limit on the whole truss."""
        return None

    def warnings(self, analysis: Analysis) -> Iterable[str]:
        """Yields what the engineer should know of a design, though it is no fault."""
        return ()


def and_others(utilisations: PerMember) -> str:
    """Returns the end of a message that counts the further members over their limit, if there are any."""
    others = int((utilisations > 1 + TOLERANCE).sum()) - 1
    return f", and over it in {others} more" if others > 0 else ""


def of_members(name: str, sized: SizedTruss, utilisations: Float[np.ndarray, "*case member"]) -> Utilisation:
    """Returns the greatest of the members' utilisations, and says where it is.

    If they depend on the load, only the cases for strength count.
    """
    if utilisations.ndim > 1:
        utilisations = np.where(sized.problem.loading.for_strength[:, None], utilisations, 0.0)
    else:
        utilisations = utilisations[None]
    utilisations = utilisations + 0.0  # which has no negative zero
    case, member = np.unravel_index(utilisations.argmax(), utilisations.shape)
    where = f" in member {sized.label(member)}"
    if len(utilisations) > 1:
        where += f", {sized.problem.case_label(case)}"
    return Utilisation(name, float(utilisations.max()), where + and_others(utilisations.max(0)), utilisations.max(0))
