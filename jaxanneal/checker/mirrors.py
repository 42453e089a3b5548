"""Faults of symmetry: nodes, members and sections that are not mirror images."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from jaxanneal.checker.clearance import member_label
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss


def symmetry_faults(problem: Problem, truss: Truss, sections: tuple[str, ...]) -> Iterator[str]:
    members = {frozenset(pair): member for member, pair in enumerate(truss.members.tolist())}
    for axis, position in problem.mirrors:
        plane = f"{'xyz'[axis]} = {problem.units.show(position, 'length')}"
        reflected = truss.nodes.copy()
        reflected[:, axis] = 2 * position - reflected[:, axis]
        misses, twins = KDTree(truss.nodes).query(reflected)
        lone = misses > TOLERANCE * problem.size
        for node in np.flatnonzero(lone):
            yield f"node {problem.node_label(node)} has no mirror image in {plane}"
        for member in np.flatnonzero(~lone[truss.members].any(1)):
            twin, label = (
                members.get(frozenset(twins[truss.members[member]].tolist())),
                member_label(problem, truss, member),
            )
            if twin is None:
                yield f"member {label} has no mirror image in {plane}"
            elif member < twin and (
                abs(truss.areas[twin] / truss.areas[member] - 1) > TOLERANCE
                or sections
                and sections[twin] != sections[member]
            ):
                yield f"member {label} differs in section from its mirror image in {plane}"
