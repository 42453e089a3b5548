"""Which members of a long truss a step leaves alone.

Fitting every span anew would take more solves the more spans there are, and its noise would drown what the step gains.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxanneal.mechanics.arrays import dot
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.geometry import moved_members
from jaxanneal.mechanics.given import GivenData
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import Incumbent

REACH = 3.0  # of a change, in lengths of the longest member that it touches


def settled_members(
    model: Model, truss: PaddedTruss, elements: Elements, given: GivenData, incumbent: Incumbent
) -> Bool[Array, "member lane"]:
    """Tells which members lie so far along the structure from all that a step has changed that they need not shrink."""
    backend = model.backend
    before = incumbent.truss
    now, then = (backend.take(dot(each.positions, model.sweep[None]), each.ends) for each in (truss, before))
    is_changed = moved_members(model, truss, before) | (truss.reserves != before.reserves)
    first, second = jnp.where(truss.active, now, then)
    low, high = jnp.minimum(first, second), jnp.maximum(first, second)

    def greatest_changed(values: Array) -> Array:
        return reduce_per_lane(model, jnp.where(is_changed, values, -jnp.inf), jnp.maximum)

    reach = REACH * greatest_changed(jnp.where(truss.active, elements.lengths, high - low))
    is_far = (low > greatest_changed(high) + reach) | (high < -greatest_changed(-low) - reach)
    # A first fitting changes nothing, and nor does a step in the palette or the caps, which concern the whole truss.
    is_local = jnp.isfinite(incumbent.score.objective) & (reach > 0)
    return is_far & is_local & (given.group < 0)
