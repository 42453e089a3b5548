"""How a truss moves as it gives way, and the margin that it needs against that."""

import numpy as np
from jaxtyping import Float

from jaxanneal.checker import eigenproblems
from jaxanneal.checker.factorisation import one_thread
from jaxanneal.checker.statics import CaseResult, Structure
from jaxanneal.problem.model import Problem


def failure_mode(structure: Structure, case: CaseResult) -> Float[np.ndarray, " dof"]:
    """Returns the motion in which the truss buckles or snaps through in one case.

    The structure must be without that case's slack rods.
    """
    if case._snap is not None:
        return case._snap
    return eigenproblems.mode(
        structure, eigenproblems.geometric_stiffness(structure, case.buckling_factor * case.forces)
    )


def failure_shapes(structure: Structure, cases: list[CaseResult]) -> list[Float[np.ndarray, "node axis"] | None]:
    """Returns each case's failure mode, with a largest component of 1 and the way that the loads push; or None if it
    never buckles.
    """

    def shape(case: CaseResult) -> Float[np.ndarray, "node axis"]:
        taut = structure.without(case.slack)
        displacements = taut.at_nodes(failure_mode(taut, case))
        return displacements / np.copysign(np.abs(displacements).max(), np.sum(displacements * case.displacements))

    with one_thread():
        return [shape(case) if case.buckling_factor < np.inf else None for case in cases]


def required_factor(problem: Problem, case: CaseResult) -> float:
    """Returns what a case's buckling factor must be. Under a code, a snap counts against less than linear buckling."""
    return problem.limits.buckling_factor if case.snapping_node is None else problem.snap_through_factor
