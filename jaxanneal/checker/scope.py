"""What a verdict covers, and what it leaves to the engineer."""

import numpy as np

from jaxanneal.checker.limits import LIMITS
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.checker.verdict import Verdict
from jaxanneal.errors import counted
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


def checked(problem: Problem) -> list[str]:
    """Returns the report's lines on everything that a design of this problem is held to."""
    down = f"{'+' if problem.up.sign < 0 else '-'}{'xyz'[problem.up.axis]}"
    weight = f"with self-weight along {down}" if problem.self_weight else "without self-weight"
    analysis = f"No mechanism, in a linear elastic analysis {weight}"
    analysis += ", and with tension-only members slack where they would be compressed" if problem.has_rods else ""
    return [analysis, *(line for limit in LIMITS for line in limit.checked(problem))]


def unchecked(problem: Problem) -> list[str]:
    """Returns the report's lines on everything that is left to the engineer."""
    lines = []
    if problem.has_rods:
        taut = "any prestress beyond that given" if problem.loading.member_elongations else "any prestress"
        lines.append(f"The sag of rods and cables, which are taken as straight; {taut}; and vibration.")
    profiles = [section.profile for section in problem.sections.stock] or [problem.sections.profile]
    if problem.has_rods or any(profile and profile.kind == "round" and profile.is_solid for profile in profiles):
        lines.append("Threads: a rod or bar is checked on its whole area, and cut threads take about a fifth off that.")
    return lines + [line for limit in LIMITS for line in limit.unchecked(problem)]


def nodes_to_hold(problem: Problem, truss: Truss, verdict: Verdict) -> dict[int, float]:
    """Returns the ends of a plane truss's struts, each with the greatest compression that meets it.

    The struts buckle over their own lengths only if those nodes are held out of the plane.
    """
    if problem.dim == 3 or problem.restraints is not None or not verdict.cases:
        return {}
    forces = without_noise(verdict._forces)[problem.loading.for_strength]
    compression = np.zeros(len(truss.nodes))
    np.maximum.at(compression, truss.members, -forces.min(0, initial=0)[:, None])
    return {node: float(compression[node]) for node in np.flatnonzero(compression).tolist()}


def held_nodes_note(problem: Problem, truss: Truss) -> str:
    """Says how many nodes a plane truss without `restraints` is taken to have held out of its plane, if any."""
    count = len(np.setdiff1d(truss.members, np.flatnonzero(problem.supported)))
    if problem.dim == 3 or problem.restraints is not None or not count:
        return ""
    return (
        f"This takes {counted(count, 'node')} besides the supports to be held out of the plane. "
        "List those that really are under `restraints`, and stability out of the plane is checked."
    )
