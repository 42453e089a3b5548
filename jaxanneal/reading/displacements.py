"""From a file's limits on displacements, by axis, by node and by combination, to a limit for every node."""

import math
from dataclasses import replace

import numpy as np

from jaxanneal.errors import printable
from jaxanneal.problem.loading import DisplacementLimit
from jaxanneal.problem.model import Problem
from jaxanneal.reading.chords import chord_numbers
from jaxanneal.reading.schema import ProblemFile
from jaxanneal.reading.values import DisplacementEntry

Entries = tuple[DisplacementEntry, ...]


def stated_limits(file: ProblemFile) -> list[float]:
    """Returns every finite figure that the file gives as a limit on a displacement."""
    stated = [file.limits.displacement, *(combination.displacement for combination in file.combinations)]
    return [limit for entries in stated for entry in entries or () for limit in entry.limits if limit < math.inf]


def _text(problem: Problem, entries: Entries) -> str:
    """Returns a limit in words, such as "20 mm along y at tip"."""
    parts = []
    for entry in sorted(entries, key=lambda entry: entry.places is None):
        by_axis = {axis: limit for axis, limit in zip("xyz", entry.limits) if limit < math.inf}
        if by_axis and len(set(entry.limits)) == 1:
            by_axis = {"each axis": entry.limits[0]}
        figures = [f"{problem.units.engineering(limit, 'size')} along {axis}" for axis, limit in by_axis.items()]
        where = f" at {printable(entry.key)}" if entry.places else " elsewhere" * (len(entries) > 1)
        parts.append((" and ".join(figures) or "any amount") + where)
    return "; ".join(parts)


def _limit(problem: Problem, index: dict[str, int], entries: Entries) -> DisplacementLimit:
    """Gives each node its limit. An entry within another is an exception. Of two that cross, the tighter holds."""
    named = len(problem.nodes)
    # The added nodes on a chord are one place, numbered after the named nodes.
    covered: list[tuple[frozenset[int], tuple[float, ...]]] = []
    elsewhere = np.full(problem.dim, np.inf)
    for _, places, limits in entries:
        if places is None:
            elsewhere = np.minimum(elsewhere, limits)
            continue
        chords = chord_numbers(problem, places.chords)
        on_chords = (node for chord in chords for node in (*problem.chords[chord].nodes, named + chord))
        covered.append((frozenset([*map(index.__getitem__, places.nodes), *on_chords]), limits))
    table = np.full((named + len(problem.chords), problem.dim), np.inf)
    for nodes, limits in covered:
        own = list(nodes.difference(*(other for other, _ in covered if other < nodes)))
        table[own] = np.minimum(table[own], limits)
    table[np.setdiff1d(np.arange(len(table)), [node for nodes, _ in covered for node in nodes])] = elsewhere
    return DisplacementLimit(table[:named], table[named:], elsewhere, _text(problem, entries))


def with_displacement_limits(file: ProblemFile, problem: Problem) -> Problem:
    """Returns the problem with a limit for each combination, unless one figure serves throughout."""
    general = file.limits.displacement
    own = [combination.displacement for combination in file.combinations] or [None] * len(problem.case_names)
    is_plain = not any(own) and all(not entry.places and len(set(entry.limits)) == 1 for entry in general or ())
    if is_plain or not problem.limits.displacement:
        return problem
    index = {name: at for at, name in enumerate(file.nodes)}
    usual = _limit(problem, index, general) if general else None
    limits = tuple(_limit(problem, index, entries) if entries else usual for entries in own)
    return replace(problem, loading=replace(problem.loading, displacement_limits=limits))
