"""One row of a table as a section."""

import math
from typing import NamedTuple

from jaxanneal.reading.catalogues.columns import AGREEMENT, SIZES
from jaxanneal.reading.catalogues.headings import Role
from jaxanneal.reading.sheets import Row
from jaxanneal.sections.profiles import Profile
from jaxanneal.sections.recognition import Shape, fits, likely_size, recognise
from jaxanneal.sections.table import TABLE_ROUNDING, Section, why_impossible

LEAST_IMPLIED = 0.05  # of a given second moment, for one that a radius of gyration implies
# No shape's least radius of gyration is under this share of its narrower side, so a smaller radius is a corner's.
LEAST_GYRATION = 0.12


class Entry(NamedTuple):
    """A row's figures in SI, by role. Empty cells are left out."""

    row: Row
    name: str
    figures: dict[Role, list[float]]
    shape: Shape | None = None  # as its type or its name says
    tube: Profile | None = None  # if the table gives dimensions only
    mass_factor: float = 1.0

    @property
    def inertias(self) -> list[float]:
        """Returns the second moments, with any that a radius of gyration implies if it is plainly the least."""
        area = self.figures["area"][0]
        given = self.figures["inertia"]
        if len(given) == 2 and self.figures["product"]:
            radius = math.hypot((given[0] - given[1]) / 2, self.figures["product"][0])
            given = [sum(given) / 2 - radius, sum(given) / 2 + radius]
        if not given:
            return [area * radius**2 for radius in self.figures["gyration"]]
        # Sides in another unit than the radii say nothing of them.
        sides = self.sides if len(self.sides) == 2 and math.prod(self.sides) < 100 * area else [0]
        implied = [area * radius**2 for radius in self.figures["gyration"] if radius > LEAST_GYRATION * min(sides)]
        # A hundredfold gap is more likely another unit or a misprint, unless the radii are borne out and are more.
        borne_out = any(abs(one / other - 1) < AGREEMENT for one in implied for other in given)
        lowest = 0 if borne_out and len(implied) > len(given) else LEAST_IMPLIED
        return given + [one for one in implied if lowest < one / min(given) < 1 - AGREEMENT]

    @property
    def sides(self) -> list[float]:
        """Returns the depth and the width, as far as they are given."""
        return [max(self.figures[role]) for role in SIZES[1:] if self.figures[role]]

    @property
    def diameter(self) -> float | None:
        """Returns its outer size if that is one figure. A table for all shapes gives a round tube's as its depth."""
        if self.figures["diameter"]:
            return max(self.figures["diameter"])
        if len(set(self.sides)) != 1 or self.shape not in ("round", None):
            return None
        side = self.sides[0]
        is_round = self.shape or recognise("", self.figures["area"][0], min(self.inertias), side, shape="round")
        return side if is_round else None

    @property
    def section(self) -> Section:
        """Returns the row as a section with no profile.

        Its size is the diameter of a circle round it; if none is given, that of a tube or a flat bar which is as stiff.
        """
        area = self.figures["area"][0]
        least = min(self.inertias)
        size = 2 * self.tube.outer_radius if self.tube else self.diameter or math.hypot(*(self.sides * 2)[:2])
        size = size or likely_size(area, self.inertias)
        return Section(self.name, area, least, size / 2, mass_factor=self.mass_factor)

    @property
    def recognised(self) -> Section:
        """Returns the section with its profile, if it has a stated size and is a tube or a bar."""
        section = self.section
        sides = self.sides
        if self.tube or not (sides or self.figures["diameter"]):  # an estimated size would make anything a tube
            return section._replace(profile=self.tube)
        aspect = min(sides) / max(sides) if len(sides) == 2 else None
        shape = self.shape or ("round" if self.diameter and not self.figures["diameter"] else None)
        size = 2 * section.outer_radius
        return section._replace(profile=recognise(self.name, section.area, section.inertia, size, aspect, shape))

    @property
    def misfit(self) -> str | None:
        """Says why no shape has this row's figures, if none has."""
        section = self.section
        if self.tube and not fits(self.tube, section.area, section.inertia):
            return f"has an area of {1e6 * section.area:.4g} mm², but its dimensions give {1e6 * self.tube.area:.4g}"
        if len(self.sides) == 2 and section.inertia > TABLE_ROUNDING * section.area * min(self.sides) ** 2 / 4:
            return f"is only {1e3 * min(self.sides):.4g} mm wide, so its second moment cannot be the least one"
        return why_impossible(section)
