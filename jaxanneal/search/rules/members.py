"""The rules that add, drop and move members between the nodes that are there."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, Reserves
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws

NEW_AREA_E_FOLDS = 4  # below the area of a member beside it
FLIP = 0.5  # the odds of flipping a diagonal, where the member is one
# Otherwise, the odds of moving the whole member, and of sliding one end to a neighbour of its node.
WHOLE_MEMBER = 0.25
SLIDE = 0.5
KEEP_RESERVE = 0.7
ACROSS_CORNER = 0.7  # the odds that a brace joins two nodes with a neighbour in common


class Section(NamedTuple):
    """Of a new member. The sizing takes the area only as its first guess."""

    area: PerLane
    reserve: PerLane


def new_section(model: Model, beside: PerLane, draws: Draws) -> Section:
    """Where reserves matter, half of the new members keep their first area as one."""
    area = jnp.maximum(beside * draws.shrinking(NEW_AREA_E_FOLDS), model.min_area)
    reserved = model.spec.reserves >= (Reserves.MOST if model.spec.sizing == "fitted" else Reserves.FEW)
    return Section(area, jnp.where(draws.coin() & reserved, area, 0))


def some_member(model: Model, truss: PaddedTruss, draws: Draws) -> tuple[Index, Index, Index]:
    """With its two ends, in either order."""
    member = model.spec.ops.pick(truss.active, draws.uniform())
    return member, *edit.member_ends(model, truss, member, draws.coin())


def _link(
    model: Model, truss: PaddedTruss, node: Index, candidates: edit.NodeMask, section: Section, draws: Draws
) -> PaddedTruss:
    unjoined = candidates & ~edit.neighbours(model, truss, node) & ~edit.is_node(model, node)
    return edit.join(model, truss, node, edit.near_node(model, truss, node, unjoined, draws.uniform()), *section)


def rewire(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Flips the diagonal of two triangles, moves one end of a member, or moves the whole member."""
    ops = model.spec.ops
    (member, a, b) = some_member(model, truss, draws)
    near_a = edit.neighbours(model, truss, a)
    near_b = edit.neighbours(model, truss, b)
    flip = draws.chance(FLIP) & (edit.count(model, near_a & near_b) > 1)
    manner = draws.uniform()
    candidates = jnp.where(flip, near_a & near_b, edit.used_nodes(model, truss))
    others = jnp.where(flip, candidates, near_a) if model.spec.local else candidates
    node = jnp.where(flip | (manner < WHOLE_MEMBER), ops.pick(others, draws.uniform()), a)
    candidates = jnp.where(~flip & (manner > 1 - SLIDE), near_b, candidates)
    candidates &= ~edit.is_node(model, jnp.where(node == a, b, -1))
    reserve = jnp.maximum(ops.take(truss.reserves, member), 0) * draws.chance(KEEP_RESERVE)
    section = Section(ops.take(truss.areas, member), reserve)
    return _link(model, edit.remove(truss, edit.is_member(model, member)), node, candidates, section, draws)


def brace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Adds a redundant member."""
    member, a, b = some_member(model, truss, draws)
    candidates = jnp.where(draws.chance(ACROSS_CORNER), edit.neighbours(model, truss, b), edit.used_nodes(model, truss))
    section = new_section(model, model.spec.ops.take(truss.areas, member), draws)
    return _link(model, truss, a, candidates, section, draws)


def unbrace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Drops the thinner of two members."""
    ops = model.spec.ops
    first = ops.pick(truss.active, draws.uniform())
    second = ops.pick(truss.active, draws.uniform())
    thinner = jnp.where(ops.take(truss.areas, first) < ops.take(truss.areas, second), first, second)
    return edit.remove(truss, edit.is_member(model, thinner))
