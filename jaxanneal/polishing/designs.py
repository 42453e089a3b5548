"""The polish of several designs at once, and the decision whether each one's result replaces it."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np

from jaxanneal.mechanics.encoding import build_model, build_spec, unpad_truss
from jaxanneal.mechanics.model import Model
from jaxanneal.polishing import lagrangian, quadratic
from jaxanneal.polishing.landscape import FEASIBLE, Point, survey
from jaxanneal.polishing.variables import Origin, Variables, make_origin, truss_at, widened, with_areas
from jaxanneal.problem.model import Problem
from jaxanneal.search.finishing import Judged, mend
from jaxanneal.search.state import rows

MARGIN = 2e-7
MOST_QUADRATIC_VARIABLES = 200
MOST_WHITENED_VARIABLES = 400
MOST_RATES = 2 * 10**7  # entries of a Jacobian
SETTLED = 1e-4  # a stationarity that the second descent need not try to better
# The work allowed, in seconds of one core by the estimates below. Only a time limit reads a clock, so results repeat.
BUDGET = 7.0
SURVEYS = (300, 1000)  # the least is for the best design, however long it takes
OUTER_ITERATIONS = (4, 30)
# The descents do not see snap-through, nor every pair of members. One that ends badly is tried again on a shorter lead.
RETRIES = 2
SHORTER_LEAD = 0.3
LEAST_GAIN = 1e-7
# Under frequency limits a given truss has a local optimum for each order of its modes, and a truss that is stiff enough
# cannot pass from one to another. So the descent also starts afresh, from random areas that are far too thin.
MOST_RESTARTS = 6
RESTART_BUDGET = 15.0
RESTART_SURVEYS = 80
RESTART_THINNING = 0.3
RESTART_SCATTER = 0.5
OTHER_OPTIMUM = 1e-5  # a smaller gain is only the same one again


class Polished(NamedTuple):
    design: Judged
    improved: bool
    stationarity: float
    reason: str  # why the design stands as it was, if it does


class Descent(NamedTuple):
    variables: Variables
    stationarity: float
    work: float


def polish_model(problem: Problem, nodes: int, members: int) -> Model:
    return build_model(
        problem, build_spec(problem, nodes, members, "stated", "vmap", mirrored=False), np.float64, MARGIN
    )


def _limit_count(model: Model, origin: Origin) -> int:
    by_case = 3 * model.spec.members + 2 * model.low.size * model.spec.displacement
    return (
        by_case * model.loads.shape[2]
        + 4 * model.spec.members
        + origin.near_pairs.shape[1]
        + origin.joint_pairs.shape[1]
    )


def _turn_seconds(model: Model, origin: Origin) -> float:
    """For the limits and one gradient."""
    spec = model.spec
    freedoms = spec.dim * (spec.nodes - spec.pinned)
    spectra = spec.global_buckling * model.loads.shape[2] + bool(len(model.eigenvalues))
    return 5e-5 + 3e-8 * freedoms**2 + spectra * (3e-4 + 5e-5 * freedoms) + 1e-7 * _limit_count(model, origin)


def _fresh_starts(model: Model, origin: Origin, surveys: int, deadline: float) -> Iterator[Point]:
    """Where each one ends, until the surveys are used up."""
    rng, areas = np.random.default_rng(0), origin.truss.areas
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
    size, limits, turn = origin.bounds.shape[1], _limit_count(model, origin), _turn_seconds(model, origin)
    with_rates = size <= MOST_WHITENED_VARIABLES and size * limits <= MOST_RATES
    survey_seconds = turn + with_rates * (3e-4 + 2e-8 * size * limits + 5e-9 * size**3)
    outer_seconds, work, stationarity, least_outer = (
        lagrangian.TURNS * turn + survey_seconds,
        0.0,
        np.nan,
        OUTER_ITERATIONS[0],
    )
    with jax.enable_x64(True), jax.default_matmul_precision("highest"):
        point = survey(model, origin, np.zeros(size), with_rates)
        if few := with_rates and size <= MOST_QUADRATIC_VARIABLES:
            surveys = int(np.clip(budget / survey_seconds, *SURVEYS))
            point, stationarity, unused = quadratic.descend(model, origin, point, surveys, deadline)
            if len(model.eigenvalues) and origin.growth_rates.any() and not model.spec.vary_topology:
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


def polish_designs(problem: Problem, designs: list[Judged], deadline: float = np.inf) -> list[Polished]:
    """One result for each design. They come best first, and the later ones are left if the work would be too long."""
    nodes, members = (max(len(getattr(design.truss, part)) for design in designs) for part in ("nodes", "members"))
    model = polish_model(problem, nodes, members)
    origins = [make_origin(problem, model, design) for design in designs]
    room = np.max([[part.shape[1] for part in (o.bounds, o.near_pairs, o.joint_pairs)] for o in origins], 0)
    results: list[Polished] = []
    budget = BUDGET
    for design, origin in zip(designs, origins):
        if not origin.bounds.size:
            results.append(Polished(design, False, 0.0, "there is no node to move and no area to vary"))
        elif results and (budget <= 0 or time.monotonic() > deadline):
            results.append(Polished(design, False, np.nan, "the polish's time went to better designs"))
        else:
            result, work = polish_one(problem, model, design, widened(origin, *room), min(budget, BUDGET / 2), deadline)
            results.append(result)
            budget -= work
    return results


def polish_one(
    problem: Problem, model: Model, design: Judged, origin: Origin, budget: float, deadline: float = np.inf
) -> tuple[Polished, float]:
    """Also gives the work done."""
    work = 0.0
    for _ in range(1 + RETRIES):
        descent = descend(model, origin, budget, deadline)
        work += descent.work
        end = unpad_truss(problem, model.spec, rows(truss_at(origin, descent.variables), (..., 0)))
        sane = np.isfinite(end.nodes).all() and np.isfinite(end.areas).all() and (end.areas > 0).all()
        polished = mend(problem, end) if sane else None
        if not polished or not polished.verdict.ok:
            reason = "the polished truss failed the check"
        elif design.verdict.ok and polished.verdict.objective > design.verdict.objective * (1 - LEAST_GAIN):
            reason = "the polish found nothing better"
        else:
            return Polished(polished, True, descent.stationarity, ""), work
        as_it_ended = polished and polished.verdict.ok and polished.truss is end
        if as_it_ended or not sane or not design.verdict.ok or time.monotonic() > deadline:
            break
        lead = SHORTER_LEAD * np.abs(descent.variables).max()
        origin = origin._replace(bounds=origin.bounds.clip(-lead, lead))
    return Polished(design, False, descent.stationarity, reason), work
