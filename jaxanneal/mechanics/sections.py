"""From the members' sizes to the properties of their sections."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, PerMember, Sizes
from jaxanneal.mechanics.model import Model, SectionColumns
from jaxanneal.mechanics.padded_truss import MemberSizes
from jaxanneal.standards.interface import StrutTable

NO_SIZE = 2**30  # beyond every row and every area; its negative is below them all


def _rows(column: Array, sections: Int[Array, "*item"]) -> Array:
    """Looks up one column of the stock. A member that has no section gets the first row's value."""
    rows = jnp.clip(sections, 0, len(column) - 1)
    return jnp.asarray(column).at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def area_of(model: Model, sizes: Sizes) -> Float[Array, "*#item"]:
    """Returns the area of each size, and zero for the row -1."""
    if model.stock is None:
        return sizes
    return jnp.where(sizes >= 0, _rows(model.stock.areas, sizes), 0)


def area_or_infinity(model: Model, sizes: Sizes) -> Float[Array, "*#item"]:
    """Returns the area of each size, and an infinity of the same sign for NO_SIZE."""
    return jnp.where(sizes >= NO_SIZE, jnp.inf, jnp.where(sizes <= -NO_SIZE, -jnp.inf, area_of(model, sizes)))


def sized_as(model: Model, active: Bool[Array, "member lane"], sizes: Sizes) -> MemberSizes:
    """Gives the members that are in use these sizes, and the others none."""
    if model.stock is None:
        return MemberSizes(jnp.where(active, sizes, 0), None)
    sections = jnp.where(active, sizes, -1)
    return MemberSizes(area_of(model, sections), sections)


def properties_of(model: Model, sizes: Sizes) -> SectionColumns:
    """Returns the properties of each size: its row of the stock, or those of the shape in that area."""
    if model.stock is not None:
        return jax.tree.map(lambda column: _rows(column, sizes), model.stock)._replace(sizes=sizes)
    shape = model.shape
    return SectionColumns(
        sizes=sizes,
        areas=sizes,
        inertias=shape.inertia_factor * sizes**2,
        radii=shape.radius_factor * jnp.sqrt(sizes + TINY),
        struts=None if shape.struts is None else shape_struts(model, sizes),
    )


def shape_struts(model: Model, areas: Float[Array, "*item"]) -> StrutTable:
    """Returns what the design code needs to know of the shape in these areas, each from its band of thickness."""
    band_areas = model.shape.band_areas
    assert band_areas is not None

    def in_band(column: Array) -> Array:
        values = jnp.full_like(areas, column[0])
        for band in range(1, len(column)):
            values = jnp.where(areas > band_areas[band - 1], column[band], values)
        return values

    return jax.tree.map(in_band, model.shape.struts)


def nominal_areas(model: Model, sizes: MemberSizes) -> PerMember:
    """Returns the areas by which the members weigh, which may be those of thicker walls than they resist by."""
    if model.stock is None or model.stock.mass_factors is None or sizes.sections is None:
        return sizes.areas
    return sizes.areas * jnp.where(sizes.sections >= 0, _rows(model.stock.mass_factors, sizes.sections), 1)
