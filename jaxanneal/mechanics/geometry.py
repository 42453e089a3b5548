"""Geometric limits. Each function gives a signed excess: positive where the limit is broken."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import TINY, Bars, dot
from jaxanneal.mechanics.lanes import at
from jaxanneal.mechanics.model import Model, PerMember, column

Vectors = Float[Array, "member axis lane"]
# Members that may not touch stay this far apart, in job sizes.
LEAST_GAP = 1e-4


class Margins(NamedTuple):
    """A member that cannot move away may sit exactly on a limit, so its margin is a little negative."""

    size: PerMember
    obstacle: PerMember


def margins(model: Model, bars: Bars) -> Margins:

    def among(nodes: tuple[int, ...]) -> Array:
        run = sum(node == place for place, node in enumerate(nodes))  # usually all of them, thanks to the node order
        return functools.reduce(operator.or_, (bars.ends == node for node in nodes[run:]), bars.ends < run)

    fixed, touching = operator.and_(*among(model.spec.fixed)), operator.or_(*among(model.spec.touching))
    slack = -model.margin / 40
    return Margins(jnp.where(fixed, slack, model.margin), jnp.where(fixed | touching, slack, model.margin / 4))


def length_excess(model: Model, bars: Bars, margin: Margins) -> Float[Array, "2 member lane"]:
    shortest, longest = model.length_bounds
    return jnp.stack([1 - bars.lengths / shortest, bars.lengths / longest - 1]) + 5 * margin.size


def _cross(u: Vectors, v: Vectors, a: int = 0, b: int = 1) -> PerMember:
    return u[:, a] * v[:, b] - u[:, b] * v[:, a]


def segment_distance(p: Any, u: Any, r: Any, v: Any) -> Any:
    """Between the segments from p along u and from r along v; the second may be a point. NumPy arrays serve too."""
    offset = p - r
    uu, uv, vv, uo, vo = dot(u, u) + TINY, dot(u, v), dot(v, v) + TINY, dot(u, offset), dot(v, offset)
    s = ((uv * vo - uo * vv) / (uu * vv - uv * uv).clip(1e-7 * uu * vv + TINY)).clip(0, 1)
    t = ((uv * s + vo) / vv).clip(0, 1)
    s = ((uv * t - uo) / uu).clip(0, 1)
    gap = offset + s[:, None] * u - t[:, None] * v
    return gap.__array_namespace__().sqrt(dot(gap, gap) + TINY)


def obstacle_depths(model: Model, bars: Bars) -> list[tuple[Callable[[Array], PerMember], int]]:
    """For each kind of obstacle, how far each member must shift to clear the i-th one, and how many there are.

    For a convex solid that is the least overlap over the separating axes.
    """
    shapes, dim, directions = model.obstacles, model.spec.dim, bars.directions
    spans = directions * bars.lengths[:, None]

    def box(index: Array) -> PerMember:
        half, offset = at(shapes.box_halves, index), bars.starts + spans / 2 - at(shapes.box_centres, index)
        overlaps = half + jnp.abs(spans) / 2 - jnp.abs(offset)
        depth = overlaps[:, 0]
        for a in range(1, dim):
            depth = jnp.minimum(depth, overlaps[:, a])
            for b in range(a):
                reach = half[a] * jnp.abs(directions[:, b]) + half[b] * jnp.abs(directions[:, a])
                norm = jnp.sqrt(directions[:, a] ** 2 + directions[:, b] ** 2 + TINY) if dim == 3 else 1.0
                overlap = (reach - jnp.abs(_cross(directions, offset, a, b))) / norm
                depth = jnp.where(norm > 1e-5, jnp.minimum(depth, overlap), depth)
        return depth

    def polygon(index: Array) -> PerMember:
        def overlaps(corner: Array) -> Float[Array, "3 member lane"]:
            offset = at(shapes.polygon_corners, index, corner) - bars.starts
            normal, side = at(shapes.polygon_normals, index, corner)[None], _cross(directions, offset)
            return jnp.stack([dot(offset, normal) + jnp.maximum(-dot(spans, normal), 0), side, -side])

        start = jnp.full((3, *bars.lengths.shape), jnp.inf, spans.dtype)
        face, right, left = model.spec.ops.fold(overlaps, shapes.polygon_corners.shape[1], start, jnp.minimum)
        return jnp.minimum(face, -jnp.maximum(right, left))

    def capsule(index: Array) -> PerMember:
        first, second = at(shapes.capsule_ends, index)[:, None]
        return at(shapes.capsule_radii, index) - segment_distance(bars.starts, spans, first, second - first)

    kinds = [
        (box, len(shapes.box_centres)),
        (polygon, len(shapes.polygon_corners)),
        (capsule, len(shapes.capsule_radii)),
    ]
    return [(depth, count) for depth, count in kinds if count]


def pair_excesses(
    model: Model, bars: Bars, radii: PerMember, margin: Margins
) -> tuple[Callable[[Array], PerMember], Callable[[Array], PerMember], int]:
    """Functions for the overlap and for the sharpness of the angle between each member and the one i + 1 places on.

    The third result is the number of such shifts that meets every pair once. Pairs that do not count give -1.
    """
    count = len(bars.lengths)
    halves = bars.lengths / 2
    middles = bars.starts + bars.directions * halves[:, None]
    doubled = [jnp.concatenate([part, part]) for part in (*bars.ends, middles, bars.directions, halves, radii)]

    def partners(shift: Array) -> list[Array]:
        return [lax.dynamic_slice_in_dim(part, shift + 1, count, allow_negative_indices=False) for part in doubled]

    def relation(shift: Array) -> tuple[Array, Array, Array]:
        """Whether a pair counts, and whether it shares a node at like ends or at unlike ones."""
        (a, b), (c, d) = bars.ends, partners(shift)[:2]
        once = (2 * (shift + 1) < count) | (column(count) <= shift)
        return (a >= 0) & (c >= 0) & once, (a == c) | (b == d), (a == d) | (b == c)

    def overlap(shift: Array) -> PerMember:
        counts, like, unlike = relation(shift)
        _, _, middle, direction, half, radius = partners(shift)
        offset, need = middle - middles, model.member_gap + LEAST_GAP
        if model.spec.dim == 2:
            # The widest gap across either member or along the first: signed, and never more than the distance.
            sine, cosine = jnp.abs(_cross(bars.directions, direction)), jnp.abs(dot(bars.directions, direction))
            across = jnp.abs(_cross(bars.directions, offset)) - half * sine
            across = jnp.maximum(across, jnp.abs(_cross(direction, offset)) - halves * sine)
            gap = jnp.maximum(across, jnp.abs(dot(bars.directions, offset)) - halves - half * cosine)
        else:
            u, v = bars.directions * halves[:, None], direction * half[:, None]
            gap = segment_distance(-u, 2 * u, offset - v, 2 * v) - radii - radius
        return jnp.where(counts & ~(like | unlike), need - gap, -1)

    def sharpness(shift: Array) -> PerMember:
        counts, like, unlike = relation(shift)
        cosine = jnp.where(like, 1, -1) * dot(bars.directions, partners(shift)[3])
        return jnp.where(counts & (like | unlike), cosine - model.max_cosine + margin.size, -1)

    return overlap, sharpness, count // 2
