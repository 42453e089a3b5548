"""Where the sheet's drawings put each node and member, so that a reader can find them by name and by number."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.exports import colours, scene
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

WIDTH = 720
TALLEST = 430
MARGIN = 22
MOST_LABELLED = {2: 100, 3: 45}  # members in one drawing, by dimension
MOST_PARTS = 64
LABEL = np.array([15.0, 9.0])  # the room for a number
LABEL_PLACES = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78])  # along its member, the best first


class Drawing(NamedTuple):
    """A drawing of the truss or of a part of it, in the pixels of its SVG."""

    caption: str
    width: int
    height: float
    members: list[tuple[float, float, float, float, str, float]]  # both ends, colour and width
    supports: list[tuple[str, float, float, float]]  # kind, x, y, and the turn in degrees from below
    names: list[tuple[float, float, str]]  # of the nodes
    numbers: list[tuple[float, float, int]]  # of the members
    rings: list[tuple[float, float, str]]  # round the nodes that restraints hold, with their colours


class KeyPlan(NamedTuple):
    """The whole truss and, where that has no room for labels, its parts."""

    drawings: list[Drawing]
    key: list[tuple[str, str]]  # colour and section


def lay_out(problem: Problem, truss: Truss) -> KeyPlan:
    """Draws a design, and then as many parts of it as give every member and node a label."""
    sections = colours.by_section(problem, truss)
    shades = sections.colours
    everything = np.arange(len(truss.members))
    most = MOST_LABELLED[problem.dim]
    if len(everything) <= most:
        return KeyPlan([_drawing(problem, truss, shades, everything, "", labelled=True)], sections.used)
    parts = _parts(truss.nodes[truss.members].mean(1), everything, most)
    if len(parts) > MOST_PARTS:
        caption = "It has too many members to label. Its DXF export names the nodes."
        return KeyPlan([_drawing(problem, truss, shades, everything, caption, labelled=False)], sections.used)
    drawings = [_drawing(problem, truss, shades, everything, "", labelled=False)]
    for number, members in enumerate(parts, 1):
        drawings.append(_drawing(problem, truss, shades, members, f"Part {number} of {len(parts)}", labelled=True))
    return KeyPlan(drawings, sections.used)


def _parts(middles: Float[np.ndarray, "all axis"], members: Int[np.ndarray, " member"], most: int) -> list[np.ndarray]:
    """Halves the members across their longest extent, again and again, until no part has more than `most`."""
    if len(members) <= most:
        return [members]
    along = middles[members, np.ptp(middles[members], axis=0).argmax()]
    halves = np.array_split(members[np.argsort(along, kind="stable")], 2)
    return [part for half in halves for part in _parts(middles, half, most)]


def _drawing(
    problem: Problem, truss: Truss, shades: list[str], members: Int[np.ndarray, " member"], caption: str, labelled: bool
) -> Drawing:
    """Projects some members on to the page, as large as fits."""
    camera = scene.camera(problem)
    points = truss.nodes @ camera.T
    nodes = np.arange(len(points)) if len(members) == len(truss.members) else np.unique(truss.members[members])
    spans = np.maximum(np.ptp(points[nodes], axis=0), 1e-9 * problem.size)
    scale = ((np.array([WIDTH, TALLEST]) - 2 * MARGIN) / spans).min()
    height = spans[1] * scale + 2 * MARGIN
    points = ((points - points[nodes].min(0) - spans / 2) * [scale, -scale] + [WIDTH / 2, height / 2]).round(1)

    widths = (0.6 + 2.2 * np.sqrt(truss.areas / truss.areas.max())).round(2)
    ends = points[truss.members[members]]
    lines = [(x1, y1, x2, y2, shades[at], widths[at]) for at, ((x1, y1), (x2, y2)) in zip(members, ends)]
    supports = [
        (kind, points[node, 0], points[node, 1], round(float(np.degrees(np.arctan2(*-camera @ direction))), 1))
        for node, kind, direction in scene.supports(problem, truss)
        if node in nodes
    ]
    held = scene.restraints(problem, truss).items()
    rings = [(points[node, 0], points[node, 1], scene.RESTRAINT_MARKS[kind][0]) for node, kind in held if node in nodes]
    if not labelled:
        return Drawing(caption, WIDTH, round(height, 1), lines, supports, names=[], numbers=[], rings=rings)
    is_above = (points[nodes, 1] < height / 2) | np.isin(nodes, np.flatnonzero(problem.supported))
    places = points[nodes] + np.where(is_above[:, None], [0, -7], [0, 11])
    names = [(x, y, problem.node_label(node)) for node, (x, y) in zip(nodes, places.round(1))]
    numbers = []
    for member, (start, end) in zip(members.tolist(), ends):
        candidates = start + LABEL_PLACES[:, None] * (end - start) + [0, 2.5]
        room = np.minimum((np.abs(candidates[:, None] - places) / LABEL).max(2).min(1), 1)
        x, y = candidates[room.argmax()].round(1)
        places = np.vstack([places, (x, y)])
        numbers.append((x, y, member + 1))
    return Drawing(caption, WIDTH, round(height, 1), lines, supports, names, numbers, rings)
