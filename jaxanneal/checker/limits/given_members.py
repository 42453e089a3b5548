"""What the problem's own members must keep: their place, their area, and their group's section."""

from collections.abc import Iterator

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import TOLERANCE, Problem


class GivenMembers(Limit):
    """Kept members must be there, fixed ones must have their size, and each group must have one section."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if any(member.keep and not member.chord or member.fixed for member in problem.members):
            yield "The kept members and the fixed areas"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        truss = sized.truss
        if "topology" not in problem.search.vary and set(truss.pairs) != set(problem.given):
            yield "the members are not the problem's given ones, which it says to keep"
        present = set(truss.given_pairs)
        for pair, given in problem.given.items():
            if given.keep and not given.chord and pair not in present:
                yield f"member {problem.member_label(given.ends)} is missing, and is to be kept"
        leaders: dict[str, int] = {}
        rank = {pair: at for at, pair in enumerate(problem.given)}
        listed = (member for member, pair in enumerate(truss.given_pairs) if pair in rank)
        for member in sorted(listed, key=lambda member: rank[truss.given_pairs[member]]):
            given = problem.given[truss.given_pairs[member]]
            fixed = given.fixed or "size" not in problem.search.vary
            if fixed and abs(truss.areas[member] / given.area - 1) > TOLERANCE:
                yield f"member {sized.label(member)} does not have its given area, which the problem says to keep"
            elif fixed and given.section_is_named and truss.sizes[member] != given.section:
                name = problem.sections.stock[given.section or 0].name
                yield f"member {sized.label(member)} is not in {name!r}, which the problem says to keep"
            elif fixed and truss.is_turned[member] != problem.is_turned(given):
                yield f"member {sized.label(member)} does not lie the way that the problem says to keep"
            if given.group is not None and not sized.same_section(member, leaders.setdefault(given.group, member)):
                yield f"member {sized.label(member)} differs in section from the rest of group {given.group!r}"
