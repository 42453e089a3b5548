"""Euler's load of each member, over its buckling length."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Use, of_members
from jaxanneal.checker.sections import buckling_lengths
from jaxanneal.problem.model import Problem


class MemberBuckling(Limit):
    name = "member buckling"
    area_power = 0.5

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.buckling != "none" and not problem.code:
            yield f"Euler buckling of each member, by a factor of {problem.limits.buckling_factor:g}"

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.buckling == "none" and not problem.code:
            yield "Buckling of any kind: the problem turns it off."

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        problem = analysis.problem
        layout = analysis.layout
        if problem.limits.buckling != "none" and not problem.code:
            lengths = buckling_lengths(problem, analysis.truss)
            euler = (
                np.pi**2 * problem.of_material("youngs_modulus", analysis.truss.pairs) * layout.inertias / lengths**2
            )
            pushes = np.maximum(-analysis.forces, 0)
            yield of_members(self.name, layout, pushes * problem.limits.buckling_factor / euler)
