"""The search's formulas to AISC 360, arranged so that a section is tried with a few multiplications."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.sections.angles import Angle
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.sections.profiles import RoundProfile
from jaxanneal.standards.aisc360 import flat_wall_slenderness
from jaxanneal.standards.interface import AngleMember, AngleRow, BendingRow, Factors, SectionInCode, StrutRatios
from jaxanneal.standards.search_constants import SLIGHT, UNCOVERED


class FlatWalls(NamedTuple):
    """One pair of opposite walls of each section, or one leg of an angle. The first two columns are else zero."""

    slenderness: Float[Array | np.ndarray, "*section"]  # b / t over its limit
    area_share: Float[Array | np.ndarray, "*section"]
    is_leg: Float[Array | np.ndarray, "*section"] | None = None  # 1 or 0; None if no section is an angle

    def lost_share(self, yield_over_critical: Array) -> Array:
        """Returns the share of the area that E7.1 leaves out. The walls are whole while the strut buckles first."""
        reserve = jnp.sqrt(yield_over_critical) / jnp.maximum(self.slenderness, SLIGHT)
        legs = 0 if self.is_leg is None else self.is_leg
        root = (1.38 + 0.11 * legs) * jnp.minimum(reserve, 1)
        return jnp.where(reserve < 1, self.area_share * jnp.maximum(1 - root * (1 - (0.2 + 0.02 * legs) * root), 0), 0)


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

    def over_euler_at_failure(self, over_squash: Float[Array, "*#item"]) -> Array:
        """Returns P / P_e at the slenderness where P_n is this share of the squash load.

        Slender flat walls count with the area that they keep at yield, which errs on the safe side.
        """
        effective = 1 - sum(walls.lost_share(jnp.ones_like(over_squash)) for walls in self.flat_walls)
        if self.effective_share is not None:
            effective *= jnp.maximum(self.effective_share, UNCOVERED)
        critical = jnp.clip(over_squash / effective, SLIGHT, 1 - 1e-6)
        inelastic = critical * jnp.log(critical) / math.log(0.658)
        return effective * jnp.where(critical >= 0.658**2.25, inelastic, 0.877)


class ChapterH(NamedTuple):
    """The `InteractionRule` of AISC 360, with C_m = 1."""

    load_factor: Any  # α, which brings the forces of ASD to the level of strength

    def utilisation(self, ratios: StrutRatios, of_section: Array, is_strut: Array) -> Array:
        """Returns for a strut H1-1a or H1-1b. Near the ratio where they change over, it is the greater."""
        axial = jnp.maximum(ratios.in_plane, ratios.lateral)
        bending = ratios.bending / jnp.maximum(1 - self.load_factor * ratios.over_euler, 0.01)
        heavy = jnp.where(axial > 0.199, axial + 8 / 9 * bending, 0)
        return jnp.where(is_strut, jnp.maximum(heavy, jnp.where(axial < 0.201, axial / 2 + bending, 0)), of_section)


def bending_row(section: OrientedSection, modulus: float) -> BendingRow:
    """Returns a section's M_n / F_y by F7, F8 or F11, and how it falls with the length."""
    stiffness = modulus / section.strength
    plastic = section.plastic_modulus
    elastic = section.elastic_modulus
    if section.profile.is_solid:
        return BendingRow(min(plastic, 1.6 * elastic))
    if section.is_round:
        thinness = section.wall_ratio / stiffness
        buckled = elastic * (0.33 / thinness if thinness > 0.31 else 1 + 0.021 / thinness)
        return BendingRow(plastic if thinness <= 0.07 else min(plastic, buckled))
    flange, web = ((side / section.wall - 3) / math.sqrt(stiffness) for side in (section.width, section.depth))
    loss = max(0.0, 3.57 * flange - 4 if 1.12 < flange <= 1.4 else 0, 0.305 * web - 0.738)
    effective = plastic - (plastic - elastic) * loss if web <= 5.7 else UNCOVERED * elastic
    if flange > 1.4:
        lost_area = max(1 - 1.92 / flange * (1 - 0.38 / flange), 0) * (section.width - 3 * section.wall) * section.wall
        # The compressed flange loses that area, and the neutral axis moves away from it.
        growth = section.area / (section.area - lost_area)
        lever = (section.depth - section.wall) / 2
        remaining = elastic * section.depth / 2 - lost_area * (growth * lever**2 + section.wall**2 / 12)
        effective = min(effective, remaining / (section.depth / 2 + (growth - 1) * lever))
    if section.depth <= section.width:
        return BendingRow(effective)
    reach = stiffness * math.sqrt(section.lateral_inertia * section.profile.torsion_constant)
    plastic_length = 0.13 * reach / plastic
    loss_per_length = (1 - 0.7 * elastic / plastic) / (2 * reach / (0.7 * elastic) - plastic_length)
    return BendingRow(effective, plastic_length=plastic_length, loss_per_length=loss_per_length)


def tabulate(sections: Sequence[SectionInCode], modulus: float, unit_stress: float) -> ColumnCurve:
    """Returns the columns of these sections. One that none of them needs is left out, and then costs nothing."""
    effective_shares = np.ones(len(sections))
    slenderness = np.zeros((2, len(sections)))
    area_shares = np.zeros((2, len(sections)))
    for row, (profile, _, strength) in enumerate(sections):
        if not profile:
            effective_shares[row] = UNCOVERED
        elif isinstance(profile, Angle):
            legs = np.array([profile.long_leg, profile.short_leg])
            slenderness[:, row] = legs / profile.thickness / (0.45 * math.sqrt(modulus / strength))
            area_shares[:, row] = legs * profile.thickness / profile.area
        elif isinstance(profile, RoundProfile):
            effective_shares[row] = min(1, 2 / 3 + 0.038 * modulus / strength * profile.wall / profile.depth)  # E7.2
        elif not profile.is_solid:
            ratios = np.array([profile.depth, profile.width]) / profile.wall
            slenderness[:, row] = [flat_wall_slenderness(ratio, modulus / strength) for ratio in ratios]
            area_shares[:, row] = 2 * (ratios - 3) * profile.wall**2 / profile.area
    is_leg = np.array([isinstance(section.profile, Angle) for section in sections], float)
    walls = (FlatWalls(*pair, is_leg if is_leg.any() else None) for pair in zip(slenderness, area_shares))
    return ColumnCurve(
        yield_strength=np.array([section.strength / unit_stress for section in sections]),
        effective_share=effective_shares if (effective_shares < 1).any() else None,
        flat_walls=tuple(walls) if (slenderness > 1).any() else (),
    )


def angle_row(factors: Factors, member: AngleMember) -> AngleRow:
    """Returns an angle's strength in rupture, and for a brace the two lines of E5."""
    rupture_over_yielding = 0.75 / factors["phi"] if "phi" in factors else factors["omega"] / 2
    hardening = member.tensile_strength / member.strength
    row = AngleRow(rupture_share=factors[member.net_share_key] * hardening * rupture_over_yielding)
    if member.is_chord:
        return row
    angle = member.angle
    at_yield = math.pi * math.sqrt(member.modulus / member.strength)  # the L / r at which λ is 1
    towards_leg = math.sqrt(member.inertia / member.area) / angle.leg_gyration
    stocky, slender = ((60, 0.8), (45, 1)) if member.in_space else ((72, 0.75), (32, 1.25))
    return row._replace(
        intercept=stocky[0] / at_yield,
        slope=stocky[1] * towards_leg,
        other_intercept=slender[0] / at_yield,
        other_slope=slender[1] * towards_leg,
        most_slender=(199.99 if angle.long_leg / angle.short_leg < 1.7 else 10) / at_yield,  # none is under 60
    )
