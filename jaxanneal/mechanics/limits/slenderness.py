"""The greatest length over radius of gyration, for struts and for ties. Rods are exempt."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, look_up
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, Envelope, LimitInputs, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.selection import Demand
from jaxanneal.problem.model import Problem


class Slenderness(StrengthLimit):
    """Demands a radius of gyration in proportion to each member's length."""

    # The I / A needed for each unit of length squared.
    compression: Float[Array, "row 1"]
    tension: Float[Array, "row 1"]

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.has_slenderness

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        limits = inputs.problem.limits
        unit = inputs.scales.length**2 / inputs.scales.area
        units = unit * inputs.table(1, [not member.tension_only for member in inputs.given])
        return cls(
            units * inputs.length_factors**2 / limits.compression_slenderness**2, units / limits.tension_slenderness**2
        )

    def demand(self, model: Model, elements: Elements, given: GivenData, forces: Envelope) -> Demand:
        # The sign of a force that is nearly zero is rounding error, so both limits then apply.
        noise = (
            WIDE_MARGINS * model.margin * reduce_per_lane(model, jnp.maximum(forces.most, -forces.least), jnp.maximum)
        )
        between_pins = jnp.maximum(*elements.ends) < model.spec.pinned
        as_strut = jnp.where((forces.least < noise) & ~between_pins, look_up(model, self.compression, given.rows), 0)
        as_tie = jnp.where(forces.most >= -noise, look_up(model, self.tension, given.rows), 0)
        return Demand(
            gyration=(1 + model.margin) * jnp.maximum(as_strut, as_tie) * elements.lengths**2 * elements.active
        )

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        """Lets a member escape the limit for one sign of force by never having that sign."""
        elements = trial.analysed.elements
        areas = trial.analysed.truss.areas
        slender = (
            elements.lengths**2
            * jnp.where(elements.active, areas, 1)
            / jnp.where(elements.active, trial.sections.inertias, 1)
        )
        compression, tension = (look_up(model, table, trial.given.rows) for table in (self.compression, self.tension))
        for gyration, force in (compression, -trial.forces.min(0)), (tension, trial.forces.max(0)):
            yield trial.of_members(jnp.minimum(gyration * slender - 1, force / trial.force_scales) + model.margin)
