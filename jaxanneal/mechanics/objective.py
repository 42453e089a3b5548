"""The search's formulas for each kind of `Objective`. Values are in the search's unit of mass."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.arrays import TINY, PerLane
from jaxanneal.mechanics.elements import Elements, member_masses
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.user_functions import users_view
from jaxanneal.problem.objective import AnalysedTruss


def total_mass(model: Model, elements: Elements, sizes: MemberSizes) -> PerLane:
    """Returns the mass of all members."""
    return reduce_per_lane(model, member_masses(model, elements, sizes))


def objective_lower_bound(model: Model, elements: Elements, sizes: MemberSizes) -> PerLane:
    """Returns what the objective is at least, if no member gets lighter than this.

    It needs no analysis, so a step can be given up on it. Of the user's own function, only the sign is known.
    """
    if model.spec.objective.function:
        return jnp.full_like(sizes.areas[0], TINY)
    return total_mass(model, elements, sizes)


def objective_value(model: Model, truss: PaddedTruss, elements: Elements, response: Response) -> PerLane:
    """Returns the objective of analysed trusses."""
    function = model.spec.objective.function
    if not function:
        return total_mass(model, elements, truss.member_sizes)

    def of_lane(view: AnalysedTruss) -> Array:
        return jnp.asarray(function(view), view.mass.dtype).reshape(()) / model.scales.mass

    return jax.vmap(of_lane, in_axes=-1)(users_view(model, truss, elements, response))
