"""The limit on each component of every displacement."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Utilisation
from jaxanneal.problem.model import Problem

MOST_LINEAR = 1 / 20  # of the problem's size


class Displacement(Limit):
    """No node may move further than `limits.displacement` along any axis, in the cases for service."""

    name = "displacement"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if (most := problem.limits.displacement) and problem.loading.for_service.any():
            when = ", in the combinations for service" if not problem.loading.for_service.all() else ""
            yield f"Displacement up to {problem.units.engineering(most, 'size')} along each axis{when}"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        problem = analysis.problem
        if (most := problem.limits.displacement) and problem.loading.for_service.any():
            displacements = np.abs(_in_service(analysis))
            case, node, axis = np.unravel_index(displacements.argmax(), displacements.shape)
            where = f" at node {problem.node_label(node)} along {'xyz'[axis]}, {problem.case_label(case)}"
            yield Utilisation(self.name, float(displacements.max() / most), where)

    def stiffness_shares(self, analysis: Analysis) -> PerMember:
        """Finds the shares by the unit-load method, with the load at the largest displacement."""
        displacements = _in_service(analysis)
        at, *place = np.unravel_index(np.abs(displacements).argmax(), displacements.shape)
        structure = analysis.structure.without(analysis.cases[at].slack)
        unit_load = np.zeros_like(displacements[at])
        unit_load[*place] = 1
        if not structure.along_free(unit_load).any():  # it is a settlement
            return np.zeros_like(structure.lengths)
        virtual = structure.flexibility(structure.along_free(unit_load))
        return analysis.cases[at].forces * (structure.compatibility @ virtual) / displacements[at, *place]

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        problem = analysis.problem
        largest = max(np.abs(case.displacements).max() for case in analysis.cases)
        if largest > MOST_LINEAR * problem.size:
            yield (
                f"A node moves {problem.units.show(largest, 'length')}, too far for a linear analysis to be trusted. "
                "Set limits.displacement."
            )


def _in_service(analysis: Analysis) -> Float[np.ndarray, "case node axis"]:
    """Returns the displacements, with zeros in a combination that is only for strength."""
    return (
        np.array([case.displacements for case in analysis.cases]) * analysis.problem.loading.for_service[:, None, None]
    )
