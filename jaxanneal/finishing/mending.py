"""Mends a truss that fails the check by a little, as one does that was sized in float32."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.limits import AREA_POWERS
from jaxanneal.checker.verdict import Verdict, judge
from jaxanneal.finishing.freedoms import free_coordinates, free_sections, greatest_of_section
from jaxanneal.problem.bounds import area_bounds, node_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

MENDING_TRIALS = 12
# Each trial goes further: nodes are nudged by this share of the job, and areas overshoot by this share.
FIRST_NUDGE, NUDGE_GROWTH = 1e-6, 1.3
FIRST_OVERSHOOT = 1e-7
# After so many trials, an area also grows by a multiple of what it lacks.
PLAIN_TRIALS, LACK_GROWTH = 2, 1.5


class Judged(NamedTuple):
    truss: Truss
    verdict: Verdict


def in_full(problem: Problem, judged: Judged) -> Judged:
    """With the verdict that `check` gives, in place of the quick one."""
    return Judged(judged.truss, judge(problem, judged.truss)) if problem.limits.buckling == "global" else judged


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
    areas, verdict = judged.truss.areas, judged.verdict
    sections = free_sections(problem, judged.truss)
    wanted = np.zeros_like(areas)
    for name in AREA_POWERS.keys() & verdict.utilisation.keys():
        use = verdict.member_utilisation.get(name, verdict.utilisation[name])
        wanted = np.maximum(wanted, use ** AREA_POWERS[name])
    factors = greatest_of_section(sections, wanted)
    growth = (factors - 1) * LACK_GROWTH ** max(trial - PLAIN_TRIALS, 0) + FIRST_OVERSHOOT * 2**trial
    thicker = np.minimum(areas * np.where(factors > 1, 1 + growth, 1), area_bounds(problem)[1])
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        thicker = listed[np.searchsorted(listed, thicker * (1 - 1e-12))]
    return np.where(sections >= 0, thicker, areas)
