"""What both descents see: the cost and the limits at given variables, their rates, and how good that point is."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy.optimize import nnls

from jaxanneal.mechanics.backends import batched
from jaxanneal.mechanics.backends.hints import accepted
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.trees import Tree
from jaxanneal.polishing.excesses import price_and_excesses
from jaxanneal.polishing.variables import Origin, Variables, truss_at

FEASIBLE = 1e-6
ACTIVE = 1e-4  # a limit this near counts as met exactly, in judging stationarity
STATIONARY = 1e-6
TANGENTS_AT_ONCE = 64
PER_VIOLATION = 10.0  # more than mending it would cost
OUTSIDE = 1e-3  # for any violation at all
UNSOUND = 1e9  # stands for what cannot be worked out


class Point(NamedTuple):
    """The limits begin with the variables' own bounds, lower and then upper."""

    variables: Variables
    cost: float
    excesses: Float[np.ndarray, " limit"]
    rates: Float[np.ndarray, "variable 1_plus_limit"] | None  # of the cost, and then of the limits

    @property
    def violation(self) -> float:
        """A steep limit counts by the distance to it."""
        steepness = 1 if self.rates is None else np.maximum(np.linalg.norm(self.rates[:, 1:], axis=0), 1)
        return max(float((self.excesses / steepness).max()), 0.0)

    @property
    def merit(self) -> float:
        """Stock sections cannot be thickened a little, so being within the limits beats being beside them."""
        return self.cost + PER_VIOLATION * self.violation + OUTSIDE * (self.excesses.max() > FEASIBLE / 2)

    def balance(self, near: float = ACTIVE) -> tuple[Float[np.ndarray, " limit"], float]:
        """The multipliers of the nearly met limits that best balance the cost's gradient, and the share left over.

        That share is the stationarity, which is zero at a first-order optimum.
        """
        assert self.rates is not None
        multipliers = np.zeros_like(self.excesses)
        active = self.excesses > -near
        gradient = self.rates[:, 0]
        if active.any():
            multipliers[active] = nnls(self.rates[:, 1:][:, active], -gradient, maxiter=100 * len(active))[0]
        return multipliers, float(np.linalg.norm(self.rates @ np.r_[1, multipliers]) / (np.linalg.norm(gradient) or 1))


def measures(model: Model, origin: Origin, variables: Variables) -> Float[Array, " 1_plus_limit"]:
    """The logarithm of the price, and every limit. Clipping to the bounds would hide the gradient that leads back."""
    price, excesses = price_and_excesses(model, truss_at(origin, variables), origin)
    return jnp.hstack([jnp.log(price), origin.bounds[0] - variables, variables - origin.bounds[1], excesses])


def _linearise(model: Model, origin: Origin, variables: Variables, with_rates: bool) -> tuple[Array, Array | None]:
    if not with_rates:
        return measures(model, origin, variables), None
    values, rate = jax.linearize(functools.partial(measures, model, origin), variables)
    # Whole batches only, so that one is compiled.
    batch = min(len(variables), TANGENTS_AT_ONCE)
    tangents = jnp.eye(-(-len(variables) // batch) * batch, len(variables))
    return values, lax.map(rate, tangents, batch_size=batch)[: len(variables)]


@functools.cache
def compiled(function: Callable[..., Tree], *static: int) -> Callable[..., Tree]:
    return jax.jit(function, static_argnums=static, compiler_options=accepted(batched.OPTIONS["cpu"]))


def survey(model: Model, origin: Origin, variables: Variables, with_rates: bool = True) -> Point:
    values, rates = compiled(_linearise, 3)(model, origin, variables, with_rates)
    values = np.nan_to_num(values, nan=UNSOUND, posinf=UNSOUND)
    rates = np.nan_to_num(rates, posinf=0, neginf=0) if with_rates else None
    return Point(np.array(variables), float(values[0]), values[1:], rates)
