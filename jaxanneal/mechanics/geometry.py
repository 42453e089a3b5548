"""Geometric limits. Each function gives a signed excess: positive where the limit is broken."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import TINY, Bars, dot
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.model import WORD_BITS, Model, PerMember, column, node_bits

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


class Rods(NamedTuple):
    """Members as their limits on pairs see them. Either side of a pair may be a single member, which broadcasts."""

    first: Array
    second: Array
    middles: Vectors
    directions: Vectors
    halves: PerMember
    radii: PerMember
    margins: PerMember
    joints: Array  # a bit for each end's node, and all bits for an unused member


def rods(model: Model, bars: Bars, radii: PerMember) -> Rods:
    (first, second), halves = bars.ends, bars.lengths / 2
    middles, joints = bars.starts + bars.directions * halves[:, None], node_bits(first) | node_bits(second)
    joints = jnp.where(bars.active, joints, -1)
    return Rods(first, second, middles, bars.directions, halves, radii, margins(model, bars).size, joints)


def _relation(one: Rods, other: Rods) -> tuple[Array, Array, Array]:
    """Whether both are in use, and whether they share a node at like ends or at unlike ones."""
    (a, b), (c, d) = one[:2], other[:2]
    return (a >= 0) & (c >= 0), (a == c) | (b == d), (a == d) | (b == c)


def overlap(model: Model, one: Rods, other: Rods) -> PerMember:
    """How much nearer two members are than they may be; -1 if they share a node."""
    used, like, unlike = _relation(one, other)
    separate = one.joints & other.joints == 0 if model.spec.nodes <= WORD_BITS else used & ~(like | unlike)
    offset, need = other.middles - one.middles, model.member_gap + LEAST_GAP
    if model.spec.dim == 2:
        # The widest gap across either member or along the first: signed, and never more than the distance.
        sine, cosine = jnp.abs(_cross(one.directions, other.directions)), jnp.abs(dot(one.directions, other.directions))
        across = jnp.abs(_cross(one.directions, offset)) - other.halves * sine
        across = jnp.maximum(across, jnp.abs(_cross(other.directions, offset)) - one.halves * sine)
        gap = jnp.maximum(across, jnp.abs(dot(one.directions, offset)) - one.halves - other.halves * cosine)
    else:
        u, v = one.directions * one.halves[:, None], other.directions * other.halves[:, None]
        gap = segment_distance(-u, 2 * u, offset - v, 2 * v) - one.radii - other.radii
    return jnp.where(separate, need - gap, -1)


def sharpness(model: Model, one: Rods, other: Rods) -> PerMember:
    """By how much the cosine of the angle between two members is too great; -1 unless they share a node."""
    used, like, unlike = _relation(one, other)
    cosine = jnp.where(like, 1, -1) * dot(one.directions, other.directions)
    return jnp.where(used & (like | unlike), cosine - model.max_cosine + jnp.maximum(one.margins, other.margins), -1)


def over_changed_pairs(model: Model, every: Rods, cost: Callable[[Rods, Rods], PerMember], changed: Array) -> PerMember:
    """Sums a cost over the pairs with a changed member, which in a large truss are few."""
    members = column(len(changed))

    def with_member(member: Array) -> PerMember:
        others = Rods(*(at(part, member)[None] for part in every))
        return jnp.where((members > member) | ~changed, cost(every, others), 0)

    return model.spec.ops.sum_marked(with_member, changed, jnp.zeros_like(every.halves))
