"""The polish's back end: `vmap` over the lanes, with scatters and the library's Cholesky. It is differentiable."""

import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import lockstep
from jaxanneal.mechanics.backends.dense import Assembled, DenseSolver
from jaxanneal.mechanics.backends.hints import QUICK_COMPILATION, window
from jaxanneal.mechanics.backends.interface import Combine, Count, Done, FrameTerms, StiffnessTerms
from jaxanneal.mechanics.trees import Tree

WIDTH: int | None = None
OPTIONS = {"cpu": QUICK_COMPILATION}  # a descent runs for less time than it takes to compile
DYNAMIC_CONTROL_FLOW = True
SKIPS_TERMS = False
REDUCTIONS: dict[Combine, Callable[..., Array]] = {
    jnp.add: jnp.sum,
    jnp.minimum: jnp.min,
    jnp.maximum: jnp.max,
    jnp.bitwise_or: jnp.bitwise_or.reduce,
}

stage = operator.call
skip_unless = lockstep.skip_unless
branch = lockstep.branch
repeat = lockstep.repeat
order_nodes = lockstep.order_nodes
count_up = lax.fori_loop


def _per_lane(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """Maps a function over the last axis of its arguments."""
    return jax.vmap(function, in_axes=-1, out_axes=-1)


def reduce_terms(term: Callable[[Array], Array], count: Count, start: Array, combine: Combine = jnp.add) -> Array:
    """Works out all terms at once, and reduces them."""
    return combine(start, total(jax.vmap(term)(jnp.arange(count)), combine)) if count else start


def reduce_terms_until(done: Done, term: Callable[[Array], Array], count: int, start: Array, combine: Combine) -> Array:
    """Reduces all terms, which at once cost less than a test would."""
    return reduce_terms(term, count, start, combine)


def sum_marked(term: Callable[[Array], Array], marked: Bool[Array, "item lane"], start: Array) -> Array:
    """Works out every item's term, and sums the marked ones."""
    return reduce_terms(lambda item: jnp.where(marked[item], term(item), 0), len(marked), start)


def sum_pairs(
    cost: Callable[[Tree, Tree], Array], items: Tree, reduce_terms: Callable[..., Array] = reduce_terms
) -> Array:
    """Pairs each item with the one i + 1 places on, for as many i as meet every pair once."""
    count = len(jax.tree.leaves(items)[0])
    doubled = jax.tree.map(lambda part: jnp.concatenate([part, part]), items)

    def shifted(shift: Array) -> Array:
        others = jax.tree.map(lambda part: window(part, (shift + 1,), (count, *part.shape[1:])), doubled)
        return jnp.where((2 * (shift + 1) < count) | (jnp.arange(count)[:, None] <= shift), cost(items, others), 0)

    return total(reduce_terms(shifted, count // 2, jnp.zeros_like(jax.eval_shape(cost, items, items))))


def total(array: Array, combine: Combine = jnp.add) -> Array:
    """Reduces the first axis with the library's own reduction."""
    return REDUCTIONS[combine](array, axis=0).astype(array.dtype)


def running_count(mask: Bool[Array, "item lane"]) -> Int[Array, "item lane"]:
    """Counts by a dense sum, which is one kernel where a cumulative sum is several."""
    items = jnp.arange(len(mask))[:, None]
    return (mask[:, None] & (items[:, None] <= items)).sum(0, dtype=jnp.int32)


def take(table: Array, index: Int[Array, "*picks lane"]) -> Array:
    """Gathers each lane's rows."""

    def of_lane(table: Array, index: Array) -> Array:
        return table.at[index].get(mode="fill", fill_value=0, wrap_negative_indices=False)

    return _per_lane(of_lane)(jnp.broadcast_to(table, table.shape[:-1] + index.shape[-1:]), index)


def scatter(values: Array, index: Int[Array, "item lane"], size: int, combine: Combine = jnp.add) -> Array:
    """Scatters each lane's items."""

    def of_lane(values: Array, index: Array) -> Array:
        rows = jnp.zeros((size, *values.shape[1:]), values.dtype).at[index]
        return (rows.add if combine is jnp.add else rows.max)(values, mode="drop", wrap_negative_indices=False)

    return _per_lane(of_lane)(values, index)


def pick(mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
    """Picks the entry at which the running count passes the draw."""
    seen = running_count(mask)
    passed = seen <= (draw * seen[-1]).astype(jnp.int32)
    return jnp.where(seen[-1] > 0, passed.sum(0, dtype=jnp.int32), -1)


def find(keys: Int[Array, " key"], wanted: Int[Array, "item lane"]) -> Int[Array, "item lane"]:
    """Finds each number by bisection."""
    keys = jnp.asarray(keys)
    place = jnp.minimum(jnp.searchsorted(keys, wanted, method="scan_unrolled"), len(keys) - 1).astype(wanted.dtype)
    return jnp.where(keys[place] == wanted, place, -1)


def _assemble(
    positions: Float[Array, "node axis lane"], ends: Int[Array, "2 member lane"], weights: Array, free_dofs: Array
) -> tuple[Float[Array, "free_node axis free_node axis lane"], Float[Array, "free_node axis axis lane"]]:
    """Returns minus the members' blocks between free nodes, and the sum of those blocks at each free node."""
    nodes, dim, _ = positions.shape
    free_nodes = len(free_dofs)
    free_dofs = jnp.asarray(free_dofs)

    def of_lane(positions: Array, ends: Array, weights: Array) -> tuple[Array, Array]:
        spans = positions[ends[1]] - positions[ends[0]]
        blocks = weights[:, :1, None] * spans[:, :, None] * spans[:, None]
        if weights.shape[1] > 1:
            blocks += weights[:, 1:, None] * jnp.eye(dim, dtype=blocks.dtype)
        rows = jnp.where(
            ends < nodes - free_nodes, free_nodes, ends - (nodes - free_nodes)
        )  # out of range, and so dropped
        masked = -blocks * free_dofs[rows] * free_dofs[rows[::-1]].swapaxes(2, 3)
        mutual = (
            jnp.zeros((free_nodes, dim, free_nodes, dim), blocks.dtype).at[rows, :, rows[::-1]].add(masked, mode="drop")
        )
        return mutual, jnp.zeros((free_nodes, dim, dim), blocks.dtype).at[rows].add(blocks, mode="drop")

    return _per_lane(of_lane)(positions, ends, weights)


def matrix(terms: StiffnessTerms) -> Assembled:
    """Assembles the whole matrix."""
    mutual, own = _assemble(terms.positions, terms.ends, terms.weights, terms.free_dofs)
    blocks, active_dofs, traces = lockstep.diagonal_blocks(terms, own)
    size = blocks.shape[0] * blocks.shape[1]
    nodes = jnp.arange(len(blocks))
    return Assembled(mutual.at[nodes, :, nodes].set(blocks).reshape(size, size, -1), active_dofs, traces)


def _over_lanes(function: Callable[..., Array], *stacks: Array) -> Array:
    """Applies a function to each lane's matrix, one after another."""
    if len(stacks[0]) == 1:
        return function(*(stack[0] for stack in stacks))[None]
    return lax.map(lambda entries: function(*entries), stacks)


_SOLVER = DenseSolver(matrix, _over_lanes)
factor = _SOLVER.factor
pivots = _SOLVER.pivots
solve = _SOLVER.solve


def is_definite(terms: FrameTerms) -> Bool[Array, " lane"]:
    """Tries the library's Cholesky."""
    return _SOLVER.is_definite(lockstep.frame_matrix(terms, scatter))
