"""The back end for a few long chains on a CPU: one chain at a time, in one kernel, with a skyline solve.

With a single lane a conditional really skips its work, and a loop runs only as far as this truss needs. The nodes are
eliminated in their order along the structure, so that the factor fills only a narrow skyline above the diagonal. Each
node's rows are stored from the diagonal on, as far as the band reaches.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import hints, lanes, polish
from jaxanneal.mechanics.backends.hints import at, put, window, with_window
from jaxanneal.mechanics.backends.interface import Combine, Count, Factored, Flag, FrameTerms, Pivots, StiffnessTerms
from jaxanneal.mechanics.trees import Tree

WIDTH: int | None = 1
OPTIONS = {"cpu": hints.KERNEL_OPTIONS | {"xla_backend_optimization_level": 2}}  # the third gains only for lanes
DYNAMIC_CONTROL_FLOW = SKIPS_TERMS = True
# A node's rows are worked on this many columns at a time. With fewer, LLVM unrolls the loop and does not vectorise it.
CHUNK = 32
CASES_PER_VECTOR = 4
# The nodes are sorted by 32-bit keys: places up to this far, times this scale, and unused nodes after them all.
FARTHEST_PLACE = 31
KEY_SCALE = 2**25
UNUSED_KEY = 2**30

stage = hints.as_one_kernel
reduce_terms = lanes.reduce_terms
reduce_terms_until = lanes.reduce_terms_until
total = polish.total
running_count = lanes.running_count
count_up = lanes.count_up
sum_pairs = functools.partial(polish.sum_pairs, reduce_terms=reduce_terms)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Skyline:
    """The order of elimination, and the part of the matrix that the factor fills.

    A rank is a place in that order. Unused nodes come last, and all pinned ones share a rank after those.
    """

    rank: Int[Array, " free_node"]  # of each node
    order: Int[Array, " rank"]  # the node of each rank
    used: Bool[Array, " free_node"]
    length: Int[Array, ""]  # how many nodes are in use
    ends: Int[Array, "2 member"]  # the lower and the higher rank
    first: Int[Array, " rank_or_pinned"]  # the first row with an entry in this node's columns
    last: Int[Array, " rank"]  # the last column with an entry in this node's rows
    fits: Bool[Array, ""]  # whether all of that lies within the band; a truss that does not is refused
    band: int = field(metadata={"static": True})  # how many nodes' columns are stored in a row

    def blank_rows(self, dofs: int, dtype: np.dtype) -> Float[Array, "row axis column"]:
        """Returns zeros for the rows of all nodes, and a spare one for what pinned nodes and unused members get.

        A last chunk stays zero. A window that would end beyond the row is moved back to it.
        """
        return jnp.zeros((len(self.rank) + 1, dofs, CHUNK * (math.ceil(self.band * dofs / CHUNK) + 1)), dtype)

    def corner(self, member: Array, dofs: int) -> tuple[Count, ...]:
        """Returns where in the rows the block between a member's ends begins."""
        low, high = (at(ranks, member) for ranks in self.ends)
        return jnp.where(high < len(self.rank), low, high), 0, (high - low) * dofs


class Factors(NamedTuple):
    """The Cholesky factor R of a matrix Rᵀ R."""

    ordering: Skyline
    rows: Float[Array, "row axis column"]  # R beside its diagonal blocks
    scalings: Float[Array, "rank axis axis"]  # the inverses of those blocks, transposed


def _loop(start: Count, stop: Count, turn: Callable[[Array, Tree], Tree], state: Tree) -> Tree:
    """Loops with 32-bit counters, even in 64-bit mode."""
    return lax.fori_loop(jnp.asarray(start, jnp.int32), jnp.asarray(stop, jnp.int32), turn, state)


def _sum(terms: Iterable[Array]) -> Array:
    """Adds a few arrays, unrolled and without a leading zero."""
    return functools.reduce(operator.add, terms)


def _block_product(
    block: Float[Array, "axis axis"], rows: Float[Array, "axis column"], transposed: bool = False
) -> Array:
    """Multiplies rows by a small block, unrolled, since a kernel may hold no matrix product."""
    return _sum((block[axis] if transposed else block[:, axis])[:, None] * rows[axis] for axis in range(len(block)))


def _gather(table: Array, index: Array) -> Array:
    """Returns the rows at indices that are known to be in range."""
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def sum_marked(term: Callable[[Array], Array], marked: Bool[Array, "item 1"], start: Array) -> Array:
    """Works out the terms of the marked items only."""

    def add(item: Array, so_far: Array) -> Array:
        return lax.cond(at(marked, item)[0], lambda: so_far + term(item), lambda: so_far)

    return _loop(0, len(marked), add, start)


@functools.partial(jax.jit, inline=True)
def take(table: Array, index: Int[Array, "*picks 1"]) -> Array:
    """Gathers the rows directly."""
    if index.ndim == 1:
        return jnp.where(index >= 0, at(table, index[0]), 0)
    wanted = index.reshape(index.shape[:-1] + (1,) * (table.ndim - 1))
    return jnp.where(wanted >= 0, _gather(table, jnp.maximum(index[..., 0], 0)), 0)


@functools.partial(jax.jit, static_argnums=(2, 3), inline=True)
def scatter(values: Array, index: Int[Array, "item 1"], size: int, combine: Combine = jnp.add) -> Array:
    """Combines the items one by one. A spare last row takes those that name none."""
    rows = jnp.where(index[:, 0] < 0, size, index[:, 0])

    def add(item: Array, table: Array) -> Array:
        row = at(rows, item)
        return put(table, combine(at(table, row), at(values, item)), row)

    return _loop(0, len(values), add, jnp.zeros((size + 1, *values.shape[1:]), values.dtype))[:size]


@functools.partial(jax.jit, inline=True)
def pick(mask: Bool[Array, "choice 1"], draw: Float[Array, " 1"]) -> Int[Array, " 1"]:
    """Walks along the mask, and stops at the true entry that the draw asks for."""
    ones = mask[:, 0].astype(jnp.int32)
    count = total(ones)
    wanted = jnp.minimum((draw[0] * count).astype(jnp.int32) + 1, count)
    start = jnp.zeros((), jnp.int32)
    passed, _ = lax.while_loop(lambda s: s[1] < wanted, lambda s: (s[0] + 1, s[1] + at(ones, s[0])), (start, start))
    return passed[None] - 1


def find(keys: Int[Array, " key"], wanted: Int[Array, "item 1"]) -> Int[Array, "item 1"]:
    """Finds each number by bisection, with a stride that is halved at every turn."""

    def halve(turn: Array, place: Array) -> Array:
        ahead = jnp.minimum(place + (2 ** (turns - 1) >> turn), len(keys) - 1)
        return jnp.where(_gather(keys, ahead) <= wanted, ahead, place)

    turns = len(keys).bit_length()
    place = _loop(0, turns, halve, jnp.zeros_like(wanted))
    return jnp.where(_gather(keys, place) == wanted, place, -1)


def branch(wanted: Bool[Array, " 1"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
    """Does the work only if the one lane wants it."""
    return lax.cond(wanted[0], work, lambda: otherwise)


skip_unless = branch


def repeat(
    unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
) -> Tree:
    """Takes turns until the one lane has finished."""
    return lax.while_loop(lambda state: unfinished(state)[0], turn, state)


@functools.partial(jax.jit, static_argnums=3, inline=True)
def order_nodes(
    sweep: Float[Array, "node 1"], ends: Int[Array, "2 member 1"], required: Bool[Array, "free_node 1"], band: int
) -> Skyline:
    """Sorts the nodes along the structure, and finds the skyline of the matrix in that order."""
    free_nodes = len(required)
    ends = ends[..., 0] - (len(sweep) - len(required))
    nodes = np.arange(free_nodes, dtype=np.int32)
    ends = jnp.where(ends < 0, free_nodes, ends)
    listed = ends.ravel()
    met = _loop(
        0, len(listed), lambda end, met: put(met, jnp.int32(1), at(listed, end)), jnp.zeros(free_nodes + 1, jnp.int32)
    )
    used = (met[:free_nodes] > 0) | required[:, 0]
    # Each key is a node's rounded place times `spacing`, plus its own number, so that no two keys are equal.
    spacing = 2 ** free_nodes.bit_length()
    places = (jnp.clip(sweep[-free_nodes:, 0], -FARTHEST_PLACE, FARTHEST_PLACE) * (KEY_SCALE // spacing)).astype(
        jnp.int32
    )
    keys = jnp.where(used, places * spacing, UNUSED_KEY) + nodes
    rank = _loop(0, free_nodes, lambda node, rank: rank + (at(keys, node) < keys), jnp.zeros(free_nodes, jnp.int32))
    order = _loop(0, free_nodes, lambda node, order: put(order, node, at(rank, node)), jnp.zeros(free_nodes, jnp.int32))
    ranks = _gather(jnp.append(rank, np.int32(free_nodes)), ends)
    low = jnp.minimum(*ranks)
    high = jnp.maximum(*ranks)

    def reach_up(member: Array, first: Array) -> Array:
        return put(first, jnp.minimum(at(first, at(high, member)), at(low, member)), at(high, member))

    def reach_right(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        # From the last row up, each row ends at the last column that reaches it.
        row, column, last = state
        reaches = at(first, column) <= row
        return row - reaches, column - ~reaches, put(last, column, row)

    count = total(used.astype(jnp.int32))
    first = _loop(0, len(low), reach_up, jnp.arange(free_nodes + 1, dtype=jnp.int32))
    *_, last = lax.while_loop(lambda state: state[0] >= 0, reach_right, (count - 1, count - 1, jnp.asarray(nodes)))
    band = min(band, free_nodes)
    fits = total(last - nodes, jnp.maximum) < band if band < free_nodes else jnp.array(True)
    return Skyline(rank, order, used, jnp.where(fits, count, 0), jnp.stack([low, high]), first, last, fits, band)


def _assemble(terms: StiffnessTerms) -> tuple[Float[Array, "row axis column"], Float[Array, "rank axis axis"]]:
    """Returns the blocks above the diagonal, and those on it."""
    free_nodes, dim, _ = terms.free_dofs.shape
    ordering = terms.ordering
    starts, tips = take(terms.positions, terms.ends)[..., 0]
    spans = tips - starts
    weights = terms.weights[..., 0]
    eye = np.eye(dim, dtype=terms.weights.dtype)
    blocks = weights[:, :1, None] * spans[:, :, None] * spans[:, None]
    if weights.shape[1] > 1:
        blocks += weights[:, 1:, None] * eye

    def add(member: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rows, at_low, at_high = state
        block = at(blocks, member)
        low, high = (at(ranks, member) for ranks in ordering.ends)
        corner = ordering.corner(member, dim)
        rows = with_window(rows, window(rows, corner, (1, dim, dim)) - block, corner)
        return rows, put(at_low, at(at_low, low) + block, low), put(at_high, at(at_high, high) + block, high)

    own = jnp.zeros((free_nodes + 1, dim, dim), blocks.dtype)
    rows, *owns = _loop(0, len(blocks), add, (ordering.blank_rows(dim, blocks.dtype), own, own))
    own = (owns[0] + owns[1])[:free_nodes]
    own = own if terms.support_blocks is None else own + _gather(terms.support_blocks[..., 0], ordering.order)
    return rows, own if terms.nodal is None else own + _gather(terms.nodal, ordering.order)[:, None] * eye


def _inverse_cholesky(block: Float[Array, "axis axis"], active_dofs: Float[Array, " axis"]) -> tuple[Array, Array]:
    """Returns T, for which T B Tᵀ is a diagonal of ±1, and the block B's pivots.

    A held axis gets a row of zeros, as if rigid.
    """
    dim = len(active_dofs)
    rest = [[block[a, b] for b in range(dim)] for a in range(dim)]
    rows: list[list[Array | float]] = [[float(a == b) for b in range(dim)] for a in range(dim)]
    pivots = []
    for a in range(dim):
        pivots.append(jnp.where(active_dofs[a] > 0, rest[a][a], 1))
        inverse = active_dofs[a] / pivots[a]
        for b in range(a + 1, dim):
            ratio = rest[a][b] * inverse
            rest[b] = [entry - ratio * above for entry, above in zip(rest[b], rest[a])]
            rows[b][: a + 1] = [entry - ratio * above for entry, above in zip(rows[b], rows[a][: a + 1])]
        rows[a] = [entry * jnp.sqrt(jnp.abs(inverse)) for entry in rows[a]]
    return jnp.stack([entry for row in rows for entry in row]).reshape(dim, dim), jnp.stack(pivots)


def _eliminate(terms: StiffnessTerms, allowed: Count | None) -> tuple[Factors, Array, Array, Array]:
    """Returns the factors and the pivots, with the active degrees of freedom and the nodes' own blocks, all by rank."""
    ordering = terms.ordering
    active_dofs = _gather(terms.free_dofs[..., 0] * ordering.used[:, None], ordering.order)
    rows, own = _assemble(terms)
    return *_eliminate_blocks(ordering, rows, own, active_dofs, allowed), active_dofs, own


def _eliminate_blocks(
    ordering: Skyline, rows: Array, own: Array, active_dofs: Array, allowed: Count | None
) -> tuple[Factors, Float[Array, "rank axis"]]:
    """Eliminates node by node, until more than `allowed` pivots are negative, and returns the factors and the pivots.

    None allows none, and saves keeping the signs.
    """
    dim = own.shape[1]

    def eliminate(state: tuple[Array, ...]) -> tuple[Array, ...]:
        node, negative, rows, scalings, pivots = state
        chunks = lax.div((at(ordering.last, node) + 1 - node) * dim + CHUNK - 1, np.int32(CHUNK))

        def reduce(number: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            def subtract(above: Array, rest: Array) -> Array:
                left = (node - above) * dim
                ratios = window(rows, (above, 0, left), (1, dim, dim))[0]
                if allowed is not None:
                    ratios *= jnp.sign(at(pivots, above))[:, None]
                entries = window(rows, (above, 0, left + start), (1, dim, CHUNK))[0]
                return rest - _block_product(ratios, entries, transposed=True)

            def from_diagonal() -> tuple[Array, Array]:
                return _inverse_cholesky(rest[:, :dim] + at(own, node), at(active_dofs, node))

            rows = state[0]
            start = number * CHUNK
            rest = _loop(at(ordering.first, node), node, subtract, window(rows, (node, 0, start), (1, dim, CHUNK))[0])
            scaling, found = lax.cond(number == 0, from_diagonal, lambda: state[1:])
            return with_window(rows, _block_product(scaling, rest)[None], (node, 0, start)), scaling, found

        rows, scaling, found = _loop(0, chunks, reduce, (rows, jnp.zeros_like(own[0]), jnp.zeros_like(active_dofs[0])))
        negative += _sum(jnp.where(found[axis] > 0, 0, 1).astype(jnp.int32) for axis in range(dim))
        return node + 1, negative, rows, put(scalings, scaling, node), put(pivots, found, node)

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (state[0] < ordering.length) & (state[1] <= (0 if allowed is None else allowed))

    zero = jnp.zeros((), jnp.int32)
    start: tuple[Array, ...] = zero, zero, rows, jnp.zeros_like(own), jnp.ones_like(active_dofs)
    _, _, rows, scalings, pivots = lax.while_loop(unfinished, eliminate, start)
    return Factors(ordering, rows, scalings), pivots


@functools.partial(jax.jit, inline=True)
def factor(terms: StiffnessTerms) -> Factored:
    """Factors the matrix, and stops at the first pivot that is not positive."""
    factors, pivots, _, own = _eliminate(terms, None)
    traces = _gather(_sum(own[:, axis, axis] for axis in range(own.shape[1])), terms.ordering.rank)
    active_dofs = terms.free_dofs * terms.ordering.used[:, None, None]
    return Factored(factors, ((pivots > 0).all() & terms.ordering.fits)[None], active_dofs, traces[:, None])


def pivots(terms: StiffnessTerms, allowed: Count, graded: Flag) -> Pivots:
    """Returns the pivots up to the first one too many that is negative. Those after it are 1."""
    _, values, active_dofs, _ = _eliminate(terms, None if isinstance(allowed, int) and not allowed else allowed)
    return Pivots(values.reshape(-1, 1), active_dofs.reshape(-1, 1))


def is_definite(terms: FrameTerms) -> Bool[Array, " 1"]:
    """Eliminates within the skyline, and stops at the first pivot that is not positive."""
    ordering = terms.ordering
    nodes, dofs, _, _ = terms.own.shape
    low, _ = ordering.ends
    first_is_low = _gather(ordering.rank, jnp.maximum(terms.ends[0, :, 0], 0)) == low
    blocks = jnp.where(first_is_low[:, None, None], terms.mutual[..., 0], terms.mutual[..., 0].swapaxes(1, 2))

    def add(member: Array, rows: Array) -> Array:
        corner = ordering.corner(member, dofs)
        return with_window(rows, window(rows, corner, (1, dofs, dofs)) + at(blocks, member), corner)

    rows = _loop(0, len(low), add, ordering.blank_rows(dofs, blocks.dtype))
    own = _gather(terms.own[..., 0], ordering.order)
    _, pivots = _eliminate_blocks(ordering, rows, own, jnp.ones((nodes, dofs), blocks.dtype), None)
    return ((pivots > 0).all() & ordering.fits)[None]


@functools.partial(jax.jit, inline=True)
def solve(factors: Factors, loads: Float[Array, "free_node axis case 1"]) -> Float[Array, "free_node axis case 1"]:
    """Substitutes forward and back within the skyline. The cases are padded to whole vectors."""
    ordering, rows, scalings = factors
    _, dim, cases, _ = loads.shape

    def block(row: Array, column: Array) -> Array:
        return window(rows, (row, 0, (column - row) * dim), (1, dim, dim))[0]

    def forward(node: Array, displacements: Array) -> Array:
        def subtract(above: Array, rest: Array) -> Array:
            return rest - _block_product(block(above, node), at(displacements, above), transposed=True)

        rest = _loop(at(ordering.first, node), node, subtract, at(displacements, node))
        return put(displacements, _block_product(at(scalings, node), rest), node)

    def backward(turn: Array, displacements: Array) -> Array:
        def subtract(below: Array, rest: Array) -> Array:
            return rest - _block_product(block(node, below), at(displacements, below))

        node = ordering.length - 1 - turn
        rest = _loop(node + 1, at(ordering.last, node) + 1, subtract, at(displacements, node))
        return put(displacements, _block_product(at(scalings, node), rest, transposed=True), node)

    padded = jnp.pad(loads[..., 0], [(0, 0), (0, 0), (0, -cases % CASES_PER_VECTOR)])
    displacements = _loop(
        0, ordering.length, backward, _loop(0, ordering.length, forward, _gather(padded, ordering.order))
    )
    return _gather(displacements, ordering.rank)[:, :, :cases, None]
