"""From the members that name a chord to the chords, and to the loads that lie on them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.errors import printable
from jaxanneal.problem.chords import allowed_rows, leg_coordinates
from jaxanneal.problem.fabrication import CHORD_GROUP, Chord
from jaxanneal.problem.loading import MEASURES, LineLoad, measured_lengths
from jaxanneal.problem.model import TOLERANCE, GivenMember, Problem
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.loads import case_names, measure_of
from jaxanneal.reading.schema import LoadTable, ProblemFile
from jaxanneal.reading.steelwork import rows_of_ranges
from jaxanneal.reading.values import Places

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
    """Returns the problem with its chords, once its members have their mirror images, and the mistakes in them."""
    chords = []
    mistakes = []
    index = {name: at for at, name in enumerate(file.nodes)}
    ranges = {member.chord: member.range for member in file.members if member.range}
    for name in dict.fromkeys(member.chord for member in problem.members if member.chord):
        paths = _paths([member.ends for member in problem.members if member.chord == name])
        typed = {index[node] for member in file.members if member.chord == name for node in member.pairs[0]}
        if not paths or any(typed & set(path) for path in paths[1:]):
            fault = "is not in one piece" if paths else "forks, or closes on itself"
            mistakes.append(f"members: the chord {name!r} {fault}; give each run of steel a name of its own")
            continue
        rows = rows_of_ranges(file, problem.sections, ranges[name]) if name in ranges else None
        chords += [Chord(printable(name) + MIRRORED * copy, tuple(path), rows) for copy, path in enumerate(paths)]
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


def _loaded_runs(problem: Problem, index: dict[str, int], on: Places) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Yields each chord that a load lies on, with its named nodes under that load. Raises ValueError with a remedy."""
    for chord in chord_numbers(problem, on.chords):
        yield chord, problem.chords[chord].nodes
    stops = [name for name, _ in itertools.groupby(on.nodes)]
    if len(stops) == 1 or not any(on):
        raise ValueError("needs a chord's name, or at least two of its nodes, as in 't0..t5'")
    runs: list[tuple[int, tuple[int, ...]]] = []
    for first, last in itertools.pairwise(stops):
        shared = [at for at, chord in enumerate(problem.chords) if {index[first], index[last]} <= set(chord.nodes)]
        if len(shared) != 1:
            if shared:
                raise ValueError(f"two chords run from {first!r} to {last!r}; name the chord, or a node between")
            raise ValueError(
                f"no chord runs from {first!r} to {last!r}; add chord = 'name' to those members, "
                "or use `along` for a load that reaches only the nodes"
            )
        path = problem.chords[shared[0]].nodes
        start, stop = path.index(index[first]), path.index(index[last])
        nodes = path[start : stop + 1] if start < stop else path[stop : start + 1][::-1]
        if runs and runs[-1][0] == shared[0]:
            nodes = runs.pop()[1] + nodes[1:]
        runs.append((shared[0], nodes))
    yield from runs


def _line_loads(file: ProblemFile, problem: Problem, load: LoadTable) -> list[LineLoad]:
    """Returns a load as it lies on each chord. Raises ValueError with a remedy."""
    assert load.on is not None
    index = {name: at for at, name in enumerate(file.nodes)}
    case = load.case and printable(case_names(file)[same_name(load.case)])
    measure = measure_of(load)
    loads = []
    for chord, nodes in _loaded_runs(problem, index, load.on):
        lengths = measured_lengths(np.diff(problem.nodes[list(nodes)], axis=0), problem.up.axis)
        length = float(lengths[:, MEASURES.index(measure)].sum())
        loads.append(LineLoad(case, nodes, tuple(load.vector), measure, length, chord))
    legs = [frozenset(pair) for line in loads for pair in itertools.pairwise(line.nodes)]
    if len(set(legs)) < len(legs):
        raise ValueError("covers a part of a chord twice; list its nodes in order, and each part once")
    if not any(line.length for line in loads):
        raise ValueError(f"has no {'height' if measure == 'height' else 'length on plan'}; remove `projected`")
    return loads


def with_chord_loads(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with the loads that lie on its chords, and the mistakes in those."""
    lines = []
    mistakes = []
    for number, load in enumerate(file.loads, 1):
        try:
            lines += _line_loads(file, problem, load) if load.on is not None else []
        except ValueError as error:
            mistakes.append(f"loads[{number}].on: {error}")
    if not lines:
        return problem, mistakes
    loading = problem.loading
    on_legs = np.zeros((len(loading.cases), len(problem.legs), len(MEASURES), problem.dim))
    for line in lines:
        legs = problem.legs_of([frozenset(pair) for pair in itertools.pairwise(line.nodes)])
        for case in range(len(loading.cases)) if line.case is None else [loading.cases.index(line.case)]:
            on_legs[case, legs, MEASURES.index(line.measured)] += line.per_length
    loading = replace(loading, on_legs=on_legs, line_loads=(*loading.line_loads, *lines))
    return replace(problem, loading=loading), mistakes
