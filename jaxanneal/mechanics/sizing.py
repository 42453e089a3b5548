"""Sizes are computed, not guessed: what each member needs, and the section that provides it."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics.analysis import TINY, Bars, Response, displace, extensions, grand_total
from jaxanneal.mechanics.lanes import at, pair_numbers
from jaxanneal.mechanics.model import Model, PerMember

# Displacements are weighted by this power of their size, a smooth stand-in for picking the largest.
DISPLACEMENT_POWER = 8
MULTIPLIER_UPDATES = 3


class Attributes(NamedTuple):
    tension: PerMember
    compression: PerMember
    group: Int[Array, "member lane"]
    kept_area: PerMember  # zero unless the user keeps the sizes


class Need(NamedTuple):
    """The least area, inertia and I / A of each member. Zero stands for a limit that is off."""

    area: PerMember
    inertia: Any
    gyration: Any


def attributes(model: Model, ends: Int[Array, "2 member lane"]) -> Attributes:
    table, ops, pairs = model.attributes[:1], model.spec.ops, pair_numbers(ends)
    if len(model.given_pairs):

        def row(given: Array) -> Array:
            return jnp.where(pairs == at(model.given_pairs, given), given + 1, 0).astype(pairs.dtype)

        table = ops.take(model.attributes, ops.fold(row, len(model.given_pairs), jnp.zeros_like(pairs)))
    return Attributes(table[:, 0], table[:, 1], table[:, 2].astype(jnp.int32), table[:, 3])


def over_group(model: Model, group: Array, values: PerMember, combine: Any = jnp.maximum) -> PerMember:
    """Gives each member its group's greatest (or total) value, which must not be negative."""
    spec = model.spec
    if not spec.groups:
        return values
    return jnp.where(group >= 0, spec.ops.take(spec.ops.scatter(values, group, spec.groups, combine), group), values)


def strength_need(model: Model, bars: Bars, own: Attributes, forces: Float[Array, "member case lane"]) -> Need:
    """For stress, Euler buckling and slenderness, over all cases."""
    spec, by_case = model.spec, forces.swapaxes(0, 1)
    most, least = spec.ops.total(by_case, jnp.maximum), spec.ops.total(by_case, jnp.minimum)
    safety, squares = 1 + model.margin, bars.lengths**2
    area = jnp.maximum(safety * jnp.maximum(most / own.tension, -least / own.compression), model.min_area)
    inertia: Any = 0.0
    gyration: Any = 0.0
    if spec.member_buckling:
        inertia = over_group(model, own.group, safety * model.euler * jnp.maximum(-least, 0) * squares)
    if spec.slenderness:
        # The sign of a force that is nearly zero is rounding error, so both limits then apply.
        noise = 5 * model.margin * grand_total(model, jnp.maximum(most, -least), jnp.maximum)
        grounded = jnp.maximum(*bars.ends) < spec.pinned
        pushed = jnp.where((least < noise) & ~grounded, model.gyration[0], 0)
        pulled = jnp.where(most >= -noise, model.gyration[1], 0)
        gyration = over_group(model, own.group, safety * jnp.maximum(pushed, pulled) * squares)
    return Need(over_group(model, own.group, area), inertia, gyration)


def least_area(model: Model, need: Need) -> PerMember:
    """The lightest section that meets the need; failing that, the heaviest in stock."""
    if model.spec.stock:
        return nearest_stock(model, need, jnp.zeros_like(need.area))
    slender = jnp.maximum(jnp.sqrt(need.inertia / model.inertia_factor + TINY), need.gyration / model.inertia_factor)
    return jnp.maximum(need.area, slender)


def stock_around(model: Model, target: PerMember, need: Need | None = None) -> tuple[PerMember, PerMember]:
    """The nearest adequate stock areas below the target (else -inf) and from it up (else inf)."""

    def candidates(section: Array) -> Array:
        area, inertia, _ = at(model.stock, section)
        fits = need is None or (area >= need.area) & (inertia >= jnp.maximum(need.inertia, need.gyration * area))
        return jnp.stack(
            [jnp.where(fits & (area < target), -area, jnp.inf), jnp.where(fits & (area >= target), area, jnp.inf)]
        )

    start = jnp.full((2, *target.shape), jnp.inf, target.dtype)
    below, above = model.spec.ops.fold(candidates, len(model.stock), start, jnp.minimum)
    return -below, above


def nearest_stock(model: Model, need: Need, target: PerMember) -> PerMember:
    below, above = stock_around(model, target, need)
    return jnp.minimum(jnp.where(target - below < above - target, below, above), model.max_area)


def section_properties(model: Model, areas: PerMember) -> tuple[PerMember, PerMember]:
    """Inertia and outer radius."""
    if not model.spec.stock:
        return model.inertia_factor * areas**2, model.radius_factor * jnp.sqrt(areas + TINY)

    def match(section: Array) -> Array:
        row = at(model.stock, section)
        return jnp.where(jnp.abs(areas - row[0]) < 3e-6 * row[0], row[1:, None, None], 0)

    inertias, radii = model.spec.ops.fold(match, len(model.stock), jnp.zeros((2, *areas.shape), areas.dtype))
    return inertias, radii


def overload(model: Model, need: Need, areas: PerMember, inertias: PerMember) -> PerMember:
    """The factor by which each member's area falls short."""
    areas, inertias = jnp.maximum(areas, TINY), jnp.maximum(inertias, TINY)
    buckling = jnp.where(areas < model.exempt_area, 0, jnp.sqrt(need.inertia / inertias + TINY))
    return jnp.maximum(need.area / areas, jnp.maximum(buckling, need.gyration * areas / inertias))


def stiffness_need(
    model: Model, bars: Bars, own: Attributes, response: Response, areas: PerMember, floor: PerMember
) -> PerMember:
    """The lightest areas, none under `floor`, that bring the largest displacements to their limit.

    Virtual loads on those displacements give forces n, and the weighted displacement is Σ N n L / A. The optimum has
    A = μ √(N n) wherever that lies within the bounds, and μ follows from the limit.
    """
    moves, lengths = response.displacements, bars.lengths
    largest = grand_total(model, jnp.abs(moves), jnp.maximum) + TINY
    virtual = displace(model, response.factors, (moves / largest) ** (DISPLACEMENT_POWER - 1))
    work = model.spec.ops.total((response.forces * extensions(model, bars, virtual)).swapaxes(0, 1)) * areas / lengths
    allowed = grand_total(model, work * lengths / jnp.maximum(areas, TINY)) * model.displacement / largest
    if model.spec.groups:
        work = over_group(model, own.group, work * lengths, jnp.add) / over_group(model, own.group, lengths, jnp.add)
    root = jnp.sqrt(jnp.maximum(work, 0))
    multiplier = grand_total(model, root * lengths) / (allowed + TINY)
    for _ in range(MULTIPLIER_UPDATES):
        bounded = jnp.clip(multiplier * root, floor, model.max_area)
        unbound = bounded == multiplier * root
        left = allowed - grand_total(model, jnp.where(unbound, 0, work * lengths / bounded))
        share = grand_total(model, jnp.where(unbound, root * lengths, 0))
        multiplier = jnp.where((left > 0) & (share > 0), share / left, multiplier)
    return jnp.maximum(jnp.minimum(multiplier * root, model.max_area), floor)
