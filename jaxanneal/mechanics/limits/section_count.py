"""The most different sections in a design. Sizing from a palette keeps to it; annealed sections must be counted."""

from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerLane, Scalar
from jaxanneal.mechanics.limits.interface import NO_LIMIT, ChoiceLimit, LimitInputs
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.sections import section_count
from jaxanneal.problem.model import Problem

VIOLATION = 2.0  # for each section too many, which is more than any one section could cure


class SectionCount(ChoiceLimit):
    """Penalises each section beyond `limits.max_sections`."""

    most: Scalar | int

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.max_sections is not None

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        fixed = len(problem.fixed_sizes)
        most = problem.limits.max_sections or 0
        if fixed <= most:
            return None
        return f"limits.max_sections: is {most}, but {fixed} different areas are fixed; make it at least {fixed}"

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(min(inputs.problem.limits.max_sections or NO_LIMIT, NO_LIMIT))

    def violation(self, model: Model, truss: PaddedTruss) -> PerLane | float:
        if model.spec.sizing != "annealed":
            return 0.0
        return VIOLATION * jnp.maximum(section_count(model, truss.member_sizes) - self.most, 0)
