"""Sizes are computed, not guessed: what each member needs, and the section that provides it."""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics.analysis import TINY, Bars, Response, extensions, grand_total
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.model import Model, PerLane, PerMember
from jaxanneal.problem.truss import pair_numbers

# Displacements are weighted by this power of their size, a smooth stand-in for picking the largest.
DISPLACEMENT_POWER = 8
MULTIPLIER_UPDATES = 3
STOCK_SPACING = 3e-6  # two stock areas differ by more than this share, and rounding by less


class Attributes(NamedTuple):
    tension: PerMember
    compression: PerMember
    group: Int[Array, "member lane"]
    fixed_area: PerMember  # zero where the search may size the member
    keep: PerMember  # 1 where the member must stay


class Sized(NamedTuple):
    areas: PerMember
    reserves: PerMember
    radii: PerMember
    response: Response
    violation: PerLane
    doubt: Any = 1.0  # a surcharge on the price, where scaling the areas was not exact


class Need(NamedTuple):
    """The least area, inertia and I / A of each member. Zero stands for a limit that is off."""

    area: PerMember
    inertia: Any
    gyration: Any


def attributes(model: Model, ends: Int[Array, "2 member lane"]) -> Attributes:
    table, ops = model.attributes[:1], model.spec.ops
    if len(model.given_pairs):
        table = ops.take(model.attributes, ops.find(model.given_pairs, pair_numbers(ends)) + 1)
    tension, compression, group, fixed_area, keep = table.swapaxes(0, 1)
    return Attributes(tension, compression, group.astype(jnp.int32), fixed_area, keep)


def over_group(model: Model, group: Array, values: PerMember, combine: Any = jnp.maximum) -> PerMember:
    """Gives each member the greatest (or total) value of its group, or else of its mirror images and itself.

    Values must not be negative.
    """
    spec, shared = model.spec, values
    if spec.mirrors:
        shared = jnp.tile(functools.reduce(combine, jnp.split(values, len(spec.images))), (len(spec.images), 1))
    if not spec.groups:
        return shared
    return jnp.where(group >= 0, spec.ops.take(spec.ops.scatter(values, group, spec.groups, combine), group), shared)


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
        gyration = over_group(model, own.group, safety * jnp.maximum(pushed, pulled) * squares * bars.active)
    return Need(over_group(model, own.group, area), inertia, gyration)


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
        area, inertia, _ = at(model.stock, section)
        return jnp.where(_adequate(area, inertia, need), area, jnp.inf)

    return model.spec.ops.fold(candidate, len(model.stock), jnp.full_like(need.area, model.max_area), jnp.minimum)


def next_stock(model: Model, need: Need, area: PerLane) -> PerLane:
    """For one member: the next adequate stock area, or else its own."""
    areas, inertias, _ = model.stock.T[..., None]
    larger = model.spec.ops.total(
        jnp.where(_adequate(areas, inertias, need) & (areas > area), areas, jnp.inf), jnp.minimum
    )
    return jnp.where(larger < jnp.inf, larger, area)


def stock_around(model: Model, target: PerMember, need: Need | None = None) -> tuple[PerMember, PerMember]:
    """The nearest adequate stock areas below the target (else -inf) and from it up (else inf)."""

    def candidates(section: Array) -> Array:
        area, inertia, _ = at(model.stock, section)
        fits = need is None or _adequate(area, inertia, need)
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
        return jnp.where(jnp.abs(areas - row[0]) < STOCK_SPACING * row[0], row[1:, None, None], 0)

    inertias, radii = model.spec.ops.fold(match, len(model.stock), jnp.zeros((2, *areas.shape), areas.dtype))
    return inertias, radii


def overload(model: Model, need: Need, areas: PerMember, inertias: PerMember) -> PerMember:
    """The factor by which each member's area falls short."""
    areas, inertias = jnp.maximum(areas, TINY), jnp.maximum(inertias, TINY)
    buckling = jnp.where(areas < model.exempt_area, 0, jnp.sqrt(need.inertia / inertias + TINY))
    return jnp.maximum(need.area / areas, jnp.maximum(buckling, need.gyration * areas / inertias))


def excess(model: Model, bars: Bars, ratios: PerMember) -> PerLane:
    return grand_total(model, jnp.where(bars.active, jnp.maximum(ratios - 1, 0), 0))


def as_they_are(model: Model, bars: Bars, need: Need, areas: PerMember, response: Response) -> Sized:
    """Whatever these areas lack is a violation."""
    inertias, radii = section_properties(model, areas)
    violation = excess(model, bars, overload(model, need, areas, inertias))
    violation += jnp.maximum(displacement_ratio(model, response) - 1, 0)
    return Sized(areas, jnp.zeros_like(areas), radii, response, violation)


def displacement_ratio(model: Model, response: Response) -> PerLane:
    largest = grand_total(model, jnp.abs(response.displacements), jnp.maximum)
    return largest * (1 + 2 * model.margin) / model.displacement * model.spec.displacement


class VirtualWork(NamedTuple):
    """Virtual loads on the largest displacements give forces n, and the weighted displacement is Σ N n L / A."""

    products: PerMember  # N n, summed over the cases, and averaged over members that share a section
    allowed: PerLane  # the weighted displacement at which the largest one meets its limit


def virtual_work(
    model: Model, bars: Bars, own: Attributes, response: Response, areas: PerMember, power: int = DISPLACEMENT_POWER
) -> VirtualWork:
    moves, lengths = response.displacements, bars.lengths
    largest = grand_total(model, jnp.abs(moves), jnp.maximum) + TINY
    virtual = model.spec.ops.solve(response.factors, (moves / largest) ** (power - 1))
    work = model.spec.ops.total((response.forces * extensions(model, bars, virtual)).swapaxes(0, 1)) * areas / lengths
    allowed = grand_total(model, work * lengths / jnp.maximum(areas, TINY)) * model.displacement / largest
    if model.spec.groups or model.spec.mirrors:
        shared_length = over_group(model, own.group, jnp.where(bars.active, lengths, TINY), jnp.add)
        work = jnp.where(bars.active, over_group(model, own.group, work * lengths, jnp.add) / shared_length, 0)
    return VirtualWork(work, allowed)


def stiffness_need(model: Model, bars: Bars, virtual: VirtualWork, floor: PerMember, ceiling: Any) -> PerMember:
    """The lightest areas between the bounds that bring the largest displacements to their limit.

    The optimum has A = μ √(N n) wherever that lies within the bounds, and μ follows from the limit.
    """
    (work, allowed), lengths = virtual, bars.lengths
    root = jnp.sqrt(jnp.maximum(work, 0))
    multiplier = grand_total(model, root * lengths) / (allowed + TINY)
    for _ in range(MULTIPLIER_UPDATES):
        bounded = jnp.clip(multiplier * root, floor, ceiling)
        unbound = bounded == multiplier * root
        left = allowed - grand_total(model, jnp.where(unbound, 0, work * lengths / bounded))
        share = grand_total(model, jnp.where(unbound, root * lengths, 0))
        multiplier = jnp.where((left > 0) & (share > 0), share / left, multiplier)
    return jnp.maximum(jnp.minimum(multiplier * root, ceiling), floor)
