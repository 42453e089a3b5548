"""The trusses that the chains hold: arrays of fixed capacity, so that one compiled program serves every topology."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, Real

from jaxanneal.mechanics.arrays import PerMember, Sizes


class MemberSizes(NamedTuple):
    """The section of every member."""

    areas: PerMember
    # Each one's row of the stock; None without stock. It is -1 while a new member's area is only a first guess.
    sections: Int[Array, "member lane"] | None

    @property
    def sizes(self) -> Sizes:
        """Returns the rows of the stock, or without stock the areas."""
        return self.areas if self.sections is None else self.sections


class MemberData(NamedTuple):
    """All that a member carries besides its ends. By default it is new, with no section yet and in no chord."""

    area: Array | float
    reserve: Array | float = 0.0
    section: Array | int = -1
    leg: Array | int = -1
    turned: Array | int = 0


class PaddedTruss(NamedTuple):
    """One truss in each lane. An unused member has ends of -1 and no area; a node is in use while a member meets it.

    The optional fields are None unless the problem needs them, and then cost nothing.
    """

    positions: Float[Array, "node axis lane"]
    ends: Int[Array, "2 member lane"]
    areas: PerMember
    reserves: PerMember  # the area beyond what the sizing asks for, which outlasts changes of shape and topology
    sections: Int[Array, "member lane"] | None = None  # as in `MemberSizes`
    legs: Int[Array, "member lane"] | None = None  # the leg of a chord that each member is a bay of, or -1
    palette: Real[Array, "entry lane"] | None = None  # the sizes that its members may have
    area_caps: Float[Array, "group lane"] | None = None  # each group stays under its own, even if that overloads it
    turned: Int[Array, "member lane"] | None = None  # 1 where a section's shorter side lies in the plane
    restraints: Int[Array, "node lane"] | None = None  # 1 where the search holds a node sideways

    @property
    def active(self) -> Bool[Array, "member ..."]:
        """Tells which member slots are in use."""
        return self.ends[0] >= 0

    @property
    def is_brace(self) -> Bool[Array, "member ..."]:
        """Tells which slots hold a member that is no part of a chord."""
        return self.active if self.legs is None else self.active & (self.legs < 0)

    @property
    def is_bay(self) -> Bool[Array, "member ..."]:
        """Tells which slots hold a part of a chord."""
        return self.active & ~self.is_brace

    @property
    def member_sizes(self) -> MemberSizes:
        """Returns the members' areas and sections."""
        return MemberSizes(self.areas, self.sections)

    def with_sizes(self, sizes: MemberSizes) -> "PaddedTruss":
        """Returns the same layout in other sections."""
        return self._replace(areas=sizes.areas, sections=sizes.sections)

    def with_member_data(self, where: Bool[Array, "#member #lane"], data: MemberData) -> "PaddedTruss":
        """Gives some members new data, as far as this truss carries it."""
        return self._replace(
            areas=jnp.where(where, data.area, self.areas),
            reserves=jnp.where(where, data.reserve, self.reserves),
            sections=None if self.sections is None else jnp.where(where, data.section, self.sections),
            legs=None if self.legs is None else jnp.where(where, data.leg, self.legs),
            turned=None if self.turned is None else jnp.where(where, data.turned, self.turned),
        )
