"""Stress, in tension and in compression, with that from any load on a chord."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.checker.stresses import stress_ratios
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
        if not analysis.problem.code:
            ratios = stress_ratios(analysis.problem, analysis.truss, analysis.forces, analysis.moments)
            yield of_members(self.name, analysis.sized, ratios)
