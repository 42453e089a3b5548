"""Finds the table on a sheet: its heading rows, and the rows that are sections."""

import re
from pathlib import Path
from typing import NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.reading.catalogues.headings import ABOUT, LENGTH_UNIT, POWERS, Heading, key_of, read_heading
from jaxanneal.reading.fields import nearest, same_name
from jaxanneal.reading.schema import CatalogueTable
from jaxanneal.reading.sheets import Row, Sheet, as_number, is_empty, read_sheets

MOST_HEADING_ROWS = 8
MOST_ROWS_ABOVE = 60


class Listing(NamedTuple):
    """A table that was found on a sheet."""

    path: Path
    sheet: Sheet
    headings: list[Heading]
    rows: list[Row]  # below the headings

    def place(self, row: Row) -> str:
        """Returns where a row is, for messages."""
        return f"{self.sheet.row_word} {row.line}"


def find_table(path: Path, options: CatalogueTable) -> Listing:
    """Returns the one table in a file, or on the sheet that the options name."""
    named = {key_of(read_heading(0, [name]).label) for _, names in options.columns for name in names or ()}
    tables = []
    names = []
    for sheet in read_sheets(path):
        names.append(sheet.name)
        if options.sheet and sheet.name and same_name(options.sheet) != same_name(sheet.name):
            continue
        if table := _table_on(path, sheet, named):
            tables.append(table)
            if sheet.delimiter:
                break
    if len(tables) > 1:
        found = [table.sheet.name for table in tables]
        raise InputError(
            f"{path}: has tables on the sheets {', '.join(map(repr, found))}. "
            f"Choose one, as in catalogue = {{ file = {options.file!r}, sheet = {found[0]!r} }}."
        )
    if options.sheet and any(names) and same_name(options.sheet) not in map(same_name, names):
        hint = nearest(options.sheet, names) or f"; it has {', '.join(map(repr, names))}"
        raise InputError(f"{path}: has no sheet {options.sheet!r}{hint}")
    if not tables:
        raise InputError(
            f"{path}: has no header row above a row of numbers. Add one that names the columns name, area, inertia "
            "and size, or name yours, as in columns = { area = 'S', inertia = 'Jmin' } beside the catalogue's file."
        )
    return tables[0]


def _holds_numbers(row: Row) -> bool:
    """Tells whether a row has figures. A row of units such as 106 mm4 has none, nor one that counts columns."""
    cells = [cell for cell in row.cells if cell]
    counts = len(cells) > 3 and any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))
    units = any((unit := LENGTH_UNIT.fullmatch(cell.strip("()[]").replace("²", "2"))) and unit[2] for cell in cells)
    numbers = sum(bool(as_number(cell)) for cell in cells)
    return numbers + min(numbers, sum(map(is_empty, cells))) > 1 and not counts and not units


def _table_on(path: Path, sheet: Sheet, named: set[str]) -> Listing | None:
    """Returns the table on a sheet, if there is one. `named` are headings that the user has named."""

    def known(row: Row) -> int:
        headings = [read_heading(0, [cell]) for cell in row.cells if cell]
        return sum(bool(h.role in ("name", *POWERS) or named & {*h.keys}) for h in headings if not as_number(h.label))

    rows = sheet.rows
    first = next((at for at, row in enumerate(rows[:MOST_ROWS_ABOVE]) if known(row) > 1), None)
    if first is None and any(name.isdecimal() for name in named):
        first = next((max(at - 1, 0) for at, row in enumerate(rows) if _holds_numbers(row)), None)
    if first is None:
        return None
    below = next((at for at in range(first, len(rows)) if _holds_numbers(rows[at])), len(rows))
    # A row with one cell is a remark or a subtitle, unless that cell is a unit.
    head = [row for row in rows[first:below] if sum(map(bool, row.cells)) > 1 or not row.cells[0]][:MOST_HEADING_ROWS]
    width = max((at + 1 for row in head or rows[below:] for at, cell in enumerate(row.cells) if cell), default=0)
    repeats = [row.cells for row in rows[:below]]
    body = [row for row in rows[below:] if row.cells not in repeats]
    for row in body:
        if sheet.delimiter and any(row.cells[width:]) and not row.cells[0].startswith("#"):
            raise InputError(
                f"{path}, line {row.line}: has more cells than the header. "
                f"Put quotes round any cell that holds {sheet.delimiter!r}, or use decimal points."
            )
    return Listing(path, sheet, _headings(head, width), body) if body else None


def _headings(head: list[Row], width: int) -> list[Heading]:
    """Reads each column's heading. A title over several stands in the first, and the others have only an axis."""
    headings: list[Heading] = []
    for column in range(width):
        heading = read_heading(column, [row.cell(column) for row in head])
        only_axis = heading.keys and all(re.fullmatch(ABOUT, key) for key in heading.keys)
        if only_axis and headings and not head[0].cell(column) and headings[-1].cells:
            heading = read_heading(column, [headings[-1].cells[0], *heading.cells])
            if not heading.power:
                heading = heading._replace(unit=headings[-1].unit, power=headings[-1].power, scale=headings[-1].scale)
        headings.append(heading)
    return headings
