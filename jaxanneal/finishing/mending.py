"""Mends a truss that fails the check by a little, as one does that was sized in float32."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.verdict import Verdict, judge
from jaxanneal.finishing.freedoms import free_coordinates, free_sections, greatest_of_section
from jaxanneal.problem.bounds import area_bounds, node_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

MENDING_TRIALS = 12
CURED_BY_AREA = ("stress", "member buckling", "slenderness", "least area")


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
            nudged = truss.nodes + rng.normal(size=senses.size)[coordinates] * senses * problem.size * 1e-6 * 1.3**trial
            changed = replace(current.truss, nodes=np.clip(nudged, *node_bounds(problem, len(nudged))))
        else:
            changed = replace(current.truss, areas=areas)
        current = Judged(changed, judge(problem, changed, reach=1))
    return current if current.verdict.ok else first


def _thickened(problem: Problem, judged: Judged, trial: int) -> np.ndarray:
    """Later trials overshoot more, since self-weight and redundancy take back part of every thickening."""
    areas, verdict = judged.truss.areas, judged.verdict
    sections = free_sections(problem, judged.truss)
    uses = {name: use for name, use in verdict.member_utilisation.items() if name in CURED_BY_AREA}
    factors = np.max([np.sqrt(use) if name == "member buckling" else use for name, use in uses.items()], axis=0)
    whole = max(verdict.utilisation.get(name, 0) for name in ("displacement", "global buckling", "frequency"))
    factors = greatest_of_section(sections, np.maximum(factors, whole))
    growth = (factors - 1) * 1.5 ** max(trial - 2, 0) + 1e-7 * 2**trial
    thicker = np.minimum(areas * np.where(factors > 1, 1 + growth, 1), area_bounds(problem)[1])
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        thicker = listed[np.searchsorted(listed, thicker * (1 - 1e-12))]
    return np.where(sections >= 0, thicker, areas)
