"""Where the sheet's drawing puts each node and member, so that a reader can find them by name and by number."""

from typing import NamedTuple

import numpy as np

from jaxanneal.exports import colours, scene
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

WIDTH = 720
TALLEST = 430
MARGIN = 22
MOST_LABELLED = {2: 150, 3: 60}  # members, by dimension


class KeyPlan(NamedTuple):
    """The sheet's drawing, in the pixels of its SVG."""

    width: int
    height: float
    nodes: list[tuple[float, float, str, bool]]  # x, y, name, and whether it is a support
    supports: list[tuple[str, float, float, float]]  # kind, x, y, and the turn in degrees from below
    members: list[tuple[float, float, float, float, str, float]]  # both ends, colour and width
    numbers: list[tuple[float, float]]  # where each member's goes
    key: list[tuple[str, str]]  # colour and section
    labelled: bool  # whether there is room for names and numbers


def lay_out(problem: Problem, truss: Truss) -> KeyPlan:
    """Projects a design on to the page, as large as fits."""
    camera = scene.camera(problem)
    points = truss.nodes @ camera.T
    spans = np.maximum(np.ptp(points, axis=0), 1e-9 * problem.size)
    scale = ((np.array([WIDTH, TALLEST]) - 2 * MARGIN) / spans).min()
    height = spans[1] * scale + 2 * MARGIN
    points = ((points - points.min(0) - spans / 2) * [scale, -scale] + [WIDTH / 2, height / 2]).round(1)

    sections = colours.by_section(problem, truss)
    widths = (0.6 + 2.2 * np.sqrt(truss.areas / truss.areas.max())).round(2)
    members = [
        (points[a, 0], points[a, 1], points[b, 0], points[b, 1], colour, width)
        for (a, b), colour, width in zip(truss.members, sections.colours, widths)
    ]
    supports = [
        (kind, points[node, 0], points[node, 1], round(float(np.degrees(np.arctan2(*-camera @ direction))), 1))
        for node, kind, direction in scene.supports(problem, truss)
    ]
    held = np.flatnonzero(problem.supported)
    nodes = [(x, y, problem.node_label(node), node in held) for node, (x, y) in enumerate(points)]
    starts, ends = points[truss.members.T]
    _, middles, counts = np.unique((starts + ends).round(), return_inverse=True, return_counts=True, axis=0)
    shares = np.where(counts[middles] > 1, 0.3, 0.5)[:, None]  # crossed bracing has one middle
    numbers = (starts + shares * (ends - starts) + [0, 2.5]).round(1).tolist()
    labelled = len(members) <= MOST_LABELLED[problem.dim]
    return KeyPlan(WIDTH, round(height, 1), nodes, supports, members, numbers, sections.used, labelled)
