"""A problem or a design as a page: its layout first, and then a panel for each case."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports import captions, colours, scene
from jaxanneal.exports.pictures.labels import INK, PLAIN_TEXT, shortened
from jaxanneal.exports.pictures.panel import DOMAIN, MARGIN, RANGE, ROD, SOFT, Panel, Points
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

WIDTH = 760.0
EDGE = 14.0
TALLEST = 440.0  # all in points
LINE = 11.0
TICKS = 34.0
LETTER = 5.1  # of a caption
GIVEN_WIDTH = 1.8  # of the boldest member in a problem
DOTS_PER_INCH = 130
MOST_COLUMNS = 4
CASES_HEIGHT = 900.0  # beyond this their panels go into more columns
NEAR_DOMAIN = 1.5  # times the job; the view does not widen for a domain that reaches further
Key = Sequence[tuple[Any, str, object]]  # colour, meaning and dashes


class _Page:
    """Filled from the top down. Its height is known only at the end, so everything is placed then."""

    def __init__(self, problem: Problem, truss: Truss, bounds: Points) -> None:
        self.problem = problem
        self.truss = truss
        self.bounds = bounds
        self.figure = Figure()
        self.top = EDGE
        self.frames: list[tuple[Panel, tuple[float, float, float, float]]] = []

    def _at(self, x: float, y: float) -> dict[str, Any]:
        return {"transform": self.figure.transFigure + ScaledTranslation(x / 72, -y / 72, self.figure.dpi_scale_trans)}

    def _write(
        self, x: float, y: float, text: str, size: float = 8, colour: str = SOFT, weight: str = "normal"
    ) -> None:
        self.figure.text(0, 1, text, size=size, color=colour, weight=weight, va="top", **self._at(x, y), **PLAIN_TEXT)

    def title(self, text: str, colour: str = INK) -> None:
        self._write(EDGE, self.top, shortened(text, 95), 13, colour, "bold")
        self.top += 22

    def remark(self, text: str, colour: str = SOFT) -> None:
        for line in textwrap.wrap(text, int(WIDTH / LETTER), max_lines=6):
            self._write(EDGE, self.top, line, colour=colour)
            self.top += LINE

    def key(self, entries: Key) -> None:
        x = EDGE
        self.top = self.top + 2
        for colour, meaning, dashes in entries:
            if x + (width := 36 + LETTER * len(meaning := shortened(meaning))) > WIDTH:
                x = EDGE
                self.top = self.top + LINE + 2
            mark = self._at(x, self.top + 4)["transform"]
            line = Line2D(
                [0, 18 / WIDTH], [1, 1], color=colour, lw=2.2 if dashes == "-" else 1.1, ls=dashes, transform=mark
            )
            self.figure.add_artist(line)
            self._write(x + 23, self.top, meaning, colour=INK)
            x += width
        self.top += LINE + 8 if entries else 0

    def _height(self, camera: np.ndarray, width: float, margin: float) -> float:
        spans = np.maximum(np.ptp(self.bounds @ camera.T, axis=0), 1e-9 * self.problem.size)
        return min((width - 2 * margin) * spans[1] / spans[0], TALLEST) + 2 * margin + 1

    def row(
        self, cells: Sequence[tuple[str, str, np.ndarray]], columns: int, margin: float = MARGIN, ticks: bool = False
    ) -> list[Panel]:
        """Each cell has a heading, a caption and a camera."""
        inset = TICKS * ticks
        width = (WIDTH - 2 * EDGE) / columns
        texts = [textwrap.wrap(caption, int((width - 8) / LETTER), max_lines=4) for _, caption, _ in cells]
        headed = any(heading for heading, _, _ in cells)
        top = self.top + 13 * headed + LINE * max(map(len, texts))
        height = max(self._height(camera, width - inset, margin) for *_, camera in cells)
        panels = []
        for column, ((heading, _, camera), lines) in enumerate(zip(cells, texts)):
            left = EDGE + column * width
            self._write(left, self.top, shortened(heading, int(width / 6.5)), 9, INK, "bold")
            self._write(left, self.top + 13 * headed, "\n".join(lines))
            ax = self.figure.add_axes((0, 0, 1, 1))
            panels.append(
                panel := Panel(ax, self.problem, self.truss, camera, self.bounds, (width - inset, height), margin)
            )
            self.frames.append((panel, (left + inset, top, width - inset, height)))
            label_axes(panel) if ticks else ax.set_axis_off()
            panel.obstacles()
            panel.supports()
        self.top = top + height + inset + 4
        return panels

    def case_panels(self, cases: Sequence[captions.Shown]) -> list[Panel]:
        """As large as fits a page or two, and side by side where the truss is tall."""
        camera = scene.camera(self.problem)

        def height(columns: int) -> float:
            return -(-len(cases) // columns) * self._height(camera, WIDTH / columns, MARGIN)

        most = min(MOST_COLUMNS, len(cases))
        columns = next((count for count in range(1, most) if height(count) <= CASES_HEIGHT), most)
        cells = [(case.name, captions.case_text(self.problem, case), camera) for case in cases]
        return [panel for at in range(0, len(cells), columns) for panel in self.row(cells[at : at + columns], columns)]

    def layout_panels(self, caption: str = "") -> list[Panel]:
        """In space, a plan and two elevations follow the first."""
        problem = self.problem
        panels = self.row([("", caption, scene.camera(problem))], 1, ticks=problem.dim == 2)
        if problem.dim == 3:
            cameras = [scene.camera(problem, *angles) for angles in ((0, np.pi / 2), (0, 0), (-np.pi / 2, 0))]
            spans = np.ptp(self.truss.nodes, axis=0)
            cells = []
            for name, camera in zip(("Plan", "Front", "Side"), cameras):
                sizes = (f"{problem.units.show(spans[a], 'length')} along {'xyz'[a]}" for a in abs(camera).argmax(1))
                cells.append((name, ", ".join(sizes), camera))
            panels += self.row(cells, 3, 20)
            panels[0].triad()
        return panels

    def saved(self, suffix: str) -> bytes:
        height = self.top + EDGE
        buffer = io.BytesIO()
        self.figure.set_size_inches(WIDTH / 72, height / 72)
        for panel, (left, top, width, tall) in self.frames:
            panel.ax.set_position((left / WIDTH, 1 - (top + tall) / height, width / WIDTH, tall / height))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            self.figure.savefig(buffer, format=suffix, dpi=DOTS_PER_INCH)
        return buffer.getvalue()


def label_axes(panel: Panel) -> None:
    across, up = (f"{'xyz'[axis]} ({panel.problem.units.length})" for axis in np.abs(panel.camera).argmax(1))
    panel.ax.set_xlabel(across, size=8, color=SOFT, labelpad=1)
    panel.ax.set_ylabel(up, size=8, color=SOFT, labelpad=1)
    panel.ax.tick_params(labelsize=7, colors=SOFT, length=2, pad=1)
    panel.ax.spines[["top", "right"]].set_visible(False)
    panel.ax.spines[["bottom", "left"]].set_color("#C5CAD1")


def greatest_force(cases: Sequence[captions.Shown]) -> float:
    return max(float(np.linalg.norm(case.forces, axis=1).max()) for case in cases)


def _solid(entries: Sequence[tuple[str, str]]) -> list[tuple[Any, str, object]]:
    return [(colour, meaning, "-") for colour, meaning in entries]


def _bounds(problem: Problem, truss: Truss) -> Points:
    return np.vstack([truss.nodes, scene.extent(problem, truss)]) if problem.dim == 2 else truss.nodes


def design_title(problem: Problem, truss: Truss, verdict: Verdict) -> str:
    figures = f"{problem.units.show(verdict.mass, 'mass')}, {len(truss.members)} members"
    return ("NOT FEASIBLE. " if not verdict.ok else "") + f"{shortened(problem.name)}: {figures}"


def design_page(problem: Problem, truss: Truss, verdict: Verdict, suffix: str) -> bytes:
    page = _Page(problem, truss, _bounds(problem, truss))
    sections = colours.by_section(problem, truss)
    rods = [(INK, "tension only", ROD)] if problem.are_rods(truss.pairs).any() else []
    page.title(design_title(problem, truss, verdict), INK if verdict.ok else colours.OVER)
    for fault in verdict.faults[:2]:
        page.remark(fault, colours.OVER)
    page.key(
        _solid(sections.used) + rods + ([(DOMAIN["color"], "domain", DOMAIN["linestyle"])] if problem.outline else [])
    )
    for panel in (panels := page.layout_panels()):
        panel.outline()
        panel.members(sections.colours)
    panels[0].names()

    cases = captions.analysed_cases(problem)
    forces = list(map(colours.by_force, verdict.cases.values()))
    page.top += 6
    page.key(_solid([entry for entry in forces[0].key if any(entry in each.used for each in forces)]) if forces else [])
    for at, (panel, case) in enumerate(zip(page.case_panels(cases), cases)):
        panel.members(forces[at].colours if forces else [colours.IDLE] * len(truss.members))
        panel.actions(case, greatest_force(cases))
    return page.saved(suffix)


def problem_page(problem: Problem, suffix: str) -> bytes:
    """The load cases are drawn as they were given, before any combination."""
    ends = np.array([member.ends for member in problem.members], int).reshape(-1, 2)
    known = [member.area for member in problem.members if member.area]
    truss = Truss(problem.nodes, ends, np.array([m.area or min(known, default=1.0) for m in problem.members]))
    reach = problem.nodes.mean(0) + np.array([[-NEAR_DOMAIN], [NEAR_DOMAIN]]) * problem.size
    shapes = [*scene.domain_outlines(problem), *(loop for o in problem.obstacles for loop in scene.outlines(o))]
    shapes = [shape for shape in (*shapes, *problem.ranges) if (shape.clip(*reach) == shape).all()]
    page = _Page(problem, truss, np.vstack([_bounds(problem, truss), *shapes]))
    cases = captions.load_cases(problem)

    kinds = {"given member": "#8A929C", "kept member": INK, "own material": "#B8860B"}
    meanings = [list(kinds)[2 if m.youngs_modulus or m.density else m.keep] for m in problem.members]
    page.title(f"{shortened(problem.name)}: the problem")
    for doubt in problem.doubts[:3]:
        page.remark(f"Check the input: {doubt}", colours.OVER)
    key = _solid([(colour, meaning) for meaning, colour in kinds.items() if meaning in meanings])
    key += ([(INK, "tension only", ROD)] if problem.has_rods else []) + (
        [("#D5D9DE", "obstacle", "-")] if problem.obstacles else []
    )
    key += [(DOMAIN["color"], "domain", DOMAIN["linestyle"])] if problem.domain is not None else []
    key += (
        [(RANGE["color"], "where a node may move", RANGE["linestyle"])] if np.ptp(problem.ranges, axis=0).any() else []
    )
    page.key(key + ([(SOFT, "mirror", "-.")] if problem.mirrors else []))
    gravity = (
        f"Gravity acts along {'−' if problem.up.sign > 0 else '+'}{'xyz'[problem.up.axis]}. " * problem.self_weight
    )
    panels = page.layout_panels(
        gravity + "A filled triangle is a pin, and a hollow one or a link holds only along itself."
    )
    for panel in panels:
        panel.room()
        panel.members([kinds[meaning] for meaning in meanings], GIVEN_WIDTH)
    panels[0].names()
    for panel, case in zip(page.case_panels(cases), cases):
        panel.members([colours.IDLE] * len(ends), GIVEN_WIDTH)
        panel.actions(case, greatest_force(cases))
    for name, factors in zip(problem.case_names, problem.loading.factors) if problem.loading.is_combined else ():
        page.remark(f"{name} = {captions.combination_text(problem, factors)}")
    return page.saved(suffix)
