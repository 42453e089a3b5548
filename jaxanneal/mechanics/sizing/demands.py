"""What the limits on strength and on stiffness ask of the members, and what given areas lack."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import TINY, Bars, Response, grand_total, in_cases, over_members
from jaxanneal.mechanics.given import Given, over_group
from jaxanneal.mechanics.limits.interface import Envelope, StiffnessLimit, StrengthLimit, VirtualWork
from jaxanneal.mechanics.model import Model, PerLane, PerMember, Scalar
from jaxanneal.mechanics.sections import Need, overload, section_properties

SMOOTH_POWER = 8  # for continuous areas, which can serve several large displacements at once
MULTIPLIER_UPDATES = 3


class Sized(NamedTuple):
    areas: PerMember
    reserves: PerMember
    radii: PerMember
    response: Response
    violation: PerLane
    doubt: PerLane | float = 1.0  # a surcharge on the price, where scaling the areas was not exact


def strength_need(model: Model, bars: Bars, given: Given, forces: Float[Array, "member case lane"]) -> Need:
    """Over all cases and all limits on strength."""
    ops = model.spec.ops
    by_case = in_cases(forces, model.spec.strength_cases).swapaxes(0, 1)
    envelope = Envelope(ops.total(by_case, jnp.maximum), ops.total(by_case, jnp.minimum))
    needs = [limit.need(model, bars, given, envelope) for limit in model.limits_of(StrengthLimit)]

    def greatest(*values: PerMember | float) -> PerMember | float:
        asked = [value for value in values if not isinstance(value, float)]
        return over_group(model, given, functools.reduce(jnp.maximum, asked)) if asked else 0.0

    need = Need(*map(greatest, *needs))
    return need._replace(area=jnp.broadcast_to(jnp.maximum(need.area, model.min_area), bars.lengths.shape))


def stiffness_ratio(model: Model, response: Response) -> PerLane | float:
    ratios = [limit.ratio(model, response) for limit in model.limits_of(StiffnessLimit)]
    return functools.reduce(jnp.maximum, ratios) if ratios else 0.0


def excess(model: Model, bars: Bars, ratios: PerMember) -> PerLane:
    return over_members(model, bars, jnp.maximum(ratios - 1, 0))


def as_they_are(model: Model, bars: Bars, need: Need, areas: PerMember, response: Response) -> Sized:
    """Whatever these areas lack is a violation."""
    inertias, radii = section_properties(model, areas)
    violation = excess(model, bars, overload(model, need, areas, inertias))
    violation += jnp.maximum(stiffness_ratio(model, response) - 1, 0)
    return Sized(areas, jnp.zeros_like(areas), radii, response, violation)


def shared_length(model: Model, bars: Bars, given: Given) -> PerMember:
    """Of all the members that have one section with this one."""
    return over_group(model, given, jnp.where(bars.active, bars.lengths, TINY), jnp.add)


def averaged(model: Model, bars: Bars, given: Given, virtual: VirtualWork) -> VirtualWork:
    """Over the members that share a section."""
    if not (model.spec.groups or model.spec.mirrors):
        return virtual
    products = over_group(model, given, virtual.products * bars.lengths, jnp.add) / shared_length(model, bars, given)
    return virtual._replace(products=jnp.where(bars.active, products, 0))


def stiffness_need(model: Model, bars: Bars, virtual: VirtualWork, floor: PerMember, ceiling: Scalar) -> PerMember:
    """The lightest areas between the bounds that bring the weighted displacement to what is allowed.

    The optimum has A = μ √(N n) wherever that lies within the bounds, and μ follows from the limit.
    """
    (work, allowed) = virtual
    lengths = bars.lengths
    root = jnp.sqrt(jnp.maximum(work, 0))
    multiplier = grand_total(model, root * lengths) / (allowed + TINY)
    for _ in range(MULTIPLIER_UPDATES):
        bounded = jnp.clip(multiplier * root, floor, ceiling)
        unbound = bounded == multiplier * root
        left = allowed - grand_total(model, jnp.where(unbound, 0, work * lengths / bounded))
        share = grand_total(model, jnp.where(unbound, root * lengths, 0))
        multiplier = jnp.where((left > 0) & (share > 0), share / left, multiplier)
    return jnp.maximum(jnp.minimum(multiplier * root, ceiling), floor)
