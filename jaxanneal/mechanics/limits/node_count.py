"""The most nodes in a design. The slots keep to it by themselves, unless symmetry has left some to spare."""

import jax.numpy as jnp

from jaxanneal.mechanics.analysis import Bars, grand_total, halves_at_nodes
from jaxanneal.mechanics.given import Given
from jaxanneal.mechanics.limits.interface import LayoutLimit
from jaxanneal.mechanics.model import Flags, Model
from jaxanneal.problem.model import Problem


class NodeCount(LayoutLimit):
    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.mirrors)

    def admits(self, model: Model, bars: Bars, given: Given) -> Flags | bool:
        spec = model.spec
        if spec.nodes <= spec.most_nodes:
            return True
        counted = (halves_at_nodes(model, bars, jnp.ones_like(bars.lengths)) > 0) | spec.is_named
        return grand_total(model, counted.astype(jnp.int32)) <= spec.most_nodes
