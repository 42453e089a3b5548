"""The rules for girders, whose added nodes all lie on chords, and the tidying that keeps any chord straight.

Between two chords the web of a plane girder is a strip of triangles, and each of these rules leaves it one.
"""

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.arrays import TINY, Index, PerLane, dot, index_column
from jaxanneal.mechanics.chords import leg_lines, node_legs, straightened
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules.members import some_member

LONGEST_SLIDE = 0.35  # of the length of a member at the node
SLIDE_E_FOLDS = 4.5
FULL_SLIDES_FROM = 1e-3  # the temperature; below it slides shorten with its root
WHOLE_CHORD = 0.35  # the odds that a named node takes the others of its chord along, which changes the depth
ALONG_AXIS = 0.7  # the odds that it moves along just one axis
MOST_PASSES = 8  # of evening out
NO_PASSES = 0.2  # the odds of leaving the nodes where a rule put them
RELAXATION = 0.75  # the share of the way to its place that a node goes in one pass
STRAIGHT = 2e-7  # a node this near its leg stays, so that rounding does not make every member look changed


def slide(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Slides an added node along its chord, or moves a named one within its range."""
    assert model.chords
    backend = model.backend
    spec = model.spec
    node = backend.pick(edit.used_nodes(model, truss) & edit.movable_nodes(model), draws.uniform())
    other = backend.pick(edit.neighbours(model, truss, node), draws.uniform())
    reach = edit.norm(model, edit.position(model, truss, other) - edit.position(model, truss, node))
    reach *= LONGEST_SLIDE * draws.shrinking(SLIDE_E_FOLDS) * jnp.sqrt(jnp.minimum(temperature / FULL_SLIDES_FROM, 1))
    step = reach * draws.normal(spec.dim)
    is_named = backend.take(model.roles.is_named.astype(jnp.int32), node) > 0
    along_axis = draws.chance(ALONG_AXIS) & is_named
    step = jnp.where(along_axis & (index_column(spec.dim) != draws.whole(spec.dim)), 0, step)
    chord = backend.take(model.chords.node_chords, node)
    together = (model.chords.node_chords == chord) & (chord >= 0) & draws.chance(WHOLE_CHORD)
    # An added node may leave its leg here, since `tidied` brings it back by the shortest way.
    return edit.place(model, truss, edit.is_node(model, node) | together, truss.positions + step)


def _bay_towards(model: Model, truss: PaddedTruss, node: Index, direction: edit.Point) -> Index:
    """Returns the far end of a bay that leaves a node in about this direction, or -1."""
    far = edit.far_ends(truss, node)
    ahead = dot(truss.positions - edit.position(model, truss, node), direction[None])
    leads_on = truss.is_bay & (model.backend.take(ahead, far) > 0)
    return model.backend.total(jnp.where(leads_on, far, -1), jnp.maximum)


def _member_between(model: Model, truss: PaddedTruss, node: Index, other: Index) -> Index:
    """Returns the member that joins two nodes, or -1."""
    joins = (edit.far_ends(truss, node) == other) & (other >= 0)
    return model.backend.total(jnp.where(joins, index_column(model.spec.members), -1), jnp.maximum)


def _split_along(
    model: Model, truss: PaddedTruss, node: Index, pivot: Index, direction: edit.Point, draw: PerLane
) -> tuple[PaddedTruss, Index]:
    """Splits a node along its chord, and returns the new one. Both are braced to the pivot.

    The new node lies in the middle of the bay in this direction, and takes the braces that lean further that way.
    """
    next_node = _bay_towards(model, truss, node, direction)
    new = jnp.where(next_node >= 0, edit.vacant_node(model, edit.used_nodes(model, truss), draw), -1)
    bay, brace = (
        edit.member_data(model, truss, _member_between(model, truss, node, far)) for far in (next_node, pivot)
    )
    here = edit.position(model, truss, node)
    along = edit.position(model, truss, next_node) - here
    rays = truss.positions - here
    leaning = dot(rays, along[None]) / jnp.sqrt(dot(rays, rays) + TINY)
    far = edit.far_ends(truss, node)
    leaving = (far == next_node) | truss.is_brace & (
        model.backend.take(leaning, far) > model.backend.take(leaning, pivot)
    )
    truss = edit.place(model, truss, edit.is_node(model, new), here + along / 2)
    truss = edit.reattach(model, truss, leaving & (far != pivot), node, new)
    truss = edit.join(model, truss, node, new, bay)
    return edit.join(model, truss, new, pivot, brace), new


def add_node(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Adds a node to a chord, with one brace."""
    _, node, pivot = some_member(model, truss, draws, truss.is_brace)
    return _split_along(model, truss, node, pivot, draws.normal(model.spec.dim), draws.uniform())[0]


def _along_chord(model: Model, truss: PaddedTruss, node: Index, draws: Draws) -> edit.Point:
    """Returns one of the directions in which a chord leaves a node."""
    far = edit.far_ends(truss, node)
    bay = model.backend.pick(truss.is_bay & (far >= 0), draws.uniform())
    return edit.position(model, truss, model.backend.take(far, bay)) - edit.position(model, truss, node)


def add_panel(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Adds a node to each of two chords, which turns one diagonal into a zigzag of three."""
    _, node, opposite = some_member(model, truss, draws, truss.is_brace)
    direction = _along_chord(model, truss, node, draws)
    truss, new = _split_along(model, truss, node, opposite, direction, draws.uniform())
    return _split_along(model, truss, jnp.where(new >= 0, opposite, -1), new, direction, draws.uniform())[0]


def drop_panel(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Merges both ends of a brace into their next nodes along the chords."""
    first, second = model.backend.take(model.roles.is_named.astype(jnp.int32), truss.ends)
    _, node, opposite = some_member(model, truss, draws, truss.is_brace & (first + second == 0))
    direction = _along_chord(model, truss, node, draws)
    for end in node, opposite:
        truss = edit.collapse(model, truss, end, _bay_towards(model, truss, end, direction))
    return truss


def changed_nodes(model: Model, old: PaddedTruss, new: PaddedTruss) -> edit.NodeMask:
    """Marks the nodes at which a rule has added, dropped or moved a member."""
    changed = jnp.logical_or(*(old.ends != new.ends))
    return edit.are_listed(model, jnp.where(changed, jnp.concatenate([old.ends, new.ends]), -1))


def pass_count(draws: Draws) -> Index:
    """Draws how many passes of evening out follow a change of topology."""
    return jnp.ceil((draws.uniform() - NO_PASSES) / (1 - NO_PASSES) * MOST_PASSES).astype(jnp.int32)


def evened(model: Model, truss: PaddedTruss, seeds: edit.NodeMask, passes: Index) -> PaddedTruss:
    """Slides nodes towards the middle of those that they are braced to, so that a new layout is judged fairly.

    Each pass reaches one brace further from the seeds.
    """
    backend = model.backend
    lanes = seeds.shape[-1]
    legs = node_legs(model, truss)
    directions = backend.take(leg_lines(model, truss.positions).directions, legs)
    braces = jnp.where(truss.is_brace, truss.ends, -1)

    def one_pass(state: tuple[Index, Array, Array]) -> tuple[Index, Array, Array]:
        done, positions, reached = state
        carried = jnp.concatenate([positions, reached[:, None], jnp.ones_like(reached)[:, None]], 1)
        sums = backend.scatter(
            backend.take(carried, braces[::-1].reshape(-1, lanes)), braces.reshape(-1, lanes), model.spec.nodes
        )
        middles = sums[:, :-2] / jnp.maximum(sums[:, -1:], 1)
        shifts = RELAXATION * dot(middles - positions, directions) * reached * (sums[:, -1] > 0)
        moved = jnp.clip(positions + shifts[:, None] * directions, model.low, model.high)
        return done + 1, moved, jnp.minimum(reached + sums[:, -2], 1)

    start = jnp.zeros_like(passes), truss.positions, edit.with_images(model, seeds).astype(truss.positions.dtype)
    return truss._replace(positions=backend.repeat(lambda state: state[0] < passes, one_pass, start, MOST_PASSES)[1])


def tidied(model: Model, truss: PaddedTruss) -> PaddedTruss:
    """Brings the added nodes of every chord back on to their legs."""
    return truss._replace(positions=straightened(model, truss.positions, node_legs(model, truss), STRAIGHT))
