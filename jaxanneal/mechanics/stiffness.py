"""The terms of the elastic, the geometric and the dynamic stiffness matrix, which a back end assembles and factors."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerMember, Scalar, dot
from jaxanneal.mechanics.backends.interface import StiffnessTerms
from jaxanneal.mechanics.elements import Elements, by_lever_rule, halves_at_nodes, member_masses
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss

# An inclined roller gives by a ten-millionth of what a member stretches, which leaves float64 nine digits.
ROLLER_STIFFNESS = 1e7

ActiveDofs = Float[Array, "free_node axis lane"]  # 1 where a degree of freedom is free and its node is in use


def stiffness(
    model: Model,
    positions: Float[Array, "node axis lane"],
    elements: Elements,
    axial: PerMember,
    isotropic: PerMember | None = None,
    nodal: Float[Array, "free_node lane"] | None = None,
    active_dofs: ActiveDofs | None = None,
) -> StiffnessTerms:
    """Returns the terms of a matrix, from each member's stiffness along its own line.

    `isotropic` adds a stiffness between a member's ends that is alike along every axis, and `nodal` one at each node.
    """
    weights = [axial / elements.lengths**2]
    if isotropic is not None:
        weights.append(isotropic)
    support_blocks = None
    if supports := model.elastic_supports:
        support_blocks = supports.springs[:, None] * np.eye(model.spec.dim, dtype=axial.dtype)[..., None]
        support_blocks += ROLLER_STIFFNESS * supports.normals[:, None] * supports.normals[:, :, None]
    return StiffnessTerms(
        positions=positions,
        ends=elements.ends,
        weights=jnp.stack(weights, 1),
        nodal=nodal,
        free_dofs=model.free_dofs[model.spec.pinned :],
        required=model.required[model.spec.pinned :],
        active_dofs=active_dofs,
        ordering=elements.ordering,
        support_blocks=support_blocks,
    )


def stressed_stiffness(
    model: Model, positions: Array, elements: Elements, active_dofs: ActiveDofs, axial: PerMember, forces: PerMember
) -> StiffnessTerms:
    """Returns the elastic plus the geometric stiffness: a force N adds N / L across its member."""
    across = model.scales.strain * forces / elements.lengths
    return stiffness(model, positions, elements, axial - across, isotropic=across, active_dofs=active_dofs)


def dynamic_stiffness(
    model: Model, truss: PaddedTruss, elements: Elements, active_dofs: ActiveDofs, omega_squared: Scalar
) -> StiffnessTerms:
    """Returns K - ω² M. A member's consistent mass is half at each end, less a coupling of a sixth between them."""
    masses = member_masses(model, elements, truss.member_sizes)
    lumped = (halves_at_nodes(model, elements, masses) + model.masses)[model.spec.pinned :]
    if elements.line_masses is not None:
        lumped += by_lever_rule(model, elements, elements.line_masses)[model.spec.pinned :, 0, 0]
    return stiffness(
        model,
        truss.positions,
        elements,
        elements.axial_stiffness(truss.areas),
        isotropic=omega_squared * masses / 6,
        nodal=-omega_squared * lumped,
        active_dofs=active_dofs,
    )


def elastic_support_forces(
    model: Model, lag: Float[Array, "free_node axis case lane"]
) -> Float[Array, "free_node axis case lane"]:
    """Returns what springs and inclined rollers exert on nodes that lag this far behind the ground."""
    assert model.elastic_supports
    springs = model.elastic_supports.springs[:, :, None]
    normals = model.elastic_supports.normals[:, :, None]
    return springs * lag + normals * (ROLLER_STIFFNESS * dot(normals, lag))[:, None]
