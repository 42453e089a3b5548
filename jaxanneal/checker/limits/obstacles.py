"""The space that no centre line may enter."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Obstacle, Polygon

Points = Float[np.ndarray, "point axis"]
TERNARY_TURNS = 60
POLYGON_SAMPLES = 200  # along a member that is inside one, to tell how deep


class Obstacles(Limit):
    """Every centre line must keep its clearance from every obstacle."""

    is_geometric = True

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.obstacles:
            yield "Centre lines clear of the obstacles"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        starts, ends = sized.truss.nodes[sized.truss.members.T]
        entered = np.zeros(len(starts), bool)
        for number, obstacle in enumerate(problem.obstacles, 1):
            depths = obstacle.clearance - obstacle_distance(obstacle, starts, ends, sized.length_tolerance)
            what = f"obstacle {number}" + (" or its clearance" if obstacle.clearance else "")
            for member in np.flatnonzero(depths > sized.length_tolerance):
                yield f"member {sized.label(member)} enters {what} by {problem.units.show(depths[member], 'length')}"
            entered |= depths > sized.length_tolerance
        for (first, second), plug in problem.seams:
            inside = obstacle_distance(plug, starts, ends, sized.length_tolerance) < -sized.length_tolerance
            for member in np.flatnonzero(inside & ~entered):
                yield f"member {sized.label(member)} runs between obstacles {first + 1} and {second + 1}, which touch"
            entered |= inside


def obstacle_distance(
    obstacle: Obstacle, starts: Points, ends: Points, length_tolerance: float
) -> Float[np.ndarray, " point"]:
    """Returns each segment's least distance from an obstacle; inside it, minus the depth reached."""
    if isinstance(obstacle, Polygon):
        return _polygon_distance(obstacle, starts, ends, length_tolerance)
    # The signed distance from a convex body is convex along a line, so a ternary search finds its least value.
    for _ in range(TERNARY_TURNS):
        first = (2 * starts + ends) / 3
        second = (starts + 2 * ends) / 3
        nearer = (obstacle.distance(first) < obstacle.distance(second))[:, None]
        starts = np.where(nearer, starts, first)
        ends = np.where(nearer, second, ends)
    return obstacle.distance(starts)


def _polygon_distance(
    polygon: Polygon, starts: Points, ends: Points, length_tolerance: float
) -> Float[np.ndarray, " point"]:
    """Does the same for a polygon, which may be concave."""
    import shapely

    shape = shapely.Polygon(polygon.corners)
    lines = shapely.linestrings(np.stack([starts, ends], 1))
    distances = shapely.distance(shape, lines)
    for line in np.flatnonzero(shapely.intersects(shape.buffer(-length_tolerance), lines)):
        inside = shapely.segmentize(shape.intersection(lines[line]), lines[line].length / POLYGON_SAMPLES)
        distances[line] = min(polygon.distance(shapely.get_coordinates(inside)).min(), -2 * length_tolerance)
    return distances
