"""Obstacles as convex solids, and how deep a member lies in each."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import TINY, PerMember, dot, host_array
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.geometry import cross, segment_distance
from jaxanneal.mechanics.model import Model
from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Box, Sphere
from jaxanneal.problem.outline import convex_pieces
from jaxanneal.problem.scales import Scales

ALONG_AXIS = 1e-5  # a member this nearly along an edge of a box gives no separating axis with it


class Solids(NamedTuple):
    """All obstacles, in three convex kinds.

    A capsule is a segment with a radius: it serves for a sphere, and for the clearance round an edge.
    """

    box_centres: Float[Array, "box axis 1"]
    box_halves: Float[Array, "box axis 1"]  # half of each side
    polygon_corners: Float[Array, "polygon corner 2 1"]
    polygon_normals: Float[Array, "polygon corner 2 1"]  # of the side that starts at each corner, pointing out
    capsule_ends: Float[Array, "capsule 2 axis 1"]
    capsule_radii: Float[Array, " capsule"]


def solids_of(problem: Problem, scales: Scales) -> Solids:
    """Breaks a problem's obstacles and their clearances into convex solids, in the search's units."""
    dim = problem.dim
    boxes: list[tuple[np.ndarray, np.ndarray]] = []
    polygons: list[np.ndarray] = []
    capsules: list[tuple[np.ndarray, np.ndarray, float]] = []
    for obstacle in problem.keep_out_zones:
        clearance = obstacle.clearance
        edges = []
        if isinstance(obstacle, Sphere):
            capsules.append((obstacle.center, obstacle.center, obstacle.radius + clearance))
        elif isinstance(obstacle, Box):
            centre = (obstacle.low + obstacle.high) / 2
            half = (obstacle.high - obstacle.low) / 2
            # A box with clearance is the box stretched along each axis in turn, with a capsule on every edge.
            boxes += [(centre, half + clearance * axis) for axis in np.eye(dim)[: dim if clearance else 1]]
            corners = [np.array(corner) for corner in itertools.product(*zip(obstacle.low, obstacle.high))]
            edges = [(a, b) for a, b in itertools.combinations(corners, 2) if (a != b).sum() == 1]
        else:
            import shapely

            polygons += convex_pieces(shapely.Polygon(obstacle.corners))
            edges = list(zip(obstacle.corners, np.roll(obstacle.corners, 1, 0)))
        capsules += [(a, b, clearance) for a, b in edges if clearance]

    def scaled(points: list, *shape: int) -> np.ndarray:
        return (np.reshape(points, (-1, *shape))[..., None] - scales.origin[: shape[-1]]) / scales.length

    def padded(rows: np.ndarray) -> np.ndarray:
        return np.resize(rows, (most_corners, 2))

    most_corners = max(map(len, polygons), default=3)
    sides = [(np.roll(corners, -1, 0) - corners)[:, ::-1] * [1, -1] for corners in polygons]
    normals = [padded(side / np.linalg.norm(side, axis=1, keepdims=True)) for side in sides]
    arrays = (
        scaled([centre for centre, _ in boxes], dim),
        np.reshape([half for _, half in boxes], (-1, dim, 1)) / scales.length,
        scaled([padded(corners) for corners in polygons], most_corners, 2),
        np.reshape(normals, (-1, most_corners, 2, 1)),
        scaled([capsule[:2] for capsule in capsules], 2, dim),
        np.array([capsule[2] for capsule in capsules], float) / scales.length,
    )
    return Solids(*map(host_array, arrays))


def depths(model: Model, shapes: Solids, elements: Elements) -> list[tuple[Callable[[Array], PerMember], int]]:
    """Returns for each kind of solid a function of a solid's index, and the number of such solids.

    The function says how far each member must shift to clear that solid. For a convex one, that is the least overlap
    over the separating axes.
    """
    dim = model.spec.dim
    directions = elements.directions
    spans = directions * elements.lengths[:, None]

    def box(index: Array) -> PerMember:
        half = at(shapes.box_halves, index)
        offset = elements.starts + spans / 2 - at(shapes.box_centres, index)
        overlaps = half + jnp.abs(spans) / 2 - jnp.abs(offset)
        depth = overlaps[:, 0]
        for a in range(1, dim):
            depth = jnp.minimum(depth, overlaps[:, a])
            for b in range(a):
                reach = half[a] * jnp.abs(directions[:, b]) + half[b] * jnp.abs(directions[:, a])
                norm = jnp.sqrt(directions[:, a] ** 2 + directions[:, b] ** 2 + TINY) if dim == 3 else 1.0
                overlap = (reach - jnp.abs(cross(directions, offset, a, b))) / norm
                depth = jnp.where(norm > ALONG_AXIS, jnp.minimum(depth, overlap), depth)
        return depth

    def polygon(index: Array) -> PerMember:
        def overlaps(corner: Array) -> Float[Array, "3 member lane"]:
            offset = at(shapes.polygon_corners, index, corner) - elements.starts
            normal = at(shapes.polygon_normals, index, corner)[None]
            side = cross(directions, offset)
            return jnp.stack([dot(offset, normal) + jnp.maximum(-dot(spans, normal), 0), side, -side])

        start = jnp.full((3, *elements.lengths.shape), jnp.inf, spans.dtype)
        face, right, left = model.backend.reduce_terms(overlaps, shapes.polygon_corners.shape[1], start, jnp.minimum)
        return jnp.minimum(face, -jnp.maximum(right, left))

    def capsule(index: Array) -> PerMember:
        first, second = at(shapes.capsule_ends, index)[:, None]
        return at(shapes.capsule_radii, index) - segment_distance(elements.starts, spans, first, second - first)

    kinds = [
        (box, len(shapes.box_centres)),
        (polygon, len(shapes.polygon_corners)),
        (capsule, len(shapes.capsule_radii)),
    ]
    return [(depth, count) for depth, count in kinds if count]
