"""The back end for GPUs: thousands of chains in step, with the library's batched Cholesky.

Nothing here lets the data steer, since a GPU's conditional or open loop waits for the host. Nothing scatters, since
a GPU adds in whatever order its threads arrive, and a seed would not repeat. Dense sums take a scatter's place.
"""

import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import batched, hints, lockstep
from jaxanneal.mechanics.backends.dense import Dense, Matrix
from jaxanneal.mechanics.backends.interface import Combine, Count, Springs
from jaxanneal.mechanics.trees import Tree

WIDTH: int | None = None
OPTIONS = {"gpu": hints.REPEATABLE}
STEERS = False

whole_loop = stage = operator.call
lazily = lockstep.lazily
branch = lockstep.branch
arrange = lockstep.arrange
fold = batched.fold
fold_until = batched.fold_until
sum_marked = batched.sum_marked
sum_pairs = batched.sum_pairs
total = batched.total
running_count = batched.running_count
find = batched.find


def repeat(
    unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
) -> Tree:
    """Takes every turn. Among so many lanes, one nearly always needs them all."""
    assert most is not None
    return lax.fori_loop(0, most, lambda _, state: branch(unfinished(state), lambda: turn(state), state), state)


def count_up(first: Count, stop: int, turn: Callable[[Count, Tree], Tree], state: Tree) -> Tree:
    for number in range(first, stop):
        state = turn(number, state)
    return state


def take(table: Array, index: Int[Array, "*picks lane"]) -> Array:
    """Entry by entry, which fuses with its neighbours. Gathering whole rows would first turn the lanes round."""
    wanted = index.reshape(index.shape[:-1] + (1,) * (table.ndim - 2) + index.shape[-1:])
    row = table.size // len(table)
    entries = wanted * row + jnp.arange(row, dtype=index.dtype).reshape(table.shape[1:])
    return jnp.where(wanted >= 0, jnp.ravel(table).at[entries].get(mode="clip", wrap_negative_indices=False), 0)


def scatter(values: Array, index: Int[Array, "item lane"], size: int, combine: Combine = jnp.add) -> Array:
    within = (1,) * (values.ndim - 2)
    meets = index.reshape(len(index), 1, *within, -1) == jnp.arange(size, dtype=index.dtype).reshape(-1, *within, 1)
    return total(jnp.where(meets, values[:, None], 0), combine)


def pick(mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
    """Choices that fit one word are bisected as bits, in one kernel."""
    if len(mask) > jnp.iinfo(jnp.uint32).bits:
        return batched.pick(mask, draw)
    bits = total(mask.astype(jnp.uint32) << jnp.arange(len(mask), dtype=jnp.uint32)[:, None], jnp.bitwise_or)
    count = lax.population_count(bits)
    passed = (draw * count).astype(jnp.uint32)
    place = jnp.zeros_like(bits)
    for power in reversed(range((len(mask) - 1).bit_length())):
        ahead = place + 2**power
        place = jnp.where(lax.population_count(bits & ((1 << ahead) - 1)) <= passed, ahead, place)
    return jnp.where(count > 0, place.astype(jnp.int32), -1)


def _matrix(springs: Springs) -> Matrix:
    """Gᵀ W G, where a row of G holds one member's span at its two ends: one matrix product for all members."""
    (nodes, dim, lanes) = springs.positions.shape
    loose = len(springs.unheld)
    weights = springs.weights
    numbers = jnp.arange(nodes - loose, nodes, dtype=springs.ends.dtype)[:, None]
    signs = (springs.ends[1][:, None] == numbers).astype(weights.dtype) - (springs.ends[0][:, None] == numbers)
    starts, tips = take(springs.positions, springs.ends)

    def product(rows: Float[Array, "member column lane"], weights: Float[Array, "member lane"]) -> Array:
        return jnp.einsum("mpl,mql->pql", rows * weights[:, None], rows, precision="highest")

    spans = (signs[:, :, None] * (tips - starts)[:, None]).reshape(-1, loose * dim, lanes)
    whole = product(spans, weights[:, 0]).reshape(loose, dim, loose, dim, lanes)
    if weights.shape[1] > 1:
        whole += product(signs, weights[:, 1])[:, None, :, None] * np.eye(dim, dtype=weights.dtype)[:, None, :, None]
    own, free, traces = lockstep.diagonal_blocks(springs, jnp.moveaxis(jnp.diagonal(whole, 0, 0, 2), -1, 0))
    on_diagonal = (numbers == numbers.T)[:, None, :, None, None]
    whole = jnp.where(on_diagonal, own[:, :, None], whole * free[:, :, None, None] * free)
    return whole.reshape(loose * dim, loose * dim, lanes), free, traces


def _over_lanes(function: Callable[..., Array], *stacks: Array) -> Array:
    """On a CPU it stays a loop, even inside a `fold` over the load cases."""
    return lax.platform_dependent(*stacks, cpu=jax.vmap(sequential_vmap(function)), default=jax.vmap(function))


_DENSE = Dense(_matrix, _over_lanes)
factor = _DENSE.factor
pivots = _DENSE.pivots
solve = _DENSE.solve
