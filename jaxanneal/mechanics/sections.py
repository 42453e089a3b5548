"""What a member needs, and the section that provides it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.analysis import TINY
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.model import Model, PerLane, PerMember

STOCK_SPACING = 3e-6  # two stock areas differ by more than this share, and rounding by less


class Need(NamedTuple):
    """The least area, inertia and I / A of each member. Zero stands for a limit that is off."""

    area: PerMember | float = 0.0
    inertia: PerMember | float = 0.0
    gyration: PerMember | float = 0.0


def least_area(model: Model, need: Need) -> PerMember:
    """The lightest section that meets the need; failing that, the heaviest in stock."""
    if model.spec.stock:
        return lightest_stock(model, need, jnp.zeros_like(need.area))
    slender = jnp.maximum(jnp.sqrt(need.inertia / model.inertia_factor + TINY), need.gyration / model.inertia_factor)
    return jnp.maximum(need.area, slender)


def _adequate(area: Array, inertia: Array, need: Need) -> Array:
    return (area >= need.area) & (inertia >= jnp.maximum(need.inertia, need.gyration * area))


def lightest_stock(model: Model, need: Need, floor: PerMember) -> PerMember:
    """The lightest adequate stock area from `floor` up; failing that, the heaviest."""
    need = need._replace(area=jnp.maximum(need.area, floor))

    def candidate(section: Array) -> PerMember:
        area, inertia = at(model.stock.areas, section), at(model.stock.inertias, section)
        return jnp.where(_adequate(area, inertia, need), area, jnp.inf)

    return model.spec.ops.fold(candidate, len(model.stock.areas), jnp.full_like(need.area, model.max_area), jnp.minimum)


def next_stock(model: Model, need: Need, area: PerLane) -> PerLane:
    """For one member: the next adequate stock area, or else its own."""
    areas, inertias = model.stock.areas[:, None], model.stock.inertias[:, None]
    larger = model.spec.ops.total(
        jnp.where(_adequate(areas, inertias, need) & (areas > area), areas, jnp.inf), jnp.minimum
    )
    return jnp.where(larger < jnp.inf, larger, area)


def stock_around(model: Model, target: PerMember, need: Need | None = None) -> tuple[PerMember, PerMember]:
    """The nearest adequate stock areas below the target (else -inf) and from it up (else inf)."""

    def candidates(section: Array) -> Array:
        area, inertia = at(model.stock.areas, section), at(model.stock.inertias, section)
        fits = need is None or _adequate(area, inertia, need)
        return jnp.stack(
            [jnp.where(fits & (area < target), -area, jnp.inf), jnp.where(fits & (area >= target), area, jnp.inf)]
        )

    start = jnp.full((2, *target.shape), jnp.inf, target.dtype)
    below, above = model.spec.ops.fold(candidates, len(model.stock.areas), start, jnp.minimum)
    return -below, above


def nearest_stock(model: Model, need: Need, target: PerMember) -> PerMember:
    below, above = stock_around(model, target, need)
    return jnp.minimum(jnp.where(target - below < above - target, below, above), model.max_area)


def section_properties(model: Model, areas: PerMember) -> tuple[PerMember, PerMember]:
    """Inertia and outer radius."""
    if not model.spec.stock:
        return model.inertia_factor * areas**2, model.radius_factor * jnp.sqrt(areas + TINY)

    def match(section: Array) -> Array:
        area, inertia, radius = (at(values, section) for values in model.stock)
        return jnp.where(jnp.abs(areas - area) < STOCK_SPACING * area, jnp.stack([inertia, radius])[:, None, None], 0)

    inertias, radii = model.spec.ops.fold(match, len(model.stock.areas), jnp.zeros((2, *areas.shape), areas.dtype))
    return inertias, radii


def overload(model: Model, need: Need, areas: PerMember, inertias: PerMember) -> PerMember:
    """The factor by which each member's area falls short."""
    areas, inertias = jnp.maximum(areas, TINY), jnp.maximum(inertias, TINY)
    buckling = jnp.where(areas < model.exempt_area, 0, jnp.sqrt(need.inertia / inertias + TINY))
    return jnp.maximum(need.area / areas, jnp.maximum(buckling, need.gyration * areas / inertias))
