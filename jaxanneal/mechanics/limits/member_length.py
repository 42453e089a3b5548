"""The shortest and the longest member. The search has a shortest even where the problem sets none."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerLane, Scalar
from jaxanneal.mechanics.elements import Elements, sum_over_members
from jaxanneal.mechanics.geometry import between_fixed_nodes, margin_unless
from jaxanneal.mechanics.limits.interface import NO_LIMIT, WIDE_MARGINS, LayoutLimit, LimitInputs, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.problem.bounds import length_bounds

POLISH_WEIGHT = 0.3  # a short member's ratio rises steeply as a node moves


class MemberLength(LayoutLimit):
    """Penalises members that are too short or too long."""

    shortest: Scalar
    longest: Scalar

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(*(min(bound / inputs.scales.length, NO_LIMIT) for bound in length_bounds(inputs.problem)))

    def _excess(self, model: Model, elements: Elements) -> Float[Array, "2 member lane"]:
        """Returns the share by which each member is too short, and that by which it is too long."""
        margin = WIDE_MARGINS * margin_unless(model, between_fixed_nodes(model, elements), model.margin)
        return jnp.stack([1 - elements.lengths / self.shortest, elements.lengths / self.longest - 1]) + margin

    def violation(self, model: Model, elements: Elements) -> PerLane:
        return sum_over_members(model, elements, jnp.maximum(jnp.maximum(*self._excess(model, elements)), 0))

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        if model.spec.vary_shape:
            yield trial.of_members(POLISH_WEIGHT * self._excess(model, trial.analysed.elements))
