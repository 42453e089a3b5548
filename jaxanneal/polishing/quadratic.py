"""The descent for few variables: sequential quadratic programming (SciPy's SLSQP), which needs few analyses.

Each pass watches only the nearest limits and keeps within a box, and the next starts afresh from where it ended.
"""

import contextlib
import time
import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from jaxanneal.mechanics.model import Model
from jaxanneal.polishing.landscape import STATIONARY, Point, survey
from jaxanneal.polishing.variables import Origin, Variables

MOST_PASSES = 10
ITERATIONS_PER_PASS = 120
WATCHED_PER_VARIABLE = 6
LEAST_WATCHED = 200
REACH = 0.5  # of one pass, in each variable
NEARLY_FEASIBLE = 1e-3
LEAST_PROGRESS = 1e-8


class _OutOfTime(Exception):
    pass


class _Trail:
    """Remembers the last point, since SLSQP asks four things of each, and the best."""

    def __init__(self, model: Model, origin: Origin, start: Point, surveys: int, deadline: float) -> None:
        self.model = model
        self.origin = origin
        self.surveys = surveys
        self.deadline = deadline
        self.last = self.best = start

    def at(self, variables: Variables) -> Point:
        if not np.array_equal(variables, self.last.variables):
            if self.surveys <= 0 or time.monotonic() > self.deadline:
                raise _OutOfTime
            self.surveys -= 1
            self.last = survey(self.model, self.origin, variables)
            self.best = min(self.best, self.last, key=rank)
        return self.last


def rank(point: Point) -> tuple[float, float]:
    return max(point.violation, NEARLY_FEASIBLE), point.merit


def _one_pass(trail: _Trail, start: Point) -> Point:
    assert start.rates is not None
    size = len(start.variables)
    steepness = np.linalg.norm(start.rates[:, 1:], axis=0)
    distances = -start.excesses / (steepness + 1e-12)
    count = max(WATCHED_PER_VARIABLE * size, LEAST_WATCHED)
    watched = 2 * size + np.argsort(distances[2 * size :], kind="stable")[:count]
    watched = watched[steepness[watched] > 0]
    scales = -1 / np.maximum(steepness[watched], 1)

    def rates(variables: Variables) -> np.ndarray:
        return np.asarray(trail.at(variables).rates).T

    limits = {
        "type": "ineq",
        "fun": lambda variables: scales * trail.at(variables).excesses[watched],
        "jac": lambda variables: scales[:, None] * rates(variables)[1 + watched],
    }
    first = np.clip(start.variables, *trail.origin.bounds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        end = minimize(
            lambda variables: trail.at(variables).cost,
            first,
            jac=lambda variables: rates(variables)[0].copy(),
            method="SLSQP",
            bounds=Bounds(*np.clip([first - REACH, first + REACH], *trail.origin.bounds)),
            constraints=[limits] if len(watched) else [],
            options={"maxiter": ITERATIONS_PER_PASS, "ftol": 1e-13},
        )
    return trail.at(end.x)


def descend(model: Model, origin: Origin, start: Point, surveys: int, deadline: float) -> tuple[Point, float, int]:
    """The best point reached, its stationarity, and how many surveys were left unused."""
    trail = _Trail(model, origin, start, surveys, deadline)
    point = start
    with contextlib.suppress(_OutOfTime):
        for _ in range(MOST_PASSES):
            before = trail.best
            began_at_best = point is trail.best
            point = _one_pass(trail, point)
            stalled = rank(trail.best) >= (rank(before)[0], before.merit - LEAST_PROGRESS)
            if trail.best.violation < NEARLY_FEASIBLE and trail.best.balance()[1] < STATIONARY:
                break
            # A pass that broke a limit that it did not watch gets one more, to come back.
            if stalled and began_at_best and point.violation < NEARLY_FEASIBLE or stalled and not began_at_best:
                break
            point = point if point.violation >= NEARLY_FEASIBLE and began_at_best else trail.best
    return trail.best, trail.best.balance()[1], trail.surveys
