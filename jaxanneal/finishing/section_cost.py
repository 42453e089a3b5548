"""What a limit on the number of sections costs, as far as resizing one layout can tell."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from jaxanneal.checker.limits import AREA_POWERS
from jaxanneal.checker.limits.interface import PerMember
from jaxanneal.checker.verdict import FrozenForces, check_truss, stiffness_shares_by_limit
from jaxanneal.errors import counted
from jaxanneal.finishing.design_variables import max_by_label, section_variables
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.finishing.stiffening import cheapest_stiffening
from jaxanneal.problem.bounds import anneals_sections, area_bounds
from jaxanneal.problem.model import TOLERANCE, Problem

RESIZINGS = 12
MOST_TRIALS = 50_000  # members times sections; beyond that it is no longer cheap
AREA_STEP = 1.02  # between the areas that are tried where there is no stock
HEAVIEST_TRIED = 2.0  # times the design's heaviest section
REMEDY = 1.1  # times the stiffness that is lacking, since resizing shifts the forces
NOTICEABLE = 1e-3


def _sizes_to_try(
    problem: Problem, areas: PerMember
) -> tuple[Real[np.ndarray, " option"], Float[np.ndarray, " option"]]:
    """Returns the sizes that each member is tried in, lightest first, and their areas."""
    least, greatest = area_bounds(problem)
    top = min(HEAVIEST_TRIED * areas.max(), greatest)
    available = problem.sections
    if available.stock:
        rows = available.offered[available.areas[available.offered] <= top]
        return rows, available.areas[rows]
    steps = np.union1d(areas, np.exp(np.arange(np.log(least), np.log(top), np.log(AREA_STEP))))
    return steps, steps


def _passes(utilisations: PerMember, labels: Int[np.ndarray, " member"]) -> Bool[np.ndarray, " member"]:
    """Tells whether each member is within its limits, with all that share its section."""
    return max_by_label(labels, utilisations) <= 1 + TOLERANCE


def freely_sized(problem: Problem, design: CheckedTruss) -> CheckedTruss | None:
    """Returns the same layout, checked, in the lightest sections that pass, or None if they are not soon found."""
    problem = replace(problem, limits=problem.limits._replace(max_sections=None))
    labels = section_variables(problem, design.truss)
    sizes, areas = _sizes_to_try(problem, design.truss.areas)
    if len(sizes) * len(labels) > MOST_TRIALS:
        return None

    frozen = FrozenForces(problem, *design)

    def passes_in(size: np.number) -> Bool[np.ndarray, " member"]:
        uniform = design.truss.with_sizes(problem.sections, np.full(len(labels), size))
        return _passes(frozen.utilisations(uniform), labels)

    allowed = np.stack([passes_in(size) for size in sizes], 1)
    for _ in range(RESIZINGS):
        lightest = np.where((labels >= 0) & allowed.any(1), sizes[allowed.argmax(1)], design.truss.sizes)
        truss = design.truss.with_sizes(problem.sections, lightest)
        verdict = check_truss(problem, truss, reach=1)
        if verdict.ok or not verdict.cases:
            return CheckedTruss(truss, verdict) if verdict.ok else None
        # The forces have shifted, so a member may need the next section after all.
        worst = np.max([values for name, values in verdict.member_utilisation.items() if name in AREA_POWERS], 0)
        least_areas = truss.areas * np.where(_passes(worst, labels), 1, 1 + TOLERANCE)
        for name, shares in stiffness_shares_by_limit(problem, truss, verdict).items():
            lacking = REMEDY * (1 - 1 / verdict.utilisation[name])
            least_areas = np.maximum(least_areas, cheapest_stiffening(truss, labels, allowed * areas, shares, lacking))
        allowed &= areas >= least_areas[:, None]
    return None


def section_cost(problem: Problem, design: CheckedTruss) -> str | None:
    """Returns advice on how much mass `limits.max_sections` adds to this design, if that can be told."""
    most = problem.limits.max_sections
    if not most or not problem.objective.is_mass or anneals_sections(problem):
        return None
    if not (free := freely_sized(problem, design)):
        return None
    count = len(np.unique(free.truss.sizes))
    if count <= most:
        return None
    cost = design.verdict.mass / free.verdict.mass - 1
    keeping = f"Keeping to {counted(most, 'section')}"
    further = "A run without limits.max_sections may save more."
    if cost < NOTICEABLE:
        return f"{keeping}: resizing the best layout in more of them saved nothing. {further}"
    mass = problem.units.show(free.verdict.mass, "mass")
    return f"{keeping} costs at least {cost:.1%}: with {count}, the best layout passes at {mass}. {further}"
