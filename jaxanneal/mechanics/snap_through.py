"""Equilibrium with large displacements, which finds the shallow parts that linear buckling overrates."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.analysis import TINY, dot, grand_total, strength_case, stressed_stiffness
from jaxanneal.mechanics.model import Flags, Index, Model, PaddedTruss, PerLane, Scalar

MOST_NEWTON_TURNS = 8
NEWTON_TOLERANCE = 3e-3  # the last correction, beside the linear solution
LEAST_IMPOSED_STEP = 0.1  # in allowable strains, so that rounding is not measured against rounding


class _Newton(NamedTuple):
    turns: Index
    settled: Bool[Array, " lane"]
    failed: Bool[Array, " lane"]
    moves: Float[Array, "loose axis 1 lane"]
    first_step: PerLane


def stands(model: Model, truss: PaddedTruss, load_factor: Scalar) -> Flags:
    """Whether the truss bears every factored load with large displacements.

    Newton's method takes the whole load at once, and every tangent must be positive definite. A correction longer than
    the linear solution may have jumped over a snap, and fails too. Temperatures and settlements are factored like
    loads, and the rods that are slack under small displacements stay so.
    """
    spec = model.spec
    bars = analysis.measure(model, truss)
    strain = model.scales.strain
    whole = bars.springs(truss.areas)
    spans = bars.directions * bars.lengths[:, None]
    loads = analysis.applied_loads(model, bars, truss.areas)[spec.pinned :]
    taut = None if bars.rods is None else analysis.analyse(model, truss.positions, bars, whole, truss.areas).taut

    def factored(array: Array, case: Array) -> Array:
        return load_factor * strength_case(model, array, case)

    def relative(moves: Array) -> Float[Array, "member axis lane"]:
        first, second = spec.ops.take(moves[:, :, 0], jnp.maximum(bars.ends - spec.pinned, -1))
        return second - first

    def turn(case: Array, state: _Newton) -> _Newton:
        springs = whole if taut is None else whole * strength_case(model, taut, case)
        load = factored(loads, case)[:, :, None]
        shift = relative(state.moves)
        places = jnp.pad(state.moves[:, :, 0], [(spec.pinned, 0), (0, 0), (0, 0)])
        sunk = jnp.zeros_like(places) if model.ground_moves is None else factored(model.ground_moves, case)
        if bars.settled is not None:
            shift = shift + factored(bars.settled, case)
            places = places + sunk * (1 - model.unheld)
        if model.ground:
            load += analysis.ground_pulls(model, sunk[spec.pinned :, :, None] - state.moves)
        displaced = spans + strain * shift
        lengths = jnp.sqrt(jnp.where(bars.active, dot(displaced, displaced) + TINY, 1))
        forces = springs * dot(shift, spans + displaced) / (lengths + bars.lengths)  # (l² - L²) / (l + L) keeps digits
        forces = forces if bars.growths is None else forces - springs * factored(bars.growths, case)
        positions = truss.positions + strain * places
        moved = bars._replace(directions=displaced / lengths[:, None], lengths=lengths)
        # The first forces would be those of full restraint, which the free nodes' first moves release.
        stressing = forces if bars.misfits is None else jnp.where(state.turns == 0, 0, forces)
        tangent = spec.ops.factor(stressed_stiffness(model, positions, moved, free, springs, stressing))
        unbalanced = (load + analysis.member_pulls(model, moved, forces[:, None], spec.pinned)) * free[:, :, None]
        step = spec.ops.solve(tangent.factors, unbalanced)
        turned = relative(step) / bars.lengths[:, None]
        size = jnp.sqrt(grand_total(model, dot(turned, turned), jnp.maximum))
        first = jnp.where(state.turns == 0, size, state.first_step)
        settled = size <= NEWTON_TOLERANCE * first
        if bars.misfits is not None:  # full restraint moves nothing, and yet may buckle the truss
            settled = settled & (state.turns > 0)
            first = jnp.maximum(first, LEAST_IMPOSED_STEP)
        failed = ~tangent.definite | ~(size <= first) | ~settled & (state.turns == MOST_NEWTON_TURNS - 1)
        return _Newton(state.turns + 1, settled, failed, state.moves + step, first)

    def add_case(case: Array, failed: Array) -> Array:
        still = jnp.zeros_like(loads[:, :, :1])
        start = _Newton(jnp.zeros(failed.shape, jnp.int32), jnp.zeros_like(failed), failed, still, 0 * whole[0])
        return spec.ops.repeat(
            lambda state: ~state.settled & ~state.failed, lambda state: turn(case, state), start, MOST_NEWTON_TURNS
        ).failed

    in_use = (analysis.halves_at_nodes(model, bars, whole) > 0) | model.required
    free = (model.unheld * in_use[:, None])[spec.pinned :]
    cases = analysis.in_cases(loads, spec.strength_cases).shape[2]
    return ~lax.fori_loop(0, cases, add_case, jnp.zeros(whole.shape[1:], bool))
