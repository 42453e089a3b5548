"""Judges a truss against every limit of its problem."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxanneal.checker import rods, user_functions
from jaxanneal.checker.codes.members import MemberCheck, check_members
from jaxanneal.checker.factors import one_thread
from jaxanneal.checker.limits import LIMITS
from jaxanneal.checker.limits.interface import Analysis, Layout, PerMember
from jaxanneal.checker.rigidity import find_mechanism, near_mechanisms
from jaxanneal.checker.sections import member_sections
from jaxanneal.checker.statics import Case, Structure
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

MOST_FAULTS = 200  # of one limit
NO_LENGTH = 1e-12  # of the job
# For the reported buckling factor, the load path is followed to at most this many times the factor required.
REPORTED_REACH = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The float64 analysis of a design, in SI units. A utilisation is demand over limit: up to 1 passes.

    A mechanism has no `cases`; `mechanism` then lists the nodes that can move.
    """

    mass: float
    objective: float
    faults: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    cases: dict[str, Case] = field(default_factory=dict)
    utilisation: dict[str, float] = field(default_factory=dict)
    member_utilisation: dict[str, PerMember] = field(default_factory=dict)
    sections: tuple[str, ...] = ()
    frequencies: tuple[float, ...] = ()
    mechanism: tuple[int, ...] = ()
    _checks: tuple[MemberCheck, ...] = ()

    def __repr__(self) -> str:
        return f"Verdict(ok={self.ok}, mass={self.mass:.6g}, faults={list(self.faults)})"

    @property
    def ok(self) -> bool:
        return not self.faults

    @property
    def buckling_factor(self) -> float:
        """The multiple of the loads at which the whole truss buckles or snaps through, in its worst case."""
        return min((case.buckling_factor for case in self.cases.values()), default=0.0)

    def to_dict(self) -> dict[str, Any]:
        """What `jaxanneal check --json` prints. Anything infinite, or not worked out, is None."""
        cases = {
            name: {
                "forces": case.forces.tolist(),
                "displacements": case.displacements.tolist(),
                "reactions": case.reactions.tolist(),
                "buckling_factor": _finite(case.buckling_factor),
                **({"slack": list(case.slack)} if case.slack else {}),
            }
            for name, case in self.cases.items()
        }
        return {
            "format": 1,
            "ok": self.ok,
            "mass": self.mass,
            "faults": list(self.faults),
            "warnings": list(self.warnings),
            "utilisation": {name: _finite(value) for name, value in self.utilisation.items()},
            "buckling_factor": _finite(self.buckling_factor) if cases else None,
            "frequencies": list(self.frequencies),
            "mechanism": list(self.mechanism),
            "cases": cases,
            **({"members": list(map(self._member_entry, self._checks))} if self._checks else {}),
        }

    def _member_entry(self, check: MemberCheck) -> dict[str, Any]:
        return {
            "case": list(self.cases)[check.case],
            "force": check.force,
            "slenderness": check.slenderness,
            "reduction": check.resistance.reduction,
            "resistance": check.resistance.force,
            "clause": check.resistance.clause,
            "utilisation": _finite(check.utilisation),
        }


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def judge(problem: Problem, truss: Truss, reach: float = REPORTED_REACH) -> Verdict:
    """A `reach` of 1 is quicker and finds the same faults, but has no warnings and may overstate an ample factor."""
    with one_thread():
        return _judge(problem, truss, reach)


def _judge(problem: Problem, truss: Truss, reach: float) -> Verdict:
    structure = Structure(problem, truss)
    layout = _layout(problem, truss)
    mass = float(structure.masses.sum())
    if (collapsed := np.flatnonzero(truss.lengths <= NO_LENGTH * problem.size)).size:
        return Verdict(mass, mass, tuple(f"member {layout.label(member)} has no length" for member in collapsed))
    faults = list(_listing_faults(layout, mass))
    for limit in LIMITS:
        faults += itertools.islice(limit.faults(layout), MOST_FAULTS)
    if mechanism := find_mechanism(structure):
        return Verdict(mass, mass, (mechanism[0], *faults), sections=layout.sections, mechanism=mechanism[1])
    try:
        solved = rods.solve(structure)
        analysis = Analysis(layout, structure, solved.cases)
        for limit in LIMITS:
            analysis = limit.examine(analysis, reach)
    except rods.Loose as loose:
        return Verdict(mass, mass, (loose.fault, *faults), sections=layout.sections, mechanism=loose.nodes)
    except (np.linalg.LinAlgError, RuntimeError):
        faults.insert(0, "the stiffness is singular to rounding: some members are far too thin beside the others")
        return Verdict(mass, mass, tuple(faults), sections=layout.sections)

    uses = [use for limit in LIMITS for use in limit.uses(analysis)]
    for use in (use for use in uses if not _passes(use.value)):
        faults += use.faults[:MOST_FAULTS] or [f"{use.name} is at {_per_cent(use.value)} of its limit{use.where}"]
    objective = mass
    if problem.objective:
        objective = user_functions.highest(problem.objective, structure, analysis.cases)
    if not 0 < objective < np.inf:
        faults.append(f"the objective is {objective}, but must be a positive number")
    return Verdict(
        mass,
        objective,
        tuple(faults),
        (*solved.warnings, *_warnings(analysis)) if reach > 1 else (),
        dict(zip(problem.case_names, analysis.cases)),
        {use.name: use.value for use in uses},
        {use.name: use.by_member for use in uses if use.by_member is not None},
        layout.sections,
        analysis.frequencies,
        _checks=analysis.checks,
    )


def _warnings(analysis: Analysis) -> Iterator[str]:
    yield from near_mechanisms(analysis.structure)
    for limit in LIMITS:
        yield from limit.warnings(analysis)


def leverages(problem: Problem, truss: Truss, verdict: Verdict) -> dict[str, PerMember]:
    """For each limit on the whole truss that it breaks, which members could mend it."""
    cases = list(verdict.cases.values())
    analysis = Analysis(_layout(problem, truss), Structure(problem, truss), cases, verdict.frequencies)
    broken = (limit for limit in LIMITS if verdict.utilisation.get(limit.name, 0) > 1 + TOLERANCE)
    with one_thread():
        return {limit.name: shares for limit in broken if (shares := limit.leverage(analysis)) is not None}


def member_uses(problem: Problem, truss: Truss, verdict: Verdict) -> dict[str, PerMember]:
    """Each member's utilisations in other sections, if the forces stayed as the verdict has them."""
    analysis = Analysis(_layout(problem, truss), Structure(problem, truss), list(verdict.cases.values()))
    analysis = analysis._replace(checks=check_members(problem, truss, analysis.forces))
    limits = (limit for limit in LIMITS if limit.name in verdict.member_utilisation)
    return {use.name: use.by_member for limit in limits for use in limit.uses(analysis) if use.by_member is not None}


def _passes(use: float) -> bool:
    return use <= 1 + TOLERANCE  # false for NaN


def _per_cent(use: float) -> str:
    return f"{use:.4%}" if use < 1.001 else f"{use:.1%}"


def _layout(problem: Problem, truss: Truss) -> Layout:
    section = problem.section
    areas = truss.areas
    if not section.stock:
        return Layout(problem, truss, (), section.inertia_factor * areas**2, section.radius_factor * np.sqrt(areas))
    names, _, inertias, radii, *_ = zip(*member_sections(problem, truss))
    return Layout(problem, truss, names, np.array(inertias), np.array(radii))


def _listing_faults(layout: Layout, mass: float) -> Iterator[str]:
    truss = layout.truss
    for member, pair in enumerate(truss.pairs):
        if truss.member_of[pair] != member:
            yield f"member {layout.label(member)} is listed twice"
    if truss.stated_mass is not None and abs(truss.stated_mass / mass - 1) > TOLERANCE:
        yield f"the file states a mass of {truss.stated_mass:.8g} kg, but its members come to {mass:.8g} kg"
