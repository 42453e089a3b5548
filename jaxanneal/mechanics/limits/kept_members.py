"""The given members that must stay."""

from typing import Self

from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Bars, grand_total
from jaxanneal.mechanics.given import Given, look_up
from jaxanneal.mechanics.limits.interface import Job, LayoutLimit
from jaxanneal.mechanics.model import Flags, Model
from jaxanneal.problem.model import Problem


class KeptMembers(LayoutLimit):
    keep: Float[Array, "row 1"]  # 1 for each of them

    @staticmethod
    def applies(problem: Problem) -> bool:
        return "topology" in problem.search.vary and any(member.keep for member in problem.members)

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(job.table(0, [member.keep for member in job.given]))

    def admits(self, model: Model, bars: Bars, given: Given) -> Flags:
        return grand_total(model, look_up(model, self.keep, given.rows)) == model.spec.ops.total(self.keep)
