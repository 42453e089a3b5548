"""What the rest of the package may ask of a design standard. Nothing outside its folder knows which one it has.

Each standard states its formulas twice, and the two share no code, so that a slip in one cannot pass both: `check.py`
in plain floats with the working shown, and `search.py` in JAX.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from jaxanneal.sections.angles import Angle
from jaxanneal.sections.grades import Curve, Grade
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.sections.profiles import Profile
from jaxanneal.standards.calculation import BeamColumn, Capacity, Interaction, Strut

if TYPE_CHECKING:
    from jaxanneal.standards.joint_check import JointFormulas
    from jaxanneal.standards.joint_search import JointTable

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
    angle_rules: str  # the clauses for single angles
    general_method: str  # the source of the estimate that the sheet prints beside the lateral check


class JointValidity(NamedTuple):
    """The range of validity of a standard's rules for welded joints. Mappings go by the kind of profile."""

    source: str
    least_width_ratios: Mapping[str, tuple[float, float]]  # brace over chord, with one brace and with several
    wall_slenderness: Mapping[str, tuple[float, float]]  # the least d / t or b / t of a chord, and the greatest of any
    least_wall: float
    greatest_chord_wall: float
    strongest_steel: float  # its yield strength
    most_braces: int  # that its rules cover at one joint
    crossed_chord_slenderness: float = 40.0  # the greatest d / t of a round chord in an X joint


class StrutTable(Protocol):
    """What a standard's formulas for the search need to know of some sections: a JAX tree with an array a column."""

    @property
    def yield_strength(self) -> Any:
        """Returns each section's yield strength, in the search's unit of stress."""

    def utilisation(self, over_squash: Any, over_euler: Any) -> Any:
        """Returns a force over the buckling resistance, from that force over the squash load and over Euler's load."""

    def over_euler_at_failure(self, over_squash: Any) -> Any:
        """Returns a force over Euler's load, for the strut that is just long enough to fail under it."""


class BendingRow(NamedTuple):
    """What the search needs of a section to resist a moment, in SI units."""

    modulus: float  # which gives the nominal resistance when it is multiplied by the yield strength
    is_elastic: bool = False  # whether its walls are too thin for the plastic interaction
    # Beyond a length it may buckle sideways, and then loses this share of its plastic modulus for each metre.
    plastic_length: float = 0.0
    loss_per_length: float = 0.0


class AngleMember(NamedTuple):
    """One member that is a single angle, in SI units."""

    area: float
    inertia: float  # about the weakest axis
    angle: Angle
    curve: Curve
    strength: float  # the yield strength
    tensile_strength: float
    modulus: float
    is_chord: bool  # and so loaded at its centroid. Any other is held by its long leg
    in_space: bool  # whether the truss is a space truss

    @property
    def net_share_key(self) -> str:
        """Returns the key of [code] that says how much of its area is left by holes and shear lag."""
        return "chord_net_share" if self.is_chord else "brace_net_share"


class AngleRow(NamedTuple):
    """What the search needs of an angle in one role. The defaults leave any other section as it is.

    λ is the root of the squash load over Euler's load about the weakest axis. The column curve is entered with the
    greater of two lines in λ.
    """

    intercept: float = 0.0
    slope: float = 1.0
    other_intercept: float = 0.0
    other_slope: float = 0.0
    most_slender: float = 1e9  # of that greater one
    compression_share: float = 1.0  # of the area, as far as the column curve does not see to it
    rupture_share: float = 1.0  # the resistance to rupture over that to yielding


class StrutRatios(NamedTuple):
    """The ratios from which the search works out a strut's interaction. Each is an array."""

    in_plane: Any  # the force over the design resistance to buckling in the plane
    lateral: Any  # the same out of it
    over_squash: Any  # the force over the squash load, without a partial factor
    over_euler: Any  # the same over Euler's load in the plane
    bending: Any  # the moment over its design resistance
    is_elastic: Any  # as in `BendingRow`


class InteractionRule(Protocol):
    """A standard's rule for a member under a force and a moment, for the search. It is a JAX tree."""

    def utilisation(self, ratios: StrutRatios, of_section: Any, is_strut: Any) -> Any:
        """Returns how much of the member is used. `of_section` is the plain sum of the two ratios, as for a tie."""


class LoadFactors(NamedTuple):
    """The factors that usually go with a standard. They only begin the combinations of a new problem."""

    dead: float
    live: float  # for snow too
    resisting_dead: float  # where it holds a truss down against the wind
    wind: float


class Standard(Protocol):
    """A design standard for steel members."""

    name: str  # as `code.standard` has it
    default_factors: Factors
    joint_factors: Factors  # the further ones for welded joints
    angle_factors: Factors  # and for angles, with the shares of their area that resist rupture
    notation: Notation
    joint_validity: JointValidity
    uses_buckling_curves: bool
    is_american: bool  # whether it goes with feet, and with ASTM's grades and sizes
    usual_load_factors: LoadFactors
    strongest_grade: Grade | None  # that it covers, if it sets a bound

    def capacity(self, factors: Factors, strut: Strut) -> Capacity:
        """Works out one member's resistances for the check."""

    def angle_capacity(self, factors: Factors, member: AngleMember, buckling_length: float) -> Capacity:
        """Works out the same for a single angle. `factors` has those for angles too."""

    def interaction(self, factors: Factors, member: BeamColumn) -> Interaction:
        """Works out a member under an axial force and a moment, for the check."""

    def stiffness_share(self, factors: Factors, strut: Strut, compression: float) -> float:
        """Returns for the check the share of E I with which a pinned strut would buckle at just its resistance."""

    def joint_formulas(self, factors: Factors, modulus: float) -> "JointFormulas":
        """Returns the check's rules for welded joints. `factors` has those for joints too."""

    def divisors(self, factors: Factors) -> tuple[float, float]:
        """Returns what the search divides a nominal resistance by: for yielding, and for buckling."""

    def covers_walls(self, profile: Profile, strength: float, modulus: float) -> bool:
        """Tells the search whether walls this thin have a resistance in compression."""

    def covers_legs(self, angle: Angle, strength: float, modulus: float) -> bool:
        """Tells the search the same of an angle's legs."""

    def wall_slenderness(self, profile: Profile, strength: float, modulus: float) -> float:
        """Returns a measure for the search's shortlist, which is over 1 where only a part of the area counts."""

    def joint_strut_slenderness(self, profile: Profile, strength: float, modulus: float, is_chord: bool) -> float:
        """Returns the greatest width over wall that the rules for joints allow a member in compression."""

    def strut_table(self, sections: Sequence["SectionInCode"], modulus: float, unit_stress: float) -> StrutTable:
        """Tabulates sections for the search. Only this and the methods after it import JAX."""

    def angle_row(self, factors: Factors, member: AngleMember) -> AngleRow:
        """Tabulates one angle in one role, for the search."""

    def bending_row(self, section: OrientedSection, modulus: float) -> BendingRow:
        """Tabulates one section in bending, for the search."""

    def interaction_rule(self, factors: Factors) -> InteractionRule:
        """Returns the search's rule for struts under a moment."""

    def joint_table(self, factors: Factors, modulus: float, unit_stress: float, unit_size: float) -> "JointTable":
        """Returns the search's rules for welded joints, in its units of stress and of a section's dimensions."""


class SectionInCode(NamedTuple):
    """A section as `Standard.strut_table` gets it."""

    profile: Profile | Angle | None  # None if the standard gives it no resistance in compression
    curve: Curve
    strength: float
