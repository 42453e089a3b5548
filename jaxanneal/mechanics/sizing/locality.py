"""Which members of a long truss a step leaves alone.

Fitting every span anew would take more solves the more spans there are, and its noise would drown what the step gains.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxanneal.mechanics.elements import Elements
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
    now, then = (
        backend.take(backend.total((each.positions * model.sweep).swapaxes(0, 1)), each.ends)
        for each in (truss, before)
    )
    has_moved = backend.total((truss.positions != before.positions).astype(jnp.int32).swapaxes(0, 1))
    ends_changed = (truss.ends != before.ends) | (backend.take(has_moved, truss.ends) > 0)
    is_changed = ends_changed[0] | ends_changed[1] | (truss.reserves != before.reserves)
    first, second = jnp.where(truss.active, now, then)
    low, high = jnp.minimum(first, second), jnp.maximum(first, second)

    def greatest_changed(values: Array) -> Array:
        return reduce_per_lane(model, jnp.where(is_changed, values, -jnp.inf), jnp.maximum)

    reach = REACH * greatest_changed(jnp.where(truss.active, elements.lengths, high - low))
    is_far = (low > greatest_changed(high) + reach) | (high < -greatest_changed(-low) - reach)
    # A first fitting changes nothing, and nor does a step in the palette or the caps, which concern the whole truss.
    is_local = jnp.isfinite(incumbent.score.objective) & (reach > 0)
    return is_far & is_local & (given.group < 0)
