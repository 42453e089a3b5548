"""One descent: which of the two methods takes it, and how much work each may do."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jaxanneal.mechanics.limits.interface import Limit, StiffnessLimit
from jaxanneal.mechanics.model import Model
from jaxanneal.polishing import lagrangian, sqp
from jaxanneal.polishing.linearisation import FEASIBLE, Iterate, linearise
from jaxanneal.polishing.variables import Parameterisation, Variables, with_areas

MOST_QUADRATIC_VARIABLES = 200
MOST_WHITENED_VARIABLES = 400  # beyond this a descent does without a Jacobian
MOST_JACOBIAN_ENTRIES = 2 * 10**7
SETTLED = 1e-4  # a stationarity that the second descent need not try to better
LINEARISATIONS = (300, 1000)  # the least is for the best design, however long it takes
OUTER_ITERATIONS = (4, 30)
# Under frequency limits a given truss has a local optimum for each order of its modes, and a truss that is stiff enough
# cannot pass from one to another. So the descent also starts afresh, from random areas that are far too thin.
MOST_RESTARTS = 6
RESTART_BUDGET = 15.0
RESTART_LINEARISATIONS = 80
RESTART_THINNING = 0.3
RESTART_SCATTER = 0.5
AUDITED_LINEARISATIONS = 80
AUDIT_SECONDS = (0.03, 3e-4)  # for each case of a linearisation: at least, and for each degree of freedom
OTHER_OPTIMUM = 1e-5  # a smaller gain is only the same one again


class Descent(NamedTuple):
    """Where a descent ended."""

    variables: Variables
    stationarity: float
    work: float  # in seconds of one core, by the estimates here; no clock is read


@contextlib.contextmanager
def _on_the_cpu() -> Iterator[None]:
    """Runs JAX on the CPU in float64. One truss gives a GPU nothing to do, and the polish's scatters would not repeat
    there.
    """
    try:
        device = jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS has left the CPU out
        device = None
    with jax.default_device(device), jax.enable_x64(True), jax.default_matmul_precision("highest"):
        yield


def _constraint_count(model: Model, parameterisation: Parameterisation) -> int:
    """Estimates the number of constraints."""
    by_case = 3 * model.spec.members + 2 * model.low.size * len(model.limits_of(StiffnessLimit))
    return (
        by_case * model.loads.shape[2]
        + 4 * model.spec.members
        + parameterisation.near_pairs.shape[1]
        + parameterisation.joint_pairs.shape[1]
    )


def _affords_jacobian(model: Model, parameterisation: Parameterisation) -> bool:
    """Tells whether the Jacobian is small enough to work out."""
    size = parameterisation.bounds.shape[1]
    return (
        size <= MOST_WHITENED_VARIABLES and size * _constraint_count(model, parameterisation) <= MOST_JACOBIAN_ENTRIES
    )


def _gradient_seconds(model: Model, parameterisation: Parameterisation) -> float:
    """Estimates the time for the constraints and one gradient."""
    spec = model.spec
    dof_count = spec.dim * (spec.nodes - spec.pinned)
    eigenproblems = sum(limit.eigenproblems(model) for limit in model.limits_of(Limit))
    return (
        5e-5
        + 3e-8 * dof_count**2
        + eigenproblems * (3e-4 + 5e-5 * dof_count)
        + 1e-7 * _constraint_count(model, parameterisation)
    )


def _fresh_starts(
    model: Model, parameterisation: Parameterisation, linearisations: int, deadline: float
) -> Iterator[Iterate]:
    """Descends from random thin areas, and yields where each descent ends, until the linearisations are used up."""
    rng = np.random.default_rng(0)
    areas = parameterisation.truss.areas
    for _ in range(MOST_RESTARTS):
        if linearisations < RESTART_LINEARISATIONS / 2 or time.monotonic() > deadline:
            break
        thin = (
            RESTART_THINNING
            * areas[parameterisation.truss.active].mean()
            * rng.lognormal(0, RESTART_SCATTER, areas.shape)
        )
        start = linearise(model, parameterisation, with_areas(parameterisation, thin))
        end, _, unused = sqp.descend(model, parameterisation, start, RESTART_LINEARISATIONS, deadline)
        linearisations -= RESTART_LINEARISATIONS - unused
        yield end


def descend(model: Model, parameterisation: Parameterisation, budget: float, deadline: float = np.inf) -> Descent:
    """Descends by sequential quadratic programming if the variables are few, and by the augmented Lagrangian for
    whatever is left.
    """
    size = parameterisation.bounds.shape[1]
    constraints = _constraint_count(model, parameterisation)
    turn = _gradient_seconds(model, parameterisation)
    with_jacobian = _affords_jacobian(model, parameterisation)
    linearisation_seconds = turn + with_jacobian * (3e-4 + 2e-8 * size * constraints + 5e-9 * size**3)
    outer_seconds = lagrangian.TURNS * turn + linearisation_seconds
    work = 0.0
    stationarity = np.nan
    least_outer = OUTER_ITERATIONS[0]
    with _on_the_cpu():
        point = linearise(model, parameterisation, np.zeros(size), with_jacobian)
        if uses_sqp := with_jacobian and size <= MOST_QUADRATIC_VARIABLES:
            linearisations = int(np.clip(budget / linearisation_seconds, *LINEARISATIONS))
            point, stationarity, unused = sqp.descend(model, parameterisation, point, linearisations, deadline)
            many_optima = any(limit.many_optima for limit in model.limits_of(Limit))
            if many_optima and parameterisation.growth_scales.any() and not model.spec.vary_topology:
                others = _fresh_starts(model, parameterisation, int(RESTART_BUDGET / linearisation_seconds), deadline)
                best = min([point, *others], key=sqp.rank)
                if best.merit < point.merit - OTHER_OPTIMUM:
                    point, stationarity, unused = sqp.descend(model, parameterisation, best, linearisations, deadline)
            work = (linearisations - unused) * linearisation_seconds
        outer = int(min((budget - work) / outer_seconds, OUTER_ITERATIONS[1]))
        settled = stationarity < SETTLED and point.violation < FEASIBLE
        if not (settled or uses_sqp and outer < least_outer or time.monotonic() > deadline):
            second = lagrangian.descend(model, parameterisation, point, outer := max(outer, least_outer), deadline)
            work += outer * outer_seconds
            if not uses_sqp or second[0].merit < point.merit or point.violation > sqp.NEARLY_FEASIBLE:
                point, stationarity = second
    return Descent(np.clip(point.variables, *parameterisation.bounds), stationarity, work)


def descend_audited(
    model: Model, parameterisation: Parameterisation, first: Descent, deadline: float = np.inf
) -> Descent:
    """Goes on from a first descent with the limits' audits as well.

    Only sequential quadratic programming needs few enough analyses for that.
    """
    if not _affords_jacobian(model, parameterisation):
        return first
    model = replace(model, spec=replace(model.spec, audited_polish=True))
    with _on_the_cpu():
        start = linearise(model, parameterisation, first.variables)
        point, stationarity, unused = sqp.descend(model, parameterisation, start, AUDITED_LINEARISATIONS, deadline)
    seconds = model.loads.shape[2] * (AUDIT_SECONDS[0] + AUDIT_SECONDS[1] * model.low.size)
    work = first.work + (AUDITED_LINEARISATIONS - unused) * seconds
    return Descent(np.clip(point.variables, *parameterisation.bounds), stationarity, work)
