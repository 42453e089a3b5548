"""What a member needs, and the section that provides it."""

from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics import stock
from jaxanneal.mechanics.analysis import TINY
from jaxanneal.mechanics.model import Model, PerLane, PerMember, Steel, Stock
from jaxanneal.mechanics.struts import strut_use


class Need(NamedTuple):
    """The least area, inertia and I / A of each member. Zero stands for a limit that is off.

    Under a code, stock must also bear two factored forces: one without yielding, and one as a strut whose Euler load
    it would just reach with that inertia.
    """

    area: PerMember | float = 0.0
    inertia: PerMember | float = 0.0
    gyration: PerMember | float = 0.0
    yielding: PerMember | float = 0.0
    push: PerMember | float = 0.0


def least_area(model: Model, need: Need) -> PerMember:
    """The lightest section that meets the need; failing that, the heaviest in stock."""
    if model.spec.stock:
        return lightest_stock(model, need, jnp.zeros_like(need.area))
    slender = jnp.maximum(jnp.sqrt(need.inertia / model.inertia_factor + TINY), need.gyration / model.inertia_factor)
    return jnp.maximum(need.area, slender)


def _code_use(steel: Steel, area: Array, inertia: Array, need: Need) -> Array:
    per_squash = 1 / jnp.maximum(area * steel.strength, TINY)
    return jnp.maximum(
        need.yielding * per_squash, strut_use(steel, need.push * per_squash, need.inertia * (1 / inertia))
    )


def _adequate(section: Stock, need: Need) -> Array:
    area = section.areas
    inertia = section.inertias
    adequate = (area >= need.area) & (inertia >= jnp.maximum(need.inertia, need.gyration * area))
    return adequate & (_code_use(section.steel, area, inertia, need) <= 1) if section.steel else adequate


def lightest_stock(model: Model, need: Need, floor: PerMember) -> PerMember:
    """The lightest adequate stock area from `floor` up; failing that, the heaviest."""
    need = need._replace(area=jnp.maximum(need.area, floor))

    def candidate(section: Stock) -> PerMember:
        return jnp.where(_adequate(section, need), section.areas, jnp.inf)

    start = jnp.full_like(need.area, model.max_area)
    return stock.scan(model, candidate, start, jnp.minimum, lambda found, area: found.max() <= area)


def next_stock(model: Model, need: Need, area: PerLane) -> PerLane:
    """For one member: the next adequate stock area, or else its own."""
    every = jax.tree.map(lambda column: column.reshape(len(column), -1), model.stock)
    candidates = jnp.where(_adequate(every, need) & (every.areas > area), every.areas, jnp.inf)
    larger = model.spec.ops.total(candidates, jnp.minimum)
    return jnp.where(larger < jnp.inf, larger, area)


def stock_around(model: Model, target: PerMember, need: Need | None = None) -> tuple[PerMember, PerMember]:
    """The nearest adequate stock areas below the target (else -inf) and from it up (else inf)."""
    upward = (jnp.arange(2) > 0).reshape(2, *(1,) * target.ndim)  # stacking the two sides would not be vectorised

    def candidates(section: Stock) -> Array:
        area = section.areas
        fits = need is None or _adequate(section, need)
        on_side = jnp.where(upward, area >= target, area < target)
        return jnp.where(fits & on_side, jnp.where(upward, area, -area), jnp.inf)

    start = jnp.full((2, *target.shape), jnp.inf, target.dtype)
    below, above = stock.scan(model, candidates, start, jnp.minimum, lambda found, area: found[1].max() <= area)
    return -below, above


def nearest_stock(model: Model, need: Need, target: PerMember) -> PerMember:
    below, above = stock_around(model, target, need)
    return jnp.minimum(jnp.where(target - below < above - target, below, above), model.max_area)


def section_properties(model: Model, areas: PerMember) -> tuple[PerMember, PerMember]:
    """Inertia and outer radius."""
    if not model.spec.stock:
        return model.inertia_factor * areas**2, model.radius_factor * jnp.sqrt(areas + TINY)
    return stock.look_up(model, areas, lambda section: (section.inertias, section.radii))


def steel_of(model: Model, areas: PerMember) -> Steel:
    """What the code needs to know of each member. Without stock, the table's rows are bands of thickness."""
    assert model.stock.steel
    if model.spec.stock:
        return stock.look_up(model, areas, lambda section: cast(Steel, section.steel))

    def in_band(column: Array) -> PerMember:
        values = jnp.full_like(areas, column[0])
        for band in range(1, len(column)):
            values = jnp.where(areas > model.stock.areas[band - 1], column[band], values)
        return values

    return jax.tree.map(in_band, model.stock.steel)


def overload(model: Model, need: Need, areas: PerMember, inertias: PerMember) -> PerMember:
    """The factor by which each member's area falls short."""
    areas = jnp.maximum(areas, TINY)
    inertias = jnp.maximum(inertias, TINY)
    buckling = jnp.where(areas < model.exempt_area, 0, jnp.sqrt(need.inertia / inertias + TINY))
    if model.spec.stock and model.stock.steel:
        buckling = _code_use(steel_of(model, areas), areas, inertias, need)
    return jnp.maximum(need.area / areas, jnp.maximum(buckling, need.gyration * areas / inertias))
