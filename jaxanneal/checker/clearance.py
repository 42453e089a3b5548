"""Faults of geometry: places, obstacles, crossings and joint angles."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.obstacles import Obstacle, Polygon
from jaxanneal.problem.truss import Truss

Points = Float[np.ndarray, "point axis"]


def member_label(problem: Problem, truss: Truss, member: int | np.integer) -> str:
    return " to ".join(problem.node_label(node) for node in truss.members[member])


def geometry_faults(problem: Problem, truss: Truss, radii: Float[np.ndarray, " member"]) -> Iterator[str]:
    slack = TOLERANCE * min(problem.size, 1.0)  # a millionth of the job, and a micrometre at most
    show, named = problem.units.show, truss.nodes[: len(problem.nodes)]
    strayed = np.maximum(problem.ranges[0] - named, named - problem.ranges[1]).max(1)
    for node in np.flatnonzero(strayed > slack):
        yield f"node {problem.node_label(node)} is {show(strayed[node], 'length')} from where it may be"
    if problem.domain is not None:
        outside = np.maximum(problem.domain[0] - truss.nodes, truss.nodes - problem.domain[1]).max(1)
        for node in np.flatnonzero(outside > slack):
            yield f"node {problem.node_label(node)} is {show(outside[node], 'length')} outside the domain"
    starts, ends = truss.nodes[truss.members.T]
    for number, obstacle in enumerate(problem.obstacles, 1):
        depths = obstacle.clearance - obstacle_distance(obstacle, starts, ends, slack)
        for member in np.flatnonzero(depths > slack):
            what = f"obstacle {number}" + (" or its clearance" if obstacle.clearance else "")
            yield f"member {member_label(problem, truss, member)} enters {what} by {show(depths[member], 'length')}"
    if not problem.limits.crossing:
        yield from _crossings(problem, truss, radii * (problem.dim == 3) + problem.limits.member_gap / 2, slack)


def obstacle_distance(obstacle: Obstacle, starts: Points, ends: Points, slack: float) -> Float[np.ndarray, " point"]:
    """Each segment's least distance from an obstacle; inside it, minus the depth reached."""
    if isinstance(obstacle, Polygon):
        return _polygon_distance(obstacle, starts, ends, slack)
    # The signed distance from a convex body is convex along a line, so a ternary search finds its least value.
    for _ in range(60):
        first, second = (2 * starts + ends) / 3, (starts + 2 * ends) / 3
        nearer = (obstacle.distance(first) < obstacle.distance(second))[:, None]
        starts, ends = np.where(nearer, starts, first), np.where(nearer, second, ends)
    return obstacle.distance(starts)


def _polygon_distance(polygon: Polygon, starts: Points, ends: Points, slack: float) -> Float[np.ndarray, " point"]:
    import shapely

    shape, lines = shapely.Polygon(polygon.corners), shapely.linestrings(np.stack([starts, ends], 1))
    distances = shapely.distance(shape, lines)
    for line in np.flatnonzero(shapely.intersects(shape.buffer(-slack), lines)):
        inside = shapely.segmentize(shape.intersection(lines[line]), lines[line].length / 200)
        distances[line] = min(polygon.distance(shapely.get_coordinates(inside)).min(), -2 * slack)
    return distances


def _crossings(problem: Problem, truss: Truss, reach: Float[np.ndarray, " member"], slack: float) -> Iterator[str]:
    starts, ends = truss.nodes[truss.members.T]
    low, high = np.minimum(starts, ends) - reach[:, None] - slack, np.maximum(starts, ends) + reach[:, None] + slack
    for first in range(0, len(starts), 128):
        rows = slice(first, first + 128)
        i, j = np.nonzero(((low[rows, None] <= high[first:]) & (high[rows, None] >= low[first:])).all(-1))
        i, j = i + first, j + first
        apart = (i < j) & (truss.members[i, :, None] != truss.members[j, None]).all((1, 2))
        i, j = i[apart], j[apart]
        gaps, needs = segment_distance(starts[i], ends[i], starts[j], ends[j]), reach[i] + reach[j]
        for pair in np.flatnonzero(gaps <= np.maximum(needs - slack, slack / 100)):
            names = f"members {member_label(problem, truss, i[pair])} and {member_label(problem, truss, j[pair])}"
            gap, need = (problem.units.show(value[pair], "length") for value in (gaps, needs))
            yield f"{names} pass {gap} apart, and need {need}" if gaps[pair] > slack else f"{names} cross"


def segment_distance(p: Points, q: Points, r: Points, s: Points) -> Float[np.ndarray, " point"]:
    """The least distance between pq and rs is at an end of one, or on the common normal of both."""

    def dot(u: Points, v: Points) -> np.ndarray:
        return (u * v).sum(-1, keepdims=True)

    def to_segment(point: Points, a: Points, b: Points) -> np.ndarray:
        along = np.clip(dot(point - a, b - a) / dot(b - a, b - a), 0, 1)
        return np.linalg.norm(a + along * (b - a) - point, axis=-1)

    def across_rs(vector: Points) -> Points:
        return vector - (s - r) * dot(vector, s - r) / dot(s - r, s - r)

    drift = across_rs(q - p)
    along = np.clip(dot(across_rs(r - p), drift) / np.maximum(dot(drift, drift), 1e-300), 0, 1)
    candidates = [(p, r, s), (q, r, s), (r, p, q), (s, p, q), (p + along * (q - p), r, s)]
    return np.min([to_segment(*candidate) for candidate in candidates], axis=0)


def sharpest_angles(truss: Truss) -> Float[np.ndarray, " member"]:
    """The least angle, in degrees, between each member and another at either of its joints."""
    sharpest = np.full(len(truss.members), 180.0)
    for node in np.unique(truss.members):
        members: Int[np.ndarray, " member"] = np.flatnonzero((truss.members == node).any(1))
        rays = truss.nodes[truss.members[members].sum(1) - node] - truss.nodes[node]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        cosines = rays @ rays.T
        np.fill_diagonal(cosines, -1)
        sharpest[members] = np.minimum(sharpest[members], np.degrees(np.arccos(np.clip(cosines.max(1), -1, 1))))
    return sharpest
