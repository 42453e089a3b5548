"""The search's formulas to EN 1993-1-1, arranged so that a section is tried with a few multiplications."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.standards.interface import AngleMember, AngleRow, Factors, SectionInCode, StrutRatios
from jaxanneal.standards.search_constants import SLIGHT, UNCOVERED


class ColumnCurves(NamedTuple):
    """The `StrutTable` of the Eurocode."""

    yield_strength: Float[Array | np.ndarray, "*section"]
    imperfection: Float[Array | np.ndarray, "*section"]  # α of its buckling curve
    effective_share: Float[Array | np.ndarray, "*section"] | None  # of its area; None if all sections are covered

    def utilisation(self, over_squash: Float[Array, "*#item"], over_euler: Float[Array, "*#item"]) -> Array:
        """Returns N / (χ A f_y) by 6.3.1.2, from N / (A f_y) and N / N_cr."""
        # This is the root of the Perry-Robertson equation, with Φ multiplied through by N / (A f_y).
        product = over_squash * over_euler
        bow = self.imperfection * (jnp.sqrt(product + SLIGHT**2) - 0.2 * over_squash)
        phi = (over_squash + over_euler + bow) / 2
        utilisation = jnp.maximum(over_squash, phi + jnp.sqrt(jnp.maximum(phi**2 - product, SLIGHT**2)))
        if self.effective_share is None:
            return utilisation
        return utilisation / jnp.maximum(self.effective_share, UNCOVERED)

    def over_euler_at_failure(self, over_squash: Float[Array, "*#item"]) -> Array:
        """Returns χ λ² at the slenderness where χ is this share of the squash load."""
        chi = jnp.clip(over_squash, SLIGHT, 1)
        # With r² = χ λ², the Perry-Robertson equation is (1 − χ)(1 − r²) = α (r √χ − 0.2 χ).
        bow = self.imperfection * jnp.sqrt(chi)
        rest = 1 - chi + 0.2 * self.imperfection * chi
        return (2 * rest / (bow + jnp.sqrt(bow**2 + 4 * (1 - chi) * rest))) ** 2


class AnnexB(NamedTuple):
    """The `InteractionRule` of the Eurocode, with C_m = 1."""

    def utilisation(self, ratios: StrutRatios, of_section: Array, is_strut: Array) -> Array:
        """Returns the use of the section, or for a strut the greatest of that and equations 6.61 and 6.62."""
        slenderness = jnp.sqrt((ratios.over_euler + SLIGHT) / (ratios.over_squash + SLIGHT))
        growth = jnp.where(ratios.is_elastic, 0.6 * jnp.minimum(slenderness, 1), jnp.clip(slenderness - 0.2, 0, 0.8))
        bending = (1 + ratios.in_plane * growth) * ratios.bending
        as_strut = jnp.maximum(
            ratios.in_plane + bending, ratios.lateral + jnp.where(ratios.is_elastic, 0.8, 0.6) * bending
        )
        return jnp.maximum(of_section, jnp.where(is_strut, as_strut, 0))


def tabulate(sections: Sequence[SectionInCode], unit_stress: float) -> ColumnCurves:
    """Returns the columns of these sections. One that none of them needs is left out, and then costs nothing."""
    shares = np.array([1.0 if section.profile else UNCOVERED for section in sections])
    return ColumnCurves(
        yield_strength=np.array([section.strength / unit_stress for section in sections]),
        imperfection=np.array([IMPERFECTION_FACTORS[section.curve] for section in sections]),
        effective_share=shares if (shares < 1).any() else None,
    )


def angle_row(factors: Factors, member: AngleMember) -> AngleRow:
    """Returns an angle's effective area, and for a brace the two lines of BB.1.2."""
    angle = member.angle
    legs = np.array([angle.long_leg, angle.short_leg])
    thinness = legs / angle.thickness * np.sqrt(member.strength / 235e6)
    share = 1.0
    if thinness[0] > 15 or thinness.mean() > 11.5:
        plates = np.maximum(thinness / 28.4 / np.sqrt(0.43), 0.748)
        share -= np.maximum(1 - 1 / plates + 0.188 / plates**2, 0) @ legs * angle.thickness / member.area
        share = max(share, UNCOVERED)
    # The limit on the section takes the whole area, so an effective one is held to the greater factor here.
    on_section = min(1, factors["gamma_m1"] / factors["gamma_m0"]) if share < 1 else 1
    hardening = member.tensile_strength / member.strength * factors["gamma_m0"] / factors["gamma_m2"]
    row = AngleRow(
        slope=share**0.5, compression_share=share * on_section, rupture_share=factors[member.net_share_key] * hardening
    )
    if member.is_chord:
        return row
    towards_leg = np.sqrt(member.inertia / member.area) / angle.leg_gyration
    return row._replace(
        intercept=0.35, slope=0.7 * row.slope, other_intercept=0.5, other_slope=0.7 * row.slope * towards_leg
    )
