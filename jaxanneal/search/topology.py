"""A signature of a truss's topology, by which the archive tells layouts apart."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, UInt32

from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.search.draws import scramble

HASHED_DEPTH = 3  # how many members away a node's colour looks
OWN_COLOUR = 3  # odd, so that no bit is lost, and not 1, so that a node differs from its neighbours


def topology_signature(truss: PaddedTruss, labels: UInt32[Array, "node 1"]) -> UInt32[Array, " lane"]:
    """Returns a Weisfeiler-Lehman hash, in which each node's colour is mixed with its neighbours' a few times.

    Renumbering nodes that have the same label, or reordering members, leaves it alone.
    """

    def of_lane(ends: Array) -> Array:
        colours = scramble(labels[:, 0] + 1)
        for _ in range(HASHED_DEPTH):
            sent = jnp.where(ends >= 0, colours[ends[::-1]], 0)
            # A dense sum, since with the kernel's compiler options a scatter becomes a slow loop.
            received = jnp.where(ends == jnp.arange(len(colours))[:, None, None], sent, 0).sum((1, 2), dtype=jnp.uint32)
            colours = scramble(OWN_COLOUR * colours + received)
        return jnp.where(ends >= 0, colours[ends], 0).sum(dtype=jnp.uint32)

    return jax.vmap(of_lane, in_axes=-1)(truss.ends)
