"""Sizing for large trusses: solve and resize until every member is adequate, or the truss is too heavy to accept."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxanneal.mechanics import analysis, sizing
from jaxanneal.mechanics.analysis import TINY, Bars, Response, grand_total
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, PerMember, column
from jaxanneal.mechanics.sizing import Attributes, Need, Sized

MOST_SOLVES = 5
FREE_SOLVES = 2  # after these a member only grows, so that a redundant truss cannot go round in circles
# Resizing shifts the forces, so a truss that looks this much too heavy may still turn out light enough.
BENEFIT_OF_DOUBT = 0.997
STIFF_ENOUGH = 0.8  # a displacement under this share of its limit is unlikely to reach it through one resizing
DISPLACEMENT_POWER = 32
DISPLACEMENT_AIM = 0.999
# Continuous areas overshoot their need by this, and by twice as much at each further solve.
OVERSHOOT = 1e-3
# Any overload counts at least this much, or chains would settle just outside the limits and record nothing.
LEAST_VIOLATION = 0.01
# From this size on, a truss that is far too limp steps up together all members with this share of the best gain.
FEWEST_MEMBERS_FOR_STRIDES = 200
STRIDE_SHARE = 0.5
RESERVE_ROUNDING = 0.9  # so that a reserve of exactly one section does not round up to two

Promising = Callable[[PerLane], Bool[Array, " lane"]]


class Fitting(NamedTuple):
    solves: Index
    unfinished: Bool[Array, " lane"]
    areas: PerMember
    radii: PerMember
    response: Response
    violation: PerLane


def fit(
    model: Model, truss: PaddedTruss, bars: Bars, own: Attributes, admissible: Array, promising: Promising
) -> Sized:
    """The truss's own areas are only the first guess. A member's reserve is added to what it needs."""
    ops, never = model.spec.ops, jnp.zeros_like(admissible)
    reserves = jnp.where(bars.active & model.needs_reserves, jnp.maximum(truss.reserves, 0), 0)

    def worthwhile(areas: PerMember) -> Array:
        return promising(BENEFIT_OF_DOUBT * grand_total(model, areas * bars.lengths))

    def turn(state: Fitting) -> Fitting:
        areas, springs = state.areas, state.areas / bars.lengths
        factored = analysis.factor(model, truss.positions, bars, springs)
        abandoned = state._replace(unfinished=never)

        def judged(response: Response) -> Fitting:
            response = analysis.confirm(model, bars, springs, response)._replace(factors=None)
            need = sizing.strength_need(model, bars, own, response.forces)
            sized = sizing.as_they_are(model, bars, need, areas, response)
            return Fitting(state.solves, never, areas, sized.radii, response, sized.violation)

        def resized() -> Fitting:
            response = analysis.estimate(model, bars, factored, springs, areas)
            need = sizing.strength_need(model, bars, own, response.forces)
            wanted, alive = _wanted_areas(model, bars, own, response, need, reserves, state, worthwhile)
            adequate = ops.lazily(
                alive & (state.solves > 0),
                lambda: sizing.as_they_are(model, bars, need, areas, response).violation == 0,
                never,
            )
            same = grand_total(model, jnp.abs(wanted - areas)) == 0
            final = alive & (same | adequate & (state.solves > 0) | (state.solves == MOST_SOLVES - 1))
            onward = state._replace(solves=state.solves + 1, unfinished=alive, areas=wanted)
            return ops.branch(final, lambda: judged(response), onward)

        return ops.branch(factored.definite, resized, abandoned)

    areas = jnp.where(bars.active & (own.fixed_area > 0), own.fixed_area, truss.areas)
    blank = analysis.no_response(model, areas)
    start = Fitting(jnp.zeros(admissible.shape, jnp.int32), admissible, areas, areas, blank, jnp.zeros_like(areas[0]))
    end = ops.repeat(lambda state: state.unfinished, turn, start)
    violation = jnp.where(end.violation > 0, end.violation + LEAST_VIOLATION, 0)
    return Sized(end.areas, reserves, end.radii, end.response, violation)


def _wanted_areas(
    model: Model,
    bars: Bars,
    own: Attributes,
    response: Response,
    need: Need,
    reserves: PerMember,
    state: Fitting,
    worthwhile: Callable[[PerMember], Array],
) -> tuple[PerMember, Bool[Array, " lane"]]:
    """The areas that these forces ask for, and whether the truss may still be accepted with them."""
    spec, fixed = model.spec, own.fixed_area > 0
    overshoot = 1 + OVERSHOOT * (1 << state.solves).astype(reserves.dtype)
    floor = sizing.over_group(model, own.group, jnp.where(state.solves >= FREE_SOLVES, state.areas, 0))
    if spec.stock:
        lightest = sizing.lightest_stock(model, need, floor)
        if model.needs_reserves:
            # Once areas only grow, they hold their reserves already.
            extra = sizing.over_group(model, own.group, jnp.where(state.solves < FREE_SOLVES, reserves, 0))
            reserved = functools.partial(sizing.lightest_stock, model, need, lightest + RESERVE_ROUNDING * extra)
            lightest = spec.ops.lazily(grand_total(model, extra) > 0, reserved, lightest)
    else:
        least = sizing.least_area(model, need)
        lightest = jnp.where(floor >= least, floor, least * overshoot + sizing.over_group(model, own.group, reserves))
        lightest = jnp.minimum(lightest, model.max_area)
    lightest = jnp.where(bars.active, jnp.where(fixed, own.fixed_area, lightest), 0)
    alive = response.sound & worthwhile(lightest)
    if not spec.displacement:
        return lightest, alive

    def stiffened() -> tuple[PerMember, Array]:
        if spec.stock:
            virtual = sizing.virtual_work(model, bars, own, response, state.areas, DISPLACEMENT_POWER)
            areas = _step_up(model, bars, own, need, virtual, lightest, worthwhile)
        else:
            products, allowed = sizing.virtual_work(model, bars, own, response, state.areas)
            bounds = jnp.maximum(lightest, TINY), jnp.where(fixed, own.fixed_area, model.max_area)
            areas = sizing.stiffness_need(model, bars, sizing.VirtualWork(products, allowed / overshoot), *bounds)
        areas = jnp.where(bars.active, areas, 0)
        return areas, worthwhile(areas)

    limp = sizing.displacement_ratio(model, response) > STIFF_ENOUGH
    return spec.ops.branch(alive & limp, stiffened, (lightest, alive))


def _step_up(
    model: Model,
    bars: Bars,
    own: Attributes,
    need: Need,
    virtual: sizing.VirtualWork,
    areas: PerMember,
    worthwhile: Callable[[PerMember], Array],
) -> PerMember:
    """Gives the next section to the member, or the group, that saves most displacement for its mass, and so on."""
    spec, ops, slots = model.spec, model.spec.ops, column(model.spec.members)
    flexibility = virtual.products * bars.lengths
    shared_length = sizing.over_group(model, own.group, jnp.where(bars.active, bars.lengths, TINY), jnp.add)
    kinds = jnp.where(own.group >= 0, spec.orbits + own.group, slots % spec.orbits) + jnp.zeros_like(bars.ends[0])
    needs = jnp.stack(jnp.broadcast_arrays(*need), 1)

    def surplus(areas: PerMember) -> PerLane:
        return grand_total(model, flexibility / jnp.maximum(areas, TINY)) - DISPLACEMENT_AIM * virtual.allowed

    def turn(state: tuple[PerMember, PerMember, PerLane]) -> tuple[PerMember, PerMember, PerLane]:
        areas, larger, lacking = state
        # The last step is credited only with what was still lacking.
        gains = jnp.minimum(virtual.products / (areas * larger), lacking / (shared_length * (larger - areas)))
        gains = jnp.where(larger > areas, gains, 0)
        most = ops.total(gains, jnp.maximum)
        best = ops.total(jnp.where(gains == most, slots, -1), jnp.maximum)
        chosen = (kinds == ops.take(kinds, best)) & bars.active & (most > 0)
        after = sizing.next_stock(model, Need(*ops.take(needs, best)), ops.take(larger, best))
        areas = jnp.where(chosen, larger, areas)
        return areas, jnp.where(chosen, after, larger), jnp.where((most > 0) & worthwhile(areas), surplus(areas), 0)

    def next_sections(areas: PerMember) -> PerMember:
        larger = sizing.lightest_stock(model, need, areas * (1 + sizing.STOCK_SPACING))
        return jnp.where(bars.active & (own.fixed_area == 0), larger, areas)

    def stride(state: tuple[PerMember, PerMember, Array]) -> tuple[PerMember, PerMember, Array]:
        areas, larger, _ = state
        gains = jnp.where(larger > areas, virtual.products / (areas * larger), 0)
        most = ops.total(gains, jnp.maximum)
        stepped = jnp.where(gains > STRIDE_SHARE * most, larger, areas)
        short = (most > 0) & (surplus(stepped) > 0)
        return ops.branch(short, lambda: (stepped, next_sections(stepped), worthwhile(stepped)), (areas, larger, short))

    larger = next_sections(areas)
    if spec.members >= FEWEST_MEMBERS_FOR_STRIDES:
        areas, larger, _ = ops.repeat(lambda state: state[2], stride, (areas, larger, surplus(areas) > 0))
    return ops.repeat(lambda state: state[2] > 0, turn, (areas, larger, surplus(areas)))[0]
