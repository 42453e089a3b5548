"""Which starts a search gets: the smallest trusses for a small problem, and full ones for a large one."""

import numpy as np
from jaxtyping import Bool

from jaxanneal.errors import InputError
from jaxanneal.problem.model import Problem
from jaxanneal.problem.planes import PLANE_JOB, is_plane_job
from jaxanneal.problem.symmetry import is_symmetric, node_images
from jaxanneal.problem.truss import Truss
from jaxanneal.search.starts import helpers
from jaxanneal.search.starts.bracing import Pairs, Start, brace

MOST_TRIALS = 200
# The first trials for a smallest start add no node, then one, then two, so many times each. Later ones add any number.
TRIALS_PER_COUNT = 4
ORDERLY_TRIALS = 12
MOST_WORK = 20_000  # in trials times nodes squared, once any start has been found
FEW_STARTS = 8  # are enough for a small problem, or where no node is spare
LEAN_EVERY = 4  # one full start in so many leaves out some of the named nodes that it does not need
OPTIONAL_ODDS = 0.5  # that such a node is then used
# A start this soft is still fine in float32. Beyond it, each further decade counts as a flaw.
FIRM = 3e3
SOFTER_THAN_BEST = 30.0  # a full start this much softer than another has a near mechanism


def starts(problem: Problem, capacity: int, rng: np.random.Generator, wanted: int, full: bool = False) -> list[Start]:
    """Up to `wanted` different starts. The user's members are in every one."""
    given = np.array([member.ends for member in problem.members], int).reshape(-1, 2)
    joined = np.isin(np.arange(len(problem.nodes)), given)
    if len(given):
        # A support that the user's truss leaves out is not added to it.
        own = brace(problem, problem.nodes, joined | problem.required, given, rng)
        if own and len(own.truss.members) == len(given):
            return [own]
    essential = problem.required | problem.supported | joined
    spare = capacity - len(problem.nodes)
    found = _full(problem, essential, given, spare, rng, wanted) if full else []
    if found := found or _smallest(problem, essential, given, spare, rng, wanted):
        return found
    raise InputError(
        f"{problem.source}: no stable truss fits in {capacity} nodes and the domain. "
        "Raise limits.max_nodes, or widen the domain: nodes in one line (or, in 3D, one plane) need others off it."
        + (f" Or, since {PLANE_JOB}." if is_plane_job(problem.nodes, problem.loads.reshape(-1, problem.dim)) else "")
    )


def _with_helpers(
    problem: Problem,
    present: Bool[np.ndarray, " named"],
    added: np.ndarray,
    given: Pairs,
    rng: np.random.Generator,
    guided: bool = False,
) -> Start | None:
    points = np.vstack([problem.nodes, added])
    if problem.mirrors and not (
        is_symmetric(problem, points) and len(np.unique(node_images(problem, points)[-1])) == len(points)
    ):
        return None  # two nodes have fallen together
    return brace(problem, points, np.pad(present, (0, len(added)), constant_values=True), given, rng, guided)


def _full(
    problem: Problem,
    essential: Bool[np.ndarray, " named"],
    given: Pairs,
    spare: int,
    rng: np.random.Generator,
    wanted: int,
) -> list[Start]:
    """With half to all of the spare nodes, since annealing a large truss thins it out far more easily than it grows."""
    found = []
    for trial in range(wanted if spare else min(wanted, FEW_STARTS)):
        count = int(rng.integers(spare // 2, spare + 1)) if trial % 2 else spare
        present = essential | (rng.random(len(essential)) < (1 if (trial + 1) % LEAN_EVERY else OPTIONAL_ODDS))
        added = helpers.spread(problem, count, rng) if count else problem.nodes[:0]
        if start := _with_helpers(problem, present, added, given, rng, guided=True):
            found.append(start)
    found.sort(key=lambda start: start.crossings)
    firm = [start for start in found if start.softness <= SOFTER_THAN_BEST * min(other.softness for other in found)]
    return [start for start in firm if start.crossings == firm[0].crossings]


def _smallest(
    problem: Problem,
    essential: Bool[np.ndarray, " named"],
    given: Pairs,
    spare: int,
    rng: np.random.Generator,
    wanted: int,
) -> list[Start]:
    found: list[Start] = []
    for trial in range(MOST_TRIALS):
        count = min(spare, trial // TRIALS_PER_COUNT if trial < ORDERLY_TRIALS else int(rng.integers(spare + 1)))
        present = essential | (rng.random(len(essential)) < (OPTIONAL_ODDS if trial else 0))
        start = _with_helpers(problem, present, helpers.scattered(problem, count, rng), given, rng)
        if start and not any(_same(start.truss, other.truss) for other in found):
            found.append(start)
        enough = sum(_flaws(start) == (0, 0) for start in found) >= wanted
        if enough or found and trial * (len(essential) + count) ** 2 > MOST_WORK:
            break
    least = min(map(_flaws, found), default=None)
    return sorted((start for start in found if _flaws(start) == least), key=lambda s: len(s.truss.members))[:wanted]


def _flaws(start: Start) -> tuple[int, int]:
    return max(0, int(np.log10(start.softness / FIRM) + 1)), start.crossings


def _same(a: Truss, b: Truss) -> bool:
    return np.array_equal(a.nodes, b.nodes) and set(map(tuple, a.members)) == set(map(tuple, b.members))
