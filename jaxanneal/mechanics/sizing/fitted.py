"""Sizing for large trusses: solve and resize until every member is adequate, or the truss is too heavy to accept."""

import functools
from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.arrays import TINY, Index, LaneMask, PerLane, PerMember
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, share_in_group, with_fixed
from jaxanneal.mechanics.limits.interface import StiffnessLimit
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.score import LEAST_VIOLATION, Incumbent
from jaxanneal.mechanics.sections import area_of, sized_as
from jaxanneal.mechanics.selection import Demand, at_least, lightest_size, sizes_around
from jaxanneal.mechanics.sizing.demands import (
    SMOOTH_POWER,
    SizingResult,
    averaged_in_groups,
    keeping_sizes,
    stiffness_areas,
    strength_demand,
)
from jaxanneal.mechanics.sizing.locality import settled_members
from jaxanneal.mechanics.sizing.stepping import Promising, Stiffening, step_up

MOST_SOLVES = 5
MOST_SOLVES_IF_LONG = 32  # each solve stiffens only the softest spans
FREE_SOLVES = 2  # after these a member only grows, so that a redundant truss cannot go round in circles
STIFF_ENOUGH = 0.8  # a displacement under this share of its limit is unlikely to reach it through one resizing
SHARP_POWER = 32  # of `virtual_work`, for stock sections, which step up one at a time for the very largest displacement
OVERSHOOT = 1e-3  # continuous areas exceed their demand by this share, and by twice as much at each further solve
RESERVE_ROUNDING = 0.9  # so that a reserve of exactly one section does not round up to two


class _Fitting(NamedTuple):
    """The state of the loop. The last three fields are filled in only when it ends with a truss worth scoring."""

    solves: Index
    unfinished: LaneMask
    sizes: MemberSizes
    radii: PerMember
    response: Response
    violation: PerLane


def fit(
    model: Model,
    truss: PaddedTruss,
    elements: Elements,
    given: GivenData,
    admitted: LaneMask,
    is_promising: Promising,
    incumbent: Incumbent | None = None,
) -> SizingResult:
    """Gives each member the lightest size that meets its demand plus its reserve, and solves again until that holds.

    The truss's own sizes are only the first guess. A lane is given up as soon as its sizes are not promising.
    """
    backend = model.backend
    never = jnp.zeros_like(admitted)
    if truss.area_caps is not None:
        model = _under_caps(model, truss.area_caps, given)
    reserves = jnp.where(elements.active & bool(model.spec.reserves), jnp.maximum(truss.reserves, 0), 0)

    is_long = bool(model.spec.band < model.spec.nodes and backend.DYNAMIC_CONTROL_FLOW)
    most_solves = MOST_SOLVES_IF_LONG if is_long else MOST_SOLVES
    settled_areas = None
    if is_long and incumbent:
        settled_areas = jnp.where(settled_members(model, truss, elements, given, incumbent), truss.areas, 0)

    def finish(state: _Fitting, response: Response) -> _Fitting:
        response = analysis.confirm(model, elements, elements.axial_stiffness(state.sizes.areas), response)
        response = response._replace(factors=None)
        demand = strength_demand(model, elements, given, response.forces)
        sized = keeping_sizes(model, elements, demand, state.sizes, response)
        return _Fitting(state.solves, never, state.sizes, sized.radii, response, sized.violation)

    def solve_and_resize(state: _Fitting) -> _Fitting:
        axial_stiffness = elements.axial_stiffness(state.sizes.areas)
        factored = analysis.factor(model, truss.positions, elements, axial_stiffness)
        ended = state._replace(unfinished=never)

        def resized() -> _Fitting:
            response = analysis.estimate(model, elements, factored, axial_stiffness, state.sizes)
            demand = strength_demand(model, elements, given, response.forces)
            wanted, is_alive = _wanted_sizes(
                model, elements, given, response, demand, reserves, settled_areas, state, is_promising
            )
            was_resized = state.solves > 0
            is_adequate = backend.skip_unless(
                is_alive & was_resized,
                lambda: keeping_sizes(model, elements, demand, state.sizes, response).violation == 0,
                never,
            )
            is_same = reduce_per_lane(model, jnp.abs(wanted.sizes - state.sizes.sizes)) == 0
            is_final = is_alive & (is_same | (is_adequate & was_resized) | (state.solves == most_solves - 1))
            onward = state._replace(solves=state.solves + 1, unfinished=is_alive, sizes=wanted)
            return backend.branch(
                is_final, lambda: finish(state, response) if backend.DYNAMIC_CONTROL_FLOW else ended, onward
            )

        return backend.branch(factored.definite, resized, ended)

    sizes = with_fixed(model, truss, given)
    start = _Fitting(
        solves=jnp.zeros(admitted.shape, jnp.int32),
        unfinished=admitted,
        sizes=sizes,
        radii=sizes.areas,
        response=analysis.no_response(model, sizes.areas),
        violation=jnp.zeros_like(sizes.areas[0]),
    )
    end = backend.repeat(lambda state: state.unfinished, solve_and_resize, start, MOST_SOLVES - 1)
    if not backend.DYNAMIC_CONTROL_FLOW:  # finishing would cost every lane at every turn, so one last solve does it
        axial_stiffness = elements.axial_stiffness(end.sizes.areas)
        factored = analysis.factor(model, truss.positions, elements, axial_stiffness)
        end = finish(end, analysis.estimate(model, elements, factored, axial_stiffness, end.sizes))
    violation = jnp.where(end.violation > 0, end.violation + LEAST_VIOLATION, 0)
    return SizingResult(end.sizes, reserves, end.radii, end.response, violation)


def _under_caps(model: Model, area_caps: Float[Array, "group lane"], given: GivenData) -> Model:
    """Returns the model with each member's heaviest size lowered to the last one under its group's cap."""
    under_cap, _ = sizes_around(model, area_caps)
    # A member outside any group takes a zero, which the offset turns into "no section".
    heaviest = model.backend.take(under_cap + 1, given.group) - 1
    return replace(model, max_size=jnp.where(heaviest >= 0, heaviest, model.max_size))


def _wanted_sizes(
    model: Model,
    elements: Elements,
    given: GivenData,
    response: Response,
    demand: Demand,
    reserves: PerMember,
    settled_areas: PerMember | None,
    state: _Fitting,
    is_promising: Promising,
) -> tuple[MemberSizes, LaneMask]:
    """Returns the sizes that these forces ask for, and whether the truss may still be accepted with them.

    `settled_areas` are those of the members that may only grow from the first solve on, and zero for the others.
    """
    doublings = jnp.minimum(state.solves, MOST_SOLVES)
    overshoot = 1 + OVERSHOOT * (1 << doublings).astype(reserves.dtype)  # the shift is 2 to that power
    only_grows = state.solves >= FREE_SOLVES
    floor = jnp.where(only_grows, state.sizes.areas, 0 if settled_areas is None else settled_areas)
    if settled_areas is not None:
        only_grows |= settled_areas > 0
    floor = share_in_group(model, given, floor)
    if model.is_discrete:
        lightest = lightest_size(model, at_least(demand, floor))
        if model.spec.reserves:
            # Once areas only grow, they hold their reserves already.
            extra = share_in_group(model, given, jnp.where(only_grows, 0, reserves))
            with_reserves = at_least(demand, area_of(model, lightest) + RESERVE_ROUNDING * extra)
            has_reserves = reduce_per_lane(model, extra) > 0
            lightest = model.backend.skip_unless(has_reserves, lambda: lightest_size(model, with_reserves), lightest)
    else:
        least = lightest_size(model, demand)
        lightest = jnp.where(floor >= least, floor, least * overshoot + share_in_group(model, given, reserves))
        lightest = jnp.minimum(lightest, model.max_area)
    sizes = sized_as(model, elements.active, jnp.where(given.is_fixed, given.fixed_size, lightest))
    is_alive = response.sound & is_promising(sizes)

    def stiffened(limit: StiffnessLimit, least: MemberSizes) -> tuple[MemberSizes, LaneMask]:
        power = SHARP_POWER if model.is_discrete else SMOOTH_POWER
        virtual = limit.virtual_work(model, elements, response, state.sizes.areas, power)
        virtual = averaged_in_groups(model, elements, given, virtual)
        if model.is_discrete:
            stiffer = step_up(Stiffening(model, elements, given, demand, virtual), least.sizes, is_promising)
        else:
            greatest = jnp.where(given.is_fixed, given.fixed_size, model.max_area)
            virtual = virtual._replace(allowed=virtual.allowed / overshoot)
            stiffer = stiffness_areas(model, elements, virtual, jnp.maximum(least.areas, TINY), greatest)
        sizes = sized_as(model, elements.active, stiffer)
        return sizes, is_promising(sizes)

    for limit in model.limits_of(StiffnessLimit):
        is_flexible = is_alive & (limit.utilisation(model, elements, response) > STIFF_ENOUGH)
        stiffen = functools.partial(stiffened, limit, sizes)
        sizes, is_alive = model.backend.branch(is_flexible, stiffen, (sizes, is_alive))
    return sizes, is_alive
