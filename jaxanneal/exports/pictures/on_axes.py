"""One case of a design on the user's own matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxanneal.checker.verdict import Verdict
from jaxanneal.errors import InputError
from jaxanneal.exports import captions, colours, scene
from jaxanneal.exports.pictures.labels import INK, PLAIN_TEXT
from jaxanneal.exports.pictures.pages import design_title, greatest_force, label_axes
from jaxanneal.exports.pictures.panel import MARGIN, Panel
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

ARROW = 0.08  # in space, as a share of the truss


def draw(problem: Problem, truss: Truss, verdict: Verdict, ax: Axes | None = None, case: str | None = None) -> Axes:
    """Draws one case of a design, on the given axes or on a new figure, and returns the axes."""
    cases = captions.analysed_cases(problem)
    shown = next((drawn for drawn in cases if case in (None, drawn.name)), None)
    if not shown and case not in problem.case_names:
        raise InputError(f"case: there is no load case {case!r}; choose from {', '.join(problem.loading.cases_of)}")
    shown = shown or captions.one_placing(problem, problem.case_names.index(str(case)))
    box = scene.extent(problem, truss)
    results = [result for at, result in enumerate(verdict.cases.values()) if at in shown.analysed]
    shades = colours.by_force(results).colours if results else [colours.IDLE] * len(truss.areas)
    spans = np.ptp(box @ scene.view(problem).T, axis=0) + 0.3 * np.ptp(box, axis=0).max()
    ax = _suitable_axes(ax, problem.dim, spans[1] / spans[0])
    if problem.dim == 2:
        size = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi
        panel = Panel(ax, problem, truss, scene.camera(problem), box, size, min(MARGIN, size.min() / 6))
        label_axes(panel)
        panel.obstacles()
        panel.supports()
        _draw_members(ax, problem, truss, shades, panel.widths())
        panel.joints()
        panel.restraints()
        panel.actions(shown, greatest_force(cases))
        panel.names()
    else:
        _draw_in_space(ax, problem, truss, shades, shown)
    title = design_title(problem, truss, verdict) + (f", case {shown.name}" if len(problem.case_names) > 1 else "")
    ax.set_title(title, color=INK if verdict.ok else colours.OVER, **PLAIN_TEXT)
    return ax


def _suitable_axes(ax: Axes | None, dim: int, aspect: float) -> Axes:
    """Returns axes of the right dimension. Flat ones that are given for a space truss are replaced."""
    if ax is None:
        size = (9, 7) if dim == 3 else (9, float(np.clip(8.2 * aspect + 1.3, 3, 10)))
        figure = Figure(figsize=size, layout="constrained")
        keys = [Line2D([], [], color=colour, linewidth=3) for colour in (colours.TENSION, colours.COMPRESSION)]
        figure.legend(keys, ["tension", "compression"], loc="outside lower center", ncols=2, frameon=False)
        ax = figure.add_subplot()
    if dim == 3 and ax.name != "3d":
        parent = ax.figure
        cell = ax.get_subplotspec()
        bounds = ax.get_position().bounds
        ax.remove()
        solid: dict[str, Any] = {"projection": "3d", "proj_type": "ortho"}
        ax = parent.add_subplot(cell, **solid) if cell else parent.add_axes(bounds, **solid)
    return ax


def _draw_members(ax: Axes, problem: Problem, truss: Truss, shades: list[str], widths: np.ndarray) -> None:
    """Draws a line for each member, in their order, so that the user can restyle them."""
    nodes = truss.nodes[:, np.abs(scene.view(problem)).argmax(1)] / problem.units.size("length")
    for pair, colour, width, is_rod in zip(truss.members, shades, widths, problem.are_rods(truss.given_pairs)):
        ax.plot(*nodes[pair].T, "--" if is_rod else "-", color=colour, linewidth=width, solid_capstyle="round")


def _draw_in_space(ax: Axes, problem: Problem, truss: Truss, shades: list[str], case: captions.DrawnCase) -> None:
    """Draws a space truss on axes that the user can turn, and therefore places no text."""
    # Coordinates are only reordered, and axes that run backwards are inverted, so that the ticks stay the user's.
    order = np.abs(scene.view(problem)).argmax(1)
    senses = scene.view(problem).sum(1)
    unit = problem.units.size("length")
    nodes = truss.nodes[:, order] / unit
    box = scene.extent(problem, truss)[:, order] / unit
    reach = float(np.ptp(box, axis=0).max())
    named = nodes[: len(problem.nodes)]
    for loop in (loop[:, order] / unit for obstacle in problem.obstacles for loop in scene.outlines(obstacle)):
        ax.plot(*np.vstack([loop, loop[:1]]).T, color="#AAAAAA", linewidth=0.8, axlim_clip=True)
    widths = 0.5 + min(4.5, 25 / np.sqrt(len(shades))) * np.sqrt(truss.areas / truss.areas.max())
    _draw_members(ax, problem, truss, shades, widths)
    for chosen, face in (problem.held.all(1), INK), (problem.supported & ~problem.held.all(1), "white"):
        ax.plot(*named[chosen].T, "^", markersize=10, color=INK, markerfacecolor=face)
    for forces, colour in (case.forces, INK), *((route, colours.MOVING) for route in case.routes):
        if (loaded := forces.any(1)).any():
            arrows = forces[loaded][:, order] * ARROW * reach / greatest_force([case])
            ax.quiver(*named[loaded].T, *arrows.T, color=colour, arrow_length_ratio=0.3, linewidth=1)
    for at, axis in enumerate("xyz"):
        limits = (box[:, at] + [-ARROW * reach, ARROW * reach])[:: int(senses[at])]
        ax.set(**{f"{axis}lim": limits, f"{axis}label": f"{'xyz'[order[at]]} ({problem.units.length})"})
    ax.set_aspect("equal")
    ax.tick_params(labelsize=8)
    ax.locator_params(nbins=4)
