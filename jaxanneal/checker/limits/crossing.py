"""Members that share no node stay apart: their centre lines in a plane, and their outsides in space."""

import itertools
from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, SizedTruss
from jaxanneal.checker.proximity import passing_members, unjoined_ends
from jaxanneal.checker.rigidity import MOST_CAUSES, unjoined_text
from jaxanneal.problem.model import Problem

REMEDY = "; if they may, as crossed bracing does, set limits.crossing = true, or else join them at a node"


class Crossing(Limit):
    """No two members may cross or come too near, unless the problem allows it."""

    is_geometric = True

    def checked(self, problem: Problem) -> Iterator[str]:
        if not problem.limits.crossing:
            yield "No two members cross"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        if sized.problem.limits.crossing:
            return
        problem = sized.problem
        members = sized.truss.members
        unjoined = None
        remedy = REMEDY
        for one, other, gap, needed in _crossings(sized):
            unjoined = set(unjoined_ends(sized.truss)) if unjoined is None else unjoined
            ends = [(node, member) for ending, member in ((one, other), (other, one)) for node in members[ending]]
            names = f"members {sized.label(one)} and {sized.label(other)}"
            if found := [end for end in ends if end in unjoined]:
                yield f"{names} touch: {unjoined_text(problem, sized.truss, *found[0])}"
                continue
            apart = f"pass {problem.units.show(gap, 'length')} apart, and need {problem.units.show(needed, 'length')}"
            yield f"{names} {apart if gap > sized.length_tolerance else 'cross'}{remedy}"
            remedy = ""

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        """Questions a member that ends on another without a joint.

        Only named nodes count: the search may pass a member close to one of its own on purpose.
        """
        problem = analysis.problem
        truss = analysis.truss
        if problem.limits.crossing or problem.members:
            named = (end for end in unjoined_ends(truss) if max(end[0], *truss.members[end[1]]) < len(problem.nodes))
            for node, member in itertools.islice(named, MOST_CAUSES):
                yield f"Is a joint missing? It seems that {unjoined_text(problem, truss, node, member)}."


def _crossings(sized: SizedTruss) -> Iterator[tuple[int, int, float, float]]:
    """Yields each two members that are too near, with the gap between them and the gap that they need."""
    problem = sized.problem
    length_tolerance = sized.length_tolerance
    reach = sized.radii * (problem.dim == 3) + problem.limits.member_gap / 2
    for i, j, gaps in passing_members(sized.truss, reach + length_tolerance):
        needed = reach[i] + reach[j]
        close = gaps <= np.maximum(needed - length_tolerance, length_tolerance / 100)
        yield from zip(*(values[close].tolist() for values in (i, j, gaps, needed)))
