"""The price, and the smooth form of every limit, through an analysis that can be differentiated."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis, user_functions
from jaxanneal.mechanics.given import given_of
from jaxanneal.mechanics.limits.interface import Analysed, AuditedLimit, Limit, Trial
from jaxanneal.mechanics.model import Model, PaddedTruss
from jaxanneal.mechanics.sections import section_properties
from jaxanneal.polishing.variables import Origin


def _response(model: Model, truss: PaddedTruss, bars: analysis.Bars) -> analysis.Response:
    """Refining a frozen solution gives its true gradient, without that of the factorisation."""
    frozen, frozen_bars = lax.stop_gradient((truss, bars))
    rough = frozen_bars.springs(frozen.areas)
    springs = bars.springs(truss.areas)
    factored = analysis.factor(model, frozen.positions, frozen_bars, rough)
    response = analysis.estimate(model, frozen_bars, factored, rough, frozen.areas)
    forces = analysis.member_forces(model, bars, springs, response.displacements, response.taut)
    loads = analysis.applied_loads(model, bars, truss.areas)
    return analysis.refine(model, bars, springs, response._replace(forces=forces, loads=loads))


def price_and_excesses(model: Model, truss: PaddedTruss, origin: Origin) -> tuple[Array, Float[Array, " limit"]]:
    """For one truss (one lane) on the vmap path."""
    bars = analysis.measure(model, truss)
    (inertias, radii) = section_properties(model, truss.areas)
    analysed = Analysed(truss, bars, _response(model, truss, bars), radii)
    given = given_of(model, truss.ends)
    forces = analysis.in_cases(analysed.response.forces, model.spec.strength_cases).swapaxes(0, 1)
    trial = Trial(analysed, given, inertias, forces, origin.force_scales, origin.near_pairs, origin.joint_pairs)
    excesses = [excess.ravel() for limit in model.limits_of(Limit) for excess in limit.excesses(model, trial)]
    if model.spec.audited_polish:
        audits = model.limits_of(AuditedLimit)
        excesses += [excess.ravel() for limit in audits for excess in limit.audited_excesses(model, trial)]
    return user_functions.price(model, truss, bars, analysed.response)[0], jnp.concatenate(excesses)
