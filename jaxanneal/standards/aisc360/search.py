"""The search's formulas to AISC 360, arranged so that a section is tried with a few multiplications."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.sections.profiles import RoundProfile
from jaxanneal.standards.aisc360 import flat_wall_slenderness
from jaxanneal.standards.interface import SectionInCode
from jaxanneal.standards.search_constants import SLIGHT, UNCOVERED


class FlatWalls(NamedTuple):
    """One pair of opposite walls of each section. Both columns are zero for a section that has no flat walls."""

    slenderness: Float[Array | np.ndarray, "*section"]  # b / t over its limit
    area_share: Float[Array | np.ndarray, "*section"]

    def lost_share(self, yield_over_critical: Array) -> Array:
        """Returns the share of the area that E7.1 leaves out. The walls are whole while the strut buckles first."""
        reserve = jnp.sqrt(yield_over_critical) / jnp.maximum(self.slenderness, SLIGHT)
        root = 1.38 * jnp.minimum(reserve, 1)
        return jnp.where(reserve < 1, self.area_share * (1 - root * (1 - 0.2 * root)), 0)


class ColumnCurve(NamedTuple):
    """The `StrutTable` of AISC 360."""

    yield_strength: Float[Array | np.ndarray, "*section"]
    effective_share: Float[Array | np.ndarray, "*section"] | None  # of a round tube's area; None if all are whole
    flat_walls: tuple[FlatWalls, ...]  # the wider and the narrower pair; empty if no section's are slender

    def utilisation(self, over_squash: Float[Array, "*#item"], over_euler: Float[Array, "*#item"]) -> Array:
        """Returns P / (F_cr A_e) by E3 and E7, from P / (F_y A) and P / (F_e A)."""
        yield_over_euler = (over_euler + SLIGHT) / (over_squash + SLIGHT)
        inelastic = jnp.exp(-math.log(0.658) * jnp.minimum(yield_over_euler, 2.25))
        yield_over_critical = jnp.where(yield_over_euler <= 2.25, inelastic, yield_over_euler / 0.877)
        utilisation = over_squash * yield_over_critical
        if self.flat_walls:
            utilisation /= 1 - sum(walls.lost_share(yield_over_critical) for walls in self.flat_walls)
        if self.effective_share is None:
            return utilisation
        return utilisation / jnp.maximum(self.effective_share, UNCOVERED)


def tabulate(sections: Sequence[SectionInCode], modulus: float, unit_stress: float) -> ColumnCurve:
    """Returns the columns of these sections. One that none of them needs is left out, and then costs nothing."""
    effective_shares = np.ones(len(sections))
    slenderness = np.zeros((2, len(sections)))
    area_shares = np.zeros((2, len(sections)))
    for row, (profile, _, strength) in enumerate(sections):
        if not profile:
            effective_shares[row] = UNCOVERED
        elif isinstance(profile, RoundProfile):
            effective_shares[row] = min(1, 2 / 3 + 0.038 * modulus / strength * profile.wall / profile.depth)  # E7.2
        elif not profile.is_solid:
            ratios = np.array([profile.depth, profile.width]) / profile.wall
            slenderness[:, row] = [flat_wall_slenderness(ratio, modulus / strength) for ratio in ratios]
            area_shares[:, row] = 2 * (ratios - 3) * profile.wall**2 / profile.area
    return ColumnCurve(
        yield_strength=np.array([section.strength / unit_stress for section in sections]),
        effective_share=effective_shares if (effective_shares < 1).any() else None,
        flat_walls=tuple(map(FlatWalls, slenderness, area_shares)) if (slenderness > 1).any() else (),
    )
