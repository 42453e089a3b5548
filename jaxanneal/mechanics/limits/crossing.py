"""Members that share no node may not cross or touch."""

from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import WORD_BITS, PerMember, Scalar, dot
from jaxanneal.mechanics.geometry import cross, segment_distance
from jaxanneal.mechanics.limits.interface import LaneAnalysis, LimitInputs
from jaxanneal.mechanics.limits.pairs import PairLimit, Segments, meeting_of
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.model import Problem

LEAST_GAP = 1e-4  # in units of the problem's size
# What a crossing counts as where it is soft. To be rid of it at any cost would wreck the good start of a large truss.
SOFT_VIOLATION = 0.1


class Crossing(PairLimit):
    """Keeps members apart: their centre lines in a plane, and their outsides in space."""

    joined = False
    clean_violation = 0.99 * SOFT_VIOLATION

    gap: Scalar  # that the problem asks for

    @staticmethod
    def applies(problem: Problem) -> bool:
        return not problem.limits.crossing

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(inputs.problem.limits.member_gap / inputs.scales.length)

    def excess(self, model: Model, one: Segments, other: Segments) -> PerMember:
        """Returns how much nearer the two members are than they may be."""
        if model.spec.nodes <= WORD_BITS:
            share_no_node = (one.node_set & other.node_set) == 0
        else:
            meeting = meeting_of(one, other)
            share_no_node = meeting.both_active & ~(meeting.at_like_ends | meeting.at_unlike_ends)
        offset = other.middles - one.middles
        if model.spec.dim == 2:
            # The widest gap across either member or along the first: signed, and at most the distance.
            sine = jnp.abs(cross(one.directions, other.directions))
            cosine = jnp.abs(dot(one.directions, other.directions))
            across_one = jnp.abs(cross(one.directions, offset)) - other.half_lengths * sine
            across_other = jnp.abs(cross(other.directions, offset)) - one.half_lengths * sine
            along_one = jnp.abs(dot(one.directions, offset)) - one.half_lengths - other.half_lengths * cosine
            gap = jnp.maximum(jnp.maximum(across_one, across_other), along_one)
        else:
            u = one.directions * one.half_lengths[:, None]
            v = other.directions * other.half_lengths[:, None]
            gap = segment_distance(-u, 2 * u, offset - v, 2 * v) - one.radii - other.radii
        return jnp.where(share_no_node, self.gap + LEAST_GAP - gap, -1)

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        """Counts each crossing, plus its depth, so that a chain can find its way out."""
        crossings = self.summed(model, analysed, incumbent, lambda excess: jnp.where(excess > 0, 1 + excess, 0))
        return (
            so_far.plus(violation=SOFT_VIOLATION * crossings)
            if model.spec.soft_crossings
            else so_far.plus(hard_violation=crossings)
        )
