"""The shapes that every picture of a problem has, so that the plot, the report and the DXF agree."""

import itertools

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Box, Obstacle, Polygon
from jaxanneal.problem.truss import Truss

# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
TENSION, COMPRESSION, IDLE = "#0072B2", "#D55E00", "#9AA0A6"
Outline = Float[np.ndarray, "point axis"]


def outlines(obstacle: Obstacle) -> list[Outline]:
    """Closed loops: one in 2D; in 3D a box's faces, or a sphere's great circles."""
    if isinstance(obstacle, Polygon):
        return [obstacle.corners]
    dim, loops = obstacle.bounds().shape[1], []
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


def extent(problem: Problem, truss: Truss) -> Float[np.ndarray, "2 axis"]:
    """The corners of the view: the truss, and as much of the obstacles as lies near it."""
    box = np.array([truss.nodes.min(0), truss.nodes.max(0)])
    near = box + np.array([[-0.05], [0.05]]) * np.ptp(box, axis=0).max()
    points = np.vstack([box, *(np.clip(obstacle.bounds(), *near) for obstacle in problem.obstacles)])
    return np.array([points.min(0), points.max(0)])
