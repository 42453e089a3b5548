"""The allowable stresses in tension and in compression, which a given member may set for itself."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Bars
from jaxanneal.mechanics.given import Given, look_up
from jaxanneal.mechanics.limits.interface import Envelope, Job, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model, PerMember
from jaxanneal.mechanics.sections import Need
from jaxanneal.problem.model import Problem


class Stress(StrengthLimit):
    tension: Float[Array, "row 1"]
    compression: Float[Array, "row 1"]

    @staticmethod
    def applies(problem: Problem) -> bool:
        return not problem.code

    @classmethod
    def of(cls, job: Job) -> Self:
        material = job.problem.material
        unit = job.scales.force / job.scales.area
        tension = job.table(material.allowable_tension, [member.allowable_tension for member in job.given])
        compression = job.table(material.allowable_compression, [member.allowable_compression for member in job.given])
        return cls(tension / unit, compression / unit)

    def _allowable(self, model: Model, given: Given) -> tuple[PerMember, PerMember]:
        return look_up(model, self.tension, given.rows), look_up(model, self.compression, given.rows)

    def need(self, model: Model, bars: Bars, given: Given, forces: Envelope) -> Need:
        tension, compression = self._allowable(model, given)
        return Need(area=(1 + model.margin) * jnp.maximum(forces.most / tension, -forces.least / compression))

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        (tension, compression) = self._allowable(model, trial.given)
        areas = trial.analysed.truss.areas
        yield trial.beyond(model, trial.forces, tension * areas)
        yield trial.beyond(model, -trial.forces, compression * areas)
