"""From a file's supports to what holds each node."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxanneal.problem.planes import PLANE_PROBLEM, is_plane_problem
from jaxanneal.reading.schema import Layout

ALONG_AXIS = 1e-12  # a normal's part that is only the rounding of a cosine


class Supports(NamedTuple):
    """What holds each named node, as the fields of these names in `Problem` have it."""

    held: Bool[np.ndarray, "named axis"]
    normals: Float[np.ndarray, "named axis"]
    springs: Float[np.ndarray, "named axis"]

    def directions(self, node: int) -> Float[np.ndarray, "restraint axis"]:
        """Returns the directions in which a node's support resists."""
        axes = np.eye(self.held.shape[1])[self.held[node] | (self.springs[node] > 0)]
        return np.vstack([axes, self.normals[node]]) if self.normals[node].any() else axes


def build_supports(layout: Layout) -> Supports:
    """Returns the supports as arrays. A normal along an axis becomes that axis held."""
    shape = np.shape(list(layout.nodes.values()))
    index = {name: at for at, name in enumerate(layout.nodes)}
    held = np.zeros(shape, bool)
    normals = np.zeros(shape)
    springs = np.zeros(shape)
    for name, support in layout.supports.items():
        node = index[name]
        held[node] = [axis in support.held for axis in "xyz"[: shape[1]]]
        springs[node] = support.springs or 0
        if support.normal:
            normal = np.where(held[node], 0, support.normal)
            normal /= np.abs(normal).max()
            if (parts := np.abs(normal) > ALONG_AXIS).sum() == 1:
                held[node] |= parts
            else:
                normals[node] = normal / np.linalg.norm(normal)
    return Supports(held, normals, springs * ~held)


def support_mistakes(layout: Layout) -> Iterator[str]:
    """Yields a mistake if the supports leave the structure a rigid motion."""
    points = np.array(list(layout.nodes.values()))
    supports = build_supports(layout)
    dim = points.shape[1]
    places = (points - points.mean(0)) / np.ptp(points, axis=0).max()
    planes = list(itertools.combinations(range(dim), 2))
    # A row for each restraint: its part along each axis, and then its moment in each plane.
    rows = np.array(
        [
            [*held, *(held[b] * at[a] - held[a] * at[b] for a, b in planes)]
            for node, (name, at) in enumerate(zip(layout.nodes, places))
            if name in layout.supports
            for held in supports.directions(node)
        ]
    ).reshape(-1, dim + len(planes))
    if len(rows) and np.linalg.matrix_rank(rows, tol=1e-7) == dim + len(planes):
        return
    if sliding := [letter for letter, parts in zip("xyz"[:dim], rows.T) if not parts.any()]:
        motion = f"slide along {' and '.join(sliding)}"
    else:
        motion = "turn as a whole" if np.linalg.matrix_rank(rows[:, :dim], tol=1e-7) == dim else "slide on its rollers"
    remedy = "add a support or hold more axes (a support's letters name the axes that are HELD)"
    if is_plane_problem(points, np.reshape([load.vector for load in layout.loads if load.vector], (-1, dim))):
        remedy += f". Or, since {PLANE_PROBLEM}"
    yield f"supports: cannot hold the structure, which could {motion}; {remedy}"
