"""The areas that a member may have: those in stock, and those between the bounds."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Layout, Limit, Use, of_members
from jaxanneal.problem.model import TOLERANCE, Problem

STOUTEST = 0.5  # radius over length


class Stock(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.section.stock:
            yield f"Sections from a list of {len(problem.section.stock)}"

    def faults(self, layout: Layout) -> Iterator[str]:
        listed = {section.name: section.area for section in layout.problem.section.stock}
        for member, (name, area) in enumerate(zip(layout.sections, layout.truss.areas)):
            if abs(listed[name] / area - 1) > TOLERANCE:
                size = layout.problem.units.show(area, "area")
                yield f"member {layout.label(member)} has an area of {size}, which is no stock section's"


class LeastArea(Limit):
    name = "least area"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.section.min_area:
            yield f"Areas of at least {problem.units.show(least, 'area')}"

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        if least := analysis.problem.section.min_area:
            yield of_members(self.name, analysis.layout, least / analysis.truss.areas)


class GreatestArea(Limit):
    name = "greatest area"

    def checked(self, problem: Problem) -> Iterator[str]:
        if greatest := problem.section.max_area:
            yield f"Areas up to {problem.units.show(greatest, 'area')}"

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        if greatest := analysis.problem.section.max_area:
            yield of_members(self.name, analysis.layout, analysis.truss.areas / greatest)

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        areas = analysis.truss.areas
        if np.median(analysis.layout.radii / analysis.truss.lengths) > STOUTEST:
            yield (
                f"Most members are thicker than they are long, with areas up to {areas.max():.5g} m². "
                "A design file's bare areas are in m². Were they meant as mm²?"
            )
