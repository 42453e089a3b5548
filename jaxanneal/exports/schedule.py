"""The member schedule and the reactions, in the user's units: the figures behind every table."""

from typing import NamedTuple

import numpy as np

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


class MemberRow(NamedTuple):
    """One member in the schedule."""

    number: int  # from 1, in the order of the design file
    start: str
    end: str
    section: str
    length: float
    area: float
    mass: float
    forces: list[float]  # by load case; none for a mechanism
    utilisation: float | None
    governing: str  # the limit that has that utilisation
    check: CheckRow | None


class NodeRow(NamedTuple):
    """A vector at one node."""

    name: str
    values: list[float]


def member_rows(problem: Problem, truss: Truss, verdict: Verdict) -> list[MemberRow]:
    """Returns the member schedule."""
    size = problem.units.size
    rows = []
    sections = named_sections(problem, truss)
    masses = member_masses(problem, truss)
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
                _row_without_noise([case.forces for case in verdict.cases.values()], member, size("force")),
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


def _row_without_noise(tables: list[np.ndarray], row: int | np.integer, unit: float) -> list[float]:
    """Returns one row of each table, with rounding noise shown as zero."""
    values = [np.where(np.abs(table[row]) > 1e-10 * np.abs(table).max(), table[row], 0) for table in tables]
    return (np.ravel(values) / unit).tolist()


def reaction_rows(problem: Problem, verdict: Verdict, case: str) -> list[NodeRow]:
    """Returns the reaction of each support in one case."""
    reactions = verdict.cases[case].reactions
    unit = problem.units.size("force")
    return [
        NodeRow(problem.node_label(n), _row_without_noise([reactions], n, unit))
        for n in np.flatnonzero(problem.supported)
    ]


def displacement_rows(problem: Problem, verdict: Verdict, case: str) -> list[NodeRow]:
    """Returns the displacement of each node in one case."""
    displacements = verdict.cases[case].displacements
    unit = problem.units.size("length")
    return [
        NodeRow(problem.node_label(node), _row_without_noise([displacements], node, unit))
        for node in range(len(displacements))
    ]
