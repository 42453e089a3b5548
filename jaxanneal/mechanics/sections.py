"""From the members' sizes to the properties of their sections."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, PerMember, Sizes, index_column
from jaxanneal.mechanics.model import Model, OutlineColumns, SectionColumns
from jaxanneal.mechanics.padded_truss import MemberSizes
from jaxanneal.standards.interface import StrutTable

NO_SIZE = 2**30  # beyond every row and every area; its negative is below them all
# The power of the area with which each column of a shape's `OutlineColumns` grows. The others stay as they are.
AREA_POWERS = dict.fromkeys(("depth", "width", "wall", "perimeter"), 0.5)
AREA_POWERS |= dict.fromkeys(("in_plane_inertia", "lateral_inertia", "torsion_constant"), 2)
AREA_POWERS |= dict.fromkeys(("elastic_modulus", "bending_modulus"), 1.5)
LEAST_AREA = 1e-6  # that an unused slot is given, so that its outline has a size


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
        struts=shape_struts(model, sizes) if shape.struts else (),
    )


def outlines_of(
    model: Model, sizes: Sizes, turned: Int[Array, "*#item"] | None = None, duty: Int[Array, "*#item"] | None = None
) -> OutlineColumns:
    """Returns the outline of each size, as it lies. Its duty matters only for what depends on its steel."""
    assert model.outlines
    if model.stock is not None:
        rows = 2 * sizes + (0 if turned is None else turned)
        rows = rows if duty is None else rows + 2 * len(model.stock.sizes) * duty
        return jax.tree.map(lambda column: _rows(column, rows), model.outlines)
    areas = jnp.maximum(sizes, LEAST_AREA)
    columns = (
        (name, column[0] if duty is None else _rows(column, duty)) for name, column in model.outlines._asdict().items()
    )
    return OutlineColumns(*(values * areas ** AREA_POWERS.get(name, 0) for name, values in columns))


def for_duty(struts: tuple[StrutTable, ...], duty: Int[Array, "*#item"] | None) -> StrutTable:
    """Returns what each member has in the table for its own duty."""
    if duty is None:
        return struts[0]
    return jax.tree.map(lambda *columns: jnp.select([duty == at for at in range(len(columns))], columns), *struts)


def shape_struts(model: Model, areas: Float[Array, "*item"]) -> tuple[StrutTable, ...]:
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


def section_count(model: Model, sizes: MemberSizes) -> Int[Array, " lane"]:
    """Counts the different sections that the members have."""
    total = model.backend.total
    own = jnp.where(sizes.areas > 0, sizes.sizes, -1)[: model.spec.orbits]  # the other slots hold their images
    is_palette = model.offered is not None and model.offered.sizes.ndim > 1
    listed = model.offered.sizes if model.offered is not None and is_palette else own
    places = index_column(len(listed))
    is_repeat = total(((listed[:, None] == listed) & (places[:, None] < places)).astype(jnp.int32)) > 0
    is_used = total((own[:, None] == listed).astype(jnp.int32)) > 0 if is_palette else own >= 0
    return total((is_used & ~is_repeat).astype(jnp.int32))
