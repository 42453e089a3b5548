"""The shortest and the longest member."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, of_members
from jaxanneal.problem.model import Problem


class MemberLength(Limit):
    """Each member's length must be within `limits.member_length`."""

    name = "length"
    is_geometric = True

    def checked(self, problem: Problem) -> Iterator[str]:
        if bounds := problem.limits.member_length:
            yield "Lengths from " + " to ".join(problem.units.engineering(length, "length") for length in bounds)

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if bounds := analysis.problem.limits.member_length:
            shortest, longest = bounds
            lengths = analysis.truss.lengths
            yield of_members(self.name, analysis.sized, np.maximum(shortest / lengths, lengths / longest))
