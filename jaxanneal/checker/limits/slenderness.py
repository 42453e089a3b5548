"""A member's length over its radius of gyration. In compression it is the buckling length. Rods are exempt."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.checker.sections import buckling_lengths
from jaxanneal.problem.model import Problem


class Slenderness(Limit):
    """Each member's slenderness must be within the limit for the sense of its force, in every case for strength."""

    name = "slenderness"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        limits = problem.limits
        for sign, most in (("compression", limits.compression_slenderness), ("tension", limits.tension_slenderness)):
            if most < np.inf:
                yield f"Slenderness up to {most:g} in {sign}" + (
                    ", except in rods" if problem.has_rods and sign == "tension" else ""
                )

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        limits = analysis.problem.limits
        truss = analysis.truss
        forces = analysis.forces
        if limits.has_slenderness:
            is_compressed = without_noise(forces) < 0
            allowed = np.where(is_compressed, limits.compression_slenderness, limits.tension_slenderness)
            lengths = np.where(is_compressed, buckling_lengths(analysis.problem, truss), truss.lengths)
            slenderness = lengths / np.sqrt(analysis.sized.inertias / truss.areas)
            rods = analysis.problem.are_rods(truss.given_pairs)
            yield of_members(self.name, analysis.sized, ~rods * slenderness / allowed)
