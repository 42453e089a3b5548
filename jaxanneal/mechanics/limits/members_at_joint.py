"""The most members at one joint."""

from collections import Counter
from typing import Self

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerLane, Scalar
from jaxanneal.mechanics.elements import Elements, halves_at_nodes
from jaxanneal.mechanics.limits.interface import NO_LIMIT, LayoutLimit, LimitInputs
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.problem.model import Problem


class MembersAtJoint(LayoutLimit):
    """Penalises each member beyond `limits.max_members_at_joint`, at every node."""

    most: Scalar | int

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.max_members_at_joint is not None

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses a limit under the members that must stay at some node, or under those that hold a loaded one."""
        staying = (member for member in problem.members if member.keep or "topology" not in problem.search.vary)
        counts = Counter(end for member in staying for end in member.ends)
        for node, (is_required, reactions) in enumerate(zip(problem.required, problem.reaction_counts)):
            least = max(counts[node], is_required * (problem.dim - reactions))
            if least > (most := problem.limits.max_members_at_joint or least):
                return (
                    f"limits.max_members_at_joint: is {most}, but node {problem.node_label(node)!r} must have {least}; "
                    f"make it at least {least}"
                )
        return None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(min(inputs.problem.limits.max_members_at_joint or NO_LIMIT, NO_LIMIT))

    def violation(self, model: Model, elements: Elements) -> PerLane:
        counts = 2 * halves_at_nodes(model, elements, jnp.ones_like(elements.lengths))
        return reduce_per_lane(model, jnp.maximum(counts - self.most, 0)) / self.most
