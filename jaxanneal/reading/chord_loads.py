"""The loads that lie on chords, leg by leg."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.problem.loading import MEASURES, LineLoad
from jaxanneal.problem.model import Problem
from jaxanneal.reading.chords import chord_numbers
from jaxanneal.reading.line_loads import LoadedRun, measure_of
from jaxanneal.reading.loads import load_images, loads_with_cases, with_images
from jaxanneal.reading.schema import LoadTable, ProblemFile
from jaxanneal.reading.values import Places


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


def _may_turn_over(problem: Problem, first: int, last: int) -> bool:
    """Tells whether its nodes' ranges let a leg come to run the other way along some axis, or begin to run along it."""
    low, high = problem.ranges
    span = problem.nodes[last] - problem.nodes[first]
    return bool(((span <= 0) & (high[last] > low[first]) | (span >= 0) & (low[last] < high[first])).any())


def _runs_of(file: ProblemFile, problem: Problem, load: LoadTable, images: np.ndarray) -> list[tuple[int, ...]]:
    """Returns the named nodes under a load, chord by chord. Raises ValueError with a remedy."""
    assert load.on is not None
    index = {name: at for at, name in enumerate(file.nodes)}
    typed = [nodes for _, nodes in _loaded_runs(problem, index, load.on)]
    runs = [image for nodes in typed for image in with_images(images, load, nodes)]
    legs = [frozenset(pair) for nodes in runs for pair in itertools.pairwise(nodes)]
    if len(set(legs)) < len(legs):
        raise ValueError("covers a part of a chord twice; list its nodes in order, and each part once")
    if not any(LoadedRun(load, problem.nodes[list(nodes)], problem.up).lengths.any() for nodes in runs):
        raise ValueError(f"has no {'height' if measure_of(load) == 'height' else 'length on plan'}; remove `projected`")
    if len(typed) > 1 and (load.per_length_at_end or load.pressure_at_end is not None):
        raise ValueError("a load that varies lies on one chord, from its start to its end; give each chord its own")
    for pair in map(sorted, legs if load.pressure is not None and "shape" in problem.search.vary else ()):
        if _may_turn_over(problem, *pair):
            raise ValueError(
                f"a `pressure` cannot go with ranges by which the leg from {problem.member_label(pair)} could come to "
                "slope the other way; narrow them, or give `per_length`"
            )
    return runs


def with_chord_loads(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with the loads that lie on its chords, and the mistakes in those."""
    loading = problem.loading
    at_ends = np.zeros((2, len(loading.cases), len(problem.legs), len(MEASURES), problem.dim))
    lines: list[LineLoad] = []
    mistakes = []
    images = load_images(file, problem)
    for number, (load, cases) in enumerate(loads_with_cases(file), 1):
        try:
            runs = _runs_of(file, problem, load, images) if load.on is not None else []
        except ValueError as error:
            mistakes.append(f"loads[{number}].on: {error}")
            continue
        for nodes in runs:
            loaded = LoadedRun(load, problem.nodes[list(nodes)], problem.up)
            legs = problem.legs_of([frozenset(pair) for pair in itertools.pairwise(nodes)])
            is_forwards = (problem.legs[legs, 0] == nodes[:-1])[:, None, None]
            intensities = loaded.intensities()
            at_ends[:, np.array(cases)[:, None], legs] += np.where(is_forwards, intensities, intensities[::-1])[:, None]
            lines.append(loaded.record(load.case and loading.cases[cases[0]], nodes, int(problem.leg_chords[legs[0]])))
    if not lines:
        return problem, mistakes
    rises = at_ends[1] - at_ends[0]
    loading = replace(
        loading,
        on_legs=at_ends.mean(0),
        leg_rises=rises if rises.any() else None,
        line_loads=(*loading.line_loads, *lines),
    )
    return replace(problem, loading=loading), mistakes
