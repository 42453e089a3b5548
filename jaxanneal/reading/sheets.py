"""The cells of a text file or a workbook, and the numbers in them."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.files import MAX_FILE_BYTES, read_bytes, read_text

MAX_ROWS = 20_000
MAX_COLUMNS = 500
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
NUMBER = re.compile(r"([-+]?[\d.,' ]{0,40}\d[.,]?)([eE][-+]?\d+)? ?((?:(?:sq\.? )?[^\W\d]+\.?(?:(?:\^|\*\*)?\d)?|\")?)")
NOTHING = re.compile(r"[-‐‑‒–—―−.…*/ ]*|#?n/?a|nan|none|null", re.IGNORECASE)


class Exact(str):
    """A number from a workbook, whose decimal mark is a point whatever those in the text cells are."""


class Row(NamedTuple):
    """One row of cells that is not blank."""

    line: int  # its number in the file, from 1
    cells: list[str]

    def cell(self, column: int) -> str:
        """Returns a cell's text, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """One of a workbook's sheets, or a text file as cut at one delimiter."""

    name: str
    delimiter: str
    rows: list[Row]

    @property
    def row_word(self) -> str:
        """Returns what messages call a row of this sheet."""
        return "line" if self.delimiter else "row"


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Yields a workbook's sheets, or a text file as cut at each delimiter in turn."""
    raw = read_bytes(path)
    if raw.startswith(OLD_EXCEL):
        raise InputError(f"{path}: is an old or a locked workbook. Save it as .xlsx, without a password, or as CSV.")
    if raw.startswith(ZIP):
        yield from _workbook(raw, path)
        return
    text = read_text(path)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield Sheet("", delimiter, _rows(((reader.line_num, cells) for cells in reader), path))
        except csv.Error:
            continue


def _workbook(raw: bytes, path: Path) -> list[Sheet]:
    """Returns the sheets of an .xlsx file, with each formula's stored value."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Copy the table to a new file.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not know
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                values = itertools.islice(sheet.iter_rows(values_only=True), 10 * MAX_ROWS)
                sheets.append(Sheet(sheet.title, "", _rows(enumerate(values, 1), path)))
            return sheets
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each have their own
        raise InputError(f"{path}: is no .xlsx workbook, or is damaged. Save it again, as .xlsx or CSV.") from None


def _rows(lines: Iterable[tuple[int, Iterable[object]]], path: Path) -> list[Row]:
    """Returns the rows that are not blank, and refuses too many."""
    rows = []
    for line, values in lines:
        if any(cells := [_tidy(value) for value in itertools.islice(values, MAX_COLUMNS)]):
            rows.append(Row(line, cells))
        if len(rows) > MAX_ROWS:
            raise InputError(f"{path}: has over {MAX_ROWS} rows. Keep only those that you need.")
    return rows


def _tidy(value: object) -> str:
    """Returns a cell as text. Line breaks stay, since they part a heading's title, symbol and unit."""
    if type(value) in (int, float):
        return Exact(value)
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    visible = text if text.isascii() else "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return "\n".join(filter(None, (" ".join(line.split()) for line in visible.split("\n"))))


def as_number(cell: str) -> re.Match[str] | None:
    """Matches a cell as a number with perhaps a unit."""
    return NUMBER.fullmatch(cell.replace("’", "'").replace("−", "-").removeprefix("'"))


def is_empty(cell: str) -> bool:
    """Tells whether a cell is blank, or says with a dash or the like that it has no value."""
    return bool(NOTHING.fullmatch(cell))


def _grouped(separator: str) -> str:
    """Returns the pattern of a whole number whose thousands are parted by one of these marks."""
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+"


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Returns the decimal mark that these cells use, or None if they leave that open."""
    numbers = [match[1] for cell in cells if not isinstance(cell, Exact) and (match := as_number(cell))]
    proved = {
        max(".,", key=number.rfind)
        for number in numbers
        if re.search("[.,]", number) and not any(re.fullmatch(_grouped(mark), number) for mark in ".,")
    }
    if len(proved) == 1:
        return proved.pop()
    return "." if delimiter in ("", ",") and not any("," in number for number in numbers) else None


def read_number(cell: str, mark: str | None) -> tuple[float, str]:
    """Returns a cell's number, and any unit that it gives. Raises ValueError with a remedy."""
    mark = "." if isinstance(cell, Exact) else mark
    if not (match := as_number(cell)):
        raise ValueError(f"{cell[:40]!r} is not a number; give one")
    whole, _, fraction = match[1].partition(mark or ".")
    if re.fullmatch(_grouped(".,' "), whole):
        whole = re.sub("[.,' ]", "", whole)
    if mark is None and re.search("[.,]", match[1]) or not re.fullmatch(r"[-+]?\d*", whole + fraction):
        raise ValueError(f"{cell!r} is ambiguous; use one decimal mark throughout, and no thousands separators")
    return float(f"{whole}.{fraction}{match[2] or ''}"), match[3]
