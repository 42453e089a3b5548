"""What the limits on strength and on stiffness demand of the members, and what given sizes lack."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.arrays import TINY, PerLane, PerMember, Scalar
from jaxanneal.mechanics.elements import Elements, sum_over_members
from jaxanneal.mechanics.envelopes import extreme_forces
from jaxanneal.mechanics.given import GivenData, share_in_group
from jaxanneal.mechanics.limits.interface import Envelope, StiffnessLimit, StrengthLimit, VirtualWork
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes
from jaxanneal.mechanics.sections import properties_of
from jaxanneal.mechanics.selection import Demand, overload

SMOOTH_POWER = 8  # of `virtual_work`, for continuous areas, which can serve several large displacements at once
MULTIPLIER_UPDATES = 3


class SizingResult(NamedTuple):
    """What each way of sizing gives back."""

    sizes: MemberSizes
    reserves: PerMember
    radii: PerMember  # the sections' outer ones
    response: Response
    violation: PerLane  # what these sizes still lack
    surcharge: PerLane | float = 1.0  # a factor on the objective, where scaling the areas was not exact


def strength_demand(
    model: Model, elements: Elements, given: GivenData, forces: Float[Array, "member case lane"], shared: bool = True
) -> Demand:
    """Returns the greatest demand on each member over all cases and limits, and if `shared` over its group too."""
    by_case = extreme_forces(model, forces)
    envelope = Envelope(model.backend.total(by_case, jnp.maximum), model.backend.total(by_case, jnp.minimum))
    demands = [limit.demand(model, elements, given, envelope) for limit in model.limits_of(StrengthLimit)]

    def greatest(*values: PerMember | float) -> PerMember | float:
        asked = [value for value in values if not isinstance(value, float)]
        if not asked:
            return 0.0
        own = functools.reduce(jnp.maximum, asked)
        return share_in_group(model, given, own) if shared else own

    *figures, by_duty = zip(*demands)
    area, inertia, gyration = (greatest(*values) for values in figures)
    demand = Demand(area, inertia, gyration, jax.tree.map(greatest, max(by_duty, key=len)))
    return demand._replace(area=jnp.broadcast_to(jnp.maximum(demand.area, model.min_area), elements.lengths.shape))


def stiffness_utilisation(model: Model, elements: Elements, response: Response) -> PerLane | float:
    """Returns the greatest utilisation of any limit on stiffness."""
    utilisations = [limit.utilisation(model, elements, response) for limit in model.limits_of(StiffnessLimit)]
    return functools.reduce(jnp.maximum, utilisations) if utilisations else 0.0


def total_excess(model: Model, elements: Elements, ratios: PerMember) -> PerLane:
    """Sums what the members' ratios have over 1."""
    return sum_over_members(model, elements, jnp.maximum(ratios - 1, 0))


def keeping_sizes(
    model: Model, elements: Elements, demand: Demand, sizes: MemberSizes, response: Response
) -> SizingResult:
    """Takes the sizes as they are, and counts whatever they lack as a violation."""
    sections = properties_of(model, sizes.sizes)
    violation = total_excess(model, elements, overload(model, demand, sections))
    violation += jnp.maximum(stiffness_utilisation(model, elements, response) - 1, 0)
    return SizingResult(sizes, jnp.zeros_like(sizes.areas), sections.radii, response, violation)


def shared_length(model: Model, elements: Elements, given: GivenData) -> PerMember:
    """Returns for each member the length of all that must have one section with it."""
    return share_in_group(model, given, jnp.where(elements.active, elements.lengths, TINY), jnp.add)


def averaged_in_groups(model: Model, elements: Elements, given: GivenData, virtual: VirtualWork) -> VirtualWork:
    """Averages the virtual work, by length, over the members that must have one section."""
    if not (model.spec.groups or model.spec.is_symmetric):
        return virtual
    totals = share_in_group(model, given, virtual.products * elements.lengths, jnp.add)
    products = totals / shared_length(model, elements, given)
    return virtual._replace(products=jnp.where(elements.active, products, 0))


def stiffness_areas(
    model: Model, elements: Elements, virtual: VirtualWork, least: PerMember, greatest: PerMember | Scalar
) -> PerMember:
    """Returns the lightest areas between the bounds that bring the weighted displacement to what is allowed.

    This is the optimality criterion of Barnett (1961) and Berke (1970): A = μ √(N n) wherever that lies within the
    bounds, with the multiplier μ found from the limit.
    """
    lengths = elements.lengths
    roots = jnp.sqrt(jnp.maximum(virtual.products, 0))
    multiplier = reduce_per_lane(model, roots * lengths) / (virtual.allowed + TINY)
    for _ in range(MULTIPLIER_UPDATES):
        bounded = jnp.clip(multiplier * roots, least, greatest)
        is_within = bounded == multiplier * roots
        left = virtual.allowed - reduce_per_lane(model, jnp.where(is_within, 0, virtual.products * lengths / bounded))
        share = reduce_per_lane(model, jnp.where(is_within, roots * lengths, 0))
        multiplier = jnp.where((left > 0) & (share > 0), share / left, multiplier)
    return jnp.maximum(jnp.minimum(multiplier * roots, greatest), least)
