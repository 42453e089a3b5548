"""Every limit as a differentiable number that must not exceed zero."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis, geometry, sizing, user_functions
from jaxanneal.mechanics.model import Model, PaddedTruss, PerMember
from jaxanneal.polishing.modes import softening
from jaxanneal.polishing.variables import Origin, Pairs

# Several modes may meet a limit at once.
BUCKLING_MODES = 6
FURTHER_VIBRATION_MODES = 4


def _capacities(model: Model, truss: PaddedTruss) -> Float[Array, "kind member lane"]:
    """The force that each member can bear in tension, in compression and, where it is limited, against buckling."""
    own, lengths = sizing.attributes(model, truss.ends), analysis.measure(model, truss).lengths
    euler = sizing.section_properties(model, truss.areas)[0] / (model.euler * lengths**2)
    return jnp.stack([own.tension * truss.areas, own.compression * truss.areas] + [euler] * model.spec.member_buckling)


def _response(model: Model, truss: PaddedTruss, bars: analysis.Bars) -> analysis.Response:
    """Refining a frozen solution gives its true gradient, without that of the factorisation."""
    frozen, frozen_bars = lax.stop_gradient((truss, bars))
    rough, springs = frozen.areas / frozen_bars.lengths, truss.areas / bars.lengths
    factored = analysis.factor(model, frozen.positions, frozen_bars, rough)
    response = analysis.estimate(model, frozen_bars, factored, rough, frozen.areas)
    forces = springs[:, None] * analysis.extensions(model, bars, response.displacements)
    loads = analysis.applied_loads(model, bars, truss.areas)
    return analysis.refine(model, bars, springs, response._replace(forces=forces, loads=loads))


def price_and_excesses(model: Model, truss: PaddedTruss, origin: Origin) -> tuple[Array, Float[Array, " limit"]]:
    """For one truss (one lane) on the vmap path.

    Limits on forces are differences over a fixed scale, not ratios: a thread's ratio leaps by thousands when its force
    changes sign, and no descent could follow that.
    """
    spec, bars, areas = model.spec, analysis.measure(model, truss), truss.areas
    response, force_scales = _response(model, truss, bars), origin.force_scales
    safe_areas = jnp.where(bars.active, areas, 1)
    forces, safety = response.forces.swapaxes(0, 1), 1 + model.margin
    inertias, radii = sizing.section_properties(model, areas)
    pulled, *pushed = _capacities(model, truss)
    by_member = [
        (safety * forces - pulled) / force_scales,
        *((-safety * forces - most) / force_scales for most in pushed),
    ]
    if spec.slenderness:
        # A member escapes the limit for one sign of force by never having that sign.
        slender = model.gyration[:, None, None] * bars.lengths**2 * safe_areas / jnp.where(bars.active, inertias, 1)
        signed = jnp.stack([-forces.min(0), forces.max(0)]) / force_scales
        by_member.append(jnp.minimum(slender - 1, signed) + model.margin)
    whole = []
    if spec.displacement:
        whole += [sign * response.displacements / model.displacement - 1 + model.margin for sign in (1, -1)]
    if spec.global_buckling or len(model.eigenvalues):
        whole += _eigenvalue_excesses(model, truss, bars, response)
    price = analysis.grand_total(model, areas * bars.lengths)
    if spec.objective or spec.constraints:
        price, uses = user_functions.apply(model, user_functions.view(model, truss.positions, bars, response, areas))
        whole.append(uses - 1 + model.margin)
    if spec.vary_shape:
        by_member += _shape_excesses(model, bars)
        whole += _pair_excesses(model, bars, radii, origin)
    excesses = [jnp.where(bars.active, excess, -1) for excess in by_member] + whole
    return price[0], jnp.concatenate([excess.ravel() for excess in excesses])


def _shape_excesses(model: Model, bars: analysis.Bars) -> list[Array]:
    margin = geometry.margins(model, bars)
    excesses = [0.3 * geometry.length_excess(model, bars, margin)]
    for depth, count in geometry.obstacle_depths(model, bars):
        excesses.append(3 * (jax.vmap(depth)(jnp.arange(count)) + margin.obstacle))
    return excesses


def _pair_excesses(model: Model, bars: analysis.Bars, radii: PerMember, origin: Origin) -> list[Array]:
    def sides(pairs: Pairs) -> list[geometry.Rods]:
        return [geometry.Rods(*(part[side] for part in geometry.rods(model, bars, radii))) for side in pairs]

    (first, second), (one, other) = origin.joint_pairs, sides(origin.joint_pairs)
    sharpness = geometry.sharpness(model, one, other)
    return [
        3 * geometry.overlap(model, *sides(origin.near_pairs)),
        jnp.where((first == second)[:, None], -1, sharpness),
    ]


def _eigenvalue_excesses(
    model: Model, truss: PaddedTruss, bars: analysis.Bars, response: analysis.Response
) -> list[Array]:
    springs, limited = truss.areas / bars.lengths, len(model.eigenvalues)
    elastic = analysis.stiffness(model, truss.positions, bars, springs, free=response.free)

    def buckling(forces: PerMember) -> Array:
        stressed = analysis.stressed_stiffness(model, truss.positions, bars, response.free, springs, forces)
        return model.buckling_factor * softening(elastic, stressed, BUCKLING_MODES)

    ratios = [lax.map(buckling, response.forces.swapaxes(0, 1))] if model.spec.global_buckling else []
    if limited:
        dynamic = analysis.dynamic_stiffness(model, truss.positions, bars, response.free, truss.areas, 1.0)
        modes = np.arange(limited + FURTHER_VIBRATION_MODES)
        ratios.append(
            lax.cummax(model.eigenvalues)[modes.clip(max=limited - 1)] * softening(elastic, dynamic, len(modes))
        )
    return [ratio - 1 + model.margin for ratio in ratios]
