"""The descent for many variables, and for kinks: an augmented Lagrangian, minimised by optax's L-BFGS.

The penalty term makes the problem very ill-conditioned, so each outer iteration works in coordinates that whiten its
Gauss-Newton Hessian.
"""

import time
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import Scalar
from jaxanneal.mechanics.backends.interface import Count
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.polishing.linearisation import (
    ACTIVE,
    FEASIBLE,
    STATIONARY,
    Iterate,
    compiled,
    cost_and_constraints,
    linearise,
)
from jaxanneal.polishing.variables import Parameterisation, Variables

FIRST_PENALTY = 500.0
PENALTY_GROWTH = 2.0
LARGEST_PENALTY = 1e4
MEMORY = 12
TURNS = 100  # in one outer iteration
CURVATURE = 0.3  # assumed along the directions that no limit holds
GRADIENT_TOLERANCE = 1e-7
LONGEST_STEP = 0.3
LEAST_DECREASE = 1e-4  # of what the gradient promises (Armijo's rule)
BACKTRACK = 0.25
NEARLY_ACTIVE = 3e-3  # annealing leaves a limit that governs this near


class Lagrangian(NamedTuple):
    """The parts of the augmented Lagrangian that stay fixed during one outer iteration."""

    multipliers: Float[np.ndarray, " limit"]
    penalties: Float[np.ndarray, " limit"]
    whitening: Float[np.ndarray, "variable variable"]  # from the coordinates of the descent to the variables


class _Progress(NamedTuple):
    """The state of L-BFGS, at its last accepted point."""

    turns: Count
    point: Variables
    value: Scalar
    gradient: Variables
    step: Variables  # to be tried next
    memory: optax.OptState


def minimise(
    model: Model, parameterisation: Parameterisation, base: Variables, terms: Lagrangian, turns: Array
) -> tuple[Variables, Scalar]:
    """Runs L-BFGS with backtracking, and returns where it ends and the size of its last gradient.

    Every turn is one evaluation.
    """

    def lagrangian(whitened: Variables) -> Scalar:
        values = cost_and_constraints(model, parameterisation, base + terms.whitening @ whitened)
        pressures = jnp.maximum(terms.multipliers + terms.penalties * values[1:], 0)
        return values[0] + ((pressures**2 - terms.multipliers**2) / (2 * terms.penalties)).sum()

    lbfgs = optax.scale_by_lbfgs(MEMORY)
    zero = jnp.zeros_like(base)
    blank = lbfgs.init(zero)

    def turn(state: _Progress) -> _Progress:
        count, point, value, gradient, step, memory = state
        new_value, new_gradient = jax.value_and_grad(lagrangian)(point + step)
        direction, new_memory = lbfgs.update(new_gradient, memory, point + step)
        # Negative curvature can turn the direction uphill; the memory is then forgotten.
        direction, new_memory = tree_where(direction @ new_gradient > 0, (direction, new_memory), (new_gradient, blank))
        direction *= jnp.minimum(1, LONGEST_STEP / jnp.linalg.norm(terms.whitening @ direction))
        better = (new_value <= value + LEAST_DECREASE * gradient @ step) & jnp.isfinite(new_gradient).all()
        taken = _Progress(count + 1, point + step, new_value, new_gradient, -direction, new_memory)
        return tree_where(better, taken, state._replace(turns=count + 1, step=BACKTRACK * step))

    def unfinished(state: _Progress) -> Array:
        return (state.turns < turns) & ((state.turns == 0) | (jnp.linalg.norm(state.gradient) > GRADIENT_TOLERANCE))

    end = lax.while_loop(unfinished, turn, _Progress(0, zero, jnp.inf, zero, zero, blank))
    return base + terms.whitening @ end.point, jnp.linalg.norm(end.gradient)


def _lagrangian_at(point: Iterate, multipliers: np.ndarray, penalty: float) -> Lagrangian:
    """Sets up one outer iteration.

    A steep constraint gets a smaller penalty, so that its curvature does not swamp the others'.
    """
    eye = np.eye(len(point.variables))
    if point.jacobian is None:
        return Lagrangian(multipliers, np.full_like(multipliers, penalty), eye)
    penalties = penalty / np.maximum((point.jacobian[:, 1:] ** 2).sum(0), 1)
    pressing = (point.jacobian[:, 1:] * np.sqrt(penalties))[
        :, multipliers + penalties * (point.constraints + ACTIVE) > 0
    ]
    curvatures, directions = np.linalg.eigh(pressing @ pressing.T + CURVATURE * eye)
    return Lagrangian(multipliers, penalties, directions / np.sqrt(curvatures))


def descend(
    model: Model, parameterisation: Parameterisation, start: Iterate, outer: int, deadline: float
) -> tuple[Iterate, float]:
    """Returns the best point reached after the start, and its stationarity.

    Large trusses cannot afford a Jacobian. If the start has none, the Lagrangian's gradient stands in.
    """
    point = start
    whiten = start.jacobian is not None
    penalty = FIRST_PENALTY
    violation = np.inf
    best = start
    stationarity = np.nan
    turn_seconds = 0.0
    # An annealed design is nearly optimal. Starting from zero multipliers would first throw that away.
    multipliers = start.best_multipliers(near=NEARLY_ACTIVE)[0] if whiten else np.zeros_like(start.constraints)
    if deadline < np.inf:
        for _ in range(2):  # the first call compiles
            began = time.monotonic()
            jax.block_until_ready(
                compiled(minimise)(
                    model, parameterisation, start.variables, _lagrangian_at(start, multipliers, penalty), 1
                )
            )
            turn_seconds = time.monotonic() - began
    for _ in range(outer):
        turns = int(min(TURNS, (deadline - time.monotonic()) / (turn_seconds + 1e-9)))
        if turns < 2:
            break
        terms = _lagrangian_at(point, multipliers, penalty)
        variables, gradient = compiled(minimise)(model, parameterisation, point.variables, terms, turns)
        point = linearise(model, parameterisation, np.asarray(variables), whiten)
        multipliers = np.maximum(multipliers + terms.penalties * point.constraints, 0)
        if point.violation > max(violation / 2, FEASIBLE):
            penalty = min(penalty * PENALTY_GROWTH, LARGEST_PENALTY)
        violation = point.violation
        if best is start or point.merit <= best.merit:
            best = point
            stationarity = point.best_multipliers()[1] if whiten else float(gradient)
        if max(violation, np.abs(multipliers * point.constraints).sum()) < FEASIBLE / 10 and stationarity < STATIONARY:
            break
    return best, stationarity
