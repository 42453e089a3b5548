"""The back end for GPUs: thousands of chains in step, with the library's batched Cholesky.

It has no dynamic control flow, since a GPU's conditional or open loop waits for the host. Nothing scatters, since
a GPU adds in whatever order its threads arrive, and a seed would not repeat. Dense sums take a scatter's place.
"""

import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap
from jax.experimental.layout import Layout, with_layout_constraint
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import hints, lockstep, polish
from jaxanneal.mechanics.backends.dense import Assembled, DenseSolver
from jaxanneal.mechanics.backends.interface import Combine, Count, FrameTerms, Opaque, StiffnessTerms
from jaxanneal.mechanics.trees import Tree

WIDTH: int | None = None
OPTIONS = {"gpu": hints.REPEATABLE}
DYNAMIC_CONTROL_FLOW = SKIPS_TERMS = False

stage = operator.call
skip_unless = lockstep.skip_unless
branch = lockstep.branch
order_nodes = lockstep.order_nodes
reduce_terms = polish.reduce_terms
reduce_terms_until = polish.reduce_terms_until
sum_marked = polish.sum_marked
sum_pairs = polish.sum_pairs
total = polish.total
running_count = polish.running_count
find = polish.find


def _lanes_last(tree: Tree) -> Tree:
    """Keeps the lanes last in memory too. The library wants them first, and XLA would transpose to and fro."""
    return jax.tree.map(lambda array: with_layout_constraint(array, Layout(tuple(range(array.ndim)))), tree)


def repeat(
    unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
) -> Tree:
    """Takes every one of the `most` turns. Among so many lanes, one nearly always needs them all."""
    assert most is not None

    def masked_turn(_: Array, state: Tree) -> Tree:
        return _lanes_last(branch(unfinished(state), lambda: turn(state), state))

    return lax.fori_loop(0, most, masked_turn, state)


def count_up(first: Count, stop: int, turn: Callable[[Count, Tree], Tree], state: Tree) -> Tree:
    """Unrolls the turns while compiling."""
    for number in range(first, stop):
        state = turn(number, state)
    return state


def take(table: Array, index: Int[Array, "*picks lane"]) -> Array:
    """Gathers entry by entry, which fuses with its neighbours.

    Gathering whole rows would first turn the lanes round.
    """
    wanted = index.reshape(index.shape[:-1] + (1,) * (table.ndim - 2) + index.shape[-1:])
    row = table.size // len(table)
    entries = wanted * row + jnp.arange(row, dtype=index.dtype).reshape(table.shape[1:])
    return jnp.where(wanted >= 0, jnp.ravel(table).at[entries].get(mode="clip", wrap_negative_indices=False), 0)


def scatter(values: Array, index: Int[Array, "item lane"], size: int, combine: Combine = jnp.add) -> Array:
    """Compares every item with every row, and reduces over the items."""
    within = (1,) * (values.ndim - 2)
    meets = index.reshape(len(index), 1, *within, -1) == jnp.arange(size, dtype=index.dtype).reshape(-1, *within, 1)
    return total(jnp.where(meets, values[:, None], 0), combine)


def pick(mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
    """Picks a true entry. A mask that fits one word is packed into its bits and bisected, which takes one kernel."""
    if len(mask) > jnp.iinfo(jnp.uint32).bits:
        return polish.pick(mask, draw)
    word = total(mask.astype(jnp.uint32) << jnp.arange(len(mask), dtype=jnp.uint32)[:, None], jnp.bitwise_or)

    def true_entries_before(place: Array) -> Array:
        lower_bits = (1 << place) - 1
        return lax.population_count(word & lower_bits)

    count = lax.population_count(word)
    to_pass = (draw * count).astype(jnp.uint32)
    place = jnp.zeros_like(word)
    for power in reversed(range((len(mask) - 1).bit_length())):
        ahead = place + 2**power
        place = jnp.where(true_entries_before(ahead) <= to_pass, ahead, place)
    return jnp.where(count > 0, place.astype(jnp.int32), -1)


def _matrix(terms: StiffnessTerms) -> Assembled:
    """Assembles Gᵀ W G in one matrix product. A row of G holds one member's span at its two ends."""
    nodes, dim, lanes = terms.positions.shape
    free_nodes = len(terms.free_dofs)
    weights = _lanes_last(terms.weights)
    numbers = jnp.arange(nodes - free_nodes, nodes, dtype=terms.ends.dtype)[:, None]
    signs = (terms.ends[1][:, None] == numbers).astype(weights.dtype) - (terms.ends[0][:, None] == numbers)
    starts, tips = take(terms.positions, terms.ends)

    def product(rows: Float[Array, "member column lane"], weights: Float[Array, "member lane"]) -> Array:
        return jnp.einsum("mpl,mql->pql", rows * weights[:, None], rows, precision="highest")

    spans = (signs[:, :, None] * (tips - starts)[:, None]).reshape(-1, free_nodes * dim, lanes)
    whole = product(spans, weights[:, 0]).reshape(free_nodes, dim, free_nodes, dim, lanes)
    if weights.shape[1] > 1:
        whole += product(signs, weights[:, 1])[:, None, :, None] * np.eye(dim, dtype=weights.dtype)[:, None, :, None]
    own, active_dofs, traces = lockstep.diagonal_blocks(terms, jnp.moveaxis(jnp.diagonal(whole, 0, 0, 2), -1, 0))
    on_diagonal = (numbers == numbers.T)[:, None, :, None, None]
    whole = jnp.where(on_diagonal, own[:, :, None], whole * active_dofs[:, :, None, None] * active_dofs)
    return Assembled(whole.reshape(free_nodes * dim, free_nodes * dim, lanes), active_dofs, traces)


def _over_lanes(function: Callable[..., Array], *stacks: Array) -> Array:
    """Applies a function to each lane's matrix: in a batch on a GPU, and on a CPU always one after another."""
    return lax.platform_dependent(*stacks, cpu=jax.vmap(sequential_vmap(function)), default=jax.vmap(function))


_SOLVER = DenseSolver(_matrix, _over_lanes)
factor = _SOLVER.factor
pivots = _SOLVER.pivots


def solve(factors: Opaque, loads: Float[Array, "free_node axis case lane"]) -> Float[Array, "free_node axis case lane"]:
    """Substitutes with the library's triangular solves."""
    return _lanes_last(_SOLVER.solve(factors, _lanes_last(loads)))


def is_definite(terms: FrameTerms) -> Bool[Array, " lane"]:
    """Tries the library's Cholesky."""
    return _SOLVER.is_definite(lockstep.frame_matrix(terms, scatter))
