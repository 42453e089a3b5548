"""What single angles add to any standard's column curve, for the search."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.standards.interface import AngleRow
from jaxanneal.standards.search_constants import SLIGHT, UNCOVERED

LEAST_RUPTURE_SHARE = 1e-6  # only a member without a section has less


class WithAngles(NamedTuple):
    """A `StrutTable` of which some sections are angles. Its `rows` has an array for each field."""

    curves: Any  # the standard's own table
    rows: AngleRow

    @property
    def yield_strength(self) -> Any:
        """Returns each section's yield strength."""
        return self.curves.yield_strength

    def utilisation(self, over_squash: Float[Array, "*#item"], over_euler: Float[Array, "*#item"]) -> Array:
        """Enters the standard's curve with the effective slenderness."""
        rows = self.rows
        slenderness = jnp.sqrt((over_euler + SLIGHT) / (over_squash + SLIGHT))
        effective = jnp.maximum(
            rows.intercept + rows.slope * slenderness, rows.other_intercept + rows.other_slope * slenderness
        )
        utilisation = self.curves.utilisation(over_squash, over_squash * effective**2)
        utilisation /= jnp.maximum(rows.compression_share, UNCOVERED)
        # A strut that is too slender for the rules fails under any compression at all.
        is_too_slender = (effective > rows.most_slender) & (over_squash > 0)
        return jnp.where(is_too_slender, jnp.maximum(utilisation, effective / rows.most_slender), utilisation)

    def over_euler_at_failure(self, over_squash: Float[Array, "*#item"]) -> Any:
        """Serves only tubes, since no angle is ever checked out of the plane."""
        return self.curves.over_euler_at_failure(over_squash)


def rupture_share(struts: Any) -> Any:
    """Returns each section's resistance to rupture over that to yielding, which is 1 for any but an angle."""
    return jnp.maximum(struts.rows.rupture_share, LEAST_RUPTURE_SHARE) if isinstance(struts, WithAngles) else 1.0
