"""Sizing for large trusses: solve and resize until every member is adequate, or the truss is too heavy to accept."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.analysis import TINY, Bars, Response, grand_total
from jaxanneal.mechanics.given import Given, over_group, with_fixed
from jaxanneal.mechanics.limits.interface import StiffnessLimit
from jaxanneal.mechanics.model import Flags, Index, Model, PaddedTruss, PerLane, PerMember
from jaxanneal.mechanics.sections import Need, least_area, lightest_stock, stock_around
from jaxanneal.mechanics.sizing.demands import (
    SMOOTH_POWER,
    Sized,
    as_they_are,
    averaged,
    stiffness_need,
    strength_need,
)
from jaxanneal.mechanics.sizing.stepping import Ladder, step_up

MOST_SOLVES = 5
FREE_SOLVES = 2  # after these a member only grows, so that a redundant truss cannot go round in circles
# Resizing shifts the forces, so a truss that looks this much too heavy may still turn out light enough.
BENEFIT_OF_DOUBT = 0.997
STIFF_ENOUGH = 0.8  # a displacement under this share of its limit is unlikely to reach it through one resizing
SHARP_POWER = 32  # stock sections step up one at a time, for the very largest displacement
# Continuous areas overshoot their need by this, and by twice as much at each further solve.
OVERSHOOT = 1e-3
# Any overload counts at least this much, or chains would settle just outside the limits and record nothing.
LEAST_VIOLATION = 0.01
RESERVE_ROUNDING = 0.9  # so that a reserve of exactly one section does not round up to two

Promising = Callable[[PerLane], Flags]


class Fitting(NamedTuple):
    solves: Index
    unfinished: Flags
    areas: PerMember
    radii: PerMember
    response: Response
    violation: PerLane


def fit(model: Model, truss: PaddedTruss, bars: Bars, given: Given, admissible: Array, promising: Promising) -> Sized:
    """The truss's own areas are only the first guess. A member's reserve is added to what it needs."""
    ops = model.spec.ops
    never = jnp.zeros_like(admissible)
    if truss.ceilings is not None:
        heaviest = ops.take(stock_around(model, truss.ceilings)[0], given.group)
        model = replace(model, max_area=jnp.where(heaviest > 0, heaviest, model.max_area))
    reserves = jnp.where(bars.active & bool(model.spec.reserves), jnp.maximum(truss.reserves, 0), 0)

    def worthwhile(areas: PerMember) -> Array:
        return promising(BENEFIT_OF_DOUBT * grand_total(model, analysis.member_masses(model, bars, areas)))

    def judged(state: Fitting, response: Response) -> Fitting:
        response = analysis.confirm(model, bars, bars.springs(state.areas), response)._replace(factors=None)
        sized = as_they_are(model, bars, strength_need(model, bars, given, response.forces), state.areas, response)
        return Fitting(state.solves, never, state.areas, sized.radii, response, sized.violation)

    def turn(state: Fitting) -> Fitting:
        areas = state.areas
        springs = bars.springs(state.areas)
        factored = analysis.factor(model, truss.positions, bars, springs)
        ended = state._replace(unfinished=never)

        def resized() -> Fitting:
            response = analysis.estimate(model, bars, factored, springs, areas)
            need = strength_need(model, bars, given, response.forces)
            wanted, alive = _wanted_areas(model, bars, given, response, need, reserves, state, worthwhile)
            adequate = ops.lazily(
                alive & (state.solves > 0),
                lambda: as_they_are(model, bars, need, areas, response).violation == 0,
                never,
            )
            same = grand_total(model, jnp.abs(wanted - areas)) == 0
            final = alive & (same | adequate & (state.solves > 0) | (state.solves == MOST_SOLVES - 1))
            onward = state._replace(solves=state.solves + 1, unfinished=alive, areas=wanted)
            return ops.branch(final, lambda: judged(state, response) if ops.STEERS else ended, onward)

        return ops.branch(factored.definite, resized, ended)

    areas = with_fixed(truss, given)
    blank = analysis.no_response(model, areas)
    start = Fitting(jnp.zeros(admissible.shape, jnp.int32), admissible, areas, areas, blank, jnp.zeros_like(areas[0]))
    end = ops.repeat(lambda state: state.unfinished, turn, start, MOST_SOLVES - 1)
    if not ops.STEERS:  # judging would cost every lane at every turn, so the last solve does it for all
        springs = bars.springs(end.areas)
        factored = analysis.factor(model, truss.positions, bars, springs)
        end = judged(end, analysis.estimate(model, bars, factored, springs, end.areas))
    violation = jnp.where(end.violation > 0, end.violation + LEAST_VIOLATION, 0)
    return Sized(end.areas, reserves, end.radii, end.response, violation)


def _wanted_areas(
    model: Model,
    bars: Bars,
    given: Given,
    response: Response,
    need: Need,
    reserves: PerMember,
    state: Fitting,
    worthwhile: Callable[[PerMember], Array],
) -> tuple[PerMember, Flags]:
    """The areas that these forces ask for, and whether the truss may still be accepted with them."""
    spec = model.spec
    fixed = given.fixed_area > 0
    overshoot = 1 + OVERSHOOT * (1 << state.solves).astype(reserves.dtype)
    floor = over_group(model, given, jnp.where(state.solves >= FREE_SOLVES, state.areas, 0))
    if spec.stock:
        lightest = lightest_stock(model, need, floor)
        if spec.reserves:
            # Once areas only grow, they hold their reserves already.
            extra = over_group(model, given, jnp.where(state.solves < FREE_SOLVES, reserves, 0))
            reserved = functools.partial(lightest_stock, model, need, lightest + RESERVE_ROUNDING * extra)
            lightest = spec.ops.lazily(grand_total(model, extra) > 0, reserved, lightest)
    else:
        least = least_area(model, need)
        lightest = jnp.where(floor >= least, floor, least * overshoot + over_group(model, given, reserves))
        lightest = jnp.minimum(lightest, model.max_area)
    lightest = jnp.where(bars.active, jnp.where(fixed, given.fixed_area, lightest), 0)
    alive = response.sound & worthwhile(lightest)

    def stiffened(limit: StiffnessLimit, floor: PerMember) -> tuple[PerMember, Flags]:
        power = SHARP_POWER if spec.stock else SMOOTH_POWER
        virtual = averaged(model, bars, given, limit.virtual_work(model, bars, response, state.areas, power))
        if spec.stock:
            areas = step_up(Ladder(model, bars, given, need, virtual), floor, worthwhile)
        else:
            bounds = jnp.maximum(floor, TINY), jnp.where(fixed, given.fixed_area, model.max_area)
            areas = stiffness_need(model, bars, virtual._replace(allowed=virtual.allowed / overshoot), *bounds)
        areas = jnp.where(bars.active, areas, 0)
        return areas, worthwhile(areas)

    for limit in model.limits_of(StiffnessLimit):
        limp = alive & (limit.ratio(model, response) > STIFF_ENOUGH)
        lightest, alive = spec.ops.branch(limp, functools.partial(stiffened, limit, lightest), (lightest, alive))
    return lightest, alive
