"""Sizes a proposed truss and scores it against every limit that the model lists."""

import functools
import operator

import jax.numpy as jnp

from jaxanneal.mechanics import user_functions
from jaxanneal.mechanics.analysis import TINY, measure
from jaxanneal.mechanics.backends.interface import Flag
from jaxanneal.mechanics.given import given_of
from jaxanneal.mechanics.limits.interface import Analysed, AuditedLimit, LayoutLimit, SizedLimit
from jaxanneal.mechanics.model import Flags, Model, PaddedTruss, PerLane
from jaxanneal.mechanics.palette import narrowed
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.sizing import direct, fitted
from jaxanneal.mechanics.sizing.demands import Sized
from jaxanneal.mechanics.trees import choose


def evaluate(
    model: Model, truss: PaddedTruss, resize: Flag, incumbent: Incumbent | None = None
) -> tuple[PaddedTruss, Score]:
    """`resize` says whether iterated sizing should fit the areas to the forces first.

    The cheap limits come first. Once the score so far cannot replace the incumbent, the rest may be skipped, and the
    price is then infinite.
    """
    model = narrowed(model, truss.palette)
    spec = model.spec
    ops = model.spec.ops
    on_layout = model.limits_of(LayoutLimit)
    bars = ops.stage(lambda: measure(model, truss))
    given = given_of(model, truss.ends)
    nothing = jnp.zeros_like(truss.areas[0])
    violation = nothing + sum(limit.violation(model, bars) for limit in on_layout)

    def worth_more(score: Score) -> Flags:
        return jnp.isfinite(score.price) & (incumbent.yields_to(score) if incumbent else True)

    def promising(mass: PerLane) -> Flags:
        return worth_more(Score(nothing + TINY if spec.objective else mass, violation, nothing))

    def size() -> Sized:
        admitted = jnp.ones(nothing.shape, bool)
        for limit in on_layout:
            admitted &= limit.admits(model, bars, given)
        if spec.sizing == "exact":
            sized = direct.exactly(model, truss, bars, given)
        elif spec.sizing == "iterated":
            sized = direct.by_iteration(model, truss, bars, given, resize)
        elif spec.sizing == "fitted":
            sized = fitted.fit(model, truss, bars, given, admitted, promising)
        else:
            sized = direct.as_stated(model, truss, bars, given)
        return sized._replace(response=sized.response._replace(factors=None, sound=sized.response.sound & admitted))

    sized = ops.stage(size)
    analysed = Analysed(truss._replace(areas=sized.areas, reserves=sized.reserves), bars, sized.response, sized.radii)
    price = user_functions.price(model, analysed.truss, bars, sized.response)
    price = jnp.where(sized.response.sound & (price > 0), price * sized.doubt, jnp.inf)
    score = Score(price, violation + sized.violation, nothing)
    for limit in model.limits_of(SizedLimit):
        judge = functools.partial(ops.stage, functools.partial(limit.score, model, analysed, score, incumbent))
        score = ops.lazily(worth_more(score), judge, score._replace(price=nothing + jnp.inf))
    sound = jnp.isfinite(score.price + score.violation + score.defect)
    return analysed.truss, choose(sound, score, Score(nothing + jnp.inf, nothing, nothing))


def is_audited(model: Model) -> bool:
    return bool(model.limits_of(AuditedLimit))


def passes_audit(model: Model, truss: PaddedTruss) -> Flags:
    return functools.reduce(operator.and_, (limit.stands(model, truss) for limit in model.limits_of(AuditedLimit)))
