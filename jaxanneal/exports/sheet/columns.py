"""What the sheet's tables are made of: columns of text, in the units that steel is designed in."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.verdict import Verdict
from jaxanneal.problem.loading import Loading
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.standards.calculation import CalculationStep
from jaxanneal.units import ENGINEERING_UNITS, per_cent

COLUMNS_ON_A_PAGE = 9  # of figures by case, beside those that name the row
LONGEST_HEADING = 10  # a case with a longer name gets a short one, so that its column fits the page
MOST_PLACES = 9


class Column(NamedTuple):
    """One column of a table, with its cells as text. A numeric one is set flush right."""

    heading: str
    cells: Sequence[str]
    numeric: bool = False

    def only(self, rows: Iterable[int]) -> "Column":
        """Returns the column with just these rows."""
        return self._replace(cells=[self.cells[row] for row in rows])


class WorkedExample(NamedTuple):
    """One check, step by step."""

    title: str
    lines: list[tuple[str, str, str, str]]  # what, formula, value, clause


class Table(NamedTuple):
    """A table of the sheet."""

    columns: list[Column]
    failing: Sequence[bool] = ()  # for each row, whether it breaks a limit; empty if none can

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """Returns the cells row by row."""
        return list(zip(*(column.cells for column in self.columns)))


def ratios(heading: str, values: Iterable[float]) -> Column:
    """Returns a column of percentages, with a dash for one that is not finite."""
    return Column(heading, [per_cent(value) if math.isfinite(value) else "–" for value in values], numeric=True)


def are_failing(*columns: Iterable[float]) -> list[bool]:
    """Tells for each row whether any of its ratios is over 1."""
    return [not all(value <= 1 + TOLERANCE for value in row) for row in zip(*columns)]


def in_pages(keys: list[Column], columns: list[Column], together: int = 1) -> list[Table]:
    """Splits the columns into tables that fit a page, each of which repeats the keys. So many stay together."""
    count = COLUMNS_ON_A_PAGE // together * together
    return [Table(keys + columns[at : at + count]) for at in range(0, len(columns), count)]


def short_names(names: Sequence[str], letter: str) -> dict[str, str]:
    """Maps each case to what the tables call it: its name or, if any is long, a letter and its number."""
    if max(map(len, names)) <= LONGEST_HEADING:
        return dict(zip(names, names))
    return {name: f"{letter}{number}" for number, name in enumerate(names, 1)}


def placed_names(loading: Loading, typed_names: dict[str, str]) -> list[str]:
    """Returns what the tables call each analysed case: its combination's name, and where any moving loads stand."""
    return [
        typed_names[name] + (f" at {loading.place_in(case)}" if loading.place_in(case) else "")
        for name, cases in loading.cases_of.items()
        for case in cases
    ]


def _places(value: float, digits: int) -> int:
    """Returns the decimal place at which a value has so many digits."""
    return min(max(digits - 1 - math.floor(math.log10((abs(value) or 1) * (1 + 1e-9))), 0), MOST_PLACES)


class TableMaker:
    """The base of the classes that make one design's tables."""

    def __init__(self, problem: Problem, truss: Truss, verdict: Verdict) -> None:
        self.problem = problem
        self.truss = truss
        self.verdict = verdict
        self.units = ENGINEERING_UNITS[problem.units.is_customary]
        self.axes = "xyz"[: problem.dim]
        self.word = problem.loading.word.capitalize()
        self.load_names = short_names(problem.loading.cases, "L")
        loading = problem.loading
        self.typed_names = short_names(list(loading.cases_of), "C") if loading.is_combined else self.load_names
        self.case_names = placed_names(loading, self.typed_names)
        # Lengths are to the millimetre, however far off the origin is; and finer in a small truss.
        self.length_places = max(3, _places(problem.size / self.units["length"][1], 4))

    def amount(self, value: float, kind: str) -> str:
        """Returns an SI value as text, with its unit."""
        return self.problem.units.engineering(float(f"{value:.4g}") if kind == "number" else value, kind)

    def lines(self, *steps: CalculationStep) -> list[tuple[str, str, str, str]]:
        """Returns steps as the lines of a worked example."""
        return [(step.what, step.formula, self.amount(step.value, step.kind), step.clause) for step in steps]

    def case_column(self, cases: Iterable[int | None]) -> Column:
        """Returns a column of the names of these analysed cases."""
        return Column(self.word, ["–" if case is None else self.case_names[case] for case in cases])

    def _column(self, heading: str, kind: str, values: Iterable[float], places: Iterable[int]) -> Column:
        """Returns a column of figures that are in their unit already, each to its own decimal place."""
        cells = [f"{round(v, at) + 0.0:.{at}f}" if math.isfinite(v) else "–" for v, at in zip(values, places)]
        label, _ = self.units[kind]
        return Column(f"{heading} ({label})" if label else heading, cells, numeric=True)

    def figures(self, heading: str, values: Iterable[float], kind: str = "number", digits: int = 4) -> Column:
        """Returns a column of SI values, all to the decimal place at which the largest has so many digits."""
        scaled = np.array(list(values), float) / self.units[kind][1]
        largest = np.abs(scaled[np.isfinite(scaled)]).max(initial=0)
        return self._column(heading, kind, scaled, [_places(largest, digits)] * len(scaled))

    def operands(self, heading: str, values: Iterable[float], kind: str = "number") -> Column:
        """Returns a column of SI values that others are worked out from, so that even the least has four digits."""
        scaled = np.array(list(values), float) / self.units[kind][1]
        return self._column(
            heading, kind, scaled, [_places(value, 4) if math.isfinite(value) else 0 for value in scaled]
        )

    def lengths(self, heading: str, values: Iterable[float]) -> Column:
        """Returns a column of lengths or coordinates."""
        scaled = np.array(list(values), float) / self.units["length"][1]
        return self._column(heading, "length", scaled, [self.length_places] * len(scaled))

    def point(self, position: Iterable[float]) -> str:
        """Returns a position as text, without its unit."""
        return f"({', '.join(self.lengths('', position).cells)})"

    def node_column(self, nodes: Iterable[int], heading: str = "Node") -> Column:
        """Returns a column of the names of these nodes."""
        return Column(heading, [self.problem.node_label(node) for node in nodes])

    def member_numbers(self) -> Column:
        """Returns a column of all members' numbers."""
        return Column("No.", [str(number + 1) for number in range(len(self.truss.members))], numeric=True)

    def member_keys(self) -> list[Column]:
        """Returns the two columns that name a member: its number and its nodes."""
        ends = [f"{self.problem.node_label(a)} – {self.problem.node_label(b)}" for a, b in self.truss.members]
        return [self.member_numbers(), Column("Nodes", ends)]
