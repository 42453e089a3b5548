"""A validated problem, in SI units."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.problem.codes import PATH_FACTOR, Code
from jaxanneal.problem.loading import Loading
from jaxanneal.problem.obstacles import Obstacle, Polygon
from jaxanneal.problem.outline import outside
from jaxanneal.problem.sections import Section
from jaxanneal.problem.truss import Pair
from jaxanneal.problem.units import Units

MAX_CHECK_NODES = 5_000
MAX_CHECK_MEMBERS = 25_000
MAX_SEARCH_NODES = 500
MAX_SEARCH_MEMBERS = 2_000
MAX_CHECK_RODS = 1_000
MAX_SEARCH_RODS = 100
MAX_CASES = 64
MAX_SEED = 2**32 - 1
MAX_STEPS = 10**11
TOLERANCE = 1e-6
MATERIAL_KEYS = "youngs_modulus", "density", "thermal_expansion"  # that a member may have its own value of


class AnalysedTruss(NamedTuple):
    """What a user's objective or constraint sees: one truss, as JAX arrays in SI units.

    The problem's named nodes come first, in its order. During the search the arrays are padded: an unused member has
    zero area, length and force, and the masks say which entries are real.
    """

    mass: Float[Any, ""]
    positions: Float[Any, "node axis"]
    node_active: Bool[Any, " node"]
    members: Int[Any, "member 2"]
    member_active: Bool[Any, " member"]
    areas: Float[Any, " member"]
    lengths: Float[Any, " member"]
    forces: Float[Any, "case member"]
    displacements: Float[Any, "case node axis"]
    reactions: Float[Any, "case node axis"]


TrussFunction = Callable[[AnalysedTruss], Any]


class Material(NamedTuple):
    """Under a design code the allowable stresses limit nothing. They are the yield strength, and only set scales."""

    youngs_modulus: float
    density: float
    allowable_tension: float
    allowable_compression: float
    grade: str = ""
    thermal_expansion: float = 0.0


class Limits(NamedTuple):
    """None, or an infinite slenderness, means that the user set no such limit."""

    buckling: str
    buckling_factor: float
    displacement: float | None
    frequencies: tuple[float, ...]
    compression_slenderness: float
    tension_slenderness: float
    member_length: tuple[float, float] | None
    min_angle: float
    crossing: bool
    member_gap: float
    max_nodes: int | None
    max_members: int | None
    max_sections: int | None
    buckling_length: float

    @property
    def has_slenderness(self) -> bool:
        return min(self.compression_slenderness, self.tension_slenderness) < np.inf


class GivenMember(NamedTuple):
    ends: tuple[int, int]
    area: float | None
    group: str | None
    allowable_tension: float
    allowable_compression: float
    buckling_length: float
    keep: bool = False
    fixed: bool = False
    section: str | None = None  # the stock section that it names
    tension_only: bool = False
    # None for the material's.
    youngs_modulus: float | None = None
    density: float | None = None
    thermal_expansion: float | None = None


class Mirror(NamedTuple):
    """A plane of symmetry, at right angles to an axis."""

    axis: int
    position: float

    def reflect(self, points: Float[np.ndarray, "*points axis"]) -> Float[np.ndarray, "*points axis"]:
        return np.where(np.arange(points.shape[-1]) == self.axis, 2 * self.position - points, points)


class Up(NamedTuple):
    """The direction against which gravity acts."""

    axis: int
    sign: int = 1


class SearchOptions(NamedTuple):
    vary: frozenset[str]
    chains: int | None
    steps: int | None
    seed: int
    method: str


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Supports, loads, material and limits. Make one with `jaxanneal.load`."""

    name: str
    source: str
    units: Units
    material: Material
    section: Section
    limits: Limits
    search: SearchOptions
    node_names: tuple[str, ...]
    nodes: Float[np.ndarray, "named axis"]
    ranges: Float[np.ndarray, "2 named axis"]
    held: Bool[np.ndarray, "named axis"]
    normals: Float[np.ndarray, "named axis"]  # of inclined rollers, at right angles to any held axis; else zero
    springs: Float[np.ndarray, "named axis"]  # to the ground
    loading: Loading
    masses: Float[np.ndarray, " named"]
    required: Bool[np.ndarray, " named"]  # carries a load or a mass, so must be connected
    up: Up
    domain: Float[np.ndarray, "2 axis"] | None
    obstacles: tuple[Obstacle, ...]
    members: tuple[GivenMember, ...]
    document: Mapping[str, Any]  # the file's content with its catalogue written in, so that it stands alone
    objective: TrussFunction | None = None
    constraints: Mapping[str, TrussFunction] = field(default_factory=dict)
    mirrors: tuple[Mirror, ...] = ()
    code: Code | None = None
    outline: Polygon | None = None  # of the domain, whose box then only bounds it
    files: tuple[Path, ...] = ()  # that it was read from
    doubts: tuple[str, ...] = ()  # the likely slips that were questioned as it was read

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.dim}D, {len(self.nodes)} named nodes, cases {list(self.case_names)})"

    @property
    def dim(self) -> int:
        return self.nodes.shape[1]

    @property
    def case_names(self) -> tuple[str, ...]:
        """Of what is analysed: the combinations, if there are any."""
        return self.loading.combinations

    @property
    def loads(self) -> Float[np.ndarray, "case named axis"]:
        return self.loading.loads

    @property
    def self_weight(self) -> bool:
        return bool(self.loading.weight_factors.any())

    @property
    def path_factor(self) -> float:
        """The multiple of the loads that the truss must bear with large displacements."""
        return min(self.limits.buckling_factor, PATH_FACTOR) if self.code else self.limits.buckling_factor

    @property
    def upwards(self) -> Float[np.ndarray, " axis"]:
        return self.up.sign * np.eye(self.dim)[self.up.axis]

    @cached_property
    def size(self) -> float:
        """The job's length scale: twice the reach of the named nodes from their centre, however they are turned."""
        return 2 * float(np.linalg.norm(self.nodes - self.nodes.mean(0), axis=1).max())

    @cached_property
    def given(self) -> Mapping[Pair, GivenMember]:
        """The given members, by their pair of nodes."""
        return {frozenset(member.ends): member for member in self.members}

    @cached_property
    def fixed_areas(self) -> Mapping[Pair, float]:
        """The areas that no search may change, by pair of nodes. A fixed member fixes its whole group."""
        if "size" not in self.search.vary:
            return {pair: member.area for pair, member in self.given.items() if member.area}
        by_group = {member.group: member.area for member in self.members if member.fixed} | {None: None}
        areas = {pair: m.area if m.fixed else by_group.get(m.group) for pair, m in self.given.items()}
        return {pair: area for pair, area in areas.items() if area}

    @cached_property
    def supported(self) -> Bool[np.ndarray, " named"]:
        return (self.held | (self.normals != 0) | (self.springs > 0)).any(1)

    @cached_property
    def restraints(self) -> Int[np.ndarray, " named"]:
        """How many of each node's motions its support resists."""
        return np.minimum((self.held | (self.springs > 0)).sum(1) + self.normals.any(1), self.dim)

    @property
    def rod_count(self) -> int:
        return sum(member.tension_only for member in self.members)

    @property
    def has_rods(self) -> bool:
        return self.rod_count > 0

    def are_rods(self, pairs: Sequence[Pair]) -> Bool[np.ndarray, " member"]:
        return np.array([pair in self.given and self.given[pair].tension_only for pair in pairs], bool)

    def of_material(self, key: str, pairs: Sequence[Pair]) -> Float[np.ndarray, " member"]:
        """Each member's own value of one of MATERIAL_KEYS, or else the material's."""
        own = (getattr(self.given[pair], key) if pair in self.given else None for pair in pairs)
        return np.array([getattr(self.material, key) if value is None else value for value in own], float)

    def thermal_strains(self, pairs: Sequence[Pair]) -> Float[np.ndarray, "case member"]:
        return self.loading.factors @ self.loading.rises(pairs) * self.of_material("thermal_expansion", pairs)

    @cached_property
    def keep_out(self) -> tuple[Obstacle, ...]:
        """For a search: the obstacles, and what the domain's box has beyond its outline."""
        return self.obstacles + (outside(self.outline) if self.outline else ())

    @property
    def has_user_functions(self) -> bool:
        return bool(self.objective or self.constraints)

    def member_label(self, ends: Iterable[int | np.integer]) -> str:
        return " to ".join(map(self.node_label, ends))

    def case_label(self, case: int | np.integer) -> str:
        return f"{self.loading.word} {self.case_names[case]!r}"

    def node_label(self, index: int | np.integer) -> str:
        """A named node's name, or else its index in the design file."""
        return self.node_names[index] if index < len(self.node_names) else f"#{index}"
