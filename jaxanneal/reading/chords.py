"""From the members that name a chord to the chords."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.errors import printable
from jaxanneal.problem.chords import allowed_rows, leg_coordinates
from jaxanneal.problem.fabrication import CHORD_GROUP, Chord
from jaxanneal.problem.model import TOLERANCE, GivenMember, Problem
from jaxanneal.reading.schema import ProblemFile
from jaxanneal.reading.steelwork import rows_of_ranges

MIRRORED = " (mirrored)"  # ends the name of a chord's image, where the file gives only the one


def chord_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the mistakes in how the entries of each chord go together."""
    first: dict[str, int] = {}
    for number, member in enumerate(file.members):
        if not member.chord:
            continue
        leader = first.setdefault(member.chord, number)
        for key in "group", "range", "area", "section", "turned":
            stated = [getattr(file.members[at], key) for at in (leader, number)]
            if stated[0] != stated[1] and (all(stated) or key not in ("group", "range")):
                yield (
                    f"members[{number + 1}].{key}: differs from that of members[{leader + 1}], but the chord "
                    f"{member.chord!r} has one section from end to end; make them alike, or name two chords"
                )


def as_legs(file: ProblemFile, members: tuple[GivenMember, ...]) -> tuple[GivenMember, ...]:
    """Makes each chord's members kept and of one group, and cuts them at any named node that lies on them."""
    points = np.array(list(file.nodes.values()))
    groups = {member.chord: member.group for member in members if member.chord and member.group is not None}
    tolerance = TOLERANCE * np.ptp(points, axis=0).max() if members else 0
    result = []
    for member in members:
        if not member.chord:
            result.append(member)
            continue
        shares, offsets = leg_coordinates(points, points[list(member.ends)])
        on_it = np.flatnonzero((offsets <= tolerance) & (shares > TOLERANCE) & (shares < 1 - TOLERANCE))
        nodes = [member.ends[0], *on_it[np.argsort(shares[on_it])].tolist(), member.ends[1]]
        leg = member._replace(keep=True, group=groups.get(member.chord, CHORD_GROUP + member.chord))
        result += [leg._replace(ends=ends) for ends in itertools.pairwise(nodes)]
    return tuple(result)


def overlapping_members(problem: Problem) -> Iterator[str]:
    """Yields a mistake for each member that repeats a part of a chord, which shows only once the chords are cut."""
    for member in problem.members:
        if (twin := problem.given[frozenset(member.ends)]) is not member:
            label = problem.member_label(member.ends)
            yield f"members: {label} is listed twice, once within chord {member.chord or twin.chord!r}; remove one"


def _paths(legs: list[tuple[int, int]]) -> list[list[int]] | None:
    """Joins legs into paths, the first in the direction of the first leg. Returns None if they fork or close."""
    neighbours: dict[int, list[int]] = {}
    for first, second in legs:
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)
    if any(len(others) > 2 for others in neighbours.values()):
        return None
    paths = []
    seen: set[int] = set()
    for leg in legs:
        if leg[0] in seen:
            continue
        path = list(leg)
        for _ in "forwards", "backwards":
            while onward := [node for node in neighbours[path[-1]] if node != path[-2]]:
                if onward[0] == path[0]:
                    return None
                path += onward
            path.reverse()
        paths.append(path)
        seen.update(path)
    return paths


def with_chords(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with its chords, once its members have their images, and the mistakes in them."""
    chords = []
    mistakes = []
    index = {name: at for at, name in enumerate(file.nodes)}
    ranges = {member.chord: member.range for member in file.members if member.range}
    legs: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for leg in problem.members:
        if leg.chord:
            legs.setdefault((leg.chord, leg.sector), []).append(leg.ends)
    for (name, sector), ends in legs.items():
        paths = _paths(ends)
        typed = {index[node] for member in file.members if member.chord == name for node in member.pairs[0]}
        if not paths or (not sector and any(typed & set(path) for path in paths[1:])):
            fault = "is not in one piece" if paths else "forks, or closes on itself"
            mistakes.append(f"members: the chord {name!r} {fault}; give each run of steel a name of its own")
            continue
        rows = rows_of_ranges(file, problem.sections, ranges[name]) if name in ranges else None
        name = printable(name) + sector
        chords += [Chord(name + MIRRORED * copy, tuple(path), rows) for copy, path in enumerate(paths)]
    problem = replace(problem, chords=tuple(chords))
    return problem, mistakes or list(_range_mistakes(problem))


def _range_mistakes(problem: Problem) -> Iterator[str]:
    """Yields a mistake for each group whose members have no section in common."""
    if not any(chord.sections for chord in problem.chords):
        return
    common: dict[str, frozenset[int]] = {}
    for member, chord in zip(problem.members, problem.chords_of(list(problem.given)).tolist()):
        if member.group is not None:
            rows = allowed_rows(problem, chord)
            common[member.group] = common.get(member.group, rows) & rows
    for group in (group for group, rows in common.items() if not rows):
        yield f"members: the group {group!r} has one section, but its ranges have none in common; give them one `range`"


def chord_numbers(problem: Problem, names: list[str]) -> list[int]:
    """Returns the index of each chord that the file names."""
    numbers = {chord.name: at for at, chord in enumerate(problem.chords)}
    return [numbers[printable(name)] for name in names]
