"""What the geometric limits share."""

import functools
import operator

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.analysis import TINY, AnyArray, Bars, dot
from jaxanneal.mechanics.model import Model, PerMember, Scalar

Vectors = Float[Array, "member axis lane"]
PARALLEL = 1e-7  # a squared sine below this is rounding error
# A member that cannot move away may sit exactly on a limit, so its margin is this share of the usual one, negated.
SLACK = 1 / 40


def among(bars: Bars, nodes: tuple[int, ...]) -> Bool[Array, "2 member lane"]:
    """Which ends are at one of these nodes."""
    run = sum(node == place for place, node in enumerate(nodes))  # usually all of them, thanks to the node order
    return functools.reduce(operator.or_, (bars.ends == node for node in nodes[run:]), bars.ends < run)


def between_fixed_nodes(model: Model, bars: Bars) -> Bool[Array, "member lane"]:
    return operator.and_(*among(bars, model.spec.fixed))


def margin_unless(model: Model, stuck: Bool[Array, "member lane"], margin: Scalar) -> PerMember:
    return jnp.where(stuck, -SLACK * model.margin, margin)


def cross(u: Vectors, v: Vectors, a: int = 0, b: int = 1) -> PerMember:
    """In the plane of axes a and b."""
    return u[:, a] * v[:, b] - u[:, b] * v[:, a]


def segment_distance(p: AnyArray, u: AnyArray, r: AnyArray, v: AnyArray) -> AnyArray:
    """Between the segments from p along u and from r along v; the second may be a point."""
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
