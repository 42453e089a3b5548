"""The back end for a few long chains on a CPU: one chain at a time, in one kernel, with a skyline solve.

With a single lane a conditional really skips its work, and a loop runs only as far as this truss needs. The nodes are
eliminated in their order along the structure, so that the factor fills only a narrow profile above the diagonal.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import batched, hints, lanes
from jaxanneal.mechanics.backends.hints import at, put, window, with_window
from jaxanneal.mechanics.backends.interface import Combine, Count, Factored, Flag, Pivots, Springs
from jaxanneal.mechanics.trees import Tree

WIDTH: int | None = 1
OPTIONS = lanes.OPTIONS
STEERS = True
# A node's rows are worked on this many columns at a time. With fewer, LLVM unrolls the loop and does not vectorise it.
CHUNK = 32
CASES_PER_VECTOR = 4

# LLVM's time grows faster than a kernel does, and beside a step this long the calls between kernels cost little.
whole_loop = operator.call
stage = hints.as_one_kernel
fold = lanes.fold
fold_until = lanes.fold_until
total = batched.total
running_count = lanes.running_count
count_up = lanes.count_up
sum_pairs = functools.partial(batched.sum_pairs, fold=fold)


class Profile(NamedTuple):
    """Ranks are places in the order of elimination. Unused nodes come last, and pinned ones share a rank after all."""

    rank: Int[Array, " loose"]
    order: Int[Array, " rank"]  # the node of each rank
    used: Bool[Array, " loose"]
    length: Int[Array, ""]  # how many nodes are in use
    ends: Int[Array, "2 member"]  # the lower and the higher rank
    first: Int[Array, " rank"]  # the first row with an entry in this node's columns
    last: Int[Array, " rank"]  # the last column with an entry in this node's rows


class Factors(NamedTuple):
    """The matrix is Rᵀ R. `rows` holds R beside its diagonal blocks, and `scalings` their inverses, transposed."""

    profile: Profile
    rows: Float[Array, "rank axis column"]
    scalings: Float[Array, "rank axis axis"]


def _loop(start: Count, stop: Count, turn: Callable[[Array, Tree], Tree], state: Tree) -> Tree:
    return lax.fori_loop(jnp.asarray(start, jnp.int32), jnp.asarray(stop, jnp.int32), turn, state)


def _sum(terms: Iterable[Array]) -> Array:
    return functools.reduce(operator.add, terms)


def _times(block: Float[Array, "axis axis"], rows: Float[Array, "axis column"], transposed: bool = False) -> Array:
    return _sum((block[axis] if transposed else block[:, axis])[:, None] * rows[axis] for axis in range(len(block)))


def _rows(table: Array, index: Array) -> Array:
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def sum_marked(term: Callable[[Array], Array], marked: Bool[Array, "item 1"], start: Array) -> Array:
    def add(item: Array, so_far: Array) -> Array:
        return lax.cond(at(marked, item)[0], lambda: so_far + term(item), lambda: so_far)

    return _loop(0, len(marked), add, start)


@functools.partial(jax.jit, inline=True)
def take(table: Array, index: Int[Array, "*picks 1"]) -> Array:
    if index.ndim == 1:
        return jnp.where(index >= 0, at(table, index[0]), 0)
    wanted = index.reshape(index.shape[:-1] + (1,) * (table.ndim - 1))
    return jnp.where(wanted >= 0, _rows(table, jnp.maximum(index[..., 0], 0)), 0)


@functools.partial(jax.jit, static_argnums=(2, 3), inline=True)
def scatter(values: Array, index: Int[Array, "item 1"], size: int, combine: Combine = jnp.add) -> Array:
    rows = jnp.where(index[:, 0] < 0, size, index[:, 0])

    def add(item: Array, table: Array) -> Array:
        row = at(rows, item)
        return put(table, combine(at(table, row), at(values, item)), row)

    return _loop(0, len(values), add, jnp.zeros((size + 1, *values.shape[1:]), values.dtype))[:size]


@functools.partial(jax.jit, inline=True)
def pick(mask: Bool[Array, "choice 1"], draw: Float[Array, " 1"]) -> Int[Array, " 1"]:
    ones = mask[:, 0].astype(jnp.int32)
    count = total(ones)
    wanted = jnp.minimum((draw[0] * count).astype(jnp.int32) + 1, count)
    start = jnp.zeros((), jnp.int32)
    passed, _ = lax.while_loop(lambda s: s[1] < wanted, lambda s: (s[0] + 1, s[1] + at(ones, s[0])), (start, start))
    return passed[None] - 1


def find(keys: Int[Array, " key"], wanted: Int[Array, "item 1"]) -> Int[Array, "item 1"]:
    def halve(turn: Array, place: Array) -> Array:
        ahead = jnp.minimum(place + (2 ** (turns - 1) >> turn), len(keys) - 1)
        return jnp.where(_rows(keys, ahead) <= wanted, ahead, place)

    turns = len(keys).bit_length()
    place = _loop(0, turns, halve, jnp.zeros_like(wanted))
    return jnp.where(_rows(keys, place) == wanted, place, -1)


def branch(wanted: Bool[Array, " 1"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
    return lax.cond(wanted[0], work, lambda: otherwise)


lazily = branch


def repeat(
    unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
) -> Tree:
    return lax.while_loop(lambda state: unfinished(state)[0], turn, state)


@functools.partial(jax.jit, inline=True)
def arrange(sweep: Float[Array, "node 1"], ends: Int[Array, "2 member 1"], required: Bool[Array, "loose 1"]) -> Profile:
    loose = len(required)
    ends = ends[..., 0] - (len(sweep) - len(required))
    nodes = np.arange(loose, dtype=np.int32)
    ends = jnp.where(ends < 0, loose, ends)
    listed = ends.ravel()
    met = _loop(
        0, len(listed), lambda end, met: put(met, jnp.int32(1), at(listed, end)), jnp.zeros(loose + 1, jnp.int32)
    )
    used = (met[:loose] > 0) | required[:, 0]
    # Whole numbers with the node in their low bits, so that no two are equal.
    bits = loose.bit_length()
    places = (jnp.clip(sweep[-loose:, 0], -31, 31) * 2 ** (25 - bits)).astype(jnp.int32)
    keys = jnp.where(used, places << bits, 2**30) + nodes
    rank = _loop(0, loose, lambda node, rank: rank + (at(keys, node) < keys), jnp.zeros(loose, jnp.int32))
    order = _loop(0, loose, lambda node, order: put(order, node, at(rank, node)), jnp.zeros(loose, jnp.int32))
    ranks = _rows(jnp.append(rank, np.int32(loose)), ends)
    low = jnp.minimum(*ranks)
    high = jnp.maximum(*ranks)

    def reach_up(member: Array, first: Array) -> Array:
        return put(first, jnp.minimum(at(first, at(high, member)), at(low, member)), at(high, member))

    def reach_right(column: Array, last: Array) -> Array:
        return jnp.where(nodes >= at(first, column), column, last)

    count = total(used.astype(jnp.int32))
    first = _loop(0, len(low), reach_up, jnp.arange(loose + 1, dtype=jnp.int32))
    last = _loop(0, count, reach_right, jnp.asarray(nodes))
    return Profile(rank, order, used, count, jnp.stack([low, high]), first, last)


def _assemble(springs: Springs) -> tuple[Float[Array, "rank axis column"], Float[Array, "rank axis axis"]]:
    """The blocks above the diagonal, and those on it. The spare last row and column take what pinned nodes get."""
    (loose, dim, _) = springs.unheld.shape
    (low, high) = springs.profile.ends
    starts, tips = take(springs.positions, springs.ends)[..., 0]
    spans = tips - starts
    weights = springs.weights[..., 0]
    eye = np.eye(dim, dtype=springs.weights.dtype)
    blocks = weights[:, :1, None] * spans[:, :, None] * spans[:, None]
    if weights.shape[1] > 1:
        blocks += weights[:, 1:, None] * eye

    def add(member: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        (rows, at_low, at_high) = state
        block = at(blocks, member)
        row = at(low, member)
        column = at(high, member)
        corner = row, 0, jnp.where(column < loose, column * dim, far)
        rows = with_window(rows, window(rows, corner, (1, dim, dim)) - block, corner)
        return rows, put(at_low, at(at_low, row) + block, row), put(at_high, at(at_high, column) + block, column)

    far = loose * dim + CHUNK
    own = jnp.zeros((loose + 1, dim, dim), blocks.dtype)
    rows, *owns = _loop(0, len(low), add, (jnp.zeros((loose + 1, dim, far + dim), blocks.dtype), own, own))
    own = (owns[0] + owns[1])[:loose]
    own = own if springs.ground is None else own + _rows(springs.ground[..., 0], springs.profile.order)
    return rows, own if springs.nodal is None else own + _rows(springs.nodal, springs.profile.order)[:, None] * eye


def _scaling(block: Float[Array, "axis axis"], free: Float[Array, " axis"]) -> tuple[Array, Array]:
    """T, for which T B Tᵀ is a diagonal of ±1, and B's pivots. A held axis gets a row of zeros, as if rigid."""
    dim = len(free)
    rest = [[block[a, b] for b in range(dim)] for a in range(dim)]
    rows: list[list[Array | float]] = [[float(a == b) for b in range(dim)] for a in range(dim)]
    pivots = []
    for a in range(dim):
        pivots.append(jnp.where(free[a] > 0, rest[a][a], 1))
        inverse = free[a] / pivots[a]
        for b in range(a + 1, dim):
            ratio = rest[a][b] * inverse
            rest[b] = [entry - ratio * above for entry, above in zip(rest[b], rest[a])]
            rows[b][: a + 1] = [entry - ratio * above for entry, above in zip(rows[b], rows[a][: a + 1])]
        rows[a] = [entry * jnp.sqrt(jnp.abs(inverse)) for entry in rows[a]]
    return jnp.stack([entry for row in rows for entry in row]).reshape(dim, dim), jnp.stack(pivots)


def _eliminate(springs: Springs, allowed: Count | None) -> tuple[Factors, Array, Array, Array]:
    """Node by node, until more than `allowed` pivots are negative. None allows none, and saves keeping the signs.

    Also gives the pivots, what is free, and the nodes' own blocks, all by rank.
    """
    profile = springs.profile
    dim = springs.unheld.shape[1]
    free = _rows(springs.unheld[..., 0] * profile.used[:, None], profile.order)
    rows, own = _assemble(springs)

    def eliminate(state: tuple[Array, ...]) -> tuple[Array, ...]:
        node, negative, rows, scalings, pivots = state
        left = node * dim
        chunks = lax.div((at(profile.last, node) + 1 - node) * dim + CHUNK - 1, np.int32(CHUNK))

        def reduce(number: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            def subtract(above: Array, rest: Array) -> Array:
                ratios = window(rows, (above, 0, left), (1, dim, dim))[0]
                if allowed is not None:
                    ratios *= jnp.sign(at(pivots, above))[:, None]
                entries = window(rows, (above, 0, start), (1, dim, CHUNK))[0]
                return rest - _times(ratios, entries, transposed=True)

            def from_diagonal() -> tuple[Array, Array]:
                return _scaling(rest[:, :dim] + at(own, node), at(free, node))

            rows = state[0]
            start = left + number * CHUNK
            rest = _loop(at(profile.first, node), node, subtract, window(rows, (node, 0, start), (1, dim, CHUNK))[0])
            scaling, found = lax.cond(number == 0, from_diagonal, lambda: state[1:])
            return with_window(rows, _times(scaling, rest)[None], (node, 0, start)), scaling, found

        rows, scaling, found = _loop(0, chunks, reduce, (rows, jnp.zeros_like(own[0]), jnp.zeros_like(free[0])))
        negative += _sum(jnp.where(found[axis] > 0, 0, 1).astype(jnp.int32) for axis in range(dim))
        return node + 1, negative, rows, put(scalings, scaling, node), put(pivots, found, node)

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (state[0] < profile.length) & (state[1] <= (0 if allowed is None else allowed))

    zero = jnp.zeros((), jnp.int32)
    start: tuple[Array, ...] = zero, zero, rows, jnp.zeros_like(own), jnp.ones_like(free)
    _, _, rows, scalings, pivots = lax.while_loop(unfinished, eliminate, start)
    return Factors(profile, rows, scalings), pivots, free, own


@functools.partial(jax.jit, inline=True)
def factor(springs: Springs) -> Factored:
    factors, pivots, _, own = _eliminate(springs, None)
    traces = _rows(_sum(own[:, axis, axis] for axis in range(own.shape[1])), springs.profile.rank)
    free = springs.unheld * springs.profile.used[:, None, None]
    return Factored(factors, (pivots > 0).all()[None], free, traces[:, None])


def pivots(springs: Springs, allowed: Count, graded: Flag) -> Pivots:
    _, values, free, _ = _eliminate(springs, None if isinstance(allowed, int) and not allowed else allowed)
    return Pivots(values.reshape(-1, 1), free.reshape(-1, 1))


@functools.partial(jax.jit, inline=True)
def solve(factors: Factors, loads: Float[Array, "loose axis case 1"]) -> Float[Array, "loose axis case 1"]:
    (profile, rows, scalings) = factors
    (_, dim, cases, _) = loads.shape

    def block(row: Array, column: Array) -> Array:
        return window(rows, (row, 0, column * dim), (1, dim, dim))[0]

    def forward(node: Array, moves: Array) -> Array:
        def subtract(above: Array, rest: Array) -> Array:
            return rest - _times(block(above, node), at(moves, above), transposed=True)

        rest = _loop(at(profile.first, node), node, subtract, at(moves, node))
        return put(moves, _times(at(scalings, node), rest), node)

    def backward(turn: Array, moves: Array) -> Array:
        def subtract(below: Array, rest: Array) -> Array:
            return rest - _times(block(node, below), at(moves, below))

        node = profile.length - 1 - turn
        rest = _loop(node + 1, at(profile.last, node) + 1, subtract, at(moves, node))
        return put(moves, _times(at(scalings, node), rest, transposed=True), node)

    padded = jnp.pad(loads[..., 0], [(0, 0), (0, 0), (0, -cases % CASES_PER_VECTOR)])
    moves = _loop(0, profile.length, backward, _loop(0, profile.length, forward, _rows(padded, profile.order)))
    return _rows(moves, profile.rank)[:, :, :cases, None]
