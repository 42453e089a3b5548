"""Sizing in one solve or two, so that many chains can take it in step."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxanneal.mechanics.analysis import Response, analyse
from jaxanneal.mechanics.arrays import PerMember
from jaxanneal.mechanics.backends.interface import Count, Flag
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, share_in_group, with_fixed
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, StiffnessLimit
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.sections import area_of, properties_of, sized_as
from jaxanneal.mechanics.selection import Demand, lightest_size, nearest_size, overload
from jaxanneal.mechanics.sizing.demands import (
    SMOOTH_POWER,
    SizingResult,
    averaged_in_groups,
    keeping_sizes,
    stiffness_areas,
    stiffness_utilisation,
    strength_demand,
    total_excess,
)
from jaxanneal.mechanics.trees import cond

# Self-weight grows with the areas, so scaling them cures only a slight overload. The rest is a violation.
MOST_SCALE_UNDER_WEIGHT = 1.005


class _Solved(NamedTuple):
    """One solve, and what its forces ask for."""

    response: Response
    demand: Demand
    strength_areas: PerMember  # the least for strength alone
    wanted_areas: PerMember  # for stiffness too


def _sizes_near(model: Model, elements: Elements, demand: Demand, least: PerMember, wanted: PerMember) -> MemberSizes:
    """Returns adequate sizes that come as near to the wanted areas as the stock or the bounds allow."""
    if model.is_discrete:
        return sized_as(model, elements.active, nearest_size(model, demand, wanted))
    return sized_as(model, elements.active, jnp.maximum(jnp.minimum(wanted, model.max_area), least))


def size_exactly(model: Model, truss: PaddedTruss, elements: Elements, given: GivenData) -> SizingResult:
    """Sizes a determinate truss, whose forces do not depend on its areas."""
    unit_stiffness = elements.active.astype(truss.areas.dtype)  # any would serve, and this conditions best
    response = analyse(model, truss.positions, elements, truss.member_sizes, unit_stiffness)
    demand = strength_demand(model, elements, given, response.forces)
    lightest = lightest_size(model, demand)
    sizes = sized_as(model, elements.active, lightest)
    reserves = truss.reserves
    if model.spec.reserves:
        least = area_of(model, lightest)
        sizes = _sizes_near(model, elements, demand, least, least + reserves)
        reserves = jnp.where(elements.active, sizes.areas - least, 0)
    sections = properties_of(model, sizes.sizes)
    ratios = overload(model, demand, sections) if model.is_discrete else sizes.areas / model.max_area
    return SizingResult(sizes, reserves, sections.radii, response, total_excess(model, elements, ratios))


def size_as_stated(model: Model, truss: PaddedTruss, elements: Elements, given: GivenData) -> SizingResult:
    """Analyses the truss in the sizes that it has."""
    sizes = with_fixed(model, truss, given)
    response = analyse(model, truss.positions, elements, sizes)
    return keeping_sizes(model, elements, strength_demand(model, elements, given, response.forces), sizes, response)


def size_by_iteration(
    model: Model, truss: PaddedTruss, elements: Elements, given: GivenData, resize: Flag
) -> SizingResult:
    """Solves, gives each member its demand plus its reserve, and solves again. Unless `resize`, it solves just once.

    Carrying reserves makes a null move change nothing, though resizing a redundant truss shifts its forces.
    """

    def solve(sizes: MemberSizes) -> _Solved:
        response = analyse(model, truss.positions, elements, sizes)
        demand = strength_demand(model, elements, given, response.forces)
        least = area_of(model, lightest_size(model, demand))
        wanted = least
        for limit in model.limits_of(StiffnessLimit):
            virtual = limit.virtual_work(model, elements, response, sizes.areas, SMOOTH_POWER)
            virtual = averaged_in_groups(model, elements, given, virtual)
            wanted = stiffness_areas(model, elements, virtual, wanted, model.max_area)
        return _Solved(response._replace(factors=None), demand, least, wanted)

    # One rolled loop for both solves halves the code to compile.
    def solve_and_resize(turn: Count, state: tuple[MemberSizes, _Solved]) -> tuple[MemberSizes, _Solved]:
        sizes, _ = state
        solved = solve(sizes)

        def resized() -> MemberSizes:
            target = share_in_group(model, given, jnp.maximum(solved.wanted_areas + truss.reserves, 0))
            return _sizes_near(model, elements, solved.demand, solved.strength_areas, target)

        return cond(turn == 0, resized, lambda: sizes), solved

    blank = jax.tree.map(lambda part: jnp.zeros(part.shape, part.dtype), jax.eval_shape(solve, truss.member_sizes))
    first_turn = 1 - resize
    sizes, solved = model.backend.count_up(first_turn, 2, solve_and_resize, (truss.member_sizes, blank))
    if model.is_discrete:
        sized = keeping_sizes(model, elements, solved.demand, sizes, solved.response)
    else:
        sized = _scale_to_fit(model, elements, solved.strength_areas, sizes.areas, solved.response)
    return sized._replace(reserves=jnp.where(elements.active, sized.sizes.areas - solved.wanted_areas, 0))


def _scale_to_fit(
    model: Model, elements: Elements, least: PerMember, areas: PerMember, response: Response
) -> SizingResult:
    """Scales all areas together. That leaves the forces as they are, so one factor makes any truss feasible."""
    for_strength = reduce_per_lane(model, jnp.where(elements.active, least / areas, 0), jnp.maximum)
    wanted = jnp.maximum(for_strength, stiffness_utilisation(model, elements, response))
    scale = wanted
    if model.spec.reserves or model.spec.self_weight:
        scale = jnp.clip(wanted, 1, MOST_SCALE_UNDER_WEIGHT if model.spec.self_weight else None)
    areas = areas * scale
    too_thick = total_excess(model, elements, areas / model.max_area - WIDE_MARGINS * model.margin)
    return SizingResult(
        sizes=MemberSizes(areas, sections=None),
        reserves=areas,
        radii=properties_of(model, areas).radii,
        response=response._replace(displacements=response.displacements / scale),
        violation=too_thick + jnp.maximum(wanted - scale, 0),
        surcharge=scale if model.spec.self_weight else 1.0,
    )
