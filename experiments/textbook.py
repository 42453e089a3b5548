"""The layouts that an engineer would draw first for the everyday structures, in sections that jaxanneal chooses."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import jaxanneal

DEPTHS = (0.75, 1.0)  # as shares of what the domain allows
END_DEPTHS = (0.4, 1.0)  # of a girder, beside its depth at midspan
SIZING = {"path": "skyline", "chains": 4, "steps": 2000}


class Layout(NamedTuple):
    """Members number the problem's named nodes first, and then these."""

    name: str
    nodes: np.ndarray
    members: list[tuple[int, int]]


def _far_face(problem: jaxanneal.Problem, depth: Any) -> Any:
    """The level of the second layer, on the side of the supports that the named nodes leave free."""
    level, (low, high) = problem.nodes[0, -1], problem.domain[:, -1]
    return level + depth * ((low if low < level else high) - level)


def girders(problem: jaxanneal.Problem) -> Iterator[Layout]:
    """The named nodes are one chord, from left to right."""
    count, along = len(problem.nodes), problem.nodes[:, 0]
    chord = [(at, at + 1) for at in range(count - 1)]
    above = _far_face(problem, 1) > problem.nodes[0, 1]
    for depth, end_depth in itertools.product(DEPTHS, END_DEPTHS):

        def second_chord(places: np.ndarray, depth: float = depth, end_depth: float = end_depth) -> np.ndarray:
            sag = (1 - end_depth) * (2 * (places - along[0]) / np.ptp(along) - 1) ** 2
            return np.c_[places, _far_face(problem, depth * (1 - sag))]

        curved, middles = ", curved chord" * (end_depth < 1), second_chord((along[1:] + along[:-1]) / 2)
        second = [(count + at, count + at + 1) for at in range(count - 2)]
        diagonals = [(count + bay, bay + side) for bay in range(count - 1) for side in (0, 1)]
        yield Layout("Warren" + curved, middles, chord + second + diagonals)

        opposite = {at: count + at - 1 for at in range(1, count - 1)}
        frame = chord + second[:-1] + list(opposite.items()) + [(0, count), (count - 1, opposite[count - 2])]
        bays = [(a + 1, a) if (2 * a + 1 < count - 1) == above else (a, a + 1) for a in range(1, count - 2)]
        yield Layout("Pratt" + curved, second_chord(along[1:-1]), frame + [(a, opposite[b]) for a, b in bays])


def double_layer_grids(problem: jaxanneal.Problem) -> Iterator[Layout]:
    """The named nodes are a square grid, row by row."""
    side = round(len(problem.nodes) ** 0.5)
    top, bottom = np.arange(side**2).reshape(side, -1), side**2 + np.arange((side - 1) ** 2).reshape(side - 1, -1)
    corners = [top[i : side - 1 + i, j : side - 1 + j] for i, j in itertools.product((0, 1), repeat=2)]
    pairs = [(layer[:-1], layer[1:]) for layer in (top, top.T, bottom, bottom.T)] + [(bottom, c) for c in corners]
    members = [pair for first, second in pairs for pair in zip(first.ravel().tolist(), second.ravel().tolist())]
    plan = problem.nodes[corners, :2].mean(0).reshape(-1, 2)
    for depth in DEPTHS:
        yield Layout("square on square", np.c_[plan, np.full(len(plan), _far_face(problem, depth))], members)


def lattice_towers(problem: jaxanneal.Problem) -> Iterator[Layout]:
    """The named nodes are four feet, two lower arms, two upper arms and the peak. Each face has single diagonals."""
    feet, (lower, upper) = problem.nodes[:4], problem.nodes[[4, 6], 2]
    rings = [range(4), *(range(9 + 4 * level, 13 + 4 * level) for level in range(5))]
    members = [(8, node) for node in rings[-1]] + [(6, 8), (7, 8), (rings[-2][0], rings[-2][2])]
    for level, (below, above) in enumerate(itertools.pairwise(rings)):
        for at, after in zip(range(4), (1, 2, 3, 0)):
            brace = (below[at], above[after]) if level % 2 else (below[after], above[at])
            members += [(below[at], above[at]), (above[at], above[after]), brace]
    for arm, corners in enumerate(((0, 3), (1, 2))):
        members += [(4 + arm, ring[at]) for ring in rings[-2:] for at in corners]
        members += [(6 + arm, rings[-1][at]) for at in corners]
    heights = [0.3 * lower, 0.57 * lower, 0.8 * lower, lower, upper]
    for waist in (0.25, 0.35, 0.5):
        widths = np.interp(heights, [0, lower], [1, waist])
        yield Layout("lattice", np.vstack([feet * w + [0, 0, z] for w, z in zip(widths, heights)]), members)


def textbook_design(
    problem: jaxanneal.Problem, layouts: Callable[[jaxanneal.Problem], Iterator[Layout]], seed: int, quick: bool
) -> tuple[str, jaxanneal.Design]:
    """The lightest of the layouts that can be made feasible."""
    found = []
    for layout in itertools.islice(layouts(problem), 1 if quick else None):
        added = {f"added {at}": point for at, point in enumerate(layout.nodes)}
        names = [*problem.node_names, *added]
        given = problem.document | {
            "nodes": problem.document["nodes"] | added,
            "members": [{"nodes": [names[a], names[b]]} for a, b in layout.members],
            "search": {"vary": ["size"]},
        }
        found += [(layout.name, sized) for sized in jaxanneal.anneal(given, seed=seed, **SIZING).designs]
    name, lightest = min(found, key=lambda named: named[1].mass)
    return name, jaxanneal.load_design(problem, lightest)
