"""The shapes that every picture of a problem has, so that the plot, the report and the DXF agree."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.chords import chord_runs, nodes_in
from jaxanneal.problem.fabrication import RIGID
from jaxanneal.problem.model import Problem, Up
from jaxanneal.problem.obstacles import Box, Obstacle, Polygon
from jaxanneal.problem.truss import Truss

Outline = Float[np.ndarray, "point axis"]
# A space truss is first seen from these angles, in radians.
TURN = -0.55
TILT = 0.4
# Lines of each support's symbol: across it, and away from its node. The first of a pin's or a roller's is its body.
SYMBOLS = {
    "pin": [[(0, 0), (-0.5, 0.9), (0.5, 0.9), (0, 0)], [(-0.8, 0.9), (0.8, 0.9)]],
    "roller": [[(0, 0), (-0.5, 0.8), (0.5, 0.8), (0, 0)], [(-0.8, 1.1), (0.8, 1.1)]],
    "spring": [[(0, 0), (0, 0.4), (0.4, 0.55), (-0.4, 0.8), (0.4, 1.05), (-0.4, 1.3), (0, 1.45), (0, 1.7)]],
}
SYMBOLS["spring"].append([(-0.6, 1.7), (0.6, 1.7)])
SYMBOLS["link"] = [[(0, 0), (0, 1.6)], [(-0.45, 1.6), (0.45, 1.6)]]  # in space, where triangles would overlap
ADDED_RESTRAINT = "fly brace to add"
# The colour and Matplotlib's marker of each kind of restraint.
RESTRAINT_MARKS = {
    "held sideways": ("#2E8B57", "o"),
    "on a spring sideways": ("#2E8B57", "D"),
    "held against twist": ("#2E8B57", "^"),
    "held sideways and against twist": ("#2E8B57", "s"),
    ADDED_RESTRAINT: ("#B00020", "o"),
}
CLEAR = 0.8  # a member within this cosine of a symbol's direction would run through it


class Support(NamedTuple):
    """One symbol of a support."""

    node: int
    kind: str  # of SYMBOLS
    direction: list[float]  # from the node towards the ground


def supports(problem: Problem, truss: Truss) -> list[Support]:
    """Returns one symbol for a pin, and otherwise one for each direction that is held.

    A symbol stands below its node, unless members are in the way.
    """
    symbols = []
    for node in np.flatnonzero(problem.supported).tolist():
        ends = truss.members[truss.members_at_nodes[node]]
        neighbours = truss.nodes[ends[ends != node]] if ends.size else truss.nodes.mean(0, keepdims=True)
        rays = neighbours - truss.nodes[node]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True) + 1e-300
        for kind, directions in _symbol_choices(problem, node):
            crowding = (rays @ directions.T).max(0, initial=0)
            costs = crowding + 2 * directions @ problem.upwards
            if problem.dim == 2:
                costs += np.where(crowding > CLEAR, 10, 0)
            elif kind == "roller" and not directions[0] @ problem.upwards:
                kind = "link"
            symbols.append(Support(node, kind, directions[costs.argmin()].tolist()))
    return symbols


def restraints(problem: Problem, truss: Truss) -> dict[int, str]:
    """Returns the key of RESTRAINT_MARKS for each node that a restraint holds. Supports have symbols of their own."""
    runs = chord_runs(problem, truss)
    kinds: dict[int, str] = {}
    for restraint in sorted(problem.restraints or (), key=lambda restraint: (restraint.lateral, restraint.twist)):
        kind = "held sideways" if restraint.lateral == RIGID else "on a spring sideways" if restraint.lateral else ""
        for node in nodes_in(restraint.at, runs):
            twists = restraint.twist or "twist" in kinds.get(node, "")
            kinds[node] = "held sideways and against twist" if twists and kind else kind or "held against twist"
    if problem.restraints is not None:
        kinds |= dict.fromkeys(truss.restraints, ADDED_RESTRAINT)
    supported = set(np.flatnonzero(problem.supported).tolist())
    return {node: kind for node, kind in kinds.items() if node not in supported}


def _symbol_choices(problem: Problem, node: int) -> list[tuple[str, Float[np.ndarray, "choice axis"]]]:
    """Returns the kind of each of a support's symbols, with the directions in which it might stand."""
    axes = np.eye(problem.dim)
    if problem.held[node].all():
        return [("pin", np.vstack([-problem.upwards, axes, -axes]))]
    lines = [("roller", line) for line in (*axes[problem.held[node]], problem.normals[node]) if line.any()]
    lines += [("spring", line) for line in axes[problem.springs[node] > 0]]
    return [(kind, np.array([line, -line])) for kind, line in lines]


def domain_outlines(problem: Problem) -> list[Outline]:
    """Returns the loops that draw the domain, if there is one."""
    return outlines(problem.outline or Box(*problem.domain)) if problem.domain is not None else []


def outlines(obstacle: Obstacle) -> list[Outline]:
    """Returns the closed loops that draw a shape: one in 2D, and in 3D a box's faces or a sphere's great circles."""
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
    """Returns the rotation that turns the problem's up into the last axis."""
    return upright(problem.dim, problem.up)


def upright(dim: int, up: Up) -> Float[np.ndarray, "shown axis"]:
    """Returns the rotation that turns up into the last axis. A plane problem with y down is mirrored, as drawn."""
    rows = np.roll(np.eye(dim), -(up.axis + 1), 0)
    rows[1:] *= up.sign
    return rows


def camera(problem: Problem, turn: float = TURN, tilt: float = TILT) -> Float[np.ndarray, "2 axis"]:
    """Returns the directions in space that are rightwards and upwards on the page."""
    if problem.dim == 2:
        return view(problem)
    depth = np.array([np.sin(turn), np.cos(turn), 0])
    return np.array([[np.cos(turn), -np.sin(turn), 0], np.sin(tilt) * depth + [0, 0, np.cos(tilt)]]) @ view(problem)


def extent(problem: Problem, truss: Truss) -> Float[np.ndarray, "2 axis"]:
    """Returns the corners of the view, which holds the truss and as much of the obstacles as lies near it."""
    box = np.array([truss.nodes.min(0), truss.nodes.max(0)])
    near = box + np.array([[-0.05], [0.05]]) * np.ptp(box, axis=0).max()
    points = np.vstack([box, *(np.clip(obstacle.bounds(), *near) for obstacle in problem.obstacles)])
    return np.array([points.min(0), points.max(0)])
