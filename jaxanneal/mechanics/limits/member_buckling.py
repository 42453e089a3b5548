"""Euler buckling of each member between its pins."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.analysis import Bars
from jaxanneal.mechanics.given import Given
from jaxanneal.mechanics.limits.interface import Envelope, Job, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model, Scalar
from jaxanneal.mechanics.sections import Need
from jaxanneal.problem.model import Problem


class MemberBuckling(StrengthLimit):
    euler: Scalar  # the inertia needed for each unit of force times length squared

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.buckling != "none"

    @classmethod
    def of(cls, job: Job) -> Self:
        scales = job.scales
        return cls(job.problem.limits.buckling_factor * scales.strain * scales.length**2 / (np.pi**2 * scales.area))

    def need(self, model: Model, bars: Bars, given: Given, forces: Envelope) -> Need:
        return Need(inertia=(1 + model.margin) * self.euler * jnp.maximum(-forces.least, 0) * bars.lengths**2)

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        yield trial.beyond(model, -trial.forces, trial.inertias / (self.euler * trial.analysed.bars.lengths**2))
