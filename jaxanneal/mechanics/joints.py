"""The members that meet at each node, as a padded table for limits on joints."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxanneal.mechanics.arrays import index_column
from jaxanneal.mechanics.model import Model


class Joints(NamedTuple):
    """Who meets whom in each lane."""

    members: Int[Array, "node place lane"]  # their slots in ascending order, followed by -1
    counts: Int[Array, "node lane"]  # how many meet there, which may be more than the table has room for


def joints_of(model: Model, ends: Int[Array, "2 member lane"], most: int) -> Joints:
    """Lists up to `most` members at each node."""
    backend = model.backend
    nodes = model.spec.nodes
    flat_ends = ends.reshape(-1, ends.shape[-1])
    slots = jnp.tile(index_column(ends.shape[1]), (2, 1))
    # A scatter keeps the greatest value, so slots are counted down from the end, and zero is left for none.
    countdown = jnp.broadcast_to(ends.shape[1] - slots, flat_ends.shape)
    places = []
    for _ in range(most):
        first = backend.scatter(countdown, flat_ends, nodes, jnp.maximum)
        places.append(jnp.where(first > 0, ends.shape[1] - first, -1))
        countdown = jnp.where(countdown == backend.take(first, flat_ends), 0, countdown)
    return Joints(jnp.stack(places, 1), backend.scatter(jnp.ones_like(flat_ends), flat_ends, nodes))
