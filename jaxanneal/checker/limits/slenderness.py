"""A member's length over its radius of gyration. In compression it is the buckling length. Rods are exempt."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.codes.members import without_noise
from jaxanneal.checker.limits.interface import Analysis, Limit, Use, of_members
from jaxanneal.checker.sections import buckling_lengths
from jaxanneal.problem.model import Problem


class Slenderness(Limit):
    name = "slenderness"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        limits = problem.limits
        for sign, most in (("compression", limits.compression_slenderness), ("tension", limits.tension_slenderness)):
            if most < np.inf:
                yield f"Slenderness up to {most:g} in {sign}" + (
                    ", except in rods" if problem.has_rods and sign == "tension" else ""
                )

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        limits = analysis.problem.limits
        truss = analysis.truss
        forces = analysis.forces
        if limits.has_slenderness:
            pushed = without_noise(forces) < 0
            allowed = np.where(pushed, limits.compression_slenderness, limits.tension_slenderness)
            lengths = np.where(pushed, buckling_lengths(analysis.problem, truss), truss.lengths)
            slenderness = lengths / np.sqrt(analysis.layout.inertias / truss.areas)
            rods = analysis.problem.are_rods(truss.pairs)
            yield of_members(self.name, analysis.layout, ~rods * slenderness / allowed)
