"""The user's own objective and constraints, mapped over the chains."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Bars, Response, grand_total, member_pulls
from jaxanneal.mechanics.model import Model, PerLane, PerMember
from jaxanneal.problem.model import AnalysedTruss


def view(model: Model, positions: Array, bars: Bars, response: Response, areas: PerMember) -> AnalysedTruss:
    """The trusses in SI units and in the user's node order, with the chains still last."""
    spec, scales, lanes = model.spec, model.scales, areas.shape[-1]
    place = np.argsort(spec.order)
    ends = bars.ends.reshape(-1, lanes)
    moves = jnp.pad(response.displacements, [(spec.pinned, 0)] + [(0, 0)] * 3)
    reactions = -(response.loads + member_pulls(model, bars, response.forces)) * (1 - model.unheld[:, :, None])
    return AnalysedTruss(
        mass=grand_total(model, areas * bars.lengths) * scales.mass,
        positions=positions[place] * scales.length + scales.origin,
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
    by_member, by_node = np.zeros(model.spec.members, model.loads.dtype), np.zeros((nodes, dim), model.loads.dtype)
    ends, by_case = np.zeros((len(by_member), 2), np.int32), np.stack([by_node] * cases)
    forces, masks = np.stack([by_member] * cases), (by_node[:, 0] > 0, by_member > 0)
    return AnalysedTruss(
        by_member[0], by_node, masks[0], ends, masks[1], by_member, by_member, forces, by_case, by_case
    )


def apply(model: Model, trusses: AnalysedTruss) -> tuple[PerLane, Float[Array, "constraint lane"]]:
    """The objective (by default the mass) in units of mass, and all utilisations after a leading zero."""
    spec = model.spec

    def one(truss: AnalysedTruss) -> tuple[Array, Array]:
        uses = [jnp.ravel(jnp.asarray(use(truss), truss.mass.dtype)) for use in spec.constraints]
        objective = jnp.asarray(spec.objective(truss) if spec.objective else truss.mass, truss.mass.dtype)
        return objective.reshape(()) / model.scales.mass, jnp.concatenate([jnp.zeros(1, objective.dtype), *uses])

    return jax.vmap(one, in_axes=-1, out_axes=-1)(trusses)
