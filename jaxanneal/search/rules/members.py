"""The rules that add, drop and move members between the nodes that are there."""

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import Index, PerLane
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import MemberData, PaddedTruss
from jaxanneal.mechanics.spec import Reserves
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws

NEW_AREA_E_FOLDS = 4  # below the area of a member beside it
FLIP = 0.5  # the odds of flipping a diagonal, where the member is one
GIRDER_FLIP = 0.9
# Otherwise, the odds of moving the whole member, and of sliding one end to a neighbour of its node.
WHOLE_MEMBER = 0.25
SLIDE = 0.5
KEEP_RESERVE = 0.7  # the odds that a moved member keeps its reserve
ACROSS_CORNER = 0.7  # the odds that a brace joins two nodes with a neighbour in common


def new_member(model: Model, beside: PerLane, draws: Draws) -> MemberData:
    """Draws a first guess at a new member's area, under that of a member beside it.

    Where reserves matter, half of the new members keep that area as their reserve.
    """
    area = jnp.maximum(beside * draws.shrinking(NEW_AREA_E_FOLDS), model.min_area)
    reserves_matter = model.spec.reserves >= (Reserves.MOST if model.spec.sizing == "fitted" else Reserves.FEW)
    return MemberData(area, reserve=jnp.where(draws.coin() & reserves_matter, area, 0))


def some_member(
    model: Model, truss: PaddedTruss, draws: Draws, among: edit.MemberMask | None = None
) -> tuple[Index, Index, Index]:
    """Picks any member, or one of those marked, and returns it with its two ends in either order."""
    member = model.backend.pick(truss.active if among is None else among, draws.uniform())
    return member, *edit.member_ends(model, truss, member, draws.coin())


def _join_to_one_of(
    model: Model, truss: PaddedTruss, node: Index, candidates: edit.NodeMask, new: MemberData, draws: Draws
) -> PaddedTruss:
    """Joins a node to one of the candidates that it is not yet joined to."""
    unjoined = candidates & ~edit.neighbours(model, truss, node) & ~edit.is_node(model, node)
    return edit.join(model, truss, node, edit.near_node(model, truss, node, unjoined, draws.uniform()), new)


def rewire(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Flips the diagonal of two triangles, moves one end of a member, or moves the whole member."""
    backend = model.backend
    member, a, b = some_member(model, truss, draws, truss.is_brace)
    near_a = edit.neighbours(model, truss, a)
    near_b = edit.neighbours(model, truss, b)
    flip = draws.chance(GIRDER_FLIP if model.spec.on_chords else FLIP) & (edit.count(model, near_a & near_b) > 1)
    manner = draws.uniform()
    candidates = jnp.where(flip, near_a & near_b, edit.used_nodes(model, truss))
    others = jnp.where(flip, candidates, near_a) if model.spec.local_rules else candidates
    node = jnp.where(flip | (manner < WHOLE_MEMBER), backend.pick(others, draws.uniform()), a)
    candidates = jnp.where(~flip & (manner > 1 - SLIDE), near_b, candidates)
    candidates &= ~edit.is_node(model, jnp.where(node == a, b, -1))
    old = edit.member_data(model, truss, member)
    new = old._replace(reserve=jnp.maximum(old.reserve, 0) * draws.chance(KEEP_RESERVE))
    return _join_to_one_of(model, edit.remove(truss, edit.is_member(model, member)), node, candidates, new, draws)


def brace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Adds a redundant member."""
    member, a, b = some_member(model, truss, draws)
    candidates = jnp.where(draws.chance(ACROSS_CORNER), edit.neighbours(model, truss, b), edit.used_nodes(model, truss))
    new = new_member(model, model.backend.take(truss.areas, member), draws)
    return _join_to_one_of(model, truss, a, candidates, new, draws)


def unbrace(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Drops the thinner of two members."""
    backend = model.backend
    first = backend.pick(truss.is_brace, draws.uniform())
    second = backend.pick(truss.is_brace, draws.uniform())
    thinner = jnp.where(backend.take(truss.areas, first) < backend.take(truss.areas, second), first, second)
    return edit.remove(truss, edit.is_member(model, thinner))
