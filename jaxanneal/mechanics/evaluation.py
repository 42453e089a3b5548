"""Sizes a proposed truss and scores it against every limit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool

from jaxanneal.mechanics import fitting, geometry, sizing, stability, user_functions
from jaxanneal.mechanics.analysis import TINY, Bars, Response, analyse, dot, grand_total, halves_at_nodes, measure
from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane, PerMember
from jaxanneal.mechanics.sizing import Sized

# Self-weight grows with the areas, so scaling them cures only a slight overload. The rest is a violation.
MOST_SCALE_UNDER_WEIGHT = 1.005
# In a large truss a crossing is only this much of a violation: to be rid of it at any price would wreck a good start.
CROSSING_VIOLATION = 0.1


class Score(NamedTuple):
    """A truss is feasible when it has a finite price and neither violation nor defect."""

    price: PerLane  # mass, or the user's objective; infinite for a mechanism
    violation: PerLane  # limits that a chain may break for a while, at a penalty
    defect: PerLane  # instability, and crossings in a small truss, which a chain only ever gets rid of


class Incumbent(NamedTuple):
    """The truss that a proposal was made from, and the test that a score must pass to replace it."""

    truss: PaddedTruss
    score: Score
    yields_to: Callable[[Score], Bool[Array, " lane"]]


def evaluate(
    model: Model, truss: PaddedTruss, resize: Any, incumbent: Incumbent | None = None
) -> tuple[PaddedTruss, Score]:
    """`resize` says whether iterated sizing should fit the areas to the forces first.

    The cheap limits come first. Once the score so far cannot replace the incumbent, the rest may be skipped, and the
    price is then infinite.
    """
    spec, bars = model.spec, model.spec.ops.stage(lambda: measure(model, truss))
    own, violation = sizing.attributes(model, truss.ends), _member_geometry(model, bars)
    nothing = jnp.zeros_like(violation)

    def worth_more(score: Score) -> Array:
        return jnp.isfinite(score.price) & (incumbent.yields_to(score) if incumbent else True)

    def promising(mass: PerLane) -> Array:
        return worth_more(Score(nothing + TINY if spec.objective else mass, violation, nothing))

    def then(score: Score, limit: Callable[[], Score]) -> Score:
        return spec.ops.lazily(
            worth_more(score), lambda: spec.ops.stage(limit), score._replace(price=nothing + jnp.inf)
        )

    def size() -> Sized:
        admissible = _admissible(model, bars, own)
        if spec.sizing == "exact":
            sized = _size_exactly(model, truss, bars, own)
        elif spec.sizing == "iterated":
            sized = _size_by_iteration(model, truss, bars, own, resize)
        elif spec.sizing == "fitted":
            sized = fitting.fit(model, truss, bars, own, admissible, promising)
        else:
            sized = _keep_sizes(model, truss, bars, own)
        return sized._replace(response=sized.response._replace(factors=None, sound=sized.response.sound & admissible))

    sized = spec.ops.stage(size)
    areas, response = sized.areas, sized.response
    truss = truss._replace(areas=areas, reserves=sized.reserves)
    price, violation = grand_total(model, areas * bars.lengths), violation + sized.violation
    if spec.objective or spec.constraints:
        price, uses = user_functions.apply(model, user_functions.view(model, truss.positions, bars, response, areas))
        violation += grand_total(model, jnp.maximum(uses - 1 + 5 * model.margin, 0))
    sound = response.sound & (price > 0)
    score = Score(jnp.where(sound, price * sized.doubt, jnp.inf), violation, nothing)

    def with_defect(defect: PerLane) -> Score:
        return score._replace(defect=score.defect + defect)

    if spec.no_crossing or spec.min_angle:
        score = then(score, lambda: _pair_geometry(model, truss, bars, sized.radii, score, incumbent))
    if spec.global_buckling:
        # Only a chain that is unstable already needs to know by how much a proposal is.
        graded = jnp.any((incumbent.score.defect > 0) | jnp.isinf(incumbent.score.price)) if incumbent else True
        buckling = stability.buckling_shortfall
        score = then(score, lambda: with_defect(buckling(model, truss.positions, bars, response, areas, graded)))
    if len(model.eigenvalues):
        frequency = stability.frequency_shortfall
        score = then(score, lambda: with_defect(frequency(model, truss.positions, bars, response.free, areas)))
    sound = jnp.isfinite(score.price + score.violation + score.defect)
    score = Score(jnp.where(sound, score.price, jnp.inf), *(jnp.where(sound, part, 0) for part in score[1:]))
    return truss, score


def _admissible(model: Model, bars: Bars, own: sizing.Attributes) -> Array:
    """The members that must stay are there, and mirror images have not made too many nodes."""
    spec, admissible = model.spec, jnp.ones(bars.lengths.shape[1:], bool)
    if spec.kept:
        admissible &= grand_total(model, own.keep) == spec.kept
    if spec.nodes > spec.most_nodes:
        met = halves_at_nodes(model, bars, jnp.ones_like(bars.lengths)) > 0
        counted = met | (np.array(spec.order) < spec.named)[:, None]
        admissible &= grand_total(model, counted.astype(jnp.int32)) <= spec.most_nodes
    return admissible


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
    return Sized(areas, reserves, radii, response, sizing.excess(model, bars, ratios))


def _keep_sizes(model: Model, truss: PaddedTruss, bars: Bars, own: sizing.Attributes) -> Sized:
    areas = jnp.where(bars.active & (own.fixed_area > 0), own.fixed_area, truss.areas)
    response = analyse(model, truss.positions, bars, areas / bars.lengths, areas)
    return sizing.as_they_are(model, bars, sizing.strength_need(model, bars, own, response.forces), areas, response)


def _size_by_iteration(model: Model, truss: PaddedTruss, bars: Bars, own: sizing.Attributes, resize: Any) -> Sized:
    """Solves, gives each member its need plus its reserve, and solves again.

    Carrying reserves makes a null move change nothing, though resizing a redundant truss shifts its forces.
    """
    spec = model.spec

    def solve(areas: PerMember) -> tuple[Response, sizing.Need, PerMember, PerMember]:
        response = analyse(model, truss.positions, bars, areas / bars.lengths, areas)
        need = sizing.strength_need(model, bars, own, response.forces)
        floor = sizing.least_area(model, need)
        wanted = floor
        if spec.displacement:
            virtual = sizing.virtual_work(model, bars, own, response, areas)
            wanted = sizing.stiffness_need(model, bars, virtual, floor, model.max_area)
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
        sized = sizing.as_they_are(model, bars, need, areas, response)
    else:
        sized = _scale_to_fit(model, bars, floor, areas, response)
    return sized._replace(reserves=jnp.where(bars.active, sized.areas - wanted, 0))


def _scale_to_fit(model: Model, bars: Bars, floor: PerMember, areas: PerMember, response: Response) -> Sized:
    """Scaling all areas together leaves the forces as they are, so one factor makes any truss feasible."""
    shortfall = grand_total(model, jnp.where(bars.active, floor / areas, 0), jnp.maximum)
    scale = wanted = jnp.maximum(shortfall, sizing.displacement_ratio(model, response))
    if model.needs_reserves or model.spec.self_weight:
        scale = jnp.clip(wanted, 1, MOST_SCALE_UNDER_WEIGHT if model.spec.self_weight else None)
    areas = areas * scale
    response = response._replace(displacements=response.displacements / scale)
    violation = sizing.excess(model, bars, areas / model.max_area - 5 * model.margin) + jnp.maximum(wanted - scale, 0)
    radii = sizing.section_properties(model, areas)[1]
    return Sized(areas, areas, radii, response, violation, scale if model.spec.self_weight else 1.0)


def _member_geometry(model: Model, bars: Bars) -> PerLane:
    """The violation of lengths and obstacles."""
    margin = geometry.margins(model, bars)
    violation = jnp.maximum(jnp.maximum(*geometry.length_excess(model, bars, margin)), 0)
    per_depth = model.obstacle_weights[0] + model.obstacle_weights[1] * bars.lengths
    for depth, count in geometry.obstacle_depths(model, bars):

        def entered(index: Array, depth: Any = depth) -> PerMember:
            return per_depth * jnp.maximum(depth(index) + margin.obstacle, 0)

        violation = model.spec.ops.fold(entered, count, violation)
    return grand_total(model, jnp.where(bars.active, violation, 0))


def _changed_members(model: Model, truss: PaddedTruss, incumbent: Incumbent) -> Bool[Array, "member lane"]:
    """All of them, unless the incumbent is known to have no faulty pair."""
    old, score = incumbent.truss, incumbent.score
    clean = jnp.isfinite(score.price) & (score.violation == 0)
    shifts = truss.positions - old.positions
    ends_changed = (model.spec.ops.take(dot(shifts, shifts), truss.ends) > 0) | (truss.ends != old.ends)
    resized = (truss.areas != old.areas) & (model.spec.dim == 3)
    return truss.active & (ends_changed[0] | ends_changed[1] | resized | ~clean)


def _pair_geometry(
    model: Model, truss: PaddedTruss, bars: Bars, radii: PerMember, score: Score, incumbent: Incumbent | None
) -> Score:
    """Adds sharp angles and crossings."""
    spec, rods = model.spec, geometry.rods(model, bars, radii)

    def summed(cost: Callable[[geometry.Rods, geometry.Rods], PerMember]) -> PerLane:
        if spec.local and incumbent:
            return grand_total(
                model, geometry.over_changed_pairs(model, rods, cost, _changed_members(model, truss, incumbent))
            )
        return spec.ops.sum_pairs(cost, rods)

    def sharp(one: geometry.Rods, other: geometry.Rods) -> PerMember:
        excess = geometry.sharpness(model, one, other)
        return jnp.maximum(excess, 0) / jnp.maximum(1 - model.max_cosine, 1e-4)

    def crossed(one: geometry.Rods, other: geometry.Rods) -> PerMember:
        excess = geometry.overlap(model, one, other)
        return jnp.where(excess > 0, 1 + excess, 0)

    if spec.min_angle:
        score = score._replace(violation=score.violation + summed(sharp))
    if spec.no_crossing and spec.local:
        return score._replace(violation=score.violation + CROSSING_VIOLATION * summed(crossed))
    return score._replace(defect=score.defect + summed(crossed)) if spec.no_crossing else score
