"""Bounds on eigenvalues, judged by counting negative pivots.

A factorisation cannot miss a mode, as an iteration for one eigenvalue can, and the search would find any that it did.
"""

import jax.numpy as jnp

from jaxanneal.mechanics.analysis import grand_total
from jaxanneal.mechanics.backends.interface import Count, Flag, Springs
from jaxanneal.mechanics.model import Model, PerLane, Scalar


def shortfall(model: Model, matrix: Springs, scale: Scalar, allowed: Count, graded: Flag) -> PerLane:
    """Zero if at most `allowed` pivots are negative; otherwise between 1 and 2, falling as the truss stiffens.

    By eigenvalue interlacing the first pivot too many shrinks to zero and then passes to a later row, so its row and
    size together grade a failing truss, and show a chain the way out. `scale` is a pivot of middling size.
    Unless `graded`, a back end may tell only pass or fail, if that is quicker.
    """
    pivots, free = model.spec.ops.pivots(matrix, allowed, graded)
    negative = ~(pivots > 0)
    after = model.spec.ops.running_count(negative)
    depth = jnp.where(pivots < 0, 1 - scale / (scale - pivots), 1)
    rows = grand_total(model, jnp.where(after - negative > allowed, free, (after > allowed) * depth))
    return jnp.where(after[-1] > allowed, 1 + rows / grand_total(model, free), 0)
