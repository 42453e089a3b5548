"""The allowable stresses in tension and in compression, which a given member may set for itself."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerMember
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, look_up
from jaxanneal.mechanics.limits.interface import Envelope, LimitInputs, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.selection import Demand
from jaxanneal.problem.model import Problem


class Stress(StrengthLimit):
    """Demands A ≥ N / σ, where no design code takes its place."""

    tension: Float[Array, "#row 1"]
    compression: Float[Array, "#row 1"]

    @staticmethod
    def applies(problem: Problem) -> bool:
        return not problem.code

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        material = inputs.problem.material
        unit = inputs.scales.force / inputs.scales.area / inputs.problem.limits.utilisation
        tension = inputs.table(material.allowable_tension, [member.allowable_tension for member in inputs.given])
        compression = inputs.table(
            material.allowable_compression, [member.allowable_compression for member in inputs.given]
        )
        return cls(tension / unit, compression / unit)

    def allowable(self, model: Model, given: GivenData) -> tuple[PerMember, PerMember]:
        """Returns each member's allowable stress in tension and in compression."""
        return look_up(model, self.tension, given.rows), look_up(model, self.compression, given.rows)

    def demand(self, model: Model, elements: Elements, given: GivenData, forces: Envelope) -> Demand:
        tension, compression = self.allowable(model, given)
        return Demand(area=(1 + model.margin) * jnp.maximum(forces.most / tension, -forces.least / compression))

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        tension, compression = self.allowable(model, trial.given)
        areas = trial.analysed.truss.areas
        yield trial.force_constraint(model, trial.forces, tension * areas)
        yield trial.force_constraint(model, -trial.forces, compression * areas)
