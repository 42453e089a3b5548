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

from jaxanneal.mechanics.analysis import Bars, over_members
from jaxanneal.mechanics.geometry import among, between_fixed_nodes, margin_unless
from jaxanneal.mechanics.limits.interface import PER_DISTANCE, Job, LayoutLimit, Trial
from jaxanneal.mechanics.model import Model, PerLane, PerMember, Scalar
from jaxanneal.mechanics.solids import Solids, depths, solids_of
from jaxanneal.problem.model import Problem

PER_DEPTH = 4.0  # entering an obstacle by a twentieth of the job counts as much as a fifth of overload
MARGIN_SHARE = 1 / 4  # a depth is a difference of positions, and rounds less than a force does
TOUCHING = 4e-5  # in job sizes


class Obstacles(LayoutLimit):
    solids: Solids
    touching: tuple[int, ...] = field(metadata={"static": True})  # the fixed nodes that lie on one
    per_depth: Scalar = PER_DEPTH

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.keep_out)

    @classmethod
    def of(cls, job: Job) -> Self:
        problem = job.problem
        spec = job.spec
        gaps = np.min([obstacle.distance(problem.nodes) - obstacle.clearance for obstacle in problem.keep_out], 0)
        near = np.flatnonzero(gaps < TOUCHING * problem.size)
        touching = tuple(node for node in spec.fixed if spec.order[node] in near)
        return cls(solids_of(problem, job.scales), touching)

    def _margin(self, model: Model, bars: Bars) -> PerMember:
        stuck = between_fixed_nodes(model, bars) | operator.or_(*among(bars, self.touching))
        return margin_unless(model, stuck, MARGIN_SHARE * model.margin)

    def entered(self, model: Model, bars: Bars) -> PerMember:
        """The sum of each member's depths."""
        margin = self._margin(model, bars)
        entered = jnp.zeros_like(bars.lengths)

        def inside(depth: Callable[[Array], PerMember], index: Array) -> PerMember:
            return jnp.maximum(depth(index) + margin, 0)

        for depth, count in depths(model, self.solids, bars):
            entered = model.spec.ops.fold(functools.partial(inside, depth), count, entered)
        return entered

    def violation(self, model: Model, bars: Bars) -> PerLane:
        return over_members(model, bars, self.per_depth * self.entered(model, bars))

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        bars = trial.analysed.bars
        for depth, count in depths(model, self.solids, bars) if model.spec.vary_shape else ():
            yield trial.of_members(PER_DISTANCE * (jax.vmap(depth)(jnp.arange(count)) + self._margin(model, bars)))
