"""The symmetry of nodes, members and sections."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.transforms import Mirror


class Symmetry(Limit):
    """Each mirror must take the design into itself. Their products then do too."""

    def checked(self, problem: Problem) -> Iterator[str]:
        return (f"Symmetry about {_plane(problem, mirror)}" for mirror in problem.mirrors)

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        truss = sized.truss
        for mirror in problem.mirrors:
            plane = _plane(problem, mirror)
            reflected = truss.nodes.copy()
            reflected[:, mirror.axis] = 2 * mirror.position - reflected[:, mirror.axis]
            misses, twins = KDTree(truss.nodes).query(reflected)
            lone = misses > TOLERANCE * problem.size
            for node in np.flatnonzero(lone):
                yield f"node {problem.node_label(node)} has no mirror image in {plane}"
            for member in np.flatnonzero(~lone[truss.members].any(1)):
                twin = truss.member_of.get(frozenset(twins[truss.members[member]].tolist()))
                if twin is None:
                    yield f"member {sized.label(member)} has no mirror image in {plane}"
                elif member < twin and not sized.same_section(member, twin):
                    yield f"member {sized.label(member)} differs in section from its mirror image in {plane}"


def _plane(problem: Problem, mirror: Mirror) -> str:
    """Returns a mirror's equation, with its unit."""
    return f"{'xyz'[mirror.axis]} = {problem.units.show(mirror.position, 'length')}"
