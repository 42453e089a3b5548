"""The measure of an obstacle violation in the paper's method, which leaves it open.

The least shift that would free each member sends neighbours to opposite sides, and the web between them is stuck. So
each obstacle gets one side, and a member pays for its length inside times its distance from that side. Dividing a
member leaves that sum as it was. It counts as a share of the truss's weight, or the cost would be least for threads.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import TINY, dot, over_members
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.limits.interface import Analysed, SizedLimit
from jaxanneal.mechanics.limits.obstacles import Obstacles
from jaxanneal.mechanics.model import Model, PerMember, Scalar
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.problem.bounds import node_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.search.starts.helpers import blocked

MOST_ENDS = 12
SAMPLES = 200  # of the supports and of the loads, and along each way between them


class Detours(SizedLimit):
    obstacles: Obstacles
    boxes: Float[Array, "obstacle 2 axis 1"]  # round each obstacle and its clearance
    sides: Float[Array, "obstacle axis 1"]  # the direction in which members should leave it
    per_area: Scalar

    def score(self, model: Model, analysed: Analysed, so_far: Score, incumbent: Incumbent | None) -> Score:
        bars = analysed.bars
        spans = bars.directions * bars.lengths[:, None]
        spans = jnp.where(jnp.abs(spans) > TINY, spans, TINY)

        def swept(obstacle: Array) -> PerMember:
            (low, high) = at(self.boxes, obstacle)
            side = at(self.sides, obstacle)
            shares = (low - bars.starts) / spans, (high - bars.starts) / spans
            enters = jnp.minimum(*shares)
            leaves = jnp.maximum(*shares)
            first = jnp.clip(jnp.maximum(enters[:, 0], enters[:, 1]), 0, 1)
            last = jnp.clip(jnp.minimum(leaves[:, 0], leaves[:, 1]), first, 1)
            middles = bars.starts + (first + last)[:, None] / 2 * spans
            return (last - first) * bars.lengths * dot(jnp.where(side > 0, high, low) - middles, side[None])

        entered = self.obstacles.entered(model, bars)
        areas = model.spec.ops.fold(swept, len(self.boxes), jnp.zeros_like(entered))
        weight = over_members(model, bars, self.obstacles.per_depth * entered + self.per_area * areas * (entered > 0))
        return so_far.plus(violation=weight / so_far.price)


def _ends(problem: Problem) -> tuple[Float[np.ndarray, "support axis"], Float[np.ndarray, "loaded axis"]]:
    return problem.nodes[problem.supported], problem.nodes[problem.required | ~problem.required.any()]


def is_obstructed(problem: Problem) -> bool:
    """Whether anything lies on a straight way from a support to a load."""
    supports, loaded = (points[:: 1 + len(points) // MOST_ENDS] for points in _ends(problem))
    ways = np.linspace(supports, loaded[:, None], SAMPLES)
    return bool(blocked(problem, ways.reshape(-1, problem.dim)).any())


def boxes_and_sides(
    problem: Problem,
) -> tuple[Float[np.ndarray, "obstacle 2 axis"], Float[np.ndarray, "obstacle axis"]]:
    """Across the way from the supports to the loads, the side that is nearer to them and leaves room in the domain."""
    supports, loaded = _ends(problem)
    axis = int(np.abs(loaded[:, None] - supports).mean((0, 1)).argmin())
    boxes = np.array(
        [obstacle.bounds() + [[-obstacle.clearance], [obstacle.clearance]] for obstacle in problem.keep_out]
    )
    (floor, ceiling) = node_bounds(problem, len(problem.nodes) + 1)[:, -1, axis]
    ends = np.r_[supports, loaded][:, axis]
    low, high = boxes[:, :, axis].T
    upwards = np.where(high < ceiling, high - ends.min(), np.inf) <= np.where(low > floor, ends.max() - low, np.inf)
    return boxes, np.where(upwards, 1, -1)[:, None] * np.eye(2)[axis]
