"""The most nodes in a design."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Layout, Limit
from jaxanneal.problem.model import Problem


class NodeCount(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_nodes:
            yield f"At most {most} nodes"

    def faults(self, layout: Layout) -> Iterator[str]:
        count = len(layout.truss.nodes)
        most = layout.problem.limits.max_nodes
        if most and count > most:
            yield f"there are {count} nodes, over the limit of {most}"
