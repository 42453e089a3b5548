"""Buckling and snap-through of the whole truss. The linear factor is reported whether or not it is limited."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.checker import eigenproblems
from jaxanneal.checker.failure_modes import failure_mode, required_factor
from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Utilisation
from jaxanneal.checker.snap_through import LoadPath
from jaxanneal.checker.statics import Actions, CaseResult, Structure
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.standards.code import FIRST_ORDER_FACTOR

# A limit load this near its goal counts as reaching it, since the measure of strain alone makes such a difference.
PATH_TOLERANCE = 4e-3


class GlobalBuckling(Limit):
    """The whole truss must bear a multiple of each case for strength without buckling or snapping through."""

    name = "global buckling"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        factor = problem.limits.buckling_factor
        if problem.limits.buckling == "global" and factor == problem.snap_through_factor:
            yield f"Buckling and snap-through of the whole truss, by a factor of {factor:g}"
        elif problem.limits.buckling == "global":
            snap_through = problem.snap_through_factor
            yield f"Buckling of the whole truss by a factor of {factor:g}, and snap-through by {snap_through:g}"

    def unchecked(self, problem: Problem) -> Iterator[str]:
        limits = problem.limits
        if limits.buckling == "member" or problem.code and limits.buckling == "none":
            yield "Buckling of the truss as a whole: the problem limits single members only."
        if problem.code and (limits.buckling != "global" or limits.buckling_factor < FIRST_ORDER_FACTOR):
            yield "Second-order effects: first-order forces serve only with a buckling factor of 10 or more."

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        cases = list(analysis.cases)
        actions = analysis.structure.actions()
        for_strength = np.flatnonzero(analysis.problem.loading.for_strength)
        for done, at in enumerate(for_strength, 1):
            structure = analysis.structure.without(cases[at].slack)
            case = replace(cases[at], buckling_factor=eigenproblems.buckling_factor(structure, cases[at].forces))
            cases[at] = _with_limit_load(structure, case, actions[at], reach) if structure.free.any() else case
            analysis.on_case("stability", done, len(for_strength))
        return analysis._replace(cases=cases)

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        problem = analysis.problem
        if problem.limits.buckling == "global":
            utilisations = [required_factor(problem, case) / case.buckling_factor for case in analysis.cases]
            yield Utilisation(self.name, max(utilisations), f": {_failure(analysis, int(np.argmax(utilisations)))}")

    def stiffness_shares(self, analysis: Analysis) -> PerMember:
        """Returns each member's share of the strain energy in the failure mode of the worst case."""
        worst = min(analysis.cases, key=lambda case: case.buckling_factor)
        structure = analysis.structure.without(worst.slack)
        motion = failure_mode(structure, worst)
        return structure.work_shares(motion)

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        kind = analysis.problem.limits.buckling
        factors = [case.buckling_factor for case in analysis.cases]
        if kind != "global" and min(factors) < 1 - TOLERANCE:
            yield (
                f"This truss would not stand: {_failure(analysis, int(np.argmin(factors)))}. "
                f"The problem's buckling = '{kind}' allows that; 'global' does not."
            )


def _failure(analysis: Analysis, case: int) -> str:
    """Says how and at what load the truss fails in one case."""
    problem = analysis.problem
    snaps = analysis.cases[case].snapping_node
    failure = "the whole truss buckles" if snaps is None else f"node {problem.node_label(snaps)} snaps through"
    return f"{failure} at {analysis.cases[case].buckling_factor:.4g} times {problem.case_label(case)}"


def _with_limit_load(structure: Structure, case: CaseResult, actions: Actions, reach: float) -> CaseResult:
    """Follows the load path as far as the verdict needs, and lowers the buckling factor if the truss snaps first."""
    problem = structure.problem
    linear = case.buckling_factor
    if problem.limits.buckling == "global":
        required = problem.snap_through_factor
        farthest = problem.snap_through_factor * (1 if problem.code else reach)
    elif reach > 1 and 1 <= linear < np.inf:
        required = farthest = 1.0  # only to warn of a truss that would not stand
    else:
        return case
    path = LoadPath(structure, actions)
    # The verdict is settled first, so that it does not depend on the reach.
    limit = path.raise_to(min(linear, required) * (1 - PATH_TOLERANCE))
    if not limit and required < linear < np.inf:
        limit = path.raise_to(min(linear, farthest) * (1 - PATH_TOLERANCE))
        limit = limit and limit._replace(factor=max(limit.factor, required))
    return replace(case, buckling_factor=limit.factor, snapping_node=limit.node, _snap=limit.motion) if limit else case
