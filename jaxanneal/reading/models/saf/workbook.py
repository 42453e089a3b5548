"""The sheets of a SAF workbook as tables, and the units that the format prescribes."""

from pathlib import Path

from jaxanneal.errors import InputError
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.models.records import Column, Record, Table, bare_word, heading_parts
from jaxanneal.reading.sheets import Sheet
from jaxanneal.units import unit_size

NODES = "StructuralPointConnection"
MEMBERS = "StructuralCurveMember"
# The unit of a figure whose heading states none, in a metric and in an imperial model.
UNITS = {
    "length": ("m", "ft"),
    "size": ("mm", "in"),
    "area": ("m^2", "ft^2"),
    "inertia": ("m^4", "ft^4"),
    "force": ("kN", "kip"),
    "line load": ("kN/m", "kip/ft"),
    "stiffness": ("MN/m", "kip/ft"),
    "stress": ("MPa", "ksi"),
    "density": ("kg/m^3", "lb/ft^3"),
    "temperature rise": ("K", "°F"),
    "thermal expansion": ("/K", "/°F"),
}


def is_saf(sheets: list[Sheet]) -> bool:
    """Tells whether a workbook has the format's own sheets."""
    return any(bare_word(sheet.name) in (bare_word(NODES), bare_word(MEMBERS)) for sheet in sheets)


def _column(index: int, heading: str) -> tuple[str, Column]:
    """Returns a column under the bare letters and digits of its heading."""
    words, unit = heading_parts(heading)
    return bare_word(words).removesuffix("xyz"), Column(index, heading, unit.removeprefix("1"))  # as in [1/K]


class Workbook:
    """Hands out the sheets, and knows which ones nobody asked for."""

    def __init__(self, path: Path, sheets: list[Sheet]) -> None:
        self.path = path
        self._sheets = {bare_word(sheet.name): sheet for sheet in sheets if sheet.rows}
        self._asked: set[str] = set()
        facts = self._sheets["model"].rows if "model" in self._sheets else []
        self.facts = {bare_word(row.cell(0)): row.cell(1) for row in facts}
        self.is_imperial = bare_word(self.facts.get("systemofunits", "")) == "imperial"

    def unit(self, kind: str) -> str:
        """Returns the unit that the format prescribes for a kind of figure."""
        return UNITS[kind][self.is_imperial]

    def size(self, kind: str) -> float:
        """Returns that unit's size in SI."""
        return unit_size(self.unit(kind), "length" if kind == "size" else kind)

    def records(self, *titles: str) -> list[Record]:
        """Returns the rows of the sheet that has one of these names, or none if there is no such sheet."""
        self._asked.update(map(bare_word, titles))
        for sheet in filter(None, (self._sheets.get(bare_word(title)) for title in titles)):
            columns = dict(_column(index, heading) for index, heading in reversed(list(enumerate(sheet.rows[0].cells))))
            return list(Table(self.path, sheet, columns, sheet.rows[1:]))
        return []

    def required(self, title: str) -> list[Record]:
        """Returns the rows of a sheet that every truss has."""
        if not (records := self.records(title)):
            raise InputError(f"{self.path}: has nothing in a sheet {title}. Export the whole analysis model.")
        return records

    def by_name(self, title: str) -> dict[str, Record]:
        """Returns a sheet's rows by their names, for `referred`."""
        return {same_name(record.name("name")): record for record in self.records(title)}

    def unread(self) -> dict[str, int]:
        """Returns the number of rows in each sheet that nobody asked for."""
        return {
            sheet.name: len(sheet.rows) - 1
            for key, sheet in self._sheets.items()
            if key not in {*self._asked, "project", "model"} and len(sheet.rows) > 1
        }


def referred(record: Record, key: str, candidates: dict[str, Record]) -> Record:
    """Returns the row that a cell names. Raises InputError if there is none."""
    name = record.name(key)
    if same_name(name) not in candidates:
        raise record.mistake(f"the model has nothing named {name[:40]!r}; export it again, whole", key)
    return candidates[same_name(name)]
