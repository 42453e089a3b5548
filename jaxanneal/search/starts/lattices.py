"""Starts for a tower or a girder in space: panels along its chords, and a regular bracing on each of its faces.

A stringer is one or more chords, end to end, that run along the structure. Two neighbouring ones bound a face. A
station is a distance along the structure.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.linalg import null_space
from scipy.spatial import ConvexHull, Delaunay, QhullError

from jaxanneal.mechanics.orbits import has_room_for
from jaxanneal.problem.chords import lattice_axis, leg_coordinates, mirrors_across
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.symmetry import distinct_images, leg_images, node_images
from jaxanneal.search.starts.bracing import Pairs, Start, orbit_of, stable_truss, would_cross
from jaxanneal.search.starts.girders import chord_bays
from jaxanneal.search.starts.placement import Points, are_distinct_images

LEAST_ALIGNMENT = 0.5  # the cosine between a stringer's legs and the structure's axis
PANELS = (0.7, 2.0)  # the range of a panel's length, over the width of a face
PANEL_GROWTH = 1.08  # until the nodes are few enough
MOST_GROWTHS = 60
LEAST_WIDTH = 0.3  # of the mean, so that panels do not vanish towards an apex
STAGGERED = 0.5  # the odds that some stringers have their nodes midway between those of the others
CLEAR_OF_NAMED = 0.35  # of a panel: no node is added nearer than this to a named one
SAME_STATION = 0.02  # of a face's width
# How the diagonals of successive panels lie, by how often each is tried. Crossed ones need `limits.crossing`.
PATTERNS = {"zigzag": 0.6, "parallel": 0.4, "crossed": 0.7}
SAMPLES = 33  # of the width between two named stations
TRIALS_PER_START = 3
Stations = Float[np.ndarray, " _station"]


class Lattice(NamedTuple):
    """What all starts of one problem share."""

    axis: Float[np.ndarray, " axis"]
    stringers: list[list[int]]  # the named nodes of each, by station
    faces: list[tuple[int, int]]  # the two stringers of each


def _stringers(problem: Problem, axis: Float[np.ndarray, " axis"]) -> list[list[int]]:
    """Joins the legs that run along the axis. Others, such as those of a cross-arm, belong to no face."""
    stations = problem.nodes @ axis
    stringers: list[list[int]] = []
    for low, high in sorted(
        (sorted(leg, key=stations.__getitem__) for leg in problem.legs.tolist()), key=lambda leg: stations[leg[0]]
    ):
        if stations[high] - stations[low] < LEAST_ALIGNMENT * np.linalg.norm(problem.nodes[high] - problem.nodes[low]):
            continue
        if continued := [stringer for stringer in stringers if stringer[-1] == low]:
            continued[0].append(high)
        else:
            stringers.append([low, high])
    return stringers


def _at_stations(problem: Problem, lattice: Lattice, stringer: int, stations: Stations) -> Points:
    """Returns the points of a stringer at these stations, or beyond its ends those ends."""
    corners = problem.nodes[lattice.stringers[stringer]]
    return np.stack([np.interp(stations, corners @ lattice.axis, along) for along in corners.T], 1)


def find_lattice(problem: Problem) -> Lattice | None:
    """Returns the stringers and the faces, unless the chords enclose no space."""
    axis = lattice_axis(problem)
    lattice = Lattice(axis, _stringers(problem, axis), [])
    if len(lattice.stringers) < 3:
        return None
    middle = np.mean([problem.nodes[[nodes[0], nodes[-1]]] @ axis for nodes in lattice.stringers], keepdims=True)[0]
    section = np.vstack([_at_stations(problem, lattice, at, middle) for at in range(len(lattice.stringers))])
    section = section @ null_space(axis[None])
    try:
        ring = ConvexHull(section).vertices.tolist()
        # Stringers that all lie round the outside leave the inside clear. Others, as in a deck, are joined across it.
        loops = [ring] if len(ring) == len(section) else Delaunay(section).simplices.tolist()
    except QhullError:
        return None
    sides = {frozenset(side): side for loop in loops for side in itertools.pairwise([*loop, loop[0]])}
    return lattice._replace(faces=list(sides.values()))


def has_mirrored_face(problem: Problem) -> bool:
    """Tells whether some face is its own mirror image, so that any diagonal in it crosses its image."""
    if not (problem.chords and problem.dim == 3 and (lattice := find_lattice(problem))):
        return False
    images = node_images(problem, problem.nodes)
    sides = ([lattice.stringers[stringer] for stringer in face] for face in lattice.faces)
    return any(right + left in images[:, left + right].tolist() for left, right in sides)


def _widths(problem: Problem, lattice: Lattice, stations: Stations) -> Stations:
    """Returns the mean width of the faces at each station."""
    points = [_at_stations(problem, lattice, stringer, stations) for stringer in range(len(lattice.stringers))]
    offsets = np.array([points[one] - points[other] for one, other in lattice.faces])
    return np.linalg.norm(offsets - (offsets @ lattice.axis)[..., None] * lattice.axis, axis=2).mean(0)


def _levels(problem: Problem, lattice: Lattice, stringers: list[int], aspect: float, grading: float) -> Stations:
    """Returns the stations of these stringers' named nodes, and between them those of panels of about this aspect.

    With a `grading` of 1 the panels shorten as the faces narrow, and with 0 they are equal.
    """
    named = np.unique(problem.nodes[[node for at in stringers for node in lattice.stringers[at]]] @ lattice.axis)
    mean_width = _widths(problem, lattice, np.linspace(named[0], named[-1], SAMPLES)).mean()
    named = named[np.r_[True, np.diff(named) > SAME_STATION * mean_width]]
    levels = [named[0]]
    for start, end in itertools.pairwise(named):
        samples = np.linspace(start, end, SAMPLES)
        widths = np.maximum(_widths(problem, lattice, (samples[1:] + samples[:-1]) / 2) / mean_width, LEAST_WIDTH)
        panels = np.r_[0, np.cumsum(np.diff(samples) / (aspect * mean_width * widths**grading))]
        levels += np.interp(np.linspace(0, panels[-1], max(round(panels[-1]), 1) + 1), panels, samples)[1:].tolist()
    return np.array(levels)


def _staggered_stringers(problem: Problem, lattice: Lattice) -> list[int]:
    """Returns stringers of which no two bound one face, with all their images. Those with few loads go first."""
    images = node_images(problem, problem.nodes)
    orbits = [frozenset(images[:, nodes].flat) for nodes in lattice.stringers]
    chosen: list[int] = []
    for orbit in sorted(orbits, key=lambda orbit: (problem.required | problem.supported)[list(orbit)].mean()):
        wider = {*chosen, *(at for at, other in enumerate(orbits) if other == orbit)}
        if not any(wider.issuperset(face) for face in lattice.faces):
            chosen = sorted(wider)
    return chosen


def _nodes(problem: Problem, lattice: Lattice, staggered: list[int], aspect: float, grading: float) -> Points:
    """Returns the named nodes, and those at every level of every stringer."""
    leading = [at for at in range(len(lattice.stringers)) if at not in staggered]
    levels = _levels(problem, lattice, leading, aspect, grading)
    middles = (levels[1:] + levels[:-1]) / 2
    added = []
    for at, nodes in enumerate(lattice.stringers):
        stations = middles if at in staggered else levels
        named = problem.nodes[nodes] @ lattice.axis
        clearances = CLEAR_OF_NAMED * np.interp(stations, middles, np.diff(levels))
        is_clear = np.abs(stations[:, None] - named).min(1) > clearances
        added.append(
            _at_stations(problem, lattice, at, stations[is_clear & (stations > named[0]) & (stations < named[-1])])
        )
    points = np.vstack(added)
    # Images are made from the first of like legs, since rounding may have given the others another number of panels.
    slack = TOLERANCE * problem.size
    firsts = problem.nodes[problem.legs[np.unique(leg_images(problem).min(0))]]
    places = (leg_coordinates(points, ends) for ends in firsts)
    is_first = np.any([(offsets < slack) & (shares > 0) & (shares < 1) for shares, offsets in places], 0)
    return np.vstack([problem.nodes, distinct_images(problem, points[is_first])])


def _nodes_along(lattice: Lattice, points: Points, bays: Pairs) -> list[list[int]]:
    """Returns all nodes of each stringer, by station."""
    stations = points @ lattice.axis
    onward: dict[int, list[int]] = {}
    for low, high in np.take_along_axis(bays, np.argsort(stations[bays], axis=1), 1).tolist():
        onward.setdefault(low, []).append(high)
    runs = []
    for named in lattice.stringers:
        run = [named[0]]
        for start, end in itertools.pairwise(named):
            while run[-1] != end:  # where legs fork, the bay that lies on this one
                choices = onward[run[-1]]
                run.append(choices[leg_coordinates(points[choices], points[[start, end]])[1].argmin()])
        runs.append(run)
    return runs


def _face_braces(
    stations: Stations, left: list[int], right: list[int], pattern: str, slack: float
) -> Iterator[tuple[int, int]]:
    """Yields the braces of one face, from its start. They cut it into triangles, or else cross in each panel."""
    on_left = on_right = panels = 0
    yield left[0], right[0]
    while (on_left, on_right) != (len(left) - 1, len(right) - 1):
        ahead = [
            stations[side[at + 1]] if at + 1 < len(side) else np.inf
            for side, at in ((left, on_left), (right, on_right))
        ]
        if abs(ahead[0] - ahead[1]) > slack:
            on_left, on_right = (on_left + 1, on_right) if ahead[0] < ahead[1] else (on_left, on_right + 1)
            yield left[on_left], right[on_right]
            continue
        diagonals = (left[on_left], right[on_right + 1]), (right[on_right], left[on_left + 1])
        on_left += 1
        on_right += 1
        panels += 1
        yield from diagonals if pattern == "crossed" else [diagonals[panels % 2 if pattern == "zigzag" else 0]]
        if pattern != "crossed" or (on_left, on_right) == (len(left) - 1, len(right) - 1):
            yield left[on_left], right[on_right]


def _braced(problem: Problem, lattice: Lattice, points: Points, pattern: str, is_reversed: bool) -> Pairs:
    """Returns the chords, the user's braces, and those of each face with their images, as far as they cross none."""
    bays = np.array(list(chord_bays(problem, points)))
    members = np.vstack([bays, *([member.ends] for member in problem.members if not member.chord)])
    joined = set(map(frozenset, members.tolist()))
    runs = _nodes_along(lattice, points, bays)
    stations = points @ lattice.axis
    images: Int[np.ndarray, "image node"] = node_images(problem, points)
    pinned = set(np.flatnonzero(problem.held.all(1)).tolist())
    slack = SAME_STATION * _widths(problem, lattice, stations).mean()
    # Beyond a mirror across the structure, the braces are images.
    across = mirrors_across(problem)
    done: set[frozenset[int]] = set()
    for face in lattice.faces:
        left, right = (runs[at] for at in (face[::-1] if is_reversed else face))
        if frozenset(left + right) in done:
            continue
        done |= {frozenset(nodes) for nodes in images[:, left + right].tolist()}
        for pair in map(np.array, _face_braces(stations, left, right, pattern, slack)):
            ends = frozenset(pair.tolist())
            is_beyond = any(points[pair, mirror.axis].mean() > mirror.position + slack for mirror in across)
            if len(ends) < 2 or ends in joined or ends <= pinned or is_beyond:
                continue
            orbit = orbit_of(images, pair)
            if not would_cross(problem, points, pair, np.vstack([members, orbit])):
                members = np.vstack([members, orbit])
                joined |= set(map(frozenset, orbit.tolist()))
    return members


def lattice_starts(problem: Problem, capacity: int, rng: np.random.Generator, wanted: int) -> list[Start]:
    """Returns up to `wanted` starts with different panels and bracing, or none if the chords make no lattice."""
    if not (lattice := find_lattice(problem)):
        return []
    odds = {name: share for name, share in PATTERNS.items() if name != "crossed" or problem.limits.crossing}
    may_stagger = _staggered_stringers(problem, lattice)
    found: list[Start] = []
    for _ in range(TRIALS_PER_START * wanted):
        staggered = may_stagger if rng.random() < STAGGERED else []
        aspect = np.exp(rng.uniform(*np.log(PANELS)))
        grading = rng.random()
        pattern = str(rng.choice(list(odds), p=np.array(list(odds.values())) / sum(odds.values())))
        ever_fewer = (
            _nodes(problem, lattice, staggered, aspect * PANEL_GROWTH**at, grading) for at in range(MOST_GROWTHS)
        )
        points = next((points for points in ever_fewer if has_room_for(problem, capacity, points)), None)
        if points is None or not are_distinct_images(problem, points):
            continue
        members = _braced(problem, lattice, points, pattern, is_reversed=rng.random() < 0.5)
        present = np.isin(np.arange(len(points)), members)
        present[: len(problem.nodes)] |= problem.required | problem.supported
        if start := stable_truss(problem, points, present, members, rng):
            found.append(start)
        if len(found) == wanted:
            break
    fewest = min((start.crossings for start in found), default=0)
    return [start for start in found if start.crossings == fewest]
