"""The shapes that every picture of a problem has, so that the plot, the report and the DXF agree."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Box, Obstacle, Polygon
from jaxanneal.problem.truss import Truss

Outline = Float[np.ndarray, "point axis"]
TURN = -0.55
TILT = 0.4  # in radians: from where a space truss is first seen
# Lines of each support's symbol: across it, and away from its node. The first of a pin's or a roller's is its body.
SYMBOLS = {
    "pin": [[(0, 0), (-0.5, 0.9), (0.5, 0.9), (0, 0)], [(-0.8, 0.9), (0.8, 0.9)]],
    "roller": [[(0, 0), (-0.5, 0.8), (0.5, 0.8), (0, 0)], [(-0.8, 1.1), (0.8, 1.1)]],
    "spring": [[(0, 0), (0, 0.4), (0.4, 0.55), (-0.4, 0.8), (0.4, 1.05), (-0.4, 1.3), (0, 1.45), (0, 1.7)]],
}
SYMBOLS["spring"].append([(-0.6, 1.7), (0.6, 1.7)])
SYMBOLS["link"] = [[(0, 0), (0, 1.6)], [(-0.45, 1.6), (0.45, 1.6)]]  # in space, where triangles would overlap
CLEAR = 0.8  # a member within this cosine of a symbol's direction would run through it


class Support(NamedTuple):
    node: int
    kind: str  # of SYMBOLS
    direction: list[float]  # from the node towards the ground


def supports(problem: Problem, truss: Truss) -> list[Support]:
    """One symbol for a pin, and else one for each direction that is held. It stands below, unless members are there."""
    symbols = []
    axes = np.eye(problem.dim)
    for node in np.flatnonzero(problem.supported).tolist():
        ends = truss.members[(truss.members == node).any(1)]
        rays = (truss.nodes[ends[ends != node]] if ends.size else truss.nodes.mean(0, keepdims=True)) - truss.nodes[
            node
        ]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True) + 1e-300
        if problem.held[node].all():
            parts = [("pin", np.vstack([-problem.upwards, axes, -axes]))]
        else:
            lines = [("roller", line) for line in (*axes[problem.held[node]], problem.normals[node]) if line.any()]
            lines += [("spring", line) for line in axes[problem.springs[node] > 0]]
            parts = [(kind, np.array([line, -line])) for kind, line in lines]
        for kind, choices in parts:
            crowding = (rays @ choices.T).max(0, initial=0)
            costs = 10 * (crowding > CLEAR) * (problem.dim == 2) + 2 * choices @ problem.upwards + crowding
            kind = "link" if kind == "roller" and problem.dim == 3 and not choices[0] @ problem.upwards else kind
            symbols.append(Support(node, kind, choices[costs.argmin()].tolist()))
    return symbols


def domain_outlines(problem: Problem) -> list[Outline]:
    return outlines(problem.outline or Box(*problem.domain)) if problem.domain is not None else []


def outlines(obstacle: Obstacle) -> list[Outline]:
    """Closed loops: one in 2D; in 3D a box's faces, or a sphere's great circles."""
    if isinstance(obstacle, Polygon):
        return [obstacle.corners]
    dim = obstacle.bounds().shape[1]
    loops = []
    for plane in map(list, itertools.combinations(range(dim), 2)):
        if isinstance(obstacle, Box):
            for corner in obstacle.bounds()[: dim - 1]:
                loops.append(np.tile(corner, (4, 1)))
                loops[-1][:, plane] = np.where(
                    [[0, 0], [1, 0], [1, 1], [0, 1]], obstacle.high[plane], obstacle.low[plane]
                )
        else:
            angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
            loops.append(np.tile(obstacle.center, (len(angles), 1)))
            loops[-1][:, plane] += obstacle.radius * np.stack([np.cos(angles), np.sin(angles)], 1)
    return loops


def view(problem: Problem) -> Float[np.ndarray, "shown axis"]:
    """The rotation that turns up into the last axis. A plane job with y down is mirrored, as its author drew it."""
    axis, sign = problem.up
    rows = np.roll(np.eye(problem.dim), -(axis + 1), 0)
    rows[1:] *= sign
    return rows


def camera(problem: Problem, turn: float = TURN, tilt: float = TILT) -> Float[np.ndarray, "2 axis"]:
    """Rightwards and upwards on the page."""
    if problem.dim == 2:
        return view(problem)
    depth = np.array([np.sin(turn), np.cos(turn), 0])
    return np.array([[np.cos(turn), -np.sin(turn), 0], np.sin(tilt) * depth + [0, 0, np.cos(tilt)]]) @ view(problem)


def extent(problem: Problem, truss: Truss) -> Float[np.ndarray, "2 axis"]:
    """The corners of the view: the truss, and as much of the obstacles as lies near it."""
    box = np.array([truss.nodes.min(0), truss.nodes.max(0)])
    near = box + np.array([[-0.05], [0.05]]) * np.ptp(box, axis=0).max()
    points = np.vstack([box, *(np.clip(obstacle.bounds(), *near) for obstacle in problem.obstacles)])
    return np.array([points.min(0), points.max(0)])
