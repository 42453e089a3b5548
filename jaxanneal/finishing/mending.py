"""Mends a truss that fails the check by a little, as one does that was sized in float32."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxanneal.checker.limits import AREA_POWERS
from jaxanneal.checker.limits.interface import PerMember
from jaxanneal.checker.sections import member_sections
from jaxanneal.checker.verdict import Verdict, judge, leverages
from jaxanneal.finishing.freedoms import free_coordinates, free_sections, greatest_of_section
from jaxanneal.problem.bounds import area_bounds, node_bounds
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

MENDING_TRIALS = 12
# Each trial goes further: nodes are nudged by this share of the job, and areas overshoot by this share.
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


class Judged(NamedTuple):
    truss: Truss
    verdict: Verdict


def in_full(problem: Problem, judged: Judged) -> Judged:
    """With the verdict that `check` gives, in place of the quick one."""
    return Judged(judged.truss, judge(problem, judged.truss))


def mend(problem: Problem, truss: Truss, trials: int = MENDING_TRIALS, deadline: float = np.inf) -> Judged:
    """Thickens members and nudges nodes until the check passes. If it never does, the truss comes back as it was.

    The verdict is the quick one, which may overstate a buckling factor that is ample.
    """
    first = current = Judged(truss, judge(problem, truss, reach=1))
    rng = np.random.default_rng(0)
    for trial in range(trials):
        if current.verdict.ok or not current.verdict.cases or trial and time.monotonic() > deadline:
            break
        areas = _thickened(problem, current, trial)
        if np.array_equal(areas, current.truss.areas):
            coordinates, senses = free_coordinates(problem, truss)
            if not senses.any():
                break
            nudge = problem.size * FIRST_NUDGE * NUDGE_GROWTH**trial
            nudged = truss.nodes + rng.normal(size=senses.size)[coordinates] * senses * nudge
            changed = replace(current.truss, nodes=np.clip(nudged, *node_bounds(problem, len(nudged))))
        else:
            changed = replace(current.truss, areas=areas)
        current = Judged(changed, judge(problem, changed, reach=1))
    return current if current.verdict.ok else first


def _thickened(problem: Problem, judged: Judged, trial: int) -> np.ndarray:
    """Later trials overshoot more, since self-weight and redundancy take back part of every thickening."""
    areas = judged.truss.areas
    verdict = judged.verdict
    sections = free_sections(problem, judged.truss)
    wanted = np.zeros_like(areas)
    shares = leverages(problem, *judged) if problem.section.stock and trial < SELECTIVE_TRIALS else {}
    for name in AREA_POWERS.keys() & verdict.utilisation.keys():
        use = verdict.member_utilisation.get(name, verdict.utilisation[name])
        if name in shares:
            remedy = FIRST_REMEDY * 2**trial * (verdict.utilisation[name] - 1)
            use = np.where(_most_useful(problem, judged.truss, sections, shares[name], remedy), 1 + TOLERANCE, 0)
        wanted = np.maximum(wanted, use ** AREA_POWERS[name])
    factors = greatest_of_section(sections, wanted)
    growth = (factors - 1) * LACK_GROWTH ** max(trial - PLAIN_TRIALS, 0) + FIRST_OVERSHOOT * 2**trial
    thicker = np.minimum(areas * np.where(factors > 1, 1 + growth, 1), area_bounds(problem)[1])
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        chosen = np.searchsorted(listed, thicker * (1 - 1e-12))
        thicker = listed[_no_limper(problem, judged, sections, chosen) if problem.section.shortlisted else chosen]
    return np.where(sections >= 0, thicker, areas)


def _no_limper(
    problem: Problem, judged: Judged, sections: np.ndarray, chosen: np.ndarray
) -> Int[np.ndarray, " member"]:
    """In a range the next heavier section is often a poorer strut, so a strut goes on to one that is as stiff."""
    inertias = np.array([section.inertia for section in problem.section.usable_stock()])
    pushed = np.any([case.forces < 0 for case in judged.verdict.cases.values()], 0)
    least = greatest_of_section(sections, pushed * [s.inertia for s in member_sections(problem, judged.truss)])
    fits = (np.arange(len(inertias)) >= chosen[:, None]) & (inertias >= least[:, None])
    return np.where(fits.any(1), fits.argmax(1), chosen)


def _most_useful(
    problem: Problem, truss: Truss, sections: Int[np.ndarray, " member"], shares: PerMember, remedy: float
) -> Bool[np.ndarray, " member"]:
    """The members whose next stock sections add this share of stiffness for the least mass."""
    listed = np.array([section.area for section in problem.section.usable_stock()])
    larger = listed[np.searchsorted(listed, truss.areas * (1 + TOLERANCE)).clip(max=len(listed) - 1)]
    steps = np.where((sections >= 0) & (larger > truss.areas * (1 + TOLERANCE)), larger - truss.areas, 0)
    gains, masses = (np.bincount(sections + 1, values) for values in (shares * steps / larger, steps * truss.lengths))
    useful = np.flatnonzero(gains > 0)
    order = useful[np.argsort(-gains[useful] / masses[useful], kind="stable")]
    return np.isin(sections + 1, order[: 1 + np.searchsorted(np.cumsum(gains[order]), remedy)])
