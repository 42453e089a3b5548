"""Global buckling, snap-through and natural frequencies, judged by counting negative pivots.

A factorisation cannot miss a mode, as an iteration for one eigenvalue can, and the search would find any that it did.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.analysis import TINY, Bars, Response, dot, dynamic_stiffness, grand_total, stressed_stiffness
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.backends.interface import Springs
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, PerMember

# Eigenvalues are less accurate than forces, so they keep this many margins.
EIGEN_MARGINS = 5
MOST_NEWTON_TURNS = 8
NEWTON_TOLERANCE = 3e-3  # the last correction, beside the linear solution


def _shortfall(model: Model, matrix: Springs, scale: PerLane | float, allowed: Any, graded: Any) -> PerLane:
    """Zero if at most `allowed` pivots are negative; otherwise between 1 and 2, falling as the truss stiffens.

    By eigenvalue interlacing the first pivot too many shrinks to zero and then passes to a later row, so its row and
    size together grade a failing truss, and show a chain the way out.
    """
    pivots, free = model.spec.ops.pivots(matrix, allowed, graded)

    def scan(row: Array, state: Array) -> Array:
        before, pivot = state[0], at(pivots, row)
        after = before + jnp.where(pivot > 0, 0, 1)
        depth = jnp.where(pivot < 0, 1 - scale / (scale - pivot), 1)
        return jnp.stack([after, state[1] + jnp.where(before > allowed, at(free, row), (after > allowed) * depth)])

    negative, rows = lax.fori_loop(0, len(pivots), scan, jnp.zeros((2, pivots.shape[-1]), pivots.dtype))
    return jnp.where(negative > allowed, 1 + rows / grand_total(model, free), 0)


def buckling_shortfall(
    model: Model, positions: Array, bars: Bars, response: Response, areas: PerMember, graded: Bool[Array, ""] | bool
) -> PerLane:
    """Unless `graded`, a back end may tell only pass or fail, if that is quicker."""
    springs = areas / bars.lengths
    factor = model.buckling_factor * (1 + EIGEN_MARGINS * model.margin)

    def add_case(case: Array, so_far: PerLane) -> PerLane:
        forces = factor * lax.dynamic_index_in_dim(response.forces, case, 1, False, allow_negative_indices=False)
        matrix = stressed_stiffness(model, positions, bars, response.free, springs, forces)
        return so_far + _shortfall(model, matrix, 10 * model.scales.strain, 0, graded)

    return lax.fori_loop(0, response.forces.shape[1], add_case, jnp.zeros_like(areas[0]))


def frequency_shortfall(model: Model, positions: Array, bars: Bars, free: Array, areas: PerMember) -> PerLane:
    """K - ω² M has as many negative pivots as the truss has modes below ω (the Sturm sequence count)."""
    scale = grand_total(model, areas / bars.lengths) / grand_total(model, free)

    def add_mode(mode: Array, so_far: PerLane) -> PerLane:
        shift = at(model.eigenvalues, mode) * (1 + EIGEN_MARGINS * model.margin)
        return so_far + _shortfall(
            model, dynamic_stiffness(model, positions, bars, free, areas, shift), scale, mode, True
        )

    return lax.fori_loop(0, len(model.eigenvalues), add_mode, jnp.zeros_like(areas[0]))


class _Newton(NamedTuple):
    turns: Index
    settled: Bool[Array, " lane"]
    failed: Bool[Array, " lane"]
    moves: Float[Array, "loose axis 1 lane"]
    first_step: PerLane


def stands(model: Model, truss: PaddedTruss) -> Bool[Array, " lane"]:
    """Whether the truss bears every factored load with large displacements.

    Newton's method takes the whole load at once, and every tangent must be positive definite. A correction longer than
    the linear solution may have jumped over a snap, and fails too.
    """
    spec, bars, strain = model.spec, analysis.measure(model, truss), model.scales.strain
    springs, spans = truss.areas / bars.lengths, bars.directions * bars.lengths[:, None]
    loads = model.buckling_factor * analysis.applied_loads(model, bars, truss.areas)[spec.pinned :]

    def relative(moves: Array) -> Float[Array, "member axis lane"]:
        first, second = spec.ops.take(moves[:, :, 0], jnp.maximum(bars.ends - spec.pinned, -1))
        return second - first

    def turn(load: Array, state: _Newton) -> _Newton:
        shift = relative(state.moves)
        displaced = spans + strain * shift
        lengths = jnp.sqrt(jnp.where(bars.active, dot(displaced, displaced) + TINY, 1))
        forces = springs * dot(shift, spans + displaced) / (lengths + bars.lengths)  # (l² - L²) / (l + L) keeps digits
        positions = truss.positions + strain * jnp.pad(state.moves[:, :, 0], [(spec.pinned, 0), (0, 0), (0, 0)])
        moved = bars._replace(directions=displaced / lengths[:, None], lengths=lengths)
        tangent = spec.ops.factor(stressed_stiffness(model, positions, moved, free, springs, forces))
        unbalanced = (load + analysis.member_pulls(model, moved, forces[:, None], spec.pinned)) * free[:, :, None]
        step = spec.ops.solve(tangent.factors, unbalanced)
        turned = relative(step) / bars.lengths[:, None]
        size = jnp.sqrt(grand_total(model, dot(turned, turned), jnp.maximum))
        first = jnp.where(state.turns == 0, size, state.first_step)
        settled = size <= NEWTON_TOLERANCE * first
        failed = ~tangent.definite | ~(size <= first) | ~settled & (state.turns == MOST_NEWTON_TURNS - 1)
        return _Newton(state.turns + 1, settled, failed, state.moves + step, first)

    def add_case(case: Array, failed: Array) -> Array:
        load = lax.dynamic_index_in_dim(loads, case, 2, allow_negative_indices=False)
        start = _Newton(jnp.zeros(failed.shape, jnp.int32), jnp.zeros_like(failed), failed, 0 * load, 0 * springs[0])
        return spec.ops.repeat(
            lambda state: ~state.settled & ~state.failed, lambda state: turn(load, state), start
        ).failed

    in_use = (analysis.halves_at_nodes(model, bars, springs) > 0) | model.required
    free = (model.unheld * in_use[:, None])[spec.pinned :]
    return ~lax.fori_loop(0, loads.shape[2], add_case, jnp.zeros(springs.shape[1:], bool))
