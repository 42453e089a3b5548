"""The given members that must stay."""

from typing import Self

from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import LaneMask
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, look_up
from jaxanneal.mechanics.limits.interface import LayoutLimit, LimitInputs
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.problem.model import Problem


class KeptMembers(LayoutLimit):
    """Admits only trusses that have every member with `keep = true`. Chords have a limit of their own."""

    keep: Float[Array, "row 1"]  # 1 for each of them

    @staticmethod
    def applies(problem: Problem) -> bool:
        return "topology" in problem.search.vary and any(member.keep and not member.chord for member in problem.members)

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(inputs.table(0, [member.keep and not member.chord for member in inputs.given]))

    def admits(self, model: Model, elements: Elements, given: GivenData) -> LaneMask:
        return reduce_per_lane(model, look_up(model, self.keep, given.rows)) == model.backend.total(self.keep)
