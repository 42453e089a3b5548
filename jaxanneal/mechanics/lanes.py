"""Array primitives for the CPU, where each chain is a vector lane and the whole loop is one kernel.

Inside that kernel a rolled loop is a native loop, so everything here is a loop over short leading axes with plain
vector arithmetic along the chains. It may hold no scatter, sort, custom call or collective. `batched.py` has the same
functions for accelerators.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

# Below 64 LLVM unrolls the lane loop and vectorises the wrong axis; above 128 the matrices leave the cache.
WIDTH = 128
COMPILER_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,  # they serve only the few steps outside the kernel, and compile slowly
    "xla_cpu_enable_fast_min_max": True,  # NaN still shows in the sums that judge a solve
    # This pass makes kernels of small loops, and XLA aborts on a kernel inside a kernel.
    "xla_disable_hlo_passes": "small-while-loop-hoisting",
}
TERMS_PER_TURN = 4


def as_one_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Asks XLA to compile a function whole. Where the hint is gone or ignored, the result is the same, only slower."""
    try:
        from jax.experimental.xla_metadata import set_xla_metadata
    except ImportError:
        return function

    def reading_everything(*args: Any) -> tuple[Any, Array]:
        # XLA aborts the process if it has optimised away every use of one of a kernel's arguments.
        corners = [leaf.ravel()[0].astype(jnp.float32) for leaf in jax.tree.leaves(args) if leaf.size]
        return function(*args), functools.reduce(operator.add, corners)

    def kernel(*args: Any) -> Any:
        results = set_xla_metadata(jax.jit(reading_everything)(*args), xla_cpu_small_call="true", inlineable="false")
        return lax.optimization_barrier(results)[0]

    return kernel


def _corner(array: Array, index: tuple[Any, ...]) -> list[Array]:
    return [jnp.asarray(at, jnp.int32) for at in (*index, *[0] * (array.ndim - len(index)))]


def at(array: Array, *index: Any) -> Array:
    """array[index], without the wrap-around of negative indices."""
    rest = array.shape[len(index) :]
    part = lax.dynamic_slice(array, _corner(array, index), (1,) * len(index) + rest, allow_negative_indices=False)
    return part.reshape(rest)


def _put(array: Array, part: Array, *index: Any) -> Array:
    part = part.reshape((1,) * len(index) + part.shape)
    return lax.dynamic_update_slice(array, part, _corner(array, index), allow_negative_indices=False)


def fold(term: Callable[[Any], Array], count: int, start: Array, combine: Callable[..., Array] = jnp.add) -> Array:
    """Combines `start` with term(0) to term(count - 1), by jnp.add, jnp.minimum or jnp.maximum."""
    if count == 1:
        return combine(start, term(0))
    return lax.fori_loop(0, count, lambda index, so_far: combine(so_far, term(index)), start) if count else start


@functools.partial(jax.jit, static_argnums=1, inline=True)
def total(array: Array, combine: Callable[..., Array] = jnp.add) -> Array:
    """Reduces the first axis."""
    if len(array) <= 3:
        return functools.reduce(combine, array)
    return lax.fori_loop(1, len(array), lambda index, so_far: combine(so_far, at(array, index)), array[0])


@functools.partial(jax.jit, inline=True)
def take(table: Array, index: Int[Array, "*picks lane"]) -> Array:
    """Each lane's own rows of a table, shaped [*picks, *row, lane]. An index of -1 gives zeros."""
    row, width = table.shape[1:-1], min(TERMS_PER_TURN if index.ndim > 1 else 1, len(table))
    wanted = index.reshape(index.shape[:-1] + (1,) * len(row) + index.shape[-1:])

    def select(turn: Array, out: Array) -> Array:
        first = jnp.minimum(turn * width, len(table) - width)  # the last turn may repeat some rows
        for k in range(width):
            out = jnp.where(wanted == first + k, at(table, first + k), out)
        return out

    start = jnp.zeros(index.shape[:-1] + row + index.shape[-1:], table.dtype)
    return lax.fori_loop(0, -(-len(table) // width), select, start)


@functools.partial(jax.jit, static_argnums=(2, 3), inline=True)
def scatter(values: Array, index: Int[Array, "item lane"], size: int, combine: Callable[..., Array] = jnp.add) -> Array:
    """Combines each item into row `index` of a table of zeros. An index of -1 goes nowhere."""
    rows = jnp.arange(size, dtype=index.dtype).reshape((size,) + (1,) * (values.ndim - 1))

    def add(item: Array, table: Array) -> Array:
        return jnp.where(rows == at(index, item), combine(table, at(values, item)), table)

    start = jnp.zeros((size, *values.shape[1:]), values.dtype)
    return lax.fori_loop(0, len(values), add, start, unroll=TERMS_PER_TURN if start[..., 0].size > 16 else 1)


@functools.partial(jax.jit, inline=True)
def pick(mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
    """One of the true entries, chosen by a draw in [0, 1); -1 if there is none."""
    ones = mask.astype(jnp.int32)
    count = total(ones)

    def walk(choice: Array, state: Array) -> Array:
        # The low half counts the entries passed, and the high half the true ones still to pass.
        state -= at(ones, choice) << 16
        return state + (state >= 0)

    return jnp.where(count > 0, lax.fori_loop(0, len(mask), walk, (draw * count).astype(jnp.int32) << 16) & 0xFFFF, -1)


def assemble(
    positions: Float[Array, "node axis lane"], ends: Int[Array, "2 member lane"], weights: Array, unheld: Array
) -> tuple[Float[Array, "loose axis loose axis lane"], Float[Array, "loose axis axis lane"]]:
    """Sums the members' blocks w₀ Δ Δᵀ + w₁ I, where Δ is a member's span and `weights` is [member, 1 or 2, lane].

    Gives minus the blocks between the last len(unheld) nodes, at least below the diagonal, and the sum at each node.
    Only the weights are scattered, to node pairs; the blocks come straight from the pairs.
    """
    nodes, dim, lanes = positions.shape
    loose, skip = len(unheld), nodes - len(unheld)
    by_pair = scatter(weights, pair_numbers(ends), nodes * (nodes - 1) // 2)

    def add_pair(i: Array, j: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        mutual, own, own_i = state  # two updates of `own` in one turn would make XLA copy it
        weight, span = at(by_pair, ((i * (i - 1)) >> 1) + j), at(positions, i) - at(positions, j)
        block = weight[0] * span[:, None] * span
        if len(weight) > 1:
            block += weight[1] * jnp.eye(dim, dtype=block.dtype)[..., None]
        # A pinned node's block lands in the first column, and is overwritten.
        row, column = i - skip, jnp.maximum(j - skip, 0)
        masked = -block * (at(unheld, row)[:, None] * at(unheld, column))
        corner = _corner(mutual, (row, 0, column))
        mutual = lax.dynamic_update_slice(mutual, masked[None, :, None], corner, allow_negative_indices=False)
        return mutual, _put(own, at(own, j) + block, j), own_i + block

    def add_node(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        mutual, own, own_i = lax.fori_loop(0, i, functools.partial(add_pair, i), (*state, jnp.zeros_like(state[1][0])))
        return mutual, _put(own, own_i, i)

    start = (
        jnp.zeros((loose, dim, loose, dim, lanes), weights.dtype),
        jnp.zeros((nodes, dim, dim, lanes), weights.dtype),
    )
    mutual, own = lax.fori_loop(skip, nodes, add_node, start)
    return mutual, own[skip:]


def with_diagonal(matrix: Array, blocks: Float[Array, "loose axis axis lane"]) -> Float[Array, "dof dof lane"]:
    def put_block(i: Array, matrix: Array) -> Array:
        corner = _corner(matrix, (i, 0, i))
        return lax.dynamic_update_slice(matrix, at(blocks, i)[None, :, None], corner, allow_negative_indices=False)

    size = blocks.shape[0] * blocks.shape[1]
    return lax.fori_loop(0, len(blocks), put_block, matrix).reshape(size, size, -1)


def pair_numbers(ends: Any) -> Any:
    """Each pair of nodes' place in the strict lower triangle, or -1 for an unused member. NumPy arrays serve too."""
    low, high = ends[0].clip(max=ends[1]), ends[0].clip(min=ends[1])
    return (((high * (high - 1)) >> 1) + low + 1) * (low >= 0) - 1


def _eliminate(matrix: Float[Array, "dof dof lane"]) -> tuple[Array, Array]:
    """L D Lᵀ, row by row and in place: L below the diagonal, and the reciprocals of D."""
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
            return _put(scaled, value, j), _put(lower, value * at(inverse, j), i, j)

        scaled, lower = lax.fori_loop(0, i, entry, (jnp.zeros_like(inverse), lower))
        return lower, _put(inverse, 1 / reduced(scaled, lower, i), i)

    return lax.fori_loop(0, size, row, (matrix, jnp.zeros_like(matrix[0])))


def factor(matrix: Float[Array, "dof dof lane"]) -> tuple[Any, Float[Array, "dof lane"]]:
    """The factors of a symmetric matrix, for `solve`, and its pivots."""
    lower, inverse = _eliminate(matrix)
    return (lower, inverse), 1 / inverse


def pivots(matrix: Float[Array, "dof dof lane"]) -> Float[Array, "dof lane"]:
    """The pivots of a symmetric matrix that need not be definite."""
    return factor(matrix)[1]


def solve(factors: Any, loads: Float[Array, "dof case lane"]) -> Float[Array, "dof case lane"]:
    lower, inverse = factors
    size = len(lower)

    def forward(i: Array, moves: Array) -> Array:
        return _put(moves, lax.fori_loop(0, i, lambda k, y: y - at(lower, i, k) * at(moves, k), at(moves, i)), i)

    def backward(turn: Array, moves: Array) -> Array:
        i = size - 1 - turn
        start = at(moves, i) * at(inverse, i)
        return _put(moves, lax.fori_loop(i + 1, size, lambda k, u: u - at(lower, k, i) * at(moves, k), start), i)

    return lax.fori_loop(0, size, backward, lax.fori_loop(1, size, forward, loads))
