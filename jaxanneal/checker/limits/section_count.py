"""The most different sections in a design."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.checker.sections import section_count
from jaxanneal.errors import counted
from jaxanneal.problem.model import Problem


class SectionCount(Limit):
    """A design may have no more than `limits.max_sections`."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_sections:
            yield f"At most {counted(most, 'different section')}"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        if most := sized.problem.limits.max_sections:
            count = section_count(sized.truss)
            if count > most:
                yield f"there are {count} different sections, over the limit of {most}"
