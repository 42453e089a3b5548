"""Bounds on eigenvalues, judged by counting negative pivots.

A factorisation cannot miss a mode, as an iteration for one eigenvalue can, and the search would find any that it did.
"""

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerLane, Scalar
from jaxanneal.mechanics.backends.interface import Count, Flag, StiffnessTerms
from jaxanneal.mechanics.model import Model, reduce_per_lane


def instability(model: Model, matrix: StiffnessTerms, scale: Scalar | PerLane, allowed: Count, graded: Flag) -> PerLane:
    """Returns zero if at most `allowed` pivots are negative, and otherwise 1 to 2, falling as the truss stiffens.

    By eigenvalue interlacing the first pivot too many shrinks to zero and then passes to a later row, so its row and
    size together grade a failing truss, and show a chain the way out. `scale` is a pivot of middling size. Unless
    `graded`, a back end may tell only pass or fail, if that is quicker.
    """
    pivots, active_dofs = model.backend.pivots(matrix, allowed, graded)
    negative = ~(pivots > 0)
    negatives_so_far = model.backend.running_count(negative)
    depth = jnp.where(pivots < 0, 1 - scale / (scale - pivots), 1)
    rows = reduce_per_lane(
        model, jnp.where(negatives_so_far - negative > allowed, active_dofs, (negatives_so_far > allowed) * depth)
    )
    return jnp.where(negatives_so_far[-1] > allowed, 1 + rows / reduce_per_lane(model, active_dofs), 0)
