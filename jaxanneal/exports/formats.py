"""A design in other programs' formats."""

import csv
import functools
import io
import math
from collections.abc import Callable, Iterable
from pathlib import Path

from jaxanneal.checker.verdict import Verdict
from jaxanneal.errors import InputError
from jaxanneal.exports.cutting_list import SAME_LENGTH, cutting_list
from jaxanneal.exports.dxf import drawing
from jaxanneal.exports.opensees import opensees_script
from jaxanneal.exports.problem_file import problem_text
from jaxanneal.exports.saf.workbook import saf_workbook
from jaxanneal.exports.schedule import MemberRow, force_headings, member_rows
from jaxanneal.files import write_file
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


def _cell(value: object) -> object:
    """Returns a value as a CSV file holds it. A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip()[:1] in tuple("=+-@") else value
    return f"{value:.9g}" if isinstance(value, float) else value


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Returns the rows as the bytes of a CSV file."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_cell, row) for row in rows)
    return buffer.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads "mm²"


def _as_cut(problem: Problem, length: float) -> float:
    """Rounds a length in the user's unit to about a tenth of a millimetre, or for a very small truss more finely."""
    finest = min(SAME_LENGTH, 1e-4 * problem.size) / problem.units.size("length")
    return round(length, math.ceil(-math.log10(finest) - 1e-9))


def member_schedule(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns a CSV file with a row for each member.

    Under a code the utilisation stands twice, since earlier releases had it in the column `its utilisation`.
    """
    force = problem.units.label("force")
    rows = member_rows(problem, truss, verdict)
    headings = ["member", "start", "end", "section"]
    headings += [f"{kind} ({problem.units.label(kind)})" for kind in ("length", "area", "mass")]
    headings += force_headings(problem, verdict, "force in ")
    if rows[0].check:
        headings += ["governing combination", f"governing force ({force})", "slenderness", "reduction factor"]
        headings += [f"resistance ({force})", "clause", "utilisation", "governing limit", "its utilisation"]
        headings.append("force / resistance")
    else:
        headings += ["utilisation", "governing limit"]
    further = _further_columns(problem, truss, verdict)

    def line(row: MemberRow) -> list[object]:
        utilisation = "" if row.utilisation is None else f"{row.utilisation:.4f}"
        cells = [
            row.number,
            row.start,
            row.end,
            row.section,
            _as_cut(problem, row.length),
            row.area,
            row.mass,
            *row.force_cells,
        ]
        if row.check:
            *working, of_resistance = row.check
            return [*cells, *working, row.utilisation, row.governing, utilisation, of_resistance]
        return [*cells, utilisation, row.governing]

    lines = [[*line(row), *(column[at] for column in further.values())] for at, row in enumerate(rows)]
    return as_csv([[*headings, *further], *lines])


def _further_columns(problem: Problem, truss: Truss, verdict: Verdict) -> dict[str, list[object]]:
    """Returns those columns of the schedule that only some trusses have, by their headings."""
    columns: dict[str, list[object]] = {}
    if problem.chords:
        names = [*(chord.name for chord in problem.chords), ""]
        columns["chord"] = [names[chord] for chord in problem.chords_of(truss.given_pairs)]
    if truss.is_turned.any():
        columns["turned"] = ["yes" if turned else "" for turned in truss.is_turned]
    if verdict._moments is not None:
        units = problem.units
        greatest = (
            verdict._moments[problem.loading.for_strength].max(0, initial=0)
            / units.size("force")
            / units.size("length")
        )
        columns[f"greatest moment ({units.force}·{units.length})"] = greatest.tolist()
    return columns


def cutting_schedule(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns the cutting list as a CSV file. With chords it also says how each piece is cut."""
    length = problem.units.label("length")
    mass = problem.units.label("mass")
    size = problem.units.size
    rows: list[list[object]] = [
        ["section", "product", f"length ({length})", "pieces", f"total length ({length})", f"mass ({mass})", "members"]
    ]
    if problem.chords:
        rows[0] += ["part", f"cut length ({length})", "first cut (°)", "second cut (°)", "remark"]
    for order in cutting_list(problem, truss, verdict):
        for cut in order.cuts:
            each = cut.length / size("length")
            count = cut.number
            figures = _as_cut(problem, each), count, _as_cut(problem, count * each), cut.mass / size("mass")
            rows.append([order.section.name, order.section.product, *figures, " ".join(map(str, cut.members))])
            if problem.chords:
                piece = cut.piece
                cut_length = piece.cut_length and _as_cut(problem, piece.cut_length / size("length"))
                angles = (angle and round(math.degrees(angle), 1) for angle in piece.angles or (None, None))
                rows[-1] += [piece.part, cut_length, *angles, piece.remark]
    return as_csv(rows)


def picture(problem: Problem, truss: Truss, verdict: Verdict, suffix: str) -> bytes:
    """Returns a picture in this format. Matplotlib is imported only now."""
    from jaxanneal.exports.pictures.pages import design_page

    return design_page(problem, truss, verdict, suffix)


def _sheet(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns the calculation sheet as a page of its own."""
    from jaxanneal.exports.sheet import calculation_sheet

    return calculation_sheet(problem, truss, verdict, alone=True).encode()


WRITERS: dict[str, Callable[[Problem, Truss, Verdict], bytes]] = {
    ".dxf": drawing,
    ".csv": member_schedule,
    ".svg": functools.partial(picture, suffix="svg"),
    ".png": functools.partial(picture, suffix="png"),
    ".py": opensees_script,
    ".xlsx": saf_workbook,
    ".html": _sheet,
    ".toml": problem_text,
}


def export(problem: Problem, truss: Truss, verdict: Verdict, path: Path) -> None:
    """Writes a design in the format that the path's suffix names."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: the suffix chooses the format; use one of {', '.join(WRITERS)} or .json")
    write_file(path, WRITERS[path.suffix.lower()](problem, truss, verdict))
