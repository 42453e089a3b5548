"""What a limit on the number of sections costs, as far as resizing one layout can tell."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.checker.limits import AREA_POWERS
from jaxanneal.checker.limits.interface import PerMember
from jaxanneal.checker.verdict import Verdict, judge, leverages, member_uses
from jaxanneal.finishing.freedoms import free_sections, greatest_of_section
from jaxanneal.finishing.mending import Judged
from jaxanneal.problem.bounds import area_bounds
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

RESIZINGS = 12
MOST_TRIALS = 50_000  # members times sections; beyond that it is no longer cheap
LADDER_STEP = 1.02  # between the areas that are tried where there is no stock
LADDER_TOP = 2.0  # times the design's heaviest section
REMEDY = 1.1  # times the stiffness that is lacking, since resizing shifts the forces
NOTICEABLE = 1e-3
Ladder = Float[np.ndarray, " section"]
Passes = Bool[np.ndarray, "member section"]


def _ladder(problem: Problem, areas: PerMember) -> Ladder:
    least, greatest = area_bounds(problem)
    top = min(LADDER_TOP * areas.max(), greatest)
    if stock := problem.section.usable_stock():
        return np.array([section.area for section in stock if section.area <= top])
    return np.union1d(areas, np.exp(np.arange(np.log(least), np.log(top), np.log(LADDER_STEP))))


def _worst(uses: dict[str, PerMember], shared: Int[np.ndarray, " member"]) -> PerMember:
    return greatest_of_section(shared, np.max([use for name, use in uses.items() if name in AREA_POWERS], 0))


def _stiffened(
    truss: Truss, shared: Int[np.ndarray, " member"], ladder: Ladder, passes: Passes, shares: PerMember, lacking: float
) -> PerMember:
    """Takes the steps that add most stiffness for their mass. The last is credited only with what was still lacking."""
    areas = truss.areas.copy()
    totals, lengths = (np.bincount(shared + 1, values)[shared + 1] for values in (shares, truss.lengths))
    for _ in range(passes.size):
        steps = np.where(passes & (shared >= 0)[:, None], ladder - areas[:, None], 0).clip(min=0)
        gains = (totals * truss.areas / areas)[:, None] * steps / ladder
        merits = np.minimum(gains, lacking) / np.maximum(steps * lengths[:, None], 1e-30)
        member, section = np.unravel_index(merits.argmax(), merits.shape)
        if merits[member, section] <= 0:
            break
        areas[shared == shared[member]] = ladder[section]
        lacking = lacking - gains[member, section]
    return areas


def freely_sized(problem: Problem, design: Judged) -> Judged | None:
    """The same layout, checked, in the lightest sections that pass. None if that is dear, or does not settle."""
    problem = replace(problem, limits=problem.limits._replace(max_sections=None))
    truss = design.truss
    shared = free_sections(problem, truss)
    ladder = _ladder(problem, truss.areas)
    if len(ladder) * len(shared) > MOST_TRIALS:
        return None

    def passing(area: float, verdict: Verdict) -> Bool[np.ndarray, " member"]:
        uniform = Truss(truss.nodes, truss.members, np.full(len(shared), area))
        return _worst(member_uses(problem, uniform, verdict), shared) <= 1 + TOLERANCE

    passes = np.stack([passing(area, design.verdict) for area in ladder], 1)
    floors = np.zeros(len(shared))
    for _ in range(RESIZINGS):
        passes &= ladder >= floors[:, None]
        areas = np.where((shared >= 0) & passes.any(1), ladder[passes.argmax(1)], design.truss.areas)
        truss = Truss(truss.nodes, truss.members, areas)
        if (verdict := judge(problem, truss, reach=1)).ok or not verdict.cases:
            return Judged(truss, verdict) if verdict.ok else None
        # The forces have shifted, so a member may need the next section after all.
        floors = areas * np.where(_worst(verdict.member_utilisation, shared) > 1 + TOLERANCE, 1 + TOLERANCE, 1)
        for name, shares in leverages(problem, truss, verdict).items():
            lacking = REMEDY * (1 - 1 / verdict.utilisation[name])
            floors = np.maximum(floors, _stiffened(truss, shared, ladder, passes, shares, lacking))
    return None


def section_cost(problem: Problem, design: Judged) -> str | None:
    most = problem.limits.max_sections
    if not most or problem.objective or not (free := freely_sized(problem, design)):
        return None
    count = len(np.unique(free.truss.areas))
    cost = design.verdict.mass / free.verdict.mass - 1
    keeping = f"Keeping to {most} section{'s' * (most > 1)}"
    further = "A run without limits.max_sections may save more."
    if count <= most:
        return None
    if cost < NOTICEABLE:
        return f"{keeping}: resizing the best layout in more of them saved nothing. {further}"
    mass = problem.units.show(free.verdict.mass, "mass")
    return f"{keeping} costs at least {cost:.1%}: with {count}, the best layout passes at {mass}. {further}"
