"""The areas that a member may have: those in stock, and those between the bounds."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, SizedTruss, Utilisation, of_members
from jaxanneal.problem.model import TOLERANCE, Problem

STOUTEST = 0.5  # radius over length


class Stock(Limit):
    """Where the problem lists stock, every member must be one of its sections."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.sections.stock:
            yield f"Sections from a list of {len(problem.sections.stock)}"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        if sized.truss.sections is None:
            return
        listed = sized.problem.sections.areas[sized.truss.sections]
        for member in np.flatnonzero(np.abs(listed / sized.truss.areas - 1) > TOLERANCE):
            size = sized.problem.units.show(sized.truss.areas[member], "area")
            yield f"member {sized.label(member)} has an area of {size}, which is no stock section's"


class LeastArea(Limit):
    """No area may be under `section.min_area`."""

    name = "least area"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.sections.min_area:
            yield f"Areas of at least {problem.units.engineering(least, 'area')}"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if least := analysis.problem.sections.min_area:
            yield of_members(self.name, analysis.sized, least / analysis.truss.areas)


class GreatestArea(Limit):
    """No area may be over `section.max_area`."""

    name = "greatest area"

    def checked(self, problem: Problem) -> Iterator[str]:
        if greatest := problem.sections.max_area:
            yield f"Areas up to {problem.units.engineering(greatest, 'area')}"

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if greatest := analysis.problem.sections.max_area:
            yield of_members(self.name, analysis.sized, analysis.truss.areas / greatest)

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        """Questions areas that seem to be in the wrong unit."""
        areas = analysis.truss.areas
        if np.median(analysis.sized.radii / analysis.truss.lengths) > STOUTEST:
            yield (
                f"Most members are thicker than they are long, with areas up to {areas.max():.5g} m². "
                "A design file's bare areas are in m². Were they meant as mm²?"
            )
