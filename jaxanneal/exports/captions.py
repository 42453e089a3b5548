"""What a picture says in words of the supports and of each case."""

import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.verdict import Verdict
from jaxanneal.errors import counted
from jaxanneal.problem.loading import measured_lengths
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.units import ENGINEERING_UNITS, figure, per_cent


class DrawnCase(NamedTuple):
    """A load case or a combination, as a picture shows it."""

    name: str
    forces: Float[np.ndarray, "named axis"]
    settlements: Float[np.ndarray, "named axis"]
    factors: Float[np.ndarray, " load_case"]  # on each load case


def load_cases(problem: Problem) -> list[DrawnCase]:
    """Returns each load case by itself."""
    loading = problem.loading
    return list(map(DrawnCase, loading.cases, loading.forces, loading.settlements, np.eye(len(loading.cases))))


def analysed_cases(problem: Problem) -> list[DrawnCase]:
    """Returns what is analysed: the combinations, if there are any."""
    loading = problem.loading
    return list(map(DrawnCase, loading.combinations, loading.loads, loading.support_displacements, loading.factors))


def leg_loads(problem: Problem, case: DrawnCase) -> Float[np.ndarray, "leg axis"]:
    """Returns the load that lies on each leg of a chord, for each unit of the leg's own length."""
    if problem.loading.on_legs is None:
        return np.zeros((len(problem.legs), problem.dim))
    lengths = measured_lengths(np.subtract(*problem.nodes[problem.legs.T]), problem.up.axis)
    return np.einsum("c,clma,lm->la", case.factors, problem.loading.on_legs, lengths / lengths[:, :1])


def amount(problem: Problem, value: float, kind: str) -> str:
    """Returns a value to three digits, with its unit.

    Forces are in the user's unit, unless that is the newton and they run to thousands.
    """
    label, size = ENGINEERING_UNITS[problem.units.is_customary][kind]
    if kind == "force" and (problem.units.force != "N" or abs(value) < size):
        label = problem.units.force
        size = problem.units.size("force")
    return f"{figure(float(f'{value / size:.3g}'))} {label}"


def support_text(problem: Problem, node: int) -> str:
    """Says along which directions a node is held."""
    held = problem.held[node]
    normal = problem.normals[node]
    springs = problem.springs[node]
    parts = [axis for axis, rigid in zip("xyz", held) if rigid]
    parts += [f"({', '.join(f'{round(part, 3) + 0.0:g}' for part in normal)})"] if normal.any() else []
    parts += [f"{axis} by {amount(problem, k, 'stiffness')}" for axis, k in zip("xyz", springs) if k]
    return ", ".join(parts)


def case_text(problem: Problem, case: DrawnCase) -> str:
    """Says what a case's forces add up to, and whatever else acts that no arrow shows."""
    loading = problem.loading
    forces = np.tensordot(case.factors, problem.lumped_forces, 1)
    sums = forces.sum(0)
    noticed = np.abs(sums) > 1e-9 * np.abs(forces).sum()
    totals = [f"{amount(problem, total, 'force')} along {axis}" for axis, total, on in zip("xyz", sums, noticed) if on]
    parts = [f"forces total {' and '.join(totals)}"] if totals else []
    if weight := case.factors @ loading.has_self_weight:
        parts.append("self-weight" if weight == 1 else f"{weight:g} × self-weight")
    if rise := case.factors @ loading.temperatures:
        parts.append(f"{rise:+.4g} K in every member")
    if further := [rise for rises in loading.member_temperatures.values() if (rise := case.factors @ rises)]:
        span = " to ".join(dict.fromkeys(f"{rise:+.4g}" for rise in (min(further), max(further))))
        parts.append(f"{span} K in {counted(len(further), 'member')}")
    return re.sub(r"-(?=\d)", "−", "; ".join(parts))


def combination_text(problem: Problem, factors: Float[np.ndarray, " load_case"]) -> str:
    """Returns a combination as a sum, such as "1.35 × dead + 1.5 × snow"."""
    terms = (f"{factor:g} × {case}" for factor, case in zip(factors, problem.loading.cases) if factor)
    return " + ".join(terms).replace("+ -", "− ")


def size_text(problem: Problem, verdict: Verdict) -> str:
    """Returns a design's mass, after its cost if it has one."""
    mass = problem.units.show(verdict.mass, "mass")
    return f"cost {problem.prices.show(verdict.cost)}, {mass}" if problem.prices and verdict.cost is not None else mass


def fabrication_text(problem: Problem, truss: Truss, verdict: Verdict) -> str:
    """Sums up the joints and the stability out of the plane, as far as they were checked."""
    parts = []
    if "joint" in verdict.utilisation:
        overlaps = sum(gap < 0 for joint in verdict._joints for gap in joint.gaps)
        kinds = f"with {counted(overlaps, 'overlap')}" if overlaps else "none with an overlap"
        use = per_cent(verdict.utilisation["joint"])
        parts.append(f"{counted(len(verdict._joints), 'welded joint')}, {kinds}, are used up to {use}.")
    if "lateral stability" in verdict.utilisation:
        added = f", with {counted(len(truss.restraints), 'fly brace')} added" if truss.restraints else ""
        parts.append(
            f"Stability out of the plane is used to {per_cent(verdict.utilisation['lateral stability'])}{added}."
        )
    return " ".join(parts)
