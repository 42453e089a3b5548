"""The most members in a design."""

from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerLane, Scalar
from jaxanneal.mechanics.elements import Elements, sum_over_members
from jaxanneal.mechanics.limits.interface import NO_LIMIT, LayoutLimit, LimitInputs
from jaxanneal.mechanics.model import Model
from jaxanneal.problem.model import Problem


class MemberCount(LayoutLimit):
    """Penalises each member beyond `limits.max_members`."""

    most: Scalar | int

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.max_members is not None

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses a limit under the members that must stay, or under those that the loaded nodes need."""
        staying = sum(member.keep or "topology" not in problem.search.vary for member in problem.members)
        least, why = max(
            (staying, "given members must stay"),
            (
                int((problem.dim - problem.reaction_counts[problem.required]).sum()),
                "are needed to hold the nodes that carry a load or mass",
            ),
        )
        most = problem.limits.max_members or least
        return f"limits.max_members: is {most}, but {least} {why}; make it at least {least}" if most < least else None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(min(inputs.problem.limits.max_members or NO_LIMIT, NO_LIMIT))

    def violation(self, model: Model, elements: Elements) -> PerLane:
        return (
            jnp.maximum(sum_over_members(model, elements, jnp.ones_like(elements.lengths)) - self.most, 0) / self.most
        )
