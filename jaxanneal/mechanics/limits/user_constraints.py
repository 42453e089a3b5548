"""The user's own constraints."""

from collections.abc import Iterator
from dataclasses import field
from typing import Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics import user_functions
from jaxanneal.mechanics.analysis import grand_total
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, Analysed, Job, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, Reserves
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.model import AnalysedTruss, Problem, TrussFunction


class UserConstraints(SizedLimit):
    reserves = Reserves.MOST
    rewards_redundancy = True

    functions: tuple[TrussFunction, ...] = field(metadata={"static": True})

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.constraints)

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(tuple(job.problem.constraints.values()))

    def _uses(self, model: Model, analysed: Analysed) -> Float[Array, "constraint lane"]:
        """After a leading zero, since the functions may return nothing."""

        def one(truss: AnalysedTruss) -> Array:
            dtype = truss.mass.dtype
            uses = (jnp.ravel(jnp.asarray(function(truss), dtype)) for function in self.functions)
            return jnp.concatenate([jnp.zeros(1, dtype), *uses])

        trusses = user_functions.view(model, analysed.truss, analysed.bars, analysed.response)
        return jax.vmap(one, in_axes=-1, out_axes=-1)(trusses)

    def score(self, model: Model, analysed: Analysed, so_far: Score, incumbent: Incumbent | None) -> Score:
        excess = self._uses(model, analysed) - 1 + WIDE_MARGINS * model.margin
        return so_far.plus(violation=grand_total(model, jnp.maximum(excess, 0)))

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        yield self._uses(model, trial.analysed) - 1 + model.margin
