"""The stock sections that a search leaves out. The check takes any that is listed, and judges its walls for itself."""

import operator
from collections.abc import Collection

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.sections.table import SAME_AREA, Section
from jaxanneal.standards.code import Code

SHORT_LIST = 40  # a list up to this long is searched whole, but for sections of one area
NEARLY_AS_LIGHT = 1.02


def left_out(stock: Collection[Section], code: Code | None, modulus: float) -> frozenset[str]:
    """Returns the names of the sections that the code does not cover, and of those that another beats.

    More area always resists more, so only a section of the same weight is beaten outright. In a long list, one also
    goes where another that is nearly as light resists at least as much at every length.
    """
    slack = NEARLY_AS_LIGHT if len(stock) > SHORT_LIST else 1 + SAME_AREA

    def merits(section: Section) -> tuple[float, ...]:
        """Returns what makes a strut strong for its area. More of each is better."""
        strength = section.yield_strength if code else None
        walls = 0.0
        if code and strength and section.profile:
            walls = code.standard.wall_slenderness(section.profile, strength, modulus)
        if angle := section.angle:
            legs = angle.leg_gyration, angle.thickness / angle.long_leg, angle.short_leg / angle.long_leg
            return section.inertia / section.area, strength or 0, *legs
        return section.inertia / section.area, -IMPERFECTION_FACTORS[section.curve], strength or 0, -max(walls, 1)

    kept: list[Section] = []
    covered = (section for section in stock if not code or code.covers(modulus, section))
    # Rounding the areas lets the merits decide between sections that differ only in the last digits.
    for section in sorted(covered, key=lambda entry: (float(f"{entry.area:.9g}"), merits(entry)), reverse=True):
        rivals = (other for other in kept if other.nominal_area <= slack * section.nominal_area)
        rivals = (other for other in rivals if bool(other.angle) == bool(section.angle))  # their rules differ
        if not any(all(map(operator.ge, merits(other), merits(section))) for other in rivals):
            kept.append(section)
    return frozenset(section.name for section in stock) - {section.name for section in kept}
