"""The geometry that the limits on lengths, angles, crossings and obstacles share."""

import functools
import operator

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.arrays import TINY, AnyArray, PerMember, Scalar, dot
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss

Vectors = Float[Array, "#member axis lane"]
PARALLEL = 1e-7  # a squared sine below this is rounding error
# A member that cannot move away may sit exactly on a limit, so its margin is this share of the usual one, negated.
TOLERATED_SHARE = 1 / 40


def ends_among(elements: Elements, nodes: tuple[int, ...]) -> Bool[Array, "2 member lane"]:
    """Tells which ends of the members are at one of these nodes, which are in ascending order."""
    leading = sum(node == place for place, node in enumerate(nodes))  # how many are 0, 1, 2 and so on: usually all
    return functools.reduce(operator.or_, (elements.ends == node for node in nodes[leading:]), elements.ends < leading)


def between_fixed_nodes(model: Model, elements: Elements) -> Bool[Array, "member lane"]:
    """Tells which members have both ends at nodes that cannot move."""
    return operator.and_(*model.are_fixed(elements.ends))


def margin_unless(model: Model, stuck: Bool[Array, "member lane"], margin: Scalar) -> PerMember:
    """Returns the margin to keep from a limit: the usual one, or a slightly negative one for a member that is stuck."""
    return jnp.where(stuck, -TOLERATED_SHARE * model.margin, margin)


def cross(u: Vectors, v: Vectors, a: int = 0, b: int = 1) -> PerMember:
    """Returns the cross product in the plane of axes a and b."""
    return u[:, a] * v[:, b] - u[:, b] * v[:, a]


def segment_distance(p: AnyArray, u: AnyArray, r: AnyArray, v: AnyArray) -> AnyArray:
    """Returns the distance between the segments from p along u and from r along v. The second may be a point.

    The nearest points are found as in Ericson, Real-Time Collision Detection (2005), 5.1.9: s and t are their shares of
    the way along the two segments.
    """
    offset = p - r
    uu = dot(u, u) + TINY
    uv = dot(u, v)
    vv = dot(v, v) + TINY
    uo = dot(u, offset)
    vo = dot(v, offset)
    s = ((uv * vo - uo * vv) / (uu * vv - uv * uv).clip(PARALLEL * uu * vv + TINY)).clip(0, 1)
    t = ((uv * s + vo) / vv).clip(0, 1)
    s = ((uv * t - uo) / uu).clip(0, 1)
    gap = offset + s[:, None] * u - t[:, None] * v
    return gap.__array_namespace__().sqrt(dot(gap, gap) + TINY)


def moved_members(model: Model, truss: PaddedTruss, old: PaddedTruss) -> Bool[Array, "member lane"]:
    """Marks the members that have other ends than in an earlier truss, or whose ends have moved."""
    shifts = truss.positions - old.positions
    ends_changed = (model.backend.take(dot(shifts, shifts), truss.ends) > 0) | (truss.ends != old.ends)
    return ends_changed[0] | ends_changed[1]
