"""The angle between two members at a joint."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

NO_ANGLE = 1e-6  # degrees, so that two members in one line have a finite utilisation


class JointAngle(Limit):
    """No two members may meet at less than `limits.min_angle`."""

    name = "joint angle"

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.limits.min_angle:
            yield f"Angles of at least {least:g}° at the joints"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if least := analysis.problem.limits.min_angle:
            yield of_members(self.name, analysis.sized, least / np.maximum(sharpest_angles(analysis.truss), NO_ANGLE))


def rays_at_joints(truss: Truss) -> Iterator[tuple[int, Int[np.ndarray, " met"], Float[np.ndarray, "met axis"]]]:
    """Yields each node in use, its members, and the directions in which they leave it."""
    for node, members in enumerate(truss.members_at_nodes):
        if members.size:
            far_ends = truss.members[members].sum(1) - node
            rays = truss.nodes[far_ends] - truss.nodes[node]
            yield node, members, rays / np.linalg.norm(rays, axis=1, keepdims=True)


def sharpest_angles(truss: Truss) -> Float[np.ndarray, " member"]:
    """Returns the least angle, in degrees, between each member and another at either of its joints."""
    sharpest = np.full(len(truss.members), 180.0)
    for _, members, rays in rays_at_joints(truss):
        cosines = rays @ rays.T
        np.fill_diagonal(cosines, -1)
        sharpest[members] = np.minimum(sharpest[members], np.degrees(np.arccos(np.clip(cosines.max(1), -1, 1))))
    return sharpest
