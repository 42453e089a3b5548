"""The back end for many short chains on a CPU: each chain is a vector lane, and each stage of a step is one kernel.

Inside a kernel a rolled loop is a native loop, so everything here is a loop over short leading axes with plain
vector arithmetic along the chains. It may hold no scatter, sort, custom call or collective.
"""

import functools
import math
import operator
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import hints, lockstep
from jaxanneal.mechanics.backends.hints import at, put, with_window
from jaxanneal.mechanics.backends.interface import (
    Combine,
    Count,
    Done,
    Factored,
    Flag,
    FrameTerms,
    Pivots,
    StiffnessTerms,
)
from jaxanneal.mechanics.trees import Tree
from jaxanneal.problem.truss import pair_indices, triangle_size

# Below 64 LLVM unrolls the lane loop and vectorises the wrong axis; above 128 the matrices leave the cache.
WIDTH: int | None = 128
OPTIONS = {"cpu": hints.KERNEL_OPTIONS}
DYNAMIC_CONTROL_FLOW = SKIPS_TERMS = True
TERMS_PER_TURN = 4
TERMS_PER_TEST = 8
HALF_WORD = 2**16

stage = hints.as_one_kernel
skip_unless = lockstep.skip_unless
branch = lockstep.branch
repeat = lockstep.repeat
order_nodes = lockstep.order_nodes
count_up = lax.fori_loop


def reduce_terms(term: Callable[[Array], Array], count: Count, start: Array, combine: Combine = jnp.add) -> Array:
    """Combines the terms in a rolled loop."""
    if isinstance(count, int) and count <= 1:
        return combine(start, term(jnp.int32(0))) if count else start
    return lax.fori_loop(0, count, lambda index, so_far: combine(so_far, term(index)), start)


def reduce_terms_until(done: Done, term: Callable[[Array], Array], count: int, start: Array, combine: Combine) -> Array:
    """Combines the terms, and asks after every few whether all lanes are done."""

    def go_on(state: tuple[Array, Array]) -> tuple[Array, Array]:
        so_far, first = state
        ahead = reduce_terms(lambda index: term(jnp.minimum(first + index, count - 1)), TERMS_PER_TEST, so_far, combine)
        return ahead, first + TERMS_PER_TEST

    return lax.while_loop(lambda state: (state[1] < count) & ~done(*state), go_on, (start, jnp.int32(0)))[0]


def sum_marked(term: Callable[[Array], Array], marked: Bool[Array, "item lane"], start: Array) -> Array:
    """Works out every item's term, and sums the marked ones."""
    return reduce_terms(lambda item: jnp.where(at(marked, item), term(item), 0), len(marked), start)


def sum_pairs(cost: Callable[[Tree, Tree], Array], items: Tree) -> Array:
    """Goes pair by pair, so that one side and the sum stay in the nearest cache."""

    def item(index: Count) -> Tree:
        return jax.tree.map(lambda part: at(part, index)[None], items)

    def add_row(row: Array, so_far: Array) -> Array:
        one = item(row)
        return lax.fori_loop(0, row, lambda other, so_far: so_far + cost(one, item(other)), so_far)

    start = jnp.zeros_like(jax.eval_shape(cost, item(0), item(0)))
    return lax.fori_loop(1, len(jax.tree.leaves(items)[0]), add_row, start)[0]


@functools.partial(jax.jit, static_argnums=1, inline=True)
def total(array: Array, combine: Combine = jnp.add) -> Array:
    """Reduces the first axis in a loop, so that the lanes are what is vectorised."""
    if len(array) <= 3:
        return functools.reduce(combine, array)
    return lax.fori_loop(1, len(array), lambda index, so_far: combine(so_far, at(array, index)), array[0])


def running_count(mask: Bool[Array, "item lane"]) -> Int[Array, "item lane"]:
    """Counts in a loop over the items."""

    def add(item: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        so_far = state[0] + at(ones, item)
        return so_far, put(state[1], so_far, item)

    ones = mask.astype(jnp.int32)
    return lax.fori_loop(0, len(ones), add, (jnp.zeros_like(ones[0]), jnp.zeros_like(ones)))[1]


@functools.partial(jax.jit, inline=True)
def take(table: Array, index: Int[Array, "*picks lane"]) -> Array:
    """Goes through the whole table, and lets each lane keep the row that it wants."""
    row = table.shape[1:-1]
    width = min(TERMS_PER_TURN if index.ndim > 1 else 1, len(table))
    wanted = index.reshape(index.shape[:-1] + (1,) * len(row) + index.shape[-1:])

    def select(turn: Array, out: Array) -> Array:
        first = jnp.minimum(turn * width, len(table) - width)  # the last turn may repeat some rows
        for k in range(width):
            out = jnp.where(wanted == first + k, at(table, first + k), out)
        return out

    start = jnp.zeros(index.shape[:-1] + row + index.shape[-1:], table.dtype)
    return lax.fori_loop(0, math.ceil(len(table) / width), select, start)


@functools.partial(jax.jit, static_argnums=(2, 3), inline=True)
def scatter(values: Array, index: Int[Array, "item lane"], size: int, combine: Combine = jnp.add) -> Array:
    """Goes through the items, and combines each with the row that it names in each lane."""
    rows = jnp.arange(size, dtype=index.dtype).reshape((size,) + (1,) * (values.ndim - 1))

    def add(item: Array, table: Array) -> Array:
        return jnp.where(rows == at(index, item), combine(table, at(values, item)), table)

    start = jnp.zeros((size, *values.shape[1:]), values.dtype)
    return lax.fori_loop(0, len(values), add, start, unroll=TERMS_PER_TURN if start[..., 0].size > 16 else 1)


@functools.partial(jax.jit, inline=True)
def pick(mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
    """Walks along the mask until as many true entries have passed as the draw asks for.

    The walk needs two counters, but each array that a loop carries costs a pass of its own. So they share one integer:
    the true entries still to pass, times HALF_WORD, plus all entries passed so far.
    """
    ones = mask.astype(jnp.int32)
    count = total(ones)

    def walk(choice: Array, counters: Array) -> Array:
        counters -= at(ones, choice) * HALF_WORD
        is_still_walking = counters >= 0
        return counters + is_still_walking

    to_pass = (draw * count).astype(jnp.int32)
    counters = lax.fori_loop(0, len(mask), walk, to_pass * HALF_WORD)
    passed = counters & (HALF_WORD - 1)  # the remainder, also of a negative number
    return jnp.where(count > 0, passed, -1)


def find(keys: Int[Array, " key"], wanted: Int[Array, "item lane"]) -> Int[Array, "item lane"]:
    """Compares every number with every key."""

    def place(key: Array) -> Array:
        return jnp.where(wanted == at(keys, key), key + 1, 0).astype(wanted.dtype)

    return reduce_terms(place, len(keys), jnp.zeros_like(wanted)) - 1


def _assemble(
    positions: Float[Array, "node axis lane"], ends: Int[Array, "2 member lane"], weights: Array, free_dofs: Array
) -> tuple[Float[Array, "free_node axis free_node axis lane"], Float[Array, "free_node axis axis lane"]]:
    """Sums the members' blocks w₀ Δ Δᵀ + w₁ I, where Δ is a member's span and `weights` is [member, 1 or 2, lane].

    Gives minus the blocks between the last len(unheld) nodes, at least below the diagonal, and the sum at each node.
    Only the weights are scattered, to node pairs; the blocks come straight from the pairs.
    """
    nodes, dim, lanes = positions.shape
    free_nodes = len(free_dofs)
    pinned = nodes - len(free_dofs)
    by_pair = scatter(weights, pair_indices(ends), nodes * (nodes - 1) // 2)

    def add_pair(i: Array, j: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        mutual, own, own_i = state  # two updates of `own` in one turn would make XLA copy it
        weight = at(by_pair, triangle_size(i) + j)
        span = at(positions, i) - at(positions, j)
        block = weight[0] * span[:, None] * span
        if len(weight) > 1:
            block += weight[1] * jnp.eye(dim, dtype=block.dtype)[..., None]
        # A pinned node's block lands in the first column, and is overwritten.
        row = i - pinned
        column = jnp.maximum(j - pinned, 0)
        masked = -block * (at(free_dofs, row)[:, None] * at(free_dofs, column))
        mutual = with_window(mutual, masked[None, :, None], (row, 0, column))
        return mutual, put(own, at(own, j) + block, j), own_i + block

    def add_node(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        mutual, own, own_i = lax.fori_loop(0, i, functools.partial(add_pair, i), (*state, jnp.zeros_like(state[1][0])))
        return mutual, put(own, own_i, i)

    start = (
        jnp.zeros((free_nodes, dim, free_nodes, dim, lanes), weights.dtype),
        jnp.zeros((nodes, dim, dim, lanes), weights.dtype),
    )
    mutual, own = lax.fori_loop(pinned, nodes, add_node, start)
    return mutual, own[pinned:]


def _matrix(terms: StiffnessTerms) -> tuple[Float[Array, "dof dof lane"], Array, Array]:
    """Returns the matrix's lower triangle, the active degrees of freedom, and the trace of each node's block."""
    mutual, own = _assemble(terms.positions, terms.ends, terms.weights, terms.free_dofs)
    blocks, active_dofs, traces = lockstep.diagonal_blocks(terms, own)

    def put_block(i: Array, matrix: Array) -> Array:
        return with_window(matrix, at(blocks, i)[None, :, None], (i, 0, i))

    size = blocks.shape[0] * blocks.shape[1]
    return lax.fori_loop(0, len(blocks), put_block, mutual).reshape(size, size, -1), active_dofs, traces


def _eliminate(matrix: Float[Array, "dof dof lane"]) -> tuple[Array, Array]:
    """Factors into L D Lᵀ, row by row and in place. Returns L below the diagonal, and the reciprocals of D."""
    size = len(matrix)
    width = next(terms for terms in (TERMS_PER_TURN, 3, 2, 1) if size % terms == 0)

    def row(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        lower, inverse = state

        def reduced(scaled: Array, lower: Array, j: Array) -> Array:
            # `scaled` is zero from column j on, so the last turn may overshoot.
            def subtract(turn: Array, rest: Array) -> Array:
                columns = [turn * width + k for k in range(width)]
                return functools.reduce(operator.sub, (at(scaled, k) * at(lower, j, k) for k in columns), rest)

            return lax.fori_loop(0, lax.div(j + width - 1, jnp.asarray(width, j.dtype)), subtract, at(lower, i, j))

        def entry(j: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            scaled, lower = state
            value = reduced(scaled, lower, j)
            return put(scaled, value, j), put(lower, value * at(inverse, j), i, j)

        scaled, lower = lax.fori_loop(0, i, entry, (jnp.zeros_like(inverse), lower))
        return lower, put(inverse, 1 / reduced(scaled, lower, i), i)

    return lax.fori_loop(0, size, row, (matrix, jnp.zeros_like(matrix[0])))


def factor(terms: StiffnessTerms) -> Factored:
    """Factors each lane's matrix, which is definite if all its pivots are positive."""
    matrix, active_dofs, traces = _matrix(terms)
    lower, inverse = _eliminate(matrix)
    return Factored((lower, inverse), total(jnp.where(1 / inverse > 0, 0, 1)) == 0, active_dofs, traces)


def pivots(terms: StiffnessTerms, allowed: Count, graded: Flag) -> Pivots:
    """Returns all pivots, since the lanes cannot stop one by one."""
    matrix, active_dofs, _ = _matrix(terms)
    return Pivots(1 / _eliminate(matrix)[1], active_dofs.reshape(len(matrix), -1))


def is_definite(terms: FrameTerms) -> Bool[Array, " lane"]:
    """Eliminates each lane's whole matrix, and looks at the pivots."""
    _, inverse = _eliminate(lockstep.frame_matrix(terms, scatter))
    return total(jnp.where(1 / inverse > 0, 0, 1)) == 0


def solve(
    factors: tuple[Array, Array], loads: Float[Array, "free_node axis case lane"]
) -> Float[Array, "free_node axis case lane"]:
    """Substitutes forward and back, for all load cases at once."""
    lower, inverse = factors
    size = len(lower)

    def forward(i: Array, displacements: Array) -> Array:
        return put(
            displacements,
            lax.fori_loop(0, i, lambda k, y: y - at(lower, i, k) * at(displacements, k), at(displacements, i)),
            i,
        )

    def backward(turn: Array, displacements: Array) -> Array:
        i = size - 1 - turn
        start = at(displacements, i) * at(inverse, i)
        return put(
            displacements, lax.fori_loop(i + 1, size, lambda k, u: u - at(lower, k, i) * at(displacements, k), start), i
        )

    by_freedom = loads.reshape(size, *loads.shape[2:])
    return lax.fori_loop(0, size, backward, lax.fori_loop(1, size, forward, by_freedom)).reshape(loads.shape)
