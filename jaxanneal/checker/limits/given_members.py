"""What the problem's own members must keep: their place, their area, and their group's section."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import TOLERANCE, Problem


class GivenMembers(Limit):
    """Kept members must be there, fixed ones must have their size, and each group must have one section."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if any(member.keep or member.fixed for member in problem.members):
            yield "The kept members and the fixed areas"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        truss = sized.truss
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
                yield f"member {sized.label(member)} does not have its given area, which the problem says to keep"
            elif fixed and given.section_is_named and truss.sizes[member] != given.section:
                name = problem.sections.stock[given.section or 0].name
                yield f"member {sized.label(member)} is not in {name!r}, which the problem says to keep"
            if given.group is not None and not sized.same_section(member, leaders.setdefault(given.group, member)):
                yield f"member {sized.label(member)} differs in section from the rest of group {given.group!r}"
