"""The rules that add and remove nodes, with the members that hold them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.arrays import Index, PerLane, dot, index_column
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import MemberData, PaddedTruss
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules.members import new_member, some_member

TO_CORNERS = 0.75  # the odds that a dividing node is tied to the corners opposite, where there are enough
DIVIDING_POINT = (0.1, 0.9)  # along the member, so that neither part is a stub


class Reach(NamedTuple):
    """How far from where it arises a new node is put: at most this share of some length, and often far less."""

    share: float
    e_folds: float  # the range of its logarithm

    def drawn(self, draws: Draws) -> PerLane:
        """Draws one share."""
        return self.share * draws.shrinking(self.e_folds)


OFF_MEMBER = Reach(0.3, 5)  # of its length; a node almost on the line leaves the mass almost as it was
OFF_NODE = Reach(0.3, 3.5)  # of the problem's size
LOCALLY_OFF_NODE = Reach(0.4, 2)  # of the distance to a neighbour
OFF_MIRROR = (0.15, 0.55)  # the same; any nearer, and the mirror would capture it again


def _vacant_node(model: Model, used: edit.NodeMask, draws: Draws) -> tuple[Index, PerLane]:
    """Picks an unused node, and returns it with the number of members that it takes to hold it: fewer for a roller."""
    node = edit.vacant_node(model, used, draws.uniform())
    return node, model.backend.total(model.backend.take(model.free_dofs, node))


def _anchor(
    model: Model, truss: PaddedTruss, node: Index, anchors: edit.NodeMask, count: Array, new: MemberData, draws: Draws
) -> PaddedTruss:
    """Joins a node to `count` of the anchors, at most one fewer than the dimension."""
    for turn in range(model.spec.dim - 1):
        anchor = edit.near_node(model, truss, node, anchors, draws.uniform())
        truss = edit.join(model, truss, node, jnp.where(count > turn, anchor, -1), new)
        anchors &= ~edit.is_node(model, anchor)
    return truss


def _distance_to_neighbour(model: Model, truss: PaddedTruss, here: edit.Point, among: Array, draws: Draws) -> PerLane:
    """Returns the distance to one of the marked nodes, picked at random."""
    return edit.norm(model, edit.position(model, truss, model.backend.pick(among, draws.uniform())) - here)


def divide(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Cuts a member at a new node near its line, tied to the corners opposite or to any other nodes."""
    used = edit.used_nodes(model, truss)
    member, a, b = some_member(model, truss, draws, truss.is_bay if model.spec.on_chords else None)
    node, dof_count = _vacant_node(model, used, draws)
    corners = edit.neighbours(model, truss, a) & edit.neighbours(model, truss, b)
    others = used & ~edit.is_node(model, a) & ~edit.is_node(model, b)
    anchors = jnp.where(draws.chance(TO_CORNERS) & (edit.count(model, corners) >= dof_count - 1), corners, others)
    start = edit.position(model, truss, a)
    span = edit.position(model, truss, b) - start
    aside = draws.normal(model.spec.dim) * edit.norm(model, span) * OFF_MEMBER.drawn(draws)
    truss = edit.place(model, truss, edit.is_node(model, node), start + draws.between(*DIVIDING_POINT) * span + aside)
    whole = edit.member_data(model, truss, member)
    truss = edit.reattach(model, truss, edit.is_member(model, member), a, node)
    truss = edit.join(model, truss, a, node, whole)  # so both parts have the member's section and its chord
    return _anchor(model, truss, node, anchors, dof_count - 1, new_member(model, jnp.asarray(whole.area), draws), draws)


def split(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Splits a node in two. The new one takes the members on one side of a random plane, and both keep a neighbour."""
    backend = model.backend
    dim = model.spec.dim
    used = edit.used_nodes(model, truss)
    old = backend.pick(used, draws.uniform())
    node, dof_count = _vacant_node(model, used, draws)
    here = edit.position(model, truss, old)
    far = edit.far_ends(truss, old)
    normal = draws.normal(dim)
    beyond = dot(truss.positions - here, normal[None]) > 0
    heaviest = edit.heaviest_section(model, truss, far >= 0)
    anchors = edit.neighbours(model, truss, old)
    if model.spec.local_rules:
        reach = LOCALLY_OFF_NODE.drawn(draws) * _distance_to_neighbour(model, truss, here, anchors, draws)
    else:
        reach = OFF_NODE.drawn(draws)
    aside = (draws.normal(dim) + normal * draws.coin()) * reach
    new = new_member(model, jnp.asarray(heaviest.area), draws)
    truss = edit.place(model, truss, edit.is_node(model, node), here + aside)
    truss = _anchor(model, truss, node, anchors, dof_count - 1, new, draws)
    leaving = backend.take((beyond & ~edit.neighbours(model, truss, node)).astype(jnp.int32), far) > 0
    truss = edit.reattach(model, truss, leaving, old, node)
    between = heaviest._replace(area=jnp.maximum(heaviest.area, new.area), reserve=new.reserve)
    return edit.join(model, truss, old, node, between)


def merge(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Merges a node into a neighbour, and drops any of its members that this makes redundant."""
    backend = model.backend
    must_stay = edit.pinned_nodes(model) | model.required
    if model.chords:
        must_stay |= model.chords.node_chords >= 0
    node = backend.pick(edit.used_nodes(model, truss) & ~must_stay, draws.uniform())
    neighbours = edit.neighbours(model, truss, node)
    if model.spec.on_chords:
        neighbours = edit.are_listed(model, jnp.where(truss.is_bay, edit.far_ends(truss, node), -1))
    merged = edit.collapse(model, truss, node, backend.pick(neighbours, draws.uniform()))
    wanted = edit.count(model, truss.active) - backend.total(backend.take(model.free_dofs, node))
    moved = edit.far_ends(truss, node) >= 0
    for _ in range(model.spec.dim - 1):
        extra = backend.pick(moved & merged.is_brace, draws.uniform())
        merged = edit.remove(merged, edit.is_member(model, extra) & (edit.count(model, merged.active) > wanted))
    return merged


def fold(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Moves a node on to a mirror, where it meets its image, or off it, where each takes the members on its side."""
    spec = model.spec
    backend = model.backend
    plane = draws.whole(len(spec.symmetry.mirror_axes))
    axis = index_column(spec.dim) == backend.take(jnp.array(spec.symmetry.mirror_axes, jnp.int32)[:, None], plane)
    offsets = dot(truss.positions, axis[None])
    twins = jnp.array([spec.symmetry.node_images[reflection] for reflection in spec.symmetry.reflections], jnp.int32)
    # Only a node that is joined to the mirror or across it is near enough.
    first, second = backend.take(offsets, truss.ends)
    bordering = edit.are_listed(model, jnp.where(first * second <= 0, truss.ends, -1))
    node = backend.pick(bordering & ~model.roles.is_named, draws.uniform())
    twin = backend.take(backend.take(twins[..., None], plane), node)
    here = edit.position(model, truss, node)
    far = edit.far_ends(truss, node)
    anchors = edit.neighbours(model, truss, node)
    heaviest = edit.heaviest_section(model, truss, far >= 0)
    reach = draws.between(*OFF_MIRROR) * _distance_to_neighbour(model, truss, here, anchors, draws)
    on_mirror = (backend.take(offsets, node) == 0) & (node >= 0)
    moved = edit.place(model, truss, edit.is_node(model, node), jnp.where(axis, jnp.where(on_mirror, reach, 0), here))
    # The members on the far side are images of those that stay, so they follow by themselves.
    parted = edit.reattach(model, moved, backend.take(offsets, far) < 0, node, twin)
    between = heaviest
    if model.chords:  # the two halves of a chord's node are joined by a further bay
        bay = backend.total(jnp.where(truss.is_bay & (far >= 0), index_column(spec.members), -1), jnp.maximum)
        between = tree_where(bay >= 0, edit.member_data(model, truss, bay), heaviest)
    parted = edit.join(model, parted, node, twin, between)
    unjoined = edit.used_nodes(model, truss) & ~anchors & ~edit.is_node(model, node) & (offsets >= 0)
    parted = _anchor(
        model,
        parted,
        node,
        unjoined,
        draws.whole(spec.dim - spec.on_chords),
        new_member(model, jnp.asarray(heaviest.area), draws),
        draws,
    )
    return tree_where(on_mirror, parted, moved)
