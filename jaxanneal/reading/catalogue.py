"""A CSV catalogue of stock sections, as spreadsheets save it."""

import csv
import io
import re
import unicodedata
from pathlib import Path

from jaxanneal.errors import InputError
from jaxanneal.files import read_text
from jaxanneal.problem.sections import StockSection
from jaxanneal.problem.units import Units

# Each column: its kind of quantity, and the headings that name it, in lower case without spaces.
COLUMNS = {
    "name": ("", {"name", "section", "designation", "profile", "sectionname"}),
    "area": ("area", {"area", "a"}),
    "inertia": ("inertia", {"inertia", "leastinertia", "mininertia", "i", "imin"}),
    "size": ("length", {"size", "outersize", "diameter", "outerdiameter", "d", "od"}),
}
HEADING = re.compile(r"(.*?)(?:[\[(](.*)[\])]|[ _/]+((?:mm|cm|m|in|ft)\^?[24]?))?\s*[:*]?", re.DOTALL)
NUMBER = re.compile(r"([-+]?[\d.,' ]*\d[.,]?)((?:[eE][-+]?\d+)?.*)", re.DOTALL)
Row = tuple[int, list[str]]
Header = dict[str, tuple[int, str]]


def read_catalogue(path: Path, units: Units) -> list[StockSection]:
    """Bare numbers take the unit in their column's heading, or else the problem's."""
    delimiter, header, rows = _find_table(read_text(path), path)
    numeric = [column for column in COLUMNS if column != "name"]
    cells = [(line, {key: (row + [""] * (at + 1))[at] for key, (at, _) in header.items()}) for line, row in rows]
    mark = _decimal_mark([row[column] for _, row in cells for column in numeric], delimiter)
    stock, mistakes = [], []
    for line, row in cells:
        values = []
        for column in numeric:
            try:
                values.append(_quantity(row[column], header[column][1], COLUMNS[column][0], mark, units))
            except ValueError as error:
                mistakes.append(f"line {line}, {column}: {error}")
        if not row["name"]:
            mistakes.append(f"line {line}: the section has no name; give it one")
        elif len(values) == len(numeric):
            stock.append(StockSection(row["name"], values[0], values[1], values[2] / 2))
    if mistakes or not stock:
        raise InputError.listing(str(path), mistakes or ["lists no sections; add one on each row below the header"])
    return stock


def _find_table(text: str, path: Path) -> tuple[str, Header, list[Row]]:
    """The delimiter, the header and the rows below it. Titles, comments and empty rows are passed over."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [_tidy(cell) for cell in row]) for row in reader]
        except csv.Error:
            continue
        for at, (line, titles) in enumerate(rows):
            header = _header(titles)
            if len({key for key, _ in header}) < len(COLUMNS):
                continue
            if len(header) > len(COLUMNS):
                raise InputError(f"{path}, line {line}: two columns have the same meaning; rename or remove one.")
            body = [(n, row) for n, row in rows[at + 1 :] if any(row) and row != titles and row[0][:1] != "#"]
            width = max(index for index, title in enumerate(titles) if title) + 1
            for n, row in body:
                if any(row[width:]):
                    raise InputError(
                        f"{path}, line {n}: has more cells than the header. "
                        f"Put quotes round any cell that holds {delimiter!r}, or use decimal points."
                    )
            return delimiter, dict(header), body
    raise InputError(f"{path}: has no header row. Add one that names the columns name, area, inertia and size.")


def _tidy(cell: str) -> str:
    visible = "".join(letter for letter in cell if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def _header(titles: list[str]) -> list[tuple[str, tuple[int, str]]]:
    found = []
    for at, title in enumerate(titles):
        match = HEADING.fullmatch(unicodedata.normalize("NFKC", title[:80]).lower())
        if match:
            word, unit = re.sub(r"[\W_]", "", match[1]), (match[2] or match[3] or "").strip()
            found += [(key, (at, unit)) for key, (_, words) in COLUMNS.items() if word in words]
    return found


def _grouped(separator: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+"


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The decimal mark that the numbers prove, or None where 1,234 could be read two ways."""
    numbers = [match[1] for cell in cells if (match := NUMBER.fullmatch(cell))]
    proved = {
        max(".,", key=number.rfind)
        for number in numbers
        if re.search("[.,]", number) and not any(re.fullmatch(_grouped(mark), number) for mark in ".,")
    }
    if len(proved) == 1:
        return proved.pop()
    return "." if delimiter == "," and not any("," in number for number in numbers) else None


def _quantity(cell: str, heading_unit: str, kind: str, mark: str | None, units: Units) -> float:
    match = NUMBER.fullmatch(cell.replace("’", "'"))
    if not match:
        raise ValueError(f"{cell!r} is not a number; give one")
    if mark is None and re.search("[.,]", match[1]):
        raise ValueError(f"{cell!r} is ambiguous; use one decimal mark throughout, and no thousands separators")
    whole, _, fraction = match[1].partition(mark or ".")
    if re.fullmatch(_grouped(".,' "), whole):
        whole = re.sub("[.,' ]", "", whole)
    text = f"{whole}.{fraction}{match[2]}"
    has_unit = re.sub(r"^[eE][-+]?\d+", "", match[2]).strip()
    value = units.to_si(text if has_unit else f"{text} {heading_unit}", kind)
    if value <= 0:
        raise ValueError(f"{cell!r} must be greater than 0")
    return value
