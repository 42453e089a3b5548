"""What the limits on pairs of members share."""

from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxanneal.mechanics.analysis import Bars, dot, grand_total
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.geometry import Vectors, between_fixed_nodes, margin_unless
from jaxanneal.mechanics.limits.interface import PER_DISTANCE, Analysed, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane, PerMember, column, node_bits
from jaxanneal.mechanics.score import Incumbent


class Rods(NamedTuple):
    """Either side of a pair may be a single member, which broadcasts."""

    first: Int[Array, "member lane"]
    second: Int[Array, "member lane"]
    middles: Vectors
    directions: Vectors
    halves: PerMember
    radii: PerMember
    margins: PerMember
    joints: Int[Array, "member lane"]  # a bit for each end's node, and all bits for an unused member


PairCost = Callable[[Rods, Rods], PerMember]


def rods(model: Model, bars: Bars, radii: PerMember) -> Rods:
    (first, second) = bars.ends
    halves = bars.lengths / 2
    middles = bars.starts + bars.directions * halves[:, None]
    joints = node_bits(first) | node_bits(second)
    margins = margin_unless(model, between_fixed_nodes(model, bars), model.margin)
    return Rods(first, second, middles, bars.directions, halves, radii, margins, jnp.where(bars.active, joints, -1))


def relation(one: Rods, other: Rods) -> tuple[Array, Array, Array]:
    """Whether both are in use, and whether they share a node at like ends or at unlike ones."""
    like = (one.first == other.first) | (one.second == other.second)
    unlike = (one.first == other.second) | (one.second == other.first)
    return (one.first >= 0) & (other.first >= 0), like, unlike


def over_changed_pairs(model: Model, every: Rods, cost: PairCost, changed: Bool[Array, "member lane"]) -> PerMember:
    """Sums a cost over the pairs with a changed member, which in a large truss are few."""
    members = column(len(changed))

    def with_member(member: Array) -> PerMember:
        others = Rods(*(at(part, member)[None] for part in every))
        return jnp.where((members > member) | ~changed, cost(every, others), 0)

    return model.spec.ops.sum_marked(with_member, changed, jnp.zeros_like(every.halves))


def _changed_members(model: Model, truss: PaddedTruss, incumbent: Incumbent) -> Bool[Array, "member lane"]:
    """All of them, unless the incumbent is known to have no faulty pair."""
    old = incumbent.truss
    score = incumbent.score
    clean = jnp.isfinite(score.price) & (score.violation == 0)
    shifts = truss.positions - old.positions
    ends_changed = (model.spec.ops.take(dot(shifts, shifts), truss.ends) > 0) | (truss.ends != old.ends)
    resized = (truss.areas != old.areas) & (model.spec.dim == 3)
    return truss.active & (ends_changed[0] | ends_changed[1] | resized | ~clean)


class PairLimit(SizedLimit):
    joined: ClassVar[bool]  # whether it concerns members that share a node, or those that do not

    def excess(self, model: Model, one: Rods, other: Rods) -> PerMember:
        """Positive where the pair breaks it, and -1 for a pair that it does not concern."""
        raise NotImplementedError

    def summed(
        self, model: Model, analysed: Analysed, incumbent: Incumbent | None, cost: Callable[[PerMember], PerMember]
    ) -> PerLane:
        """The cost of every pair's excess. In a large truss, a breach must count as a violation."""
        every = rods(model, analysed.bars, analysed.radii)

        def of_pair(one: Rods, other: Rods) -> PerMember:
            return cost(self.excess(model, one, other))

        if model.spec.local and incumbent:
            changed = _changed_members(model, analysed.truss, incumbent)
            return grand_total(model, over_changed_pairs(model, every, of_pair, changed))
        return model.spec.ops.sum_pairs(of_pair, every)

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        every = rods(model, trial.analysed.bars, trial.analysed.radii)
        first, second = trial.joint_pairs if self.joined else trial.near_pairs
        excess = self.excess(model, *(Rods(*(part[side] for part in every)) for side in (first, second)))
        yield jnp.where((first == second)[:, None], -1, excess * (1 if self.joined else PER_DISTANCE))
