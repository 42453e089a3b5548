"""AISC 360-16, by LRFD or by ASD, for tubes and bars under axial force."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from jaxanneal.sections.grades import KSI, Grade
from jaxanneal.sections.profiles import Profile, RoundProfile
from jaxanneal.standards.aisc360 import check
from jaxanneal.standards.calculation import Capacity, Strut
from jaxanneal.standards.interface import Factors, JointValidity, Notation, SectionInCode, StrutTable


@dataclass
class Aisc360:
    """AISC's specification as a `Standard`, where each method is described. Its factor tells LRFD from ASD."""

    name: str
    default_factors: Factors

    uses_buckling_curves = False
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
    )
    joint_validity = JointValidity(
        source="AISC 360, chapter K",
        least_width_ratios={"round": (0.2, 0.4), "rectangular": (0.25, 0.35)},
        wall_slenderness={"round": (0, 50), "rectangular": (0, 35)},
        least_wall=0.0,
        greatest_chord_wall=math.inf,
        strongest_steel=52 * KSI,
    )

    def capacity(self, factors: Factors, strut: Strut) -> Capacity:
        """Works out the available strengths by D2, E3 and E7."""
        return check.capacity(factors, strut)

    def divisors(self, factors: Factors) -> tuple[float, float]:
        """Returns Ω or 1 / φ, which is the same for yielding and for buckling."""
        divisor = factors.get("omega") or 1 / factors["phi"]
        return divisor, divisor

    def covers_walls(self, profile: Profile, strength: float, modulus: float) -> bool:
        """Tells whether E7 applies, which ends for round tubes at D / t = 0.45 E / F_y."""
        return not isinstance(profile, RoundProfile) or profile.depth / profile.wall < 0.45 * modulus / strength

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


def flat_wall_slenderness(width_over_wall: float, modulus_over_yield: float) -> float:
    """Returns a flat wall's b / t over its limit, for the search. The corners take three thicknesses of its width."""
    return (width_over_wall - 3) / (1.4 * math.sqrt(modulus_over_yield))
