"""What the user's own functions get to see, and the price that their objective sets."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.analysis import Bars, Response, grand_total, member_masses, member_pulls
from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane
from jaxanneal.problem.model import AnalysedTruss


def view(model: Model, truss: PaddedTruss, bars: Bars, response: Response) -> AnalysedTruss:
    """The trusses in SI units and in the user's node order, with the chains still last."""
    spec = model.spec
    scales = model.scales
    areas = truss.areas
    place = np.argsort(spec.order)
    ends = bars.ends.reshape(-1, areas.shape[-1])
    moves = jnp.pad(response.displacements, [(spec.pinned, 0)] + [(0, 0)] * 3)
    resisted = 1 - model.unheld
    if model.ground_moves is not None:
        moves += model.ground_moves * resisted[:, :, None]
    if model.ground:
        grounded = (model.ground.springs > 0) | (model.ground.normals != 0)
        resisted += jnp.pad(grounded, [(spec.pinned, 0), (0, 0), (0, 0)])
    reactions = -(response.loads + member_pulls(model, bars, response.forces)) * resisted[:, :, None]
    return AnalysedTruss(
        mass=grand_total(model, member_masses(model, bars, areas)) * scales.mass,
        positions=truss.positions[place] * scales.length + scales.origin,
        node_active=spec.ops.scatter(jnp.ones_like(ends), ends, spec.nodes)[place] > 0,
        members=spec.ops.take(jnp.array(spec.order, jnp.int32)[:, None], bars.ends).swapaxes(0, 1),
        member_active=bars.active,
        areas=areas * scales.area,
        lengths=jnp.where(bars.active, bars.lengths, 0) * scales.length,
        forces=response.forces.swapaxes(0, 1) * scales.force,
        displacements=jnp.moveaxis(moves[place], 2, 0) * scales.length * scales.strain,
        reactions=jnp.moveaxis(reactions[place], 2, 0) * scales.force,
    )


def example(model: Model) -> AnalysedTruss:
    """Zeros in the shapes that the functions will be given."""
    nodes, dim, cases, _ = model.loads.shape
    by_member = np.zeros(model.spec.members, model.loads.dtype)
    by_node = np.zeros((nodes, dim), model.loads.dtype)
    ends = np.zeros((len(by_member), 2), np.int32)
    by_case = np.stack([by_node] * cases)
    forces = np.stack([by_member] * cases)
    masks = (by_node[:, 0] > 0, by_member > 0)
    return AnalysedTruss(
        by_member[0], by_node, masks[0], ends, masks[1], by_member, by_member, forces, by_case, by_case
    )


def price(model: Model, truss: PaddedTruss, bars: Bars, response: Response) -> PerLane:
    """The mass, or else the user's objective in units of mass."""
    if not (objective := model.spec.objective):
        return grand_total(model, member_masses(model, bars, truss.areas))

    def one(truss: AnalysedTruss) -> Array:
        return jnp.asarray(objective(truss), truss.mass.dtype).reshape(()) / model.scales.mass

    return jax.vmap(one, in_axes=-1)(view(model, truss, bars, response))
