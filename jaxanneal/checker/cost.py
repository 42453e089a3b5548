"""How much a design has of each thing that has a price, and what that comes to."""

from typing import NamedTuple

import numpy as np

from jaxanneal.checker.sections import member_masses, member_sections, section_count
from jaxanneal.problem.fabrication import Amounts, Prices
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


class Costing(NamedTuple):
    """A design's quantities at the problem's prices."""

    amounts: Amounts
    prices: Prices

    @property
    def parts(self) -> Amounts:
        """Returns what each thing costs in all."""
        return Amounts(*(amount * price for amount, price in zip(self.amounts, self.prices.each)))

    @property
    def total(self) -> float:
        """Returns the whole cost."""
        return sum(self.parts)

    @property
    def carbon(self) -> float:
        """Returns the embodied carbon, in kg of CO₂ equivalent."""
        return self.amounts.mass * self.prices.carbon


def costing(problem: Problem, truss: Truss, overlaps: int = 0) -> Costing | None:
    """Returns the costing of a truss with so many overlaps at its joints, or None if the problem has no prices."""
    if not problem.prices:
        return None
    perimeters = [section.outline.perimeter if section.outline else 0 for section in member_sections(problem, truss)]
    amounts = Amounts(
        mass=float(member_masses(problem, truss).sum()),
        surface=float(np.dot(perimeters, truss.lengths)),
        end=2 * int(truss.is_brace.sum()),
        overlap=overlaps,
        section=section_count(truss),
        restraint=len(truss.restraints),
    )
    return Costing(amounts, problem.prices)
