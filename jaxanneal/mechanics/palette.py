"""Under a limit on the number of sections, each chain anneals a palette of that many, and is sized from it alone."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics import stock
from jaxanneal.mechanics.model import Model, Stock
from jaxanneal.mechanics.sections import section_properties, steel_of

# The lightest and the heaviest of a first palette, in the area that the whole load needs.
FIRST_LIGHTEST = (0.05, 0.4)
FIRST_HEAVIEST = (1.0, 4.0)
Palette = Float[Array, "entry lane"]


def narrowed(model: Model, palette: Palette | None) -> Model:
    """The model with each lane's palette as its whole stock."""
    if palette is None:
        return model
    if model.spec.stock:
        entries = stock.look_up(model, palette, lambda section: section)
    else:
        steel = model.stock.steel and steel_of(model, palette)
        entries = Stock(palette, *section_properties(model, palette), None, steel)
    heaviest = model.spec.ops.total(entries.areas, jnp.maximum)
    return replace(model, spec=replace(model.spec, stock=True), stock=entries, max_area=heaviest)


def first_palettes(model: Model, count: int, rng: np.random.Generator) -> Float[np.ndarray, "chain entry"]:
    """The fixed areas, and then even steps between random ends. A palette settles early, so each chain gets its own."""
    fixed = np.unique(model.fixed_areas[model.fixed_areas > 0])
    heaviest, lightest = (
        rng.uniform(np.log(low), np.log(high), count) for low, high in (FIRST_HEAVIEST, FIRST_LIGHTEST)
    )
    free = np.exp(np.linspace(heaviest, lightest, model.spec.palette - len(fixed), axis=1))
    free = free.clip(model.min_area, model.max_area)
    if model.spec.stock:
        free = np.asarray(model.stock.areas)[np.abs(np.log(free[..., None] / model.stock.areas)).argmin(-1)]
    return np.hstack([np.tile(fixed, (count, 1)), free]).astype(model.low.dtype)
