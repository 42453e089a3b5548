"""What those back ends share whose lanes all do the same work, on dense matrices."""

import functools
import operator
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.backends.interface import Springs
from jaxanneal.mechanics.trees import Tree, choose


def lazily(wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
    """Among so many lanes, one always wants it."""
    return work()


def branch(wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
    return choose(wanted, work(), otherwise)


def repeat(
    unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
) -> Tree:
    def masked_turn(state: Tree) -> Tree:
        return branch(unfinished(state), lambda: turn(state), state)

    return lax.while_loop(lambda state: unfinished(state).any(), masked_turn, state)


def arrange(sweep: Array, ends: Array, required: Array) -> None:
    """A dense matrix takes the nodes in any order."""
    return None


def diagonal_blocks(springs: Springs, own: Float[Array, "loose axis axis lane"]) -> tuple[Array, Array, Array]:
    """Each node's own block, with a unit diagonal where it is held or unused; what is free; and the blocks' traces."""
    dim = own.shape[1]
    free = springs.free
    traces = functools.reduce(operator.add, (own[:, axis, axis] for axis in range(dim)))
    if free is None:
        free = springs.unheld * ((traces > 0) | springs.required)[:, None]
    eye = np.eye(dim, dtype=own.dtype)[..., None]
    own = own if springs.nodal is None else own + springs.nodal[:, None, None] * eye
    if springs.ground is not None:
        own = own + springs.ground
        traces = traces + sum(springs.ground[:, axis, axis] for axis in range(dim))
    return jnp.where(free[:, :, None] * free[:, None] > 0, own, eye), free, traces
