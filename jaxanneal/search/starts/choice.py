"""Which starts a search gets: the smallest trusses for a small problem, and full ones for a large one."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from jaxanneal.errors import InputError
from jaxanneal.mechanics.orbits import has_room_for
from jaxanneal.problem.bounds import anneals_sections
from jaxanneal.problem.chords import chord_runs, node_legs
from jaxanneal.problem.model import Problem
from jaxanneal.problem.planes import PLANE_PROBLEM, is_plane_problem
from jaxanneal.problem.symmetry import is_symmetric, member_images
from jaxanneal.problem.truss import Truss
from jaxanneal.search.starts import placement
from jaxanneal.search.starts.bracing import Pairs, Start, stable_truss
from jaxanneal.search.starts.girders import girder_starts
from jaxanneal.search.starts.lattices import lattice_starts
from jaxanneal.search.starts.sections import with_first_sections

MOST_TRIALS = 200
# The first trials for a smallest start add no node, then one, then two, so many times each. Later ones add any number.
TRIALS_PER_COUNT = 4
ORDERLY_TRIALS = 12
MOST_WORK = 20_000  # in trials times nodes squared, once any start has been found
FEW_STARTS = 8  # are enough for a small problem, or where no node is spare
LEAN_EVERY = 4  # one full start in so many leaves out some of the named nodes that it does not need
OPTIONAL_ODDS = 0.5  # that such a node is then used
# A start with this condition number is still fine in float32. Beyond it, each further decade counts as a flaw.
WELL_CONDITIONED = 3e3
SOFTER_THAN_BEST = 30.0  # a full start this much softer than another has a near mechanism


def starts(problem: Problem, capacity: int, rng: np.random.Generator, wanted: int, full: bool = False) -> list[Start]:
    """Returns up to `wanted` different starts of at most `capacity` nodes. The user's members are in every one."""
    layouts = _layouts(problem, capacity, rng, wanted, full)
    if not anneals_sections(problem):
        return layouts
    # Each layout is tried in several sections, if there are few.
    repeated = (layouts[at % len(layouts)] for at in range(wanted))
    return [start._replace(truss=with_first_sections(problem, start.truss, rng)) for start in repeated]


def design_starts(problem: Problem, capacity: int, trusses: Iterable[Truss], rng: np.random.Generator) -> list[Start]:
    """Returns as starts those of some designs that a search of `capacity` nodes can hold.

    Each gets any member that it lacks to stand, or that the problem says to keep.
    """
    found = []
    for truss in (truss for truss in trusses if not why_no_start(problem, capacity, truss)):
        present = np.isin(np.arange(len(truss.nodes)), truss.members)
        present[: len(problem.nodes)] |= problem.required
        kept = [
            member.ends for member in problem.members if member.keep and frozenset(member.ends) not in truss.given_pairs
        ]
        given = np.vstack([truss.members, np.array(kept, int).reshape(-1, 2)])
        present[given] = True
        if start := stable_truss(problem, truss.nodes, present, given, rng):
            found.append(start._replace(truss=_in_sizes_of(problem, start.truss, truss), is_design=True))
    return found


def why_no_start(problem: Problem, capacity: int, truss: Truss) -> str | None:
    """Says why a search could not hold a design, if that is so."""
    if len(truss.nodes) > capacity:
        return f"it has {len(truss.nodes)} nodes, and the problem has room for {capacity}"
    if "topology" not in problem.search.vary and set(truss.pairs) != set(problem.given):
        return "its members are not those that the problem says to keep"
    if len(set(truss.pairs)) < len(truss.pairs) or not truss.lengths.all():
        return "it has a member twice, or one of no length"
    images = member_images(problem, truss)
    if not (is_symmetric(problem, truss.nodes) and np.isin(images, images[0]).all()):
        return "it lacks the problem's symmetry"
    if not has_room_for(problem, capacity, truss.nodes):
        return "too many of its nodes lie on a mirror or on the axis, for this limit on nodes"
    if any((run.members < 0).any() for run in chord_runs(problem, truss)):
        return "it lacks a part of one of the problem's chords"
    is_off_chords = node_legs(problem, truss)[len(problem.nodes) :, 0] < 0
    return "it has nodes that are on no chord" if problem.limits.nodes_on_chords and is_off_chords.any() else None


def _in_sizes_of(problem: Problem, completed: Truss, design: Truss) -> Truss:
    """Gives a start, whose first members are a design's, the sizes and the restraints of that design."""
    count = len(design.members)
    sizes = np.r_[design.sizes, completed.sizes[count:]]
    if problem.sections.stock:
        offered = problem.sections.offered
        sizes = np.where(
            np.isin(sizes, offered), sizes, problem.sections.nearest_offered(problem.sections.areas[sizes])
        )
    turned = np.r_[design.is_turned, completed.is_turned[count:]]
    sized = completed.with_sizes(problem.sections, sizes)
    return replace(sized, turned=turned if turned.any() else None, restraints=design.restraints)


def _layouts(problem: Problem, capacity: int, rng: np.random.Generator, wanted: int, full: bool) -> list[Start]:
    """Returns stable layouts: the user's own if it is complete, regular webs between chords, or free ones."""
    given = np.array([member.ends for member in problem.members], int).reshape(-1, 2)
    joined = np.isin(np.arange(len(problem.nodes)), given)
    has_only_chords = all(member.chord for member in problem.members)
    may_add_nodes = capacity > len(problem.nodes)
    if len(given) and not (has_only_chords and may_add_nodes):
        # A support that the user's truss leaves out is not added to it.
        own = stable_truss(problem, problem.nodes, joined | problem.required, given, rng)
        if own and len(own.truss.members) == len(given):
            return [own]
    if problem.chords and problem.dim == 3 and (found := lattice_starts(problem, capacity, rng, wanted)):
        return found
    if problem.chords and may_add_nodes and (found := girder_starts(problem, capacity, rng, wanted)):
        return found
    essential = problem.required | problem.supported | joined
    spare = 0 if problem.limits.nodes_on_chords else capacity - len(problem.nodes)
    found = _full_starts(problem, essential, given, spare, rng, wanted) if full else []
    if found := found or _smallest_starts(problem, essential, given, spare, rng, wanted):
        return found
    raise InputError(
        f"{problem.source}: no stable truss fits in {capacity} nodes and the domain. "
        "Raise limits.max_nodes, or widen the domain: nodes in one line (or, in 3D, one plane) need others off it."
        + (" Added nodes must lie on chords, so a girder needs at least two." * problem.limits.nodes_on_chords)
        + (
            f" Or, since {PLANE_PROBLEM}."
            if is_plane_problem(problem.nodes, problem.lumped_loads.reshape(-1, problem.dim))
            else ""
        )
    )


def _with_added_nodes(
    problem: Problem,
    present: Bool[np.ndarray, " named"],
    added: np.ndarray,
    given: Pairs,
    rng: np.random.Generator,
    guided: bool = False,
) -> Start | None:
    """Joins some of the named nodes and these further ones into a start, if they can be."""
    points = np.vstack([problem.nodes, added])
    if not placement.are_distinct_images(problem, points):
        return None
    return stable_truss(problem, points, np.pad(present, (0, len(added)), constant_values=True), given, rng, guided)


def _full_starts(
    problem: Problem,
    essential: Bool[np.ndarray, " named"],
    given: Pairs,
    spare: int,
    rng: np.random.Generator,
    wanted: int,
) -> list[Start]:
    """Returns starts with half to all of the spare nodes, since annealing thins a large truss out far more easily than
    it grows one.
    """
    found = []
    for trial in range(wanted if spare else min(wanted, FEW_STARTS)):
        count = int(rng.integers(spare // 2, spare + 1)) if trial % 2 else spare
        present = essential | (rng.random(len(essential)) < (1 if (trial + 1) % LEAN_EVERY else OPTIONAL_ODDS))
        added = placement.spread(problem, count, rng) if count else problem.nodes[:0]
        if start := _with_added_nodes(problem, present, added, given, rng, guided=True):
            found.append(start)
    found.sort(key=lambda start: start.crossings)
    firm = [
        start
        for start in found
        if start.condition_number <= SOFTER_THAN_BEST * min(other.condition_number for other in found)
    ]
    return [start for start in firm if start.crossings == firm[0].crossings]


def _smallest_starts(
    problem: Problem,
    essential: Bool[np.ndarray, " named"],
    given: Pairs,
    spare: int,
    rng: np.random.Generator,
    wanted: int,
) -> list[Start]:
    """Returns starts with as few added nodes as will do."""
    found: list[Start] = []
    for trial in range(MOST_TRIALS):
        count = min(spare, trial // TRIALS_PER_COUNT if trial < ORDERLY_TRIALS else int(rng.integers(spare + 1)))
        present = essential | (rng.random(len(essential)) < (OPTIONAL_ODDS if trial else 0))
        start = _with_added_nodes(problem, present, placement.scattered(problem, count, rng), given, rng)
        if start and not any(_are_same(start.truss, other.truss) for other in found):
            found.append(start)
        enough = sum(_flaws(start) == (0, 0) for start in found) >= wanted
        if enough or found and trial * (len(essential) + count) ** 2 > MOST_WORK:
            break
    least = min(map(_flaws, found), default=None)
    return sorted((start for start in found if _flaws(start) == least), key=lambda s: len(s.truss.members))[:wanted]


def _flaws(start: Start) -> tuple[int, int]:
    """Returns what counts against a start: the decades by which it is ill-conditioned, and then its crossings."""
    return max(0, int(np.log10(start.condition_number / WELL_CONDITIONED) + 1)), start.crossings


def _are_same(a: Truss, b: Truss) -> bool:
    """Tells whether two trusses have the same nodes and members."""
    return np.array_equal(a.nodes, b.nodes) and set(map(tuple, a.members)) == set(map(tuple, b.members))
