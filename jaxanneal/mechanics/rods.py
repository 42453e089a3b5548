"""Which tension-only members go slack, from one factorisation of the whole truss.

A slack rod is a taut one with a gap that cancels its force. The active-set method of Goldfarb and Idnani (1983) opens
one gap at a time, on a table of each rod's stretch by each gap. Pivoting on a rod swaps the two, so that its stretch
stays zero.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.arrays import Index, LaneMask, index_column
from jaxanneal.mechanics.model import Model, reduce_per_lane

PerRod = Float[Array, "rod case lane"]
RodMask = Bool[Array, "rod case lane"]

LEAST_INFLUENCE = 1e-7  # a rod whose own gap stretches it by less is needed: without it the truss is a mechanism
PIVOTS_PER_ROD = 4


class Slackness(NamedTuple):
    """The rods that are slack in each case."""

    slack: RodMask
    gaps: Float[Array, "rod rod case lane"]  # that a unit stretch of each slack rod would close; else zero
    is_stable: LaneMask


class _Tableau(NamedTuple):
    """The state of the active-set method."""

    pivots: Index  # taken so far
    values: PerRod  # a taut rod's stretch, and a slack one's gap
    influence: Float[Array, "rod rod case lane"]  # of each rod's other quantity on each one's value
    slack: RodMask
    opening: RodMask  # the one that is being let go, if any
    opened: Float[Array, "case lane"]  # its gap so far
    is_mechanism: LaneMask


def find_slack_rods(
    model: Model,
    stretches: PerRod,
    influence: Float[Array, "rod rod lane"],
    axial_stiffness: Float[Array, "rod lane"],
    noise: Float[Array, "case lane"],
) -> Slackness:
    """Lets go of compressed rods until none is left. A compression under `noise` does not count.

    The stiffest rod goes first, so that a truss with play leans on the weaker ones.
    """
    total = model.backend.total
    rod_count, _, lanes = stretches.shape
    numbers = index_column(rod_count)[:, None]
    stiffness_by_case = axial_stiffness[:, None]
    most_pivots = PIVOTS_PER_ROD * rod_count

    def greatest(among: RodMask, values: Array) -> RodMask:
        """Marks the one rod that has the greatest value in each case."""
        best = among & (values == total(jnp.where(among, values, -jnp.inf), jnp.maximum))
        return numbers == total(jnp.where(best, numbers, -1), jnp.maximum)

    def row_of(marked: RodMask, table: Array) -> Array:
        """Picks the marked rod's row of a table, or zeros."""
        return total(jnp.where(marked if table.ndim == 3 else marked[:, None], table, 0))

    def any_rod(marked: RodMask) -> Bool[Array, "case lane"]:
        return total(marked.astype(np.int32)) > 0

    def anywhere(marked: Bool[Array, "... lane"]) -> LaneMask:
        return reduce_per_lane(model, marked.astype(np.int32)) > 0

    def with_next_rod(state: _Tableau) -> _Tableau:
        compressed = ~state.slack & (stiffness_by_case * state.values < -noise)
        opening = jnp.where(any_rod(state.opening), state.opening, greatest(compressed, stiffness_by_case))
        return state._replace(opening=opening)

    def pivot_once(state: _Tableau) -> _Tableau:
        # The gap opens until its rod has no force, or until another rod's gap has closed.
        is_busy = any_rod(state.opening)
        change = row_of(state.opening, state.influence)
        own_change = row_of(state.opening, change)
        until_free = jnp.where(own_change > LEAST_INFLUENCE, -row_of(state.opening, state.values) / own_change, jnp.inf)
        closing = state.slack & (change < -LEAST_INFLUENCE)
        until_closed = jnp.where(closing, -state.values / change, jnp.inf)
        step = jnp.minimum(until_free, total(until_closed, jnp.minimum))
        is_bounded = is_busy & (step < jnp.inf)
        arrives = step == until_free
        step = jnp.where(is_bounded, step, 0)

        # Whichever rod that is changes sides, by one exchange step of Gauss and Jordan.
        pivot = is_bounded & jnp.where(arrives, state.opening, greatest(closing, -until_closed))
        pivot_row = row_of(pivot, state.influence)
        pivot_column = row_of(pivot, state.influence.swapaxes(0, 1))
        inverse = jnp.where(is_bounded, 1 / row_of(pivot, pivot_row), 0)
        influence = jnp.where(pivot[:, None] | pivot, 0, state.influence)
        influence -= (jnp.where(pivot, -1, pivot_column) * inverse)[:, None] * jnp.where(pivot, 1, pivot_row)
        after = _Tableau(
            pivots=state.pivots + 1,
            values=jnp.where(pivot, jnp.where(arrives, state.opened + step, 0), state.values + step * change),
            influence=influence,
            slack=state.slack != pivot,
            opening=state.opening & ~arrives,
            opened=jnp.where(arrives, 0, state.opened + step),
            is_mechanism=state.is_mechanism | anywhere(is_busy & ~is_bounded),
        )
        return with_next_rod(after)

    def unfinished(state: _Tableau) -> LaneMask:
        return anywhere(state.opening) & ~state.is_mechanism & (state.pivots < most_pivots)

    start = _Tableau(
        pivots=jnp.zeros(lanes, np.int32),
        values=stretches,
        influence=jnp.broadcast_to(influence[:, :, None], (rod_count, *stretches.shape)),
        slack=jnp.zeros(stretches.shape, bool),
        opening=jnp.zeros(stretches.shape, bool),
        opened=jnp.zeros_like(noise),
        is_mechanism=jnp.zeros(lanes, bool),
    )
    end = model.backend.repeat(unfinished, pivot_once, with_next_rod(start), most_pivots)
    gaps = jnp.where(end.slack[:, None] & end.slack, end.influence, 0)
    return Slackness(end.slack, gaps, is_stable=~end.is_mechanism & ~anywhere(end.opening))
