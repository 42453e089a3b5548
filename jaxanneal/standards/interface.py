"""What the rest of the package may ask of a design standard. Nothing outside its folder knows which one it has.

Each standard states its formulas twice, and the two share no code, so that a slip in one cannot pass both: `check.py`
in plain floats with the working shown, and `search.py` in JAX.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from jaxanneal.sections.grades import Curve, Grade
from jaxanneal.sections.profiles import Profile
from jaxanneal.standards.calculation import Capacity, Strut

Factors = Mapping[str, float]  # the partial factors, by their keys in [code]


class Notation(NamedTuple):
    """A standard's own symbols and words. In a symbol, _{ } marks a subscript."""

    factors: Mapping[str, str]  # the symbol for each key of [code]
    yield_strength: str
    design_force: str
    buckling_length: str
    reduction_factor: str
    wall_check: str  # what it calls the check of local buckling
    too_thin: str  # what it calls a wall that its rules, as far as they are built, do not cover
    saf_national_code: str  # its name in the Structural Analysis Format


class JointValidity(NamedTuple):
    """The range of validity of a standard's rules for welded joints. Mappings go by the kind of profile."""

    source: str
    least_width_ratios: Mapping[str, tuple[float, float]]  # brace over chord, with one brace and with several
    wall_slenderness: Mapping[str, tuple[float, float]]  # the least d / t or b / t of a chord, and the greatest of any
    least_wall: float
    greatest_chord_wall: float
    strongest_steel: float  # its yield strength
    crossed_chord_slenderness: float = 40.0  # the greatest d / t of a round chord in an X joint


class StrutTable(Protocol):
    """What a standard's formulas for the search need to know of some sections: a JAX tree with an array a column."""

    @property
    def yield_strength(self) -> Any:
        """Returns each section's yield strength, in the search's unit of stress."""

    def utilisation(self, over_squash: Any, over_euler: Any) -> Any:
        """Returns a force over the buckling resistance, from that force over the squash load and over Euler's load."""


class Standard(Protocol):
    """A design standard for steel members."""

    name: str  # as `code.standard` has it
    default_factors: Factors
    notation: Notation
    joint_validity: JointValidity
    uses_buckling_curves: bool
    strongest_grade: Grade | None  # that it covers, if it sets a bound

    def capacity(self, factors: Factors, strut: Strut) -> Capacity:
        """Works out one member's resistances for the check."""

    def divisors(self, factors: Factors) -> tuple[float, float]:
        """Returns what the search divides a nominal resistance by: for yielding, and for buckling."""

    def covers_walls(self, profile: Profile, strength: float, modulus: float) -> bool:
        """Tells the search whether walls this thin have a resistance in compression."""

    def wall_slenderness(self, profile: Profile, strength: float, modulus: float) -> float:
        """Returns a measure for the search's shortlist, which is over 1 where only a part of the area counts."""

    def joint_strut_slenderness(self, profile: Profile, strength: float, modulus: float, is_chord: bool) -> float:
        """Returns the greatest width over wall that the rules for joints allow a member in compression."""

    def strut_table(self, sections: Sequence["SectionInCode"], modulus: float, unit_stress: float) -> StrutTable:
        """Tabulates sections for the search. Only this imports JAX."""


class SectionInCode(NamedTuple):
    """A section as `Standard.strut_table` gets it."""

    profile: Profile | None  # None if the standard gives it no resistance in compression
    curve: Curve
    strength: float
