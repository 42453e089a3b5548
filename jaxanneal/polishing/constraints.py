"""The objective and the smooth form of every limit, through an analysis that can be differentiated."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.chords import node_legs, straightened
from jaxanneal.mechanics.elements import Elements, build_elements
from jaxanneal.mechanics.envelopes import extreme_forces
from jaxanneal.mechanics.given import given_data_of
from jaxanneal.mechanics.limits.interface import AuditedLimit, LaneAnalysis, Limit, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.objective import objective_value
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.sections import properties_of
from jaxanneal.polishing.variables import Parameterisation


def _differentiable_response(model: Model, truss: PaddedTruss, elements: Elements) -> Response:
    """Refines a frozen solution. That gives the true gradient, without the one of the factorisation."""
    frozen, frozen_elements = lax.stop_gradient((truss, elements))
    frozen_stiffness = frozen_elements.axial_stiffness(frozen.areas)
    factored = analysis.factor(model, frozen.positions, frozen_elements, frozen_stiffness)
    response = analysis.estimate(model, frozen_elements, factored, frozen_stiffness, frozen.member_sizes)
    axial_stiffness = elements.axial_stiffness(truss.areas)
    forces = analysis.member_forces(model, elements, axial_stiffness, response.displacements, response.taut)
    loads = analysis.applied_loads(model, elements, truss.member_sizes)
    return analysis.refine(model, elements, axial_stiffness, response._replace(forces=forces, loads=loads))


def objective_and_constraints(
    model: Model, truss: PaddedTruss, parameterisation: Parameterisation
) -> tuple[Float[Array, ""], Float[Array, " constraint"]]:
    """Returns the objective of one truss, in one lane, and the constraints, none of which may exceed zero."""
    if model.chords:
        truss = truss._replace(positions=straightened(model, truss.positions, node_legs(model, truss)))
    elements = build_elements(model, truss)
    sections = properties_of(model, truss.member_sizes.sizes)
    response = _differentiable_response(model, truss, elements)
    trial = Trial(
        analysed=LaneAnalysis(truss, elements, response, sections.radii, given_data_of(model, truss)),
        start=parameterisation.truss,
        sections=sections,
        forces=extreme_forces(model, response.forces),
        force_scales=parameterisation.force_scales,
        near_pairs=parameterisation.near_pairs,
        joint_pairs=parameterisation.joint_pairs,
    )
    constraints = [values.ravel() for limit in model.limits_of(Limit) for values in limit.constraints(model, trial)]
    for limit, frozen in zip(model.limits_of(AuditedLimit), parameterisation.frozen_audits):
        constraints += [values.ravel() for values in limit.audited_constraints(model, trial, frozen)]
    return objective_value(model, truss, elements, response)[0], jnp.concatenate(constraints)
