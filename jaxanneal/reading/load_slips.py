"""Loads, masses and lists of nodes that can be read, but probably not as they were meant."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxanneal.problem.model import Problem
from jaxanneal.reading.fields import lower_keys, same_name
from jaxanneal.reading.schema import LoadTable, ProblemFile
from jaxanneal.reading.values import Context, parts_of
from jaxanneal.units import GRAVITY

ON_THE_LINE = 0.02  # a node within this share of a bay's length from it counts as lying on it
MOST_BAYS_SEARCHED = 20_000  # for nodes that they skip
SLIGHT_PART = 0.1  # of a line load that is horizontal, or of its line that is vertical
MASS_SHORTFALL = 1.5  # the permanent loads may weigh this many times the masses


def load_slips(document: dict[str, Any], context: Context, file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields a question about each such thing."""
    yield from _idle_loads(file, problem)
    yield from _idle_mass_cases(problem)
    yield from _lacking_masses(file, problem)
    weighed = document.get("self_weight")
    if weighed == 1 and weighed is not True and "1" in context.cases:
        yield "self_weight = 1 is read as true, in every case. Write true, or '1' in quotes for that load case."
    for key in "loads", "members":
        for number, entry in enumerate(document.get(key) or (), 1):
            yield from _joined_runs(lower_keys(entry).get("along"), context, f"{key}[{number}]")
    skips = _Skips(file, problem)
    for number, load in enumerate(file.loads, 1):
        for slip in (*skips.of(load), *_repeated_nodes(load), *_projection(load, file, problem)):
            yield f"loads[{number}].{slip}"


def _idle_loads(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields a remark on masses that weigh nothing, and on a case in which no load acts."""
    if any(file.masses.values()) and not problem.limits.frequencies:
        yield "[masses] count only towards frequencies, and weigh nothing. To load the truss with them, add loads."
    acting = problem.loads[:, ~problem.held].any(1) | problem.loading.has_imposed_strain
    acting |= (problem.lumped_loads != problem.loads).any((1, 2))
    acting |= problem.loading.leg_rises is not None and (problem.loading.factors != 0) @ problem.loading.leg_rises.any(
        (1, 2, 3)
    )
    idle = [name for name, cases in problem.loading.cases_of.items() if not acting[cases].any()]
    if idle and not problem.self_weight and not problem.limits.frequencies:
        which = f" in case {idle[0]!r}" if len(idle) < len(problem.loading.cases_of) else ""
        yield (
            f"no load acts on the truss{which}, so any stable truss passes. "
            "Give a force that is not zero, and that no support takes directly."
        )


def _idle_mass_cases(problem: Problem) -> Iterator[str]:
    """Yields a remark on each case of `mass_from` that has nothing to give."""
    loading = problem.loading
    if loading.mass_factors is None:
        return
    presses = (problem.lumped_forces @ problem.upwards < 0).any(1)
    for case in np.flatnonzero((loading.mass_factors > 0) & ~presses):
        yield (
            f"mass_from: no load of case {loading.cases[case]!r} acts downwards, so it gives no mass. "
            "The members' own mass always counts."
        )


def _lacking_masses(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields a remark if frequencies are limited, and what weighs on the truss is not among its masses."""
    if not problem.limits.frequencies or file.mass_from:
        return
    loading = problem.loading
    # Only the case that self-weight belongs to is known to be permanent. With no masses at all, any may be.
    counted = loading.has_self_weight & isinstance(file.self_weight, str) if file.masses else slice(None)
    unlisted = np.array([name not in file.masses for name in file.nodes]) & ~problem.held.all(1)
    weights = np.maximum(-problem.lumped_forces[counted] @ problem.upwards, 0)[:, unlisted].sum(1) / GRAVITY
    if weights.max(initial=0) > (MASS_SHORTFALL - 1) * problem.masses.sum():
        yield (
            f"limits.frequencies: loads that weigh {problem.units.show(weights.max(), 'mass')} count as no mass, so "
            "the frequencies may come out far too high. Name their cases in mass_from, or give [masses], even if 0."
        )


def _joined_runs(along: Any, context: Context, place: str) -> Iterator[str]:
    """Yields a remark if two runs follow each other without a common end, since the gap then counts as a bay."""
    if not isinstance(along, list):
        return
    for before, after in itertools.pairwise(parts_of(along, context)):
        if len(before) > 1 and len(after) > 1 and same_name(before[-1]) != same_name(after[0]):
            yield (
                f"{place}.along also takes in the gap from {before[-1]!r} to {after[0]!r}. Give each run an entry of "
                f"its own; or if that is meant, list {before[-1]!r} once more between them."
            )
            return


class _Skips:
    """Finds the bays of line loads that pass a node by, so that it gets none of the load."""

    def __init__(self, file: ProblemFile, problem: Problem) -> None:
        self._problem = problem
        self._index = {name: at for at, name in enumerate(file.nodes)}
        self._searched: dict[frozenset[int], int | None] = {}
        self._joined = np.isin(np.arange(len(problem.nodes)), [member.ends for member in problem.members])

    def _skipped(self, first: int, second: int) -> int | None:
        """Returns a named node that lies on the line between two others, if there is one."""
        pair = frozenset((first, second))
        if pair not in self._searched and len(self._searched) < MOST_BAYS_SEARCHED:
            offsets = self._problem.nodes - self._problem.nodes[first]
            span = offsets[second]
            shares = offsets @ span / (span @ span)
            misses = np.linalg.norm(offsets - shares[:, None] * span, axis=1) / np.linalg.norm(span)
            between = np.flatnonzero((np.abs(shares - 0.5) < 0.5 - ON_THE_LINE) & (misses < ON_THE_LINE))
            self._searched[pair] = int(between[0]) if between.size else None
        return self._searched.get(pair)

    def of(self, load: LoadTable) -> Iterator[str]:
        """Yields a remark on the first such bay of one load."""
        problem = self._problem
        remedy = "or give the forces with `node` and `force`"
        for first, second in itertools.pairwise(self._index[name] for name in load.along or ()):
            if frozenset((first, second)) in problem.given:
                continue
            bay = f"along goes from {problem.node_label(first)!r} straight to {problem.node_label(second)!r}"
            if (node := self._skipped(first, second)) is not None:
                yield f"{bay}, so {problem.node_label(node)!r} between them gets none of it. List that too, {remedy}."
                return
            if self._joined[first] and self._joined[second]:
                yield f"{bay}, which no member joins, so any node between gets none of it. List those too, {remedy}."
                return


def _repeated_nodes(load: LoadTable) -> Iterator[str]:
    """Yields a remark if one load names a node, or a bay, twice."""
    for node, count in Counter(load.node or ()).most_common(1):
        if count > 1:
            yield f"node names {node!r} {count} times, and each counts. Name it once; a second entry can add more."
    for bay, count in Counter(map(frozenset, itertools.pairwise(load.along or ()))).most_common(1):
        if count > 1:
            yield f"along passes between {' and '.join(map(repr, sorted(bay)))} {count} times, and each counts."


def _projection(load: LoadTable, file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields a remark on a sideways load, such as wind, that is projected on plan as snow is."""
    if load.projected is not True:
        return
    sideways = np.linalg.norm(np.delete(load.vector, problem.up.axis))
    on_chords = [member for member in file.members if load.on and member.chord in load.on.chords]
    bays = [*itertools.pairwise(load.on.nodes if load.on else load.along or ())]
    bays += [pair for member in on_chords for pair in member.pairs]
    spans = np.array([np.subtract(file.nodes[last], file.nodes[first]) for first, last in bays])
    rises = np.abs(spans[:, problem.up.axis]).sum() > SLIGHT_PART * np.linalg.norm(spans, axis=1).sum()
    if rises and sideways > SLIGHT_PART * np.linalg.norm(load.vector):
        yield (
            "projected = true means per length on plan, but this load acts sideways. "
            "Write projected = 'height' for a load per height, as wind is, or 'plan'."
        )
