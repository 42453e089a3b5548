"""Steps listed sections up until a truss is stiff enough, always where a kilogram saves most displacement.

A step from the area A to A' saves N n L (1 / A - 1 / A') of displacement for a mass of L (A' - A), so its gain for each
unit of mass is N n / (A A'). The functions here differ only in how many steps they take at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Real

from jaxanneal.mechanics.arrays import TINY, LaneMask, PerLane, PerMember, Sizes, index_column
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData
from jaxanneal.mechanics.limits.interface import VirtualWork
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes
from jaxanneal.mechanics.sections import area_of, area_or_infinity, sized_as
from jaxanneal.mechanics.selection import Demand, at_least, lightest_size, next_size, sizes_around
from jaxanneal.mechanics.sizing.demands import shared_length

STIFFNESS_AIM = 0.999  # of the limit, since stepping up shifts the forces a little
# From this size on, a truss that is far too flexible steps up together all members with this share of the best gain.
FEWEST_MEMBERS_FOR_STRIDES = 200
STRIDE_SHARE = 0.5
# The search for a multiplier: the most that it may thicken a member, the trials side by side, and their rounds.
MOST_GROWTH = 100.0
TRIALS = 16
NARROWINGS = 3

Promising = Callable[[MemberSizes], LaneMask]  # tells whether a truss may still be accepted in these sizes


class _Steps(NamedTuple):
    """How far the members have been stepped up."""

    sizes: Sizes
    larger: Sizes  # each member's next adequate size, or its own if it has none
    lacking: PerLane  # the weighted displacement still to be saved; zero ends the steps


class Stiffening(NamedTuple):
    """A truss whose members may each climb through their adequate sections."""

    model: Model
    elements: Elements
    given: GivenData
    demand: Demand
    virtual: VirtualWork

    def lacking(self, sizes: Real[Array, "*trial member lane"]) -> Float[Array, "*trial lane"]:
        """Returns by how much the weighted displacement exceeds what is allowed."""
        areas = jnp.maximum(area_of(self.model, sizes), TINY)
        shares = self.virtual.products * self.elements.lengths / areas
        return self.model.backend.total(jnp.moveaxis(shares, -2, 0)) - STIFFNESS_AIM * self.virtual.allowed

    def gains(self, sizes: Sizes, larger: Sizes) -> PerMember:
        """Returns the displacement that each member's step saves for each unit of mass; zero where it has no step."""
        gains = self.virtual.products / (area_of(self.model, sizes) * area_of(self.model, larger))
        return jnp.where(larger > sizes, gains, 0)

    def added_masses(self, sizes: Sizes, larger: Sizes, lengths: PerMember) -> PerMember:
        """Returns the mass that each step adds over these lengths."""
        return lengths * (area_of(self.model, larger) - area_of(self.model, sizes))

    @property
    def may_step(self) -> Bool[Array, "member lane"]:
        """Tells which members are in use, and not fixed."""
        return self.elements.active & ~self.given.is_fixed

    def next_sizes(self, sizes: Sizes) -> Sizes:
        """Returns each member's next adequate size; failing that, the heaviest."""
        return jnp.where(self.may_step, lightest_size(self.model, self.demand, above=sizes), sizes)

    @property
    def labels(self) -> Int[Array, "member lane"]:
        """Returns a number for each member, which those share that must have one section."""
        spec = self.model.spec
        group = self.given.group
        labels = jnp.where(group >= 0, spec.orbits + group, index_column(spec.members) % spec.orbits)
        return jnp.broadcast_to(labels, self.elements.lengths.shape)


def step_up(stiffening: Stiffening, sizes: Sizes, is_promising: Promising) -> Sizes:
    """Returns sizes that are stiff enough, from those that strength asks for.

    The number of single steps depends on the truss, so a back end without dynamic control flow takes them all at once.
    """
    if stiffening.model.backend.DYNAMIC_CONTROL_FLOW:
        return one_by_one(stiffening, sizes, is_promising)
    return all_at_once(stiffening, sizes)


def one_by_one(stiffening: Stiffening, sizes: Sizes, is_promising: Promising) -> Sizes:
    """Gives the next section to the member, or the group, that saves most displacement for its mass, and so on."""
    model, elements, given, demand, _ = stiffening
    backend = model.backend
    labels = stiffening.labels
    lengths = shared_length(model, elements, given)
    figures, layout = jax.tree.flatten(demand)
    demands = jnp.stack(jnp.broadcast_arrays(*figures), 1)

    def still_lacking(sizes: Sizes) -> PerLane:
        return jnp.where(is_promising(sized_as(model, elements.active, sizes)), stiffening.lacking(sizes), 0)

    def single_step(state: _Steps) -> _Steps:
        sizes, larger, lacking = state
        # The last step is credited only with what was still lacking.
        credit = lacking / stiffening.added_masses(sizes, larger, lengths)
        gains = jnp.where(larger > sizes, jnp.minimum(stiffening.gains(sizes, larger), credit), 0)
        most = backend.total(gains, jnp.maximum)
        best = backend.total(jnp.where(gains == most, index_column(model.spec.members), -1), jnp.maximum)
        chosen = (labels == backend.take(labels, best)) & elements.active & (most > 0)
        after = next_size(model, jax.tree.unflatten(layout, backend.take(demands, best)), backend.take(larger, best))
        if model.spec.area_caps:
            after = jnp.minimum(after, model.max_size)
        sizes = jnp.where(chosen, larger, sizes)
        return _Steps(sizes, jnp.where(chosen, after, larger), jnp.where(most > 0, still_lacking(sizes), 0))

    def stride(state: _Steps) -> _Steps:
        gains = stiffening.gains(state.sizes, state.larger)
        most = backend.total(gains, jnp.maximum)
        stepped = jnp.where(gains > STRIDE_SHARE * most, state.larger, state.sizes)
        falls_short = (most > 0) & (stiffening.lacking(stepped) > 0)
        return backend.branch(
            falls_short,
            lambda: _Steps(stepped, stiffening.next_sizes(stepped), still_lacking(stepped)),
            state._replace(lacking=jnp.zeros_like(most)),
        )

    def unfinished(state: _Steps) -> LaneMask:
        return state.lacking > 0

    state = _Steps(sizes, stiffening.next_sizes(sizes), stiffening.lacking(sizes))
    if model.spec.members >= FEWEST_MEMBERS_FOR_STRIDES:
        state = backend.repeat(unfinished, stride, state)
        state = state._replace(lacking=stiffening.lacking(state.sizes))
    return backend.repeat(unfinished, single_step, state).sizes


def all_at_once(stiffening: Stiffening, least: Sizes) -> Sizes:
    """Takes the same steps as `one_by_one`, but for the last few, in a set number of operations.

    Taking all steps that gain more than 1 / μ² rounds μ √(N n) to a section. Trials side by side close in on the least
    multiplier μ that is enough.
    """
    model, elements, given, demand, virtual = stiffening
    backend = model.backend
    least_areas = area_of(model, least)
    roots = jnp.where(stiffening.may_step, jnp.sqrt(jnp.maximum(virtual.products, 0)), 0)
    demand = at_least(demand, least_areas)

    def rounded(multipliers: Float[Array, "trial lane"]) -> Real[Array, "trial member lane"]:
        target = multipliers[:, None] * roots
        below, above = sizes_around(model, target, demand)
        is_worth_step = area_or_infinity(model, below) * area_or_infinity(model, above) < target**2
        sizes = jnp.minimum(jnp.where(is_worth_step, above, below), model.max_size)
        return jnp.where(roots > 0, jnp.maximum(sizes, least), least)

    # The multiplier lies between `too_small` and `spread` times that.
    too_small = 1 / (reduce_per_lane(model, roots / jnp.maximum(least_areas, TINY), jnp.maximum) + TINY)
    spread = MOST_GROWTH
    for _ in range(NARROWINGS):
        spread **= 1 / TRIALS
        trials = too_small * (spread ** np.arange(1, TRIALS)[:, None]).astype(roots.dtype)
        failing = jnp.where(stiffening.lacking(rounded(trials)) > 0, trials, 0)
        too_small = jnp.maximum(too_small, backend.total(failing, jnp.maximum))
    short, enough = rounded(jnp.stack([too_small, too_small * spread]))

    # What is still lacking may be saved more cheaply by one step elsewhere.
    larger = stiffening.next_sizes(short)
    lacking = stiffening.lacking(short)
    masses = stiffening.added_masses(short, larger, shared_length(model, elements, given))
    masses = jnp.where((larger > short) & (stiffening.gains(short, larger) * masses >= lacking), masses, jnp.inf)
    cheapest = backend.total(masses, jnp.minimum)
    chosen = stiffening.labels == backend.total(jnp.where(masses == cheapest, stiffening.labels, -1), jnp.maximum)
    one_step_is_lighter = cheapest < reduce_per_lane(model, stiffening.added_masses(short, enough, elements.lengths))
    return jnp.where(lacking > 0, jnp.where(one_step_is_lighter, jnp.where(chosen, larger, short), enough), short)
