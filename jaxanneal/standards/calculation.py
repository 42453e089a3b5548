"""What a standard's formulas for the check are given, and what they give back: each resistance, with its working."""

from typing import NamedTuple

from jaxanneal.sections.grades import Curve
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.sections.profiles import Profile


class Strut(NamedTuple):
    """One member as the formulas see it, in SI units."""

    area: float
    inertia: float  # the least
    profile: Profile
    curve: Curve
    strength: float  # the yield strength
    modulus: float
    buckling_length: float


class CalculationStep(NamedTuple):
    """One line of a hand calculation. In its symbols, _{ } marks a subscript."""

    what: str  # the name of the quantity
    formula: str
    value: float
    kind: str = "number"  # of quantity
    clause: str = ""


class Resistance(NamedTuple):
    """The force that a member may carry in one sense, with the clause and the steps that lead to it."""

    force: float
    clause: str
    steps: tuple[CalculationStep, ...] = ()
    reduction: float = 1.0  # for buckling: the share of the squash load that is left
    refusal: str = ""  # why the code's rules, as far as they are covered, give it none; continues the section's name

    @classmethod
    def refused(cls, why: str) -> "Resistance":
        """Returns no resistance at all, for this reason."""
        return cls(0.0, "not covered", reduction=0.0, refusal=why)


class Capacity(NamedTuple):
    """A member's resistances in both senses."""

    tension: Resistance
    compression: Resistance
    walls: str = ""  # their class in compression

    @classmethod
    def refused(cls, why: str) -> "Capacity":
        """Returns the capacity of a member that has no resistance in either sense."""
        return cls(Resistance.refused(why), Resistance.refused(why))


class BeamColumn(NamedTuple):
    """A member under an axial force and a moment in the plane of the truss, in SI units."""

    section: OrientedSection
    modulus: float
    buckling_length: float
    force: float  # tension is positive
    moment: float  # its size

    def strut(self, inertia: float) -> Strut:
        """Returns the member as a strut that buckles about the axis with this second moment."""
        section = self.section
        return Strut(
            section.area, inertia, section.profile, section.curve, section.strength, self.modulus, self.buckling_length
        )


class Interaction(NamedTuple):
    """How much of a member an axial force and a moment use together."""

    utilisation: float
    clause: str
    moment_resistance: float
    steps: tuple[CalculationStep, ...] = ()
    refusal: str = ""  # as in `Resistance`
