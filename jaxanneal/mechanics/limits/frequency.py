"""The least natural frequencies."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import dynamic_stiffness, grand_total, stiffness
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, Analysed, Job, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, PerLane, Reserves, unplaced
from jaxanneal.mechanics.modes import softening
from jaxanneal.mechanics.pivots import shortfall
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.model import Problem

FURTHER_POLISHED_MODES = 4  # higher modes may come down to meet the last limit


class Frequency(SizedLimit):
    reserves = Reserves.MOST
    rewards_redundancy = True
    many_optima = True  # one for each order of the modes

    squares: Float[Array, " mode"]  # of the circular frequencies

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.limits.frequencies)

    @classmethod
    def of(cls, job: Job) -> Self:
        material = job.problem.material
        circular = 2 * np.pi * np.array(job.problem.limits.frequencies)
        return cls(unplaced(circular**2 * material.density * job.scales.length**2 / material.youngs_modulus))

    def score(self, model: Model, analysed: Analysed, so_far: Score, incumbent: Incumbent | None) -> Score:
        """K - ω² M has as many negative pivots as the truss has modes below ω (the Sturm sequence count)."""
        truss, bars, response, _ = analysed
        scale = grand_total(model, truss.areas / bars.lengths) / grand_total(model, response.free)

        def of_mode(mode: Array) -> PerLane:
            square = at(self.squares, mode) * (1 + WIDE_MARGINS * model.margin)
            matrix = dynamic_stiffness(model, truss.positions, bars, response.free, truss.areas, square)
            return shortfall(model, matrix, scale, mode, True)

        return so_far.plus(defect=model.spec.ops.fold(of_mode, len(self.squares), jnp.zeros_like(so_far.defect)))

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        truss, bars, response, _ = trial.analysed
        elastic = stiffness(model, truss.positions, bars, bars.springs(truss.areas), free=response.free)
        dynamic = dynamic_stiffness(model, truss.positions, bars, response.free, truss.areas, 1.0)
        squares = jnp.pad(lax.cummax(self.squares), (0, FURTHER_POLISHED_MODES), "edge")
        yield squares * softening(elastic, dynamic, len(squares)) - 1 + model.margin

    def eigenproblems(self, model: Model) -> int:
        return 1
