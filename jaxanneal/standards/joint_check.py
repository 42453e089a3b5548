"""What the check asks of a standard about one welded joint, and the terms that the standards have in common.

Subscript 0 is the chord's, and 1 the brace's. A depth h lies in the plane of the truss, and a width b across it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.calculation import CalculationStep

ROUNDING = 1e-9  # so that a size which is exactly at a limit meets it
WIDE_GAP = 1.5  # times b0 (1 − β): braces further apart on a rectangular chord act alone
LEAST_STRESS_FACTOR = 1e-9  # the formula for a rectangular chord would go below zero


class Brace(NamedTuple):
    """A brace at one joint."""

    section: OrientedSection
    angle: float  # from the chord's direction, between 0 and π
    is_strut: bool = False  # whether any combination compresses it

    @property
    def sine(self) -> float:
        """Returns sin θ."""
        return math.sin(self.angle)

    @property
    def footprint(self) -> float:
        """Returns the length of the chord that it covers."""
        return self.section.depth / self.sine


class BracePair(NamedTuple):
    """Two braces that balance each other, as one of them sees it."""

    own: Brace
    other: Brace
    gap: float  # negative for an overlap
    is_on_top: bool  # whether `own` would lie on the other
    strut_width: float  # that counts on a round chord

    @property
    def top_and_under(self) -> tuple[Brace, Brace]:
        """Returns the brace that would lie on top, and the one under it."""
        return (self.own, self.other) if self.is_on_top else (self.other, self.own)

    @property
    def overlap(self) -> float:
        """Returns the share of the top brace's footprint that lies on the other."""
        return -self.gap / self.top_and_under[0].footprint


class FailureMode(NamedTuple):
    """One way in which a joint can fail. Its last step gives the force at which it does."""

    name: str
    clause: str
    steps: tuple[CalculationStep, ...]

    @property
    def force(self) -> float:
        """Returns the design resistance: along the brace, or along the chord for the chord in the gap."""
        return self.steps[-1].value


def exceeds(value: float, limit: float) -> bool:
    """Tells whether a value is over its limit by more than rounding."""
    return value > limit + ROUNDING * abs(limit)


def round_stress_factor(stress_ratio: float) -> float:
    """Returns what compression in a round chord leaves of its face's resistance: k_p, or Q_f."""
    return 1 - 0.3 * stress_ratio * (1 + stress_ratio)


def flat_stress_factor(stress_ratio: float, width_ratio: float) -> float:
    """Returns the same for a rectangular chord: k_n, or Q_f."""
    return min(1.0, max(1.3 - 0.4 * stress_ratio / width_ratio, LEAST_STRESS_FACTOR))


def half_slenderness(chord: OrientedSection) -> float:
    """Returns γ, the chord's width over twice its wall."""
    return chord.width / (2 * chord.wall)


def gap_factor(chord: OrientedSection, gap: float) -> float:
    """Returns what a small gap or an overlap adds on a round chord: k_g, or Q_g."""
    gamma = half_slenderness(chord)
    return gamma**0.2 * (1 + 0.024 * gamma**1.2 / (1 + math.exp(min(0.5 * gap / chord.wall - 1.33, 50))))


def effective_width(width: float, brace: OrientedSection, under: OrientedSection, under_width: float) -> float:
    """Returns how much of a brace's cross wall is held by the flat face that it stands on."""
    stiffness = 10 * under.wall / under_width
    return width * min(1.0, stiffness * under.strength * under.wall / (brace.strength * brace.wall))


def punched_width(width: float, chord: OrientedSection) -> float:
    """Returns how much of a brace's cross wall counts against punching."""
    return width * min(1.0, 10 * chord.wall / chord.width)


class JointFormulas:
    """A standard's rules for welded joints between hollow sections. `n` is the chord's stress ratio, from 0 to 1."""

    source: str  # of the rules, as the sheet names it
    stress_formula: str  # of n

    def stress_ratio(self, chord: OrientedSection, stress: float) -> float:
        """Returns n for a stress in the chord, with compression positive."""
        raise NotImplementedError

    def sides(self, chord: OrientedSection, brace: OrientedSection) -> tuple[float, float]:
        """Returns the depth and the width with which a brace enters the formulas."""
        return brace.depth, brace.width

    def mean_width_ratio(self, chord: OrientedSection, one: OrientedSection, other: OrientedSection) -> float:
        """Returns β of a gap joint on a rectangular chord."""
        return (sum(self.sides(chord, one)) + sum(self.sides(chord, other))) / (4 * chord.width)

    def least_gap(self, chord: OrientedSection, one: OrientedSection, other: OrientedSection) -> float:
        """Returns the least gap: room for both welds, and on a flat face room for it to yield."""
        for_yielding = 0 if chord.is_round else 0.5 * (1 - self.mean_width_ratio(chord, one, other)) * chord.width
        return max(one.wall + other.wall, for_yielding)

    def is_wide_gap(self, chord: OrientedSection, one: OrientedSection, other: OrientedSection, gap: float) -> bool:
        """Tells whether two braces on a rectangular chord are too far apart to help each other."""
        return not chord.is_round and gap > WIDE_GAP * (1 - self.mean_width_ratio(chord, one, other)) * chord.width

    def may_overlap(self, chord: OrientedSection, top: OrientedSection, under: OrientedSection) -> bool:
        """Tells whether the rules cover this brace lying on that one."""
        if exceeds(top.wall, under.wall) or top.is_round != under.is_round:
            return False
        return chord.is_round or not exceeds(0.75 * under.width, top.width)

    def breaches(
        self, chord: OrientedSection, is_compressed: bool, braces: Sequence[Brace], gaps: Sequence[float]
    ) -> Iterator[str]:
        """Yields what lies outside the range of validity. There is a gap between each two neighbouring braces."""
        raise NotImplementedError

    def alone(self, chord: OrientedSection, brace: Brace, n: float) -> list[FailureMode]:
        """Returns the modes of a brace that no other balances, both as a Y joint and as an X joint."""
        raise NotImplementedError

    def paired(self, chord: OrientedSection, pair: BracePair, n: float) -> list[FailureMode]:
        """Returns the modes of a brace in a K or an N joint."""
        raise NotImplementedError

    def chord_in_gap(self, chord: OrientedSection, pair: BracePair, shear: float) -> FailureMode:
        """Returns the axial resistance of a rectangular chord in a gap, under this shear."""
        raise NotImplementedError
