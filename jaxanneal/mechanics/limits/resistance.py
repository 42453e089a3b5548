"""A design code's resistances of each member: yielding, and flexural buckling with imperfections."""

from collections.abc import Iterator
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import TINY, Bars
from jaxanneal.mechanics.given import Given, look_up
from jaxanneal.mechanics.limits.interface import Envelope, Job, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model, PerMember, Scalar, Steel
from jaxanneal.mechanics.sections import Need, steel_of
from jaxanneal.mechanics.struts import strut_use
from jaxanneal.problem.model import Problem
from jaxanneal.problem.shortlist import is_sizeable

NEWTON_TURNS = 3
MOST_NAMED = 3


class Resistance(StrengthLimit):
    # The partial factors on the two resistances.
    yielding: Scalar
    buckling: Scalar
    euler: Scalar  # the inertia with which a unit force is Euler's load of a unit length
    length_factors: Float[Array, "row 1"]

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.code is not None

    @staticmethod
    def impossibility(problem: Problem) -> str | None:
        code = problem.code
        section = problem.section
        modulus = problem.material.youngs_modulus
        assert code
        offered = section.usable_stock() or [section.of_area(section.min_area or 1e-6, "this shape")]
        if any(is_sizeable(code, modulus, entry.profile) for entry in offered):
            return None
        names = ", ".join(repr(entry.name) for entry in offered[:MOST_NAMED]) if section.stock else "this shape"
        if not any(entry.profile for entry in offered):
            why = "only tubes and bars are covered, since other shapes also twist and buckle locally; use those"
        elif all(entry.profile and not code.yield_strength(entry.profile) for entry in offered):
            why = "the grade has no yield strength for such a thickness; give material.yield_strength"
        else:
            why = f"such thin walls are {'class 4' if code.is_european else 'too slender'}; use thicker ones"
        return f"section: {names} cannot be sized to {code.standard}: {why}"

    @classmethod
    def of(cls, job: Job) -> Self:
        scales = job.scales
        assert job.problem.code
        euler = scales.strain * scales.length**2 / (np.pi**2 * scales.area)
        return cls(*job.problem.code.divisors, euler, job.length_factors)

    def _per_push(self, model: Model, bars: Bars, given: Given) -> PerMember:
        return self.euler * (look_up(model, self.length_factors, given.rows) * bars.lengths) ** 2

    def need(self, model: Model, bars: Bars, given: Given, forces: Envelope) -> Need:
        """Members that share a section share the greatest of each figure. That is safe, and exact for equal lengths."""
        yielding = (1 + model.margin) * self.yielding * jnp.maximum(forces.most, -forces.least)
        push = (1 + model.margin) * self.buckling * jnp.maximum(-forces.least, 0)
        need = Need(inertia=push * self._per_push(model, bars, given), yielding=yielding, push=push)
        if model.spec.stock:
            return need
        area = _area_for(model, steel_of(model, jnp.zeros_like(push)), need)
        if len(model.stock.areas) > 1:  # a thick bar has less strength, and so needs more again
            area = _area_for(model, steel_of(model, area), need)
        return Need(area=area)

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        bars = trial.analysed.bars
        steel = steel_of(model, trial.analysed.truss.areas)
        areas = trial.analysed.truss.areas
        squash, inertias = (jnp.where(bars.active, part, 1) for part in (areas * steel.strength, trial.inertias))
        per_squash = strut_use(
            steel, jnp.ones_like(squash), squash * self._per_push(model, bars, trial.given) / inertias
        )
        yield trial.beyond(model, trial.forces, squash / self.yielding)
        yield trial.beyond(model, -trial.forces, squash / jnp.maximum(self.yielding, self.buckling * per_squash))


def _area_for(model: Model, steel: Steel, need: Need) -> PerMember:
    """Of the shape, by Newton's method on logarithms: the utilisation goes with a power of the area from -1 to -2."""
    squashed = (need.push + TINY) / steel.strength
    bowed = jnp.sqrt(need.inertia / model.inertia_factor + TINY)

    def use(area: PerMember) -> PerMember:
        return strut_use(steel, squashed / area, (bowed / area) ** 2)

    area = jnp.maximum(squashed, bowed)
    for _ in range(NEWTON_TURNS):
        value, slope = jax.jvp(use, (area,), (area,))
        area *= jnp.exp(jnp.log(value) / jnp.clip(-slope / value, 1, 2))
    return jnp.maximum(area * jnp.maximum(use(area), 1), need.yielding / steel.strength)
