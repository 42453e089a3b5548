"""The most different sections in a design."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.errors import counted
from jaxanneal.problem.model import TOLERANCE, Problem


class SectionCount(Limit):
    """A design may have no more than `limits.max_sections`."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_sections:
            yield f"At most {counted(most, 'different section')}"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        if most := sized.problem.limits.max_sections:
            count = len(set(sized.section_names)) or _count_areas(sized.truss.areas)
            if count > most:
                yield f"there are {count} different sections, over the limit of {most}"


def _count_areas(areas: Float[np.ndarray, " member"]) -> int:
    """Counts the areas that differ by more than rounding."""
    count = 0
    last_counted = 0.0
    for area in np.sort(areas):
        if area > last_counted * (1 + TOLERANCE):
            count += 1
            last_counted = area
    return count
