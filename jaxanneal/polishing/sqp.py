"""The descent for few variables: sequential quadratic programming (SciPy's SLSQP), which needs few analyses.

Each pass watches only the nearest constraints and keeps within a box, and the next starts afresh from where it ended.
"""

import contextlib
import time
import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from jaxanneal.mechanics.model import Model
from jaxanneal.polishing.linearisation import STATIONARY, Iterate, linearise
from jaxanneal.polishing.variables import Parameterisation, Variables

MOST_PASSES = 10
ITERATIONS_PER_PASS = 120
WATCHED_PER_VARIABLE = 6
LEAST_WATCHED = 200
REACH = 0.5  # of one pass, in each variable
NEARLY_FEASIBLE = 1e-3
LEAST_PROGRESS = 1e-8


class _OutOfTime(Exception):
    """Stops SLSQP from inside, when the linearisations or the time have run out."""

    pass


class _Evaluations:
    """Evaluates the points that SLSQP asks for.

    It remembers the last, since SLSQP asks four things of each, and the best.
    """

    def __init__(
        self, model: Model, parameterisation: Parameterisation, start: Iterate, linearisations: int, deadline: float
    ) -> None:
        """Allows so many linearisations, up to the deadline."""
        self.model = model
        self.parameterisation = parameterisation
        self.linearisations = linearisations
        self.deadline = deadline
        self.last = self.best = start

    def at(self, variables: Variables) -> Iterate:
        """Returns the iterate at these variables."""
        if not np.array_equal(variables, self.last.variables):
            if self.linearisations <= 0 or time.monotonic() > self.deadline:
                raise _OutOfTime
            self.linearisations -= 1
            self.last = linearise(self.model, self.parameterisation, variables)
            self.best = min(self.best, self.last, key=rank)
        return self.last


def rank(point: Iterate) -> tuple[float, float]:
    """Returns a key by which the better iterate is the lesser: nearly feasible ones by merit, and the others by
    violation.
    """
    return max(point.violation, NEARLY_FEASIBLE), point.merit


def _one_pass(evaluations: _Evaluations, start: Iterate) -> Iterate:
    """Runs SLSQP once from this start, and returns where it ended."""
    assert start.jacobian is not None
    size = len(start.variables)
    gradient_norms = np.linalg.norm(start.jacobian[:, 1:], axis=0)
    distances = -start.constraints / (gradient_norms + 1e-12)
    count = max(WATCHED_PER_VARIABLE * size, LEAST_WATCHED)
    watched = 2 * size + np.argsort(distances[2 * size :], kind="stable")[:count]
    watched = watched[gradient_norms[watched] > 0]
    scales = -1 / np.maximum(gradient_norms[watched], 1)

    def jacobian(variables: Variables) -> np.ndarray:
        return np.asarray(evaluations.at(variables).jacobian).T

    inequalities = {
        "type": "ineq",
        "fun": lambda variables: scales * evaluations.at(variables).constraints[watched],
        "jac": lambda variables: scales[:, None] * jacobian(variables)[1 + watched],
    }
    first = np.clip(start.variables, *evaluations.parameterisation.bounds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        end = minimize(
            lambda variables: evaluations.at(variables).cost,
            first,
            jac=lambda variables: jacobian(variables)[0].copy(),
            method="SLSQP",
            bounds=Bounds(*np.clip([first - REACH, first + REACH], *evaluations.parameterisation.bounds)),
            constraints=[inequalities] if len(watched) else [],
            options={"maxiter": ITERATIONS_PER_PASS, "ftol": 1e-13},
        )
    return evaluations.at(end.x)


def descend(
    model: Model, parameterisation: Parameterisation, start: Iterate, linearisations: int, deadline: float
) -> tuple[Iterate, float, int]:
    """Returns the best point reached, its stationarity, and how many linearisations were left unused."""
    evaluations = _Evaluations(model, parameterisation, start, linearisations, deadline)
    point = start
    with contextlib.suppress(_OutOfTime):
        for _ in range(MOST_PASSES):
            before = evaluations.best
            began_at_best = point is evaluations.best
            point = _one_pass(evaluations, point)
            stalled = rank(evaluations.best) >= (rank(before)[0], before.merit - LEAST_PROGRESS)
            if evaluations.best.violation < NEARLY_FEASIBLE and evaluations.best.best_multipliers()[1] < STATIONARY:
                break
            # A pass that broke a limit that it did not watch gets one more, to come back.
            if stalled and began_at_best and point.violation < NEARLY_FEASIBLE or stalled and not began_at_best:
                break
            point = point if point.violation >= NEARLY_FEASIBLE and began_at_best else evaluations.best
    return evaluations.best, evaluations.best.best_multipliers()[1], evaluations.linearisations
