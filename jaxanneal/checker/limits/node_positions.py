"""Where nodes may be: named ones in their places or ranges, and all within the domain."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Polygon

OTHER_UNITS = {"millimetres": 1e-3, "centimetres": 1e-2, "inches": 0.0254, "feet": 0.3048}
ALIKE = 0.2  # how nearly a design's scale must be that of a unit, since nodes with ranges may have moved


class NodePositions(Limit):
    """Named nodes must be in their places or ranges, and the whole truss inside the domain."""

    is_geometric = True

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.domain is not None:
            yield f"Every {'node and member' if problem.outline else 'node'} inside the domain"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        nodes = sized.truss.nodes
        named = nodes[: len(problem.nodes)]
        scale = np.ptp(named, axis=0).max() / np.ptp(problem.nodes, axis=0).max()
        if (np.abs(named - np.clip(named, *problem.ranges)) > sized.length_tolerance).any():
            for unit in (unit for unit, size in OTHER_UNITS.items() if abs(scale * size - 1) < ALIKE):
                yield (
                    f"the design is {scale:.4g} times as large as the problem, as if typed in {unit}; "
                    "a design file's bare numbers are in m and m², so convert them or add units, as in '4000 mm'"
                )
        regions = [(named, problem.ranges, "from where it may be")]
        if problem.outline:
            yield from _beyond_outline(sized, problem.outline)
        elif problem.domain is not None:
            regions.append((nodes, problem.domain, "outside the domain"))
        for points, (low, high), words in regions:
            beyond = np.maximum(low - points, points - high).max(1)
            for node in np.flatnonzero(beyond > sized.length_tolerance):
                yield f"node {problem.node_label(node)} is {problem.units.show(beyond[node], 'length')} {words}"


def _beyond_outline(sized: SizedTruss, outline: Polygon) -> Iterator[str]:
    """Yields the nodes and the members that leave a polygonal domain."""
    import shapely

    problem = sized.problem
    truss = sized.truss
    shape = shapely.Polygon(outline.corners)
    lines = shapely.linestrings(truss.nodes[truss.members])
    beyond = outline.distance(truss.nodes)
    for node in np.flatnonzero(beyond > sized.length_tolerance):
        yield f"node {problem.node_label(node)} is {problem.units.show(beyond[node], 'length')} outside the domain"
    allowed = shape.buffer(sized.length_tolerance, join_style="mitre")
    for member in np.flatnonzero(
        ~shapely.covers(allowed, lines) & (beyond[truss.members] <= sized.length_tolerance).all(1)
    ):
        length = problem.units.show(lines[member].difference(shape).length, "length")
        yield f"member {sized.label(member)} runs outside the domain for {length}"
