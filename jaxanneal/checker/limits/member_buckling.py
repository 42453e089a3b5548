"""Euler's load of each member, over its buckling length."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.checker.sections import buckling_lengths
from jaxanneal.problem.model import Problem


class MemberBuckling(Limit):
    """Without a code, each strut's factored force must be under π² E I / (K L)²."""

    name = "member buckling"
    area_power = 0.5

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.buckling != "none" and not problem.code:
            yield f"Euler buckling of each member, by a factor of {problem.limits.buckling_factor:g}"

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.limits.buckling == "none" and not problem.code:
            yield "Buckling of any kind: the problem turns it off."

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        problem = analysis.problem
        sized = analysis.sized
        if problem.limits.buckling != "none" and not problem.code:
            lengths = buckling_lengths(problem, analysis.truss)
            euler = (
                np.pi**2
                * problem.of_material("youngs_modulus", analysis.truss.given_pairs)
                * sized.inertias
                / lengths**2
            )
            compression = np.maximum(-analysis.forces, 0)
            yield of_members(self.name, sized, compression * problem.limits.buckling_factor / euler)
