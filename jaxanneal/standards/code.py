"""A problem's design code: the standard that it names, with its partial factors and its steel."""

from typing import NamedTuple

from jaxanneal.sections.grades import Grade
from jaxanneal.sections.table import Section
from jaxanneal.standards.calculation import Capacity, Strut
from jaxanneal.standards.interface import AngleMember, AngleRow, Factors, Standard
from jaxanneal.standards.joint_check import JointFormulas

FIRST_ORDER_FACTOR = 10.0  # on elastic buckling of the whole truss: from here on, a first-order analysis serves
SNAP_THROUGH_FACTOR = 1.5  # on the loads, to which large displacements are followed

UNKNOWN_SHAPE = (
    "is not known to be a tube, a bar or a single angle, and the torsional and local buckling of other shapes, such "
    "as double angles, tees and channels, is not covered; use one of those three, or mend its area, inertia and size"
)


class Code(NamedTuple):
    """The content of [code], with the steel of [material]."""

    standard: Standard
    factors: Factors
    grade: Grade
    joint_factors: Factors
    angle_factors: Factors
    in_space: bool  # whether the truss is a space truss

    def capacity(self, modulus: float, section: Section, buckling_length: float, is_chord: bool = False) -> Capacity:
        """Returns a member's resistances by the check's formulas, or the reason why it has none."""
        if not (section.outline and section.grade):
            return Capacity.refused(UNKNOWN_SHAPE)
        strength = section.yield_strength
        if not strength:
            thickness = f"{1e3 * section.outline.thickness:.4g} mm"
            return Capacity.refused(
                f"is {thickness} thick, for which {section.grade.name} has no yield strength; give one"
            )
        if not section.profile:
            member = self._angle_member(modulus, section, is_chord)
            return self.standard.angle_capacity({**self.factors, **self.angle_factors}, member, buckling_length)
        strut = Strut(section.area, section.inertia, section.profile, section.curve, strength, modulus, buckling_length)
        return self.standard.capacity(self.factors, strut)

    def _angle_member(self, modulus: float, section: Section, is_chord: bool) -> AngleMember:
        """Gathers what the formulas need of an angle that has a yield strength."""
        assert section.angle and section.grade and section.yield_strength
        strengths = section.yield_strength, section.grade.tensile_strength
        return AngleMember(
            section.area, section.inertia, section.angle, section.curve, *strengths, modulus, is_chord, self.in_space
        )

    def angle_row(self, modulus: float, section: Section, is_chord: bool) -> AngleRow:
        """Returns the search's row for a section in one role, which changes nothing unless it is an angle."""
        if not (section.angle and section.yield_strength):
            return AngleRow()
        member = self._angle_member(modulus, section, is_chord)
        return self.standard.angle_row({**self.factors, **self.angle_factors}, member)

    def covers(self, modulus: float, section: Section) -> bool:
        """Tells the search whether a section has a resistance both in tension and in compression."""
        strength = section.yield_strength
        if section.angle and strength:
            return self.standard.covers_legs(section.angle, strength, modulus)
        return bool(section.profile and strength and self.standard.covers_walls(section.profile, strength, modulus))

    def can_weld(self, section: Section) -> bool:
        """Tells the search whether a section could be a chord or a brace of any joint that the rules cover."""
        validity = self.standard.joint_validity
        profile = section.profile
        if not profile or profile.is_solid or profile.depth > 2 * profile.width * (1 + 1e-9):
            return False
        thinnest = max(validity.least_wall, profile.depth / validity.wall_slenderness[profile.kind][1])
        return profile.wall >= thinnest * (1 - 1e-9)

    def joint_formulas(self, modulus: float) -> JointFormulas:
        """Returns the check's rules for welded joints."""
        return self.standard.joint_formulas({**self.factors, **self.joint_factors}, modulus)
