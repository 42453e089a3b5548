"""The default grammar: size, shape and topology rules for plane and space trusses.

A rule only proposes. Whatever it makes, a mechanism or a crossing included, is left for the evaluation to refuse.
`merge` undoes `divide` and `split`, `rewire` and `fold` undo themselves, and `brace` and `unbrace` undo each other.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics import sizing
from jaxanneal.mechanics.analysis import dot
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, column
from jaxanneal.search import editing as edit
from jaxanneal.search import mirroring


class Draws(NamedTuple):
    """One step's uniform random numbers in (0, 1), named for their usual purpose."""

    subject: PerLane
    side: PerLane
    variant: PerLane
    partner: PerLane
    second_partner: PerLane
    fraction: PerLane
    reach: PerLane
    thickness: PerLane
    vector: Float[Array, "3 lane"]
    plane: Float[Array, "3 lane"]
    merge: Float[Array, "3 lane"]
    accept: PerLane


DRAW_COUNT = 18
LOCAL_STEP = 2.0  # one node of many changes the mass little, so it takes longer steps at the same temperature
Rule = Callable[[Model, PaddedTruss, Draws, PerLane], PaddedTruss]


def name_draws(uniform: Float[Array, "draw lane"]) -> Draws:
    return Draws(*uniform[:8], uniform[8:11], uniform[11:14], uniform[14:17], uniform[17])  # type: ignore[call-arg]


def direction(model: Model, draws: Float[Array, "3 lane"]) -> edit.Point:
    """A nearly Gaussian vector, so that no axis is favoured: Tukey's lambda quantile needs only square roots."""
    uniform = draws[: model.spec.dim]
    return 5.5 * (jnp.sqrt(jnp.sqrt(jnp.sqrt(uniform))) - jnp.sqrt(jnp.sqrt(jnp.sqrt(1 - uniform))))


def _step_length(draws: Draws, temperature: PerLane) -> PerLane:
    """Near a smooth optimum the right step goes as √T, and against a limit as T, so draw over decades below √T."""
    return jnp.sqrt(temperature) * jnp.exp(-4 * draws.reach)


def _some_member(model: Model, truss: PaddedTruss, draws: Draws) -> tuple[Index, Index, Index]:
    member = model.spec.ops.pick(truss.active, draws.subject)
    return member, *edit.member_ends(model, truss, member, draws.side < 0.5)


def _new_section(model: Model, beside: PerLane, draws: Draws) -> tuple[PerLane, PerLane]:
    """A first area and a reserve for a new member, from the area of one beside it."""
    area = jnp.maximum(beside * jnp.exp(-4 * draws.thickness), model.min_area)
    reserved = model.relies_on_reserves if model.spec.sizing == "fitted" else model.needs_reserves
    return area, jnp.where((draws.thickness * 64) % 1 < 0.5, area, 0) * reserved


def move(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Moves a node freely or along one of its members, alone or with the node at that member's other end."""
    ops = model.spec.ops
    node = ops.pick(edit.used_nodes(model, truss) & edit.movable_nodes(model), draws.subject)
    other = ops.pick(edit.neighbours(model, truss, node), draws.partner)
    step = direction(model, draws.vector)
    along = edit.position(model, truss, other) - edit.position(model, truss, node)
    step = jnp.where(draws.variant < 0.35, along / edit.norm(model, along) * step[0] * 2, step)
    if model.spec.local:
        # Most nodes of a large truss lie on a face of the domain, or in a chord that runs along an axis.
        one_axis = column(model.spec.dim) == (draws.fraction * model.spec.dim).astype(jnp.int32)
        step = LOCAL_STEP * jnp.where((draws.variant < 0.75) | one_axis, step, 0)
    together = edit.is_node(model, jnp.where(draws.side < 0.2, other, -1))
    points = truss.positions + step * _step_length(draws, temperature)
    return edit.place(model, truss, edit.is_node(model, node) | together, points)


def resize(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Changes the area of one member or group, of two in opposite senses, or now and then of all."""
    ops, group = model.spec.ops, sizing.attributes(model, truss.ends).group

    def chosen(draw: PerLane) -> Array:
        member = edit.is_member(model, ops.pick(truss.active, draw))
        return sizing.over_group(model, group, member.astype(truss.areas.dtype))

    second = jnp.where(draws.variant < 0.4, -2 * draws.fraction, 0)
    change = jnp.where(draws.variant > 0.97, 0.3, chosen(draws.subject) + second * chosen(draws.partner))
    change *= direction(model, draws.vector)[0] * jnp.minimum(30 * _step_length(draws, temperature), 1.5)
    areas = jnp.clip(truss.areas * jnp.exp(change), model.min_area, model.max_area)
    if model.spec.stock:
        below, above = sizing.stock_around(model, areas * (1 + 4e-6 * jnp.sign(change)))
        areas = jnp.clip(jnp.where(change < 0, below, above), model.min_area, model.max_area)
    areas = jnp.where(truss.active & (change != 0), areas, truss.areas)
    return truss._replace(areas=areas, reserves=truss.reserves + areas - truss.areas)


def relax(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Lets one member, or all with small reserves, go part or all of the way to their computed sizes."""
    one = edit.is_member(model, model.spec.ops.pick(truss.reserves != 0, draws.subject))
    small = jnp.abs(truss.reserves) < 2 * draws.fraction**2 * truss.areas
    kept = jnp.where(draws.side < 0.4, 0, 1 - jnp.exp(-5 * draws.reach))
    return truss._replace(reserves=truss.reserves * jnp.where(jnp.where(draws.variant < 0.3, one, small), kept, 1))


def _vacant_node(model: Model, used: edit.NodeMask, draws: Draws) -> tuple[Index, PerLane]:
    """An unused node, and how many members it takes to hold it: fewer for a roller."""
    node = model.spec.ops.pick(~mirroring.with_images(model, used), (draws.subject * 64) % 1)
    return node, model.spec.ops.total(model.spec.ops.take(model.unheld, node))


def _tie_in(
    model: Model, truss: PaddedTruss, node: Index, anchors: edit.NodeMask, count: PerLane, section: Any, draws: Draws
) -> PaddedTruss:
    """Joins a node to `count` of the anchors, at most one fewer than the dimension."""
    for tie, draw in enumerate((draws.partner, draws.second_partner)[: model.spec.dim - 1]):
        anchor = edit.near_node(model, truss, node, anchors, draw)
        truss = edit.join(model, truss, node, jnp.where(count > tie, anchor, -1), *section)
        anchors &= ~edit.is_node(model, anchor)
    return truss


def divide(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Cuts a member at a new node near its line, tied to the corners opposite or to any other nodes."""
    ops, used = model.spec.ops, edit.used_nodes(model, truss)
    member, a, b = _some_member(model, truss, draws)
    node, freedoms = _vacant_node(model, used, draws)
    corners = edit.neighbours(model, truss, a) & edit.neighbours(model, truss, b)
    others = used & ~edit.is_node(model, a) & ~edit.is_node(model, b)
    anchors = jnp.where((draws.variant < 0.75) & (edit.count(model, corners) >= freedoms - 1), corners, others)
    start, end = edit.position(model, truss, a), edit.position(model, truss, b)
    aside = direction(model, draws.vector) * edit.norm(model, end - start) * 0.3 * jnp.exp(-5 * draws.reach)
    truss = edit.place(
        model, truss, edit.is_node(model, node), start + (0.1 + 0.8 * draws.fraction) * (end - start) + aside
    )
    area, reserve = ops.take(truss.areas, member), ops.take(truss.reserves, member)
    truss = edit.join(
        model, edit.reattach(model, truss, edit.is_member(model, member), a, node), a, node, area, reserve
    )
    return _tie_in(model, truss, node, anchors, freedoms - 1, _new_section(model, area, draws), draws)


def split(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Splits a node in two. The new one takes the members on one side of a random plane, and both keep a neighbour."""
    ops, used = model.spec.ops, edit.used_nodes(model, truss)
    old = ops.pick(used, draws.subject)
    node, freedoms = _vacant_node(model, used, draws)
    here, far, normal = edit.position(model, truss, old), edit.far_ends(truss, old), direction(model, draws.plane)
    beyond = dot(truss.positions - here, normal[None]) > 0
    area = ops.total(jnp.where(far >= 0, truss.areas, 0), jnp.maximum)
    anchors, reach = edit.neighbours(model, truss, old), 0.3 * jnp.exp(-3.5 * draws.reach)
    if model.spec.local:
        neighbour = edit.position(model, truss, ops.pick(anchors, draws.variant))
        reach = 0.4 * edit.norm(model, neighbour - here) * jnp.exp(-2 * draws.reach)
    aside = (direction(model, draws.vector) + normal * (draws.side < 0.5)) * reach
    section = _new_section(model, area, draws)
    truss = edit.place(model, truss, edit.is_node(model, node), here + aside)
    truss = _tie_in(model, truss, node, anchors, freedoms - 1, section, draws)
    leaving = ops.take((beyond & ~edit.neighbours(model, truss, node)).astype(jnp.int32), far) > 0
    return edit.join(
        model, edit.reattach(model, truss, leaving, old, node), old, node, jnp.maximum(area, section[0]), section[1]
    )


def merge(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Merges a node into a neighbour, and drops any of its members that this makes redundant."""
    ops = model.spec.ops
    removable = edit.used_nodes(model, truss) & ~edit.pinned_nodes(model) & ~model.required
    node = ops.pick(removable, draws.merge[0])
    merged = edit.collapse(model, truss, node, ops.pick(edit.neighbours(model, truss, node), draws.merge[1]))
    wanted = edit.count(model, truss.active) - ops.total(ops.take(model.unheld, node))
    moved = edit.far_ends(truss, node) >= 0
    for _ in range(model.spec.dim - 1):
        extra = jnp.where(
            edit.count(model, merged.active) > wanted, ops.pick(moved & merged.active, draws.merge[2]), -1
        )
        merged = edit.remove(merged, edit.is_member(model, extra))
    return merged


def _link(
    model: Model, truss: PaddedTruss, node: Index, candidates: edit.NodeMask, section: Any, draws: Draws
) -> PaddedTruss:
    unjoined = candidates & ~edit.neighbours(model, truss, node) & ~edit.is_node(model, node)
    return edit.join(model, truss, node, edit.near_node(model, truss, node, unjoined, draws.second_partner), *section)


def rewire(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Flips the diagonal of two triangles, moves one end of a member, or moves the whole member."""
    ops, used = model.spec.ops, edit.used_nodes(model, truss)
    member, a, b = _some_member(model, truss, draws)
    near_a, near_b = edit.neighbours(model, truss, a), edit.neighbours(model, truss, b)
    flip = (draws.variant < 0.5) & (edit.count(model, near_a & near_b) > 1)
    candidates = jnp.where(flip, near_a & near_b, used)
    others = jnp.where(flip, candidates, near_a) if model.spec.local else candidates
    node = jnp.where(flip | (draws.fraction < 0.25), ops.pick(others, draws.partner), a)
    candidates = jnp.where(~flip & (draws.fraction > 0.5), near_b, candidates) & ~edit.is_node(
        model, jnp.where(node == a, b, -1)
    )
    area = ops.take(truss.areas, member)
    reserve = jnp.maximum(ops.take(truss.reserves, member), 0) * (draws.thickness < 0.7)
    return _link(model, edit.remove(truss, edit.is_member(model, member)), node, candidates, (area, reserve), draws)


def brace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Adds a redundant member, usually between two nodes with a neighbour in common."""
    member, a, b = _some_member(model, truss, draws)
    candidates = jnp.where(draws.variant < 0.7, edit.neighbours(model, truss, b), edit.used_nodes(model, truss))
    section = _new_section(model, model.spec.ops.take(truss.areas, member), draws)
    return _link(model, truss, a, candidates, section, draws)


def unbrace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Drops the thinner of two members."""
    ops = model.spec.ops
    first, second = ops.pick(truss.active, draws.subject), ops.pick(truss.active, draws.partner)
    thinner = jnp.where(ops.take(truss.areas, first) < ops.take(truss.areas, second), first, second)
    return edit.remove(truss, edit.is_member(model, thinner))


def fold(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Moves a node on to a mirror, where it meets its image, or off it, where each takes the members on its side."""
    spec, ops = model.spec, model.spec.ops
    plane = (draws.variant * len(spec.mirrors)).astype(jnp.int32)
    axis = column(spec.dim) == ops.take(jnp.array(spec.mirrors, jnp.int32)[:, None], plane)
    offsets = dot(truss.positions, axis[None])
    twins = ops.take(
        jnp.array([spec.images[1 << plane] for plane in range(len(spec.mirrors))], jnp.int32)[..., None], plane
    )
    # Only a node that is joined to the mirror or across it is near enough.
    first, second = ops.take(offsets, truss.ends)
    bordering = edit.listed(model, jnp.where(first * second <= 0, truss.ends, -1))
    node = ops.pick(bordering & (np.array(spec.order) >= spec.named)[:, None], draws.subject)
    here, twin, far = edit.position(model, truss, node), ops.take(twins, node), edit.far_ends(truss, node)
    anchors, area = edit.neighbours(model, truss, node), ops.total(jnp.where(far >= 0, truss.areas, 0), jnp.maximum)
    reach = edit.norm(model, edit.position(model, truss, ops.pick(anchors, draws.side)) - here)
    on_mirror = (ops.take(offsets, node) == 0) & (node >= 0)
    offset = jnp.where(on_mirror, reach * (0.15 + 0.4 * draws.fraction), 0)
    moved = edit.place(model, truss, edit.is_node(model, node), jnp.where(axis, offset, here))
    # The members on the far side are images of those that stay, so they follow by themselves.
    parted = edit.reattach(model, moved, ops.take(offsets, far) < 0, node, twin)
    parted = edit.join(model, parted, node, twin, area)
    ties = jnp.floor(draws.reach * spec.dim)
    unjoined = edit.used_nodes(model, truss) & ~anchors & ~edit.is_node(model, node) & (offsets >= 0)
    parted = _tie_in(model, parted, node, unjoined, ties, _new_section(model, area, draws), draws)
    return edit.choose(on_mirror, parted, moved)


RULES: dict[str, Rule] = {
    rule.__name__: rule for rule in (move, resize, relax, divide, split, merge, rewire, brace, unbrace, fold)
}


def rule_names(model: Model) -> list[str]:
    """The rules that can do something for this problem."""
    spec = model.spec
    sizes = spec.sizing in ("iterated", "fitted") or spec.sizing == "exact" and model.needs_reserves
    names = ["move"] * spec.vary_shape + ["resize", "relax"] * sizes
    names += ["divide", "split", "merge", "rewire"] * spec.vary_topology
    names += ["brace", "unbrace"] * (spec.vary_topology and spec.sizing != "exact")
    return names + ["fold"] * (spec.vary_topology and bool(spec.mirrors)) or ["move"]


def propose(
    model: Model, truss: PaddedTruss, kind: Int[Array, ""], draws: Draws, temperature: PerLane, most_members: Index
) -> tuple[PaddedTruss, Array]:
    """Applies one kind of rule to every lane, so that nobody pays for the others; kind -1 changes nothing.

    Also says whether the areas should be fitted anew.
    """
    spec, names = model.spec, rule_names(model)

    def among(*wanted: str) -> Array:
        return jnp.asarray(sum(1 << (names.index(name) + 1) for name in wanted if name in names)) >> (kind + 1) & 1 == 1

    def make_room(truss: PaddedTruss) -> PaddedTruss:
        # A full truss gives up a node and gains another in one step, without resting at the heavier design between.
        used = edit.used_nodes(model, truss)
        full = edit.count(model, mirroring.with_images(model, used)) == spec.nodes
        if spec.mirrors:
            # A node on a mirror needs half the room, so half of the proposals count on that.
            wanted = len(spec.images) >> (edit.redraw(draws.merge[2], 0) < 0.5)
            full |= edit.count(model, used | (np.array(spec.order) < spec.named)[:, None]) + wanted > spec.most_nodes
        full |= edit.count(model, truss.active) + spec.dim * len(spec.images) > most_members
        merged = spec.ops.branch(full | among("merge"), lambda: merge(model, truss, draws, temperature), truss)
        return mirroring.after_edit(model, truss, merged) if spec.mirrors else merged

    def branch(name: str) -> Callable[[PaddedTruss], PaddedTruss]:
        return lambda truss: truss if name in ("none", "merge") else RULES[name](model, truss, draws, temperature)

    if "merge" in names:
        truss = lax.cond(among("divide", "split", "merge"), make_room, branch("none"), truss)
    proposal = lax.switch(kind + 1, [branch(name) for name in ["none", *names]], truss)
    if spec.mirrors:
        repeats = (functools.partial(repeat, model) for repeat in (mirroring.after_move, mirroring.after_edit))
        proposal = lax.cond(among("move"), *repeats, truss, proposal)
    return proposal, ~among("resize")
