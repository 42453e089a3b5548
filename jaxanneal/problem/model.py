"""A validated problem, in SI units."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.problem.fabrication import Chord, Prices, Restraint, Welding
from jaxanneal.problem.loading import Loading, measured_lengths
from jaxanneal.problem.objective import Objective, TrussFunction
from jaxanneal.problem.obstacles import Obstacle, Polygon
from jaxanneal.problem.outline import outside
from jaxanneal.problem.seams import Seam, find_seams
from jaxanneal.problem.transforms import Mirror, SymmetryGroup
from jaxanneal.problem.truss import Pair
from jaxanneal.sections.grades import Grade
from jaxanneal.sections.oriented import can_turn
from jaxanneal.sections.table import AvailableSections
from jaxanneal.standards.code import SNAP_THROUGH_FACTOR, Code
from jaxanneal.units import Units, figure

MAX_CHECK_NODES = 5_000
MAX_CHECK_MEMBERS = 25_000
MAX_SEARCH_NODES = 500
MAX_SEARCH_MEMBERS = 2_000
MAX_CHECK_RODS = 1_000
MAX_SEARCH_RODS = 100
MAX_CASES = 64
MAX_PLACINGS = 4096  # of the moving loads, in all combinations together
MAX_PLACED_NODES = 2_000_000  # those times the named nodes
MAX_SEED = 2**32 - 1
MAX_STEPS = 10**11
TOLERANCE = 1e-6  # the share by which a design may exceed a limit, and within which two numbers count as equal
MATERIAL_KEYS = "youngs_modulus", "density", "thermal_expansion"  # that a member may have its own value of


class Material(NamedTuple):
    """What the members are made of, unless one says otherwise.

    Under a design code the allowable stresses limit nothing. They are then the yield strength, and only set scales.
    """

    youngs_modulus: float
    density: float
    allowable_tension: float
    allowable_compression: float
    grade: str = ""  # its name, if the file gives one
    thermal_expansion: float = 0.0  # strain for each kelvin


class Limits(NamedTuple):
    """The content of [limits]. None, or an infinite slenderness, means that the user set no such limit."""

    buckling: str  # "none", "member" or "global"
    buckling_factor: float  # the multiple of the loads that must not cause buckling
    displacement: float | None  # of any node along any axis; the least, if `Loading.displacement_limits` has several
    frequencies: tuple[float, ...]  # the least of each of the lowest modes, in Hz
    compression_slenderness: float
    tension_slenderness: float
    member_length: tuple[float, float] | None  # the shortest and the longest
    min_angle: float  # between two members at a node, in degrees
    crossing: bool  # whether members may cross without a joint
    member_gap: float  # between members that share no node
    max_nodes: int | None
    max_members: int | None
    max_sections: int | None
    buckling_length: float  # over the member's own length
    nodes_on_chords: bool = False  # whether added nodes must lie on a chord
    max_restraints: int = 0  # that a design may add to the problem's
    utilisation: float = 1.0  # the most that members and joints may be used
    max_members_at_joint: int | None = None

    @property
    def has_slenderness(self) -> bool:
        """Tells whether slenderness is limited in either sense."""
        return min(self.compression_slenderness, self.tension_slenderness) < np.inf


class GivenMember(NamedTuple):
    """A member that the problem file lists, between two named nodes."""

    ends: tuple[int, int]
    area: float | None
    group: str | None  # the members of a group have one section
    allowable_tension: float
    allowable_compression: float
    buckling_length: float  # over its own length
    keep: bool = False  # whether every design must have it
    fixed: bool = False  # whether it must keep its size
    section: int | None = None  # its row of the stock, if there is stock and it has a size
    section_is_named: bool = False  # or else the reader found that row by its area
    chord: str | None = None  # the name of the chord that it is a leg of
    sector: str = ""  # ends that name, if the leg is a rotation's image of one that the file lists
    turned: bool = False  # whether its shorter side lies in the plane
    tension_only: bool = False  # whether it is a rod, which goes slack under compression
    # Each of these is None where the material's value holds.
    grade: Grade | None = None
    youngs_modulus: float | None = None
    density: float | None = None
    thermal_expansion: float | None = None

    @property
    def size(self) -> float | None:
        """Returns its row of the stock, or without stock its area."""
        return self.area if self.section is None else self.section


class Up(NamedTuple):
    """The direction against which gravity acts."""

    axis: int
    sign: int = 1  # +1 or -1


class SearchOptions(NamedTuple):
    """The content of [search]. None leaves a choice to the plan."""

    vary: frozenset[str]  # some of "topology", "shape" and "size"
    chains: int | None
    steps: int | None
    seed: int
    method: str


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A validated problem: its supports, loads, material and limits, in SI units. Make one with `jaxanneal.load`."""

    name: str
    source: str  # the file that messages name
    units: Units  # that the file is written in, and that reports show
    material: Material
    sections: AvailableSections
    limits: Limits
    search: SearchOptions
    node_names: tuple[str, ...]
    nodes: Float[np.ndarray, "named axis"]  # the positions of the named nodes
    ranges: Float[np.ndarray, "2 named axis"]  # the lower and upper corner of the box in which each may move
    held: Bool[np.ndarray, "named axis"]  # the axes that its support holds rigidly
    normals: Float[np.ndarray, "named axis"]  # of inclined rollers, at right angles to any held axis; else zero
    springs: Float[np.ndarray, "named axis"]  # to the ground
    loading: Loading
    masses: Float[np.ndarray, " named"]  # at the nodes, for frequencies: the added ones, and those of their loads
    required: Bool[np.ndarray, " named"]  # whether it carries a load or a mass, and so must be connected
    up: Up
    domain: Float[np.ndarray, "2 axis"] | None  # the box that every node must lie in
    obstacles: tuple[Obstacle, ...]
    members: tuple[GivenMember, ...]
    document: Mapping[str, Any]  # the file's content with its catalogue written in, so that it stands alone
    resolved_document: Mapping[str, Any]  # the same with a value in place of each expression
    symmetry: SymmetryGroup
    objective: Objective = Objective()
    constraints: Mapping[str, TrussFunction] = field(default_factory=dict)  # the user's own, by name
    chords: tuple[Chord, ...] = ()
    joints: Welding | None = None  # None if they are taken as pins, and not checked
    restraints: tuple[Restraint, ...] | None = None  # None if every node is taken to be held out of the plane
    prices: Prices | None = None
    code: Code | None = None
    outline: Polygon | None = None  # of the domain, whose box then only bounds it
    files: tuple[Path, ...] = ()  # that it was read from
    doubts: tuple[str, ...] = ()  # the likely mistakes that were questioned as it was read
    parameters: Mapping[str, bool | float | str] = field(default_factory=dict)  # their values, worked out

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.dim}D, {len(self.nodes)} named nodes, cases {list(self.case_names)})"

    @property
    def dim(self) -> int:
        """Returns 2 for a plane truss, and 3 for a space truss."""
        return self.nodes.shape[1]

    @property
    def case_names(self) -> tuple[str, ...]:
        """Returns the names of the cases that are analysed: the combinations, if there are any."""
        return self.loading.combinations

    @property
    def loads(self) -> Float[np.ndarray, "case named axis"]:
        """Returns the force on each named node in each analysed case, without self-weight or what lies on chords."""
        return self.loading.loads

    @cached_property
    def lumped_forces(self) -> Float[np.ndarray, "load_case named axis"]:
        """Returns each load case's forces, with those on each leg of a chord at its two ends. It is for estimates."""
        if self.loading.on_legs is None:
            return self.loading.forces
        lengths = measured_lengths(np.subtract(*self.nodes[self.legs.T]), self.up.axis)
        halves = np.einsum("clma,lm->cla", self.loading.on_legs, lengths) / 2
        forces = self.loading.forces.copy()
        for ends in self.legs.T:
            np.add.at(forces.swapaxes(0, 1), ends, halves.swapaxes(0, 1))
        return forces

    @cached_property
    def lumped_loads(self) -> Float[np.ndarray, "case named axis"]:
        """Returns the same for each analysed case."""
        return np.tensordot(self.loading.factors, self.lumped_forces, 1) + self.loading.placed_loads

    @cached_property
    def leg_masses(self) -> Float[np.ndarray, "2 leg measure"] | None:
        """Returns the mass for each unit of length that the loads on the legs stand for, at each end; or None."""
        loading = self.loading
        if loading.on_legs is None or loading.mass_factors is None:
            return None
        masses = np.array([loading.carried_masses(loads, self.upwards) for loads in loading.at_leg_ends])
        return masses if masses.any() else None

    @property
    def self_weight(self) -> bool:
        """Tells whether the members' weight acts in any case."""
        return bool(self.loading.weight_factors.any())

    @property
    def snap_through_factor(self) -> float:
        """Returns the multiple of the loads that the truss must bear with large displacements."""
        return min(self.limits.buckling_factor, SNAP_THROUGH_FACTOR) if self.code else self.limits.buckling_factor

    @property
    def upwards(self) -> Float[np.ndarray, " axis"]:
        """Returns the unit vector against gravity."""
        return self.up.sign * np.eye(self.dim)[self.up.axis]

    @cached_property
    def size(self) -> float:
        """Returns the length scale: twice the reach of the named nodes from their centre, however they are turned."""
        return 2 * float(np.linalg.norm(self.nodes - self.nodes.mean(0), axis=1).max())

    @cached_property
    def given(self) -> Mapping[Pair, GivenMember]:
        """Maps each given member's pair of nodes to that member."""
        return {frozenset(member.ends): member for member in self.members}

    @cached_property
    def fixed_members(self) -> Mapping[Pair, GivenMember]:
        """Maps each member whose size no search may change to the given member that sets that size.

        A fixed member sets the size of its whole group. Of several in one group, one that names its section leads.
        """
        if "size" not in self.search.vary:
            return {pair: member for pair, member in self.given.items() if member.area}
        fixed = sorted((member for member in self.members if member.fixed), key=lambda member: member.section_is_named)
        leaders = {member.group: member for member in fixed if member.group is not None}
        return {
            pair: member if member.group is None else leaders[member.group]
            for pair, member in self.given.items()
            if member.fixed or member.group in leaders
        }

    @cached_property
    def fixed_sizes(self) -> list[float]:
        """Returns the different sizes of those members, in order: rows of the stock, or without stock areas."""
        return sorted({member.size for member in self.fixed_members.values() if member.size is not None})

    @property
    def mirrors(self) -> tuple[Mirror, ...]:
        """Returns the planes of symmetry that the file names."""
        return self.symmetry.mirrors

    @property
    def has_groups(self) -> bool:
        """Tells whether any given members must share a section."""
        return any(member.group is not None for member in self.members)

    @cached_property
    def legs(self) -> Int[np.ndarray, "leg 2"]:
        """Returns the ends of each straight part of a chord, chord by chord and in order along each."""
        return np.array([leg for chord in self.chords for leg in itertools.pairwise(chord.nodes)], int).reshape(-1, 2)

    @cached_property
    def leg_chords(self) -> Int[np.ndarray, " leg"]:
        """Returns the chord of each leg."""
        return np.array([at for at, chord in enumerate(self.chords) for _ in chord.nodes[1:]], int)

    def legs_of(self, pairs: Sequence[Pair]) -> Int[np.ndarray, " member"]:
        """Returns the leg that runs between each of these pairs of nodes, or -1."""
        legs = {frozenset(ends): leg for leg, ends in enumerate(self.legs.tolist())}
        return np.array([legs.get(pair, -1) for pair in pairs], np.int32)

    def chords_of(self, pairs: Sequence[Pair]) -> Int[np.ndarray, " member"]:
        """Returns the chord that has a leg between each of these pairs of nodes, or -1."""
        return np.append(self.leg_chords, -1)[self.legs_of(pairs)]

    def is_turned(self, member: GivenMember) -> bool:
        """Tells whether a given member is turned, and has a section with a shorter side to turn."""
        return member.turned and member.section is not None and can_turn(self.sections.stock[member.section])

    @property
    def has_bending(self) -> bool:
        """Tells whether chords may be bent, by loads that lie on them or by eccentric joints."""
        return self.joints is not None or self.loading.on_legs is not None

    @property
    def needs_profiles(self) -> bool:
        """Tells whether a section's outline must be known, and not only its area and its least second moment."""
        return self.has_bending or self.restraints is not None or bool(self.prices and self.prices.each.surface)

    def show_objective(self, value: float) -> str:
        """Returns a value of the objective as text, with any unit."""
        if self.objective.kind == "cost" and self.prices:
            return self.prices.show(value)
        return self.units.show(value, "mass") if self.objective.is_mass else figure(value)

    @cached_property
    def supported(self) -> Bool[np.ndarray, " named"]:
        """Tells for each named node whether it has a support of any kind."""
        return (self.held | (self.normals != 0) | (self.springs > 0)).any(1)

    @cached_property
    def reaction_counts(self) -> Int[np.ndarray, " named"]:
        """Returns for each named node how many of its motions its support resists."""
        return np.minimum((self.held | (self.springs > 0)).sum(1) + self.normals.any(1), self.dim)

    @property
    def rod_count(self) -> int:
        """Returns the number of tension-only members."""
        return sum(member.tension_only for member in self.members)

    @property
    def has_rods(self) -> bool:
        """Tells whether any member takes tension only."""
        return self.rod_count > 0

    def are_rods(self, pairs: Sequence[Pair]) -> Bool[np.ndarray, " member"]:
        """Tells for each of these members whether it takes tension only."""
        return np.array([pair in self.given and self.given[pair].tension_only for pair in pairs], bool)

    def of_material(self, key: str, pairs: Sequence[Pair]) -> Float[np.ndarray, " member"]:
        """Returns each member's own value of one of MATERIAL_KEYS or of an allowable stress, or else the material's."""
        own = (getattr(self.given[pair], key) if pair in self.given else None for pair in pairs)
        return np.array([getattr(self.material, key) if value is None else value for value in own], float)

    def grades_of(self, pairs: Sequence[Pair]) -> list[Grade | None]:
        """Returns each member's own steel, or else the material's."""
        return [pair in self.given and self.given[pair].grade or self.sections.grade for pair in pairs]

    def thermal_strains(self, pairs: Sequence[Pair]) -> Float[np.ndarray, "case member"]:
        """Returns the strain that temperature would give each member in each case, if nothing resisted."""
        return (
            self.loading.factors @ self.loading.temperature_rises(pairs) * self.of_material("thermal_expansion", pairs)
        )

    @cached_property
    def seams(self) -> list[Seam]:
        """Returns the seams between obstacles that touch."""
        return find_seams(self.obstacles, TOLERANCE * min(self.size, 1.0))

    @cached_property
    def keep_out_zones(self) -> tuple[Obstacle, ...]:
        """Returns what a search must avoid: the obstacles, their seams, and the domain's box beyond its outline."""
        plugs = tuple(seam.plug for seam in self.seams)
        return self.obstacles + plugs + (outside(self.outline) if self.outline else ())

    def member_label(self, ends: Iterable[int | np.integer]) -> str:
        """Returns the name of a member in messages, from its two nodes."""
        return " to ".join(map(self.node_label, ends))

    def case_label(self, case: int | np.integer) -> str:
        """Returns the name of an analysed case in messages."""
        return f"{self.loading.word} {self.case_names[case]!r}"

    def node_label(self, index: int | np.integer) -> str:
        """Returns a named node's name, and for any other node its index in the design file."""
        return self.node_names[index] if index < len(self.node_names) else f"#{index}"
