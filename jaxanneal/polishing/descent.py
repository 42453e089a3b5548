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
from jaxanneal.polishing import lagrangian, quadratic
from jaxanneal.polishing.landscape import FEASIBLE, Point, survey
from jaxanneal.polishing.variables import Origin, Variables, with_areas

MOST_QUADRATIC_VARIABLES = 200
MOST_WHITENED_VARIABLES = 400
MOST_RATES = 2 * 10**7  # entries of a Jacobian
SETTLED = 1e-4  # a stationarity that the second descent need not try to better
SURVEYS = (300, 1000)  # the least is for the best design, however long it takes
OUTER_ITERATIONS = (4, 30)
# Under frequency limits a given truss has a local optimum for each order of its modes, and a truss that is stiff enough
# cannot pass from one to another. So the descent also starts afresh, from random areas that are far too thin.
MOST_RESTARTS = 6
RESTART_BUDGET = 15.0
RESTART_SURVEYS = 80
RESTART_THINNING = 0.3
RESTART_SCATTER = 0.5
AUDITED_SURVEYS = 80
AUDIT_SECONDS = (0.03, 3e-4)  # for each case of a survey: at least, and for each degree of freedom
OTHER_OPTIMUM = 1e-5  # a smaller gain is only the same one again


class Descent(NamedTuple):
    variables: Variables
    stationarity: float
    work: float


@contextlib.contextmanager
def _on_the_cpu() -> Iterator[None]:
    """One truss in float64 gives a GPU nothing to do, and the polish's scatters would not repeat there."""
    try:
        device = jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS has left the CPU out
        device = None
    with jax.default_device(device), jax.enable_x64(True), jax.default_matmul_precision("highest"):
        yield


def _limit_count(model: Model, origin: Origin) -> int:
    by_case = 3 * model.spec.members + 2 * model.low.size * len(model.limits_of(StiffnessLimit))
    return (
        by_case * model.loads.shape[2]
        + 4 * model.spec.members
        + origin.near_pairs.shape[1]
        + origin.joint_pairs.shape[1]
    )


def _affords_rates(model: Model, origin: Origin) -> bool:
    size = origin.bounds.shape[1]
    return size <= MOST_WHITENED_VARIABLES and size * _limit_count(model, origin) <= MOST_RATES


def _turn_seconds(model: Model, origin: Origin) -> float:
    """For the limits and one gradient."""
    spec = model.spec
    freedoms = spec.dim * (spec.nodes - spec.pinned)
    spectra = sum(limit.eigenproblems(model) for limit in model.limits_of(Limit))
    return 5e-5 + 3e-8 * freedoms**2 + spectra * (3e-4 + 5e-5 * freedoms) + 1e-7 * _limit_count(model, origin)


def _fresh_starts(model: Model, origin: Origin, surveys: int, deadline: float) -> Iterator[Point]:
    """Where each one ends, until the surveys are used up."""
    rng = np.random.default_rng(0)
    areas = origin.truss.areas
    for _ in range(MOST_RESTARTS):
        if surveys < RESTART_SURVEYS / 2 or time.monotonic() > deadline:
            break
        thin = RESTART_THINNING * areas[origin.truss.active].mean() * rng.lognormal(0, RESTART_SCATTER, areas.shape)
        start = survey(model, origin, with_areas(origin, thin))
        end, _, unused = quadratic.descend(model, origin, start, RESTART_SURVEYS, deadline)
        surveys -= RESTART_SURVEYS - unused
        yield end


def descend(model: Model, origin: Origin, budget: float, deadline: float = np.inf) -> Descent:
    """Sequential quadratic programming if the variables are few, and the augmented Lagrangian for whatever is left."""
    size = origin.bounds.shape[1]
    limits = _limit_count(model, origin)
    turn = _turn_seconds(model, origin)
    with_rates = _affords_rates(model, origin)
    survey_seconds = turn + with_rates * (3e-4 + 2e-8 * size * limits + 5e-9 * size**3)
    outer_seconds = lagrangian.TURNS * turn + survey_seconds
    work = 0.0
    stationarity = np.nan
    least_outer = OUTER_ITERATIONS[0]
    with _on_the_cpu():
        point = survey(model, origin, np.zeros(size), with_rates)
        if few := with_rates and size <= MOST_QUADRATIC_VARIABLES:
            surveys = int(np.clip(budget / survey_seconds, *SURVEYS))
            point, stationarity, unused = quadratic.descend(model, origin, point, surveys, deadline)
            many_optima = any(limit.many_optima for limit in model.limits_of(Limit))
            if many_optima and origin.growth_rates.any() and not model.spec.vary_topology:
                others = _fresh_starts(model, origin, int(RESTART_BUDGET / survey_seconds), deadline)
                best = min([point, *others], key=quadratic.rank)
                if best.merit < point.merit - OTHER_OPTIMUM:
                    point, stationarity, unused = quadratic.descend(model, origin, best, surveys, deadline)
            work = (surveys - unused) * survey_seconds
        outer = int(min((budget - work) / outer_seconds, OUTER_ITERATIONS[1]))
        settled = stationarity < SETTLED and point.violation < FEASIBLE
        if not (settled or few and outer < least_outer or time.monotonic() > deadline):
            second = lagrangian.descend(model, origin, point, outer := max(outer, least_outer), deadline)
            work += outer * outer_seconds
            if not few or second[0].merit < point.merit or point.violation > quadratic.NEARLY_FEASIBLE:
                point, stationarity = second
    return Descent(np.clip(point.variables, *origin.bounds), stationarity, work)


def descend_audited(model: Model, origin: Origin, first: Descent, deadline: float = np.inf) -> Descent:
    """Goes on with the limits' dear tests as well. Only the quadratic descent needs few enough analyses for that."""
    if not _affords_rates(model, origin):
        return first
    model = replace(model, spec=replace(model.spec, audited_polish=True))
    with _on_the_cpu():
        start = survey(model, origin, first.variables)
        point, stationarity, unused = quadratic.descend(model, origin, start, AUDITED_SURVEYS, deadline)
    seconds = model.loads.shape[2] * (AUDIT_SECONDS[0] + AUDIT_SECONDS[1] * model.low.size)
    work = first.work + (AUDITED_SURVEYS - unused) * seconds
    return Descent(np.clip(point.variables, *origin.bounds), stationarity, work)
