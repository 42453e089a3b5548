"""What a picture says in words of the supports and of each case."""

import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.verdict import Verdict
from jaxanneal.errors import counted
from jaxanneal.problem.loading import Loading, measured_lengths
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.units import ENGINEERING_UNITS, figure, per_cent


class DrawnCase(NamedTuple):
    """A load case or a combination, as a picture shows it."""

    name: str
    forces: Float[np.ndarray, "named axis"]
    settlements: Float[np.ndarray, "named axis"]
    factors: Float[np.ndarray, " load_case"]  # on each load case
    routes: Float[np.ndarray, "moving named axis"]  # each moving load at all of its nodes
    analysed: list[int]  # the cases that stand for it: one, or each placing of its moving loads


class Comb(NamedTuple):
    """A line load between two nodes, as a picture shows it."""

    vector: Float[np.ndarray, " axis"]  # for each unit of length, at the end where it is greater
    shares: list[float]  # of that, at the start and at the end

    @classmethod
    def of(cls, at_ends: Float[np.ndarray, "2 axis"]) -> "Comb":
        """Returns the comb of a load with these values at its ends."""
        vector = at_ends[np.linalg.norm(at_ends, axis=1).argmax()]
        return cls(vector, (at_ends @ vector / (vector @ vector or 1)).round(6).tolist())

    def text(self, problem: Problem) -> str:
        """Returns its size, or its two sizes."""
        sizes = (amount(problem, share * float(np.linalg.norm(self.vector)), "line load") for share in self.shares)
        return " to ".join(dict.fromkeys(sizes))


def _routes(loading: Loading, factors: Float[np.ndarray, " load_case"]) -> Float[np.ndarray, "moving named axis"]:
    """Returns each moving load that these factors bring, at all of its nodes."""
    routes = np.zeros((len(loading.moving), *loading.forces.shape[1:]))
    for route, load in zip(routes, loading.moving):
        route[list(load.nodes)] = factors[list(load.cases)].sum() * np.array(load.force)
    return routes[routes.any((1, 2))]


def load_cases(problem: Problem) -> list[DrawnCase]:
    """Returns each load case by itself."""
    loading = problem.loading
    cases = zip(loading.cases, loading.forces, loading.settlements, np.eye(len(loading.cases)))
    return [DrawnCase(*case, _routes(loading, case[-1]), []) for case in cases]


def analysed_cases(problem: Problem) -> list[DrawnCase]:
    """Returns what is analysed: the combinations, if there are any. One with moving loads is there just once."""
    typed = problem.loading.as_typed
    cases = zip(typed.combinations, typed.loads, typed.support_displacements, typed.factors)
    return [DrawnCase(*case, _routes(typed, case[-1]), problem.loading.cases_of[case[0]]) for case in cases]


def one_placing(problem: Problem, case: int) -> DrawnCase:
    """Returns one analysed case, with any moving loads where they then stand."""
    loading = problem.loading
    actions = loading.loads[case], loading.support_displacements[case], loading.factors[case]
    return DrawnCase(loading.combinations[case], *actions, loading.loads[:0], [case])


def leg_loads(problem: Problem, case: DrawnCase) -> dict[int, Comb]:
    """Returns the load on each leg of a chord that has one, for each unit of the leg's own length."""
    loading = problem.loading
    if loading.on_legs is None:
        return {}
    lengths = measured_lengths(np.subtract(*problem.nodes[problem.legs.T]), problem.up.axis)
    loads = np.einsum("c,eclma,lm->lea", case.factors, loading.at_leg_ends, lengths / lengths[:, :1])
    return {leg: Comb.of(at_ends) for leg, at_ends in enumerate(loads) if at_ends.any()}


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
    for route in case.routes:
        size = amount(problem, np.linalg.norm(route, axis=1).max(), "force")
        parts.append(f"{size} at each of {counted(int(route.any(1).sum()), 'node')} in turn")
    if weight := case.factors @ loading.has_self_weight:
        parts.append("self-weight" if weight == 1 else f"{weight:g} × self-weight")
    if rise := case.factors @ loading.temperatures:
        parts.append(f"{rise:+.4g} K in every member")
    label, unit = ENGINEERING_UNITS[problem.units.is_customary]["size"]
    for table, scale, words in (
        (loading.member_temperatures, 1, "K"),
        (loading.member_elongations, unit, f"{label} misfit"),
    ):
        if own := [value for values in table.values() if (value := case.factors @ values / scale)]:
            span = " to ".join(dict.fromkeys(f"{value:+.4g}" for value in (min(own), max(own))))
            parts.append(f"{span} {words} in {counted(len(own), 'member')}")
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
