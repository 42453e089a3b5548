"""Small edits and queries from which the rules of both grammars are built. Each lane has its own node or member.

An index of -1 means that a lane has no such node or member; an edit given one does nothing there.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.analysis import TINY, dot
from jaxanneal.mechanics.model import WORD_BITS, Flags, Index, Model, PaddedTruss, PerLane, column, node_bits
from jaxanneal.search.draws import for_each_node

NodeMask = Bool[Array, "node lane"]
MemberMask = Bool[Array, "member lane"]
Point = Float[Array, "axis lane"]
LEAST_FELT = 0.08  # so a node can win against one that is 3.7 times as near


def is_node(model: Model, node: Index) -> NodeMask:
    return column(model.spec.nodes) == node


def is_member(model: Model, member: Index) -> MemberMask:
    return column(model.spec.members) == member


def pinned_nodes(model: Model) -> NodeMask:
    return jnp.asarray(column(model.spec.nodes) < model.spec.pinned)


def movable_nodes(model: Model) -> NodeMask:
    return jnp.asarray(~np.isin(column(model.spec.nodes), model.spec.fixed))


def count(model: Model, mask: Bool[Array, "item lane"]) -> Index:
    return model.spec.ops.total(mask.astype(jnp.int32))


def tally(model: Model, nodes: Array) -> Array:
    """How often each node is listed."""
    nodes = nodes.reshape(-1, nodes.shape[-1])
    return model.spec.ops.scatter(jnp.ones_like(nodes), nodes, model.spec.nodes)


def listed(model: Model, nodes: Array) -> NodeMask:
    """Whether each node is listed. While they fit one word, bits are much quicker than a tally."""
    if model.spec.nodes > WORD_BITS:
        return tally(model, nodes) > 0
    bits = model.spec.ops.total(node_bits(nodes).reshape(-1, nodes.shape[-1]), jnp.bitwise_or)
    return bits & node_bits(column(model.spec.nodes)) != 0


def used_nodes(model: Model, truss: PaddedTruss) -> NodeMask:
    """Nodes that a member meets, and pinned supports, which are there to be built on either way."""
    return listed(model, truss.ends) | pinned_nodes(model)


def far_ends(truss: PaddedTruss, node: Index) -> Array:
    """For each member that meets the node, its other end; for the rest, -1."""
    a, b = truss.ends
    return jnp.where(a == node, b, jnp.where(b == node, a, -1))


def neighbours(model: Model, truss: PaddedTruss, node: Index) -> NodeMask:
    """The ground joins every two pinned supports."""
    grounded = pinned_nodes(model) & (node >= 0) & (node < model.spec.pinned) & ~is_node(model, node)
    return listed(model, far_ends(truss, node)) | grounded


def member_ends(model: Model, truss: PaddedTruss, member: Index, swap: Flags | bool = False) -> tuple[Index, Index]:
    a, b = model.spec.ops.take(truss.ends.swapaxes(0, 1) + 1, member) - 1
    return jnp.where(swap, b, a), jnp.where(swap, a, b)


def position(model: Model, truss: PaddedTruss, node: Index) -> Point:
    return model.spec.ops.take(truss.positions, node)


def norm(model: Model, vector: Point) -> PerLane:
    return jnp.sqrt(model.spec.ops.total(vector**2) + TINY)


def near_node(model: Model, truss: PaddedTruss, node: Index, candidates: NodeMask, draw: PerLane) -> Index:
    """One of the candidates: any in a small truss, and in a large one the nearest, by distances with much noise."""
    spec = model.spec
    nodes = column(model.spec.nodes)
    if not spec.local:
        return spec.ops.pick(candidates, draw)
    offsets = truss.positions - position(model, truss, node)
    felt = jnp.where(candidates, dot(offsets, offsets) * (LEAST_FELT + for_each_node(draw, nodes) ** 2), jnp.inf)
    nearest = candidates & (felt == spec.ops.total(felt, jnp.minimum))
    return spec.ops.total(jnp.where(nearest, nodes, -1), jnp.maximum)


def place(model: Model, truss: PaddedTruss, nodes: NodeMask, points: Array) -> PaddedTruss:
    """Moves nodes as near to the points as their bounds allow."""
    return truss._replace(positions=jnp.where(nodes[:, None], jnp.clip(points, model.low, model.high), truss.positions))


def remove(truss: PaddedTruss, members: MemberMask) -> PaddedTruss:
    areas = jnp.where(members, 0, truss.areas)
    reserves = jnp.where(members, 0, truss.reserves)
    return truss._replace(ends=jnp.where(members, -1, truss.ends), areas=areas, reserves=reserves)


def reattach(model: Model, truss: PaddedTruss, members: MemberMask, old: Index, new: Index) -> PaddedTruss:
    """Moves those members' ends from one node to another."""
    return truss._replace(ends=jnp.where(members & (truss.ends == old) & (old >= 0) & (new >= 0), new, truss.ends))


def join(
    model: Model, truss: PaddedTruss, a: Index, b: Index, area: PerLane, reserve: PerLane | float = 0.0
) -> PaddedTruss:
    """Adds a member, unless there is no room, or the two nodes are one or are already joined."""
    ops = model.spec.ops
    sensible = (jnp.minimum(a, b) >= 0) & (a != b) & (jnp.maximum(a, b) >= model.spec.pinned)
    slots = column(model.spec.members)
    vacancies = jnp.where(truss.active | (slots >= model.spec.orbits), model.spec.members, slots)
    slot = ops.total(jnp.where(far_ends(truss, a) == b, -1, vacancies), jnp.minimum)
    new = is_member(model, jnp.where(sensible, slot, -1))
    return truss._replace(
        ends=jnp.where(new, jnp.stack([a, b])[:, None], truss.ends),
        areas=jnp.where(new, area, truss.areas),
        reserves=jnp.where(new, reserve, truss.reserves),
    )


def collapse(model: Model, truss: PaddedTruss, node: Index, into: Index) -> PaddedTruss:
    """Merges a node into another. Members that would be doubled, or have no length, go."""
    taken = neighbours(model, truss, into) | is_node(model, into)
    doubled = model.spec.ops.take(taken.astype(jnp.int32), far_ends(truss, jnp.where(into >= 0, node, -1))) > 0
    return reattach(model, remove(truss, doubled), truss.active, node, into)
