"""The angle between two members at a joint."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.angles import sharpest_angles
from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.problem.model import Problem

NO_ANGLE = 1e-6  # degrees, so that two members in one line have a finite utilisation


class JointAngle(Limit):
    """No two members may meet at less than `limits.min_angle`."""

    name = "joint angle"
    is_geometric = True

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.limits.min_angle:
            yield f"Angles of at least {least:g}° at the joints"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if least := analysis.problem.limits.min_angle:
            yield of_members(self.name, analysis.sized, least / np.maximum(sharpest_angles(analysis.truss), NO_ANGLE))
