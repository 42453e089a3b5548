"""What the user's own objective and constraints get to see."""

import jax.numpy as jnp
import numpy as np

from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.arrays import index_column
from jaxanneal.mechanics.elements import Elements, member_masses, nodal_forces
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.problem.objective import AnalysedTruss


def users_view(model: Model, truss: PaddedTruss, elements: Elements, response: Response) -> AnalysedTruss:
    """Returns the trusses in SI units and in the user's order of nodes, with the lanes still last."""
    spec = model.spec
    scales = model.scales
    user_index = model.roles.user_index
    slots = model.backend.total(jnp.where(user_index == np.arange(spec.nodes), index_column(spec.nodes), 0))
    ends = elements.ends.reshape(-1, truss.areas.shape[-1])
    displacements = jnp.pad(response.displacements, [(spec.pinned, 0), (0, 0), (0, 0), (0, 0)])
    resisted = 1 - model.free_dofs
    if model.support_displacements is not None:
        displacements += model.support_displacements * resisted[:, :, None]
    if supports := model.elastic_supports:
        resisted += jnp.pad((supports.springs > 0) | (supports.normals != 0), [(spec.pinned, 0), (0, 0), (0, 0)])
    reactions = -(response.loads + nodal_forces(model, elements, response.forces)) * resisted[:, :, None]
    return AnalysedTruss(
        mass=reduce_per_lane(model, member_masses(model, elements, truss.member_sizes)) * scales.mass,
        positions=truss.positions[slots] * scales.length + scales.origin,
        node_active=model.backend.scatter(jnp.ones_like(ends), ends, spec.nodes)[slots] > 0,
        members=model.backend.take(user_index, elements.ends).swapaxes(0, 1),
        member_active=elements.active,
        areas=truss.areas * scales.area,
        lengths=jnp.where(elements.active, elements.lengths, 0) * scales.length,
        forces=response.forces.swapaxes(0, 1) * scales.force,
        displacements=jnp.moveaxis(displacements[slots], 2, 0) * scales.length * scales.strain,
        reactions=jnp.moveaxis(reactions[slots], 2, 0) * scales.force,
    )


def blank_view(model: Model) -> AnalysedTruss:
    """Returns zeros in the shapes that the user's functions will be given."""
    nodes, dim, cases, _ = model.loads.shape
    members = model.spec.members
    dtype = model.loads.dtype
    return AnalysedTruss(
        mass=np.zeros((), dtype),
        positions=np.zeros((nodes, dim), dtype),
        node_active=np.zeros(nodes, bool),
        members=np.zeros((members, 2), np.int32),
        member_active=np.zeros(members, bool),
        areas=np.zeros(members, dtype),
        lengths=np.zeros(members, dtype),
        forces=np.zeros((cases, members), dtype),
        displacements=np.zeros((cases, nodes, dim), dtype),
        reactions=np.zeros((cases, nodes, dim), dtype),
    )
