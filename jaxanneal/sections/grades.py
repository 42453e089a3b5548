"""Steel grades with their yield strengths, and the buckling curves that go with a product."""

import math
import re
from typing import Literal, NamedTuple

from jaxanneal.sections.angles import Angle
from jaxanneal.sections.profiles import Profile, RoundProfile
from jaxanneal.units import ENGINEERING_UNITS

Curve = Literal["a0", "a", "b", "c", "d"]
IMPERFECTION_FACTORS: dict[Curve, float] = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}  # EN 1993-1-1, 6.1
SAFEST_CURVE: Curve = "c"  # of any tube or bar
ANGLE_CURVE: Curve = "b"
HIGHEST_EN_STRENGTH = 460e6
STEEL_DENSITY = 7850.0
LEAST_HARDENING = 1.1  # f_u / f_y, by EN 1993-1-1, 3.2.2
KSI = ENGINEERING_UNITS[1]["stress"][1]


class StrengthBand(NamedTuple):
    """The yield strength that holds up to a thickness."""

    thickness: float
    strength: float


class Grade(NamedTuple):
    """A structural steel."""

    name: str  # empty if the problem gives only a yield strength
    youngs_modulus: float
    bands: tuple[StrengthBand, ...]  # thinnest first
    round_strength: float | None = None  # where a round tube has another yield strength
    full_walls: bool = False  # whether its tubes' walls are held to their nominal size
    listed_tensile_strength: float = 0.0  # the least for any thickness of a rolled angle

    @property
    def is_astm(self) -> bool:
        """Tells whether it is one of ASTM's grades, and not one of EN's."""
        return self.name.startswith("A")

    @property
    def nominal_strength(self) -> float:
        """Returns the yield strength of its thinnest band."""
        return self.bands[0].strength

    @property
    def tensile_strength(self) -> float:
        """Returns its ultimate strength. Where that is not listed, it is the least that a ductile steel has."""
        return self.listed_tensile_strength or LEAST_HARDENING * self.nominal_strength

    @property
    def label(self) -> str:
        """Returns its name, with any yield strength that is not the grade's own."""
        if self in GRADES:
            return self.name
        return f"{self.name} fy {self.nominal_strength / 1e6:.4g} MPa".strip()

    def with_yield_strength(self, strength: float | None) -> "Grade":
        """Returns the steel with a stated yield strength, which then holds for every shape and thickness."""
        return self._replace(bands=any_thickness(strength), round_strength=None) if strength else self

    def bands_for(self, profile: Profile | Angle) -> tuple[StrengthBand, ...]:
        """Returns the bands of thickness that hold for this kind of profile."""
        if isinstance(profile, RoundProfile) and self.round_strength:
            return any_thickness(self.round_strength)
        return self.bands

    def yield_strength(self, profile: Profile | Angle) -> float | None:
        """Returns the profile's yield strength, or None if it is thicker than the grade's table goes."""
        for band in self.bands_for(profile):
            if profile.thickness <= band.thickness * (1 + 1e-9):
                return band.strength
        return None


def any_thickness(strength: float) -> tuple[StrengthBand, ...]:
    """Returns the one band of a steel whose strength does not depend on its thickness."""
    return (StrengthBand(math.inf, strength),)


GRADES = (
    # In MPa: the yield strengths up to 40 mm and up to 80 mm by EN 1993-1-1, Table 3.1; and f_u by EN 10025.
    *(
        Grade(
            f"S{thin}",
            210e9,
            (StrengthBand(0.04, thin * 1e6), StrengthBand(0.08, thick * 1e6)),
            listed_tensile_strength=tensile * 1e6,
        )
        for thin, thick, tensile in (
            (235, 215, 360),
            (275, 255, 410),
            (355, 335, 470),
            (420, 390, 520),
            (460, 430, 540),
        )
    ),
    Grade("A36", 29e3 * KSI, any_thickness(36 * KSI), listed_tensile_strength=58 * KSI),
    Grade("A572 50", 29e3 * KSI, any_thickness(50 * KSI), listed_tensile_strength=65 * KSI),
    Grade("A500 B", 29e3 * KSI, any_thickness(46 * KSI), round_strength=42 * KSI, listed_tensile_strength=58 * KSI),
    Grade("A500 C", 29e3 * KSI, any_thickness(50 * KSI), round_strength=46 * KSI, listed_tensile_strength=62 * KSI),
    Grade("A1085", 29e3 * KSI, any_thickness(50 * KSI), full_walls=True, listed_tensile_strength=65 * KSI),
    Grade("A53 B", 29e3 * KSI, any_thickness(35 * KSI), listed_tensile_strength=60 * KSI),
)


def find_grade(name: str) -> Grade | None:
    """Returns the grade of this name, which may be written as mills do: S355J2H, or ASTM A500 Gr. C."""
    key = re.sub(r"ASTM|GRADE|GR|[\W_]", "", name.upper())
    key = re.sub(r"^(S\d{3})(?:J[R02]|K2|[NM]L?)?H?$", r"\1", key)
    return next((grade for grade in GRADES if grade.name.replace(" ", "") == key), None)
