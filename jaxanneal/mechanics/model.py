"""A problem as the mechanics sees it: a static `Spec` that shapes the program, and numbers that it takes as arguments.

Everything is dimensionless. Lengths are in the job's size, forces in its largest load, areas in what that load needs
at the allowable stress, and the modulus and the density are 1. Fully pinned nodes come first, so that they drop out
of the stiffness matrix. A trailing axis of length 1 broadcasts over the chains.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.interface import Backend, Path
from jaxanneal.problem.model import TrussFunction
from jaxanneal.problem.scales import Scales

WORD_BITS = 32
Scalar = Float[Array, ""]
PerLane = Float[Array, " lane"]
PerMember = Float[Array, "member lane"]
Index = Int[Array, " lane"]
# "exact": determinate trusses, sized from one solve. "iterated": any truss, solved, resized and solved again.
# "fitted": resized until every member is adequate. "stated": the areas are whatever the rules or the user made them.
Sizing = Literal["exact", "iterated", "fitted", "stated"]


@dataclass(frozen=True)
class Spec:
    """What decides the compiled program. A limit that is off here costs nothing."""

    path: Path
    dim: int
    nodes: int  # slots; under symmetry, some stand empty beside the nodes on a mirror
    members: int
    most_nodes: int
    named: int
    pinned: int
    sizing: Sizing
    local: bool  # whether the rules choose near nodes, as a large truss needs
    vary_topology: bool
    vary_shape: bool
    stock: bool
    member_buckling: bool
    global_buckling: bool
    slenderness: bool
    displacement: bool
    self_weight: bool
    no_crossing: bool
    min_angle: bool
    groups: int
    kept: int  # how many members must stay
    mirrors: tuple[int, ...]  # the axes that are mirrored, about 0
    images: tuple[tuple[int, ...], ...]  # each node's image in the mirrors whose bits are set in the row's number
    order: tuple[int, ...]  # each node's index in the user's order
    fixed: tuple[int, ...]  # the nodes that cannot move
    touching: tuple[int, ...]  # those of them that lie on an obstacle
    objective: TrussFunction | None
    constraints: tuple[TrussFunction, ...]

    @property
    def ops(self) -> Backend:
        return BACKENDS[self.path]

    @property
    def orbits(self) -> int:
        """Member slots i, i + orbits, i + 2 orbits and so on hold one member and its mirror images."""
        return self.members // len(self.images)


class Obstacles(NamedTuple):
    """Convex solids, and capsules (segments with a radius) for spheres and for clearance round edges."""

    box_centres: Float[Array, "box axis 1"]
    box_halves: Float[Array, "box axis 1"]
    polygon_corners: Float[Array, "polygon corner 2 1"]
    polygon_normals: Float[Array, "polygon corner 2 1"]
    capsule_ends: Float[Array, "capsule 2 axis 1"]
    capsule_radii: Float[Array, " capsule"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    spec: Spec = field(metadata={"static": True})
    scales: Scales
    low: Float[Array, "node axis 1"]  # where each node may be
    high: Float[Array, "node axis 1"]
    unheld: Float[Array, "node axis 1"]
    required: Bool[Array, "node 1"]
    loads: Float[Array, "node axis case 1"]
    masses: Float[Array, "node 1"]
    gravity: Scalar
    sweep: Float[Array, "axis 1"]  # the direction in which the structure is longest
    # Row 0 is for any member, and row g + 1 for the pair given_pairs[g]. The columns are those of sizing.Attributes.
    given_pairs: Int[Array, " given"]
    attributes: Float[Array, "row attribute 1"]
    min_area: Scalar
    max_area: Scalar
    exempt_area: Scalar  # thinner members escape the buckling limit (the paper's method only)
    inertia_factor: Scalar
    radius_factor: Scalar
    stock: Float[Array, "section 3"]  # area, inertia and outer radius, lightest first
    euler: Scalar  # inertia needed per unit of force times length squared
    gyration: Float[Array, " 2"]  # I / A needed per length squared, in compression and in tension
    buckling_factor: Scalar
    displacement: Scalar
    eigenvalues: Float[Array, " mode"]  # the least squares of the circular frequencies
    length_bounds: Float[Array, " 2"]
    max_cosine: Scalar
    member_gap: Scalar
    obstacles: Obstacles
    obstacle_weights: Float[Array, " 2"]  # the violation for a member's depth, and for its depth times its length
    margin: Scalar  # how far inside the limits to stay, so that rounding does not fail the float64 check

    @property
    def needs_reserves(self) -> bool:
        """Whether a member may have to be thicker than any rule for single members can tell."""
        return self.spec.global_buckling or self.relies_on_reserves

    @property
    def relies_on_reserves(self) -> bool:
        """Whether most members may, and not just the odd brace."""
        return len(self.eigenvalues) > 0 or bool(self.spec.objective or self.spec.constraints)


class PaddedTruss(NamedTuple):
    """Trusses of fixed capacity. An unused member has ends of -1 and no area; a node is in use while a member meets it.

    A member's reserve is its area beyond what the sizing rules ask for. It outlasts changes of shape and topology.
    """

    positions: Float[Array, "node axis lane"]
    ends: Int[Array, "2 member lane"]
    areas: PerMember
    reserves: PerMember

    @property
    def active(self) -> Bool[Array, "member lane"]:
        return self.ends[0] >= 0


def column(count: int) -> Int[np.ndarray, "index 1"]:
    """0 to count - 1, to compare with one index per lane."""
    return np.arange(count, dtype=np.int32)[:, None]


def node_bits(nodes: Int[Array | np.ndarray, "*item"]) -> Int[Array, "*item"]:
    """One bit for each of the first WORD_BITS nodes, and none for -1."""
    return jnp.left_shift(np.int32(1), nodes)
