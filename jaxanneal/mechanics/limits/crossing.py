"""Members that share no node may not cross or touch."""

from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.analysis import dot
from jaxanneal.mechanics.geometry import cross, segment_distance
from jaxanneal.mechanics.limits.interface import Analysed, Job
from jaxanneal.mechanics.limits.pairs import PairLimit, Rods, relation
from jaxanneal.mechanics.model import WORD_BITS, Model, PerMember, Scalar
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.model import Problem

LEAST_GAP = 1e-4  # in job sizes
# In a large truss a crossing is only this much of a violation: to be rid of it at any price would wreck a good start.
VIOLATION = 0.1


class Crossing(PairLimit):
    joined = False

    gap: Scalar

    @staticmethod
    def applies(problem: Problem) -> bool:
        return not problem.limits.crossing

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(job.problem.limits.member_gap / job.scales.length)

    def excess(self, model: Model, one: Rods, other: Rods) -> PerMember:
        """How much nearer they are than they may be."""
        used, like, unlike = relation(one, other)
        separate = one.joints & other.joints == 0 if model.spec.nodes <= WORD_BITS else used & ~(like | unlike)
        offset = other.middles - one.middles
        need = self.gap + LEAST_GAP
        if model.spec.dim == 2:
            # The widest gap across either member or along the first: signed, and at most the distance.
            sine = jnp.abs(cross(one.directions, other.directions))
            cosine = jnp.abs(dot(one.directions, other.directions))
            across = jnp.abs(cross(one.directions, offset)) - other.halves * sine
            across = jnp.maximum(across, jnp.abs(cross(other.directions, offset)) - one.halves * sine)
            gap = jnp.maximum(across, jnp.abs(dot(one.directions, offset)) - one.halves - other.halves * cosine)
        else:
            u = one.directions * one.halves[:, None]
            v = other.directions * other.halves[:, None]
            gap = segment_distance(-u, 2 * u, offset - v, 2 * v) - one.radii - other.radii
        return jnp.where(separate, need - gap, -1)

    def score(self, model: Model, analysed: Analysed, so_far: Score, incumbent: Incumbent | None) -> Score:
        crossings = self.summed(model, analysed, incumbent, lambda excess: jnp.where(excess > 0, 1 + excess, 0))
        return so_far.plus(violation=VIOLATION * crossings) if model.spec.local else so_far.plus(defect=crossings)
