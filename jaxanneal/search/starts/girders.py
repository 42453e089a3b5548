"""Starts for a truss with chords: regular webs, with different depths, patterns and numbers of panels."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxanneal.mechanics.orbits import has_room_for
from jaxanneal.problem.bounds import girder_depth, node_bounds
from jaxanneal.problem.chords import leg_coordinates
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.symmetry import distinct_images, leg_images, node_images
from jaxanneal.search.starts import placement
from jaxanneal.search.starts.bracing import Pairs, Start, stable_truss
from jaxanneal.search.starts.placement import Points

BAYS = (0.9, 3.4)  # the range of a leading chord's bays, in depths. At the longest a Warren diagonal stands at 30°
# Where the other chords have their nodes, by how often each is tried: opposite the middle of every bay of a leading
# chord, opposite every node, or opposite every second node.
PATTERNS = {"warren": 0.6, "pratt": 0.15, "warren with posts": 0.25}
CLEAR_OF_ENDS = 0.3  # of a bay: no node is added nearer than this to a named one
FITTED_ENDS = 0.8  # the odds that a chord's end moves within its range to where the pattern has a node
TRIALS_PER_START = 4


def _with_images(problem: Problem, named: Points, points: Points) -> Points:
    """Keeps the points on the low side of every mirror, or else on the first of like legs, and adds their images."""
    slack = TOLERANCE * problem.size
    if problem.symmetry.rotation:
        is_kept = np.zeros(len(points), bool)
        for leg in np.unique(leg_images(problem).min(0)):
            is_kept |= leg_coordinates(points, named[problem.legs[leg]])[1] < slack
        return distinct_images(problem, points[is_kept])
    for mirror in problem.mirrors:
        offsets = points[:, mirror.axis] - mirror.position
        points = np.vstack([points[offsets < slack], mirror.reflect(points[offsets < -slack])])
    return points


def _symmetric(problem: Problem, named: Points) -> Points:
    """Puts each named node at the image of the first of its orbit."""
    images = node_images(problem, problem.nodes)
    leaders = np.unique(images.min(0))
    named = named.copy()
    named[images[:, leaders]] = problem.symmetry.images(named[leaders])
    return named


def _at_some_depth(problem: Problem, rng: np.random.Generator) -> Points:
    """Returns the named nodes, with each chord moved across its own line to a random place in its ranges."""
    low, high = node_bounds(problem, len(problem.nodes))
    named = problem.nodes.copy()
    if problem.symmetry.rotation:  # a random place in a box need not suit the images
        return named
    for chord in problem.chords:
        nodes = list(chord.nodes)
        across = np.arange(problem.dim) != np.ptp(named[nodes], axis=0).argmax()
        named[nodes] = np.where(across, low[nodes] + rng.random() * (high - low)[nodes], named[nodes])
    return _symmetric(problem, named)


def _targets(stations: Points, pattern: str, rng: np.random.Generator) -> Points:
    """Returns the points of a leading chord opposite which the other chords get their nodes."""
    if pattern == "warren":
        return (stations[:-1] + stations[1:]) / 2
    return stations[1:-1] if pattern == "pratt" else stations[1 + rng.integers(2) : -1 : 2]


def _opposite(targets: Points, ends: Float[np.ndarray, "2 axis"], clearance: float) -> Points:
    """Returns the points of a leg that lie opposite the targets, and keep clear of its ends and of each other."""
    length = np.linalg.norm(ends[1] - ends[0])
    kept = [0.0]
    for distance in np.sort(leg_coordinates(targets, ends)[0]) * length:
        if kept[-1] + clearance < distance < length - clearance:
            kept.append(distance)
    return ends[0] + np.outer(kept[1:], ends[1] - ends[0]) / length


def _fit_ends(problem: Problem, named: Points, nodes: tuple[int, ...], targets: Points) -> None:
    """Moves both ends of a chord along it, as far as their ranges allow, to lie opposite the nearest target."""
    low, high = node_bounds(problem, len(named))
    for end, inner in (nodes[0], nodes[1]), (nodes[-1], nodes[-2]):
        shares = leg_coordinates(targets, named[[end, inner]])[0]
        if (shares := shares[shares < 0.5]).size:
            named[end] = np.clip(named[end] + shares.min() * (named[inner] - named[end]), low[end], high[end])


def _regular_nodes(problem: Problem, rng: np.random.Generator) -> Points:
    """Returns the named nodes and those of one regular web.

    A chord that lies opposite no earlier one leads, and is divided evenly. The others follow it in some pattern.
    """
    named = _at_some_depth(problem, rng)
    bay = girder_depth(replace(problem, nodes=named)) * np.exp(rng.uniform(*np.log(BAYS)))
    pattern = str(rng.choice(list(PATTERNS), p=list(PATTERNS.values())))
    fits_ends = rng.random() < FITTED_ENDS and not problem.symmetry.rotation
    targets = named[:0]
    added = [named[:0]]
    for chord in sorted(
        problem.chords,
        key=lambda chord: (-problem.required[list(chord.nodes)].sum(), -problem.supported[list(chord.nodes)].sum()),
    ):
        shares = leg_coordinates(targets, named[[chord.nodes[0], chord.nodes[-1]]])[0]
        legs = [list(leg) for leg in itertools.pairwise(chord.nodes)]
        if ((shares > 0) & (shares < 1)).any():
            if fits_ends:
                _fit_ends(problem, named, chord.nodes, targets)
                named = _symmetric(problem, named)
            added += [_opposite(targets, named[leg], CLEAR_OF_ENDS * bay) for leg in legs]
            continue
        divided = [
            np.linspace(start, end, max(round(math.dist(start, end) / bay), 1) + 1) for start, end in named[legs]
        ]
        added += [points[1:-1] for points in divided]
        stations = np.vstack([named[chord.nodes[0]], *(points[1:] for points in divided)])
        targets = np.vstack([targets, _targets(stations, pattern, rng)])
        bay = min(bay, float(np.median(np.linalg.norm(np.diff(stations, axis=0), axis=1))))
    return np.vstack([named, _with_images(problem, named, np.vstack(added))])


def chord_bays(problem: Problem, points: Points) -> Iterator[tuple[int, int]]:
    """Yields the members of the chords, through every added node that lies on them."""
    is_added = np.arange(len(points)) >= len(problem.nodes)
    for first, last in problem.legs.tolist():
        shares, offsets = leg_coordinates(points, points[[first, last]])
        inner = np.flatnonzero(is_added & (offsets < TOLERANCE * problem.size) & (shares > 0) & (shares < 1))
        yield from itertools.pairwise([first, *inner[np.argsort(shares[inner])].tolist(), last])


def girder_starts(problem: Problem, capacity: int, rng: np.random.Generator, wanted: int) -> list[Start]:
    """Returns up to `wanted` starts with nodes on the chords. A lone chord gets free nodes opposite it, if it may."""
    braces = [member.ends for member in problem.members if not member.chord]
    essential = (
        problem.required | problem.supported | np.isin(np.arange(len(problem.nodes)), [*braces, *problem.legs.tolist()])
    )
    found: list[Start] = []
    for _ in range(TRIALS_PER_START * wanted):
        points = _regular_nodes(problem, rng)
        if not has_room_for(problem, capacity, points):
            continue
        given: Pairs = np.array([*chord_bays(problem, points), *braces])
        if len(problem.chords) == 1 and not problem.limits.nodes_on_chords:
            count = min(capacity - len(points), len(given) - len(braces))
            points = np.vstack([points, placement.spread(problem, count, rng)]) if count else points
        present = np.pad(essential, (0, len(points) - len(essential)), constant_values=True)
        if placement.are_distinct_images(problem, points) and (
            start := stable_truss(problem, points, present, given, rng)
        ):
            found.append(start)
        if len(found) == wanted:
            break
    fewest = min((start.crossings for start in found), default=0)
    return [start for start in found if start.crossings == fewest]
