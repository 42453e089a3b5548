"""The most restraints that a design may add."""

from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerLane, Scalar
from jaxanneal.mechanics.limits.interface import ChoiceLimit, LimitInputs
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.problem.model import Problem

VIOLATION = 5.0  # for each one too many, which is more than any instability counts


class RestraintCount(ChoiceLimit):
    """Penalises each restraint beyond `limits.max_restraints`."""

    most: Scalar | int

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.max_restraints > 0

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(inputs.problem.limits.max_restraints)

    def violation(self, model: Model, truss: PaddedTruss) -> PerLane:
        assert truss.restraints is not None
        return VIOLATION * jnp.maximum(reduce_per_lane(model, truss.restraints) - self.most, 0)
