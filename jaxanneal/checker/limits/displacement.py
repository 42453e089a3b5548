"""Each component of every displacement."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Use
from jaxanneal.problem.model import Problem

MOST_LINEAR = 1 / 20  # of the job


class Displacement(Limit):
    name = "displacement"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if (most := problem.limits.displacement) and problem.loading.for_service.any():
            when = ", in the combinations for service" if not problem.loading.for_service.all() else ""
            yield f"Displacement up to {problem.units.show(most, 'length')} along each axis{when}"

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        problem = analysis.problem
        if (most := problem.limits.displacement) and problem.loading.for_service.any():
            moves = np.abs(_in_service(analysis))
            case, node, axis = np.unravel_index(moves.argmax(), moves.shape)
            where = f" at node {problem.node_label(node)} along {'xyz'[axis]}, {problem.case_label(case)}"
            yield Use(self.name, float(moves.max() / most), where)

    def leverage(self, analysis: Analysis) -> PerMember:
        """By a virtual load on the largest displacement."""
        moves = _in_service(analysis)
        at, *place = np.unravel_index(np.abs(moves).argmax(), moves.shape)
        structure = analysis.structure.without(analysis.cases[at].slack)
        unit_load = np.zeros_like(moves[at])
        unit_load[*place] = 1
        if not structure.along_free(unit_load).any():  # it is a settlement
            return np.zeros_like(structure.lengths)
        virtual = structure.flexibility(structure.along_free(unit_load))
        return analysis.cases[at].forces * (structure.compatibility @ virtual) / moves[at, *place]

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        problem = analysis.problem
        largest = max(np.abs(case.displacements).max() for case in analysis.cases)
        if largest > MOST_LINEAR * problem.size:
            yield (
                f"A node moves {problem.units.show(largest, 'length')}, too far for a linear analysis to be trusted. "
                "Set limits.displacement."
            )


def _in_service(analysis: Analysis) -> Float[np.ndarray, "case node axis"]:
    """The displacements, with none in a combination that is only for strength."""
    return (
        np.array([case.displacements for case in analysis.cases]) * analysis.problem.loading.for_service[:, None, None]
    )
