"""A design drawn with matplotlib. No pyplot, so no window and no global state."""

import io
import warnings
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from jaxanneal.checker.verdict import Verdict
from jaxanneal.errors import InputError
from jaxanneal.exports import scene
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

INK = "#222222"
MOST_LABELS = 30
# A triangle with its tip on the node. A roller's is hollow, and points along the axis that it holds.
SUPPORT = Path([(0, 0), (-0.6, -1), (0.6, -1), (0, 0)], closed=True)
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def draw(problem: Problem, truss: Truss, verdict: Verdict, ax: Axes | None = None, case: str | None = None) -> Axes:
    if case is not None and case not in problem.case_names:
        raise InputError(f"case: there is no load case {case!r}; choose from {', '.join(problem.case_names)}")
    case, unit = case or problem.case_names[0], problem.units.size("length")
    # Coordinates are only reordered, and axes that run backwards are inverted, so that the ticks stay the user's.
    shown, senses = np.abs(scene.view(problem)).argmax(1), scene.view(problem).sum(1)
    box = scene.extent(problem, truss)[:, shown] / unit
    reach = float(np.ptp(box, axis=0).max())
    ax = _axes(ax, problem.dim, (np.ptp(box[:, 1]) + 0.3 * reach) / (np.ptp(box[:, 0]) + 0.3 * reach))
    nodes = truss.nodes[:, shown] / unit
    for loop in (loop[:, shown] / unit for obstacle in problem.obstacles for loop in scene.outlines(obstacle)):
        if problem.dim == 2:
            ax.add_patch(Polygon(loop, facecolor="#E8E8E8", edgecolor="#999999", hatch="///", linewidth=0.8))
        else:
            ax.plot(*np.vstack([loop, loop[:1]]).T, color="#AAAAAA", linewidth=0.8, axlim_clip=True)
    forces = verdict.cases[case].forces if verdict.cases else np.zeros(len(truss.areas))
    for pair, area, force in zip(truss.members, truss.areas, forces):
        idle = abs(force) <= 1e-6 * np.abs(forces).max()
        colour = scene.IDLE if idle else scene.TENSION if force > 0 else scene.COMPRESSION
        width = 0.5 + min(4.5, 25 / np.sqrt(len(forces))) * np.sqrt(area / truss.areas.max())
        ax.plot(*nodes[pair].T, color=colour, linewidth=width, solid_capstyle="round")
    ax.plot(*nodes[np.unique(truss.members)].T, "o", color="white", markeredgecolor=INK, markersize=4)
    _draw_supports_and_loads(ax, problem, truss, problem.loads[problem.case_names.index(case)], reach, shown)

    for at, axis in enumerate("xyz"[: problem.dim]):
        limits = (box[:, at] + [-0.14 * reach, 0.14 * reach])[:: int(senses[at])]
        ax.set(**{f"{axis}lim": limits, f"{axis}label": f"{'xyz'[shown[at]]} ({problem.units.length})"})
    ax.set_aspect("equal")
    ax.tick_params(labelsize=8)
    if problem.dim == 3:
        ax.locator_params(nbins=4)
    title = f"{problem.name}: {problem.units.show(verdict.mass, 'mass')}, {len(truss.members)} members"
    title += f", case {case}" * (len(problem.case_names) > 1)
    ax.set_title(
        title if verdict.ok else f"NOT FEASIBLE. {title}", color=INK if verdict.ok else "#B00020", **PLAIN_TEXT
    )
    return ax


def _axes(ax: Axes | None, dim: int, aspect: float) -> Axes:
    if ax is None:
        size = (9, 7) if dim == 3 else (9, float(np.clip(8.2 * aspect + 1.3, 3, 10)))
        figure = Figure(figsize=size, layout="constrained")
        keys = [Line2D([], [], color=colour, linewidth=3) for colour in (scene.TENSION, scene.COMPRESSION)]
        figure.legend(keys, ["tension", "compression"], loc="outside lower center", ncols=2, frameon=False)
        ax = figure.add_subplot()
    if dim == 3 and ax.name != "3d":
        parent, cell, bounds = ax.figure, ax.get_subplotspec(), ax.get_position().bounds
        ax.remove()
        solid: dict[str, Any] = {"projection": "3d", "proj_type": "ortho"}
        ax = parent.add_subplot(cell, **solid) if cell else parent.add_axes(bounds, **solid)
    return ax


def _draw_supports_and_loads(
    ax: Axes, problem: Problem, truss: Truss, loads: np.ndarray, reach: float, shown: np.ndarray
) -> None:
    largest, nodes = np.linalg.norm(problem.loads, axis=2).max(), truss.nodes[:, shown] / problem.units.size("length")
    longest = reach * np.clip(0.5 / max(loads.any(1).sum(), 1), 0.05, 0.12)
    for node, (name, point, held, load) in enumerate(zip(problem.node_names, nodes, problem.held[:, shown], loads)):
        if held.any():
            marker = SUPPORT.transformed(Affine2D().rotate_deg(-90 * (held.tolist() == [True, False])))
            ax.plot(
                *point[:, None], marker=marker, markersize=22, color=INK, markerfacecolor=INK if held.all() else "white"
            )
        if load.any():
            arrow = load[shown] / np.linalg.norm(load) * longest * (0.4 + 0.6 * np.linalg.norm(load) / largest)
            flat = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003, "zorder": 3}
            tail = point - arrow * _hidden_ahead(truss, node, load)
            ax.quiver(*tail, *arrow, color=INK, **(flat if problem.dim == 2 else {"arrow_length_ratio": 0.3}))
        if len(problem.nodes) <= MOST_LABELS:
            label: list[Any] = [*(point + 0.015 * reach), name]  # 3D axes take one more coordinate
            ax.text(*label, fontsize=8, color=INK, **PLAIN_TEXT)


def _hidden_ahead(truss: Truss, node: int, load: np.ndarray) -> bool:
    """Whether an arrow from the node would lie nearer to one of its members than an arrow to it."""
    ends = truss.members[(truss.members == node).any(1)]
    spans = truss.nodes[ends[ends != node]] - truss.nodes[node]
    along = spans @ load / (np.linalg.norm(spans, axis=1) + 1e-300)
    return bool(along.max(initial=0) > -along.min(initial=0))


def picture(problem: Problem, truss: Truss, verdict: Verdict, suffix: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        cast(Figure, draw(problem, truss, verdict).figure).savefig(buffer, format=suffix, dpi=130)
    return buffer.getvalue()
