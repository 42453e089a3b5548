"""The search's formulas for each kind of `Objective`. Values are in the search's unit of mass."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.arrays import TINY, PerLane
from jaxanneal.mechanics.elements import Elements, member_masses, sum_over_members
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.sections import outlines_of, section_count
from jaxanneal.mechanics.user_functions import users_view
from jaxanneal.problem.objective import AnalysedTruss


def total_mass(model: Model, elements: Elements, sizes: MemberSizes) -> PerLane:
    """Returns the mass of all members."""
    return reduce_per_lane(model, member_masses(model, elements, sizes))


def total_cost(model: Model, truss: PaddedTruss, elements: Elements, sizes: MemberSizes) -> PerLane:
    """Returns the cost of a truss in these sizes, but for its overlaps, which the limit on joints adds."""
    prices = model.prices
    assert prices
    cost = prices.mass * total_mass(model, elements, sizes)
    cost += 2 * prices.end * reduce_per_lane(model, truss.is_brace.astype(cost.dtype))
    if prices.surface is not None:
        perimeters = outlines_of(model, sizes.sizes).perimeter
        cost += prices.surface * sum_over_members(model, elements, perimeters * elements.lengths)
    if prices.section is not None:
        cost += prices.section * section_count(model, sizes)
    if truss.restraints is not None:
        cost += prices.restraint * reduce_per_lane(model, truss.restraints)
    return cost


def objective_lower_bound(model: Model, truss: PaddedTruss, elements: Elements, sizes: MemberSizes) -> PerLane:
    """Returns what the objective is at least, if the members take these sizes.

    It needs no analysis, so a step can be given up on it. Of the user's own function, only the sign is known.
    """
    if model.spec.objective.function:
        return jnp.full_like(sizes.areas[0], TINY)
    return total_cost(model, truss, elements, sizes) if model.prices else total_mass(model, elements, sizes)


def objective_value(model: Model, truss: PaddedTruss, elements: Elements, response: Response) -> PerLane:
    """Returns the objective of analysed trusses."""
    function = model.spec.objective.function
    if not function:
        return objective_lower_bound(model, truss, elements, truss.member_sizes)

    def of_lane(view: AnalysedTruss) -> Array:
        return jnp.asarray(function(view), view.mass.dtype).reshape(()) / model.scales.mass

    return jax.vmap(of_lane, in_axes=-1)(users_view(model, truss, elements, response))
