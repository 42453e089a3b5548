"""What needs a section's outline, and not only its area: its least wall, and being a tube or a bar at all."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.checker.sections import member_sections
from jaxanneal.errors import and_more
from jaxanneal.problem.model import TOLERANCE, Problem


class Outlines(Limit):
    """No wall may be under `section.min_wall`, and no section of unknown shape may be where its shape matters."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if least := problem.sections.min_wall:
            yield f"Walls at least {problem.units.engineering(least, 'size')} thick"

    def obstacles_to_analysis(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        truss = sized.truss
        needs = {}
        if problem.restraints is not None:
            needs["stability out of the plane"] = ~problem.are_rods(truss.given_pairs)
        if problem.loading.on_legs is not None:
            needs["bending"] = ~truss.is_brace
        if problem.prices and problem.prices.each.surface:
            needs["the painted surface"] = np.array([not section.angle for section in member_sections(problem, truss)])
        for what, concerned in needs.items():
            unknown = np.flatnonzero(concerned & [not section.profile for section in member_sections(problem, truss)])
            if unknown.size:
                name = sized.section_names[unknown[0]]
                yield (
                    f"member {sized.label(unknown[0])}{and_more(len(unknown) - 1)}: {name!r} "
                    f"is not known to be a tube or a bar, and {what} is not covered for angles or other open sections"
                )

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        if not (least := problem.sections.min_wall):
            return
        for member, section in enumerate(member_sections(problem, sized.truss)):
            if not section.outline:
                yield f"member {sized.label(member)} has no known wall, so it cannot be held to section.min_wall"
            elif section.outline.thickness * (1 + TOLERANCE) < least:
                wall = problem.units.engineering(section.outline.thickness, "size")
                yield f"member {sized.label(member)} has a wall of {wall}, under section.min_wall"
