"""The domain and the ranges, for a rotation's images. A rule keeps only the node that it moves inside its box."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.arrays import LaneMask
from jaxanneal.mechanics.elements import Elements, halves_at_nodes
from jaxanneal.mechanics.given import GivenData
from jaxanneal.mechanics.limits.interface import PER_DISTANCE, LayoutLimit, Trial
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.problem.model import Problem

# In units of the problem's size: for a chain in float32, and for the polish.
ROUNDING = 1e-6
POLISH_ROUNDING = 1e-9


class ImageBounds(LayoutLimit):
    """Admits only trusses whose nodes all lie in their own boxes."""

    @staticmethod
    def applies(problem: Problem) -> bool:
        group = problem.symmetry
        has_boxes = problem.domain is not None or bool(np.ptp(problem.ranges, axis=0).any())
        # Square turns alone take boxes into boxes, and `node_bounds` has then done it all.
        return bool(group.rotation and (group.mirrors or not group.keeps_boxes) and has_boxes)

    def admits(self, model: Model, elements: Elements, given: GivenData) -> LaneMask:
        ends = jnp.stack([elements.starts, elements.starts + elements.directions * elements.lengths[:, None]])
        low, high = (model.backend.take(corner, elements.ends) for corner in (model.low, model.high))
        beyond = jnp.where(elements.active[:, None], jnp.maximum(low - ends, ends - high), 0)
        return reduce_per_lane(model, beyond, jnp.maximum) <= ROUNDING

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        truss, elements, *_ = trial.analysed
        in_use = halves_at_nodes(model, elements, jnp.ones_like(elements.lengths)) > 0
        for beyond in model.low - truss.positions, truss.positions - model.high:
            yield jnp.where(in_use[:, None] & (model.high > model.low), PER_DISTANCE * (beyond - POLISH_ROUNDING), -1)
