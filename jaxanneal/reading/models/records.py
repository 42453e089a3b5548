"""Rows under headings: their texts, their numbers in SI, and messages that say where a mistake is."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.reading.sheets import Row, Sheet, as_number, decimal_mark, is_empty, read_number
from jaxanneal.units import LARGEST, Units, unit_size

UNIT_IN_HEADING = re.compile(r"(.*?)\s*(?:\(([^();]*)\)|\[([^\[\]]*)\])\s*", re.DOTALL)
WHOLE = re.compile(r"(\d+)[.,]0*")
LONGEST_HEADING = 100


class Column(NamedTuple):
    """Where a figure stands, and the unit that its heading states."""

    at: int
    heading: str
    unit: str


def bare_word(text: str) -> str:
    """Returns only the letters and digits of a text, in lower case."""
    return re.sub(r"[\W_]", "", text.casefold())


def heading_parts(heading: str) -> tuple[str, str]:
    """Returns a heading's words, and any unit that follows them in brackets."""
    heading = unicodedata.normalize("NFKC", heading[:LONGEST_HEADING])
    match = UNIT_IN_HEADING.fullmatch(heading)
    return (match[1], (match[2] or match[3] or "").strip(" -")) if match else (heading, "")


class Table:
    """Some rows, and the columns that are known by a key."""

    def __init__(self, path: Path, sheet: Sheet, columns: Mapping[str, Column], rows: list[Row]) -> None:
        self.columns = columns
        self.rows = rows
        self.title = sheet.name or path.name
        self.source = f"{path}, sheet {sheet.name[:40]!r}" if sheet.name else str(path)
        self.sheet = sheet

    @cached_property
    def decimal_mark(self) -> str | None:
        """Returns the decimal mark of the known columns, if they settle it."""
        cells = (row.cell(column.at) for row in self.rows for column in self.columns.values())
        return decimal_mark(cells, self.sheet.delimiter)

    def __iter__(self) -> Iterator["Record"]:
        return (Record(self, row) for row in self.rows)


class Record(NamedTuple):
    """One row of a table."""

    table: Table
    row: Row

    def mistake(self, text: str, key: str = "") -> InputError:
        """Returns the error for something wrong in this row."""
        column = f", column {self.table.columns[key].heading[:40]!r}" if key in self.table.columns else ""
        return InputError(f"{self.table.source}, {self.table.sheet.row_word} {self.row.line}{column}: {text}.")

    def text(self, key: str) -> str:
        """Returns a cell, which is empty if the table has no such column."""
        return self.row.cell(self.table.columns[key].at) if key in self.table.columns else ""

    def word(self, key: str) -> str:
        """Returns a cell in the form in which keywords are compared."""
        return bare_word(self.text(key))

    def name(self, key: str) -> str:
        """Returns a cell that must name something. A number such as 7.0 is the same name as 7."""
        if not (text := self.text(key)):
            raise self._missing(key)
        return match[1] if (match := WHOLE.fullmatch(text)) else text

    def _missing(self, key: str) -> InputError:
        """Returns the error for a cell that is needed."""
        lacks = "is empty; fill it in" if key in self.table.columns else f"needs a column for {key!r}; add one"
        return self.mistake(lacks, key)

    def optional(self, key: str, kind: str, usual_size: float = 1.0) -> float | None:
        """Returns a cell's value in SI, or None if it is empty. `usual_size` serves where no unit is stated."""
        text = self.text(key)
        # A "NaN" or "#N/A" is a figure that went wrong, and must not pass for no load.
        return (
            None
            if is_empty(text) and not bare_word(text)
            else self._value(text, self.table.decimal_mark, key, kind, usual_size)
        )

    def number(self, key: str, kind: str, usual_size: float = 1.0) -> float:
        """Returns the value of a cell that may not be empty."""
        if (value := self.optional(key, kind, usual_size)) is None:
            raise self._missing(key)
        return value

    def positive(self, key: str, kind: str, usual_size: float = 1.0) -> float | None:
        """Returns the value of a cell that cannot be negative. A zero says as little as an empty cell."""
        if (value := self.optional(key, kind, usual_size)) and value < 0:
            raise self.mistake("is negative; mend it", key)
        return value or None

    def numbers(self, key: str, kind: str, usual_size: float = 1.0) -> list[float]:
        """Returns the values of a cell such as "(10; 0; -2.5)". Programs write these without thousands separators."""
        parts = (part.strip() for part in self.name(key).strip("()[] ;").replace(",", ".").split(";"))
        return [self._value(part, ".", key, kind, usual_size) for part in parts]

    def _value(self, text: str, mark: str | None, key: str, kind: str, usual_size: float) -> float:
        """Converts one figure to SI, by its own unit or else by that of its heading."""
        try:
            if not as_number(text) and kind == "length" and re.search("['′\"/]", text):
                return Units().to_si(text, kind)  # feet and inches
            number, unit = read_number(text, mark)
            unit = unit or ("" if kind == "number" else self.table.columns[key].unit)
            if not abs(number) < LARGEST:
                raise ValueError(f"{text[:40]} is not a usable number; give one under {LARGEST:g}")
            return number * (unit_size(unit, kind) if unit else usual_size)
        except ValueError as error:
            raise self.mistake(str(error), key) from None
