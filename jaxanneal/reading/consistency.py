"""Mistakes that no single value shows."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_RODS, TOLERANCE, Problem
from jaxanneal.problem.obstacles import Box, Obstacle, Polygon, Sphere
from jaxanneal.reading.schema import Layout, ObstacleTable, ProblemFile
from jaxanneal.reading.supports import support_mistakes


def build_obstacle(table: ObstacleTable) -> Obstacle:
    """Returns the shape that an entry of `obstacles` describes."""
    if table.box:
        return Box(np.array(table.box[0]), np.array(table.box[1]), table.clearance)
    if table.sphere:
        return Sphere(np.array(table.sphere.center), table.sphere.radius, table.clearance)
    return Polygon(np.array(table.polygon), table.clearance)


def layout_mistakes(layout: Layout, judge_supports: bool) -> Iterator[str]:
    """Yields the mistakes in where things are. Nodes that failed validation are absent, and are passed over."""
    places = {name: np.array(point) for name, point in layout.nodes.items()}
    if len(places) < 2:
        if judge_supports:
            yield "nodes: a truss needs at least two; add the supports and the loaded points"
        return
    names = list(places)
    points = np.array(list(places.values()))
    tolerance = 1e-9 * float(np.ptp(points, axis=0).max())
    for first, twin in _coincident(points, tolerance):
        yield f"nodes.{names[twin]}: is at the same place as {names[first]!r}; use one node for both"
    needed = {name for load in layout.loads for name in load.nodes} | set(layout.masses)
    for index, obstacle in enumerate(map(build_obstacle, layout.obstacles)):
        for name in np.array(names)[obstacle.distance(points) < obstacle.clearance - tolerance].tolist():
            if name in needed and name not in layout.ranges:
                yield (
                    f"nodes.{name}: carries a load or mass, but lies inside obstacles[{index + 1}] or its clearance; "
                    "move one of them"
                )
    if layout.domain and layout.domain.polygon:
        beyond = Polygon(np.array(layout.domain.polygon)).distance(points)
        for node in np.flatnonzero(beyond > min(1e3 * tolerance, TOLERANCE)):
            yield f"nodes.{names[node]}: lies {beyond[node]:.3g} m outside domain.polygon; move it, or widen the domain"
    for name, point in places.items():
        if layout.domain and layout.domain.box and not _within(point, layout.domain.box, tolerance):
            yield f"nodes.{name}: lies outside domain.box; move it, or widen the domain"
        if name in layout.ranges and not _within(point, layout.ranges[name], tolerance):
            yield f"ranges.{name}: does not hold the node's position; widen it, or move the node"
    if judge_supports and tolerance:
        yield from support_mistakes(layout)
    yield from _member_mistakes(layout)


def _coincident(points: Float[np.ndarray, "named axis"], tolerance: float) -> Iterator[tuple[int, int]]:
    """Yields pairs of points that are in one place.

    They are neighbours when sorted along a skew line, on which no two points of a grid fall together.
    """
    along = (points - points[0]) @ np.sqrt([0.2, 0.03, 0.005])[: points.shape[1]]
    order = np.argsort(along, kind="stable")
    ends = np.searchsorted(along[order], along[order] + tolerance, "right")
    for at in np.flatnonzero(ends > np.arange(len(order)) + 1):
        others = order[at + 1 : ends[at]]
        for twin in others[np.abs(points[others] - points[order[at]]).max(1) <= tolerance][:1]:
            yield min(order[at], twin), max(order[at], twin)


def _within(point: Float[np.ndarray, " axis"], corners: tuple[list[float], list[float]], tolerance: float) -> bool:
    """Tells whether a point lies in a box."""
    return bool((point >= np.array(corners[0]) - tolerance).all() and (point <= np.array(corners[1]) + tolerance).all())


def _member_mistakes(layout: Layout) -> Iterator[str]:
    """Yields each member that joins a node to itself or repeats another, and any count over its limit."""
    seen: dict[frozenset[str], int] = {}
    for number, member in enumerate(layout.members, 1):
        for first, second in member.pairs:
            if first == second:
                yield f"members[{number}]: joins {first!r} to itself; name two different nodes"
            elif (pair := frozenset((first, second))) in seen:
                yield f"members[{number}]: repeats members[{seen[pair]}]; remove one"
            else:
                seen[pair] = number
    if len(seen) > MAX_CHECK_MEMBERS:
        yield f"members: {len(seen)} are over the limit of {MAX_CHECK_MEMBERS}; use fewer"
    if (rods := sum(len(member.pairs) for member in layout.members if member.tension_only)) > MAX_CHECK_RODS:
        yield f"members: {rods} that are tension_only are over the limit of {MAX_CHECK_RODS}; use fewer"


def option_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the keys that cannot go together."""
    if file.limits.max_nodes and file.limits.max_nodes < len(file.nodes):
        yield f"limits.max_nodes: counts the {len(file.nodes)} named nodes too; make it at least {len(file.nodes)}"
    if "topology" not in file.search.vary and not file.members:
        yield "search.vary: without 'topology' the given members are kept, but there are none; add members"
    if "size" not in file.search.vary and not (file.members and all(m.area or m.section for m in file.members)):
        yield "search.vary: without 'size' the given areas are kept; give members, each with an area"
    if file.limits.frequencies and any(member.tension_only for member in file.members):
        yield (
            "limits.frequencies cannot go with tension_only members, which slacken and tighten as the truss vibrates; "
            "remove one of the two"
        )
    for number, member in enumerate(file.members, 1):
        if file.code and member.youngs_modulus and not member.tension_only:
            yield (
                f"members[{number}]: its own youngs_modulus cannot go with [code], whose rules for struts are for the "
                "one steel; remove it, or make the member tension_only"
            )


def fixed_area_mistakes(problem: Problem) -> Iterator[str]:
    """Yields each fixed member whose size no feasible design could have."""
    available = problem.sections
    group_areas = dict[str, float]()
    stock = np.array([entry.area for entry in available.offered_stock()])
    low = (available.min_area or 0) * (1 - TOLERANCE)
    high = (available.max_area or np.inf) * (1 + TOLERANCE)
    for member in problem.members:
        if not (member.fixed and member.area):
            continue
        label = problem.member_label(member.ends)
        place = f"members: {label} is fixed at {problem.units.show(member.area, 'area')}"
        if not low <= member.area <= high:
            yield f"{place}, outside section.min_area and max_area; change one of them"
        elif len(stock) and np.abs(stock / member.area - 1).min() > TOLERANCE:
            closest = stock[np.abs(stock - member.area).argmin()] / problem.units.size("area")
            yield f"{place}, which is no stock section's area; the nearest is {closest:.9g}"
        if (
            member.group is not None
            and abs(group_areas.setdefault(member.group, member.area) / member.area - 1) > TOLERANCE
        ):
            yield f"{place}, unlike another of its group {member.group!r}; give them one area"
        elif member.section_is_named and problem.fixed_members[frozenset(member.ends)].section != member.section:
            yield f"{place}, but in another section than the rest of its group {member.group!r}; name one section"
