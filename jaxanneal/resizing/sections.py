"""The best sections for a layout, by whichever way suits the problem."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.factorisation import one_thread
from jaxanneal.checker.verdict import check_truss
from jaxanneal.finishing.repair import CheckedTruss, repair
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.resizing.any_area import trials_of_any_area
from jaxanneal.resizing.from_list import trials_from_list
from jaxanneal.resizing.options import Variables


def rank(checked: CheckedTruss) -> tuple[float, ...]:
    """Returns a key by which the better of two trusses is the lesser: feasible and cheap, or else least overloaded."""
    verdict = checked.verdict
    if verdict.ok:
        return 0, verdict.objective
    return 1, max(1, *verdict.utilisation.values()) if verdict.cases else np.inf, len(verdict.faults)


def _trials(problem: Problem, given: CheckedTruss) -> Iterator[CheckedTruss]:
    """Yields the trusses that are tried."""
    truss = given.truss
    variables = Variables.of(problem, truss)
    alike = variables.sized(problem, truss, variables.greatest(truss.sizes), truss.is_turned[variables.leaders])
    start = CheckedTruss(alike, check_truss(problem, alike, reach=1))
    if not start.verdict.cases or variables.is_fixed.all():
        return
    counts_sections = problem.limits.max_sections or problem.prices and problem.prices.each.section
    if not (problem.sections.stock or problem.joints or counts_sections):
        yield from trials_of_any_area(problem, variables, start)
        return
    yield (best := min(trials_from_list(problem, variables, start), key=rank, default=start))
    if not (problem.sections.stock or problem.joints) and best.verdict.cases:
        # The list has settled which members share an area, and those areas may now be any.
        yield from trials_of_any_area(problem, Variables.of(problem, best.truss, by_size=True), best)
    elif not best.verdict.ok:
        yield repair(problem, best.truss)


def resized(problem: Problem, truss: Truss) -> CheckedTruss:
    """Returns the layout in the best sections that were found, with its quick verdict.

    A feasible truss never comes back worse. If nothing passes, it is the nearest miss.
    """
    given = CheckedTruss(truss, check_truss(problem, truss, reach=1))
    with one_thread():
        return min([given, *_trials(problem, given)], key=rank)
