"""The most different sections in a design."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Layout, Limit
from jaxanneal.problem.model import TOLERANCE, Problem


class SectionCount(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_sections:
            yield f"At most {most} different section{'s' * (most > 1)}"

    def faults(self, layout: Layout) -> Iterator[str]:
        if most := layout.problem.limits.max_sections:
            count = 0
            first = 0.0
            for area in np.sort(layout.truss.areas):
                if area > first * (1 + TOLERANCE):
                    count = count + 1
                    first = area
            if (count := len(set(layout.sections)) or count) > most:
                yield f"there are {count} different sections, over the limit of {most}"
