"""Which tension-only members go slack, from one factorisation of the whole truss.

A slack rod is a taut one with a gap that cancels its force. Goldfarb and Idnani's active-set method opens one gap at a
time, on a table of each rod's stretch by each gap. Pivoting on a rod swaps the two, so that its stretch stays zero.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.model import Flags, Index, Model, column

ByRod = Float[Array, "rod case lane"]
Marks = Bool[Array, "rod case lane"]
NEEDED = 1e-7  # a smaller rate is that of a mechanism
PIVOTS_PER_ROD = 4


class Slackness(NamedTuple):
    slack: Marks
    gaps: Float[Array, "rod_by rod case lane"]  # that a unit stretch of each slack rod would close; else zero
    stands: Flags


class _State(NamedTuple):
    turns: Index
    values: ByRod  # a taut rod's stretch, and a slack one's gap
    rates: Float[Array, "rod_by rod case lane"]
    slack: Marks
    opening: Marks  # the one that is being let go, if any
    opened: Float[Array, "case lane"]
    falls: Flags


def slacken(
    model: Model,
    stretches: ByRod,
    rates: Float[Array, "rod_by rod lane"],
    springs: Float[Array, "rod lane"],
    noise: Float[Array, "case lane"],
) -> Slackness:
    """The stiffest rod goes first, so that a truss with play leans on the weaker ones. `noise` is a force."""
    total = model.spec.ops.total
    numbers = column(len(springs))[:, None]
    springs = springs[:, None]

    def greatest(among: Marks, values: ByRod) -> Marks:
        best = among & (values == total(jnp.where(among, values, -jnp.inf), jnp.maximum))
        return numbers == total(jnp.where(best, numbers, -1), jnp.maximum)

    def of(marks: Marks, values: Array) -> Array:
        return total(jnp.where(marks.reshape(len(marks), *[1] * (values.ndim - 3), *marks.shape[1:]), values, 0))

    def anywhere(marks: Bool[Array, "*item lane"]) -> Flags:
        counts: Int[Array, "item lane"] = marks.reshape(-1, marks.shape[-1]).astype(np.int32)
        return total(counts) > 0

    def with_next(state: _State) -> _State:
        pushed = greatest(~state.slack & (springs * state.values < -noise), springs)
        return state._replace(opening=jnp.where(total(state.opening.astype(np.int32)) > 0, state.opening, pushed))

    def turn(state: _State) -> _State:
        _, values, rates, slack, opening, opened, falls = state
        busy = total(opening.astype(np.int32)) > 0
        change = of(opening, rates)
        needed = jnp.where(of(opening, change) > NEEDED, -of(opening, values) / of(opening, change), jnp.inf)
        closing = slack & (change < -NEEDED)
        room = jnp.where(closing, -values / change, jnp.inf)
        step = jnp.minimum(needed, total(room, jnp.minimum))
        moving = busy & (step < jnp.inf)
        arrives = step == needed
        step = jnp.where(moving, step, 0)
        pivot = moving & jnp.where(arrives, opening, greatest(closing, -room))
        by_pivot = of(pivot, rates)
        of_pivot = of(pivot, rates.swapaxes(0, 1))
        inverse = jnp.where(moving, 1 / of(pivot, by_pivot), 0)
        rates = jnp.where(pivot[:, None] | pivot, 0, rates)
        rates -= (jnp.where(pivot, -1, of_pivot) * inverse)[:, None] * jnp.where(pivot, 1, by_pivot)
        values = jnp.where(pivot, jnp.where(arrives, opened + step, 0), values + step * change)
        opened = jnp.where(arrives, 0, opened + step)
        falls = falls | anywhere(busy & ~moving)
        return with_next(_State(state.turns + 1, values, rates, slack ^ pivot, opening & ~arrives, opened, falls))

    most = PIVOTS_PER_ROD * len(springs)

    def unfinished(state: _State) -> Flags:
        return anywhere(state.opening) & ~state.falls & (state.turns < most)

    none = jnp.zeros(stretches.shape, bool)
    lanes = stretches.shape[-1]
    by_case = jnp.broadcast_to(rates[:, :, None], (len(rates), *stretches.shape))
    start = _State(jnp.zeros(lanes, np.int32), stretches, by_case, none, none, jnp.zeros_like(noise), none[0, 0])
    end = model.spec.ops.repeat(unfinished, turn, with_next(start), most)
    gaps = jnp.where(end.slack[:, None] & end.slack, end.rates, 0)
    return Slackness(end.slack, gaps, ~end.falls & ~anywhere(end.opening))
