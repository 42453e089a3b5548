"""Euler buckling of each member over its buckling length."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerMember, Scalar
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, look_up
from jaxanneal.mechanics.limits.interface import Envelope, LimitInputs, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.selection import Demand
from jaxanneal.problem.model import Problem


class MemberBuckling(StrengthLimit):
    """Demands I ≥ factor · N (K L)² / (π² E), by Euler's formula."""

    euler: Scalar  # the inertia needed for each unit of force times length squared
    length_factors: Float[Array, "row 1"]  # K

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.buckling != "none" and not problem.code

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        scales = inputs.scales
        euler = inputs.problem.limits.buckling_factor * scales.strain * scales.length**2 / (np.pi**2 * scales.area)
        return cls(euler / inputs.problem.limits.utilisation, inputs.length_factors)

    def _length_squared_over_modulus(self, model: Model, elements: Elements, given: GivenData) -> PerMember:
        """Returns (K L)² / E."""
        squares = (look_up(model, self.length_factors, given.rows) * elements.lengths) ** 2
        return squares if elements.moduli is None else squares / elements.moduli

    def demand(self, model: Model, elements: Elements, given: GivenData, forces: Envelope) -> Demand:
        compression = jnp.maximum(-forces.least, 0)
        return Demand(
            inertia=(1 + model.margin)
            * self.euler
            * compression
            * self._length_squared_over_modulus(model, elements, given)
        )

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        squares = self._length_squared_over_modulus(model, trial.analysed.elements, trial.given)
        yield trial.force_constraint(model, -trial.forces, trial.sections.inertias / (self.euler * squares))
