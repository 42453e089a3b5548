"""Global buckling and natural frequencies, judged by counting negative pivots.

A factorisation cannot miss a mode, as an iteration for one eigenvalue can, and the search would find any that it did.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.analysis import Bars, Response, dynamic_stiffness, grand_total, stressed_stiffness
from jaxanneal.mechanics.lanes import at
from jaxanneal.mechanics.model import Model, PerLane, PerMember

# Eigenvalues are less accurate than forces, so they keep this many margins.
EIGEN_MARGINS = 5


def _shortfall(model: Model, pivots: Float[Array, "dof lane"], free: Array, scale: PerLane, allowed: Array) -> PerLane:
    """Zero if at most `allowed` pivots are negative; otherwise between 1 and 2, falling as the truss stiffens.

    By eigenvalue interlacing the first pivot too many shrinks to zero and then passes to a later row, so its row and
    size together grade a failing truss, and show a chain the way out.
    """
    free = free.reshape(pivots.shape)

    def scan(row: Array, state: Array) -> Array:
        before, pivot = state[0], at(pivots, row)
        after = before + jnp.where(pivot > 0, 0, 1)
        depth = jnp.where(pivot < 0, 1 - scale / (scale - pivot), 1)
        return jnp.stack([after, state[1] + jnp.where(before > allowed, at(free, row), (after > allowed) * depth)])

    negative, rows = lax.fori_loop(0, len(pivots), scan, jnp.zeros((2, pivots.shape[-1]), pivots.dtype))
    return jnp.where(negative > allowed, 1 + rows / grand_total(model, free), 0)


def buckling_shortfall(
    model: Model, positions: Array, bars: Bars, response: Response, areas: PerMember, graded: Bool[Array, ""]
) -> PerLane:
    """Unless `graded`, the vmap path takes the library's faster Cholesky, which tells only pass or fail."""
    ops, springs = model.spec.ops, areas / bars.lengths
    factor = model.buckling_factor * (1 + EIGEN_MARGINS * model.margin)

    def add_case(case: Array, so_far: PerLane) -> PerLane:
        forces = factor * lax.dynamic_index_in_dim(response.forces, case, 1, False, allow_negative_indices=False)
        matrix = stressed_stiffness(model, positions, bars, response.free, springs, forces)
        if model.spec.path == "lanes":
            pivots = ops.pivots(matrix)
        else:
            pivots = lax.cond(graded, ops.pivots, lambda matrix: ops.factor(matrix)[1], matrix)
        return so_far + _shortfall(model, pivots, response.free, 10 * model.scales.strain, jnp.zeros(()))

    return lax.fori_loop(0, response.forces.shape[1], add_case, jnp.zeros_like(areas[0]))


def frequency_shortfall(model: Model, positions: Array, bars: Bars, free: Array, areas: PerMember) -> PerLane:
    """K - ω² M has as many negative pivots as the truss has modes below ω (the Sturm sequence count)."""
    scale = grand_total(model, areas / bars.lengths) / grand_total(model, free)

    def add_mode(mode: Array, so_far: PerLane) -> PerLane:
        shift = at(model.eigenvalues, mode) * (1 + EIGEN_MARGINS * model.margin)
        pivots = model.spec.ops.pivots(dynamic_stiffness(model, positions, bars, free, areas, shift))
        return so_far + _shortfall(model, pivots, free, scale, mode)

    return lax.fori_loop(0, len(model.eigenvalues), add_mode, jnp.zeros_like(areas[0]))
