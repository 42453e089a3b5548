"""Sizes a proposed truss and scores it against every limit that the model lists."""

import functools
import operator

import jax.numpy as jnp

from jaxanneal.mechanics.analysis import no_response
from jaxanneal.mechanics.arrays import TINY, LaneMask
from jaxanneal.mechanics.backends.interface import Flag
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.given import given_data_of, with_consistent_turns
from jaxanneal.mechanics.limits.interface import AuditedLimit, ChoiceLimit, LaneAnalysis, LayoutLimit, SizedLimit
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.objective import objective_lower_bound, objective_value
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.palette import offering_palette
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.sizing import annealed, direct, fitted
from jaxanneal.mechanics.sizing.demands import SizingResult
from jaxanneal.mechanics.trees import tree_where

# Resizing shifts the forces, so a truss whose bound is this much too high may still turn out good enough.
BOUND_ALLOWANCE = 0.997


def evaluate(
    model: Model, truss: PaddedTruss, resize: Flag, incumbent: Incumbent | None = None
) -> tuple[PaddedTruss, Score]:
    """Returns the truss in its new sizes, and its score.

    `resize` says whether iterated sizing should fit the areas to the forces first. The cheap limits come first. Once
    the score so far cannot replace the incumbent, the rest may be skipped, and the objective is then infinite.
    """
    model = offering_palette(model, truss.palette)
    backend = model.backend
    layout_limits = model.limits_of(LayoutLimit)
    elements = backend.stage(lambda: build_elements(model, truss))
    given = given_data_of(model, truss)
    truss = with_consistent_turns(model, truss, given)
    is_annealed = model.spec.sizing == "annealed"
    if is_annealed:
        truss = annealed.with_shared_sizes(model, truss, given)
    zeros = jnp.zeros_like(truss.areas[0])
    violation = zeros + sum(limit.violation(model, elements) for limit in layout_limits)
    for choice_limit in model.limits_of(ChoiceLimit):
        violation += choice_limit.violation(model, truss)
    admitted = jnp.ones(zeros.shape, bool)
    for layout_limit in layout_limits:
        admitted &= layout_limit.admits(model, elements, given)

    def may_be_accepted(score: Score) -> LaneMask:
        return jnp.isfinite(score.objective) & (incumbent.accepts(score) if incumbent else True)

    def with_limits(score: Score, limits: list[SizedLimit], analysed: LaneAnalysis) -> Score:
        for limit in limits:
            add = functools.partial(backend.stage, functools.partial(limit.score, model, analysed, score, incumbent))
            score = backend.skip_unless(may_be_accepted(score), add, score._replace(objective=zeros + jnp.inf))
        return score

    # A chain that can give its step up does best to test the geometry before it solves anything.
    gives_up = backend.DYNAMIC_CONTROL_FLOW and model.spec.sizing in ("fitted", "annealed")
    early = [limit for limit in model.limits_of(SizedLimit) if gives_up and limit.is_geometric(model)]
    late = [limit for limit in model.limits_of(SizedLimit) if not (gives_up and limit.is_geometric(model))]
    unsized = Score(zeros, violation, hard_violation=zeros)
    if gives_up:
        least = incumbent.least_objective if incumbent else TINY
        bound = objective_lower_bound(model, truss, elements, truss.member_sizes) if is_annealed else zeros + least
        unsolved = LaneAnalysis(truss, elements, no_response(model, truss.areas), jnp.zeros_like(truss.areas), given)
        unsized = with_limits(unsized._replace(objective=jnp.where(admitted, bound, jnp.inf)), early, unsolved)
        admitted &= may_be_accepted(unsized)

    def is_promising(sizes: MemberSizes) -> LaneMask:
        bound = (1 if is_annealed else BOUND_ALLOWANCE) * objective_lower_bound(model, truss, elements, sizes)
        return may_be_accepted(unsized._replace(objective=bound))

    def is_worth_fitting(sizes: MemberSizes) -> LaneMask:
        # Where every lane takes every turn, giving one up would save nothing, and cost kernels.
        return is_promising(sizes) if backend.DYNAMIC_CONTROL_FLOW else jnp.ones(zeros.shape, bool)

    def size_members() -> SizingResult:
        if model.spec.sizing == "exact":
            sized = direct.size_exactly(model, truss, elements, given)
        elif model.spec.sizing == "iterated":
            sized = direct.size_by_iteration(model, truss, elements, given, resize)
        elif model.spec.sizing == "fitted":
            sized = fitted.fit(model, truss, elements, given, admitted, is_worth_fitting, incumbent)
        elif is_annealed:
            wanted = admitted if gives_up else admitted & is_promising(truss.member_sizes)
            sized = annealed.judge(model, truss, elements, given, wanted)
        else:
            sized = direct.size_as_stated(model, truss, elements, given)
        return sized._replace(response=sized.response._replace(factors=None, sound=sized.response.sound & admitted))

    sized = backend.stage(size_members)
    truss = truss.with_sizes(sized.sizes)._replace(reserves=sized.reserves)
    objective = objective_value(model, truss, elements, sized.response)
    objective = jnp.where(sized.response.sound & (objective > 0), objective * sized.surcharge, jnp.inf)
    score = unsized._replace(objective=objective).plus(violation=sized.violation)
    score = with_limits(score, late, LaneAnalysis(truss, elements, sized.response, sized.radii, given))
    is_finite = jnp.isfinite(score.objective + score.violation + score.hard_violation)
    return truss, tree_where(is_finite, score, Score(zeros + jnp.inf, violation=zeros, hard_violation=zeros))


def is_audited(model: Model) -> bool:
    """Tells whether any limit has an audit: a test that is too dear for every step."""
    return bool(model.limits_of(AuditedLimit))


def passes_audit(model: Model, truss: PaddedTruss) -> LaneMask:
    """Tells whether the truss passes all those tests."""
    return functools.reduce(operator.and_, (limit.audit(model, truss) for limit in model.limits_of(AuditedLimit)))
