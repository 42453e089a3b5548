"""The design codes' column curves, arranged so that a section is tried with a few multiplications."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.model import Steel, unplaced
from jaxanneal.problem.codes import IMPERFECTIONS, Curve
from jaxanneal.problem.model import Problem
from jaxanneal.problem.profiles import Profile
from jaxanneal.problem.shortlist import flat_slenderness, is_sizeable

SLIGHT = 1e-12  # keeps roots and quotients differentiable where there is no force
UNCOVERED = 1e-4  # the effective share of a wall that is too thin for the code: room for rounding, and no more


def steel_table(problem: Problem, unit_stress: float, rows: list[tuple[Profile | None, Curve, float]]) -> Steel:
    """From each section's profile, curve and yield strength. A column that no section needs is left out."""
    code = problem.code
    modulus = problem.material.youngs_modulus
    assert code
    table = np.zeros((len(rows), 7))
    for row, (profile, curve, strength) in zip(table, rows):
        row[:3] = strength / unit_stress, IMPERFECTIONS[curve], 1
        if not (profile and is_sizeable(code, modulus, profile)):
            row[2] = UNCOVERED
        elif profile.is_round and not code.is_european:
            row[2] = min(1, 2 / 3 + 0.038 * modulus / strength * profile.wall / profile.depth)
        elif not (code.is_european or profile.is_solid):
            ratios = np.array([profile.depth, profile.width]) / profile.wall
            row[3:5] = [flat_slenderness(ratio, modulus / strength) for ratio in ratios]
            row[5:] = 2 * (ratios - 3) * profile.wall**2 / profile.area
    strengths, imperfections, effective, *flat_walls = map(unplaced, table.T)
    return Steel(
        strengths,
        imperfections if code.is_european else None,
        effective if (effective < 1).any() else None,
        tuple(flat_walls) if (flat_walls[0] > 1).any() else None,
    )


def strut_use(steel: Steel, squashing: Float[Array, "*item"], euler: Float[Array, "*item"]) -> Array:
    """A force over the buckling resistance, from that force over the squash load and over Euler's load."""
    if steel.imperfection is not None:
        # The root of the Perry-Robertson equation, with Φ multiplied through by the first of those ratios.
        product = squashing * euler
        half = (squashing + euler + steel.imperfection * (jnp.sqrt(product + SLIGHT**2) - 0.2 * squashing)) / 2
        use = jnp.maximum(squashing, half + jnp.sqrt(jnp.maximum(half**2 - product, SLIGHT**2)))
    else:
        ratio = (euler + SLIGHT) / (squashing + SLIGHT)
        weakening = jnp.where(ratio <= 2.25, jnp.exp(-math.log(0.658) * jnp.minimum(ratio, 2.25)), ratio / 0.877)
        use = squashing * weakening
        if steel.flat_walls:
            lost = sum(_lost_share(*pair, weakening) for pair in zip(steel.flat_walls[:2], steel.flat_walls[2:]))
            use /= 1 - lost
    return use if steel.effective is None else use / jnp.maximum(steel.effective, UNCOVERED)


def _lost_share(slenderness: Array, share: Array, weakening: Array) -> Array:
    """Of the area, in one pair of flat walls. They are whole while the strut buckles before they do."""
    reserve = jnp.sqrt(weakening) / jnp.maximum(slenderness, SLIGHT)
    root = 1.38 * jnp.minimum(reserve, 1)
    return jnp.where(reserve < 1, share * (1 - root * (1 - 0.2 * root)), 0)
