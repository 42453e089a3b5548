"""Small drawings of trusses in SVG. They hold no text, so they are safe to put into any page."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxanneal.exports import colours, scene
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

# In pixels.
WIDTH = 380
TALLEST = 300
MARGIN = 14


class Subject(NamedTuple):
    """A truss to be drawn."""

    problem: Problem
    truss: Truss
    shades: Sequence[str] = ()  # of its members; grey without them


def thumbnails(subjects: Sequence[Subject]) -> list[str]:
    """Draws some trusses to one scale, so that their sizes and their members' widths can be compared."""
    if not subjects:
        return []
    flat = [truss.nodes @ scene.camera(problem).T for problem, truss, _ in subjects]
    spans = np.maximum(np.max([np.ptp(points, axis=0) for points in flat], axis=0), 1e-9 * subjects[0].problem.size)
    scale = ((np.array([WIDTH, TALLEST]) - 2 * MARGIN) / spans).min()
    height = spans[1] * scale + 2 * MARGIN
    largest = max(subject.truss.areas.max() for subject in subjects)
    drawings = []
    for (problem, truss, shades), points in zip(subjects, flat):
        foot = [(points[:, 0].min() + points[:, 0].max()) / 2, points[:, 1].min()]
        points = ((points - foot) * [scale, -scale] + [WIDTH / 2, height - MARGIN]).round(1)
        widths = 0.5 + 2.5 * np.sqrt(truss.areas / largest)
        supports = points[np.flatnonzero(problem.supported)]
        parts = [f'<path d="M{x} {y}l-5 9h10z" fill="{colours.IDLE}"/>' for x, y in supports]
        for member, ((x1, y1), (x2, y2)) in enumerate(points[truss.members]):
            shade = shades[member] if shades else colours.UNCHECKED
            parts.append(f'<path d="M{x1} {y1}L{x2} {y2}" stroke="{shade}" stroke-width="{widths[member]:.2f}"/>')
        size = f'viewBox="0 0 {WIDTH} {height:.1f}" width="{WIDTH}"'
        drawings.append(f'<svg xmlns="http://www.w3.org/2000/svg" {size} stroke-linecap="round">{"".join(parts)}</svg>')
    return drawings
