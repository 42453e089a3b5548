"""What both descents see at a point: the cost, the constraints, their Jacobian, and how good that point is."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy.optimize import nnls

from jaxanneal.compiling.programs import stored_program
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.hints import accepted
from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.limits.interface import AuditedLimit
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import Tree
from jaxanneal.polishing.constraints import objective_and_constraints
from jaxanneal.polishing.variables import Parameterisation, Variables, truss_at

FEASIBLE = 1e-6  # a smaller violation counts as none
ACTIVE = 1e-4  # a limit this near counts as met exactly, in judging stationarity
STATIONARY = 1e-6  # a smaller stationarity ends a descent
TANGENTS_AT_ONCE = 64
PER_VIOLATION = 10.0  # more than mending it would cost
OUTSIDE = 1e-3  # for any violation at all
UNSOUND = 1e9  # stands for what cannot be worked out


class Iterate(NamedTuple):
    """One point of a descent. Its constraints begin with the variables' own bounds, lower and then upper."""

    variables: Variables
    cost: float  # the logarithm of the objective
    constraints: Float[np.ndarray, " limit"]
    # of the cost, and then of the constraints; None if it is too dear
    jacobian: Float[np.ndarray, "variable value"] | None

    @property
    def violation(self) -> float:
        """Returns the worst constraint. A steep one counts by the distance to it."""
        gradient_norms = 1 if self.jacobian is None else np.maximum(np.linalg.norm(self.jacobian[:, 1:], axis=0), 1)
        return max(float((self.constraints / gradient_norms).max()), 0.0)

    @property
    def merit(self) -> float:
        """Returns the cost plus a penalty, by which points are compared.

        Stock sections cannot be thickened a little, so being within the limits beats being beside them.
        """
        return self.cost + PER_VIOLATION * self.violation + OUTSIDE * (self.constraints.max() > FEASIBLE / 2)

    def best_multipliers(self, near: float = ACTIVE) -> tuple[Float[np.ndarray, " limit"], float]:
        """Returns the Lagrange multipliers of the nearly active constraints that best balance the cost's gradient, and
        the share of it that is left.

        That share is the stationarity, which is zero at a first-order optimum.
        """
        assert self.jacobian is not None
        multipliers = np.zeros_like(self.constraints)
        active = self.constraints > -near
        gradient = self.jacobian[:, 0]
        if active.any():
            multipliers[active] = nnls(self.jacobian[:, 1:][:, active], -gradient, maxiter=100 * len(active))[0]
        return multipliers, float(
            np.linalg.norm(self.jacobian @ np.r_[1, multipliers]) / (np.linalg.norm(gradient) or 1)
        )


def cost_and_constraints(
    model: Model, parameterisation: Parameterisation, variables: Variables
) -> Float[Array, " value"]:
    """Returns the logarithm of the objective, and every constraint.

    The bounds are among them, since clipping to those would hide the gradient that leads back.
    """
    objective, constraints = objective_and_constraints(model, truss_at(parameterisation, variables), parameterisation)
    return jnp.hstack(
        [
            jnp.log(objective),
            parameterisation.bounds[0] - variables,
            variables - parameterisation.bounds[1],
            constraints,
        ]
    )


def _linearise(
    model: Model, parameterisation: Parameterisation, variables: Variables, with_jacobian: bool
) -> tuple[Array, Array | None]:
    """Returns those values and, if asked, their Jacobian by forward differentiation."""
    if not with_jacobian:
        return cost_and_constraints(model, parameterisation, variables), None
    values, derivative = jax.linearize(functools.partial(cost_and_constraints, model, parameterisation), variables)
    # Whole batches only, so that one is compiled.
    batch = min(len(variables), TANGENTS_AT_ONCE)
    tangents = jnp.eye(math.ceil(len(variables) / batch) * batch, len(variables))
    return values, lax.map(derivative, tangents, batch_size=batch)[: len(variables)]


def compiled(function: Callable[..., Tree], *static: bool, backend_name: BackendName = "polish") -> Callable[..., Tree]:
    """Returns a function that is compiled with a back end's options, and stored. `static` are its last arguments."""

    def jitted() -> jax.stages.Wrapped:
        options = accepted(BACKENDS[backend_name].OPTIONS["cpu"])
        return jax.jit(lambda *arguments: function(*arguments, *static), compiler_options=options)

    def call(*arguments: Any) -> Tree:
        devices = [jax.config.values["jax_default_device"] or jax.local_devices()[0]]
        return stored_program((function, static, backend_name), jitted, arguments, devices)(*arguments)

    return call


def _frozen_audits(model: Model, truss: PaddedTruss) -> tuple[Any, ...]:
    """Does the part of each audit that is not differentiated."""
    return model.backend.stage(
        lambda: tuple(limit.freeze_audit(model, truss) for limit in model.limits_of(AuditedLimit))
    )


def _freeze_audits(model: Model, truss: PaddedTruss) -> tuple[Any, ...]:
    """Runs that part on the skyline, since a load path takes a hundred factorisations and needs no gradient."""
    model = replace(model, spec=replace(model.spec, backend_name="skyline"))
    return compiled(_frozen_audits, backend_name="skyline")(model, truss)


def linearise(
    model: Model, parameterisation: Parameterisation, variables: Variables, with_jacobian: bool = True
) -> Iterate:
    """Evaluates the design at these variables, with a large number for anything that cannot be worked out."""
    if model.spec.audited_polish:
        parameterisation = parameterisation._replace(
            frozen_audits=_freeze_audits(model, truss_at(parameterisation, variables))
        )
    raw_values, raw_jacobian = compiled(_linearise, with_jacobian)(model, parameterisation, variables)
    values = np.nan_to_num(raw_values, nan=UNSOUND, posinf=UNSOUND)
    jacobian = None if raw_jacobian is None else np.nan_to_num(raw_jacobian, posinf=0, neginf=0)
    return Iterate(np.array(variables), float(values[0]), values[1:], jacobian)
