"""Small edits and queries from which the rules of both grammars are built. Each lane has its own node or member.

An index of -1 means that a lane has no such node or member; an edit given one does nothing there.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, WORD_BITS, Index, LaneMask, PerLane, dot, index_column, node_bits
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberData, PaddedTruss
from jaxanneal.search.draws import for_each_node

NodeMask = Bool[Array, "node lane"]
MemberMask = Bool[Array, "member lane"]
Point = Float[Array, "axis lane"]
LEAST_NOISE_FACTOR = 0.08  # on a squared distance, so that a node can win against one that is 3.7 times as near


def is_node(model: Model, node: Index) -> NodeMask:
    """Marks one node in each lane."""
    return index_column(model.spec.nodes) == node


def is_member(model: Model, member: Index) -> MemberMask:
    """Marks one member in each lane."""
    return index_column(model.spec.members) == member


def pinned_nodes(model: Model) -> NodeMask:
    """Marks the nodes that are held along every axis."""
    return jnp.asarray(index_column(model.spec.nodes) < model.spec.pinned)


def movable_nodes(model: Model) -> NodeMask:
    """Marks the nodes that the search may move."""
    return ~model.are_fixed(index_column(model.spec.nodes))


def count(model: Model, mask: Bool[Array, "item lane"]) -> Index:
    """Counts the true entries in each lane."""
    return model.backend.total(mask.astype(jnp.int32))


def differ(model: Model, one: PaddedTruss, other: PaddedTruss) -> LaneMask:
    """Tells whether two trusses differ in anything."""
    parts = (jnp.not_equal(a, b) for a, b in zip(jax.tree.leaves(one), jax.tree.leaves(other)) if a is not b)
    counts = (reduce_per_lane(model, part.astype(jnp.int32)) for part in parts)
    return sum(counts, jnp.zeros_like(one.ends[0, 0])) > 0


def count_by_node(model: Model, nodes: Array) -> Array:
    """Counts how often each node is among these."""
    nodes = nodes.reshape(-1, nodes.shape[-1])
    return model.backend.scatter(jnp.ones_like(nodes), nodes, model.spec.nodes)


def are_listed(model: Model, nodes: Int[Array, "... lane"]) -> NodeMask:
    """Tells whether each node is among these. While all nodes fit one word, a set of bits is quickest."""
    if model.spec.nodes > WORD_BITS:
        return count_by_node(model, nodes) > 0
    union = reduce_per_lane(model, node_bits(nodes), jnp.bitwise_or)
    return (union & node_bits(index_column(model.spec.nodes))) != 0


def member_data(model: Model, truss: PaddedTruss, member: Index) -> MemberData:
    """Returns what one member carries."""

    def taken(array: Array | None, otherwise: int = -1) -> Array | int:
        return otherwise if array is None else model.backend.take(array, member)

    return MemberData(
        taken(truss.areas), taken(truss.reserves), taken(truss.sections), taken(truss.legs), taken(truss.turned, 0)
    )


def heaviest_section(model: Model, truss: PaddedTruss, members: MemberMask) -> MemberData:
    """Returns the data for a new member in the heaviest section that any of these has."""
    area = model.backend.total(jnp.where(members, truss.areas, 0), jnp.maximum)
    if truss.sections is None:
        return MemberData(area)
    return MemberData(area, section=model.backend.total(jnp.where(members, truss.sections, -1), jnp.maximum))


def used_nodes(model: Model, truss: PaddedTruss) -> NodeMask:
    """Marks the nodes that a member meets, and the pinned supports, which are there to be built on either way."""
    return are_listed(model, truss.ends) | pinned_nodes(model)


def vacant_nodes(model: Model, used: NodeMask) -> NodeMask:
    """Marks the nodes that could come into use: those that are not in use, and none of whose images is."""
    return model.roles.is_usable & ~with_images(model, used)


def vacant_node(model: Model, used: NodeMask, draw: PerLane) -> Index:
    """Picks one of the vacant nodes."""
    return model.backend.pick(vacant_nodes(model, used), draw)


def with_images(model: Model, nodes: NodeMask) -> NodeMask:
    """Marks the images of the marked nodes as well."""
    images = (nodes[np.array(slots)] for slots in model.spec.symmetry.node_images[1:])
    return functools.reduce(jnp.logical_or, images, nodes)


def far_ends(truss: PaddedTruss, node: Index) -> Array:
    """Returns the other end of each member that meets the node, and -1 for the rest."""
    a, b = truss.ends
    return jnp.where(a == node, b, jnp.where(b == node, a, -1))


def neighbours(model: Model, truss: PaddedTruss, node: Index) -> NodeMask:
    """Marks the nodes that are joined to this one. The ground counts as joining every two pinned supports."""
    grounded = pinned_nodes(model) & (node >= 0) & (node < model.spec.pinned) & ~is_node(model, node)
    return are_listed(model, far_ends(truss, node)) | grounded


def member_ends(model: Model, truss: PaddedTruss, member: Index, swap: LaneMask | bool = False) -> tuple[Index, Index]:
    """Returns the two nodes of a member, swapped in some lanes if asked."""
    a, b = model.backend.take(truss.ends.swapaxes(0, 1) + 1, member) - 1
    return jnp.where(swap, b, a), jnp.where(swap, a, b)


def position(model: Model, truss: PaddedTruss, node: Index) -> Point:
    """Returns where a node is."""
    return model.backend.take(truss.positions, node)


def norm(model: Model, vector: Point) -> PerLane:
    """Returns the length of a vector."""
    return jnp.sqrt(model.backend.total(vector**2) + TINY)


def near_node(model: Model, truss: PaddedTruss, node: Index, candidates: NodeMask, draw: PerLane) -> Index:
    """Picks one of the candidates: any, or under local rules the nearest to a node, by distances with much noise."""
    spec = model.spec
    nodes = index_column(model.spec.nodes)
    if not spec.local_rules:
        return spec.backend.pick(candidates, draw)
    offsets = truss.positions - position(model, truss, node)
    noisy_distances = jnp.where(
        candidates, dot(offsets, offsets) * (LEAST_NOISE_FACTOR + for_each_node(draw, nodes) ** 2), jnp.inf
    )
    nearest = candidates & (noisy_distances == spec.backend.total(noisy_distances, jnp.minimum))
    return spec.backend.total(jnp.where(nearest, nodes, -1), jnp.maximum)


def place(model: Model, truss: PaddedTruss, nodes: NodeMask, points: Array) -> PaddedTruss:
    """Moves nodes as near to the points as their bounds allow."""
    return truss._replace(positions=jnp.where(nodes[:, None], jnp.clip(points, model.low, model.high), truss.positions))


def remove(truss: PaddedTruss, members: MemberMask) -> PaddedTruss:
    """Empties the slots of these members."""
    return truss.with_member_data(members, MemberData(area=0.0))._replace(ends=jnp.where(members, -1, truss.ends))


def reattach(model: Model, truss: PaddedTruss, members: MemberMask, old: Index, new: Index) -> PaddedTruss:
    """Moves those members' ends from one node to another."""
    return truss._replace(ends=jnp.where(members & (truss.ends == old) & (old >= 0) & (new >= 0), new, truss.ends))


def join(model: Model, truss: PaddedTruss, a: Index, b: Index, data: MemberData) -> PaddedTruss:
    """Adds a member, unless there is no room, or the two nodes are one, are both pinned or are already joined."""
    spec = model.spec
    is_sensible = (jnp.minimum(a, b) >= 0) & (a != b) & (jnp.maximum(a, b) >= spec.pinned)
    slots = index_column(spec.members)
    vacancies = jnp.where(truss.active | (slots >= spec.orbits), spec.members, slots)
    # The least is the first vacant slot; or -1 if such a member exists; or a slot beyond all if none is vacant.
    slot = model.backend.total(jnp.where(far_ends(truss, a) == b, -1, vacancies), jnp.minimum)
    new = is_member(model, jnp.where(is_sensible, slot, -1))
    return truss.with_member_data(new, data)._replace(ends=jnp.where(new, jnp.stack([a, b])[:, None], truss.ends))


def collapse(model: Model, truss: PaddedTruss, node: Index, into: Index) -> PaddedTruss:
    """Merges a node into another. Members that would be doubled, or have no length, go."""
    taken = neighbours(model, truss, into) | is_node(model, into)
    doubled = model.backend.take(taken.astype(jnp.int32), far_ends(truss, jnp.where(into >= 0, node, -1))) > 0
    return reattach(model, remove(truss, doubled), truss.active, node, into)
