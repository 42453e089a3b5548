"""EN 1993-1-1:2005 for tubes, bars and single angles, with EN 1993-1-8:2005 for the welded joints of tubes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from jaxanneal.sections.angles import Angle
from jaxanneal.sections.grades import find_grade
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.sections.profiles import Profile, RoundProfile
from jaxanneal.standards.calculation import BeamColumn, Capacity, Interaction, Strut
from jaxanneal.standards.en1993 import check
from jaxanneal.standards.en1993.angle_check import angle_capacity
from jaxanneal.standards.en1993.joint_check import En1993Joints
from jaxanneal.standards.interface import (
    AngleMember,
    AngleRow,
    BendingRow,
    Factors,
    InteractionRule,
    JointValidity,
    LoadFactors,
    Notation,
    SectionInCode,
    StrutTable,
)
from jaxanneal.standards.search_constants import UNCOVERED

if TYPE_CHECKING:
    from jaxanneal.standards.joint_search import JointTable


@dataclass
class En1993:
    """The Eurocode as a `Standard`, where each method is described."""

    name: str
    default_factors: Factors

    joint_factors: Factors = field(default_factory=lambda: {"gamma_m5": 1.0})
    # Holes take a fifth. Then a brace has the least β of EN 1993-1-8, 3.10.3, and a chord the 0.9 of 6.2.3.
    angle_factors: Factors = field(
        default_factory=lambda: {"gamma_m2": 1.25, "brace_net_share": 0.32, "chord_net_share": 0.72}
    )
    uses_buckling_curves = True
    is_american = False
    usual_load_factors = LoadFactors(dead=1.35, live=1.5, resisting_dead=1.0, wind=1.5)  # EN 1990, Table A1.2(B)
    strongest_grade = find_grade("S460")
    notation = Notation(
        factors={"gamma_m0": "γM0", "gamma_m1": "γM1", "gamma_m2": "γM2", "gamma_m5": "γM5"},
        yield_strength="f_{y}",
        design_force="N_{Ed}",
        buckling_length="L_{cr}",
        reduction_factor="χ",
        wall_check="section class",
        too_thin="class 4",
        saf_national_code="EC-Standard-EN",
        angle_rules="Annex BB.1.2, with class 4 legs by EN 1993-1-5",
        general_method="EN 1993-1-1, 6.3.4",
    )
    joint_validity = JointValidity(
        source="EN 1993-1-8, chapter 7",
        least_width_ratios={"round": (0.2, 0.2), "rectangular": (0.25, 0.35)},
        wall_slenderness={"round": (10, 50), "rectangular": (0, 35)},
        least_wall=2.5e-3,
        greatest_chord_wall=25e-3,
        strongest_steel=460e6,
        most_braces=3,
    )

    def capacity(self, factors: Factors, strut: Strut) -> Capacity:
        """Works out the resistances by 6.2.3, 6.2.4 and 6.3.1."""
        return check.capacity(factors, strut)

    def angle_capacity(self, factors: Factors, member: AngleMember, buckling_length: float) -> Capacity:
        """Works out the same with BB.1.2."""
        return angle_capacity(factors, member, buckling_length)

    def interaction(self, factors: Factors, member: BeamColumn) -> Interaction:
        """Works out the interaction by 6.2.1 and 6.3.3."""
        return check.interaction(factors, member)

    def stiffness_share(self, factors: Factors, strut: Strut, compression: float) -> float:
        """Inverts the buckling curve of 6.3.1.2."""
        return check.stiffness_share(factors, strut, compression)

    def joint_formulas(self, factors: Factors, modulus: float) -> En1993Joints:
        """Returns chapter 7 of EN 1993-1-8."""
        return En1993Joints(factors["gamma_m5"], modulus)

    def divisors(self, factors: Factors) -> tuple[float, float]:
        """Returns γM0 and γM1."""
        return factors["gamma_m0"], factors["gamma_m1"]

    def covers_walls(self, profile: Profile, strength: float, modulus: float) -> bool:
        """Tells whether the section is in class 3 or better, by Table 5.2."""
        ratio = profile.depth / profile.wall
        epsilon_squared = 235e6 / strength
        if isinstance(profile, RoundProfile):
            return ratio <= 90 * epsilon_squared
        return ratio - 3 <= 42 * math.sqrt(epsilon_squared)

    def covers_legs(self, angle: Angle, strength: float, modulus: float) -> bool:
        """Returns true, since class 4 legs have an effective area."""
        return True

    def wall_slenderness(self, profile: Profile, strength: float, modulus: float) -> float:
        """Returns zero, since up to class 3 the whole area counts."""
        return 0.0

    def joint_strut_slenderness(self, profile: Profile, strength: float, modulus: float, is_chord: bool) -> float:
        """Returns the limit of class 2, as Tables 7.1 and 7.8 of EN 1993-1-8 ask."""
        epsilon_squared = 235e6 / strength
        return 70 * epsilon_squared if isinstance(profile, RoundProfile) else 3 + 38 * math.sqrt(epsilon_squared)

    def strut_table(self, sections: Sequence[SectionInCode], modulus: float, unit_stress: float) -> StrutTable:
        """Tabulates the yield strengths and the imperfection factors."""
        from jaxanneal.standards.en1993 import search

        return search.tabulate(sections, unit_stress)

    def angle_row(self, factors: Factors, member: AngleMember) -> AngleRow:
        """Tabulates the effective area and slenderness."""
        from jaxanneal.standards.en1993 import search

        return search.angle_row(factors, member)

    def bending_row(self, section: OrientedSection, modulus: float) -> BendingRow:
        """Returns the plastic modulus up to class 2, and the elastic one in class 3."""
        if not self.covers_walls(section.profile, section.strength, modulus):
            return BendingRow(UNCOVERED * section.elastic_modulus)
        if section.wall_ratio > self.joint_strut_slenderness(section.profile, section.strength, modulus, True):
            return BendingRow(section.elastic_modulus, is_elastic=True)
        return BendingRow(section.plastic_modulus)

    def interaction_rule(self, factors: Factors) -> InteractionRule:
        """Returns Annex B."""
        from jaxanneal.standards.en1993 import search

        return search.AnnexB()

    def joint_table(self, factors: Factors, modulus: float, unit_stress: float, unit_size: float) -> "JointTable":
        """Returns chapter 7 of EN 1993-1-8."""
        from jaxanneal.standards.en1993.joint_search import En1993JointTable

        return En1993JointTable(factors["gamma_m5"], modulus / unit_stress, 1e6 / unit_stress, 1e-3 / unit_size)
