"""What the limits on pairs of members share."""

from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxanneal.mechanics.arrays import PerLane, PerMember, index_column, node_bits
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.geometry import Vectors, between_fixed_nodes, margin_unless, moved_members
from jaxanneal.mechanics.limits.interface import PER_DISTANCE, LaneAnalysis, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import Incumbent
from jaxanneal.mechanics.trees import tree_index


class Segments(NamedTuple):
    """Members as line segments. Either side of a pair may be a single member, which broadcasts."""

    first: Int[Array, "member lane"]  # node
    second: Int[Array, "member lane"]
    middles: Vectors
    directions: Vectors
    half_lengths: PerMember
    radii: PerMember
    margins: PerMember
    node_set: Int[Array, "member lane"]  # both nodes, by `node_bits`; for an unused member, all nodes


class Meeting(NamedTuple):
    """How the two members of each pair are joined."""

    both_active: Bool[Array, "member lane"]
    at_like_ends: Bool[Array, "member lane"]  # first to first, or second to second
    at_unlike_ends: Bool[Array, "member lane"]


PairCost = Callable[[Segments, Segments], PerMember]


def segments_of(model: Model, elements: Elements, radii: PerMember) -> Segments:
    """Returns every member as a segment."""
    first, second = elements.ends
    half_lengths = elements.lengths / 2
    return Segments(
        first,
        second,
        middles=elements.starts + elements.directions * half_lengths[:, None],
        directions=elements.directions,
        half_lengths=half_lengths,
        radii=radii,
        margins=margin_unless(model, between_fixed_nodes(model, elements), model.margin),
        node_set=jnp.where(elements.active, node_bits(first) | node_bits(second), -1),
    )


def meeting_of(one: Segments, other: Segments) -> Meeting:
    """Compares the ends of two members."""
    return Meeting(
        both_active=(one.first >= 0) & (other.first >= 0),
        at_like_ends=(one.first == other.first) | (one.second == other.second),
        at_unlike_ends=(one.first == other.second) | (one.second == other.first),
    )


def over_changed_pairs(model: Model, every: Segments, cost: PairCost, changed: Bool[Array, "member lane"]) -> PerMember:
    """Sums a cost over the pairs that have a changed member, which in a large truss are few."""
    members = index_column(len(changed))

    def with_member(member: Array) -> PerMember:
        one = Segments(*(at(part, member)[None] for part in every))
        counts_here = (members > member) | ~changed  # a pair of two changed members counts once
        return jnp.where(counts_here, cost(every, one), 0)

    return model.backend.sum_marked(with_member, changed, jnp.zeros_like(every.half_lengths))


def _changed_members(model: Model, truss: PaddedTruss, old: PaddedTruss) -> Bool[Array, "member lane"]:
    """Marks the members that differ from those of an earlier truss."""
    resized = (truss.member_sizes.sizes != old.member_sizes.sizes) & (model.spec.dim == 3)
    return moved_members(model, truss, old) | resized


class PairLimit(SizedLimit):
    """A limit that two members break together."""

    joined: ClassVar[bool]  # whether it concerns members that share a node, or those that do not
    clean_violation: ClassVar[float] = 0.0  # a truss with no more than this has no pair that breaks it

    def is_geometric(self, model: Model) -> bool:
        return self.joined or model.spec.dim == 2  # in space, the tubes' radii count

    def excess(self, model: Model, one: Segments, other: Segments) -> PerMember:
        """Returns a positive number where the pair breaks it, and -1 for a pair that it does not concern."""
        raise NotImplementedError

    def summed(
        self, model: Model, analysed: LaneAnalysis, incumbent: Incumbent | None, cost: Callable[[PerMember], PerMember]
    ) -> PerLane:
        """Sums the cost of every pair's excess.

        Where crossings are soft, every faulty pair shows in the incumbent's violation. If there is none, only the
        pairs with a changed member need be tested.
        """
        every = segments_of(model, analysed.elements, analysed.radii)

        def of_pair(one: Segments, other: Segments) -> PerMember:
            return cost(self.excess(model, one, other))

        if model.spec.soft_crossings and incumbent:
            is_clean = jnp.isfinite(incumbent.score.objective) & (incumbent.score.violation <= self.clean_violation)
            changed = analysed.truss.active & (_changed_members(model, analysed.truss, incumbent.truss) | ~is_clean)
            return reduce_per_lane(model, over_changed_pairs(model, every, of_pair, changed))
        return model.backend.sum_pairs(of_pair, every)

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        """Yields the excess of each pair that the trial watches."""
        every = segments_of(model, trial.analysed.elements, trial.analysed.radii)
        first, second = trial.joint_pairs if self.joined else trial.near_pairs
        excess = self.excess(model, tree_index(every, first), tree_index(every, second))
        is_padding = (first == second)[:, None]
        yield jnp.where(is_padding, -1, excess * (1 if self.joined else PER_DISTANCE))
