"""Every limit as a differentiable number that must not exceed zero, for the polish."""

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxanneal.mechanics import analysis, geometry, sizing, user_functions
from jaxanneal.mechanics.model import Model, PaddedTruss, PerMember

# Several buckling modes may meet the limit at once.
BUCKLING_MODES = 6


def price_and_excesses(model: Model, truss: PaddedTruss, weights: PerMember) -> tuple[Array, Float[Array, " limit"]]:
    """For one truss (one lane) on the vmap path.

    `weights` scale the members' own limits: a thin member's stress is very sensitive to the shape and matters little
    to the mass, and unweighted it would spoil the conditioning.
    """
    spec, bars, areas = model.spec, analysis.measure(model, truss), truss.areas
    springs, safe_areas = areas / bars.lengths, jnp.where(bars.active, areas, 1)
    response = analysis.analyse(model, truss.positions, bars, springs, areas)
    own, forces = sizing.attributes(model, truss.ends), response.forces.swapaxes(0, 1)
    inertias, radii = sizing.section_properties(model, areas)
    inertias = jnp.where(bars.active, inertias, 1)

    ratios = [forces / (own.tension * safe_areas), -forces / (own.compression * safe_areas)]
    if spec.member_buckling:
        ratios.append(-forces * model.euler * bars.lengths**2 / inertias)
    if spec.slenderness:
        # A member escapes the limit for one sign of force by never having that sign.
        slender = model.gyration[:, None, None] * bars.lengths**2 * safe_areas / inertias
        signed = jnp.stack([-forces.min(0), forces.max(0)]) / safe_areas
        ratios.append(jnp.minimum(slender, 1 + signed + 2 * model.margin))
    if spec.sizing != "stated":
        ratios.append(1 + jnp.log(jnp.stack([model.min_area / safe_areas, safe_areas / model.max_area])))
    by_member = [weights * (ratio - 1 + model.margin) for ratio in ratios]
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


def _eigenvalue_excesses(model: Model, truss: PaddedTruss, bars: analysis.Bars, response: analysis.Response) -> list[Array]:
    springs, lower = truss.areas / bars.lengths, response.factors[0]
    elastic = analysis.stiffness(model, truss.positions, bars, springs).matrix

    def softening(softened: analysis.Matrix) -> Float[Array, " mode"]:
        """The share of its stiffness that each mode loses, greatest first."""
        half = solve_triangular(lower, (elastic - softened)[..., 0], lower=True)
        return jnp.linalg.eigvalsh(solve_triangular(lower, half.T, lower=True))[::-1]

    def buckling(forces: PerMember) -> Array:
        stressed = analysis.stressed_stiffness(model, truss.positions, bars, response.free, springs, forces)
        return model.buckling_factor * softening(stressed)[:BUCKLING_MODES]

    ratios = [jax.vmap(buckling, 1)(response.forces)] if model.spec.global_buckling else []
    if len(model.eigenvalues):
        shares = softening(analysis.dynamic_stiffness(model, truss.positions, bars, response.free, truss.areas, 1.0))
        ratios.append(model.eigenvalues[: len(shares)] * shares[: len(model.eigenvalues)])
    return [ratio - 1 + model.margin for ratio in ratios]
