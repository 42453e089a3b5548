"""From a file's loads and combinations to the forces on its nodes, and what is imposed on its supports and members."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.errors import printable
from jaxanneal.problem.loading import Loading, MovingLoad
from jaxanneal.problem.model import MAX_CASES, MAX_PLACED_NODES, MAX_PLACINGS, Problem, Up
from jaxanneal.problem.symmetry import node_images
from jaxanneal.problem.truss import Pair
from jaxanneal.reading.fields import nearest, same_name
from jaxanneal.reading.line_loads import LoadedRun
from jaxanneal.reading.schema import LoadTable, ProblemFile
from jaxanneal.reading.supports import build_supports

NEEDS_EXPANSION = "temperature: needs material.thermal_expansion; add it (steel has 12e-6 per kelvin)"


def case_names(file: ProblemFile) -> dict[str, str]:
    """Returns the load cases in order, each as first spelled, under its name in any letter case."""
    names: dict[str, str] = {}
    for case in (*(load.case for load in file.loads), file.self_weight):
        if isinstance(case, str):
            names.setdefault(same_name(case), case)
    return names or {"main": "main"}


def up_of(file: ProblemFile) -> Up:
    """Returns the axis that gravity acts against."""
    return file.up or Up(len(next(iter(file.nodes.values()))) - 1)


def loads_with_cases(file: ProblemFile) -> list[tuple[LoadTable, list[int]]]:
    """Returns each load, with the load cases in which it acts."""
    keys = list(case_names(file))
    everywhere = list(range(len(keys)))
    return [(load, everywhere if load.case is None else [keys.index(same_name(load.case))]) for load in file.loads]


def load_images(file: ProblemFile, problem: Problem) -> Int[np.ndarray, "image named"]:
    """Returns the named nodes and then, if any load is on every image, the images of each."""
    if not any(load.every_image for load in file.loads):
        return np.arange(len(problem.nodes))[None]
    return node_images(problem, problem.nodes)[list(problem.symmetry.suffixes)]


def with_images(images: Int[np.ndarray, "image named"], load: LoadTable, nodes: Sequence[int]) -> list[tuple[int, ...]]:
    """Returns a run of a load's nodes and, if it is on every image, each other run that the symmetry takes it to."""
    if not load.every_image:
        return [tuple(nodes)]
    runs: dict[frozenset[int], tuple[int, ...]] = {}
    for run in images[:, list(nodes)].tolist():
        runs.setdefault(frozenset(run), tuple(run))
    return list(runs.values())


def _imposed_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the mistakes in settlements and temperatures."""
    supports = build_supports(file)
    index = {name: at for at, name in enumerate(file.nodes)}
    for number, load in enumerate(file.loads, 1):
        settlement = load.displacement or ()
        for name in (load.node or ()) if settlement else ():
            resisted = np.abs(supports.directions(index[name])).sum(0)
            if unheld := [axis for axis, part, met in zip("xyz", settlement, resisted) if part and not met]:
                yield (
                    f"loads[{number}].displacement: no support holds {name!r} along {unheld[0]}, so it cannot settle "
                    "that way; hold that axis, or make that number 0"
                )
        if load.temperature is not None and not load.members and file.material.thermal_expansion is None:
            yield f"loads[{number}].{NEEDS_EXPANSION}"


def _unknown_cases(file: ProblemFile, place: str, names: Collection[str]) -> Iterator[str]:
    """Yields a mistake for each of these names that is no load case's, or that repeats another."""
    cases = case_names(file)
    if len(set(map(same_name, names))) < len(names):
        yield f"{place}: names one load case twice; remove one"
    for case in (case for case in names if same_name(case) not in cases):
        hint = nearest(case, cases.values()) or f"; the cases are {', '.join(map(repr, cases.values()))}"
        yield f"{place}: no load has the case {case!r}{hint}"


def load_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the mistakes in the loads and the combinations that no single value shows."""
    cases = case_names(file)
    if len(cases) > MAX_CASES:
        yield f"loads: {len(cases)} load cases are over the limit of {MAX_CASES}; keep those that govern"
        return
    for number, load in enumerate(file.loads, 1):
        if file.combinations and load.case is None:
            yield f"loads[{number}]: has no case, so no combination could factor it; give it one"
        if load.every_image and not (file.symmetry.mirrors or file.symmetry.rotation):
            yield f"loads[{number}].every_image: needs [symmetry], which makes the images; add it, or remove the key"
        weighed = {same_name(case) for case, factor in file.mass_from.items() if factor}
        if load.moving and weighed and (load.case is None or same_name(load.case) in weighed):
            yield (
                f"loads[{number}].moving: cannot go with mass_from, since its mass would have no one place; "
                "give it a case of its own, and its mass under [masses] where that is worst"
            )
        points = np.array([file.nodes[name] for name in load.along or ()])
        if load.along and load.projected and not LoadedRun(load, points, up_of(file)).lengths.any():
            lacks = "no height" if load.projected == "height" else "no length on plan"
            yield f"loads[{number}]: is projected, but its line has {lacks}; remove `projected`, or set `up`"
        moving = [name for name in load.along or () if name in file.ranges and "shape" in file.search.vary]
        if moving:
            yield (
                f"loads[{number}].along: node {moving[0]!r} may move, which would change its share of the line load; "
                "remove its range, give the forces node by node, or lay the load `on` a chord"
            )
    if file.nodes and any(not load.vector or load.displacement for load in file.loads):
        yield from _imposed_mistakes(file)
    if file.combinations and file.self_weight is True:
        yield "self_weight: with combinations, name the load case that it belongs to, as in self_weight = 'dead'"
    first: dict[str, int] = {}
    for number, combination in enumerate(file.combinations, 1):
        if (twin := first.setdefault(same_name(combination.name), number)) != number:
            yield f"combinations[{number}].name: is also that of combinations[{twin}]; rename one"
        yield from _unknown_cases(file, f"combinations[{number}].factors", combination.factors)
    yield from _unknown_cases(file, "mass_from", file.mass_from)
    yield from _unknown_cases(file, "symmetry.repeat", file.symmetry.repeat)


def unloaded_cases(file: ProblemFile) -> Loading:
    """Returns the load cases, as yet with no loads, and their combinations. Without any, each case is one alone."""
    cases = case_names(file)
    keys = list(cases)
    names = tuple(map(printable, cases.values()))

    def by_case(factors: Mapping[str, float]) -> Float[np.ndarray, " load_case"]:
        row = np.zeros(len(keys))
        row[[keys.index(same_name(case)) for case in factors]] = list(factors.values())
        return row

    checks = np.array([combination.check for combination in file.combinations] or ["both"] * len(names))
    weighed = file.self_weight
    none = np.zeros((len(cases), *np.shape(list(file.nodes.values()))))
    return Loading(
        cases=names,
        forces=none,
        has_self_weight=np.array([same_name(weighed) == key if isinstance(weighed, str) else weighed for key in keys]),
        combinations=tuple(printable(combination.name) for combination in file.combinations) or names,
        factors=np.array([by_case(combination.factors) for combination in file.combinations] or np.eye(len(names))),
        for_strength=checks != "service",
        for_service=checks != "strength",
        is_combined=bool(file.combinations),
        settlements=none,
        temperatures=np.zeros(len(cases)),
        member_temperatures={},
        mass_factors=by_case(file.mass_from) if file.mass_from else None,
    )


def with_nodal_loads(file: ProblemFile, problem: Problem) -> Problem:
    """Returns the problem with its forces, moving loads and settlements, and the line loads that reach only nodes."""
    loading = problem.loading
    index = {name: at for at, name in enumerate(file.nodes)}
    forces = loading.forces.copy()
    settlements = loading.settlements.copy()
    required = problem.required.copy()
    lines = []
    moving = []
    images = load_images(file, problem)
    for load, cases in loads_with_cases(file):
        if not (load.node or load.along):
            continue
        nodes = [index[name] for name in load.node or load.along or ()]
        if load.node and load.every_image:
            nodes = list(dict.fromkeys(image for node in nodes for (image,) in with_images(images, load, [node])))
        for run in with_images(images, load, nodes) if load.along else [tuple(nodes)]:
            required[list(run)] |= bool(load.nodes)
            if load.along:
                loaded = LoadedRun(load, problem.nodes[list(run)], problem.up)
                np.add.at(forces, np.ix_(cases, run), loaded.nodal_forces())
                lines.append(loaded.record(load.case and loading.cases[cases[0]], run))
            elif load.moving:
                moving.append(MovingLoad(tuple(dict.fromkeys(run)), tuple(load.vector), tuple(cases)))
            else:
                np.add.at(forces, np.ix_(cases, run), load.force or 0)
                np.add.at(settlements, np.ix_(cases, run), load.displacement or 0)
    loading = replace(loading, forces=forces, settlements=settlements, line_loads=tuple(lines), moving=tuple(moving))
    masses = problem.masses + loading.carried_masses(forces, problem.upwards)
    return replace(problem, loading=loading, required=required, masses=masses)


def _parts_between(problem: Problem, first: int, last: int) -> list[Pair]:
    """Returns the given member between two nodes, or else the legs of a chord that runs through both; or none."""
    if frozenset((first, last)) in problem.given:
        return [frozenset((first, last))]
    for chord in (chord for chord in problem.chords if {first, last} <= set(chord.nodes)):
        start, stop = sorted(map(chord.nodes.index, (first, last)))
        return list(map(frozenset, itertools.pairwise(chord.nodes[start : stop + 1])))
    return []


def with_member_actions(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with its temperatures and its lack of fit, and the mistakes in those."""
    index = {name: at for at, name in enumerate(file.nodes)}
    everywhere = problem.loading.temperatures.copy()
    rises: dict[Pair, np.ndarray] = {}
    elongations: dict[Pair, np.ndarray] = {}
    mistakes = []
    images = load_images(file, problem)
    for number, (load, cases) in enumerate(loads_with_cases(file), 1):
        if load.temperature is None and load.elongation is None:
            continue
        acts = np.isin(np.arange(len(everywhere)), cases)
        everywhere += acts * (0 if load.members else load.temperature or 0)
        runs = (run for pair in load.pairs for run in with_images(images, load, [index[name] for name in pair]))
        for first, last in {frozenset(run): run for run in runs}.values():
            if not (parts := _parts_between(problem, first, last)):
                ends = f"{problem.node_names[first]!r} and {problem.node_names[last]!r}"
                mistakes.append(f"loads[{number}].members: no member joins {ends}; add it to `members`")
            lengths = [math.dist(*problem.nodes[list(part)]) for part in parts]
            for part, length in zip(parts, lengths):
                if load.elongation is not None:
                    elongations[part] = elongations.get(part, 0) + acts * load.elongation * length / sum(lengths)
                    continue
                rises[part] = rises.get(part, 0) + acts * (load.temperature or 0.0)
                if file.material.thermal_expansion is None and problem.given[part].thermal_expansion is None:
                    mistakes.append(f"loads[{number}].{NEEDS_EXPANSION}")
    loading = replace(
        problem.loading, temperatures=everywhere, member_temperatures=rises, member_elongations=elongations
    )
    return replace(problem, loading=loading), list(dict.fromkeys(mistakes))


def with_placings(problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with a case for each placing of its moving loads, or else a mistake if those are too many."""
    count = problem.loading.placing_count
    if count > (most := min(MAX_PLACINGS, MAX_PLACED_NODES // len(problem.nodes))):
        return problem, [
            f"loads: the moving loads can stand in {count} ways in all the cases, over the limit of {most} for "
            "this many nodes; give them fewer nodes, or put those that never act together in cases of their own"
        ]
    loading = problem.loading.placed(problem.node_names)
    if repeats := [name for name, count in Counter(loading.combinations).items() if count > 1 and loading.moving]:
        return problem, [f"loads: {repeats[0]!r} names both a case and a place of a moving load; rename the case"]
    return replace(problem, loading=loading), []
