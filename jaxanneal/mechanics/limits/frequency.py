"""The least natural frequencies."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerLane, host_array
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, LaneAnalysis, LimitInputs, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.modes import softening
from jaxanneal.mechanics.pivots import instability
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.spec import Reserves
from jaxanneal.mechanics.stiffness import dynamic_stiffness, stiffness
from jaxanneal.problem.model import Problem

FURTHER_POLISHED_MODES = 4  # higher modes may come down to meet the last limit


class Frequency(SizedLimit):
    """Keeps each of the lowest modes above its own frequency."""

    reserves = Reserves.MOST
    rewards_redundancy = True
    many_optima = True  # one for each order of the modes

    omegas_squared: Float[Array, " mode"]  # of the circular frequencies

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.limits.frequencies)

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        material = inputs.problem.material
        circular = 2 * np.pi * np.array(inputs.problem.limits.frequencies)
        return cls(host_array(circular**2 * material.density * inputs.scales.length**2 / material.youngs_modulus))

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        """Counts the modes below each frequency ω, which are as many as K - ω² M has negative pivots (Sturm's
        sequence).
        """
        truss, elements, response, *_ = analysed
        scale = reduce_per_lane(model, truss.areas / elements.lengths) / reduce_per_lane(model, response.active_dofs)

        def of_mode(mode: Array) -> PerLane:
            omega_squared = at(self.omegas_squared, mode) * (1 + WIDE_MARGINS * model.margin)
            matrix = dynamic_stiffness(model, truss, elements, response.active_dofs, omega_squared)
            return instability(model, matrix, scale, allowed=mode, graded=True)

        return so_far.plus(
            hard_violation=model.backend.reduce_terms(
                of_mode, len(self.omegas_squared), jnp.zeros_like(so_far.hard_violation)
            )
        )

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        truss, elements, response, *_ = trial.analysed
        elastic = stiffness(
            model, truss.positions, elements, elements.axial_stiffness(truss.areas), active_dofs=response.active_dofs
        )
        dynamic = dynamic_stiffness(model, truss, elements, response.active_dofs, omega_squared=1.0)
        omegas_squared = jnp.pad(lax.cummax(self.omegas_squared), (0, FURTHER_POLISHED_MODES), "edge")
        yield omegas_squared * softening(elastic, dynamic, len(omegas_squared)) - 1 + model.margin

    def eigenproblems(self, model: Model) -> int:
        return 1
