"""The limit on each component of every displacement."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Analysis, Limit, PerMember, Utilisation
from jaxanneal.problem.displacements import allowed_displacements
from jaxanneal.problem.model import Problem

MOST_LINEAR = 1 / 20  # of the problem's size


class Displacement(Limit):
    """No node may move further than its limit along any axis, in the cases for service."""

    name = "displacement"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        loading = problem.loading.as_typed
        if not (problem.limits.displacement and loading.for_service.any()):
            return
        if not loading.displacement_limits:
            when = ", in the combinations for service" if not loading.for_service.all() else ""
            most = problem.units.engineering(problem.limits.displacement, "size")
            yield f"Displacement up to {most} along each axis{when}"
        cases: dict[str, list[str]] = {}
        for name, limit, serves in zip(loading.combinations, loading.displacement_limits, loading.for_service):
            if limit and serves:
                cases.setdefault(limit.text, []).append(repr(name))
        for text, names in cases.items():
            when = f", in {', '.join(names)}" if len(names) < len(loading.combinations) else ""
            yield f"Displacement up to {text}{when}"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        problem = analysis.problem
        if problem.limits.displacement and problem.loading.for_service.any():
            used = _used(analysis)
            case, node, axis = np.unravel_index(used.argmax(), used.shape)
            where = f" at node {problem.node_label(node)} along {'xyz'[axis]}, {problem.case_label(case)}"
            yield Utilisation(self.name, float(used.max()), where)

    def stiffness_shares(self, analysis: Analysis) -> PerMember:
        """Finds the shares by the unit-load method, with the load at the displacement that governs."""
        displacements = np.array([case.displacements for case in analysis.cases])
        at, *place = np.unravel_index(_used(analysis).argmax(), displacements.shape)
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


def _used(analysis: Analysis) -> Float[np.ndarray, "case node axis"]:
    """Returns each displacement over its limit, and zero where it has none."""
    displacements = np.abs([case.displacements for case in analysis.cases])
    return displacements / allowed_displacements(analysis.problem, analysis.truss)
