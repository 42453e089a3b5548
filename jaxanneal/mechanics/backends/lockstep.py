"""What those back ends share whose lanes all do the same work, on dense matrices."""

import functools
import operator
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.backends.interface import FrameTerms, StiffnessTerms
from jaxanneal.mechanics.trees import Tree, tree_where


def skip_unless(wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
    """Always does the work, since among so many lanes one always wants it."""
    return work()


def branch(wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
    """Does the work in all lanes, and keeps it in those that want it."""
    return tree_where(wanted, work(), otherwise)


def repeat(
    unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
) -> Tree:
    """Takes turns until the last lane has finished. The others keep their state meanwhile."""

    def masked_turn(state: Tree) -> Tree:
        return branch(unfinished(state), lambda: turn(state), state)

    return lax.while_loop(lambda state: unfinished(state).any(), masked_turn, state)


def order_nodes(sweep: Array, ends: Array, required: Array, band: int) -> None:
    """Does nothing, since a dense matrix takes the nodes in any order."""
    return None


def diagonal_blocks(terms: StiffnessTerms, own: Float[Array, "free_node axis axis lane"]) -> tuple[Array, Array, Array]:
    """Returns each node's own block, the active degrees of freedom, and the blocks' traces.

    A degree of freedom that is held or unused gets a unit diagonal.
    """
    dim = own.shape[1]
    active_dofs = terms.active_dofs
    traces = functools.reduce(operator.add, (own[:, axis, axis] for axis in range(dim)))
    if active_dofs is None:
        active_dofs = terms.free_dofs * ((traces > 0) | terms.required)[:, None]
    eye = np.eye(dim, dtype=own.dtype)[..., None]
    own = own if terms.nodal is None else own + terms.nodal[:, None, None] * eye
    if terms.support_blocks is not None:
        own = own + terms.support_blocks
        traces = traces + sum(terms.support_blocks[:, axis, axis] for axis in range(dim))
    return jnp.where(active_dofs[:, :, None] * active_dofs[:, None] > 0, own, eye), active_dofs, traces


def frame_matrix(terms: FrameTerms, scatter: Callable[..., Array]) -> Float[Array, "row row lane"]:
    """Assembles a frame's whole matrix with a back end's own `scatter`."""
    nodes, dofs, _, lanes = terms.own.shape
    first, second = terms.ends
    one_way = scatter(terms.mutual, jnp.where(first >= 0, first * nodes + second, -1), nodes**2)
    blocks = one_way.reshape(nodes, nodes, dofs, dofs, lanes).swapaxes(1, 2)
    on_diagonal = np.eye(nodes, dtype=bool)[:, None, :, None, None]
    whole = jnp.where(on_diagonal, terms.own[:, :, None], blocks + blocks.transpose(2, 3, 0, 1, 4))
    return whole.reshape(nodes * dofs, nodes * dofs, lanes)
