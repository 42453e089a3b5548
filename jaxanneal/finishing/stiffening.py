"""Chooses the members to thicken when a checked truss lacks a little stiffness.

The search has its own rule for this in `mechanics/sizing/stepping.py`, which works on padded arrays inside JAX.
"""

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.checker.limits.interface import PerMember
from jaxanneal.problem.truss import Truss


def cheapest_stiffening(
    truss: Truss,
    labels: Int[np.ndarray, " member"],
    options: Float[np.ndarray, "member option"],
    shares: PerMember,
    lacking: float,
) -> PerMember:
    """Returns areas that add the `lacking` share of stiffness, by the steps that add most for their mass.

    `options` holds the areas that each member may take, or zeros, and `shares` the part of the stiffness that it
    provides. Members with one label step together, and those with the label -1 stay. The last step is credited only
    with what was still lacking.
    """
    areas = truss.areas.copy()
    joint_shares = np.bincount(labels + 1, shares)[labels + 1]
    joint_lengths = np.bincount(labels + 1, truss.lengths)[labels + 1]
    for _ in range(options.size):
        steps = np.where((labels >= 0)[:, None], options - areas[:, None], 0).clip(min=0)
        # A member's part of the flexibility goes as 1 / A.
        gains = (joint_shares * truss.areas / areas)[:, None] * steps / np.maximum(options, areas[:, None])
        gains_per_mass = np.minimum(gains, lacking) / np.maximum(steps * joint_lengths[:, None], 1e-30)
        member, option = np.unravel_index(gains_per_mass.argmax(), options.shape)
        if gains_per_mass[member, option] <= 0:
            break
        areas[labels == labels[member]] = options[member, option]
        lacking -= gains[member, option]
    return areas
