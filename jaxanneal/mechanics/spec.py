"""The static half of a problem: all that shapes the compiled program. Its numbers are in `model.py`."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, NamedTuple

from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.interface import Backend, BackendName
from jaxanneal.problem.objective import Objective

# How the members get their sizes:
# - "exact": the truss is determinate, so one solve gives them.
# - "iterated": any truss is solved, resized once and solved again.
# - "fitted": it is resized until every member is adequate.
# - "stated": they stay as the rules or the user made them.
# - "annealed": rules of their own choose them, since joints and bending tie each section to its neighbours'.
Sizing = Literal["exact", "iterated", "fitted", "stated", "annealed"]


class Reserves(IntEnum):
    """How many members may have to be thicker than any rule for single members can tell."""

    NONE = 0
    FEW = 1  # the odd brace
    MOST = 2


# For each moving load of a combination: its number, and the columns of influence lines at which it starts and stops.
Zone = tuple[tuple[int, int, int], ...]


class Cases(NamedTuple):
    """Some of the columns that are solved, such as the cases for strength. `load_columns.py` says what a zone is."""

    columns: tuple[int, ...] | None  # None for all of them. A combination is there once for each of its zones
    zones: tuple[Zone, ...] = ()  # of each; none without influence lines

    @property
    def whole(self) -> "Cases":
        """Returns each combination once, with its whole route as one zone."""
        routes: dict[int, Zone] = {}
        for column, zone in zip(self.columns or (), self.zones):
            if first := routes.setdefault(column, zone):
                (load, start, _), *others = first
                routes[column] = ((load, start, zone[0][2]), *others)
        return Cases(tuple(routes), tuple(routes.values())) if routes else self


Rows = tuple[tuple[float, ...], ...]  # a matrix that can be part of a compiled program's key


@dataclass(frozen=True)
class SlotSymmetry:
    """A problem's `SymmetryGroup` as it acts on the padded arrays, whose origin is the group's centre."""

    matrices: tuple[Rows, ...]  # by transform
    node_images: tuple[tuple[int, ...], ...]  # by transform, the slot to which it takes each node
    leg_images: tuple[tuple[int, ...], ...]  # the same for each leg of a chord
    mirror_axes: tuple[int, ...]  # by mirror, the axis at right angles to it
    reflections: tuple[int, ...]  # by mirror, the transform that reflects in it
    loci: tuple[tuple[tuple[int, ...], Rows], ...]  # the axis and the planes of symmetry, each as a `Locus`

    @property
    def count(self) -> int:
        """Returns the number of transforms."""
        return len(self.matrices)


@dataclass(frozen=True)
class Spec:
    """What decides the compiled program, together with the shapes and the limits of the `Model`.

    A slot is a place for a node or a member in the padded arrays, whether or not it is in use.
    """

    backend_name: BackendName
    objective: Objective
    dim: int

    # The slots.
    nodes: int  # some stand empty, beside the nodes on a mirror or because their number is rounded up
    members: int
    band: int  # a member joins nodes that are fewer places apart than this, in their order along the structure
    pinned: int  # how many nodes are held along every axis; they come first
    symmetry: SlotSymmetry
    # For the host alone. A program has these as `Model.roles`, so that it can serve a problem with other nodes.
    user_index: tuple[int, ...]  # each node's index in the user's order
    fixed: tuple[int, ...]  # the nodes that cannot move
    most_nodes: int  # that may be in use

    # The loads.
    self_weight: bool
    vertical: int  # the axis of gravity
    strength: Cases
    service: Cases

    # The sizes.
    sizing: Sizing
    reserves: Reserves
    groups: int  # how many there are
    palette: int  # its number of entries under a limit on the number of sections, or else 0
    fixed_entries: int  # how many of those, from the first, hold the fixed sizes
    area_caps: bool  # whether each chain anneals a cap on the area of each group

    # The search.
    vary_topology: bool
    vary_shape: bool
    local_rules: bool  # whether the rules choose near nodes, as a large truss needs
    soft_crossings: bool  # whether a crossing is a violation, and not a hard one
    vary_size: bool = True
    on_chords: bool = False  # whether added nodes must lie on chords, which takes the rules for girders
    extra_braces: bool = True  # whether a truss can have more members than it needs to stand
    turns: bool = False  # whether it matters which side of a section lies in the plane
    adds_restraints: bool = False  # whether the search may hold nodes sideways
    audited_polish: bool = False  # whether the polish also holds to the limits' audits

    @property
    def backend(self) -> Backend:
        """Returns the back end that runs the mechanics."""
        return BACKENDS[self.backend_name]

    def for_program(self) -> "Spec":
        """Returns the spec without what only the host may use."""
        return replace(self, user_index=(), fixed=(), most_nodes=0)

    @property
    def is_symmetric(self) -> bool:
        """Tells whether the slots hold the images of every node and member."""
        return self.symmetry.count > 1

    @property
    def orbits(self) -> int:
        """Returns the number of member orbits. Slots i, i + orbits and so on hold one member and its images."""
        return self.members // self.symmetry.count
