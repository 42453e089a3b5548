"""Keeps a truss symmetric. A rule edits any one image, and the edit is then repeated in the others."""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics.analysis import TINY, dot
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.model import Model, PaddedTruss, column
from jaxanneal.mechanics.trees import choose
from jaxanneal.problem.truss import pair_numbers
from jaxanneal.search import editing as edit

# A new node that is nearer to a mirror than this share of its shortest member goes on to it.
CAPTURE = 0.3


def _signs(model: Model, image: int) -> Float[np.ndarray, "axis 1"]:
    flipped = [axis for plane, axis in enumerate(model.spec.mirrors) if image >> plane & 1]
    return np.where(np.isin(column(model.spec.dim), flipped), -1, 1).astype(model.low.dtype)


def _mirrored_axes(model: Model) -> np.ndarray:
    return np.isin(column(model.spec.dim), model.spec.mirrors)


def with_images(model: Model, nodes: edit.NodeMask) -> edit.NodeMask:
    return functools.reduce(jnp.logical_or, (nodes[np.array(images)] for images in model.spec.images[1:]), nodes)


def _repeat_moves(model: Model, old: Array, new: Array) -> Float[Array, "node axis lane"]:
    """Where several images of a node have moved, the one in the first slot leads."""
    spec = model.spec
    slots = column(model.spec.nodes)
    moved = functools.reduce(jnp.logical_or, (new != old).swapaxes(0, 1))
    positions = new
    leader = jnp.where(moved, slots, spec.nodes)
    for image, images in enumerate(map(np.array, spec.images[1:]), 1):
        leads = moved[images] & (slots[images] < leader)
        positions = jnp.where(leads[:, None], _signs(model, image) * new[images], positions)
        leader = jnp.where(leads, slots[images], leader)
    return positions


def after_move(model: Model, old: PaddedTruss, new: PaddedTruss) -> PaddedTruss:
    """A node on a mirror stays on it."""
    held = jnp.where(_mirrored_axes(model) & (old.positions == 0), 0, new.positions)
    return new._replace(positions=_repeat_moves(model, old.positions, held))


def _captured(model: Model, old: PaddedTruss, new: PaddedTruss) -> Float[Array, "node axis lane"]:
    ops = model.spec.ops
    starts, tips = ops.take(new.positions, new.ends)
    closeness = jnp.where(new.active, 1 / (dot(tips - starts, tips - starts) + TINY), 0)
    ends = new.ends.reshape(-1, closeness.shape[-1])
    closest = ops.scatter(jnp.concatenate([closeness, closeness]), ends, model.spec.nodes, jnp.maximum)
    near = _mirrored_axes(model) & (new.positions != old.positions) & (new.positions**2 * closest[:, None] < CAPTURE**2)
    return jnp.where(near & (model.low <= 0) & (model.high >= 0), 0, new.positions)


def _image_nodes(model: Model, positions: Array) -> list[Int[Array, "node lane"]]:
    """For each image, the slot that stands for each node's: of the slots that coincide on a mirror, the first."""
    spec = model.spec
    first = jnp.broadcast_to(column(spec.nodes), positions[:, 0].shape)
    for plane, axis in enumerate(spec.mirrors):
        first = jnp.where(positions[:, axis] == 0, jnp.minimum(first, first[np.array(spec.images[1 << plane])]), first)
    return [first[np.array(images)] for images in spec.images]


def after_edit(model: Model, old: PaddedTruss, new: PaddedTruss) -> PaddedTruss:
    """Each orbit of members is made anew from one that the rule changed, or goes if the rule removed one."""
    spec = model.spec
    ops = model.spec.ops
    positions = _repeat_moves(model, old.positions, _captured(model, old, new))

    def by_image(array: Array) -> list[Array]:
        return jnp.split(array, len(spec.images), -2)

    changed = jnp.logical_or(*(new.ends != old.ends)) | (new.areas != old.areas) | (new.reserves != old.reserves)
    claims = jnp.where(changed, 1 + new.active, 0)
    candidates = list(zip(*map(by_image, (claims, *new.ends, new.areas, new.reserves))))
    leader = functools.reduce(lambda best, other: choose(other[0] > best[0], other, best), candidates)
    _, *ends, areas, reserves = leader

    images = [ops.take(nodes + 1, jnp.stack(ends)) - 1 for nodes in _image_nodes(model, positions)]
    pairs = [pair_numbers(image) for image in images]
    names = functools.reduce(jnp.minimum, pairs)
    orbits = column(spec.orbits)

    def repeats(orbit: Array) -> Array:
        return ((names == at(names, orbit)) & (orbit < orbits)).astype(jnp.int32)

    stays = (ops.fold(repeats, spec.orbits, jnp.zeros_like(names)) == 0) & (names >= 0) & (images[0][0] != images[0][1])
    distinct = [
        functools.reduce(jnp.logical_and, (pair != earlier for earlier in pairs[:image]), stays)
        for image, pair in enumerate(pairs)
    ]
    areas, reserves = (jnp.tile(values, (len(images), 1)) for values in (areas, reserves))
    whole = new._replace(positions=positions, ends=jnp.concatenate(images, 1), areas=areas, reserves=reserves)
    return edit.remove(whole, ~jnp.concatenate(distinct))
