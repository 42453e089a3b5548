"""The space that must stay clear, and that which lies beyond the domain's outline."""

import functools
import operator
from collections.abc import Callable, Iterator
from dataclasses import field
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.arrays import PerLane, PerMember, Scalar
from jaxanneal.mechanics.elements import Elements, sum_over_members
from jaxanneal.mechanics.geometry import between_fixed_nodes, ends_among, margin_unless
from jaxanneal.mechanics.limits.interface import PER_DISTANCE, LayoutLimit, LimitInputs, Trial
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.obstacle_solids import Solids, depths, solids_of
from jaxanneal.problem.model import Problem

PER_DEPTH = 4.0  # entering an obstacle by a twentieth of the problem's size counts as much as a fifth of overload
MARGIN_SHARE = 1 / 4  # a depth is a difference of positions, and rounds less than a force does
TOUCHING = 4e-5  # in units of the problem's size


class Obstacles(LayoutLimit):
    """Penalises members by how deep they lie in the obstacles."""

    solids: Solids
    touching: tuple[int, ...] = field(metadata={"static": True})  # the fixed nodes that lie on one
    per_depth: Scalar = PER_DEPTH  # the violation for each unit of depth

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.keep_out_zones)

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        problem = inputs.problem
        spec = inputs.spec
        gaps = np.min([obstacle.distance(problem.nodes) - obstacle.clearance for obstacle in problem.keep_out_zones], 0)
        near = np.flatnonzero(gaps < TOUCHING * problem.size)
        touching = tuple(node for node in spec.fixed if spec.user_index[node] in near)
        return cls(solids_of(problem, inputs.scales), touching)

    def _margin(self, model: Model, elements: Elements) -> PerMember:
        """Returns the margin that each member keeps. One that starts on an obstacle cannot keep any."""
        stuck = between_fixed_nodes(model, elements) | operator.or_(*ends_among(elements, self.touching))
        return margin_unless(model, stuck, MARGIN_SHARE * model.margin)

    def total_depths(self, model: Model, elements: Elements) -> PerMember:
        """Returns the sum of each member's depths in all obstacles."""
        margin = self._margin(model, elements)
        total_depths = jnp.zeros_like(elements.lengths)

        def inside(depth: Callable[[Array], PerMember], index: Array) -> PerMember:
            return jnp.maximum(depth(index) + margin, 0)

        for depth, count in depths(model, self.solids, elements):
            total_depths = model.backend.reduce_terms(functools.partial(inside, depth), count, total_depths)
        return total_depths

    def violation(self, model: Model, elements: Elements) -> PerLane:
        return sum_over_members(model, elements, self.per_depth * self.total_depths(model, elements))

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        elements = trial.analysed.elements
        for depth, count in depths(model, self.solids, elements) if model.spec.vary_shape else ():
            yield trial.of_members(PER_DISTANCE * (jax.vmap(depth)(jnp.arange(count)) + self._margin(model, elements)))
