"""Finite-element statics of padded trusses."""

import functools
import operator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane, PerMember

TINY = 1e-20
# Long trusses lose too many digits in one solve, and get a step of iterative refinement.
MOST_UNREFINED_NODES = 16
Matrix = Float[Array, "dof dof lane"]


class Bars(NamedTuple):
    """The members' geometry. An unused member has unit length and no direction."""

    ends: Int[Array, "2 member lane"]
    active: Bool[Array, "member lane"]
    starts: Float[Array, "member axis lane"]
    directions: Float[Array, "member axis lane"]
    lengths: PerMember


class Stiffness(NamedTuple):
    """Over the nodes that are not pinned. A held or unused degree of freedom has a unit diagonal."""

    matrix: Matrix
    free: Float[Array, "loose axis lane"]
    traces: Float[Array, "loose lane"]


class Response(NamedTuple):
    forces: Float[Array, "member case lane"]
    displacements: Float[Array, "loose axis case lane"]
    loads: Float[Array, "node axis case lane"]
    free: Float[Array, "loose axis lane"]
    factors: Any
    sound: Bool[Array, " lane"]  # no mechanism, and solved accurately


def dot(u: Array, v: Array) -> Array:
    """Over the second axis, which holds x, y and z."""
    return functools.reduce(operator.add, (u[:, axis] * v[:, axis] for axis in range(u.shape[1])))


def grand_total(model: Model, array: Array, combine: Any = jnp.add) -> PerLane:
    return model.spec.ops.total(array.reshape(-1, array.shape[-1]), combine)


def measure(model: Model, truss: PaddedTruss) -> Bars:
    starts, tips = model.spec.ops.take(truss.positions, truss.ends)
    spans, active = tips - starts, truss.active
    lengths = jnp.sqrt(jnp.where(active, dot(spans, spans) + TINY, 1))
    return Bars(truss.ends, active, starts, spans / lengths[:, None], lengths)


def stiffness(
    model: Model,
    positions: Array,
    bars: Bars,
    springs: PerMember,
    isotropic: Any = None,
    nodal: Any = None,
    free: Any = None,
) -> Stiffness:
    """From springs along the members, and optionally springs that act alike on every axis, in members and at nodes.

    Only the lower triangle is sure to be filled. Without `free`, a node is in use if it has some stiffness.
    """
    spec, unheld = model.spec, model.unheld[model.spec.pinned :]
    weights = [springs / bars.lengths**2] + ([] if isotropic is None else [isotropic])
    mutual, own = spec.ops.assemble(positions, bars.ends, jnp.stack(weights, 1), unheld)
    traces = functools.reduce(operator.add, (own[:, axis, axis] for axis in range(spec.dim)))
    if free is None:
        free = unheld * ((traces > 0) | model.required[spec.pinned :])[:, None]
    eye = np.eye(spec.dim, dtype=own.dtype)[..., None]
    own = own if nodal is None else own + nodal[:, None, None] * eye
    return Stiffness(
        spec.ops.with_diagonal(mutual, jnp.where(free[:, :, None] * free[:, None] > 0, own, eye)), free, traces
    )


def stressed_stiffness(
    model: Model, positions: Array, bars: Bars, free: Array, springs: PerMember, forces: PerMember
) -> Matrix:
    """Elastic plus geometric stiffness: a force N adds N / L across its member."""
    across = model.scales.strain * forces / bars.lengths
    return stiffness(model, positions, bars, springs - across, across, free=free).matrix


def dynamic_stiffness(model: Model, positions: Array, bars: Bars, free: Array, areas: PerMember, square: Any) -> Matrix:
    """K - ω² M. A member's consistent mass is half at each end, less a spring of a sixth between them."""
    masses = areas * bars.lengths
    nodal = (halves_at_nodes(model, bars, masses) + model.masses)[model.spec.pinned :]
    return stiffness(model, positions, bars, areas / bars.lengths, square * masses / 6, -square * nodal, free).matrix


def halves_at_nodes(model: Model, bars: Bars, values: PerMember) -> Float[Array, "node lane"]:
    ends = bars.ends.reshape(-1, values.shape[-1])
    return model.spec.ops.scatter(jnp.concatenate([values, values]) / 2, ends, model.spec.nodes)


def applied_loads(model: Model, bars: Bars, areas: PerMember) -> Float[Array, "node axis case lane"]:
    spec, lanes = model.spec, areas.shape[-1]
    if not spec.self_weight:
        return jnp.broadcast_to(model.loads, (*model.loads.shape[:-1], lanes))
    weights = halves_at_nodes(model, bars, areas * bars.lengths * model.gravity)
    return model.loads - weights[:, None, None] * (np.arange(spec.dim) == spec.dim - 1)[:, None, None]


def extensions(model: Model, bars: Bars, moves: Float[Array, "loose axis case lane"]) -> Array:
    first, second = model.spec.ops.take(moves, jnp.maximum(bars.ends - model.spec.pinned, -1))
    return dot(second - first, bars.directions[:, :, None])


def member_pulls(model: Model, bars: Bars, forces: Array, skip: int = 0) -> Float[Array, "node axis case lane"]:
    """What the members exert on each node after the first `skip`."""
    pulls = bars.directions[:, :, None] * forces[:, None]
    ends = jnp.maximum(bars.ends - skip, -1).reshape(-1, forces.shape[-1])
    return model.spec.ops.scatter(jnp.concatenate([pulls, -pulls]), ends, model.spec.nodes - skip)


def displace(model: Model, factors: Any, loads: Float[Array, "loose axis case lane"]) -> Array:
    return model.spec.ops.solve(factors, loads.reshape(-1, *loads.shape[2:])).reshape(loads.shape)


def analyse(model: Model, positions: Array, bars: Bars, springs: PerMember, areas: PerMember) -> Response:
    """Solves every load case. The search exploits any error, so the answer counts only if it passes three tests."""
    spec, rounding = model.spec, max(float(jnp.finfo(springs.dtype).eps), 1e-13)
    matrix, free, traces = stiffness(model, positions, bars, springs)
    factors, pivots = spec.ops.factor(matrix)
    loads = applied_loads(model, bars, areas)
    applied = loads[spec.pinned :] * free[:, :, None]

    # An irregular extra load finds the mechanisms that the real loads happen not to stir.
    pattern = np.sin(np.arange(1, len(matrix) + 1) ** 2 * 1.618).reshape(-1, spec.dim, 1).astype(springs.dtype)
    probe = jnp.sqrt(traces + TINY)[:, None] * pattern * free
    solved = displace(model, factors, jnp.concatenate([applied, probe[:, :, None]], 2))
    moves, sway = solved[:, :, :-1], solved[:, :, -1]
    forces = springs[:, None] * extensions(model, bars, moves)

    def out_of_balance(forces: Array) -> Array:
        return (applied + member_pulls(model, bars, forces, spec.pinned)) * free[:, :, None]

    if spec.nodes > MOST_UNREFINED_NODES:
        correction = displace(model, factors, out_of_balance(forces))
        moves, forces = moves + correction, forces + springs[:, None] * extensions(model, bars, correction)

    definite = grand_total(model, jnp.where(pivots > 0, 0, 1)) == 0
    # The Rayleigh quotient of the probe's response is close to the least eigenvalue of the scaled matrix.
    firm = 0.03 * grand_total(model, probe * sway) >= rounding * grand_total(model, traces[:, None] * sway**2)
    carried = jnp.minimum(grand_total(model, jnp.abs(forces)), 60 * grand_total(model, jnp.abs(applied)))
    balanced = grand_total(model, jnp.abs(out_of_balance(forces))) <= 500 * rounding * carried
    spare = grand_total(model, bars.active.astype(free.dtype)) - grand_total(model, free)
    counted = spare == 0 if spec.sizing == "exact" else spare >= 0
    return Response(forces, moves, loads, free, factors, definite & firm & balanced & counted)
