"""The sheet's part on stability out of the plane: the restraints, the factors, and the mode in plan."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.lateral.stability import PRECISION, LateralModel
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.exports import scene
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, WorkedExample, are_failing, ratios
from jaxanneal.standards.calculation import CalculationStep
from jaxanneal.units import per_cent

WIDTH = 720
HEIGHT = 120
MARGIN = 22
POINTS = 9  # along each member
CHORD_COLOURS = "#28548A", "#D55E00", "#009E73", "#7B3294"
BRACE_COLOUR = "#B4BAC2"


class ModeDrawing(NamedTuple):
    """The mode, seen along the plane of the truss, in the pixels of its SVG."""

    width: int
    height: int
    lines: list[tuple[str, str, float]]  # points, colour and width
    marks: list[tuple[float, float, str]]  # the restraints and supports, with their colours
    key: list[tuple[str, str]]  # colour and meaning


class LateralTables(TableMaker):
    """Makes those tables, for a truss whose stability out of the plane was checked."""

    @cached_property
    def _model(self) -> LateralModel:
        """Returns the truss out of its plane."""
        return LateralModel(self.problem, self.truss, without_noise(self.verdict._forces))

    def restraints(self) -> Table:
        """Returns what holds each node, and what that must be able to bear."""
        lateral, twist, _ = self._model.restraints
        nodes = np.intersect1d(np.flatnonzero(lateral + twist), self.truss.members)
        forces, moments = self._model.bracing_forces()
        supports = set(np.flatnonzero(self.problem.supported).tolist())

        def stiffnesses(values: np.ndarray, kind: str) -> list[str]:
            return ["rigid" if value == np.inf else self.amount(value, kind) if value else "–" for value in values]

        sources = [
            "support" if n in supports else "to be added" if n in self.truss.restraints else "given" for n in nodes
        ]
        columns = [self.node_column(nodes), Column("Restraint", sources)]
        columns.append(Column("Sideways", stiffnesses(lateral[nodes], "stiffness")))
        columns.append(Column("Against twist", stiffnesses(twist[nodes], "rotational stiffness")))
        columns.append(self.figures("Force to bear", np.where(lateral > 0, forces, np.nan)[nodes], "force", 3))
        columns.append(self.figures("Moment to bear", np.where(twist > 0, moments, np.nan)[nodes], "moment", 3))
        return Table(columns)

    def factors(self) -> Table:
        """Returns each combination's buckling factor as it is checked, and with full stiffnesses."""
        model = self._model
        checked = np.array([model.frame.buckling_factor(model.beams(case), PRECISION) for case in model.cases])
        columns = [self.case_column(model.cases), self.operands("Elastic factor", model.elastic_factors.values())]
        columns += [self.operands("Factor as checked", checked), ratios("Utilisation", 1 / checked)]
        return Table(columns, are_failing(1 / checked))

    def general_method(self) -> WorkedExample | None:
        """Works through the general method in its worst combination, if there is a code and a strut."""
        moments = self.verdict._moments
        found = self._model.general_method(np.zeros_like(self._model.forces) if moments is None else moments)
        if not (found and self.problem.code):
            return None
        lines = self.lines(
            CalculationStep("Factor at which the first strut fails in the plane", "α_{ult,k}", found.ultimate_factor),
            CalculationStep("Elastic factor out of the plane", "α_{cr,op}", found.elastic_factor),
            CalculationStep("Slenderness", "λ_{op} = √(α_{ult,k} / α_{cr,op})", found.slenderness),
            CalculationStep("Reduction factor, on that strut's curve", "χ_{op}", found.reduction),
        )
        lines.append(("Ratio, with the partial factor", "γ / (χ_{op} α_{ult,k})", per_cent(found.utilisation), ""))
        source = self.problem.code.standard.notation.general_method
        return WorkedExample(
            f"For comparison only, the general method ({source}) under {self.problem.case_label(found.case)}", lines
        )

    def mode(self) -> ModeDrawing | None:
        """Draws the governing mode, unless the frame never buckles."""
        buckling = self.verdict._lateral
        if not buckling or buckling.factor == np.inf:
            return None
        truss = self.truss
        deflections = self._model.frame.deflections(self._model.mode(buckling), POINTS)
        places = truss.nodes[:, np.ptp(truss.nodes, axis=0).argmax()]
        places = MARGIN + (places - places.min()) / np.ptp(places) * (WIDTH - 2 * MARGIN)
        heights = HEIGHT / 2 - deflections * (HEIGHT / 2 - 10)
        chords = self.problem.chords_of(truss.given_pairs)
        lines = []
        for member in np.argsort(chords, kind="stable"):
            along = np.linspace(places[truss.members[member, 0]], places[truss.members[member, 1]], POINTS)
            points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(along, heights[member]))
            is_chord = chords[member] >= 0
            plain = BRACE_COLOUR if self.problem.chords else CHORD_COLOURS[0]
            lines.append(
                (
                    points,
                    CHORD_COLOURS[chords[member] % len(CHORD_COLOURS)] if is_chord else plain,
                    2 if is_chord else 0.8,
                )
            )
        node_heights = dict(zip(truss.members.T.ravel().tolist(), heights[:, [0, -1]].T.ravel().tolist()))
        held = {node: scene.RESTRAINT_MARKS[kind][0] for node, kind in scene.restraints(self.problem, truss).items()}
        held |= dict.fromkeys(np.flatnonzero(self.problem.supported).tolist(), "black")
        marks = [
            (round(places[n], 1), round(node_heights[n], 1), colour) for n, colour in held.items() if n in node_heights
        ]
        key = [
            (CHORD_COLOURS[at % len(CHORD_COLOURS)], f"chord {chord.name}")
            for at, chord in enumerate(self.problem.chords)
        ]
        return ModeDrawing(WIDTH, HEIGHT, lines, marks, key + [(BRACE_COLOUR, "braces")] * bool(key))
