"""The most members in a design."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Layout, Limit
from jaxanneal.problem.model import Problem


class MemberCount(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if most := problem.limits.max_members:
            yield f"At most {most} members"

    def faults(self, layout: Layout) -> Iterator[str]:
        count = len(layout.truss.members)
        most = layout.problem.limits.max_members
        if most and count > most:
            yield f"there are {count} members, over the limit of {most}"
