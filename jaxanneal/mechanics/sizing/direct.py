"""Sizing in one solve or two, so that many chains can take it in step."""

import jax
import jax.numpy as jnp

from jaxanneal.mechanics.analysis import Bars, Response, analyse, grand_total
from jaxanneal.mechanics.backends.interface import Count, Flag
from jaxanneal.mechanics.given import Given, over_group, with_fixed
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, StiffnessLimit
from jaxanneal.mechanics.model import Model, PaddedTruss, PerMember
from jaxanneal.mechanics.sections import Need, least_area, nearest_stock, overload, section_properties
from jaxanneal.mechanics.sizing.demands import (
    SMOOTH_POWER,
    Sized,
    as_they_are,
    averaged,
    excess,
    stiffness_need,
    stiffness_ratio,
    strength_need,
)
from jaxanneal.mechanics.trees import when

# Self-weight grows with the areas, so scaling them cures only a slight overload. The rest is a violation.
MOST_SCALE_UNDER_WEIGHT = 1.005
Solved = tuple[Response, Need, PerMember, PerMember]  # with the areas for strength alone, and for stiffness too


def _provide(model: Model, bars: Bars, need: Need, floor: PerMember, wanted: PerMember) -> PerMember:
    if model.spec.stock:
        return jnp.where(bars.active, nearest_stock(model, need, wanted), 0)
    return jnp.where(bars.active, jnp.maximum(jnp.minimum(wanted, model.max_area), floor), 0)


def exactly(model: Model, truss: PaddedTruss, bars: Bars, given: Given) -> Sized:
    """In a determinate truss the forces do not depend on the areas, so unit springs serve, and condition best."""
    response = analyse(model, truss.positions, bars, bars.active.astype(truss.areas.dtype), truss.areas)
    need = strength_need(model, bars, given, response.forces)
    floor = least_area(model, need)
    areas = jnp.where(bars.active, floor, 0)
    reserves = truss.reserves
    if model.spec.reserves:
        areas = _provide(model, bars, need, floor, floor + reserves)
        reserves = jnp.where(bars.active, areas - floor, 0)
    inertias, radii = section_properties(model, areas)
    ratios = overload(model, need, areas, inertias) if model.spec.stock else areas / model.max_area
    return Sized(areas, reserves, radii, response, excess(model, bars, ratios))


def as_stated(model: Model, truss: PaddedTruss, bars: Bars, given: Given) -> Sized:
    areas = with_fixed(truss, given)
    response = analyse(model, truss.positions, bars, bars.springs(areas), areas)
    return as_they_are(model, bars, strength_need(model, bars, given, response.forces), areas, response)


def by_iteration(model: Model, truss: PaddedTruss, bars: Bars, given: Given, resize: Flag) -> Sized:
    """Solves, gives each member its need plus its reserve, and solves again.

    Carrying reserves makes a null move change nothing, though resizing a redundant truss shifts its forces.
    """
    spec = model.spec

    def solve(areas: PerMember) -> Solved:
        response = analyse(model, truss.positions, bars, bars.springs(areas), areas)
        need = strength_need(model, bars, given, response.forces)
        floor = least_area(model, need)
        wanted = floor
        for limit in model.limits_of(StiffnessLimit):
            virtual = averaged(model, bars, given, limit.virtual_work(model, bars, response, areas, SMOOTH_POWER))
            wanted = stiffness_need(model, bars, virtual, wanted, model.max_area)
        return response._replace(factors=None), need, floor, wanted

    # One rolled loop for both solves halves the code to compile.
    def solve_and_resize(turn: Count, state: tuple[PerMember, Solved]) -> tuple[PerMember, Solved]:
        _, need, floor, wanted = solved = solve(state[0])

        def resized() -> PerMember:
            target = over_group(model, given, jnp.maximum(wanted + truss.reserves, 0))
            return _provide(model, bars, need, floor, target)

        return when(turn == 0, resized, lambda: state[0]), solved

    blank = jax.tree.map(lambda part: jnp.zeros(part.shape, part.dtype), jax.eval_shape(solve, truss.areas))
    areas, (response, need, floor, wanted) = spec.ops.count_up(1 - resize, 2, solve_and_resize, (truss.areas, blank))
    if spec.stock:
        sized = as_they_are(model, bars, need, areas, response)
    else:
        sized = _scale_to_fit(model, bars, floor, areas, response)
    return sized._replace(reserves=jnp.where(bars.active, sized.areas - wanted, 0))


def _scale_to_fit(model: Model, bars: Bars, floor: PerMember, areas: PerMember, response: Response) -> Sized:
    """Scaling all areas together leaves the forces as they are, so one factor makes any truss feasible."""
    shortfall = grand_total(model, jnp.where(bars.active, floor / areas, 0), jnp.maximum)
    scale = wanted = jnp.maximum(shortfall, stiffness_ratio(model, response))
    if model.spec.reserves or model.spec.self_weight:
        scale = jnp.clip(wanted, 1, MOST_SCALE_UNDER_WEIGHT if model.spec.self_weight else None)
    areas = areas * scale
    response = response._replace(displacements=response.displacements / scale)
    violation = excess(model, bars, areas / model.max_area - WIDE_MARGINS * model.margin) + jnp.maximum(
        wanted - scale, 0
    )
    radii = section_properties(model, areas)[1]
    return Sized(areas, areas, radii, response, violation, scale if model.spec.self_weight else 1.0)
