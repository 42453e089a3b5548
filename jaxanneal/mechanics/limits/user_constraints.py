"""The user's own constraints."""

from collections.abc import Iterator
from dataclasses import field
from typing import Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, LaneAnalysis, LimitInputs, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.spec import Reserves
from jaxanneal.mechanics.user_functions import users_view
from jaxanneal.problem.model import Problem
from jaxanneal.problem.objective import AnalysedTruss, TrussFunction


class UserConstraints(SizedLimit):
    """Penalises each utilisation over 1 that the user's functions return."""

    reserves = Reserves.MOST
    rewards_redundancy = True

    functions: tuple[TrussFunction, ...] = field(metadata={"static": True})

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.constraints)

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(tuple(inputs.problem.constraints.values()))

    def _utilisations(self, model: Model, analysed: LaneAnalysis) -> Float[Array, "constraint lane"]:
        """Returns all that the functions return, after a leading zero, since they may return nothing."""

        def of_lane(truss: AnalysedTruss) -> Array:
            dtype = truss.mass.dtype
            utilisations = (jnp.ravel(jnp.asarray(function(truss), dtype)) for function in self.functions)
            return jnp.concatenate([jnp.zeros(1, dtype), *utilisations])

        trusses = users_view(model, analysed.truss, analysed.elements, analysed.response)
        return jax.vmap(of_lane, in_axes=-1, out_axes=-1)(trusses)

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        excess = self._utilisations(model, analysed) - 1 + WIDE_MARGINS * model.margin
        return so_far.plus(violation=reduce_per_lane(model, jnp.maximum(excess, 0)))

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        yield self._utilisations(model, trial.analysed) - 1 + model.margin
