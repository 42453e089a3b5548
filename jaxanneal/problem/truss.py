"""A plain truss, of any size and without padding."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from jaxtyping import Float, Int

if TYPE_CHECKING:
    from jax import Array

Pair = frozenset[int]  # a member's two nodes, in either order
Ends = TypeVar("Ends", np.ndarray, "Array")


@dataclass(frozen=True, eq=False)
class Truss:
    """In SI units, the problem's named nodes first. `sections` tells apart stock sections of equal area."""

    nodes: Float[np.ndarray, "node axis"]
    members: Int[np.ndarray, "member 2"]
    areas: Float[np.ndarray, " member"]
    sections: tuple[str | None, ...] = ()
    stated_mass: float | None = None

    @cached_property
    def lengths(self) -> Float[np.ndarray, " member"]:
        return np.linalg.norm(np.subtract(*self.nodes[self.members.T]), axis=1)

    @cached_property
    def pairs(self) -> list[Pair]:
        return [frozenset(ends) for ends in self.members.tolist()]

    @cached_property
    def member_of(self) -> Mapping[Pair, int]:
        """The member that joins a pair of nodes; of two that do, the later."""
        return {pair: member for member, pair in enumerate(self.pairs)}

    def without_unused_nodes(self, named: int) -> "Truss":
        kept = np.union1d(np.arange(named), self.members)
        return Truss(self.nodes[kept], np.searchsorted(kept, self.members), self.areas)


def pair_numbers(ends: Ends) -> Ends:
    """Each pair of nodes' place in the strict lower triangle, or -1 for an unused member. JAX's arrays serve too."""
    low = ends[0].clip(max=ends[1])
    high = ends[0].clip(min=ends[1])
    return (((high * (high - 1)) >> 1) + low + 1) * (low >= 0) - 1
