"""The most members in a design."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import Problem


class MemberCount(Limit):
    """A design may have no more than `limits.max_members`."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_members:
            yield f"At most {most} members"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        count = len(sized.truss.members)
        most = sized.problem.limits.max_members
        if most and count > most:
            yield f"there are {count} members, over the limit of {most}"
