"""Gradient descent at fixed topology: an augmented Lagrangian, minimised by optax's L-BFGS."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis, sizing
from jaxanneal.mechanics.constraints import price_and_excesses
from jaxanneal.mechanics.model import Model, PaddedTruss, Scalar

FIRST_PENALTY = 10.0
PENALTY_GROWTH = 3.0
LARGEST_PENALTY = 1e5
MEMORY = 30
# One unit of a position variable, in job sizes: about what gives the mass the same curvature as an area variable.
POSITION_SCALE = 0.3
GRADIENT_TOLERANCE = 1e-7
FEASIBLE = 1e-7


class Descent(NamedTuple):
    """One design's progress. `variables` are the changes from its start: positions, then logarithms of areas."""

    variables: Float[Array, " variable"]
    multipliers: Float[Array, " limit"]
    penalty: Scalar
    violation: Scalar
    stationarity: Scalar  # the size of the Lagrangian's gradient: zero at a first-order optimum


def _weights(model: Model, start: PaddedTruss) -> Array:
    """The root of each member's (or its group's) share of the mass."""
    masses = start.areas * analysis.measure(model, start).lengths
    shares = sizing.over_group(model, sizing.attributes(model, start.ends).group, masses, jnp.add) / masses.sum()
    return jnp.sqrt(jnp.maximum(shares, 1e-3))


def truss_at(model: Model, start: PaddedTruss, variables: Float[Array, " variable"]) -> PaddedTruss:
    """Bounds on positions are constraints, since clipping would hide the gradient that leads back from them."""
    moves, growth = jnp.split(variables, [start.positions.size])
    if model.spec.vary_shape:
        moves = POSITION_SCALE * moves.reshape(start.positions.shape) * (model.high > model.low)
        start = start._replace(positions=start.positions + moves)
    if model.spec.sizing == "stated":
        return start
    group = sizing.attributes(model, start.ends).group
    members = sizing.over_group(model, group, jnp.ones_like(start.areas), jnp.add)
    growth = sizing.over_group(model, group, growth[:, None], jnp.add) / jnp.sqrt(members)
    return start._replace(areas=start.areas * jnp.exp(growth / _weights(model, start)))


def measures(model: Model, start: PaddedTruss, variables: Float[Array, " variable"]) -> tuple[Scalar, Array]:
    """The logarithm of the price, and every constraint."""
    truss = truss_at(model, start, variables)
    price, excesses = price_and_excesses(model, truss, _weights(model, start))
    if model.spec.vary_shape:
        outside = jnp.stack([model.low - truss.positions, truss.positions - model.high]) / POSITION_SCALE
        excesses = jnp.concatenate([excesses, jnp.where(model.high > model.low, outside, -1).ravel()])
    return jnp.log(price), excesses


def begin(model: Model, start: PaddedTruss) -> Descent:
    variables = jnp.zeros(start.positions.size + start.areas.size)
    limits = jax.eval_shape(measures, model, start, variables)[1]
    return Descent(variables, jnp.zeros(limits.shape), *jnp.array([FIRST_PENALTY, jnp.inf, jnp.inf]))


def improve(model: Model, start: PaddedTruss, descent: Descent, iterations: Array) -> tuple[Descent, PaddedTruss]:
    """One outer iteration: minimises the augmented Lagrangian, then updates the multipliers and the penalty."""

    def pressures(excesses: Array) -> Array:
        return jnp.maximum(descent.multipliers + descent.penalty * excesses, 0)

    def lagrangian(variables: Array) -> Scalar:
        cost, excesses = measures(model, start, variables)
        value = cost + (pressures(excesses) ** 2 - descent.multipliers**2).sum() / (2 * descent.penalty)
        return jnp.where(jnp.isfinite(value), value, jnp.inf)

    search = optax.scale_by_backtracking_linesearch(max_backtracking_steps=12, decrease_factor=0.3, increase_factor=1e9)
    solver = optax.lbfgs(memory_size=MEMORY, linesearch=search)

    def iterate(state: tuple) -> tuple:
        count, variables, memory, _, _ = state
        value, gradient = jax.value_and_grad(lagrangian)(variables)
        change, memory = solver.update(gradient, memory, variables, value=value, grad=gradient, value_fn=lagrangian)
        better = optax.tree.get(memory, "value") < value
        return count + 1, jnp.where(better, variables + change, variables), memory, jnp.linalg.norm(gradient), better

    def unfinished(state: tuple) -> Array:
        return (state[0] < iterations) & (state[3] > GRADIENT_TOLERANCE) & state[4]

    first = (0, descent.variables, solver.init(descent.variables), jnp.inf, True)
    _, variables, _, stationarity, _ = lax.while_loop(unfinished, iterate, first)
    excesses = measures(model, start, variables)[1]
    violation = jnp.maximum(excesses.max(), 0)
    slow = (violation > descent.violation / 4) & (violation > FEASIBLE)
    penalty = jnp.minimum(descent.penalty * jnp.where(slow, PENALTY_GROWTH, 1), LARGEST_PENALTY)
    return Descent(variables, pressures(excesses), penalty, violation, stationarity), truss_at(model, start, variables)


begin_all = jax.jit(jax.vmap(begin, in_axes=(None, 0)))
improve_all = jax.jit(jax.vmap(improve, in_axes=(None, 0, 0, None)))
