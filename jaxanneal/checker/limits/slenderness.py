"""A member's length over its radius of gyration."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Use, of_members
from jaxanneal.problem.model import Problem

NO_FORCE = 1e-9  # beside the largest in the case. Such a member counts as in tension


class Slenderness(Limit):
    name, area_power = "slenderness", 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        limits = problem.limits
        for sign, most in (("compression", limits.compression_slenderness), ("tension", limits.tension_slenderness)):
            if most < np.inf:
                yield f"Slenderness up to {most:g} in {sign}"

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        limits, truss, forces = analysis.problem.limits, analysis.truss, analysis.forces
        if limits.has_slenderness:
            pushed = forces < -NO_FORCE * np.abs(forces).max(1, keepdims=True)
            allowed = np.where(pushed, limits.compression_slenderness, limits.tension_slenderness)
            slenderness = truss.lengths / np.sqrt(analysis.layout.inertias / truss.areas)
            yield of_members(self.name, analysis.layout, slenderness / allowed)
