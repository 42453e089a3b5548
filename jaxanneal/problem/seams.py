"""The seams between obstacles that touch. A member may lie along one obstacle's face, but not between two."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxanneal.problem.obstacles import Box, Obstacle, Polygon

if TYPE_CHECKING:
    import shapely

HALVINGS = 30  # of a plug's thickness, until it fits


class Seam(NamedTuple):
    """Where two obstacles touch along a line or a face."""

    obstacles: tuple[int, int]  # their indices
    plug: Box | Polygon  # lies within the two together, and has the seam inside it


def find_seams(obstacles: Sequence[Obstacle], tolerance: float) -> list[Seam]:
    """Returns a seam wherever two obstacles are within the tolerance. A clearance, or a round shape, leaves none."""
    flat = {at: shape for at, shape in enumerate(obstacles) if isinstance(shape, Box | Polygon) and not shape.clearance}
    seams = []
    for (first, one), (second, other) in itertools.combinations(flat.items(), 2):
        seams += [Seam((first, second), plug) for plug in _plugs(one, other, tolerance)]
    if any(len(seam.plug.bounds().T) == 3 for seam in seams):
        # Where four boxes meet along one edge, that edge lies between two of their plugs.
        lines = {}
        for one_seam, other_seam in itertools.combinations(seams, 2):
            if not set(one_seam.obstacles) & set(other_seam.obstacles):
                for plug in _plugs(one_seam.plug, other_seam.plug, tolerance):
                    lines[plug.bounds().tobytes()] = Seam((one_seam.obstacles[0], other_seam.obstacles[1]), plug)
        seams += lines.values()
    return seams


def _plugs(one: Box | Polygon, other: Box | Polygon, tolerance: float) -> Iterator[Box | Polygon]:
    """Yields a plug for each seam between two shapes."""
    low = np.maximum(one.bounds()[0], other.bounds()[0])
    high = np.minimum(one.bounds()[1], other.bounds()[1])
    if (low > high + tolerance).any():
        return
    if isinstance(one, Polygon) or isinstance(other, Polygon):
        yield from _polygon_plugs(_as_shape(one), _as_shape(other), tolerance)
    elif (across := high - low <= 4 * tolerance).sum() == 1:
        yield Box(
            np.where(across, np.minimum(one.low, other.low), low),
            np.where(across, np.maximum(one.high, other.high), high),
        )


def _as_shape(obstacle: Box | Polygon) -> "shapely.Polygon":
    """Returns a plane obstacle as shapely has it."""
    import shapely

    return shapely.Polygon(obstacle.corners) if isinstance(obstacle, Polygon) else shapely.box(*obstacle.bounds().flat)


def _polygon_plugs(one: "shapely.Polygon", other: "shapely.Polygon", tolerance: float) -> Iterator[Polygon]:
    """Yields a kite along each straight piece of edge that two polygons share."""
    import shapely

    both = shapely.union(one.buffer(tolerance), other.buffer(tolerance))
    near_other_edge = other.exterior.buffer(4 * tolerance)
    for side in itertools.pairwise(one.exterior.coords):
        for piece in shapely.get_parts(shapely.LineString(side).intersection(near_other_edge)):
            if piece.length < 1e3 * tolerance:  # the edges only cross
                continue
            start, end = shapely.get_coordinates(piece)[[0, -1]]
            inwards = (end - start) * 8 * tolerance / piece.length
            aside = (end - start)[::-1] * [0.5, -0.5]
            middle = (start + end) / 2
            for _ in range(HALVINGS):
                corners = np.array([start + inwards, middle + aside, end - inwards, middle - aside])
                if np.linalg.norm(aside) > 10 * tolerance and both.contains(shapely.Polygon(corners)):
                    yield Polygon(corners)
                    break
                aside = aside / 2
