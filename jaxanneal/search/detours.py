"""The measure of an obstacle violation in the paper's method, which leaves it open.

A member pays for its depth, which leads it out by the shortest way. That alone sends neighbours to opposite sides, and
the web between them is stuck. So each obstacle gets one side, and a member also pays for its length inside times its
distance from that side. Both count as a share of the truss's weight, or the cost would be least for threads.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import TINY, PerMember, Scalar, dot
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.elements import sum_over_members
from jaxanneal.mechanics.limits.interface import LaneAnalysis, SizedLimit
from jaxanneal.mechanics.limits.obstacles import Obstacles
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.bounds import node_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.search.starts.placement import are_blocked

MOST_ENDS = 12  # of the supports, and of the loads, between which ways are tried
SAMPLES = 200  # along each way


class Detours(SizedLimit):
    """Takes the place of `Obstacles` in the paper's method, where one lies between the supports and the loads."""

    obstacles: Obstacles
    boxes: Float[Array, "obstacle 2 axis 1"]  # round each obstacle and its clearance
    sides: Float[Array, "obstacle axis 1"]  # the direction in which members should leave it
    per_area: Scalar  # the violation for each unit of area between the members and that side

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        """Adds the violation: the members' depth in the obstacles, and the area that they must sweep to leave them."""
        elements = analysed.elements
        spans = elements.directions * elements.lengths[:, None]
        spans = jnp.where(jnp.abs(spans) > TINY, spans, TINY)

        def swept(obstacle: Array) -> PerMember:
            low, high = at(self.boxes, obstacle)
            side = at(self.sides, obstacle)
            shares = (low - elements.starts) / spans, (high - elements.starts) / spans
            enters = jnp.minimum(*shares)
            leaves = jnp.maximum(*shares)
            first = jnp.clip(jnp.maximum(enters[:, 0], enters[:, 1]), 0, 1)
            last = jnp.clip(jnp.minimum(leaves[:, 0], leaves[:, 1]), first, 1)
            middles = elements.starts + (first + last)[:, None] / 2 * spans
            return (last - first) * elements.lengths * dot(jnp.where(side > 0, high, low) - middles, side[None])

        depths = self.obstacles.total_depths(model, elements)
        areas = model.backend.reduce_terms(swept, len(self.boxes), jnp.zeros_like(depths))
        weighted = sum_over_members(
            model, elements, self.obstacles.per_depth * depths + self.per_area * areas * (depths > 0)
        )
        return so_far.plus(violation=weighted / so_far.objective)


def _supports_and_loads(problem: Problem) -> tuple[Float[np.ndarray, "support axis"], Float[np.ndarray, "loaded axis"]]:
    """Returns the positions of the supports, and those of the loaded nodes or, failing that, of all."""
    return problem.nodes[problem.supported], problem.nodes[problem.required | ~problem.required.any()]


def is_obstructed(problem: Problem) -> bool:
    """Tells whether anything lies on a straight way from a support to a load."""
    supports, loaded = (points[:: 1 + len(points) // MOST_ENDS] for points in _supports_and_loads(problem))
    ways = np.linspace(supports, loaded[:, None], SAMPLES)
    return bool(are_blocked(problem, ways.reshape(-1, problem.dim)).any())


def boxes_and_sides(
    problem: Problem,
) -> tuple[Float[np.ndarray, "obstacle 2 axis"], Float[np.ndarray, "obstacle axis"]]:
    """Returns the box round each obstacle, and the side on which to pass it.

    Across the way from the supports to the loads, that is the side which is nearer to them and leaves room in the
    domain.
    """
    supports, loaded = _supports_and_loads(problem)
    axis = int(np.abs(loaded[:, None] - supports).mean((0, 1)).argmin())
    boxes = np.array(
        [obstacle.bounds() + [[-obstacle.clearance], [obstacle.clearance]] for obstacle in problem.keep_out_zones]
    )
    floor, ceiling = node_bounds(problem, len(problem.nodes) + 1)[:, -1, axis]
    ends = np.r_[supports, loaded][:, axis]
    low, high = boxes[:, :, axis].T
    upwards = np.where(high < ceiling, high - ends.min(), np.inf) <= np.where(low > floor, ends.max() - low, np.inf)
    return boxes, np.where(upwards, 1, -1)[:, None] * np.eye(2)[axis]
