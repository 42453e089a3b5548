"""Buckling and snap-through of the whole truss. The linear factor is reported whether or not it is limited."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxanneal.checker import spectra
from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Use
from jaxanneal.checker.snap_through import LoadPath
from jaxanneal.checker.statics import Case, Structure
from jaxanneal.problem.model import TOLERANCE, Problem

# A limit load this near its goal counts as reaching it, since the measure of strain alone makes such a difference.
PATH_TOLERANCE = 4e-3


class GlobalBuckling(Limit):
    name, area_power = "global buckling", 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.buckling == "global":
            yield f"Buckling and snap-through of the whole truss, by a factor of {problem.limits.buckling_factor:g}"

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.buckling == "member":
            yield "Buckling of the truss as a whole: the problem limits single members only."

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        structure = analysis.structure
        cases = [replace(c, buckling_factor=spectra.buckling_factor(structure, c.forces)) for c in analysis.cases]
        if structure.free.any():
            cases = [_with_limit_load(structure, case, loads, reach) for case, loads in zip(cases, structure.loads())]
        return analysis._replace(cases=cases)

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        problem = analysis.problem
        if problem.limits.buckling == "global":
            factor, failure = _first_failure(analysis)
            yield Use(self.name, problem.limits.buckling_factor / factor, f": {failure}")

    def leverage(self, analysis: Analysis) -> PerMember:
        structure, required = analysis.structure, analysis.problem.limits.buckling_factor
        worst, loads = min(zip(analysis.cases, structure.loads()), key=lambda pair: pair[0].buckling_factor)
        if worst.snapping_node is not None and (limit := LoadPath(structure, loads).raise_to(required)):
            motion = limit.motion
        else:
            motion = spectra.mode(
                structure, spectra.geometric_stiffness(structure, worst.buckling_factor * worst.forces)
            )
        return structure.work_shares(motion, motion)

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        asked, (factor, failure) = analysis.problem.limits.buckling, _first_failure(analysis)
        if asked != "global" and factor < 1 - TOLERANCE:
            yield (
                f"This truss would not stand: {failure}. "
                f"The problem's buckling = '{asked}' allows that; 'global' does not."
            )


def _first_failure(analysis: Analysis) -> tuple[float, str]:
    problem = analysis.problem
    name, worst = min(zip(problem.case_names, analysis.cases), key=lambda named: named[1].buckling_factor)
    snaps = worst.snapping_node
    failure = "the whole truss buckles" if snaps is None else f"node {problem.node_label(snaps)} snaps through"
    return worst.buckling_factor, f"{failure} at {worst.buckling_factor:.4g} times case {name!r}"


def _with_limit_load(structure: Structure, case: Case, loads: Float[np.ndarray, "node axis"], reach: float) -> Case:
    limits, linear = structure.problem.limits, case.buckling_factor
    if limits.buckling == "global":
        required, farthest = limits.buckling_factor, limits.buckling_factor * reach
    elif reach > 1 and 1 <= linear < np.inf:
        required = farthest = 1.0  # only to warn of a truss that would not stand
    else:
        return case
    path = LoadPath(structure, loads)
    # The verdict is settled first, so that it does not depend on the reach.
    limit = path.raise_to(min(linear, required) * (1 - PATH_TOLERANCE))
    if not limit and required < linear < np.inf:
        limit = path.raise_to(min(linear, farthest) * (1 - PATH_TOLERANCE))
        limit = limit and limit._replace(factor=max(limit.factor, required))
    return replace(case, buckling_factor=limit.factor, snapping_node=limit.node) if limit else case
