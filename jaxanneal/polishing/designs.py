"""The polish of several designs at once, and the decision whether each one's result replaces it."""

import time
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.verdict import judge
from jaxanneal.designs.design import Design, PolishOutcome
from jaxanneal.finishing.mending import Judged, in_full, mend
from jaxanneal.mechanics.encoding import build_model, build_spec, unpad_truss
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.trees import rows
from jaxanneal.polishing.descent import Descent, descend, descend_audited
from jaxanneal.polishing.variables import Origin, make_origin, truss_at, widened
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

MARGIN = 2e-7
# The work allowed, in seconds of one core as descent.py estimates them.
# Only a time limit reads a clock, so results repeat.
BUDGET = 7.0
# The descents do not see every pair of members. One that ends badly is tried again on a shorter lead.
RETRIES = 2
SHORTER_LEAD = 0.3
LEAST_GAIN = 1e-7


class Polished(NamedTuple):
    design: Judged
    improved: bool
    stationarity: float
    reason: str  # why the design stands as it was, if it does


def polish_model(problem: Problem, nodes: int, members: int) -> Model:
    return build_model(
        problem, build_spec(problem, nodes, members, "stated", "polish", mirrored=False), np.float64, MARGIN
    )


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


def _end_of(problem: Problem, model: Model, origin: Origin, descent: Descent) -> Truss | None:
    end = unpad_truss(problem, model.spec, rows(truss_at(origin, descent.variables), (..., 0)))
    return end if np.isfinite(end.nodes).all() and np.isfinite(end.areas).all() and (end.areas > 0).all() else None


def _snaps(problem: Problem, truss: Truss) -> bool:
    """The quick verdict follows the load path only as far as it is required, so any snap in it is a fault."""
    return any(case.snapping_node is not None for case in judge(problem, truss, reach=1).cases.values())


def polish_one(
    problem: Problem, model: Model, design: Judged, origin: Origin, budget: float, deadline: float = np.inf
) -> tuple[Polished, float]:
    """Also gives the work done."""
    work = 0.0
    for _ in range(1 + RETRIES):
        descent = descend(model, origin, budget, deadline)
        end = _end_of(problem, model, origin, descent)
        if end and _snaps(problem, end) and time.monotonic() < deadline:
            descent = descend_audited(model, origin, descent, deadline)
            end = _end_of(problem, model, origin, descent)
        work += descent.work
        polished = end and mend(problem, end)
        if not polished or not polished.verdict.ok:
            reason = "the polished truss failed the check"
        elif design.verdict.ok and polished.verdict.objective > design.verdict.objective * (1 - LEAST_GAIN):
            reason = "the polish found nothing better"
        else:
            return Polished(polished, True, descent.stationarity, ""), work
        as_it_ended = polished and polished.verdict.ok and polished.truss is end
        if as_it_ended or not end or not design.verdict.ok or time.monotonic() > deadline:
            break
        lead = SHORTER_LEAD * np.abs(descent.variables).max()
        origin = origin._replace(bounds=origin.bounds.clip(-lead, lead))
    return Polished(design, False, descent.stationarity, reason), work


def polished(designs: list[Design], deadline: float = np.inf) -> list[Design]:
    """Each design's polished form, or the design itself with a note of why it stands; best first."""
    problem = designs[0].problem
    results = []
    for before, after in zip(
        designs, polish_designs(problem, [Judged(d._truss, d.verdict) for d in designs], deadline)
    ):
        gain = 1 - after.design.verdict.objective / before.verdict.objective
        stationarity = after.stationarity if np.isfinite(after.stationarity) else None
        if not after.improved:
            message = f"The design stands as it was: {after.reason}."
        elif before.verdict.ok:
            message = f"It saved {gain:.3%} of the {'objective' if problem.objective else 'mass'}."
        else:
            change = after.design.verdict.mass / before.mass - 1
            message = f"It made an infeasible design feasible, for a change in mass of {change:+.3%}."
        if stationarity is not None:
            message += f" Stationarity at the end of the descent: {stationarity:.1e} (0 at a first-order optimum)."
        outcome = PolishOutcome(after.improved, gain, stationarity, message)
        results.append(
            Design(problem, *(in_full(problem, after.design) if after.improved else after.design), outcome, before)
        )
    return sorted(results, key=lambda design: design.verdict.objective)
