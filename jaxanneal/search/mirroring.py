"""Keeps a truss symmetric. A rule edits any one image, and the edit is then repeated in the others.

The search's origin is the centre of the symmetry, so a transform is just its matrix, and a mirror is where one
coordinate is zero.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, dot, index_column
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.problem.truss import pair_indices
from jaxanneal.search import editing as edit

# A new node that is nearer to a mirror than this share of its shortest member goes on to it.
CAPTURE = 0.3

Positions = Float[Array, "node axis lane"]


def _transformed_back(model: Model, transform: int, positions: Positions) -> Positions:
    """Applies the inverse of a transform. Only the entries of its matrix that are not zero cost anything."""
    inverse = np.array(model.spec.symmetry.matrices[transform], model.low.dtype).T
    result = inverse.diagonal()[:, None] * positions
    for axis, column in enumerate((inverse - np.diag(inverse.diagonal())).T):
        if column.any():
            result += column[:, None] * positions[:, axis : axis + 1]
    return result


def _mirrored_axes(model: Model) -> Bool[np.ndarray, "axis 1"]:
    """Marks the axes at right angles to a mirror."""
    return np.isin(index_column(model.spec.dim), model.spec.symmetry.mirror_axes)


def _repeat_moves(model: Model, old: Positions, new: Positions) -> Positions:
    """Moves the images of each node that has moved. If several of one orbit have, the first in slot order leads."""
    spec = model.spec
    slots = index_column(spec.nodes)
    moved = functools.reduce(jnp.logical_or, (new != old).swapaxes(0, 1))
    positions = new
    leader = jnp.where(moved, slots, spec.nodes)
    for transform in range(1, spec.symmetry.count):
        images = np.array(spec.symmetry.node_images[transform])
        image_leads = moved[images] & (slots[images] < leader)
        positions = jnp.where(image_leads[:, None], _transformed_back(model, transform, new[images]), positions)
        leader = jnp.where(image_leads, slots[images], leader)
    return positions


def after_move(model: Model, old: PaddedTruss, new: PaddedTruss) -> PaddedTruss:
    """Restores the symmetry after a rule that only moved nodes. A node on a mirror stays on it."""
    held = jnp.where(_mirrored_axes(model) & (old.positions == 0), 0, new.positions)
    return new._replace(positions=_repeat_moves(model, old.positions, held))


def _captured(model: Model, old: PaddedTruss, new: PaddedTruss) -> Positions:
    """Returns the positions, with each node that has just come near a mirror put on to it."""
    starts, tips = model.backend.take(new.positions, new.ends)
    inverse_squares = jnp.where(new.active, 1 / (dot(tips - starts, tips - starts) + TINY), 0)
    ends = new.ends.reshape(-1, inverse_squares.shape[-1])
    of_shortest = model.backend.scatter(
        jnp.concatenate([inverse_squares, inverse_squares]), ends, model.spec.nodes, jnp.maximum
    )
    is_near = new.positions**2 * of_shortest[:, None] < CAPTURE**2
    may_lie_on_it = _mirrored_axes(model) & (model.low <= 0) & (model.high >= 0)
    return jnp.where(may_lie_on_it & (new.positions != old.positions) & is_near, 0, new.positions)


def _image_nodes(model: Model, positions: Positions) -> list[Int[Array, "node lane"]]:
    """Returns for each transform the slot of each node's image. Of slots that coincide on a mirror, it is the first."""
    symmetry = model.spec.symmetry
    first = jnp.broadcast_to(index_column(model.spec.nodes), positions[:, 0].shape)
    for axis, reflection in zip(symmetry.mirror_axes, symmetry.reflections):
        of_twin = first[np.array(symmetry.node_images[reflection])]
        first = jnp.where(positions[:, axis] == 0, jnp.minimum(first, of_twin), first)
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
    # A member on a mirror, or across it, is its own image, and is kept only once.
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
