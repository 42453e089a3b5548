"""The shortest and the longest member. The search has a shortest even where the problem sets none."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Bars, over_members
from jaxanneal.mechanics.geometry import between_fixed_nodes, margin_unless
from jaxanneal.mechanics.limits.interface import NO_LIMIT, WIDE_MARGINS, Job, LayoutLimit, Trial
from jaxanneal.mechanics.model import Model, PerLane, Scalar
from jaxanneal.problem.bounds import length_bounds

POLISH_WEIGHT = 0.3  # a short member's ratio rises steeply as a node moves


class MemberLength(LayoutLimit):
    shortest: Scalar
    longest: Scalar

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(*(min(bound / job.scales.length, NO_LIMIT) for bound in length_bounds(job.problem)))

    def _excess(self, model: Model, bars: Bars) -> Float[Array, "2 member lane"]:
        margin = WIDE_MARGINS * margin_unless(model, between_fixed_nodes(model, bars), model.margin)
        return jnp.stack([1 - bars.lengths / self.shortest, bars.lengths / self.longest - 1]) + margin

    def violation(self, model: Model, bars: Bars) -> PerLane:
        return over_members(model, bars, jnp.maximum(jnp.maximum(*self._excess(model, bars)), 0))

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        if model.spec.vary_shape:
            yield trial.of_members(POLISH_WEIGHT * self._excess(model, trial.analysed.bars))
