"""Repairs a truss that fails the check by a little, as one does that was sized in float32."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.checker.limits import AREA_POWERS
from jaxanneal.checker.sections import member_sections
from jaxanneal.checker.verdict import Verdict, check_truss, stiffness_shares_by_limit
from jaxanneal.finishing.design_variables import coordinate_variables, max_by_label, section_variables
from jaxanneal.finishing.stiffening import cheapest_stiffening
from jaxanneal.problem.bounds import area_bounds, node_bounds
from jaxanneal.problem.chords import straightened
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

REPAIR_TRIALS = 12
# Each trial goes further: nodes are nudged by this share of the problem's size, and areas overshoot by this share.
FIRST_NUDGE = 1e-6
NUDGE_GROWTH = 1.3
FIRST_OVERSHOOT = 1e-7
# After so many trials, an area also grows by a multiple of what it lacks.
PLAIN_TRIALS = 2
LACK_GROWTH = 1.5
# The next stock section for every member would add a sixth to the mass. So for a limit on the whole truss, the first
# trials thicken only the members that do most for it, by what should cure this many times its lack. Then it doubles.
SELECTIVE_TRIALS = 8
FIRST_REMEDY = 2.0


class CheckedTruss(NamedTuple):
    """A truss with its verdict."""

    truss: Truss
    verdict: Verdict


def with_full_verdict(problem: Problem, checked: CheckedTruss) -> CheckedTruss:
    """Checks the truss again as `check` does, in place of the quick verdict."""
    return CheckedTruss(checked.truss, check_truss(problem, checked.truss))


def repair(problem: Problem, truss: Truss, trials: int = REPAIR_TRIALS, deadline: float = np.inf) -> CheckedTruss:
    """Thickens members and nudges nodes until the check passes. If it never does, the truss comes back as it was.

    The verdict is the quick one, which may overstate a buckling factor that is ample.
    """
    first = current = CheckedTruss(truss, check_truss(problem, truss, reach=1))
    rng = np.random.default_rng(0)
    for trial in range(trials):
        if current.verdict.ok or not current.verdict.cases or trial and time.monotonic() > deadline:
            break
        changed = _thickened(problem, current, trial)
        if np.array_equal(changed.areas, current.truss.areas):
            freedoms = coordinate_variables(problem, truss)
            if not freedoms.directions.any():
                break
            nudge = problem.size * FIRST_NUDGE * NUDGE_GROWTH**trial
            nudged = truss.nodes + freedoms.shifts(nudge * rng.normal(size=freedoms.numbers.max() + 1))
            changed = straightened(
                problem, replace(current.truss, nodes=np.clip(nudged, *node_bounds(problem, len(nudged))))
            )

        current = CheckedTruss(changed, check_truss(problem, changed, reach=1))
    return current if current.verdict.ok else first


def _thickened(problem: Problem, checked: CheckedTruss, trial: int) -> Truss:
    """Thickens the members that are over a limit, or that do most for one on the whole truss.

    Later trials overshoot more, since self-weight and redundancy take back part of every thickening.
    """
    truss, verdict = checked
    available = problem.sections
    labels = section_variables(problem, truss)
    shares = stiffness_shares_by_limit(problem, truss, verdict) if available.stock and trial < SELECTIVE_TRIALS else {}
    factors = np.zeros_like(truss.areas)
    for name in AREA_POWERS.keys() & verdict.utilisation.keys():
        utilisation = verdict.member_utilisation.get(name, verdict.utilisation[name])
        if name in shares:
            lacking = FIRST_REMEDY * 2**trial * (verdict.utilisation[name] - 1)
            stiffer = cheapest_stiffening(truss, labels, _next_areas(problem, truss)[:, None], shares[name], lacking)
            utilisation = np.where(stiffer > truss.areas, 1 + TOLERANCE, 0)
        factors = np.maximum(factors, utilisation ** AREA_POWERS[name])
    factors = max_by_label(labels, factors)
    grows = (factors > 1) & (labels >= 0)
    growth = (factors - 1) * LACK_GROWTH ** max(trial - PLAIN_TRIALS, 0) + FIRST_OVERSHOOT * 2**trial
    areas = np.minimum(truss.areas * np.where(grows, 1 + growth, 1), area_bounds(problem)[1])
    if not available.stock:
        return truss.with_sizes(available, np.where(labels >= 0, areas, truss.areas))
    return truss.with_sizes(available, np.where(grows, _sections_from(problem, checked, labels, areas), truss.sizes))


def _next_areas(problem: Problem, truss: Truss) -> Float[np.ndarray, " member"]:
    """Returns the area of each member's next heavier offered section, or zero if there is none."""
    offered = problem.sections.areas[problem.sections.offered]
    return np.append(offered, 0)[np.searchsorted(offered, truss.areas * (1 + TOLERANCE))]


def _sections_from(
    problem: Problem, checked: CheckedTruss, labels: Int[np.ndarray, " member"], areas: Float[np.ndarray, " member"]
) -> Int[np.ndarray, " member"]:
    """Returns the lightest offered section of at least each area.

    In a range the next heavier section is often a poorer strut, so a strut goes on to one that is as stiff as its own.
    """
    available = problem.sections
    offered = available.offered
    lightest = np.searchsorted(available.areas[offered], areas * (1 - 1e-12))
    if not available.shortlisted:
        return offered[lightest]
    is_strut = np.any([case.forces < 0 for case in checked.verdict.cases.values()], 0)
    own_inertias = [section.inertia for section in member_sections(problem, checked.truss)]
    least_inertias = max_by_label(labels, is_strut * own_inertias)
    inertias = np.array([section.inertia for section in available.offered_stock()])
    fits = (np.arange(len(offered)) >= lightest[:, None]) & (inertias >= least_inertias[:, None])
    return offered[np.where(fits.any(1), fits.argmax(1), lightest)]
