"""The greatest length over radius of gyration, for struts and for ties. Rods are exempt."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Bars, grand_total
from jaxanneal.mechanics.given import Given, look_up
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, Envelope, Job, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.sections import Need
from jaxanneal.problem.model import Problem


class Slenderness(StrengthLimit):
    # The I / A needed for each unit of length squared.
    compression: Float[Array, "row 1"]
    tension: Float[Array, "row 1"]

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.has_slenderness

    @classmethod
    def of(cls, job: Job) -> Self:
        limits = job.problem.limits
        unit = job.scales.length**2 / job.scales.area
        units = unit * job.table(1, [not member.tension_only for member in job.given])
        return cls(
            units * job.length_factors**2 / limits.compression_slenderness**2, units / limits.tension_slenderness**2
        )

    def need(self, model: Model, bars: Bars, given: Given, forces: Envelope) -> Need:
        # The sign of a force that is nearly zero is rounding error, so both limits then apply.
        noise = WIDE_MARGINS * model.margin * grand_total(model, jnp.maximum(forces.most, -forces.least), jnp.maximum)
        grounded = jnp.maximum(*bars.ends) < model.spec.pinned
        pushed = jnp.where((forces.least < noise) & ~grounded, look_up(model, self.compression, given.rows), 0)
        pulled = jnp.where(forces.most >= -noise, look_up(model, self.tension, given.rows), 0)
        return Need(gyration=(1 + model.margin) * jnp.maximum(pushed, pulled) * bars.lengths**2 * bars.active)

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        """A member escapes the limit for one sign of force by never having that sign."""
        bars = trial.analysed.bars
        areas = trial.analysed.truss.areas
        slender = bars.lengths**2 * jnp.where(bars.active, areas, 1) / jnp.where(bars.active, trial.inertias, 1)
        compression, tension = (look_up(model, table, trial.given.rows) for table in (self.compression, self.tension))
        for gyration, force in (compression, -trial.forces.min(0)), (tension, trial.forces.max(0)):
            yield trial.of_members(jnp.minimum(gyration * slender - 1, force / trial.force_scales) + model.margin)
