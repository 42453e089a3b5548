"""Tells what kind of files an import was given, and hands them to the reader of that kind."""

import re
from pathlib import Path

from jaxanneal.errors import InputError
from jaxanneal.files import read_bytes
from jaxanneal.reading.drafts import Draft
from jaxanneal.reading.sheets import OLD_EXCEL, ZIP, read_sheets
from jaxanneal.units import unit_size

MAX_FILES = 20
TABLE_SUFFIXES = ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls"
DXF_START = re.compile(rb"^\s*0\s*\n\s*SECTION|^AutoCAD Binary DXF", re.MULTILINE)


def _is_table(path: Path) -> bool:
    """Tells a file of tables from a drawing, by its content where that is plain and otherwise by its name."""
    head = read_bytes(path)[:2000]
    if path.suffix.lower() == ".dxf" or DXF_START.search(head):
        return False
    return path.suffix.lower() in TABLE_SUFFIXES or head.startswith((ZIP, OLD_EXCEL))


def imported(files: list[Path], layers: list[str], unit: str | None, tolerance: float | None, all_lines: bool) -> Draft:
    """Returns the problem that a drawing, some tables or a SAF model give, with the account of what was done."""
    if len(files) > MAX_FILES:
        raise InputError(f"import: {len(files)} files are over the limit of {MAX_FILES}; give only those of one truss.")
    if unit is not None:
        try:
            unit_size(unit := unit.strip(), "length")
        except ValueError as error:
            raise InputError(f"--unit: {error}.") from None
    if drawings := [path for path in files if not _is_table(path)]:
        if len(files) > 1:
            raise InputError(f"{drawings[0]}: is no CSV file or workbook. A drawing is imported alone.")
        from jaxanneal.reading.drawings.draft import draft_problem

        return draft_problem(files[0], layers, unit, tolerance, all_lines)
    if layers or tolerance is not None or all_lines:
        raise InputError(f"{files[0]}: --layer, --tolerance and --all-lines are for drawings; leave them out.")
    return _from_sheets(files, unit)


def _from_sheets(files: list[Path], unit: str | None) -> Draft:
    """Returns the problem that plain tables or a SAF workbook give."""
    from jaxanneal.reading.models.draft import draft_of
    from jaxanneal.reading.models.saf.structure import read_saf
    from jaxanneal.reading.models.saf.workbook import is_saf
    from jaxanneal.reading.models.tables.structure import read_tables

    sheets = {path: list(read_sheets(path)) for path in files}
    for path in (path for path in files if is_saf(sheets[path])):
        if len(files) > 1 or unit:
            raise InputError(f"{path}: is a SAF model, which is whole and states its units. Import it alone.")
        return draft_of(read_saf(path, sheets[path]))
    return draft_of(read_tables(sheets, unit))
