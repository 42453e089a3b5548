"""Finds the tables in a file, and what each of their columns holds, from the headings."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.reading.models.records import Column, Table, bare_word, heading_parts
from jaxanneal.reading.sheets import Row, Sheet, as_number, is_empty

Kind = Literal["nodes", "members", "supports", "loads", "properties"]
NODE = "(?:node|joint|point|vertex|knoten)"
MEMBER = "(?:member|element|elem|bar|truss|beam|frame|edge|line|rod|stab)"
NUMBER = "(?:id|no|nr|num|number|name|label|index|idx|tag)"
START = "(?:start|from|begin|first|near|source|anfang)"
END = "(?:end|to|second|far|target|ende)"
# For each key, the headings that stand for it, in their bare letters and digits. The first that fits counts.
HEADINGS = {
    "node": f"{NODE}s?{NUMBER}?|{NUMBER}{NODE}",
    "member": f"{MEMBER}s?{NUMBER}?|{NUMBER}{MEMBER}",
    "id": f"{NUMBER}|mark",
    **{axis: f"(?:global|coord(?:inate)?|pos(?:ition)?)?{axis}(?:coord(?:inate)?|pos(?:ition)?)?" for axis in "xyz"},
    **{f"start {axis}": f"{axis}[1i]|{START}{axis}|{axis}{START}" for axis in "xyz"},
    **{f"end {axis}": f"{axis}[2j]|{END}{axis}|{axis}{END}" for axis in "xyz"},
    "start": f"{START}{NODE}?{NUMBER}?|{NODE}{START}|(?:{NODE}|n|p|end)[1ia]{NUMBER}?|i{NODE}?",
    "end": f"{END}{NODE}?{NUMBER}?|{NODE}{END}|(?:{NODE}|n|p|end)[2jb]{NUMBER}?|j{NODE}?",
    **{f"force {axis}": f"(?:f|p|force|load){axis}|{axis}(?:force|load)" for axis in "xyz"},
    **{f"held {a}": f"(?:u|t|d|fix(?:ed)?|held|bc|dof|restraint?|support){a}|{a}(?:fix(?:ed)?|held)" for a in "xyz"},
    **{f"reaction {axis}": f"r{axis}" for axis in "xyz"},  # a rotation instead, in a table that also has the above
    "support": "(?:support|restraint|constraint|fixity|boundary)(?:type)?|held|fixed|bc",
    "type": "type|kind",
    "case": f"(?:load)?(?:case|pattern){NUMBER}?|lc",
    "area": "a|area|(?:cross)?section(?:al)?area",
    "inertia": "imin|inertia|momentofinertia|secondmoment(?:ofarea)?",
    "section": f"(?:(?:cross)?section|profile|size|designation){NUMBER}?",
    "material": f"(?:material|mat|grade){NUMBER}?",
    "modulus": "e|(?:youngs?|elastic|e)modulus|young|modulus(?:ofelasticity)?",
    "density": "density|rho|ρ",
    "group": f"group{NUMBER}?",
    "tension only": "tensiononly",
}
TITLES: dict[Kind, str] = {
    "supports": "support|restraint|constraint|boundary|fix|bc",
    "loads": "load|force",
    "members": f"{MEMBER}|connect",
    "nodes": f"{NODE}|coord|vertices",
}
TRAILING_UNIT = re.compile(r"(.+?)[\s_,/]+(?:in )?([cm]?m|in|ft|k?N|MN|kips?|lbf|[kMG]?Pa|[kp]si)(\^?[24²⁴])?", re.I)
UNIT_CELL = re.compile(r"[(\[]?([^\W\d]{1,4}(?:/[^\W\d]{1,2})?\^?[234²³⁴]?)?-?[)\]]?")
TOTALS = "total", "totals", "sum", "summe"
MEASURED = *"xyz", *(f"force {axis}" for axis in "xyz"), "area", "modulus", "density"


class Found(NamedTuple):
    """One table, with what it lists."""

    kind: Kind
    table: Table
    unread: list[str]  # the headings that mean nothing here
    is_headless: bool = False
    has_totals: bool = False  # in a last row, which is left out


def _meaning(heading: str) -> tuple[str | None, str]:
    """Returns the key that a heading stands for, and its unit."""
    readings = [heading_parts(heading)]
    if trailing := TRAILING_UNIT.fullmatch(readings[0][0]):
        readings.append((trailing[1], trailing[2] + (trailing[3] or "")))
    for words, unit in readings:
        word = bare_word(words) or ("id" if words.strip() == "#" else "")
        if key := next((key for key, pattern in HEADINGS.items() if re.fullmatch(pattern, word)), None):
            return key, unit
    return None, ""


def _kind_in(title: str) -> Kind | None:
    """Returns what the name of a sheet or a file says that it lists."""
    # The last word decides, since "truss_nodes" lists nodes.
    words = reversed(re.findall(r"[^\W\d_]+", title.casefold()))
    return next((kind for word in words for kind, pattern in TITLES.items() if re.match(pattern, word)), None)


def _classified(columns: dict[str, Column], title: Kind | None) -> tuple[Kind | None, dict[str, Column]]:
    """Returns what a table with these columns lists. Under a title of loads or supports, x and y are no coordinates."""
    keys = columns.keys()
    has_forces = any(key.startswith("force") for key in keys)
    has_holds = any(key.startswith(("held", "reaction", "support")) for key in keys)
    names_nodes = bool(keys & {"node", "id"})
    if keys >= {"start", "end"} or keys >= {"start x", "start y", "end x", "end y"}:
        return "members", columns
    if title in ("loads", "supports") and names_nodes and keys & set("xyz") and not (has_forces or has_holds):
        prefix = "force " if title == "loads" else "held "
        return title, {(prefix + key if key in ("x", "y", "z") else key): column for key, column in columns.items()}
    if "x" in keys and keys & {"y", "z"} and title not in ("loads", "supports"):
        return "nodes", columns
    if names_nodes and has_forces:
        return "loads", columns
    if names_nodes and (has_holds or keys >= {"node", "type"} or title == "supports" and "type" in keys):
        return "supports", columns
    return "properties" if keys & {"area", "modulus", "density"} else None, columns


def _as_headings(row: Row, title: Kind | None) -> tuple[Kind | None, dict[str, Column], list[str]]:
    """Reads a row as headings. Returns the kind of table, if it is one, its columns, and the keys that stand twice."""
    columns: dict[str, Column] = {}
    repeated = []
    if not any(as_number(cell) for cell in row.cells):
        for index, heading in enumerate(row.cells):
            key, unit = _meaning(heading) if heading else (None, "")
            if key in columns:
                repeated.append(f"{columns[key].heading!r} and {heading!r}")
            elif key:
                columns[key] = Column(index, heading, unit)
    return *_classified(columns, title), repeated


def _with_row_of_units(columns: dict[str, Column], rows: list[Row]) -> tuple[dict[str, Column], list[Row]]:
    """Takes the units from the first row, if that holds nothing else."""
    cells = {key: rows[0].cell(column.at) for key, column in columns.items()} if rows else {}
    units = {key: UNIT_CELL.fullmatch(cell) for key, cell in cells.items() if key in MEASURED}
    if not all(units.values()) or not any(match and match[1] for match in units.values()):
        return columns, rows
    stated = {key: columns[key]._replace(unit=match[1]) for key, match in units.items() if match and match[1]}
    return columns | stated, rows[1:]


def _headed_tables(path: Path, sheet: Sheet) -> Iterator[Found]:
    """Yields the tables of a sheet, each from its row of headings down to the next one's title."""
    title = _kind_in(sheet.name or path.stem)
    starts: list[tuple[int, int, Kind, dict[str, Column]]] = []  # the rows of the headings and of the title
    for at, row in enumerate(sheet.rows):
        above = [cell for cell in sheet.rows[at - 1].cells if cell] if at else []
        own_title = _kind_in(above[0]) if len(above) == 1 else None
        kind, columns, repeated = _as_headings(row, own_title or title)
        # Among rows of data, one known word such as the node "A" is no heading.
        if kind and (not starts or len(columns) > 1 and len(columns) * 2 > sum(map(bool, row.cells))):
            table = Table(path, sheet, columns, [row])
            if repeated:
                raise next(iter(table)).mistake(f"{repeated[0]} mean the same; give each table a sheet of its own")
            starts.append((at, at - (len(above) == 1 and not as_number(above[0])), kind, columns))
    for (at, _, kind, columns), end in zip(starts, [*(start[1] for start in starts[1:]), len(sheet.rows)]):
        rows = [row for row in sheet.rows[at + 1 : end] if not row.cell(0).startswith(("# ", "```"))]
        columns, rows = _with_row_of_units(columns, rows)
        known = {column.at for column in columns.values()}
        rows = [row for row in rows if not all(is_empty(row.cell(index)) for index in known)]
        unread = [heading for index, heading in enumerate(sheet.rows[at].cells) if heading and index not in known]
        has_totals = bool(rows) and bare_word(rows[-1].cell(0)) in TOTALS
        yield Found(kind, Table(path, sheet, columns, rows[: len(rows) - has_totals]), unread, has_totals=has_totals)


def _headless_table(path: Path, sheet: Sheet) -> Iterator[Found]:
    """Yields bare figures as a table, if the name of their sheet or file says that they are nodes or members."""
    kind = _kind_in(sheet.name or path.stem)
    widths = {len([cell for cell in row.cells if cell]) for row in sheet.rows}
    if len(widths) != 1 or not all(as_number(cell) for row in sheet.rows for cell in row.cells[1:] if cell):
        return
    firsts = [row.cell(0) for row in sheet.rows]
    counts_up = any(firsts == [str(first + at) for at in range(len(firsts))] for first in (0, 1))
    is_named = counts_up or not any(map(as_number, firsts))
    layouts = {
        ("nodes", 2): "x y",
        ("nodes", 3): "id x y" if is_named else "x y z",
        ("nodes", 4): "id x y z",
        ("members", 2): "start end",
        ("members", 3): "id start end" if is_named else "",
    }
    if kind and (keys := layouts.get((kind, widths.pop()), "").split()):
        columns = {key: Column(index, key, "") for index, key in enumerate(keys)}
        yield Found(kind, Table(path, sheet, columns, sheet.rows), [], is_headless=True)


def _cut_at_spaces(sheet: Sheet) -> Sheet:
    """Returns a text file of one column as cut at its spaces, as scripts often write them."""
    rows = [Row(row.line, row.cell(0).removeprefix("# ").split()) for row in sheet.rows]
    return Sheet("", ",", rows if all(len(row.cells) == 1 for row in sheet.rows) else [])


def find_tables(path: Path, sheets: list[Sheet]) -> tuple[list[Found], list[str]]:
    """Returns a file's tables, and the names of its sheets that hold none. Raises InputError if no table is there."""
    is_text = bool(sheets and sheets[0].delimiter)
    sheets = [*sheets, _cut_at_spaces(sheets[0])] if is_text else sheets
    by_sheet = [[*_headed_tables(path, sheet)] or [*_headless_table(path, sheet)] for sheet in sheets]
    if not any(by_sheet):
        raise InputError(
            f"{path}: has no table that is known by its headings. Head nodes with 'node, x, y', members with "
            "'start, end', supports with 'node, ux, uy', and loads with 'node, Fx, Fy'."
        )
    if is_text:  # of its cuts at each delimiter, that which reads best
        return max(by_sheet, key=lambda tables: sum(len(found.table.columns) for found in tables)), []
    idle = [sheet.name for sheet, tables in zip(sheets, by_sheet) if sheet.rows and not tables]
    return [found for tables in by_sheet for found in tables], idle
