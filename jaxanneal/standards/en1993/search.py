"""The search's formulas to EN 1993-1-1, arranged so that a section is tried with a few multiplications."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.standards.interface import SectionInCode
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


def tabulate(sections: Sequence[SectionInCode], unit_stress: float) -> ColumnCurves:
    """Returns the columns of these sections. One that none of them needs is left out, and then costs nothing."""
    shares = np.array([1.0 if section.profile else UNCOVERED for section in sections])
    return ColumnCurves(
        yield_strength=np.array([section.strength / unit_stress for section in sections]),
        imperfection=np.array([IMPERFECTION_FACTORS[section.curve] for section in sections]),
        effective_share=shares if (shares < 1).any() else None,
    )
