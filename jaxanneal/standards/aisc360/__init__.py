"""AISC 360-16, by LRFD or by ASD, for tubes, bars and single angles, and for the welded joints of tubes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from jaxanneal.sections.angles import Angle
from jaxanneal.sections.grades import KSI, Grade
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.sections.profiles import Profile, RoundProfile
from jaxanneal.standards.aisc360 import check
from jaxanneal.standards.aisc360.angle_check import angle_capacity
from jaxanneal.standards.aisc360.joint_check import Aisc360Joints
from jaxanneal.standards.calculation import BeamColumn, Capacity, Interaction, Strut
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

if TYPE_CHECKING:
    from jaxanneal.standards.joint_search import JointTable


@dataclass
class Aisc360:
    """AISC's specification as a `Standard`, where each method is described. Its factor tells LRFD from ASD."""

    name: str
    default_factors: Factors
    usual_load_factors: LoadFactors  # of ASCE 7-16, whose wind loads are at the level of strength

    joint_factors: Factors = field(default_factory=dict)  # each limit state of chapter K has its own, which is fixed
    # Holes take a fifth. Then a brace has the least U of D3 for an angle that is held by its long leg.
    angle_factors: Factors = field(default_factory=lambda: {"brace_net_share": 0.4, "chord_net_share": 0.8})
    uses_buckling_curves = False
    is_american = True
    strongest_grade: Grade | None = None
    notation = Notation(
        factors={"phi": "φ", "omega": "Ω"},
        yield_strength="F_{y}",
        design_force="P_{r}",
        buckling_length="L_{c}",
        reduction_factor="F_{cr} A_{e} / (F_{y} A)",
        wall_check="slender walls",
        too_thin="too slender",
        saf_national_code="IBC",
        angle_rules="E5 and E7",
        general_method="EN 1993-1-1, 6.3.4, with the column curve of E3",
    )
    joint_validity = JointValidity(
        source="AISC 360, chapter K",
        least_width_ratios={"round": (0.2, 0.4), "rectangular": (0.25, 0.35)},
        wall_slenderness={"round": (0, 50), "rectangular": (0, 35)},
        least_wall=0.0,
        greatest_chord_wall=math.inf,
        strongest_steel=52 * KSI,
        most_braces=2,
    )

    def capacity(self, factors: Factors, strut: Strut) -> Capacity:
        """Works out the available strengths by D2, E3 and E7."""
        return check.capacity(factors, strut)

    def angle_capacity(self, factors: Factors, member: AngleMember, buckling_length: float) -> Capacity:
        """Works out the same with E5."""
        return angle_capacity(factors, member, buckling_length)

    def interaction(self, factors: Factors, member: BeamColumn) -> Interaction:
        """Works out the interaction by chapters F and H."""
        return check.interaction(factors, member)

    def stiffness_share(self, factors: Factors, strut: Strut, compression: float) -> float:
        """Inverts the column curve of E3 and E7."""
        return check.stiffness_share(factors, strut, compression)

    def joint_formulas(self, factors: Factors, modulus: float) -> Aisc360Joints:
        """Returns chapter K."""
        return Aisc360Joints("omega" in factors, modulus)

    def divisors(self, factors: Factors) -> tuple[float, float]:
        """Returns Ω or 1 / φ, which is the same for yielding and for buckling."""
        divisor = factors.get("omega") or 1 / factors["phi"]
        return divisor, divisor

    def covers_walls(self, profile: Profile, strength: float, modulus: float) -> bool:
        """Tells whether E7 applies, which ends for round tubes at D / t = 0.45 E / F_y."""
        return not isinstance(profile, RoundProfile) or profile.depth / profile.wall < 0.45 * modulus / strength

    def covers_legs(self, angle: Angle, strength: float, modulus: float) -> bool:
        """Tells whether E5 lets twisting be ignored."""
        return (angle.long_leg / angle.thickness) ** 2 <= 0.71**2 * modulus / strength

    def wall_slenderness(self, profile: Profile, strength: float, modulus: float) -> float:
        """Returns the slenderness of the widest wall over its limit in Table B4.1a."""
        if isinstance(profile, RoundProfile):
            return profile.depth / profile.wall / (0.11 * modulus / strength)
        return flat_wall_slenderness(profile.depth / profile.wall, modulus / strength)

    def joint_strut_slenderness(self, profile: Profile, strength: float, modulus: float, is_chord: bool) -> float:
        """Returns the limits of Tables K3.1A and K3.2A, which concern only braces."""
        if is_chord:
            return math.inf
        return 0.05 * modulus / strength if isinstance(profile, RoundProfile) else 1.25 * math.sqrt(modulus / strength)

    def strut_table(self, sections: Sequence[SectionInCode], modulus: float, unit_stress: float) -> StrutTable:
        """Tabulates the yield strengths and the slender walls."""
        from jaxanneal.standards.aisc360 import search

        return search.tabulate(sections, modulus, unit_stress)

    def angle_row(self, factors: Factors, member: AngleMember) -> AngleRow:
        """Tabulates the effective slenderness."""
        from jaxanneal.standards.aisc360 import search

        return search.angle_row(factors, member)

    def bending_row(self, section: OrientedSection, modulus: float) -> BendingRow:
        """Tabulates the flexural strength."""
        from jaxanneal.standards.aisc360 import search

        return search.bending_row(section, modulus)

    def interaction_rule(self, factors: Factors) -> InteractionRule:
        """Returns H1, with the amplification of Appendix 8."""
        from jaxanneal.standards.aisc360 import search

        return search.ChapterH(1.6 if "omega" in factors else 1.0)

    def joint_table(self, factors: Factors, modulus: float, unit_stress: float, unit_size: float) -> "JointTable":
        """Returns chapter K."""
        from jaxanneal.standards.aisc360.joint_search import Aisc360JointTable

        if "omega" in factors:
            return Aisc360JointTable(1 / 1.5, 1 / 1.58, 1 / 1.67, 1 / 2, 0.6, modulus / unit_stress, KSI / unit_stress)
        return Aisc360JointTable(1.0, 0.95, 0.9, 0.75, 1.0, modulus / unit_stress, KSI / unit_stress)


def flat_wall_slenderness(width_over_wall: float, modulus_over_yield: float) -> float:
    """Returns a flat wall's b / t over its limit, for the search. The corners take three thicknesses of its width."""
    return (width_over_wall - 3) / (1.4 * math.sqrt(modulus_over_yield))
