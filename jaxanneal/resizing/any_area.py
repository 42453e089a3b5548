"""Sizes a layout in a shape of any area, by a sequence of linear programmes with shrinking moves."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.verdict import FrozenForces, check_truss
from jaxanneal.finishing.repair import CheckedTruss, repair
from jaxanneal.problem.bounds import area_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.resizing.constraints import Constraint, constraints_at
from jaxanneal.resizing.options import ByVariable, Variables, area_options
from jaxanneal.resizing.programme import Task, cheapest_shares

MOST_TRIALS = 40
# The most that the logarithm of an area may change. It shrinks when the area turns back, and grows while it does not.
FIRST_MOVE = 1.0
SHRINKING = 0.5
GROWTH = 1.1
GRID = np.linspace(-1, 1, 9)  # the areas between which a programme blends, in those moves
SETTLED = 2e-5  # the share of the steel that a trial must shift, for another to follow
REMEMBERED_TRIALS = 2  # whose broken constraints are kept, since two modes may take turns
NEWTON_STEPS = 4
PROBE = 1e-4  # of an area, over which the slope of its utilisation is taken
SLOPES = (-3.0, -0.4)  # of the logarithms; a slenderness has −1/2 and Euler's load −2


def _least_areas(problem: Problem, variables: Variables, checked: CheckedTruss) -> ByVariable:
    """Returns the area at which each variable's own members are just fully used, under the present forces."""
    frozen = FrozenForces(problem, *checked)

    def log_use(areas: ByVariable) -> ByVariable:
        used = variables.greatest(frozen.utilisations(variables.sized(problem, checked.truss, areas)))
        return np.log(np.clip(used, 1e-9, 1e9))

    areas = checked.truss.areas[variables.leaders]
    for _ in range(NEWTON_STEPS):
        here = log_use(areas)
        slopes = np.clip((here - log_use(areas * np.exp(-PROBE))) / PROBE, *SLOPES)
        areas = np.clip(areas * np.exp(-here / slopes), *area_bounds(problem))
    return areas


def trials_of_any_area(problem: Problem, variables: Variables, start: CheckedTruss) -> Iterator[CheckedTruss]:
    """Yields each truss that is tried, and at the end the last one repaired."""
    present = start
    moves = np.full(len(variables.is_fixed), FIRST_MOVE)
    last_changes = np.zeros_like(moves)
    broken: list[list[Constraint]] = []
    for _ in range(MOST_TRIALS):
        areas = present.truss.areas[variables.leaders]
        least = _least_areas(problem, variables, present)
        tried = np.clip(areas[:, None] * np.exp(moves[:, None] * GRID), least[:, None], area_bounds(problem)[1])
        options = area_options(
            problem, variables, present.truss, np.where(variables.is_fixed[:, None], areas[:, None], tried)
        )
        constraints = constraints_at(problem, variables, present)
        earlier = [each for trial in broken[-REMEMBERED_TRIALS:] for each in trial if not each.powers.any()]
        shares = cheapest_shares(Task.of(problem, options, options.permitted, constraints + earlier), whole=False)
        if shares is None:
            break
        broken.append([each for each in constraints if each.is_broken])
        new_areas = np.clip((shares * options.sizes).sum(1), options.sizes[:, 0], options.sizes[:, -1])
        truss = variables.sized(problem, present.truss, new_areas)
        if not (verdict := check_truss(problem, truss, reach=1)).cases:
            break
        yield (present := CheckedTruss(truss, verdict))
        changes = np.log(new_areas / areas)
        weights = (shares * options.costs).sum(1)
        if np.average(np.abs(changes), weights=weights) < SETTLED and moves.min() < FIRST_MOVE / 10:
            break
        goes_on = (changes * last_changes >= 0) & (np.abs(changes) > moves / 2)
        moves = np.minimum(moves * np.where(goes_on, GROWTH, SHRINKING), FIRST_MOVE)
        moves = np.maximum(moves, moves.max() / 20)
        last_changes = changes
    yield repair(problem, present.truss)
