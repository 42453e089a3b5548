"""The polish of several designs at once, and the decision whether each one's result replaces it."""

import time
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.verdict import check_truss
from jaxanneal.designs.design import Design, PolishOutcome
from jaxanneal.finishing.repair import CheckedTruss, repair, with_full_verdict
from jaxanneal.mechanics.encoding import build_model, build_spec
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padding import unpad_truss
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.polishing.descent import Descent, descend, descend_audited
from jaxanneal.polishing.variables import Parameterisation, padded_to, parameterise, truss_at
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

MARGIN = 2e-7
# The work allowed, in seconds of one core as descent.py estimates them.
# Only a time limit reads a clock, so results repeat.
BUDGET = 7.0
# The descents do not see every pair of members. One that ends badly is tried again within closer bounds.
RETRIES = 2
BOUND_SHRINKAGE = 0.3
LEAST_GAIN = 1e-7


class Polished(NamedTuple):
    """What the polish made of one design."""

    design: CheckedTruss
    improved: bool
    stationarity: float
    reason: str  # why the design stands as it was, if it does


def polish_model(problem: Problem, nodes: int, members: int) -> Model:
    """Returns the float64 model for polishing trusses of up to this size."""
    return build_model(
        problem, build_spec(problem, nodes, members, "stated", "polish", symmetric=False), np.float64, MARGIN
    )


def polish_designs(problem: Problem, designs: list[CheckedTruss], deadline: float = np.inf) -> list[Polished]:
    """Returns one result for each design.

    They come best first, and the later ones are left if the work would be too long.
    """
    nodes, members = (max(len(getattr(design.truss, part)) for design in designs) for part in ("nodes", "members"))
    model = polish_model(problem, nodes, members)
    parameterisations = [parameterise(problem, model, design) for design in designs]
    room = np.max([[part.shape[1] for part in (o.bounds, o.near_pairs, o.joint_pairs)] for o in parameterisations], 0)
    results: list[Polished] = []
    budget = BUDGET
    for design, parameterisation in zip(designs, parameterisations):
        if not parameterisation.bounds.size:
            results.append(Polished(design, False, 0.0, "there is no node to move and no area to vary"))
        elif results and (budget <= 0 or time.monotonic() > deadline):
            results.append(Polished(design, False, np.nan, "the polish's time went to better designs"))
        else:
            result, work = polish_one(
                problem, model, design, padded_to(parameterisation, *room), min(budget, BUDGET / 2), deadline
            )
            results.append(result)
            budget -= work
    return results


def _end_of(problem: Problem, model: Model, parameterisation: Parameterisation, descent: Descent) -> Truss | None:
    """Returns the truss at which a descent ended, or None if its numbers are no longer sound."""
    end = unpad_truss(problem, model.spec, tree_index(truss_at(parameterisation, descent.variables), (..., 0)))
    return end if np.isfinite(end.nodes).all() and np.isfinite(end.areas).all() and (end.areas > 0).all() else None


def _snaps_through(problem: Problem, truss: Truss) -> bool:
    """Tells whether the truss snaps through.

    The quick verdict follows the load path only as far as it is required, so any snap in it is a fault.
    """
    return any(case.snapping_node is not None for case in check_truss(problem, truss, reach=1).cases.values())


def polish_one(
    problem: Problem,
    model: Model,
    design: CheckedTruss,
    parameterisation: Parameterisation,
    budget: float,
    deadline: float = np.inf,
) -> tuple[Polished, float]:
    """Polishes one design, and also returns the work done."""
    work = 0.0
    for _ in range(1 + RETRIES):
        descent = descend(model, parameterisation, budget, deadline)
        end = _end_of(problem, model, parameterisation, descent)
        if end and _snaps_through(problem, end) and time.monotonic() < deadline:
            descent = descend_audited(model, parameterisation, descent, deadline)
            end = _end_of(problem, model, parameterisation, descent)
        work += descent.work
        polished = end and repair(problem, end)
        if not polished or not polished.verdict.ok:
            reason = "the polished truss failed the check"
        elif design.verdict.ok and polished.verdict.objective > design.verdict.objective * (1 - LEAST_GAIN):
            reason = "the polish found nothing better"
        else:
            return Polished(polished, True, descent.stationarity, ""), work
        as_it_ended = polished and polished.verdict.ok and polished.truss is end
        if as_it_ended or not end or not design.verdict.ok or time.monotonic() > deadline:
            break
        reach = BOUND_SHRINKAGE * np.abs(descent.variables).max()
        parameterisation = parameterisation._replace(bounds=parameterisation.bounds.clip(-reach, reach))
    return Polished(design, False, descent.stationarity, reason), work


def polished(designs: list[Design], deadline: float = np.inf) -> list[Design]:
    """Returns each design's polished form, or the design itself with a note of why it stands; best first."""
    problem = designs[0].problem
    results = []
    for before, after in zip(
        designs, polish_designs(problem, [CheckedTruss(d._truss, d.verdict) for d in designs], deadline)
    ):
        gain = 1 - after.design.verdict.objective / before.verdict.objective
        stationarity = after.stationarity if np.isfinite(after.stationarity) else None
        if not after.improved:
            message = f"The design stands as it was: {after.reason}."
        elif before.verdict.ok:
            message = (
                f"It saved {gain:.3%} of the {'objective' if problem.objective.function else problem.objective.kind}."
            )
        else:
            change = after.design.verdict.mass / before.mass - 1
            message = f"It made an infeasible design feasible, for a change in mass of {change:+.3%}."
        if stationarity is not None:
            message += f" Stationarity at the end of the descent: {stationarity:.1e} (0 at a first-order optimum)."
        outcome = PolishOutcome(after.improved, gain, stationarity, message)
        results.append(
            Design(
                problem,
                *(with_full_verdict(problem, after.design) if after.improved else after.design),
                outcome,
                before,
            )
        )
    return sorted(results, key=lambda design: design.verdict.objective)
