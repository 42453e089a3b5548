"""The member schedule and the reactions, in the user's units: the figures behind every table."""

from typing import NamedTuple

import numpy as np

from jaxanneal.checker.envelopes import Envelope, envelope
from jaxanneal.checker.member_checks import MemberCheck
from jaxanneal.checker.sections import member_masses
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.cutting_list import named_sections
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


class CheckRow(NamedTuple):
    """One member's check against the design code."""

    case: str
    force: float
    slenderness: float
    reduction: float
    resistance: float
    clause: str
    utilisation: float | None  # of the axial resistance alone; None where the code gives it none


class ForceRange(NamedTuple):
    """A member's extreme forces under moving loads, each with the nodes at which those then stand."""

    most: float
    most_at: str
    least: float
    least_at: str


class MemberRow(NamedTuple):
    """One member in the schedule."""

    number: int  # from 1, in the order of the design file
    start: str
    end: str
    section: str
    length: float
    area: float
    mass: float
    forces: list[float]  # by combination, and under moving loads the largest; none for a mechanism
    ranges: list[ForceRange | None]  # the same, for those that have a moving load
    utilisation: float | None
    governing: str  # the limit that has that utilisation
    check: CheckRow | None

    @property
    def force_cells(self) -> list[float | str]:
        """Returns what stands under the `force_headings`."""
        return [cell for force, extremes in zip(self.forces, self.ranges) for cell in extremes or [force]]


class NodeRow(NamedTuple):
    """A vector at one node."""

    name: str
    values: list[float]


def force_headings(problem: Problem, verdict: Verdict, prefix: str = "") -> list[str]:
    """Returns the headings over a member's forces, of which a combination with a moving load has four.

    With a prefix they are for a file, and all differ.
    """
    unit = problem.units.label("force")
    headings = []
    for name in verdict._by_combination:
        if name not in verdict._envelopes:
            headings.append(f"{prefix}{name} ({unit})")
            continue
        for word in "greatest", "least":
            headings += [
                f"{prefix}{name}, {word} ({unit})",
                f"{name}, {word} with the load at" if prefix else "load at",
            ]
    return headings


def _force_range(problem: Problem, forces: Envelope, member: int) -> ForceRange:
    """Returns one member's extremes in the user's unit."""
    most, least = (float(extreme[member]) / problem.units.size("force") for extreme in (forces.most, forces.least))
    most_at, least_at = (
        problem.loading.place_in(cases[member]) if most > least else "any"
        for cases in (forces.most_in, forces.least_in)
    )
    return ForceRange(most, most_at, least, least_at)


def member_rows(problem: Problem, truss: Truss, verdict: Verdict) -> list[MemberRow]:
    """Returns the member schedule."""
    size = problem.units.size
    rows = []
    sections = named_sections(problem, truss)
    masses = member_masses(problem, truss)
    largest = [envelope(results, "forces").largest for results in verdict._by_combination.values()]
    envelopes = list(map(verdict._envelopes.get, verdict._by_combination))
    for member, (a, b) in enumerate(truss.members):
        length = float(truss.lengths[member])
        area = float(truss.areas[member])
        governing, utilisation = verdict._governing[member] if verdict.cases else ("", None)
        rows.append(
            MemberRow(
                member + 1,
                problem.node_label(a),
                problem.node_label(b),
                sections[member].name,
                length / size("length"),
                area / size("area"),
                float(masses[member]) / size("mass"),
                [float(forces[member]) / size("force") for forces in largest],
                [forces and _force_range(problem, forces, member) for forces in envelopes],
                _finite(utilisation) if governing else None,
                governing,
                _check_row(problem, verdict._checks[member]) if verdict._checks else None,
            )
        )
    return rows


def _finite(value: float | None) -> float | None:
    """Returns None for an infinite utilisation."""
    return None if value == np.inf else value


def _check_row(problem: Problem, check: MemberCheck) -> CheckRow:
    """Returns a member's check in the user's units."""
    unit = problem.units.size("force")
    resistance, _, _, reduction, _ = check.resistance
    figures = check.force / unit, check.slenderness, reduction, resistance / unit
    return CheckRow(problem.case_names[check.case], *figures, check.clause, _finite(check.axial.utilisation))


def reaction_rows(problem: Problem, verdict: Verdict, combination: str) -> list[NodeRow]:
    """Returns the reaction of each support. A moving load stands wherever it gives a component an extreme."""
    results = verdict._by_combination[combination]
    extremes = envelope(results, "reactions")
    rows = []
    for node in np.flatnonzero(problem.supported):
        for case in extremes.extreme_cases(node):
            place = problem.loading.place_in(case)
            reaction = envelope({case: results[case]}, "reactions").most[node] / problem.units.size("force")
            rows.append(NodeRow(problem.node_label(node) + (f", load at {place}" if place else ""), reaction.tolist()))
    return rows


def displacement_rows(problem: Problem, verdict: Verdict, combination: str) -> list[NodeRow]:
    """Returns the displacement of each node. Under a moving load, each component is the largest for any place."""
    largest = envelope(verdict._by_combination[combination], "displacements").largest / problem.units.size("length")
    return [NodeRow(problem.node_label(node), values) for node, values in enumerate(largest.tolist())]
