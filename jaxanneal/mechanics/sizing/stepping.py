"""Steps stock sections up until a truss is stiff enough, always where a kilogram saves most displacement."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics.analysis import TINY, Bars, grand_total
from jaxanneal.mechanics.given import Given
from jaxanneal.mechanics.limits.interface import VirtualWork
from jaxanneal.mechanics.model import Flags, Model, PerLane, PerMember, column
from jaxanneal.mechanics.sections import Need, lightest_stock, next_stock, stock_around
from jaxanneal.mechanics.sizing.demands import shared_length
from jaxanneal.mechanics.stock import STOCK_SPACING

STIFFNESS_AIM = 0.999  # of the limit, since stepping up shifts the forces a little
# From this size on, a truss that is far too limp steps up together all members with this share of the best gain.
FEWEST_MEMBERS_FOR_STRIDES = 200
STRIDE_SHARE = 0.5
# The search for a multiplier: the most that it may thicken a member, the trials side by side, and their rounds.
MOST_GROWTH = 100.0
TRIALS = 16
NARROWINGS = 3


class Stepping(NamedTuple):
    areas: PerMember
    larger: PerMember  # each member's next section
    lacking: PerLane  # the weighted displacement still to be saved; zero ends the steps


class Ladder(NamedTuple):
    """A truss whose members may each climb through their adequate sections."""

    model: Model
    bars: Bars
    given: Given
    need: Need
    virtual: VirtualWork

    def surplus(self, areas: Float[Array, "*trial member lane"]) -> Float[Array, "*trial lane"]:
        """Of the weighted displacement, over what is allowed."""
        shares = self.virtual.products * self.bars.lengths / jnp.maximum(areas, TINY)
        return self.model.spec.ops.total(jnp.moveaxis(shares, -2, 0)) - STIFFNESS_AIM * self.virtual.allowed

    @property
    def free(self) -> Array:
        return self.bars.active & (self.given.fixed_area == 0)

    def next_sections(self, areas: PerMember) -> PerMember:
        return jnp.where(self.free, lightest_stock(self.model, self.need, areas * (1 + STOCK_SPACING)), areas)

    @property
    def kinds(self) -> Int[Array, "member lane"]:
        """Members of one kind have one section."""
        spec = self.model.spec
        group = self.given.group
        kinds = jnp.where(group >= 0, spec.orbits + group, column(spec.members) % spec.orbits)
        return kinds + jnp.zeros_like(self.bars.ends[0])


def step_up(ladder: Ladder, areas: PerMember, worthwhile: Callable[[PerMember], Array]) -> PerMember:
    """The number of single steps depends on the truss, so a back end that cannot steer takes them all at once."""
    return one_by_one(ladder, areas, worthwhile) if ladder.model.spec.ops.STEERS else all_at_once(ladder, areas)


def one_by_one(ladder: Ladder, areas: PerMember, worthwhile: Callable[[PerMember], Array]) -> PerMember:
    """Gives the next section to the member, or the group, that saves most displacement for its mass, and so on."""
    (model, bars, given, need, virtual) = ladder
    kinds = ladder.kinds
    surplus = ladder.surplus
    spec = model.spec
    ops = model.spec.ops
    slots = column(model.spec.members)
    lengths = shared_length(model, bars, given)
    needs = jnp.stack(jnp.broadcast_arrays(*need), 1)

    def turn(state: Stepping) -> Stepping:
        areas, larger, lacking = state
        # The last step is credited only with what was still lacking.
        gains = jnp.minimum(virtual.products / (areas * larger), lacking / (lengths * (larger - areas)))
        gains = jnp.where(larger > areas, gains, 0)
        most = ops.total(gains, jnp.maximum)
        best = ops.total(jnp.where(gains == most, slots, -1), jnp.maximum)
        chosen = (kinds == ops.take(kinds, best)) & bars.active & (most > 0)
        after = next_stock(model, Need(*ops.take(needs, best)), ops.take(larger, best))
        after = jnp.minimum(after, model.max_area) if spec.ceilings else after
        areas = jnp.where(chosen, larger, areas)
        lacking = jnp.where((most > 0) & worthwhile(areas), surplus(areas), 0)
        return Stepping(areas, jnp.where(chosen, after, larger), lacking)

    def stride(state: Stepping) -> Stepping:
        areas, larger, _ = state
        gains = jnp.where(larger > areas, virtual.products / (areas * larger), 0)
        most = ops.total(gains, jnp.maximum)
        stepped = jnp.where(gains > STRIDE_SHARE * most, larger, areas)
        short = (most > 0) & (surplus(stepped) > 0)

        def taken() -> Stepping:
            return Stepping(stepped, ladder.next_sections(stepped), jnp.where(worthwhile(stepped), surplus(stepped), 0))

        return ops.branch(short, taken, state._replace(lacking=jnp.zeros_like(most)))

    def unfinished(state: Stepping) -> Flags:
        return state.lacking > 0

    state = Stepping(areas, ladder.next_sections(areas), surplus(areas))
    if spec.members >= FEWEST_MEMBERS_FOR_STRIDES:
        state = ops.repeat(unfinished, stride, state)
        state = state._replace(lacking=surplus(state.areas))
    return ops.repeat(unfinished, turn, state).areas


def all_at_once(ladder: Ladder, floor: PerMember) -> PerMember:
    """The same steps, but for the last few. A step from A to A' gains N n / (A A'), so taking all that gain more than
    1 / μ² rounds μ √(N n) to a section. Trials side by side close in on the least μ that is enough.
    """
    model, bars, given, need, virtual = ladder
    ops = model.spec.ops
    root = jnp.where(ladder.free, jnp.sqrt(jnp.maximum(virtual.products, 0)), 0)
    need = need._replace(area=jnp.maximum(need.area, floor))

    def rounded(multipliers: Float[Array, "trial lane"]) -> Float[Array, "trial member lane"]:
        target = multipliers[:, None] * root
        below, above = stock_around(model, target, need)
        areas = jnp.minimum(jnp.where(below * above < target**2, above, below), model.max_area)
        return jnp.where(root > 0, jnp.maximum(areas, floor), floor)

    least = 1 / (grand_total(model, root / jnp.maximum(floor, TINY), jnp.maximum) + TINY)
    spread = MOST_GROWTH
    for _ in range(NARROWINGS):
        spread **= 1 / TRIALS
        trials = least * (spread ** np.arange(1, TRIALS)[:, None]).astype(floor.dtype)
        least = jnp.maximum(least, ops.total(jnp.where(ladder.surplus(rounded(trials)) > 0, trials, 0), jnp.maximum))
    short, enough = rounded(jnp.stack([least, least * spread]))

    # What is still lacking may be saved more cheaply by one step elsewhere.
    larger = ladder.next_sections(short)
    lacking = ladder.surplus(short)
    lengths = shared_length(model, bars, given)
    costs = lengths * (larger - short)
    costs = jnp.where((larger > short) & (virtual.products * costs >= lacking * short * larger), costs, jnp.inf)
    cheapest = ops.total(costs, jnp.minimum)
    chosen = ladder.kinds == ops.total(jnp.where(costs == cheapest, ladder.kinds, -1), jnp.maximum)
    single = cheapest < grand_total(model, bars.lengths * (enough - short))
    return jnp.where(lacking > 0, jnp.where(single, jnp.where(chosen, larger, short), enough), short)
