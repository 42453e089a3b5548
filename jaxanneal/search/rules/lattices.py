"""The rules for towers and girders in space, which add or drop a whole level: a node on each chord.

A plane across the structure cuts one bay of each chord, and one brace of each face. Both rules work on what it cuts,
and leave a face that is a strip of triangles one.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int

from jaxanneal.mechanics.arrays import Index, PerLane, dot, index_column
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules.members import some_member

MOST_CUT = 12  # of the bays, and of the braces. A structure with more gets no whole level, which is then refused
WHERE_CUT = (0.4, 0.6)  # along a bay; not just its middle, where staggered chords have their nodes

Ahead = Bool[Array, "node lane"]  # whether each node is beyond the plane


def _plane(model: Model, truss: PaddedTruss, draws: Draws, among: edit.MemberMask) -> Ahead:
    """Lays a plane through one of these bays."""
    assert model.chords and model.chords.lattice
    lattice = model.chords.lattice
    stations = dot(truss.positions, lattice.direction[None])
    stations = jnp.where(lattice.is_folded, jnp.abs(stations), stations)
    first, second = (model.backend.take(stations, end) for end in some_member(model, truss, draws, among)[1:])
    return stations > first + draws.between(*WHERE_CUT) * (second - first)


def _cut(model: Model, truss: PaddedTruss, ahead: Ahead) -> edit.MemberMask:
    """Marks the members that the plane cuts."""
    first, second = model.backend.take(ahead.astype(jnp.int32), truss.ends)
    return truss.active & (first != second)


def _last(model: Model, members: edit.MemberMask) -> Index:
    """Returns the last of the marked members, or -1."""
    return model.backend.total(jnp.where(members, index_column(model.spec.members), -1), jnp.maximum)


def _with_images(model: Model, new_nodes: Int[Array, "node lane"]) -> Int[Array, "node lane"]:
    """Gives the images of the nodes that have a new one beside them the images of those."""
    whole = new_nodes
    for slots in map(np.array, model.spec.symmetry.node_images[1:]):
        images = model.backend.take(jnp.asarray(slots[:, None] + 1, jnp.int32), new_nodes) - 1
        whole = jnp.maximum(whole, images[np.argsort(slots)])
    return whole


def add_level(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Puts a node in each bay that a plane cuts, and turns each brace that it cuts into a zigzag of three."""
    backend = model.backend
    # One member of each orbit is edited, and the others follow it.
    leaders = _cut(model, truss, _plane(model, truss, draws, truss.is_bay))
    leaders &= index_column(model.spec.members) < model.spec.orbits
    draw = draws.uniform()

    def divide_bay(state: tuple[Array, PaddedTruss, Array]) -> tuple[Array, PaddedTruss, Array]:
        left, grown, new_nodes = state
        bay = _last(model, left)
        a, b = edit.member_ends(model, grown, bay)
        new = jnp.where(bay >= 0, edit.vacant_node(model, edit.used_nodes(model, grown), draw), -1)
        middle = (edit.position(model, grown, a) + edit.position(model, grown, b)) / 2
        grown = edit.place(model, grown, edit.is_node(model, new), middle)
        grown = edit.reattach(model, grown, edit.is_member(model, bay), a, new)
        grown = edit.join(model, grown, a, new, edit.member_data(model, grown, bay))
        new_nodes = jnp.where(edit.is_node(model, a) | edit.is_node(model, b), new, new_nodes)
        return left & ~edit.is_member(model, bay), grown, new_nodes

    def is_left(state: tuple[Any, ...]) -> Array:
        return edit.count(model, state[0]) > 0

    none = jnp.full(truss.positions[:, 0].shape, -1, jnp.int32)
    _, divided, new_nodes = backend.repeat(is_left, divide_bay, (leaders & truss.is_bay, truss, none), MOST_CUT)
    beside = _with_images(model, new_nodes) + 1

    def fold_brace(state: tuple[Array, PaddedTruss]) -> tuple[Array, PaddedTruss]:
        left, grown = state
        brace = _last(model, left)
        a, b = edit.member_ends(model, grown, brace)
        new_a, new_b = (backend.take(beside, end) - 1 for end in (a, b))
        new_a, new_b = (jnp.where(jnp.minimum(new_a, new_b) >= 0, new, -1) for new in (new_a, new_b))
        like = edit.member_data(model, grown, brace)
        grown = edit.reattach(model, grown, edit.is_member(model, brace), b, new_b)
        grown = edit.join(model, edit.join(model, grown, new_a, b, like), new_a, new_b, like)
        return left & ~edit.is_member(model, brace), grown

    return backend.repeat(is_left, fold_brace, (leaders & truss.is_brace, divided), MOST_CUT)[1]


def drop_level(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Merges the two ends of each bay that a plane cuts, unless both are named."""
    backend = model.backend
    is_named = model.roles.is_named.astype(jnp.int32)
    may_go = truss.is_bay & (jnp.minimum(*backend.take(is_named, truss.ends)) == 0)
    ahead = _plane(model, truss, draws, may_go)
    # Of two added nodes, all on the same side of the plane stay.
    ranks = 2 * is_named + (ahead == draws.coin())

    def merge_bay(state: tuple[Array, PaddedTruss]) -> tuple[Array, PaddedTruss]:
        left, merged = state
        bay = _last(model, left)
        a, b = edit.member_ends(model, merged, bay)
        a_stays = backend.take(ranks, a) > backend.take(ranks, b)
        merged = edit.collapse(model, merged, jnp.where(a_stays, b, a), jnp.where(a_stays, a, b))
        return left & ~edit.is_member(model, bay), merged

    start = _cut(model, truss, ahead) & may_go, truss
    return backend.repeat(lambda state: edit.count(model, state[0]) > 0, merge_bay, start, MOST_CUT)[1]


def lacks_room(model: Model, truss: PaddedTruss) -> Array:
    """Tells whether one more level would be over the limit on nodes."""
    assert model.chords and model.chords.lattice
    count = edit.count(model, edit.used_nodes(model, truss) | model.roles.is_named)
    return count + model.chords.lattice.level_nodes > model.roles.most_nodes
