"""The least angle between two members at a node."""

import math
from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.analysis import dot
from jaxanneal.mechanics.limits.interface import Analysed, Job
from jaxanneal.mechanics.limits.pairs import PairLimit, Rods, relation
from jaxanneal.mechanics.model import Model, PerMember, Scalar
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.model import Problem

LEAST_RANGE = 1e-4  # of the cosines that break it, so that a tiny limit does not give huge violations


class JointAngle(PairLimit):
    joined = True

    max_cosine: Scalar

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.min_angle > 0

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(math.cos(math.radians(job.problem.limits.min_angle)))

    def excess(self, model: Model, one: Rods, other: Rods) -> PerMember:
        used, like, unlike = relation(one, other)
        cosine = jnp.where(like, 1, -1) * dot(one.directions, other.directions)
        return jnp.where(used & (like | unlike), cosine - self.max_cosine + jnp.maximum(one.margins, other.margins), -1)

    def score(self, model: Model, analysed: Analysed, so_far: Score, incumbent: Incumbent | None) -> Score:
        sharpness = self.summed(model, analysed, incumbent, lambda excess: jnp.maximum(excess, 0))
        return so_far.plus(violation=sharpness / jnp.maximum(1 - self.max_cosine, LEAST_RANGE))
