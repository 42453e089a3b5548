"""The rules that add and remove nodes, with the members that hold them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.analysis import dot
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, column
from jaxanneal.mechanics.trees import choose
from jaxanneal.search import editing as edit
from jaxanneal.search import mirroring
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules.members import Section, new_section, some_member

TO_CORNERS = 0.75  # the odds that a dividing node is tied to the corners opposite, where there are enough
DIVIDING_POINT = (0.1, 0.9)  # along the member, so that neither part is a stub


class Reach(NamedTuple):
    """How far from where it arises a new node is put: at most this share of some length, and often far less."""

    share: float
    e_folds: float

    def drawn(self, draws: Draws) -> PerLane:
        return self.share * draws.shrinking(self.e_folds)


OFF_MEMBER = Reach(0.3, 5)  # of its length; a node almost on the line leaves the mass almost as it was
OFF_NODE = Reach(0.3, 3.5)  # of the job
LOCALLY_OFF_NODE = Reach(0.4, 2)  # of the distance to a neighbour
OFF_MIRROR = (0.15, 0.55)  # the same; any nearer, and the mirror would capture it again


def _vacant_node(model: Model, used: edit.NodeMask, draws: Draws) -> tuple[Index, PerLane]:
    """An unused node, and how many members it takes to hold it: fewer for a roller."""
    node = model.spec.ops.pick(~mirroring.with_images(model, used), draws.uniform())
    return node, model.spec.ops.total(model.spec.ops.take(model.unheld, node))


def _tie_in(
    model: Model, truss: PaddedTruss, node: Index, anchors: edit.NodeMask, count: Array, section: Section, draws: Draws
) -> PaddedTruss:
    """Joins a node to `count` of the anchors, at most one fewer than the dimension."""
    for tie in range(model.spec.dim - 1):
        anchor = edit.near_node(model, truss, node, anchors, draws.uniform())
        truss = edit.join(model, truss, node, jnp.where(count > tie, anchor, -1), *section)
        anchors &= ~edit.is_node(model, anchor)
    return truss


def _distance_to_neighbour(model: Model, truss: PaddedTruss, here: edit.Point, among: Array, draws: Draws) -> PerLane:
    return edit.norm(model, edit.position(model, truss, model.spec.ops.pick(among, draws.uniform())) - here)


def divide(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Cuts a member at a new node near its line, tied to the corners opposite or to any other nodes."""
    ops = model.spec.ops
    used = edit.used_nodes(model, truss)
    member, a, b = some_member(model, truss, draws)
    node, freedoms = _vacant_node(model, used, draws)
    corners = edit.neighbours(model, truss, a) & edit.neighbours(model, truss, b)
    others = used & ~edit.is_node(model, a) & ~edit.is_node(model, b)
    anchors = jnp.where(draws.chance(TO_CORNERS) & (edit.count(model, corners) >= freedoms - 1), corners, others)
    start = edit.position(model, truss, a)
    span = edit.position(model, truss, b) - start
    aside = draws.normal(model.spec.dim) * edit.norm(model, span) * OFF_MEMBER.drawn(draws)
    truss = edit.place(model, truss, edit.is_node(model, node), start + draws.between(*DIVIDING_POINT) * span + aside)
    area = ops.take(truss.areas, member)
    reserve = ops.take(truss.reserves, member)
    truss = edit.reattach(model, truss, edit.is_member(model, member), a, node)
    truss = edit.join(model, truss, a, node, area, reserve)
    return _tie_in(model, truss, node, anchors, freedoms - 1, new_section(model, area, draws), draws)


def split(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Splits a node in two. The new one takes the members on one side of a random plane, and both keep a neighbour."""
    ops = model.spec.ops
    dim = model.spec.dim
    used = edit.used_nodes(model, truss)
    old = ops.pick(used, draws.uniform())
    node, freedoms = _vacant_node(model, used, draws)
    here = edit.position(model, truss, old)
    far = edit.far_ends(truss, old)
    normal = draws.normal(dim)
    beyond = dot(truss.positions - here, normal[None]) > 0
    area = ops.total(jnp.where(far >= 0, truss.areas, 0), jnp.maximum)
    anchors = edit.neighbours(model, truss, old)
    if model.spec.local:
        reach = LOCALLY_OFF_NODE.drawn(draws) * _distance_to_neighbour(model, truss, here, anchors, draws)
    else:
        reach = OFF_NODE.drawn(draws)
    aside = (draws.normal(dim) + normal * draws.coin()) * reach
    section = new_section(model, area, draws)
    truss = edit.place(model, truss, edit.is_node(model, node), here + aside)
    truss = _tie_in(model, truss, node, anchors, freedoms - 1, section, draws)
    leaving = ops.take((beyond & ~edit.neighbours(model, truss, node)).astype(jnp.int32), far) > 0
    truss = edit.reattach(model, truss, leaving, old, node)
    return edit.join(model, truss, old, node, jnp.maximum(area, section.area), section.reserve)


def merge(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Merges a node into a neighbour, and drops any of its members that this makes redundant."""
    ops = model.spec.ops
    node = ops.pick(edit.used_nodes(model, truss) & ~edit.pinned_nodes(model) & ~model.required, draws.uniform())
    merged = edit.collapse(model, truss, node, ops.pick(edit.neighbours(model, truss, node), draws.uniform()))
    wanted = edit.count(model, truss.active) - ops.total(ops.take(model.unheld, node))
    moved = edit.far_ends(truss, node) >= 0
    for _ in range(model.spec.dim - 1):
        extra = ops.pick(moved & merged.active, draws.uniform())
        merged = edit.remove(merged, edit.is_member(model, extra) & (edit.count(model, merged.active) > wanted))
    return merged


def fold(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Moves a node on to a mirror, where it meets its image, or off it, where each takes the members on its side."""
    spec = model.spec
    ops = model.spec.ops
    plane = draws.whole(len(model.spec.mirrors))
    axis = column(spec.dim) == ops.take(jnp.array(spec.mirrors, jnp.int32)[:, None], plane)
    offsets = dot(truss.positions, axis[None])
    twins = jnp.array([spec.images[1 << mirror] for mirror in range(len(spec.mirrors))], jnp.int32)
    # Only a node that is joined to the mirror or across it is near enough.
    first, second = ops.take(offsets, truss.ends)
    bordering = edit.listed(model, jnp.where(first * second <= 0, truss.ends, -1))
    node = ops.pick(bordering & ~spec.is_named, draws.uniform())
    twin = ops.take(ops.take(twins[..., None], plane), node)
    here = edit.position(model, truss, node)
    far = edit.far_ends(truss, node)
    anchors = edit.neighbours(model, truss, node)
    area = ops.total(jnp.where(far >= 0, truss.areas, 0), jnp.maximum)
    reach = draws.between(*OFF_MIRROR) * _distance_to_neighbour(model, truss, here, anchors, draws)
    on_mirror = (ops.take(offsets, node) == 0) & (node >= 0)
    moved = edit.place(model, truss, edit.is_node(model, node), jnp.where(axis, jnp.where(on_mirror, reach, 0), here))
    # The members on the far side are images of those that stay, so they follow by themselves.
    parted = edit.join(model, edit.reattach(model, moved, ops.take(offsets, far) < 0, node, twin), node, twin, area)
    unjoined = edit.used_nodes(model, truss) & ~anchors & ~edit.is_node(model, node) & (offsets >= 0)
    parted = _tie_in(model, parted, node, unjoined, draws.whole(spec.dim), new_section(model, area, draws), draws)
    return choose(on_mirror, parted, moved)
