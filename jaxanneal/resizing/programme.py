"""The cheapest choice among the options, as a linear programme that HiGHS solves.

Each option of each variable has an unknown between 0 and 1, and a variable's add up to 1.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from jaxanneal.problem.model import Problem
from jaxanneal.resizing.constraints import Constraint
from jaxanneal.resizing.options import ByOption, Options

# A constraint may be broken at this price, beside that of the whole truss, so that there always is an answer.
BREACH_PRICE = 100.0
MARGIN = 2e-6  # inside each constraint, for the solver's own tolerance
# The solver stops by the gap to its bound or by its count of nodes, and never by a clock.
SOLVER_OPTIONS = {"mip_rel_gap": 1e-3, "node_limit": 50}


class Task(NamedTuple):
    """One choice to be made, with its costs as shares of the least that the steel alone could cost."""

    allowed: Bool[np.ndarray, "variable option"]
    costs: ByOption
    terms: Float[np.ndarray, "constraint variable option"]
    rooms: Float[np.ndarray, " constraint"]
    sections: Int[np.ndarray, " option"]  # a number for each option's section, whichever way it lies
    most_sections: int | None
    section_price: float
    overlap_price: float

    @classmethod
    def of(
        cls,
        problem: Problem,
        options: Options,
        allowed: Bool[np.ndarray, "variable option"],
        constraints: list[Constraint],
    ) -> "Task":
        """Returns the task of choosing among the allowed options."""
        least = np.where(allowed, options.costs, np.inf).min(1).sum()
        prices = problem.prices.each if problem.prices and problem.objective.kind == "cost" else None
        return cls(
            allowed,
            options.costs / least,
            np.array([constraint.terms(options) for constraint in constraints]).reshape(-1, *allowed.shape),
            np.array([constraint.room - MARGIN for constraint in constraints]),
            np.unique(options.sizes[0], return_inverse=True)[1],
            problem.limits.max_sections,
            prices.section / least if prices else 0.0,
            prices.overlap / least if prices else 0.0,
        )


def cheapest_shares(task: Task, whole: bool) -> ByOption | None:
    """Returns each option's share in the cheapest choice, or None if there is none.

    With `whole`, each variable takes one option, and the sections are counted. Otherwise it may blend its options.
    """
    variables, options = np.nonzero(task.allowed)
    picks = np.arange(len(options))
    counted = task.sections.max() + 1 if whole and (task.most_sections or task.section_price) else 0
    breaches = len(task.rooms)

    # The unknowns are the picks, then whether each section is in use, and then each constraint's breach.
    def rows(count: int, *parts: np.ndarray | sparse.sparray | None) -> sparse.sparray:
        blocks = zip(parts, (len(picks), counted, breaches))
        return sparse.hstack([sparse.csr_array((count, width) if part is None else part) for part, width in blocks])

    one_each = sparse.csr_array((np.ones(len(picks)), (variables, picks)))
    limits = [LinearConstraint(rows(len(task.allowed), one_each, None, None), 1, 1)]
    if breaches:
        sums = rows(breaches, task.terms[:, variables, options], None, -np.eye(breaches))
        limits.append(LinearConstraint(sums, ub=task.rooms))
    if counted:
        in_use = sparse.csr_array((-np.ones(len(picks)), (picks, task.sections[options])), (len(picks), counted))
        limits.append(LinearConstraint(rows(len(picks), sparse.eye_array(len(picks)), in_use, None), ub=0))
        limits.append(LinearConstraint(rows(1, None, np.ones((1, counted)), None), ub=task.most_sections or counted))
    is_breach = np.arange(len(picks) + counted + breaches) >= len(picks) + counted
    costs = np.r_[task.costs[variables, options], np.full(counted, task.section_price), np.full(breaches, BREACH_PRICE)]
    solution = milp(
        costs,
        constraints=limits,
        integrality=whole & ~is_breach,
        bounds=Bounds(0, np.where(is_breach, np.inf, 1)),
        options=dict(SOLVER_OPTIONS),
    ).x
    if solution is None:
        return None
    shares = np.zeros(task.allowed.shape)
    shares[variables, options] = solution[: len(picks)]
    return shares
