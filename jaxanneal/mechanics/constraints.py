"""Every limit as a differentiable number that must not exceed zero, for the polish."""

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis, geometry, sizing, user_functions
from jaxanneal.mechanics.batched import map_matrices
from jaxanneal.mechanics.model import Model, PaddedTruss, PerMember

# Several buckling modes may meet the limit at once.
BUCKLING_MODES = 6


def _capacities(model: Model, truss: PaddedTruss) -> Float[Array, "kind member lane"]:
    """The force that each member can bear in tension, in compression and, where it is limited, against buckling."""
    own, lengths = sizing.attributes(model, truss.ends), analysis.measure(model, truss).lengths
    euler = sizing.section_properties(model, truss.areas)[0] / (model.euler * lengths**2)
    return jnp.stack([own.tension * truss.areas, own.compression * truss.areas] + [euler] * model.spec.member_buckling)


def price_and_excesses(
    model: Model, truss: PaddedTruss, force_scales: PerMember
) -> tuple[Array, Float[Array, " limit"]]:
    """For one truss (one lane) on the vmap path.

    Limits on forces are differences over `force_scales`, not ratios: a thread's ratio leaps by thousands when its force
    changes sign, and no descent could follow that.
    """
    spec, bars, areas = model.spec, analysis.measure(model, truss), truss.areas
    springs, safe_areas = areas / bars.lengths, jnp.where(bars.active, areas, 1)
    response = analysis.analyse(model, truss.positions, bars, springs, areas)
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
    if spec.sizing != "stated":
        by_member.append(
            0.1 * (jnp.log(jnp.stack([model.min_area / safe_areas, safe_areas / model.max_area])) + model.margin)
        )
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
        by_member += _shape_excesses(model, bars, radii)
    excesses = [jnp.where(bars.active, excess, -1) for excess in by_member] + whole
    return price[0], jnp.concatenate([excess.ravel() for excess in excesses])


def _shape_excesses(model: Model, bars: analysis.Bars, radii: PerMember) -> list[Array]:
    margin = geometry.margins(model, bars)
    excesses = [0.3 * geometry.length_excess(model, bars, margin)]
    for depth, count in geometry.obstacle_depths(model, bars):
        excesses.append(3 * (jax.vmap(depth)(jnp.arange(count)) + margin.obstacle))
    overlap, sharpness, shifts = geometry.pair_excesses(model, bars, radii, margin)
    if model.spec.no_crossing:
        excesses.append(3 * jax.vmap(overlap)(jnp.arange(shifts)))
    if model.spec.min_angle:
        excesses.append(jax.vmap(sharpness)(jnp.arange(shifts)))
    return excesses


def _eigenvalue_excesses(
    model: Model, truss: PaddedTruss, bars: analysis.Bars, response: analysis.Response
) -> list[Array]:
    springs, lower = truss.areas / bars.lengths, response.factors[0]
    elastic = analysis.stiffness(model, truss.positions, bars, springs).matrix

    def softening(softened: analysis.Matrix) -> Float[Array, " mode"]:
        """The share of its stiffness that each mode loses, greatest first."""
        half = solve_triangular(lower, (elastic - softened)[..., 0], lower=True)
        return jnp.linalg.eigvalsh(solve_triangular(lower, half.T, lower=True))[::-1]

    def buckling(forces: PerMember) -> Array:
        stressed = analysis.stressed_stiffness(model, truss.positions, bars, response.free, springs, forces)
        return model.buckling_factor * softening(stressed)[:BUCKLING_MODES]

    ratios = [map_matrices(buckling, response.forces.swapaxes(0, 1))] if model.spec.global_buckling else []
    if len(model.eigenvalues):
        shares = softening(analysis.dynamic_stiffness(model, truss.positions, bars, response.free, truss.areas, 1.0))
        ratios.append(model.eigenvalues[: len(shares)] * shares[: len(model.eigenvalues)])
    return [ratio - 1 + model.margin for ratio in ratios]
