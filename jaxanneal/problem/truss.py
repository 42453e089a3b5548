"""A plain truss, of any size and without padding."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from jaxanneal.sections.table import AvailableSections

if TYPE_CHECKING:
    from jax import Array

Pair = frozenset[int]  # a member's two nodes, in either order
Ends = TypeVar("Ends", np.ndarray, "Array")


@dataclass(frozen=True, eq=False)
class Truss:
    """Nodes and members in SI units. The problem's named nodes come first, in its order."""

    nodes: Float[np.ndarray, "node axis"]
    members: Int[np.ndarray, "member 2"]  # the two nodes of each
    areas: Float[np.ndarray, " member"]
    sections: Int[np.ndarray, " member"] | None = None  # rows of the problem's stock; None if it has no stock
    # The named nodes at the ends of the chord's leg that each member is a bay of, or -1; None without chords.
    legs: Int[np.ndarray, "member 2"] | None = None
    turned: Bool[np.ndarray, " member"] | None = None  # whether its shorter side lies in the plane; None if none does
    restraints: tuple[int, ...] = ()  # the nodes that the design holds sideways, beyond those that the problem does
    eccentricities: Mapping[int, float] = field(default_factory=dict)  # that its file states for joints, by node
    stated_mass: float | None = None  # what its design file says that it weighs
    source: str = ""  # the name of that file
    reading_warnings: tuple[str, ...] = ()  # about sections that its file left in doubt

    @cached_property
    def lengths(self) -> Float[np.ndarray, " member"]:
        """Returns each member's length between the centres of its nodes."""
        return np.linalg.norm(np.subtract(*self.nodes[self.members.T]), axis=1)

    @cached_property
    def pairs(self) -> list[Pair]:
        """Returns each member's nodes, in no order."""
        return [frozenset(ends) for ends in self.members.tolist()]

    @cached_property
    def given_pairs(self) -> list[Pair]:
        """Returns the pair under which the problem may list each member: its own, or for a chord's bay its leg's."""
        if self.legs is None:
            return self.pairs
        return [frozenset(leg) if leg[0] >= 0 else pair for leg, pair in zip(self.legs.tolist(), self.pairs)]

    @property
    def is_brace(self) -> Bool[np.ndarray, " member"]:
        """Tells for each member whether it is no part of a chord."""
        return np.ones(len(self.members), bool) if self.legs is None else self.legs[:, 0] < 0

    @property
    def is_turned(self) -> Bool[np.ndarray, " member"]:
        """Tells for each member whether its shorter side lies in the plane."""
        return np.zeros(len(self.members), bool) if self.turned is None else self.turned

    @cached_property
    def member_of(self) -> Mapping[Pair, int]:
        """Maps a pair of nodes to the member that joins them; of two that do, to the later."""
        return {pair: member for member, pair in enumerate(self.pairs)}

    @cached_property
    def members_at_nodes(self) -> list[Int[np.ndarray, " _"]]:
        """Returns for each node the members that meet there, in ascending order."""
        ends = self.members.ravel()
        counts = np.bincount(ends, minlength=len(self.nodes))
        return np.split(np.argsort(ends, kind="stable") // 2, np.cumsum(counts)[:-1])

    @property
    def sizes(self) -> Real[np.ndarray, " member"]:
        """Returns what tells one section from another, in order of area: its row of stock, or else the area itself."""
        return self.areas if self.sections is None else self.sections

    def with_sizes(self, available: AvailableSections, sizes: Real[np.ndarray, " member"]) -> "Truss":
        """Returns the same layout in other sections, which are given as `sizes` gives them."""
        if available.stock:
            return replace(self, areas=available.areas[sizes], sections=sizes)
        return replace(self, areas=sizes)

    def with_members(self, members: Int[np.ndarray, "new 2"], like: Int[np.ndarray, " new"]) -> "Truss":
        """Returns a truss of other members on these nodes. Each takes the section and the leg of an old one."""
        return Truss(
            self.nodes,
            members,
            self.areas[like],
            sections=None if self.sections is None else self.sections[like],
            legs=None if self.legs is None else self.legs[like],
            turned=None if self.turned is None else self.turned[like],
            restraints=self.restraints,
        )

    def with_nodes(self, kept: Int[np.ndarray, " kept"]) -> "Truss":
        """Returns the truss with only these nodes, in this order. The named nodes must stay as they are."""
        numbers = np.full(len(self.nodes), -1)
        numbers[kept] = np.arange(len(kept))
        new = numbers.tolist()
        return replace(
            self,
            nodes=self.nodes[kept],
            members=numbers[self.members],
            restraints=tuple(sorted(new[node] for node in self.restraints if new[node] >= 0)),
            eccentricities={new[node]: value for node, value in self.eccentricities.items() if new[node] >= 0},
        )

    def without_unused_nodes(self, named: int) -> "Truss":
        """Drops the nodes that no member meets, except for the first `named`."""
        return self.with_nodes(np.union1d(np.arange(named), self.members))


def pair_indices(ends: Ends) -> Ends:
    """Numbers each pair of nodes by its place in a strict lower triangle, and an unused member -1.

    The two ends lie along the first axis. The arrays may be NumPy's or JAX's.
    """
    low = ends[0].clip(max=ends[1])
    high = ends[0].clip(min=ends[1])
    return (triangle_size(high) + low + 1) * (low >= 0) - 1


def triangle_size(rows: Ends) -> Ends:
    """Returns the number of pairs among so many nodes."""
    return (rows * (rows - 1)) >> 1  # a shift halves it without the test for a negative sign that // compiles to
