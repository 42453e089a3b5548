"""Where nodes may be: named ones in their places or ranges, and all within the domain."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Layout, Limit
from jaxanneal.problem.model import Problem


class Places(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.domain is not None:
            yield "Every node inside the domain"

    def faults(self, layout: Layout) -> Iterator[str]:
        problem, nodes = layout.problem, layout.truss.nodes
        regions = [(nodes[: len(problem.nodes)], problem.ranges, "from where it may be")]
        if problem.domain is not None:
            regions.append((nodes, problem.domain, "outside the domain"))
        for points, (low, high), words in regions:
            beyond = np.maximum(low - points, points - high).max(1)
            for node in np.flatnonzero(beyond > layout.slack):
                yield f"node {problem.node_label(node)} is {problem.units.show(beyond[node], 'length')} {words}"
