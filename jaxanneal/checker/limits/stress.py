"""Axial stress, in tension and in compression."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.problem.model import Problem


class Stress(Limit):
    """Without a code, each member's stress must be within its allowable one."""

    name = "stress"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.code:
            return
        tension = problem.units.engineering(problem.material.allowable_tension, "stress")
        compression = problem.units.engineering(problem.material.allowable_compression, "stress")
        yield f"Stress up to {tension} in tension and {compression} in compression, unless a member has its own limit"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        problem = analysis.problem
        truss = analysis.truss
        forces = analysis.forces
        if problem.code:
            return
        tension = problem.of_material("allowable_tension", truss.pairs)
        compression = problem.of_material("allowable_compression", truss.pairs)
        yield of_members(self.name, analysis.sized, np.maximum(forces / tension, -forces / compression) / truss.areas)
