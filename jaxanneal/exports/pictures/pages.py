"""A problem or a design as a page: its layout first, and then a panel for each case."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports import captions, colours, scene
from jaxanneal.exports.pictures.labels import INK, PLAIN_TEXT, shortened
from jaxanneal.exports.pictures.panel import AXIS, DOMAIN, MARGIN, RANGE, ROD, SOFT, Panel, Points
from jaxanneal.problem.chords import with_legs
from jaxanneal.problem.model import GivenMember, Problem
from jaxanneal.problem.truss import Truss

# Lengths on the page are in points.
WIDTH = 760.0
EDGE = 14.0
TALLEST = 440.0  # of a truss in its panel
LINE = 11.0  # of text
TICKS = 34.0  # the room for an axis's ticks and label
LETTER = 5.1  # of a caption
GIVEN_WIDTH = 1.8  # of the boldest member in a problem
DOTS_PER_INCH = 130
MOST_COLUMNS = 4
CASES_HEIGHT = 900.0  # beyond this their panels go into more columns
NEAR_DOMAIN = 1.5  # times the problem's size; the view does not widen for a domain that reaches further
MEMBER_COLOURS = {"given member": "#8A929C", "kept member": INK, "chord": "#28548A", "own material": "#B8860B"}
Key = Sequence[tuple[Any, str, object]]  # colour, meaning, and dashes or a `Mark`
OVERLAP = "#B8860B", "h"  # the colour and the marker of a joint with an overlap


class Mark(NamedTuple):
    """A marker in a legend, in place of a line."""

    marker: str


class _Page:
    """A page that is filled from the top down. Its height is known only at the end, so the panels are placed then."""

    def __init__(self, problem: Problem, truss: Truss, bounds: Points) -> None:
        self.problem = problem
        self.truss = truss
        self.bounds = bounds
        self.figure = Figure()
        self.top = EDGE
        self.frames: list[tuple[Panel, tuple[float, float, float, float]]] = []

    def _at(self, x: float, y: float) -> dict[str, Any]:
        """Returns Matplotlib's argument for a place so many points right of and below the top left corner."""
        return {"transform": self.figure.transFigure + ScaledTranslation(x / 72, -y / 72, self.figure.dpi_scale_trans)}

    def _write(
        self, x: float, y: float, text: str, size: float = 8, colour: str = SOFT, weight: str = "normal"
    ) -> None:
        """Writes plain text with its top left corner at this place."""
        self.figure.text(0, 1, text, size=size, color=colour, weight=weight, va="top", **self._at(x, y), **PLAIN_TEXT)

    def title(self, text: str, colour: str = INK) -> None:
        """Adds the page's title."""
        self._write(EDGE, self.top, shortened(text, 95), 13, colour, "bold")
        self.top += 22

    def remark(self, text: str, colour: str = SOFT) -> None:
        """Adds a paragraph of small text."""
        for line in textwrap.wrap(text, int(WIDTH / LETTER), max_lines=6):
            self._write(EDGE, self.top, line, colour=colour)
            self.top += LINE

    def key(self, entries: Key) -> None:
        """Adds a legend, on as many lines as it needs."""
        x = EDGE
        self.top += 2
        for colour, meaning, dashes in entries:
            meaning = shortened(meaning)
            width = 36 + LETTER * len(meaning)
            if x + width > WIDTH:
                x = EDGE
                self.top += LINE + 2
            place = self._at(x, self.top + 4)
            thickness = 2.2 if dashes == "-" else 1.1
            if isinstance(dashes, Mark):
                hollow: dict[str, Any] = {"marker": dashes.marker, "mec": colour, "mfc": "none", "mew": 1.3, "ms": 7}
                self.figure.add_artist(Line2D([12 / WIDTH], [1], **hollow, **place))
            else:
                self.figure.add_artist(Line2D([0, 18 / WIDTH], [1, 1], color=colour, lw=thickness, ls=dashes, **place))
            self._write(x + 23, self.top, meaning, colour=INK)
            x += width
        if entries:
            self.top += LINE + 8

    def _height(self, camera: np.ndarray, width: float, margin: float) -> float:
        """Returns the height of a panel of this width that shows the truss through this camera."""
        spans = np.maximum(np.ptp(self.bounds @ camera.T, axis=0), 1e-9 * self.problem.size)
        return min((width - 2 * margin) * spans[1] / spans[0], TALLEST) + 2 * margin + 1

    def row(
        self, cells: Sequence[tuple[str, str, np.ndarray]], columns: int, margin: float = MARGIN, ticks: bool = False
    ) -> list[Panel]:
        """Adds a row of panels, with their supports and obstacles. Each cell has a heading, a caption and a camera."""
        inset = TICKS if ticks else 0
        width = (WIDTH - 2 * EDGE) / columns
        texts = [textwrap.wrap(caption, int((width - 8) / LETTER), max_lines=4) for _, caption, _ in cells]
        heading_height = 13 if any(heading for heading, _, _ in cells) else 0
        top = self.top + heading_height + LINE * max(map(len, texts))
        height = max(self._height(camera, width - inset, margin) for *_, camera in cells)
        panels = []
        for column, ((heading, _, camera), lines) in enumerate(zip(cells, texts)):
            left = EDGE + column * width
            self._write(left, self.top, shortened(heading, int(width / 6.5)), 9, INK, "bold")
            self._write(left, self.top + heading_height, "\n".join(lines))
            ax = self.figure.add_axes((0, 0, 1, 1))
            panel = Panel(ax, self.problem, self.truss, camera, self.bounds, (width - inset, height), margin)
            panels.append(panel)
            self.frames.append((panel, (left + inset, top, width - inset, height)))
            if ticks:
                label_axes(panel)
            else:
                ax.set_axis_off()
            panel.obstacles()
            panel.supports()
        self.top = top + height + inset + 4
        return panels

    def case_panels(self, cases: Sequence[captions.DrawnCase]) -> list[Panel]:
        """Adds a panel for each case, as large as fits a page or two, and side by side where the truss is tall."""
        camera = scene.camera(self.problem)

        def height(columns: int) -> float:
            return math.ceil(len(cases) / columns) * self._height(camera, WIDTH / columns, MARGIN)

        most = min(MOST_COLUMNS, len(cases))
        columns = next((count for count in range(1, most) if height(count) <= CASES_HEIGHT), most)
        cells = [(case.name, captions.case_text(self.problem, case), camera) for case in cases]
        return [panel for at in range(0, len(cells), columns) for panel in self.row(cells[at : at + columns], columns)]

    def layout_panels(self, caption: str = "") -> list[Panel]:
        """Adds the main view, and for a space truss a plan and two elevations."""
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
        """Returns the finished page as the bytes of a picture file."""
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
    """Gives a plane truss's panel its ticks, and names its axes."""
    across, up = (f"{'xyz'[axis]} ({panel.problem.units.length})" for axis in np.abs(panel.camera).argmax(1))
    panel.ax.set_xlabel(across, size=8, color=SOFT, labelpad=1)
    panel.ax.set_ylabel(up, size=8, color=SOFT, labelpad=1)
    panel.ax.tick_params(labelsize=7, colors=SOFT, length=2, pad=1)
    panel.ax.spines[["top", "right"]].set_visible(False)
    panel.ax.spines[["bottom", "left"]].set_color("#C5CAD1")


def greatest_force(cases: Sequence[captions.DrawnCase]) -> float:
    """Returns the greatest force on any node in any of these cases."""
    return max(float(np.linalg.norm([case.forces, *case.routes], axis=2).max()) for case in cases)


def _solid(entries: Sequence[tuple[str, str]]) -> list[tuple[Any, str, object]]:
    """Returns the entries of a legend for solid lines of these colours and meanings."""
    return [(colour, meaning, "-") for colour, meaning in entries]


def _restraint_key(problem: Problem, truss: Truss) -> list[tuple[Any, str, object]]:
    """Returns the entries of a legend for the kinds of restraint that a truss has."""
    kinds = set(scene.restraints(problem, truss).values())
    return [(colour, kind, Mark(marker)) for kind, (colour, marker) in scene.RESTRAINT_MARKS.items() if kind in kinds]


def _bounds(problem: Problem, truss: Truss) -> Points:
    """Returns the points that must be in view."""
    return np.vstack([truss.nodes, scene.extent(problem, truss)]) if problem.dim == 2 else truss.nodes


def design_title(problem: Problem, truss: Truss, verdict: Verdict) -> str:
    """Returns a picture's title, which begins with a warning if the design is not feasible."""
    figures = f"{captions.size_text(problem, verdict)}, {len(truss.members)} members"
    return ("NOT FEASIBLE. " if not verdict.ok else "") + f"{shortened(problem.name)}: {figures}"


def design_page(problem: Problem, truss: Truss, verdict: Verdict, suffix: str) -> bytes:
    """Returns a picture of a design: its sections first, and then its forces in each case."""
    page = _Page(problem, truss, _bounds(problem, truss))
    sections = colours.by_section(problem, truss)
    rods = [(INK, "tension only", ROD)] if problem.are_rods(truss.given_pairs).any() else []
    page.title(design_title(problem, truss, verdict), INK if verdict.ok else colours.OVER)
    for fault in verdict.faults[:2]:
        page.remark(fault, colours.OVER)
    domain = [(DOMAIN["color"], "domain", DOMAIN["linestyle"])] if problem.outline else []
    if summary := captions.fabrication_text(problem, truss, verdict):
        page.remark(summary)
    overlapped = [joint.meeting.node for joint in verdict._joints if min(joint.gaps, default=0) < 0]
    overlaps = [(OVERLAP[0], "braces overlap", Mark(OVERLAP[1]))] if overlapped else []
    page.key(_solid(sections.used) + rods + domain + _restraint_key(problem, truss) + overlaps)
    panels = page.layout_panels()
    for panel in panels:
        panel.outline()
        panel.members(sections.colours)
        panel.restraints()
        for node in overlapped:
            panel.mark(node, *OVERLAP, scale=1.5)
    panels[0].names()

    cases = captions.analysed_cases(problem)
    forces = [colours.by_force(results.values()) for results in verdict._by_combination.values()]
    page.top += 6
    page.key(_solid([entry for entry in forces[0].key if any(entry in each.used for each in forces)]) if forces else [])
    for at, (panel, case) in enumerate(zip(page.case_panels(cases), cases)):
        panel.members(forces[at].colours if forces else [colours.IDLE] * len(truss.members))
        panel.actions(case, greatest_force(cases))
    return page.saved(suffix)


def _kind_of(member: GivenMember) -> str:
    """Returns the key of MEMBER_COLOURS under which a given member is drawn."""
    if member.youngs_modulus or member.density or member.grade:
        return "own material"
    return "chord" if member.chord else "kept member" if member.keep else "given member"


def _problem_key(problem: Problem) -> Key:
    """Returns the legend of a problem's picture, with only what the problem has."""
    kinds = set(map(_kind_of, problem.members))
    key = _solid([(colour, kind) for kind, colour in MEMBER_COLOURS.items() if kind in kinds])
    if problem.has_rods:
        key.append((INK, "tension only", ROD))
    if problem.obstacles:
        key.append(("#D5D9DE", "obstacle", "-"))
    if problem.domain is not None:
        key.append((DOMAIN["color"], "domain", DOMAIN["linestyle"]))
    if np.ptp(problem.ranges, axis=0).any():
        key.append((RANGE["color"], "where a node may move", RANGE["linestyle"]))
    if problem.mirrors:
        key.append((SOFT, "mirror", "-."))
    if problem.symmetry.rotation:
        key.append((AXIS["color"], f"axis of {problem.symmetry.sectors} like sectors", AXIS["linestyle"]))
    return key


def problem_page(problem: Problem, suffix: str) -> bytes:
    """Returns a picture of a problem, in which the load cases are as they were given, before any combination."""
    ends = np.array([member.ends for member in problem.members], int).reshape(-1, 2)
    known = [member.area for member in problem.members if member.area]
    truss = Truss(problem.nodes, ends, np.array([m.area or min(known, default=1.0) for m in problem.members]))
    truss = with_legs(problem, truss)
    reach = problem.nodes.mean(0) + np.array([[-NEAR_DOMAIN], [NEAR_DOMAIN]]) * problem.size
    shapes = [*scene.domain_outlines(problem), *(loop for o in problem.obstacles for loop in scene.outlines(o))]
    shapes = [shape for shape in (*shapes, *problem.ranges) if (shape.clip(*reach) == shape).all()]
    page = _Page(problem, truss, np.vstack([_bounds(problem, truss), *shapes]))
    cases = captions.load_cases(problem)

    page.title(f"{shortened(problem.name)}: the problem")
    for doubt in problem.doubts[:3]:
        page.remark(f"Check the input: {doubt}", colours.OVER)
    page.key([*_problem_key(problem), *_restraint_key(problem, truss)])
    caption = "A filled triangle is a pin, and a hollow one or a link holds only along itself."
    if problem.self_weight:
        caption = f"Gravity acts along {'−' if problem.up.sign > 0 else '+'}{'xyz'[problem.up.axis]}. {caption}"
    panels = page.layout_panels(caption)
    for panel in panels:
        panel.room()
        panel.members([MEMBER_COLOURS[_kind_of(member)] for member in problem.members], GIVEN_WIDTH)
        panel.restraints()
    panels[0].names()
    for panel, case in zip(page.case_panels(cases), cases):
        panel.members([colours.IDLE] * len(ends), GIVEN_WIDTH)
        panel.actions(case, greatest_force(cases))
    if problem.loading.is_combined:
        for name, factors in zip(problem.loading.cases_of, problem.loading.as_typed.factors):
            page.remark(f"{name} = {captions.combination_text(problem, factors)}")
    return page.saved(suffix)
