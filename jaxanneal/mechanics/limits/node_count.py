"""The most nodes in a design. The slots keep to it by themselves, unless symmetry has left some to spare."""

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import LaneMask
from jaxanneal.mechanics.elements import Elements, halves_at_nodes
from jaxanneal.mechanics.given import GivenData
from jaxanneal.mechanics.limits.interface import LayoutLimit
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.problem.model import Problem


class NodeCount(LayoutLimit):
    """Admits only trusses within `limits.max_nodes`."""

    @staticmethod
    def applies(problem: Problem) -> bool:
        return not problem.symmetry.is_trivial

    def admits(self, model: Model, elements: Elements, given: GivenData) -> LaneMask:
        counted = (halves_at_nodes(model, elements, jnp.ones_like(elements.lengths)) > 0) | model.roles.is_named
        return reduce_per_lane(model, counted.astype(jnp.int32)) <= model.roles.most_nodes
