"""The least angle between two members at a node."""

import math
from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerMember, Scalar, dot
from jaxanneal.mechanics.limits.interface import LaneAnalysis, LimitInputs
from jaxanneal.mechanics.limits.pairs import PairLimit, Segments, meeting_of
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.model import Problem

LEAST_RANGE = 1e-4  # of the cosines that break it, so that a tiny limit does not give huge violations


class JointAngle(PairLimit):
    """Keeps members from meeting at too sharp an angle."""

    joined = True

    max_cosine: Scalar

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.min_angle > 0

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(math.cos(math.radians(inputs.problem.limits.min_angle)))

    def excess(self, model: Model, one: Segments, other: Segments) -> PerMember:
        """Returns by how much the cosine of the angle between two joined members is too great."""
        meeting = meeting_of(one, other)
        cosine = jnp.where(meeting.at_like_ends, 1, -1) * dot(one.directions, other.directions)
        are_joined = meeting.both_active & (meeting.at_like_ends | meeting.at_unlike_ends)
        return jnp.where(are_joined, cosine - self.max_cosine + jnp.maximum(one.margins, other.margins), -1)

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        sharpness = self.summed(model, analysed, incumbent, lambda excess: jnp.maximum(excess, 0))
        return so_far.plus(violation=sharpness / jnp.maximum(1 - self.max_cosine, LEAST_RANGE))
