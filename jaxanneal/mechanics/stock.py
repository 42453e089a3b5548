"""Ways through the list of stock sections. A member's section is known by its area."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.backends.interface import Combine
from jaxanneal.mechanics.model import Model, PerMember, Stock
from jaxanneal.mechanics.trees import Tree

STOCK_SPACING = 3e-6  # two stock areas differ by more than this share, and rounding by less
SHORT_STOCK = 32  # is quicker to go through whole than to test for an end


def scan(
    model: Model,
    term: Callable[[Stock], Array],
    start: Array,
    combine: Combine,
    enough: Callable[[Array, Array], Array],
) -> Array:
    """Combines each section's term. A long list is left once `enough` holds of the result and of the next area."""
    ops = model.spec.ops
    count = len(model.stock.areas)

    def of_section(section: Array) -> Array:
        return term(jax.tree.map(lambda column: at(column, section), model.stock))

    if count <= SHORT_STOCK or model.stock.areas.ndim > 1:  # a palette is in no order
        return ops.fold(of_section, count, start, combine)
    return ops.fold_until(
        lambda so_far, section: enough(so_far, at(model.stock.areas, section)), of_section, count, start, combine
    )


def look_up(model: Model, areas: PerMember, wanted: Callable[[Stock], Tree]) -> Tree:
    """Those figures of each member's section, none of which is negative. They are zero for an area not in stock."""
    areas = lax.stop_gradient(areas)
    (columns, structure) = jax.tree.flatten(wanted(model.stock))

    if not columns:
        return wanted(model.stock)

    def match(section: Stock) -> Array:
        figures = jnp.stack(jax.tree.leaves(wanted(section))).reshape(len(columns), 1, -1)
        return jnp.where(jnp.abs(areas - section.areas) < STOCK_SPACING * section.areas, figures, 0)

    start = jnp.zeros((len(columns), *areas.shape), areas.dtype)
    heaviest = areas.max() * (1 + STOCK_SPACING)
    return jax.tree.unflatten(structure, list(scan(model, match, start, jnp.maximum, lambda _, area: area > heaviest)))


def weighing_areas(model: Model, areas: PerMember) -> PerMember:
    """A section may weigh by a thicker wall than it resists by."""
    overweights = look_up(model, areas, lambda section: section.overweights)
    return areas if overweights is None else areas * jnp.maximum(overweights, 1)
