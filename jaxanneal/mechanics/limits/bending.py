"""Chords under an axial force and a moment, from the loads that lie on them and from eccentric joints."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import TINY, Scalar, dot, in_cases
from jaxanneal.mechanics.chords import Bays, bays_of, station_count
from jaxanneal.mechanics.envelopes import extreme_forces
from jaxanneal.mechanics.given import look_up
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, LaneAnalysis, LimitInputs, SizedLimit, Trial
from jaxanneal.mechanics.limits.stress import Stress
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.score import Incumbent, Score, graded_without_end
from jaxanneal.mechanics.sections import for_duty, outlines_of, properties_of
from jaxanneal.problem.model import Problem
from jaxanneal.standards.interface import InteractionRule, StrutRatios

ByCase = Float[Array, "case member lane"]  # in the cases for strength
LEAST_MARGIN = 0.01  # under Euler's load, which keeps the penalty finite


def span_moments(model: Model, analysed: LaneAnalysis, bays: Bays) -> ByCase | None:
    """Returns the size of each bay's moment from the loads on its chord, in force times the unit of a section."""
    elements = analysed.elements
    if elements.line_loads is None:
        return None
    assert model.chords and elements.legs is not None
    backend = model.backend
    directions = elements.directions[:, :, None]

    def across(loads: Array) -> Array:
        loads = in_cases(loads, model.spec.strength.whole.columns)
        part = loads - dot(loads, directions)[:, None] * directions
        return jnp.sqrt(dot(part, part) + TINY)

    whole, skew = elements.line_loads
    # A load that varies counts as it is at the bay's heavier end.
    heavier = across(whole) if skew is None else jnp.maximum(across(whole - skew / 2), across(whole + skew / 2))
    own = heavier * elements.lengths[:, None]
    stations = bays.stations.reshape(-1, own.shape[-1])
    at_stations = backend.scatter(jnp.concatenate([own, own]), stations, station_count(model), jnp.maximum)
    chords = backend.take(model.chords.chords + 1, elements.legs) - 1
    counts = backend.scatter(jnp.ones_like(chords), chords, len(model.chords.station_chords) - len(model.chords.ends))
    divisors = jnp.where(backend.take(counts, chords) > 2, 10, 8) * model.section_unit
    return jnp.maximum(*backend.take(at_stations, bays.stations)).swapaxes(0, 1) / divisors


class Bending(SizedLimit):
    """Penalises each bay that its force and its moment overload together. Under [joints], that limit applies it."""

    most: Scalar  # `limits.utilisation`
    euler: Scalar  # the inertia with which a unit force is Euler's load of a unit length
    length_factors: Float[Array, "row 1"]
    # Under a code:
    rule: InteractionRule | None
    yielding_divisor: Scalar
    buckling_divisor: Scalar
    # Without one:
    stress: Stress | None
    buckling_factor: Scalar  # on the force that amplifies the moment

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.has_bending and not problem.joints

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        code = inputs.problem.code
        limits = inputs.problem.limits
        scales = inputs.scales
        yielding, buckling = code.standard.divisors(code.factors) if code else (1.0, 1.0)
        return cls(
            most=limits.utilisation,
            euler=scales.strain * scales.length**2 / (np.pi**2 * scales.area),
            length_factors=inputs.length_factors,
            rule=code.standard.interaction_rule(code.factors) if code else None,
            yielding_divisor=yielding,
            buckling_divisor=buckling,
            stress=None if code else Stress.of(inputs),
            buckling_factor=limits.buckling_factor * (limits.buckling != "none"),
        )

    def excess(self, model: Model, analysed: LaneAnalysis, moments: ByCase) -> Float[Array, "some member lane"]:
        """Returns the share by which each bay is overloaded in each case, and -1 for a brace."""
        truss = analysed.truss
        forces = extreme_forces(model, analysed.response.forces)
        if len(forces) > len(moments):  # a moving load gives each case two extremes
            moments = jnp.concatenate([moments, moments])
        compression = jnp.maximum(-forces, 0)
        outlines = outlines_of(model, truss.member_sizes.sizes, truss.turned, analysed.given.duty)
        areas = jnp.where(truss.active, truss.areas, 1)
        lengths = look_up(model, self.length_factors, analysed.given.rows) * analysed.elements.lengths
        moduli = 1 if analysed.elements.moduli is None else analysed.elements.moduli
        inertia_per_force = self.euler * lengths**2 / moduli
        over_euler = compression * inertia_per_force / outlines.in_plane_inertia
        if self.stress:
            in_tension, in_compression = self.stress.allowable(model, analysed.given)
            bending = (
                moments / outlines.elastic_modulus / jnp.maximum(1 - self.buckling_factor * over_euler, LEAST_MARGIN)
            )
            use = jnp.maximum((bending + forces / areas) / in_tension, (bending - forces / areas) / in_compression)
        else:
            struts = for_duty(properties_of(model, truss.member_sizes.sizes).struts, analysed.given.duty)
            assert self.rule is not None
            squash = areas * struts.yield_strength
            unbuckled = jnp.clip(1 - outlines.loss_per_length * (lengths - outlines.plastic_length), LEAST_MARGIN, 1)
            bending = moments / (outlines.bending_modulus * unbuckled * struts.yield_strength)
            divisor = self.buckling_divisor
            over_squash = compression / squash
            over_lateral_euler = compression * inertia_per_force / outlines.lateral_inertia
            ratios = StrutRatios(
                in_plane=struts.utilisation(divisor * over_squash, divisor * over_euler),
                lateral=struts.utilisation(divisor * over_squash, divisor * over_lateral_euler),
                over_squash=over_squash,
                over_euler=over_euler,
                bending=divisor * bending,
                is_elastic=outlines.is_elastic > 0,
            )
            of_section = self.yielding_divisor * (jnp.abs(forces) / squash + bending)
            use = self.rule.utilisation(ratios, of_section, forces < 0) / self.most
        return jnp.where(truss.is_bay, use - 1 + WIDE_MARGINS * model.margin, -1)

    def _of_loads(self, model: Model, analysed: LaneAnalysis) -> ByCase:
        """Returns the excess under the loads on the chords alone."""
        moments = span_moments(model, analysed, bays_of(model, analysed.truss, analysed.elements.directions))
        assert moments is not None
        return self.excess(model, analysed, moments)

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        worst = model.backend.total(self._of_loads(model, analysed), jnp.maximum)
        return so_far.plus(violation=reduce_per_lane(model, graded_without_end(worst)))

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        yield self._of_loads(model, trial.analysed)
