"""How a truss moves as it gives way, and the margin that it needs against that."""

import numpy as np
from jaxtyping import Float

from jaxanneal.checker import eigenproblems
from jaxanneal.checker.factorisation import one_thread
from jaxanneal.checker.snap_through import LoadPath
from jaxanneal.checker.statics import Actions, CaseResult, Structure
from jaxanneal.problem.model import Problem


def failure_mode(structure: Structure, case: CaseResult, actions: Actions) -> Float[np.ndarray, " dof"]:
    """Returns the motion in which the truss buckles or snaps through in one case.

    The structure must be without that case's slack rods.
    """
    wanted = max(structure.problem.snap_through_factor, 1.01 * case.buckling_factor)
    if case.snapping_node is not None and (limit := LoadPath(structure, actions).raise_to(wanted)):
        return limit.motion
    return eigenproblems.mode(
        structure, eigenproblems.geometric_stiffness(structure, case.buckling_factor * case.forces)
    )


def failure_shapes(structure: Structure, cases: list[CaseResult]) -> list[Float[np.ndarray, "node axis"] | None]:
    """Returns each case's failure mode, with a largest component of 1 and the way that the loads push; or None if it
    never buckles.
    """

    def shape(case: CaseResult, actions: Actions) -> Float[np.ndarray, "node axis"]:
        taut = structure.without(case.slack)
        displacements = taut.at_nodes(failure_mode(taut, case, actions))
        return displacements / np.copysign(np.abs(displacements).max(), np.sum(displacements * case.displacements))

    with one_thread():
        return [shape(*pair) if pair[0].buckling_factor < np.inf else None for pair in zip(cases, structure.actions())]


def required_factor(problem: Problem, case: CaseResult) -> float:
    """Returns what a case's buckling factor must be. Under a code, a snap counts against less than linear buckling."""
    return problem.limits.buckling_factor if case.snapping_node is None else problem.snap_through_factor
