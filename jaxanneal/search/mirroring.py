"""Keeps a truss symmetric. A rule edits any one image, and the edit is then repeated in the others.

The search's origin is the centre of the symmetry, so a transform is just its matrix. A locus is a mirror or the axis.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, dot, index_column
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.chords import leg_lines, node_legs
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.spec import Rows
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.problem.truss import pair_indices
from jaxanneal.search import editing as edit

# A new node that is nearer to a locus than this share of its shortest member goes on to it.
CAPTURE = 0.3
ON_LOCUS = 1e-6  # in units of the problem's size: what float32 leaves of a plane that lies askew to the axes
LEAST_CROSSING = 0.1  # the squared sine at which a chord must meet a locus, for its nodes to be captured

Positions = Float[Array, "node axis lane"]


def _times(matrix: Rows | np.ndarray, vectors: Positions) -> Positions:
    """Multiplies each vector by a matrix. Only the entries that are not zero cost anything."""
    entries = np.array(matrix, vectors.dtype)
    result = entries.diagonal()[:, None] * vectors
    for axis, column in enumerate((entries - np.diag(entries.diagonal())).T):
        if column.any():
            result += column[:, None] * vectors[:, axis : axis + 1]
    return result


def _lie_on(across: Rows, positions: Positions) -> Bool[Array, "node lane"]:
    """Tells which nodes lie on a locus."""
    offsets = _times(across, positions)
    return dot(offsets, offsets) <= ON_LOCUS**2


def _differ(one: Positions, other: Positions) -> Bool[Array, "node lane"]:
    """Tells for each node whether its two vectors differ."""
    return functools.reduce(jnp.logical_or, (one != other).swapaxes(0, 1))


def _repeat_moves(model: Model, old: Positions, new: Positions) -> Positions:
    """Moves the images of each node that has moved. If several of one orbit have, the first in slot order leads."""
    spec = model.spec
    slots = index_column(spec.nodes)
    moved = _differ(new, old)
    positions = new
    leader = jnp.where(moved, slots, spec.nodes)
    for transform in range(1, spec.symmetry.count):
        images = np.array(spec.symmetry.node_images[transform])
        image_leads = moved[images] & (slots[images] < leader)
        inverse = np.transpose(spec.symmetry.matrices[transform])
        positions = jnp.where(image_leads[:, None], _times(inverse, new[images]), positions)
        leader = jnp.where(image_leads, slots[images], leader)
    return positions


def after_move(model: Model, old: PaddedTruss, new: PaddedTruss) -> PaddedTruss:
    """Restores the symmetry after a rule that only moved nodes. A node on a locus stays on it."""
    moved = _differ(new.positions, old.positions)
    held = new.positions
    for _, across in model.spec.symmetry.loci:
        held -= jnp.where((moved & _lie_on(across, old.positions))[:, None], _times(across, held), 0)
    return new._replace(positions=_repeat_moves(model, old.positions, held))


def _captured(model: Model, old: PaddedTruss, new: PaddedTruss) -> Positions:
    """Returns the positions, with each node that has just come near a locus put on to it."""
    backend = model.backend
    starts, tips = backend.take(new.positions, new.ends)
    inverse_squares = jnp.where(new.active, 1 / (dot(tips - starts, tips - starts) + TINY), 0)
    ends = new.ends.reshape(-1, inverse_squares.shape[-1])
    of_shortest = backend.scatter(
        jnp.concatenate([inverse_squares, inverse_squares]), ends, model.spec.nodes, jnp.maximum
    )
    along_chords = None
    if model.chords and model.spec.dim == 3:  # where a chord may well run beside a locus
        along_chords = backend.take(leg_lines(model, new.positions).directions, node_legs(model, new))
    positions = new.positions
    for _, across in model.spec.symmetry.loci:
        offsets = _times(across, positions)
        on_it = positions - offsets
        is_taken = (dot(offsets, offsets) * of_shortest < CAPTURE**2) & _differ(offsets, _times(across, old.positions))
        is_taken &= _differ(new.positions, old.positions) & ~_differ(on_it, jnp.clip(on_it, model.low, model.high))
        if along_chords is not None:
            crossing = dot(_times(across, along_chords), along_chords)
            is_taken &= crossing >= LEAST_CROSSING * dot(along_chords, along_chords)
        positions = jnp.where(is_taken[:, None], on_it, positions)
    return positions


def _image_nodes(model: Model, positions: Positions) -> list[Int[Array, "node lane"]]:
    """Returns for each transform the slot of each node's image. Of slots that coincide on a locus, it is the first."""
    symmetry = model.spec.symmetry
    first = jnp.broadcast_to(index_column(model.spec.nodes), positions[:, 0].shape)
    for transforms, across in symmetry.loci:
        of_twins = (first[np.array(symmetry.node_images[transform])] for transform in transforms)
        first = jnp.where(_lie_on(across, positions), functools.reduce(jnp.minimum, of_twins, first), first)
    return [first[np.array(images)] for images in symmetry.node_images]


def _member_arrays(truss: PaddedTruss) -> dict[str, Array]:
    """Returns those of the truss's fields that have an entry for each member, but for the ends."""
    arrays = {
        "areas": truss.areas,
        "reserves": truss.reserves,
        "sections": truss.sections,
        "legs": truss.legs,
        "turned": truss.turned,
    }
    return {name: array for name, array in arrays.items() if array is not None}


def _orbit_leaders(
    model: Model, old: PaddedTruss, new: PaddedTruss
) -> tuple[Int[Array, "2 orbit lane"], dict[str, Array]]:
    """Returns the ends and the data of the member from which each orbit is made anew.

    One that the rule changed goes before one that it removed, and that before one which it left alone.
    """
    arrays = _member_arrays(new)
    differences = (array != before for array, before in zip(arrays.values(), _member_arrays(old).values()))
    changed = functools.reduce(jnp.logical_or, differences, jnp.logical_or(*(new.ends != old.ends)))
    whole = jnp.where(changed, 1 + new.active, 0), tuple(new.ends), arrays
    count = model.spec.symmetry.count
    leader = jax.tree.map(lambda array: jnp.split(array, count)[0], whole)
    for transform in range(1, count):
        rival = jax.tree.map(lambda array, part=transform: jnp.split(array, count)[part], whole)
        leader = tree_where(rival[0] > leader[0], rival, leader)
    _, ends, arrays = leader
    return jnp.stack(ends), arrays


def after_edit(model: Model, old: PaddedTruss, new: PaddedTruss) -> PaddedTruss:
    """Restores the symmetry after any rule. Each orbit of members is made anew from its leader, or goes with it."""
    spec = model.spec
    backend = model.backend
    positions = _repeat_moves(model, old.positions, _captured(model, old, new))
    ends, arrays = _orbit_leaders(model, old, new)
    # The offset of 1 keeps an end of -1 as it is, since `take` gives zero for it.
    images = [backend.take(nodes + 1, ends) - 1 for nodes in _image_nodes(model, positions)]
    pairs = [pair_indices(image) for image in images]

    # An orbit goes if it is empty, has no length, or is an earlier one again. Its least pair of nodes identifies it.
    least_pairs = functools.reduce(jnp.minimum, pairs)

    def repeats(orbit: Array) -> Array:
        return ((least_pairs == at(least_pairs, orbit)) & (orbit < index_column(spec.orbits))).astype(jnp.int32)

    is_repeat = backend.reduce_terms(repeats, spec.orbits, jnp.zeros_like(least_pairs)) > 0
    stays = ~is_repeat & (least_pairs >= 0) & (images[0][0] != images[0][1])
    # A member on a locus, or across it, is its own image, and is kept only once.
    distinct = [
        functools.reduce(jnp.logical_and, (pair != earlier for earlier in pairs[:transform]), stays)
        for transform, pair in enumerate(pairs)
    ]

    tiled = {name: jnp.tile(array, (spec.symmetry.count, 1)) for name, array in arrays.items()}
    if "legs" in arrays:
        tables = (jnp.array(legs, jnp.int32)[:, None] for legs in spec.symmetry.leg_images)
        tiled["legs"] = jnp.concatenate([backend.take(table + 1, arrays["legs"]) - 1 for table in tables])
    whole = new._replace(positions=positions, ends=jnp.concatenate(images, 1), **tiled)
    return edit.remove(whole, ~jnp.concatenate(distinct))
