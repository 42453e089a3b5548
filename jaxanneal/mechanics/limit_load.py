"""The load at which a truss loses its stiffness under large displacements, as a differentiable number.

`critical_points` follows the load path. Just short of its end, let u be the displacements, φ the softest mode,
g = φᵀ K φ its stiffness, R the forces out of balance and ψ = K⁻¹ ∂g/∂u. For g and R to stay as they are when the design
changes, the load factor must change by (dg - ψᵀ dR) / -ψᵀf, with u, φ and ψ frozen. That holds at a limit point and at
a bifurcation alike, and is what `limit_load` differentiates.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxanneal.mechanics.analysis import irregular_pattern
from jaxanneal.mechanics.arrays import Index, LaneMask, PerLane, PerMember, Scalar, dot
from jaxanneal.mechanics.elements import Elements, sum_over_members
from jaxanneal.mechanics.large_displacements import Displacements, LoadedTruss, deform, relative_displacements
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import tree_where

FARTHEST = 1.5  # times the load; a truss that bears more is not followed further
PRECISION = 2e-5  # of the limit load
MOST_LOAD_STEPS = 120
STEP_GROWTH = 1.5
MOST_OVERRUN = 2.0  # a step that ends this many times further than its tangent pointed may have jumped over a snap
MODE_ITERATIONS = 4
PROBE = 1e-4  # in units of the problem's size, for the second difference that gives ∂g/∂u


class CriticalPoint(NamedTuple):
    """The last stable point on one case's load path. If that is at FARTHEST, ψ is zero."""

    load_factor: PerLane
    displacements: Displacements  # u
    mode: Displacements  # φ
    adjoint: Displacements  # ψ


class _LoadStepping(NamedTuple):
    """How far the load has been raised."""

    steps: Index
    reached: PerLane
    increment: PerLane  # to be tried next
    has_just_failed: LaneMask
    displacements: Displacements


def _raise_load(loaded: LoadedTruss, case: Array, scale: Scalar) -> _LoadStepping:
    """Raises the load, in multiples of `scale`, with steps that are halved wherever Newton's method fails."""
    zeros = jnp.zeros_like(loaded.axial_stiffness[0])
    none = jnp.zeros(zeros.shape, bool)

    def take_step(state: _LoadStepping) -> _LoadStepping:
        end = loaded.find_equilibrium(case, scale * (state.reached + state.increment), state.displacements, none)
        has_overrun = loaded.step_size(end.displacements - state.displacements) > MOST_OVERRUN * end.first_step
        taken = _LoadStepping(
            steps=state.steps + 1,
            reached=state.reached + state.increment,
            increment=jnp.where(state.has_just_failed, state.increment, STEP_GROWTH * state.increment),
            has_just_failed=none,
            displacements=end.displacements,
        )
        halved = state._replace(steps=state.steps + 1, increment=state.increment / 2, has_just_failed=~none)
        return tree_where(end.failed | has_overrun, halved, taken)

    def unfinished(state: _LoadStepping) -> LaneMask:
        is_precise = state.increment < PRECISION * state.reached
        return (state.steps < MOST_LOAD_STEPS) & (state.reached < FARTHEST) & ~is_precise

    start = _LoadStepping(zeros.astype(jnp.int32), zeros, zeros + FARTHEST / 4, none, loaded.at_rest)
    return loaded.model.backend.repeat(unfinished, take_step, start, MOST_LOAD_STEPS)


def critical_points(model: Model, truss: PaddedTruss, scale: Scalar) -> CriticalPoint:
    """Follows each case for strength, in multiples of `scale`. The results have the cases along a new first axis."""
    backend = model.backend
    loaded = LoadedTruss.of(model, truss)
    probe = PROBE / model.scales.strain

    def of_case(case: Array) -> CriticalPoint:
        end = _raise_load(loaded, case, scale)
        terms, residual = loaded.linearise(case, scale * end.reached, end.displacements)
        tangent = backend.factor(terms)

        def inverse_iteration(_: Array, mode: Displacements) -> Displacements:
            mode = backend.solve(tangent.factors, mode)
            return mode / reduce_per_lane(model, jnp.abs(mode), jnp.maximum)

        guess = (irregular_pattern(loaded.active_dofs) * loaded.active_dofs)[:, :, None]
        mode = lax.fori_loop(0, MODE_ITERATIONS, inverse_iteration, guess)
        _, ahead = loaded.linearise(case, scale * end.reached, end.displacements + probe * mode)
        _, behind = loaded.linearise(case, scale * end.reached, end.displacements - probe * mode)
        adjoint = backend.solve(tangent.factors, (2 * residual - ahead - behind) / probe**2)
        is_critical = (end.reached > 0) & (end.reached < FARTHEST) & tangent.definite
        fields = (jnp.where(is_critical, field, 0) for field in (end.displacements, mode, adjoint))
        return CriticalPoint(jnp.minimum(end.reached, FARTHEST), *fields)

    return lax.map(of_case, jnp.arange(model.strength_count, dtype=jnp.int32))


def limit_load(
    model: Model, elements: Elements, axial_stiffness: PerMember, loads: Displacements, point: CriticalPoint
) -> PerLane:
    """Returns the multiple of these loads that the truss bears, up to FARTHEST, from its frozen critical point."""
    relative, sway, adjoint = (
        relative_displacements(model, elements, field) for field in (point.displacements, point.mode, point.adjoint)
    )
    displaced, forces = deform(model, elements, axial_stiffness, relative)
    across = model.scales.strain * forces / displaced.lengths
    energies = (axial_stiffness - across) * dot(displaced.directions, sway) ** 2 + across * dot(sway, sway)
    mode_stiffness = sum_over_members(model, elements, energies)
    load_work = reduce_per_lane(model, point.adjoint * loads)
    internal_work = sum_over_members(model, elements, forces * dot(displaced.directions, adjoint))
    residual_work = internal_work - point.load_factor * load_work
    softening = lax.stop_gradient(-load_work)
    change = (mode_stiffness - residual_work) / jnp.where(softening > 0, softening, jnp.inf)
    # At a limit point the stiffness falls as the square root of the load still to come, which gives that rest.
    rest = jnp.clip(change / 2, 0, 4 * PRECISION * point.load_factor)
    return point.load_factor + change + lax.stop_gradient(rest - change)
