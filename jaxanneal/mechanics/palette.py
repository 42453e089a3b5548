"""Under a limit on the number of sections, each chain anneals a palette of that many, and is sized from it alone."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Real

from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.sections import properties_of
from jaxanneal.problem.model import Problem

# The ranges of the lightest and the heaviest area in a first palette, in the area that the whole load needs.
FIRST_LIGHTEST = (0.05, 0.4)
FIRST_HEAVIEST = (1.0, 4.0)


def offering_palette(model: Model, palette: Real[Array, "entry lane"] | None) -> Model:
    """Returns the model with each lane's palette as all that the sizing is offered."""
    if palette is None:
        return model
    offered = properties_of(model, palette)
    return replace(
        model, offered=offered, offered_count=len(palette), max_size=model.backend.total(palette, jnp.maximum)
    )


def first_palettes(
    problem: Problem, model: Model, count: int, rng: np.random.Generator
) -> Real[np.ndarray, "chain entry"]:
    """Returns palettes of the fixed sizes, followed by even steps between random ends.

    A palette settles early in a run, so each chain gets its own.
    """
    fixed = np.unique(model.fixed_sizes[model.fixed_sizes >= 0])
    heaviest = rng.uniform(np.log(FIRST_HEAVIEST[0]), np.log(FIRST_HEAVIEST[1]), count)
    lightest = rng.uniform(np.log(FIRST_LIGHTEST[0]), np.log(FIRST_LIGHTEST[1]), count)
    areas = np.exp(np.linspace(heaviest, lightest, model.spec.palette - len(fixed), axis=1))
    areas = areas.clip(model.min_area, model.max_area)
    sizes = problem.sections.nearest_offered(areas * model.scales.area) if model.has_stock else areas
    return np.hstack([np.tile(fixed, (count, 1)), sizes]).astype(model.max_size.dtype)


def palette_holding(model: Model, truss: PaddedTruss, drawn: Real[np.ndarray, " entry"]) -> Real[np.ndarray, " entry"]:
    """Returns a drawn palette in which one truss's own sizes follow the fixed ones, as far as there is room."""
    fixed = drawn[: model.spec.fixed_entries]
    own = np.setdiff1d(truss.member_sizes.sizes[truss.active], fixed)[::-1]
    return np.concatenate([fixed, own, drawn[len(fixed) + len(own) :]])[: len(drawn)]
