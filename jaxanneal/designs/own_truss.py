"""The user's own truss, as the yardstick of a new design."""

from jaxanneal.checker.verdict import check_truss
from jaxanneal.designs.design import Design
from jaxanneal.problem.model import Problem
from jaxanneal.reading.design_file import own_truss


def own_design(problem: Problem) -> Design | None:
    """Returns the problem's own members as a design, or None unless they all have sizes and stand by themselves."""
    if not (problem.members and all(member.area for member in problem.members)):
        return None
    verdict = check_truss(problem, truss := own_truss(problem), reach=1)
    return Design(problem, truss, verdict) if verdict.cases else None


def why_not_compared(problem: Problem) -> str | None:
    """Says why the problem's own members are no design, if any of them has a size and so was meant as one."""
    if not any(member.area for member in problem.members):
        return None
    if not all(member.area for member in problem.members):
        return "some of its members have no size"
    return check_truss(problem, own_truss(problem), reach=1).faults[0]


def comparison(own: Design, new: Design) -> str:
    """Says how much lighter or heavier a new design is than the user's own, and what each costs."""
    saved = own.mass - new.mass
    show = own.problem.units.show
    change = f"{show(abs(saved), 'mass')} ({abs(saved) / own.mass:.1%}) {'lighter' if saved >= 0 else 'heavier'}"
    standing = "meets every limit" if own.verdict.ok else f"is not feasible: {own.verdict.faults[0]}"
    text = f"This design is {change} than your own truss of {show(own.mass, 'mass')}, which {standing}."
    if (prices := own.problem.prices) and own.verdict.cost and new.verdict.cost:
        text += f" It costs {prices.show(new.verdict.cost)}, and yours {prices.show(own.verdict.cost)}."
    return text
