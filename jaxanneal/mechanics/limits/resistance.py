"""A design code's resistances of each member: yielding, and flexural buckling with imperfections.

The formulas are in each standard's `search.py`.
"""

import functools
from collections.abc import Iterator
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import TINY, PerMember, Scalar
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData, look_up
from jaxanneal.mechanics.limits.interface import Envelope, LimitInputs, StrengthLimit, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.sections import for_duty, shape_struts
from jaxanneal.mechanics.selection import CodeDemand, Demand
from jaxanneal.problem.model import Problem
from jaxanneal.standards.angle_search import WithAngles, rupture_share
from jaxanneal.standards.interface import StrutTable

SIZING_ITERATIONS = 3
MOST_NAMED = 3


class CodeResistance(StrengthLimit):
    """Demands that each member bear its factored forces."""

    yielding_divisor: Scalar  # the partial factor on that resistance, over `limits.utilisation`
    buckling_divisor: Scalar
    euler: Scalar  # the inertia with which a unit force is Euler's load of a unit length
    length_factors: Float[Array, "row 1"]

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.code is not None

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses sections of which the code covers none."""
        code = problem.code
        sections = problem.sections
        assert code
        offered = sections.offered_stock() or [sections.shape_of_area(sections.min_area or 1e-6)]
        if any(code.covers(problem.material.youngs_modulus, section) for section in offered):
            return None
        names = ", ".join(repr(section.name) for section in offered[:MOST_NAMED]) if sections.stock else "this shape"
        if not any(section.outline for section in offered):
            why = "only tubes, bars and single angles are covered, since other shapes buckle in other ways; use those"
        elif all(section.outline and not section.yield_strength for section in offered):
            why = "the grade has no yield strength for such a thickness; give material.yield_strength"
        else:
            why = f"such thin walls are {code.standard.notation.too_thin}; use thicker ones"
        return f"section: {names} cannot be sized to {code.standard.name}: {why}"

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        scales = inputs.scales
        code = inputs.problem.code
        assert code
        euler = scales.strain * scales.length**2 / (np.pi**2 * scales.area)
        yielding, buckling = (
            value / inputs.problem.limits.utilisation for value in code.standard.divisors(code.factors)
        )
        return cls(yielding, buckling, euler, inputs.length_factors)

    def _inertia_per_force(self, model: Model, elements: Elements, given: GivenData) -> PerMember:
        """Returns (K L)² / (π² E), the inertia with which a unit force is each member's Euler load."""
        return self.euler * (look_up(model, self.length_factors, given.rows) * elements.lengths) ** 2

    def demand(self, model: Model, elements: Elements, given: GivenData, forces: Envelope) -> Demand:
        """Returns the factored forces for a list of sections to be tried against, or else the area that they need.

        Members that share a section share the greatest of each figure. That is safe, and exact for equal lengths.
        """
        axial_force = (1 + model.margin) * self.yielding_divisor * jnp.maximum(forces.most, -forces.least)
        compression = (1 + model.margin) * self.buckling_divisor * jnp.maximum(-forces.least, 0)
        inertia = compression * self._inertia_per_force(model, elements, given)
        demand = CodeDemand(axial_force, compression, inertia)
        if model.offered is not None:
            if isinstance(model.offered.struts[0], WithAngles):
                demand = demand._replace(
                    tension=(1 + model.margin) * self.yielding_divisor * jnp.maximum(forces.most, 0)
                )
            if given.duty is None:
                return Demand(by_duty=(demand,))
            in_duties = (given.duty == duty for duty in range(len(model.offered.struts)))
            return Demand(
                by_duty=tuple(jax.tree.map(functools.partial(jnp.multiply, own), demand) for own in in_duties)
            )
        assert model.shape.band_areas is not None
        area = _area_for(model, for_duty(shape_struts(model, jnp.zeros_like(compression)), given.duty), demand)
        if len(model.shape.band_areas) > 1:  # a thick bar has less strength, and so needs more again
            area = _area_for(model, for_duty(shape_struts(model, area), given.duty), demand)
        return Demand(area=area)

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        elements = trial.analysed.elements
        struts = for_duty(trial.sections.struts, trial.given.duty)
        squash = jnp.where(elements.active, trial.sections.areas * struts.yield_strength, 1)
        inertias = jnp.where(elements.active, trial.sections.inertias, 1)
        squash_over_euler = squash * self._inertia_per_force(model, elements, trial.given) / inertias
        squash_over_buckling = struts.utilisation(jnp.ones_like(squash), squash_over_euler)
        compression_divisor = jnp.maximum(self.yielding_divisor, self.buckling_divisor * squash_over_buckling)
        yield trial.force_constraint(
            model, trial.forces, squash * jnp.minimum(rupture_share(struts), 1) / self.yielding_divisor
        )
        yield trial.force_constraint(model, -trial.forces, squash / compression_divisor)


def _area_for(model: Model, struts: StrutTable, demand: CodeDemand) -> PerMember:
    """Returns the area in which the shape just bears the demand.

    The utilisation goes with a power of the area between -1 and -2, so Newton's method on logarithms is quick.
    """
    for_squashing = (demand.compression + TINY) / struts.yield_strength
    for_euler = jnp.sqrt(demand.inertia / model.shape.inertia_factor + TINY)

    def utilisation(area: PerMember) -> PerMember:
        return struts.utilisation(for_squashing / area, (for_euler / area) ** 2)

    area = jnp.maximum(for_squashing, for_euler)
    for _ in range(SIZING_ITERATIONS):
        value, slope = jax.jvp(utilisation, (area,), (area,))
        area *= jnp.exp(jnp.log(value) / jnp.clip(-slope / value, 1, 2))
    return jnp.maximum(area * jnp.maximum(utilisation(area), 1), demand.axial_force / struts.yield_strength)
