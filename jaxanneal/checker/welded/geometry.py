"""Where the braces of one joint land on their chord: the eccentricity, and the gaps and overlaps that follow."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.joint_check import Brace, JointFormulas

ECCENTRICITIES = (-0.55, 0.25)  # over the chord's depth; a positive one is away from the braces
OVERLAPS = (0.25, 0.6)  # over the top brace's footprint
SLACK = 1e-6  # in metres


class Spacing(NamedTuple):
    """The gap between two braces, which is linear in the eccentricity, and the values that it may have."""

    when_centred: float
    growth: float  # for each unit of eccentricity
    least_gap: float
    overlaps: tuple[float, ...]  # the least and the greatest, as negative gaps; empty if they may not overlap

    def gap(self, eccentricity: float) -> float:
        """Returns the gap along the chord's face, which is negative for an overlap."""
        return self.when_centred + self.growth * eccentricity

    def allows(self, eccentricity: float, may_overlap: bool) -> bool:
        """Tells whether the braces have their least gap or, if they may, a valid overlap."""
        gap = self.gap(eccentricity)
        overlaps = may_overlap and self.overlaps and min(self.overlaps) - SLACK < gap < max(self.overlaps) + SLACK
        return gap > self.least_gap - SLACK or bool(overlaps)


def lies_on_top(one: Brace, other: Brace) -> bool:
    """Tells whether the first brace would lie on the second: the narrower does, then the thinner, then the steeper."""
    first, second = ((brace.section.width, brace.section.wall, -brace.sine) for brace in (one, other))
    return first <= second


def spacing(formulas: JointFormulas, chord: OrientedSection, first: Brace, second: Brace) -> Spacing:
    """Returns the spacing of two braces, of which the first has the smaller angle."""
    growth = 1 / math.tan(first.angle) - 1 / math.tan(second.angle)
    top, under = (first, second) if lies_on_top(first, second) else (second, first)
    may_overlap = formulas.may_overlap(chord, top.section, under.section)
    return Spacing(
        when_centred=chord.depth / 2 * growth - (first.footprint + second.footprint) / 2,
        growth=growth,
        least_gap=formulas.least_gap(chord, first.section, second.section),
        overlaps=tuple(-share * top.footprint for share in OVERLAPS) if may_overlap else (),
    )


def is_valid(chord: OrientedSection, spacings: Sequence[Spacing], eccentricity: float, may_overlap: bool) -> bool:
    """Tells whether an eccentricity is within its limits, and leaves all neighbours a valid gap or overlap."""
    low, high = (share * chord.depth for share in ECCENTRICITIES)
    return low - SLACK <= eccentricity <= high + SLACK and all(
        pair.allows(eccentricity, may_overlap) for pair in spacings
    )


def least_eccentricity(chord: OrientedSection, spacings: Sequence[Spacing], may_overlap: bool) -> float | None:
    """Returns the least in size with gaps throughout, or failing that with overlaps too; None if there is none."""
    edges = [
        (gap - pair.when_centred) / pair.growth
        for pair in spacings
        for gap in (pair.least_gap, *pair.overlaps)
        if pair.growth > 0
    ]
    trials = itertools.product((False, True) if may_overlap else (False,), sorted([0.0, *edges], key=abs))
    return next((value for overlapping, value in trials if is_valid(chord, spacings, value, overlapping)), None)
