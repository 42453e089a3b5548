"""The members of padded trusses as finite elements: their geometry, material and mass."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, PerLane, PerMember, dot, index_column
from jaxanneal.mechanics.backends.interface import Opaque
from jaxanneal.mechanics.chords import Carried, LegLines, carried_by_bays, leg_lines
from jaxanneal.mechanics.given import given_data_of, look_up
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.sections import nominal_areas


class Elements(NamedTuple):
    """The two-node truss element of each member. An unused one has unit length and no direction."""

    ends: Int[Array, "2 member lane"]
    active: Bool[Array, "member lane"]
    starts: Float[Array, "member axis lane"]  # the position of its first node
    directions: Float[Array, "member axis lane"]  # unit vectors from there
    lengths: PerMember
    ordering: Opaque  # of the nodes, for the back end's factorisation
    # Each of these is None unless the problem needs it.
    moduli: PerMember | None = None
    densities: PerMember | None = None
    rods: Int[Array, "rod lane"] | None = None  # the slot of each tension-only member, or -1 if it is not there
    free_elongations: Float[Array, "member case lane"] | None = None  # if nothing resisted
    relative_settlements: Float[Array, "member axis case lane"] | None = None  # of the second end, along held axes
    legs: Int[Array, "member lane"] | None = None  # as in `PaddedTruss`
    leg_lines: LegLines | None = None
    line_loads: Carried | None = None
    line_masses: Carried | None = None

    def axial_stiffness(self, areas: PerMember) -> PerMember:
        """Returns E A / L."""
        return areas / self.lengths if self.moduli is None else self.moduli * areas / self.lengths

    @property
    def imposed_elongations(self) -> Float[Array, "member case lane"] | None:
        """Returns the elongation that the free nodes must give each member for it to have no force."""
        if self.relative_settlements is None:
            return self.free_elongations
        free = 0 if self.free_elongations is None else self.free_elongations
        return free - dot(self.relative_settlements, self.directions[:, :, None])


def build_elements(model: Model, truss: PaddedTruss) -> Elements:
    """Measures the members of a truss, and looks up their materials."""
    starts, tips = model.backend.take(truss.positions, truss.ends)
    spans = tips - starts
    lengths = jnp.sqrt(jnp.where(truss.active, dot(spans, spans) + TINY, 1))
    along_structure = dot(truss.positions, model.sweep[None])
    required = model.required[model.spec.pinned :]
    ordering = model.backend.order_nodes(along_structure, truss.ends, required, model.spec.band)
    elements = Elements(truss.ends, truss.active, starts, spans / lengths[:, None], lengths, ordering)
    if truss.legs is not None and model.chords:
        lines = leg_lines(model, truss.positions)
        loads, masses = (
            tables and carried_by_bays(model, tables, lines, truss.legs, starts, spans)
            for tables in (model.chords.loads, model.chords.masses)
        )
        elements = elements._replace(legs=truss.legs, leg_lines=lines, line_loads=loads, line_masses=masses)
    return _with_given_data(model, truss, elements)


def _with_given_data(model: Model, truss: PaddedTruss, elements: Elements) -> Elements:
    """Fills in those optional fields that the problem needs."""
    rows = given_data_of(model, truss).rows
    materials = model.materials
    if materials.moduli is not None:
        elements = elements._replace(moduli=look_up(model, materials.moduli, rows))
    if materials.densities is not None:
        elements = elements._replace(densities=look_up(model, materials.densities, rows))
    if materials.thermal_strains is not None:
        strains = look_up(model, materials.thermal_strains, rows)
        elements = elements._replace(free_elongations=strains * (elements.lengths * elements.active)[:, None])
    if materials.misfits is not None:
        misfits = look_up(model, materials.misfits, rows) * _shares_of_legs(model, elements)[:, None]
        thermal = 0 if elements.free_elongations is None else elements.free_elongations
        elements = elements._replace(free_elongations=thermal + misfits)
    if materials.rods is not None:
        slots = jnp.where(rows[:, None] == materials.rods, index_column(len(rows))[:, None], -1)
        elements = elements._replace(rods=model.backend.total(slots, jnp.maximum))
    if model.support_displacements is not None:
        along_held_axes = model.support_displacements * (1 - model.free_dofs[:, :, None])
        first, second = model.backend.take(along_held_axes, elements.ends)
        elements = elements._replace(relative_settlements=second - first)
    return elements


def _shares_of_legs(model: Model, elements: Elements) -> PerMember:
    """Returns each bay's share of the length of its leg, and 1 for any other member that is in use."""
    in_use = elements.active.astype(elements.lengths.dtype)
    if elements.legs is None or elements.leg_lines is None:
        return in_use
    shares = elements.lengths * model.backend.take(1 / elements.leg_lines.lengths, elements.legs)
    return jnp.where(elements.legs >= 0, shares, in_use)


def sum_over_members(model: Model, elements: Elements, values: PerMember) -> PerLane:
    """Sums the values of the members that are in use."""
    return reduce_per_lane(model, jnp.where(elements.active, values, 0))


def member_masses(model: Model, elements: Elements, sizes: MemberSizes) -> PerMember:
    """Returns the mass of each member."""
    volumes = nominal_areas(model, sizes) * elements.lengths
    return volumes if elements.densities is None else volumes * elements.densities


def halves_at_nodes(
    model: Model, elements: Elements, values: Float[Array, "member *row lane"]
) -> Float[Array, "node *row lane"]:
    """Lumps half of each member's value at each of its ends."""
    ends = elements.ends.reshape(-1, values.shape[-1])
    return model.backend.scatter(jnp.concatenate([values, values]) / 2, ends, model.spec.nodes)


def by_lever_rule(model: Model, elements: Elements, carried: Carried) -> Float[Array, "node _ _ lane"]:
    """Lumps what lies on each member at its ends. Of an even load, each takes half."""
    if carried.skew is None:
        return halves_at_nodes(model, elements, carried.whole)
    shares = jnp.concatenate([carried.whole / 2 + sign * carried.skew / 12 for sign in (-1, 1)])
    return model.backend.scatter(shares, elements.ends.reshape(-1, shares.shape[-1]), model.spec.nodes)


def elongations(
    model: Model, elements: Elements, displacements: Float[Array, "free_node axis case lane"]
) -> Float[Array, "member case lane"]:
    """Returns how much small displacements of the free nodes lengthen each member."""
    first, second = model.backend.take(displacements, jnp.maximum(elements.ends - model.spec.pinned, -1))
    return dot(second - first, elements.directions[:, :, None])


def nodal_forces(
    model: Model, elements: Elements, forces: Float[Array, "member case lane"], skip: int = 0
) -> Float[Array, "_ axis case lane"]:
    """Returns what members with these axial forces exert on each node after the first `skip`."""
    on_first = elements.directions[:, :, None] * forces[:, None]
    ends = jnp.maximum(elements.ends - skip, -1).reshape(-1, forces.shape[-1])
    return model.backend.scatter(jnp.concatenate([on_first, -on_first]), ends, model.spec.nodes - skip)
