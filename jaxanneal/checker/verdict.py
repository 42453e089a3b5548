"""Checks a truss against every limit of its problem."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxanneal.checker import rods, user_functions
from jaxanneal.checker.chord_loads import span_moments
from jaxanneal.checker.cost import Costing, costing
from jaxanneal.checker.envelopes import Envelope, by_combination, envelope
from jaxanneal.checker.factorisation import one_thread
from jaxanneal.checker.lateral.stability import LateralBuckling
from jaxanneal.checker.limits import LIMITS, WORKING_LIMITS
from jaxanneal.checker.limits.interface import Analysis, PerMember, SizedTruss
from jaxanneal.checker.member_checks import MemberCheck, check_members
from jaxanneal.checker.rigidity import find_mechanism, near_mechanisms
from jaxanneal.checker.sections import member_masses, member_sections
from jaxanneal.checker.statics import CaseResult, OnCase, Structure, unwatched
from jaxanneal.checker.welded.joints import JointCheck
from jaxanneal.problem.loading import Loading
from jaxanneal.problem.model import MAX_PLACINGS, TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.units import per_cent

MOST_FAULTS = 200  # of one limit
NO_LENGTH = 1e-12  # of the problem's size
# For the reported buckling factor, the load path is followed to at most this many times the factor required.
REPORTED_REACH = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The float64 analysis of a design, in SI units. A utilisation is demand over limit: up to 1 passes.

    A mechanism has no `cases`; `mechanism` then lists the nodes that can move.
    """

    mass: float
    objective: float  # the mass, or with prices the cost, unless the user has given another objective
    faults: tuple[str, ...]  # why it is not feasible
    warnings: tuple[str, ...] = ()
    cases: dict[str, CaseResult] = field(default_factory=dict)
    utilisation: dict[str, float] = field(default_factory=dict)  # by the name of the limit
    # The same for each member, where a limit has one.
    member_utilisation: dict[str, PerMember] = field(default_factory=dict)
    sections: tuple[str, ...] = ()  # each member's name in the stock; empty without stock
    frequencies: tuple[float, ...] = ()  # the lowest, in Hz
    mechanism: tuple[int, ...] = ()
    _checks: tuple[MemberCheck, ...] = ()  # against the design code
    _places: dict[str, str] = field(default_factory=dict)  # where each limit's utilisation is greatest
    _moments: Float[np.ndarray, "case member"] | None = None  # their sizes, if members can be bent
    _joints: tuple[JointCheck, ...] = ()
    _lateral: LateralBuckling | None = None
    _costing: Costing | None = None
    _loading: Loading | None = None

    def __repr__(self) -> str:
        return f"Verdict(ok={self.ok}, mass={self.mass:.6g}, faults={list(self.faults)})"

    @property
    def ok(self) -> bool:
        """Tells whether the design meets every limit."""
        return not self.faults

    @property
    def cost(self) -> float | None:
        """Returns the cost at the problem's prices, or None if it has none."""
        return self._costing.total if self._costing and self._costing.prices.are_set else None

    @property
    def buckling_factor(self) -> float:
        """Returns the multiple of the loads at which the whole truss buckles or snaps through, in its worst case."""
        return min((case.buckling_factor for case in self.cases.values()), default=0.0)

    @property
    def _forces(self) -> Float[np.ndarray, "case member"]:
        """Returns the axial forces of all cases, with tension positive."""
        return np.array([case.forces for case in self.cases.values()])

    @cached_property
    def _by_combination(self) -> dict[str, dict[int, CaseResult]]:
        """Returns the results of each combination by their numbers: just one, or each placing of its moving loads."""
        return by_combination(self._loading, self.cases.values()) if self._loading else {}

    @cached_property
    def _envelopes(self) -> dict[str, Envelope]:
        """Returns the envelope of the forces in each combination that has a moving load."""
        moving = (entry for entry in self._by_combination.items() if entry[0] not in self.cases)
        return {name: envelope(results, "forces") for name, results in moving}

    @cached_property
    def _governing(self) -> list[tuple[str, float]]:
        """Returns each member's one utilisation, after the limit that gives it. A mechanism has none.

        It is the greatest of those that the loads or the slenderness give. Being near the least area or the longest
        length says nothing of those, so such a limit counts only if it is broken.
        """
        if not self.cases:
            return []
        members = len(next(iter(self.cases.values())).forces)
        counted = {}
        for name, values in self.member_utilisation.items():
            counted[name] = values if name in WORKING_LIMITS else np.where(values > 1 + TOLERANCE, values, -1)
        names = [*counted, ""]
        table = np.array([*counted.values(), np.zeros(members)])
        return [(names[row], float(table[row, member])) for member, row in enumerate(table.argmax(0))]

    def to_dict(self) -> dict[str, Any]:
        """Returns what `jaxanneal check --json` prints. Anything infinite, or not worked out, is None."""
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
            **self._cost_entries(),
            "faults": list(self.faults),
            "warnings": list(self.warnings),
            "utilisation": {name: _finite(value) for name, value in self.utilisation.items()},
            "buckling_factor": _finite(self.buckling_factor) if cases else None,
            "frequencies": list(self.frequencies),
            "mechanism": list(self.mechanism),
            "cases": cases,
            **({"envelopes": self._envelope_entries()} if self._envelopes else {}),
            **({"members": list(map(self._member_entry, self._checks, self._governing))} if self._checks else {}),
            **({"joints": list(map(self._joint_entry, self._joints))} if "joint" in self.utilisation else {}),
        }

    def _envelope_entries(self) -> dict[str, Any]:
        """Returns each member's greatest and least force under moving loads, with the cases that give them."""
        names = list(self.cases)
        return {
            name: {
                "greatest": forces.most.tolist(),
                "greatest_in": [names[case] for case in forces.most_in],
                "least": forces.least.tolist(),
                "least_in": [names[case] for case in forces.least_in],
            }
            for name, forces in self._envelopes.items()
        }

    def _cost_entries(self) -> dict[str, Any]:
        """Returns the cost with its parts, and the embodied carbon, as far as the problem has prices for them."""
        entries: dict[str, Any] = {}
        if self._costing and self.cost is not None:
            entries |= {"cost": self.cost, "cost_parts": self._costing.parts._asdict()}
        if self._costing and self._costing.carbon:
            entries["carbon"] = self._costing.carbon
        return entries

    def _joint_entry(self, joint: JointCheck) -> dict[str, Any]:
        """Returns one welded joint's check, for `to_dict`. What could not be worked out is None."""
        use = joint.use
        mode = use and use.governing
        return {
            "node": joint.meeting.node,
            "type": joint.kind,
            "braces": list(joint.meeting.braces),
            "angles": [math.degrees(abs(angle)) for angle in joint.meeting.angles],
            "eccentricity": joint.eccentricity if use else None,
            "gaps": list(joint.gaps),
            "case": use and list(self.cases)[use.forces.case],
            "mode": mode and mode.name,
            "clause": mode and mode.clause,
            "utilisation": use and _finite(use.utilisation),
            "faults": list(joint.faults),
        }

    def _member_entry(self, check: MemberCheck, governing: tuple[str, float]) -> dict[str, Any]:
        """Returns one member's check against the code, for `to_dict`."""
        return {
            "case": list(self.cases)[check.case],
            "force": check.force,
            "slenderness": check.slenderness,
            "reduction": check.resistance.reduction,
            "resistance": check.resistance.force,
            "clause": check.clause,
            **({"moment": check.moment} if self._moments is not None else {}),
            "utilisation": _finite(check.utilisation),
            "governing_limit": governing[0],
            "governing_utilisation": _finite(governing[1]),
        }


def _finite(value: float) -> float | None:
    """Returns None for a number that JSON cannot hold."""
    return value if np.isfinite(value) else None


def check_truss(problem: Problem, truss: Truss, reach: float = REPORTED_REACH, on_case: OnCase = unwatched) -> Verdict:
    """Analyses a truss in float64, and judges it against every limit.

    The load path is followed to `reach` times the factor required. A reach of 1 is quicker and finds the same faults,
    but gives no warnings and may overstate an ample buckling factor.
    """
    with one_thread():
        verdict = _check_truss(problem, truss, reach, on_case)
    overlaps = sum(gap < 0 for joint in verdict._joints for gap in joint.gaps)
    verdict = replace(
        verdict, warnings=(*truss.reading_warnings, *verdict.warnings), _costing=costing(problem, truss, overlaps)
    )
    return replace(verdict, objective=verdict.cost) if problem.objective.kind == "cost" and verdict.cost else verdict


def _check_truss(problem: Problem, truss: Truss, reach: float, on_case: OnCase) -> Verdict:
    """Does the work of `check_truss`, and stops early for a truss that cannot be analysed."""
    structure = Structure(problem, truss)
    sized = _sized_truss(problem, truss)
    mass = float(structure.masses.sum())
    if (collapsed := np.flatnonzero(truss.lengths <= NO_LENGTH * problem.size)).size:
        return Verdict(mass, mass, tuple(f"member {sized.label(member)} has no length" for member in collapsed))
    faults = list(_listing_faults(sized, mass))
    for limit in LIMITS:
        faults += itertools.islice(limit.faults(sized), MOST_FAULTS)
    if obstacles := [fault for limit in LIMITS for fault in limit.obstacles_to_analysis(sized)]:
        return Verdict(mass, mass, (*obstacles, *faults), sections=sized.section_names)
    if mechanism := find_mechanism(structure):
        return Verdict(mass, mass, (mechanism[0], *faults), sections=sized.section_names, mechanism=mechanism[1])
    try:
        solved = rods.solve(structure, on_case)
        analysis = Analysis(sized, structure, solved.cases, on_case=on_case)
        for limit in LIMITS:
            analysis = limit.examine(analysis, reach)
    except rods.MechanismError as error:
        return Verdict(mass, mass, (error.fault, *faults), sections=sized.section_names, mechanism=error.nodes)
    except (np.linalg.LinAlgError, RuntimeError):
        faults.insert(0, "the stiffness is singular to rounding: some members are far too thin beside the others")
        return Verdict(mass, mass, tuple(faults), sections=sized.section_names)

    for limit in LIMITS:
        faults += itertools.islice(limit.analysed_faults(analysis), MOST_FAULTS)
    utilisations = [utilisation for limit in LIMITS for utilisation in limit.utilisations(analysis)]
    for utilisation in (utilisation for utilisation in utilisations if not _passes(utilisation.value)):
        faults += utilisation.faults[:MOST_FAULTS] or [
            f"{utilisation.name} is at {per_cent(utilisation.value)} of its limit{utilisation.where}"
        ]
    objective = mass
    if problem.objective.function:
        objective = user_functions.highest(problem.objective.function, structure, analysis.cases)
    if not 0 < objective < np.inf:
        faults.append(f"the objective is {objective}, but must be a positive number")
    return Verdict(
        mass=mass,
        objective=objective,
        faults=tuple(faults),
        warnings=(*solved.warnings, *_warnings(analysis)) if reach > 1 else (),
        cases=dict(zip(problem.case_names, analysis.cases)),
        utilisation={entry.name: entry.value for entry in utilisations},
        member_utilisation={entry.name: entry.by_member for entry in utilisations if entry.by_member is not None},
        sections=sized.section_names,
        frequencies=analysis.frequencies,
        _checks=analysis.checks,
        _places={entry.name: entry.where.lstrip(": ") for entry in utilisations},
        _moments=analysis.moments,
        _joints=analysis.joints,
        _lateral=analysis.lateral,
        _loading=problem.loading,
    )


def _warnings(analysis: Analysis) -> Iterator[str]:
    """Yields the warnings about a stable truss."""
    yield from near_mechanisms(analysis.structure)
    for limit in LIMITS:
        yield from limit.warnings(analysis)


def stiffness_shares_by_limit(
    problem: Problem, truss: Truss, verdict: Verdict, over: float = 1 + TOLERANCE
) -> dict[str, PerMember]:
    """Returns each member's share of the governing stiffness, for each limit on the whole truss that is broken, or
    else is used by more than `over`.
    """
    cases = list(verdict.cases.values())
    analysis = Analysis(_sized_truss(problem, truss), Structure(problem, truss), cases, verdict.frequencies)
    broken = (limit for limit in LIMITS if verdict.utilisation.get(limit.name, 0) > over)
    with one_thread():
        return {limit.name: shares for limit in broken if (shares := limit.stiffness_shares(analysis)) is not None}


def geometric_excess(problem: Problem, truss: Truss) -> float:
    """Returns how badly a truss breaks the limits on where things are: 1 for each fault, and each member's excess."""
    if (truss.lengths <= NO_LENGTH * problem.size).any():
        return np.inf
    sized = _sized_truss(problem, truss)
    unloaded = Analysis(sized, Structure(problem, truss), [])
    excess = 0.0
    for limit in (limit for limit in LIMITS if limit.is_geometric):
        excess += len(list(itertools.islice(limit.faults(sized), MOST_FAULTS)))
        for by_member in (entry.by_member for entry in limit.utilisations(unloaded) if entry.by_member is not None):
            excess += float(by_member[by_member > 1 + TOLERANCE].sum())
    return excess


class FrozenForces:
    """Judges the members of one layout in other sections, as if the forces stayed as its verdict has them."""

    def __init__(self, problem: Problem, truss: Truss, verdict: Verdict) -> None:
        moments = span_moments(problem, truss) if problem.has_bending else None
        cases = list(verdict.cases.values())
        self.analysis = Analysis(_sized_truss(problem, truss), Structure(problem, truss), cases, moments=moments)
        self._limits = [limit for limit in LIMITS if limit.area_power and limit.name in verdict.member_utilisation]

    def utilisations(self, resized: Truss) -> PerMember:
        """Returns each member's greatest utilisation of the limits that a stouter section would cure."""
        problem = self.analysis.problem
        checks = check_members(problem, resized, self.analysis.forces, self.analysis.moments)
        analysis = self.analysis._replace(sized=_sized_truss(problem, resized), checks=checks)
        entries = (entry for limit in self._limits for entry in limit.utilisations(analysis))
        return np.max([np.zeros(len(resized.members)), *(e.by_member for e in entries if e.by_member is not None)], 0)


def _passes(utilisation: float) -> bool:
    """Tells whether a utilisation is within its limit."""
    return utilisation <= 1 + TOLERANCE  # false for NaN


def _sized_truss(problem: Problem, truss: Truss) -> SizedTruss:
    """Looks up what the limits need to know of each member's section."""
    available = problem.sections
    if not available.stock:
        inertias = available.inertia_factor * truss.areas**2
        return SizedTruss(problem, truss, (), inertias, radii=available.radius_factor * np.sqrt(truss.areas))
    sections = member_sections(problem, truss)
    return SizedTruss(
        problem,
        truss,
        section_names=tuple(section.name for section in sections),
        inertias=np.array([section.inertia for section in sections]),
        radii=np.array([section.outer_radius for section in sections]),
    )


def _listing_faults(sized: SizedTruss, mass: float) -> Iterator[str]:
    """Yields what is wrong with the design file itself: a member twice, or a mass that its members do not have."""
    truss = sized.truss
    for member, pair in enumerate(truss.pairs):
        if truss.member_of[pair] != member:
            yield f"member {sized.label(member)} is listed twice"
    if truss.stated_mass is None or abs(truss.stated_mass / mass - 1) <= TOLERANCE:
        return
    # Earlier releases weighed a catalogue's sections by their areas, whatever weight it listed.
    listed = [1.0 if section.product else section.mass_factor for section in member_sections(sized.problem, truss)]
    by_area = (member_masses(sized.problem, truss) / listed).sum()
    if abs(truss.stated_mass / by_area - 1) > TOLERANCE:
        yield f"the file states a mass of {truss.stated_mass:.8g} kg, but its members come to {mass:.8g} kg"


def with_cases_alone(problem: Problem) -> Problem:
    """Returns the problem with each load case by itself in place of the combinations, and held to no limit."""
    typed = problem.loading.as_typed
    unchecked = np.zeros(len(typed.cases), bool)
    alone = replace(
        typed,
        combinations=typed.cases,
        factors=np.eye(len(typed.cases)),
        for_strength=unchecked,
        for_service=unchecked,
        displacement_limits=(),
    )
    if alone.placing_count > MAX_PLACINGS:  # which takes moving loads that are in no combination
        alone = replace(alone, moving=tuple(itertools.compress(typed.moving, np.abs(typed.moving_factors).sum(0))))
    return replace(problem, loading=alone.placed(problem.node_names))


def linear_cases(problem: Problem, truss: Truss) -> dict[int, CaseResult]:
    """Returns the linear response to each case by its number, but for any whose slack rods leave a mechanism."""
    structure = Structure(problem, truss)
    with one_thread():
        return dict(rods.standing_cases(structure))
