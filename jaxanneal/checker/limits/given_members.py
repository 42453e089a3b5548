"""What the problem's own members must keep: their place, their area, and their group's section."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Layout, Limit
from jaxanneal.problem.model import TOLERANCE, Problem


class GivenMembers(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if any(member.keep or member.fixed for member in problem.members):
            yield "The kept members and the fixed areas"

    def faults(self, layout: Layout) -> Iterator[str]:
        problem = layout.problem
        truss = layout.truss
        if "topology" not in problem.search.vary and set(truss.pairs) != set(problem.given):
            yield "the members are not the problem's given ones, which it says to keep"
        leaders: dict[str, int] = {}
        for pair, given in problem.given.items():
            if (member := truss.member_of.get(pair)) is None:
                if given.keep:
                    yield f"member {problem.member_label(given.ends)} is missing, and is to be kept"
                continue
            fixed = given.fixed or "size" not in problem.search.vary
            if fixed and abs(truss.areas[member] / given.area - 1) > TOLERANCE:
                yield f"member {layout.label(member)} does not have its given area, which the problem says to keep"
            elif fixed and given.section and layout.sections[member] != given.section:
                yield f"member {layout.label(member)} is not in {given.section!r}, which the problem says to keep"
            if given.group is not None and not layout.same_section(member, leaders.setdefault(given.group, member)):
                yield f"member {layout.label(member)} differs in section from the rest of group {given.group!r}"
