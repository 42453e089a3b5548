"""The most nodes in a design."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import Problem


class NodeCount(Limit):
    """A design may have no more than `limits.max_nodes`."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_nodes:
            yield f"At most {most} nodes"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        count = len(sized.truss.nodes)
        most = sized.problem.limits.max_nodes
        if most and count > most:
            yield f"there are {count} nodes, over the limit of {most}"
