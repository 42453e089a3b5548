"""A problem as the mechanics sees it: a static `Spec` that shapes the program, and numbers that it takes as arguments.

Everything is dimensionless, in the units of `problem/scales.py`, and the modulus and the density are 1. Fully pinned
nodes come first, so that they drop out of the stiffness matrix; the axis `free_node` counts the others. A trailing axis
of length 1 broadcasts over the lanes.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Real, Shaped

from jaxanneal.mechanics.arrays import Scalar, in_cases
from jaxanneal.mechanics.backends.interface import Backend, Combine, Count
from jaxanneal.mechanics.spec import Spec
from jaxanneal.problem.scales import Scales
from jaxanneal.standards.interface import StrutTable

Kind = TypeVar("Kind")


class SectionColumns(NamedTuple):
    """Some sections, with an array for each property."""

    sizes: Real[Array, "*section"]  # their rows of the stock, or without stock their areas
    areas: Float[Array, "*section"]
    inertias: Float[Array, "*section"]
    radii: Float[Array, "*section"]
    mass_factors: Float[Array, "*section"] | None = None  # None if every section weighs by its area
    struts: tuple[StrutTable, ...] = ()  # what the design code needs, if there is one, for each duty


class ScalableShape(NamedTuple):
    """The shape that members have in any area, where there is no stock."""

    inertia_factor: Scalar  # I / A²
    radius_factor: Scalar  # the outer radius over √A
    # Under a code the yield strength falls as the shape thickens, so there is a row for each band of thickness.
    band_areas: Float[Array, " band"] | None = None  # up to which each band goes
    struts: tuple[StrutTable, ...] = ()


class NodeRoles(NamedTuple):
    """What each slot is for."""

    user_index: Int[Array, "node 1"]  # its index in the user's order
    is_named: Bool[Array, "node 1"]
    is_usable: Bool[Array, "node 1"]  # false for a slot that only rounds their number up
    most_nodes: Int[Array, ""]  # that may be in use
    # The nodes that cannot move lead both the pinned ones and the others. These are the slots at which they end.
    fixed_ends: Int[Array, " 2"]


class ElasticSupports(NamedTuple):
    """The supports that hold no axis outright. An inclined roller is a very stiff spring, and needs float64."""

    springs: Float[Array, "free_node axis 1"]
    normals: Float[Array, "free_node axis 1"]  # of the inclined rollers
    reaction_counts: Float[Array, "free_node 1"]  # how many motions the two resist


class MemberMaterials(NamedTuple):
    """Tables for `given.look_up`. Each is None where no member needs it, and then costs nothing."""

    moduli: Float[Array, "row 1"] | None
    densities: Float[Array, "row 1"] | None
    thermal_strains: Float[Array, "row case 1"] | None  # if nothing resisted
    rods: Int[Array, "rod 1"] | None  # the rows of the tension-only members
    misfits: Float[Array, "row case 1"] | None  # by how much each, or its whole leg, was made too long
    duties: Int[Array, "row 1"] | None  # as `strut_tables.py` numbers them


class OnLegs(NamedTuple):
    """What lies on the legs of chords, for each unit of length along them, on plan and in height.

    Each of the three is None where nothing is so measured.
    """

    middles: tuple[Float[Array, "leg _ _ 1"] | None, ...]  # at the middle of each leg
    rises: tuple[Float[Array, "leg _ _ 1"] | None, ...]  # from its start to its end


class LatticeAxis(NamedTuple):
    """The line along which a tower or a girder in space has its levels."""

    direction: Float[Array, "axis 1"]
    is_folded: Bool[Array, ""]  # whether a mirror lies across it, so that each level has a twin
    level_nodes: Int[Array, ""]  # how many nodes a level has, with that twin


class ChordTables(NamedTuple):
    """The legs of the chords. A station is one chord's place at a node, so a node where two chords meet has two."""

    ends: Int[Array, "leg 2 1"]  # in order along the chord
    pairs: Int[Array, "leg 1"]  # the index of that pair of nodes
    chords: Int[Array, "leg 1"]
    node_chords: Int[Array, "node 1"]  # the last chord through each named node, and else -1
    stations: Int[Array, "node 1"]  # of that chord, or else the node's own slot
    station_chords: Int[Array, "named_station 1"]  # the chord of each station beyond the nodes' own
    loads: OnLegs | None  # by axis and case
    masses: OnLegs | None  # that those stand for
    lattice: LatticeAxis | None  # None unless it is a space truss whose added nodes must lie on its chords


class OutlineColumns(NamedTuple):
    """Sections as they lie in the plane. Stock has two rows each, the second turned; a shape has one, of unit area.

    All that is repeated for each duty. Dimensions are in the root of the unit of area, so that a stress times a
    length squared is a force.
    """

    depth: Float[Array, "*row"]  # in the plane
    width: Float[Array, "*row"]
    wall: Float[Array, "*row"]
    perimeter: Float[Array, "*row"]
    in_plane_inertia: Float[Array, "*row"]
    lateral_inertia: Float[Array, "*row"]
    torsion_constant: Float[Array, "*row"]
    elastic_modulus: Float[Array, "*row"]
    is_round: Float[Array, "*row"]  # 1 or 0
    imperfection: Float[Array, "*row"]
    # The standard's `BendingRow`, with its lengths in the search's own unit.
    bending_modulus: Float[Array, "*row"]
    is_elastic: Float[Array, "*row"]
    plastic_length: Float[Array, "*row"]
    loss_per_length: Float[Array, "*row"]


class SectionChoices(NamedTuple):
    """What the rules need to anneal stock. The rows are those of `OutlineColumns`."""

    allowed: Int[Array, "role row 1"]  # 1 where a brace, or else each chord, may have it
    # The logarithms of its area, of its mean side, and of its depth over its width.
    features: Float[Array, "feature row 1"]


class SearchPrices(NamedTuple):
    """The prices in the search's units. Those that take some work to count are None where they are zero."""

    mass: Scalar
    surface: Scalar | None
    end: Scalar
    overlap: Scalar
    section: Scalar | None
    restraint: Scalar


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    """All that the mechanics knows of a problem. `encoding.build_model` makes one."""

    spec: Spec = field(metadata={"static": True})
    scales: Scales
    margin: Scalar  # how far inside the limits to stay, so that rounding does not fail the float64 check
    limits: tuple[object, ...]  # those of `limits.LIMITS` that the problem sets, so that one which is off costs nothing

    # The nodes and their supports.
    roles: NodeRoles
    low: Float[Array, "node axis 1"]  # the corners of the box in which each may lie
    high: Float[Array, "node axis 1"]
    free_dofs: Float[Array, "node axis 1"]  # 1 for each degree of freedom that no support holds, and else 0
    required: Bool[Array, "node 1"]  # whether it carries a load or a mass
    elastic_supports: ElasticSupports | None
    sweep: Float[Array, "axis 1"]  # the direction in which the structure is longest

    # The loads.
    loads: Float[Array, "node axis case 1"]
    masses: Float[Array, "node 1"]
    support_displacements: Float[Array, "node axis case 1"] | None
    gravity: Scalar  # against the vertical axis
    weight_factors: Float[Array, "case 1"]

    # The given members. `given.py` reads the tables, whose rows follow the order of the pairs.
    given_pairs: Int[Array, " given"]  # ascending
    groups: Int[Array, "_ 1"]
    fixed_sizes: Real[Array, "_ 1"]  # negative where the search may size the member
    materials: MemberMaterials

    # The sections.
    stock: SectionColumns | None  # the problem's whole table
    offered: SectionColumns | None  # what the sizing chooses from: part of that table, or each lane's palette
    offered_count: Count  # of that part's rows. Any after them repeat the last, as in `stock`
    shape: ScalableShape
    min_area: Scalar
    max_area: Scalar
    max_size: Real[Array, "..."]  # what a member gets if no offered section is adequate
    exempt_area: Scalar  # thinner members escape the buckling limit, in the paper's method only

    # How the truss is built. Each is None unless the problem needs it.
    chords: ChordTables | None = None
    outlines: OutlineColumns | None = None
    choices: SectionChoices | None = None
    fixed_turns: Int[Array, "_ 1"] | None = None  # 1 for each given member that must lie turned
    may_be_held: Bool[Array, "node 1"] | None = None  # whether the problem leaves it for the search to hold sideways
    prices: SearchPrices | None = None
    moving_factors: Float[Array, "case moving 1"] | None = None  # None without influence lines

    @property
    def backend(self) -> Backend:
        """Returns the back end that runs the mechanics."""
        return self.spec.backend

    @property
    def has_stock(self) -> bool:
        """Tells whether the members carry rows of a table."""
        return self.stock is not None

    @property
    def is_discrete(self) -> bool:
        """Tells whether the sizing chooses from a list, be it the stock or a palette of areas."""
        return self.offered is not None

    @property
    def optional_fields(self) -> list[str]:
        """Returns the names of the optional fields that this problem's padded trusses have."""
        needed = {
            "sections": self.has_stock,
            "legs": self.chords is not None,
            "turned": self.spec.turns,
            "restraints": self.spec.adds_restraints,
            "palette": self.spec.palette,
            "area_caps": self.spec.area_caps,
        }
        return [name for name, is_needed in needed.items() if is_needed]

    @property
    def strength_count(self) -> int:
        """Returns the number of cases for strength."""
        columns = self.spec.strength.columns
        return self.loads.shape[2] if columns is None else len(columns)

    def limits_of(self, kind: type[Kind]) -> list[Kind]:
        """Returns the problem's limits of one kind."""
        return [limit for limit in self.limits if isinstance(limit, kind)]

    def are_fixed(self, nodes: Int[Array | np.ndarray, "*item"]) -> Bool[Array, "*item"]:
        """Tells which of these nodes cannot move."""
        among_pinned, among_free = (nodes < end for end in self.roles.fixed_ends)
        return jnp.where(nodes < self.spec.pinned, among_pinned, among_free)

    @property
    def section_unit(self) -> Scalar:
        """Returns the unit of a section's dimensions, in the unit of length."""
        return self.scales.area**0.5 / self.scales.length


def reduce_per_lane(model: Model, array: Real[Array, "... lane"], combine: Combine = jnp.add) -> Real[Array, " lane"]:
    """Reduces every axis but the lanes, by default to their sum."""
    return model.backend.total(array.reshape(-1, array.shape[-1]), combine)


def one_case(array: Shaped[Array, "*item case lane"], case: Array) -> Shaped[Array, "*item lane"]:
    """Picks one case."""
    return lax.dynamic_index_in_dim(array, case, array.ndim - 2, keepdims=False, allow_negative_indices=False)


def strength_case(model: Model, array: Shaped[Array, "*item case lane"], case: Array) -> Shaped[Array, "*item lane"]:
    """Picks one case, by its number among the cases for strength. Any moving loads are left out."""
    return one_case(in_cases(array, model.spec.strength.columns), case)
