"""Sizes a proposed truss and scores it against every limit."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxanneal.mechanics import geometry, sizing, stability, user_functions
from jaxanneal.mechanics.analysis import Bars, Response, analyse, grand_total, measure
from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane, PerMember

# Self-weight grows with the areas, so scaling them cures only a slight overload. The rest is a violation.
MOST_SCALE_UNDER_WEIGHT = 1.005


class Score(NamedTuple):
    """A truss is feasible when it has a finite price and neither violation nor defect."""

    price: PerLane  # mass, or the user's objective; infinite for a mechanism
    violation: PerLane  # limits that a chain may break for a while, at a penalty
    defect: PerLane  # crossings and instability, which a chain only ever gets rid of


class Sized(NamedTuple):
    areas: PerMember
    reserves: PerMember
    radii: PerMember
    response: Response
    violation: PerLane
    doubt: Any = 1.0  # a surcharge on the price, where scaling the areas was not exact


def evaluate(model: Model, truss: PaddedTruss, resize: Any, graded: Any) -> tuple[PaddedTruss, Score]:
    """`resize` says whether iterated sizing should fit the areas to the forces first; `graded` is for `stability`."""
    spec, bars = model.spec, measure(model, truss)
    own = sizing.attributes(model, truss.ends)
    if spec.sizing == "exact":
        sized = _size_exactly(model, truss, bars, own)
    elif spec.sizing == "iterated":
        sized = _size_by_iteration(model, truss, bars, own, resize)
    else:
        sized = _keep_sizes(model, truss, bars, own)
    areas, response = sized.areas, sized.response
    violation, defect = _geometry(model, bars, sized.radii)
    violation += sized.violation
    if spec.global_buckling:
        defect += stability.buckling_shortfall(model, truss.positions, bars, response, areas, graded)
    if len(model.eigenvalues):
        defect += stability.frequency_shortfall(model, truss.positions, bars, response.free, areas)
    if spec.objective or spec.constraints:
        price, uses = user_functions.apply(model, user_functions.view(model, truss.positions, bars, response, areas))
        violation += grand_total(model, jnp.maximum(uses - 1 + 5 * model.margin, 0))
    else:
        price = grand_total(model, areas * bars.lengths)
    sound = response.sound & (price > 0) & jnp.isfinite(price + violation + defect)
    score = Score(
        jnp.where(sound, price * sized.doubt, jnp.inf), *(jnp.where(sound, v, 0) for v in (violation, defect))
    )
    return truss._replace(areas=areas, reserves=sized.reserves), score


def _excess(model: Model, bars: Bars, ratios: PerMember) -> PerLane:
    return grand_total(model, jnp.where(bars.active, jnp.maximum(ratios - 1, 0), 0))


def _provide(model: Model, bars: Bars, need: sizing.Need, floor: PerMember, wanted: PerMember) -> PerMember:
    if model.spec.stock:
        return jnp.where(bars.active, sizing.nearest_stock(model, need, wanted), 0)
    return jnp.where(bars.active, jnp.maximum(jnp.minimum(wanted, model.max_area), floor), 0)


def _size_exactly(model: Model, truss: PaddedTruss, bars: Bars, own: sizing.Attributes) -> Sized:
    """In a determinate truss the forces do not depend on the areas, so unit springs serve, and condition best."""
    response = analyse(model, truss.positions, bars, bars.active.astype(truss.areas.dtype), truss.areas)
    need = sizing.strength_need(model, bars, own, response.forces)
    floor = sizing.least_area(model, need)
    areas, reserves = jnp.where(bars.active, floor, 0), truss.reserves
    if model.needs_reserves:
        areas = _provide(model, bars, need, floor, floor + reserves)
        reserves = jnp.where(bars.active, areas - floor, 0)
    inertias, radii = sizing.section_properties(model, areas)
    ratios = sizing.overload(model, need, areas, inertias) if model.spec.stock else areas / model.max_area
    return Sized(areas, reserves, radii, response, _excess(model, bars, ratios))


def _displacement_ratio(model: Model, response: Response) -> PerLane:
    largest = grand_total(model, jnp.abs(response.displacements), jnp.maximum)
    return largest * (1 + 2 * model.margin) / model.displacement * model.spec.displacement


def _as_they_are(model: Model, bars: Bars, need: sizing.Need, areas: PerMember, response: Response) -> Sized:
    inertias, radii = sizing.section_properties(model, areas)
    violation = _excess(model, bars, sizing.overload(model, need, areas, inertias))
    violation += jnp.maximum(_displacement_ratio(model, response) - 1, 0)
    return Sized(areas, jnp.zeros_like(areas), radii, response, violation)


def _keep_sizes(model: Model, truss: PaddedTruss, bars: Bars, own: sizing.Attributes) -> Sized:
    areas = jnp.where(bars.active & (own.kept_area > 0), own.kept_area, truss.areas)
    response = analyse(model, truss.positions, bars, areas / bars.lengths, areas)
    return _as_they_are(model, bars, sizing.strength_need(model, bars, own, response.forces), areas, response)


def _size_by_iteration(model: Model, truss: PaddedTruss, bars: Bars, own: sizing.Attributes, resize: Any) -> Sized:
    """Solves, gives each member its need plus its reserve, and solves again.

    Carrying reserves makes a null move change nothing, though resizing a redundant truss shifts its forces.
    """
    spec = model.spec

    def solve(areas: PerMember) -> tuple[Response, sizing.Need, PerMember, PerMember]:
        response = analyse(model, truss.positions, bars, areas / bars.lengths, areas)
        need = sizing.strength_need(model, bars, own, response.forces)
        floor = sizing.least_area(model, need)
        wanted = sizing.stiffness_need(model, bars, own, response, areas, floor) if spec.displacement else floor
        return response._replace(factors=None), need, floor, wanted

    # One rolled loop for both solves halves the code to compile.
    def solve_and_resize(turn: Array, state: tuple[PerMember, Any]) -> tuple[PerMember, Any]:
        _, need, floor, wanted = solved = solve(state[0])

        def resized() -> PerMember:
            target = sizing.over_group(model, own.group, jnp.maximum(wanted + truss.reserves, 0))
            return _provide(model, bars, need, floor, target)

        return lax.cond(turn == 0, resized, lambda: state[0]), solved

    blank = jax.tree.map(lambda part: jnp.zeros(part.shape, part.dtype), jax.eval_shape(solve, truss.areas))
    first_turn = jnp.where(resize, 0, 1)
    areas, (response, need, floor, wanted) = lax.fori_loop(first_turn, 2, solve_and_resize, (truss.areas, blank))
    if spec.stock:
        sized = _as_they_are(model, bars, need, areas, response)
    else:
        sized = _scale_to_fit(model, bars, floor, areas, response)
    return sized._replace(reserves=jnp.where(bars.active, sized.areas - wanted, 0))


def _scale_to_fit(model: Model, bars: Bars, floor: PerMember, areas: PerMember, response: Response) -> Sized:
    """Scaling all areas together leaves the forces as they are, so one factor makes any truss feasible."""
    shortfall = grand_total(model, jnp.where(bars.active, floor / areas, 0), jnp.maximum)
    scale = wanted = jnp.maximum(shortfall, _displacement_ratio(model, response))
    if model.needs_reserves or model.spec.self_weight:
        scale = jnp.clip(wanted, 1, MOST_SCALE_UNDER_WEIGHT if model.spec.self_weight else None)
    areas = areas * scale
    response = response._replace(displacements=response.displacements / scale)
    violation = _excess(model, bars, areas / model.max_area - 5 * model.margin) + jnp.maximum(wanted - scale, 0)
    radii = sizing.section_properties(model, areas)[1]
    return Sized(areas, areas, radii, response, violation, scale if model.spec.self_weight else 1.0)


def _geometry(model: Model, bars: Bars, radii: PerMember) -> tuple[PerLane, PerLane]:
    spec, zeros = model.spec, jnp.zeros_like(bars.lengths)
    margin = geometry.margins(model, bars)
    violation, defect = jnp.maximum(jnp.maximum(*geometry.length_excess(model, bars, margin)), 0), zeros
    per_depth = model.obstacle_weights[0] + model.obstacle_weights[1] * bars.lengths
    for depth, count in geometry.obstacle_depths(model, bars):

        def entered(index: Array, depth: Any = depth) -> PerMember:
            return per_depth * jnp.maximum(depth(index) + margin.obstacle, 0)

        violation = spec.ops.fold(entered, count, violation)
    overlap, sharpness, shifts = geometry.pair_excesses(model, bars, radii, margin)
    if spec.min_angle:
        weight = 1 / jnp.maximum(1 - model.max_cosine, 1e-4)
        violation = spec.ops.fold(lambda shift: weight * jnp.maximum(sharpness(shift), 0), shifts, violation)
    if spec.no_crossing:

        def crossed(shift: Array) -> PerMember:
            excess = overlap(shift)
            return jnp.where(excess > 0, 1 + excess, 0)

        defect = spec.ops.fold(crossed, shifts, defect)
    return grand_total(model, jnp.where(bars.active, violation, 0)), grand_total(model, defect)
