"""The directions in which members leave their joints, and the angles between them."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.truss import Truss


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
