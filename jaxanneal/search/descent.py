"""Gradient descent at fixed topology: an augmented Lagrangian, minimised by optax's L-BFGS.

A design's variables are its changes from the start: positions, then logarithms of areas. The penalty term makes the
problem very ill-conditioned, so each outer iteration works in coordinates that whiten its Gauss-Newton Hessian.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Float
from scipy.optimize import nnls

from jaxanneal.mechanics import analysis, sizing
from jaxanneal.mechanics.constraints import price_and_excesses
from jaxanneal.mechanics.model import Model, PaddedTruss, Scalar

FIRST_PENALTY = 500.0
PENALTY_GROWTH = 2.0
LARGEST_PENALTY = 1e4
MEMORY = 12
# One unit of a position variable, in job sizes: about what gives the mass the same curvature as an area variable.
POSITION_SCALE = 0.3
CURVATURE = 0.3  # assumed along the directions that no limit holds
GRADIENT_TOLERANCE = 1e-7
FEASIBLE = 1e-6
ACTIVE = 1e-4  # a limit this near counts as met exactly, in judging stationarity
TANGENTS_AT_ONCE = 64
QUICK_COMPILATION: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
Variables = Float[Array, " variable"]


class Origin(NamedTuple):
    """Where a descent starts, and the largest force there, by which the members' limits are scaled."""

    truss: PaddedTruss
    force: Float[Any, ""]


class Lagrangian(NamedTuple):
    multipliers: Float[Any, " limit"]
    penalties: Float[Any, " limit"]
    whitening: Float[Any, "variable variable"]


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


def measures(model: Model, start: Origin, variables: Float[Array, " variable"]) -> tuple[Scalar, Array]:
    """The logarithm of the price, and every constraint."""
    truss = truss_at(model, start.truss, variables)
    price, excesses = price_and_excesses(model, truss, 3 * start.force * _weights(model, start.truss))
    if model.spec.vary_shape:
        outside = jnp.stack([model.low - truss.positions, truss.positions - model.high]) / POSITION_SCALE
        excesses = jnp.concatenate([excesses, jnp.where(model.high > model.low, outside, -1).ravel()])
    return jnp.log(price), excesses


def linearise(model: Model, start: Origin, variables: Variables, with_rates: bool) -> tuple[Any, Array, Any]:
    """A design's truss, its cost followed by its constraints, and their rates by variable."""

    def stacked(variables: Variables) -> Array:
        return jnp.hstack(measures(model, start, variables))

    if not with_rates:
        return truss_at(model, start.truss, variables), stacked(variables), None
    values, rate = jax.linearize(stacked, variables)
    # Whole batches only, so that one is compiled.
    batch = min(len(variables), TANGENTS_AT_ONCE)
    tangents = jnp.eye(-(-len(variables) // batch) * batch, len(variables))
    return truss_at(model, start.truss, variables), values, lax.map(rate, tangents, batch_size=batch)[: len(variables)]


def minimise(model: Model, start: Origin, base: Variables, terms: Lagrangian, turns: Array) -> tuple[Variables, Scalar]:
    """L-BFGS with backtracking, and the size of its last gradient. Every turn is one evaluation, whether it ends
    in a step or a shorter trial, so designs in a batch never wait for each other's line searches."""

    def lagrangian(whitened: Variables) -> Scalar:
        cost, excesses = measures(model, start, base + terms.whitening @ whitened)
        pressures = jnp.maximum(terms.multipliers + terms.penalties * excesses, 0)
        return cost + ((pressures**2 - terms.multipliers**2) / (2 * terms.penalties)).sum()

    def choose(where: Array, new: Any, old: Any) -> Any:
        return jax.tree.map(functools.partial(jnp.where, where), new, old)

    lbfgs, zero = optax.scale_by_lbfgs(MEMORY), jnp.zeros_like(base)
    blank = lbfgs.init(zero)

    def turn(state: tuple[Any, ...]) -> tuple[Any, ...]:
        count, point, value, gradient, step, memory = state
        new_value, new_gradient = jax.value_and_grad(lagrangian)(point + step)
        direction, new_memory = lbfgs.update(new_gradient, memory, point + step)
        # Negative curvature can turn the direction uphill; the memory is then forgotten.
        direction, new_memory = choose(direction @ new_gradient > 0, (direction, new_memory), (new_gradient, blank))
        direction *= jnp.minimum(1, 0.3 / jnp.linalg.norm(terms.whitening @ direction))
        better = (new_value <= value + 1e-4 * gradient @ step) & jnp.isfinite(new_gradient).all()
        taken = point + step, new_value, new_gradient, -direction, new_memory
        return count + 1, *choose(better, taken, (point, value, gradient, 0.25 * step, memory))

    def unfinished(state: tuple[Any, ...]) -> Array:
        return (state[0] < turns) & ((state[0] == 0) | (jnp.linalg.norm(state[3]) > GRADIENT_TOLERANCE))

    _, point, _, gradient, _, _ = lax.while_loop(unfinished, turn, (0, zero, jnp.inf, zero, zero, blank))
    return base + terms.whitening @ point, jnp.linalg.norm(gradient)


def _over_designs(function: Callable[..., Any], *stacks: Any) -> Any:
    """As `batched.map_matrices`, but tracing only the branch that will run."""
    if jax.default_backend() == "cpu":
        return lax.map(lambda design: function(*design), stacks)
    return jax.vmap(function)(*stacks)


def _linearise_all(model: Model, starts: Origin, variables: Array, with_rates: bool) -> Any:
    return _over_designs(lambda *design: linearise(model, *design, with_rates), starts, variables)  # type: ignore[call-arg]


def _minimise_all(model: Model, starts: Origin, bases: Array, terms: Lagrangian, turns: Array) -> Any:
    return _over_designs(lambda *design: minimise(model, *design, turns), starts, bases, terms)  # type: ignore[call-arg]


@functools.cache
def _compiled() -> tuple[Any, Any]:
    """On a CPU the descent runs for less time than it takes to compile, so the compiler is told to hurry."""
    options = QUICK_COMPILATION if jax.default_backend() == "cpu" else None
    return jax.jit(_linearise_all, static_argnums=3, compiler_options=options), jax.jit(
        _minimise_all, compiler_options=options
    )


def _balance(values: np.ndarray, rates: np.ndarray, near: float) -> tuple[np.ndarray, float]:
    """The multipliers of the nearly met limits that best balance the cost's gradient, and the share left over."""
    multipliers, active = np.zeros(len(values) - 1), values[1:] > -near
    if active.any():
        multipliers[active] = nnls(rates[:, 1:][:, active], -rates[:, 0], maxiter=100 * len(values))[0]
    return multipliers, float(np.linalg.norm(rates @ np.r_[1, multipliers]) / (np.linalg.norm(rates[:, 0]) or 1))


def _terms(
    values: np.ndarray, rates: np.ndarray | None, multipliers: np.ndarray, penalty: float, size: int
) -> Lagrangian:
    """A steep limit gets a smaller penalty, so that its curvature does not swamp the others'."""
    if rates is None:
        return Lagrangian(multipliers, np.full_like(multipliers, penalty), np.eye(size))
    penalties = penalty / np.maximum((rates[:, 1:] ** 2).sum(0), 1)
    pressing = (rates[:, 1:] * np.sqrt(penalties))[:, multipliers + penalties * (values[1:] + ACTIVE) > 0]
    curvatures, directions = np.linalg.eigh(pressing @ pressing.T + CURVATURE * np.eye(size))
    return Lagrangian(multipliers, penalties, directions / np.sqrt(curvatures))


def descend(model: Model, starts: Origin, outer: int, turns: int, whiten: bool = True) -> tuple[Any, np.ndarray]:
    """The best truss that each descent reaches, and its stationarity: the share of the cost's gradient that the
    limits do not balance, which is zero at a first-order optimum. Designs lie along the first axis.

    Large trusses cannot afford a Jacobian. Without `whiten` none is formed, and the Lagrangian's gradient stands in.
    """

    linearise_all, minimise_all = _compiled()

    def survey(variables: Any) -> tuple[Any, np.ndarray, Any]:
        trusses, values, rates = jax.tree.map(np.asarray, linearise_all(model, starts, variables, whiten))
        return (
            trusses,
            np.nan_to_num(values, nan=1e9, posinf=1e9),
            np.nan_to_num(rates, posinf=0, neginf=0) if whiten else [None] * count,
        )

    count, size = len(starts.force), starts.truss.positions[0].size + starts.truss.areas[0].size
    variables, penalties = np.zeros((count, size)), np.full(count, FIRST_PENALTY)
    best, values, rates = survey(variables)
    multipliers = np.zeros_like(values[:, 1:])
    stationarity, best_merit, violation = np.full(count, np.nan), np.full(count, np.inf), np.full(count, np.inf)
    if whiten:
        # An annealed design is nearly optimal. Starting from zero multipliers would first throw that away.
        multipliers = np.array([_balance(*design, near=3e-3)[0] for design in zip(values, rates)])
    for _ in range(outer):
        by_design = [_terms(*design, size) for design in zip(values, rates, multipliers, penalties)]
        terms = Lagrangian(*map(np.array, zip(*by_design)))
        variables, gradients = minimise_all(model, starts, variables, terms, turns)
        variables, gradients = np.asarray(variables), np.asarray(gradients)
        trusses, values, rates = survey(variables)
        multipliers = np.maximum(multipliers + terms.penalties * values[:, 1:], 0)
        earlier, violation = (
            violation,
            np.maximum((values[:, 1:] * np.sqrt(terms.penalties / penalties[:, None])).max(1), 0),
        )
        slow = (violation > earlier / 2) & (violation > FEASIBLE)
        penalties = np.minimum(penalties * np.where(slow, PENALTY_GROWTH, 1), LARGEST_PENALTY)
        # Stock sections cannot be thickened a little, so a truss within the limits is worth more than one beside them.
        merit = values[:, 0] + 10 * violation + 1e-3 * (values[:, 1:].max(1) > FEASIBLE / 2)
        better = np.flatnonzero(merit <= best_merit)
        best = jax.tree.map(np.array, best)
        for design in better:
            best_merit[design] = merit[design]
            stationarity[design] = _balance(values[design], rates[design], ACTIVE)[1] if whiten else gradients[design]
            for kept, reached in zip(best, trusses):
                kept[design] = reached[design]
        slack = np.abs(multipliers * values[:, 1:]).sum(1)
        if (np.maximum(violation, slack) < FEASIBLE / 10).all() and (stationarity < 1e-6).all():
            break
    return best, stationarity
