"""Which columns hold what. Where the headings leave that open the numbers may settle it, and else the user must."""

import re
from collections.abc import Iterable
from typing import NoReturn

import numpy as np
from jaxtyping import Float

from jaxanneal.errors import InputError
from jaxanneal.reading.catalogues.dimensions import WEB_HEADING, headed
from jaxanneal.reading.catalogues.headings import MAYBE_AREA, POWERS, Heading, Role, key_of, read_heading
from jaxanneal.reading.catalogues.table import Listing
from jaxanneal.reading.catalogues.weights import weight_columns
from jaxanneal.reading.fields import nearest
from jaxanneal.reading.schema import CatalogueTable
from jaxanneal.reading.sheets import as_number, decimal_mark, is_empty, read_number

Columns = dict[Role, list[Heading]]
AGREEMENT = 0.1  # between two figures that were each rounded, a radius of gyration's to two digits
SIZES: tuple[Role, ...] = ("diameter", "depth", "width")


class ColumnFinder:
    """Decides which columns of one table hold the name, the area, the second moments and the size."""

    def __init__(self, table: Listing, options: CatalogueTable, length: str) -> None:
        self.table = table
        self.options = options
        self.length = length
        block = _first_block(table.headings)
        filled = [heading for heading in block if self._is_filled(heading)]
        lacking = {"area", "inertia"} - {heading.role for heading in filled}  # then the empty cells are the mistake
        self.headings = [heading for heading in block if heading in filled or heading.role in lacking]
        self.mark = decimal_mark((cell for row in table.rows for cell in row.cells), table.sheet.delimiter)

    def _is_filled(self, heading: Heading) -> bool:
        """Tells whether any row has something in this column."""
        return not all(is_empty(row.cell(heading.column)) for row in self.table.rows)

    def _values(self, heading: Heading) -> Float[np.ndarray, " row"]:
        """Returns a column roughly, only to compare it with others. What is no positive number becomes NaN."""
        values = np.full(len(self.table.rows), np.nan)
        for at, row in enumerate(self.table.rows):
            try:
                values[at] = read_number(row.cell(heading.column), self.mark or ".")[0]
            except ValueError:
                continue
        return np.where((values > 1e-30) & (values < 1e30), values, np.nan) * heading.size(self.length)

    def _ask(self, doubt: str, key: str, choice: Iterable[Heading] = ()) -> NoReturn:
        """Refuses the table, and shows the key of `columns` that settles the doubt."""
        labels = [self._unique_label(heading) for heading in choice] or ["'HEADING'"]
        value = labels[0] if len(labels) == 1 else f"[{', '.join(labels)}]"
        raise InputError(
            f"{self.table.path}: {doubt}. Say which, as in "
            f"catalogue = {{ file = {self.options.file!r}, columns = {{ {key} = {value} }} }}"
        )

    def _unique_label(self, heading: Heading) -> str:
        """Returns what the user can call a column: its label, or its number if another shares that."""
        return repr(heading.label) if self._called(heading.label) == [heading] else str(heading.column + 1)

    def _called(self, label: str) -> list[Heading]:
        """Returns the columns of this label: as spelled, or else in any letter case, or else by number."""
        headings = self.headings
        return (
            [h for h in headings if label in h.phrases]
            or [h for h in headings if key_of(label) in (*h.keys, "".join(h.keys))]
            or [h for h in self.table.headings if label == str(h.column + 1)]
        )

    def _chosen(self, key: str, text: str, role: Role) -> Heading:
        """Returns the column that the user named.

        A unit in the user's text tells apart columns that have one, and is given to a column that has none.
        """
        asked = read_heading(0, [text])
        label = asked.label if asked.phrases else text
        found = [h for h in self.headings if text in h.cells] or self._called(label)
        found = [h for h in found if h.power in (0, POWERS.get(role, h.power))] or found
        found = [h for h in found if h.unit == asked.unit] or found
        if not found:
            labels = [heading.label for heading in self.headings]
            hint = nearest(label, labels) or f"; it has {', '.join(labels[:30])}"
            raise InputError(f"{self.table.path}: has no column {text!r}, which columns.{key} names{hint}")
        if len(found) > 1:
            numbers = " and ".join(str(heading.column + 1) for heading in found)
            self._ask(f"{text!r} heads the columns {numbers}", key, found[:1])
        if asked.unit:
            return found[0]._replace(role=role, unit=asked.unit, power=asked.power, scale=asked.scale, strange="")
        return found[0]._replace(role=role)

    def find(self) -> Columns:
        """Returns the columns of each role, taking the user's word before the headings'."""
        columns: Columns = {role: [h for h in self.headings if h.role == role] for role in ("name", *POWERS)}
        stated = self.options.columns
        if stated.size:
            roles = SIZES[:1] if len(stated.size) == 1 else SIZES[1:]
            columns |= {role: [] for role in SIZES}
            columns |= {role: [self._chosen("size", text, role)] for role, text in zip(roles, stated.size)}
        else:
            self._settle_sizes(columns)
        if self._settle_dimensions(columns):
            columns["name"] = self.name_columns(columns)
            return columns
        columns["area"] = [self._chosen("area", stated.area[0], "area")] if stated.area else self._area(columns)
        if stated.inertia:
            columns["inertia"] = [self._chosen("inertia", text, "inertia") for text in stated.inertia]
            columns["product"] = columns["gyration"] = []
        else:
            self._settle_inertias(columns)
        columns["name"] = self.name_columns(columns)
        return columns

    def name_columns(self, columns: Columns) -> list[Heading]:
        """Returns the columns that make a row's name."""
        return [self._chosen("name", text, "name") for text in self.options.columns.name or ()] or self._name(columns)

    def naming_columns(self) -> Columns:
        """Returns as much as `find` as the rows' names need. It asks nothing about the properties."""
        columns: Columns = {role: [h for h in self.headings if h.role == role] for role in ("name", *POWERS)}
        self._settle_sizes(columns)
        return columns | {"name": self.name_columns(columns)}

    def weights(self) -> list[Heading]:
        """Returns the columns that may hold a weight per length."""
        if stated := self.options.columns.mass:
            return [self._chosen("mass", stated[0], "other")]
        return weight_columns(self.headings)

    def _settle_dimensions(self, columns: Columns) -> bool:
        """Tells whether the table gives a size and a wall in place of second moments, and then settles the wall."""
        stated = self.options.columns
        has_stiffness = columns["inertia"] or any(heading.power == 4 for heading in self.headings) or stated.inertia
        radii = [heading for heading in columns["gyration"] if not _may_be_corner(heading)]
        walls = [self._chosen("wall", text, "wall") for text in stated.wall or ()] or columns["wall"]
        walls = walls or [heading._replace(role="wall") for heading in headed(self.headings, WEB_HEADING)[:1]]
        if has_stiffness or radii or not walls or not any(columns[role] for role in SIZES):
            return False
        columns |= {"wall": walls, "gyration": [], "product": [], "area": columns["area"][:1]}
        return True

    @property
    def _x_is_along_member(self) -> bool:
        """Tells whether, as in analysis programs, Ax is the area and Ix is the torsion constant."""
        return {"ax", "ay", "az"} <= {key for heading in self.headings for key in heading.keys}

    def _is_text(self, heading: Heading) -> bool:
        """Tells whether most of a column's cells are no numbers."""
        cells = [cell for row in self.table.rows if not is_empty(cell := row.cell(heading.column))]
        return sum(not as_number(cell) for cell in cells) > len(cells) / 2

    def _name(self, columns: Columns) -> list[Heading]:
        """Returns the column that tells most rows apart, of those headed as names or else of those with text."""

        def variety(heading: Heading) -> tuple[int, bool]:
            return len({row.cell(heading.column) for row in self.table.rows}), "label" in "".join(heading.keys)

        texts = [h for h in self.headings if h.role not in ("area", "inertia") and self._is_text(h)]
        best = max(texts, key=variety, default=None)
        unheaded = [best] if best and variety(best)[0] > len(self.table.rows) / 2 else []
        return [max(columns["name"], key=variety)] if columns["name"] else unheaded

    def _settle_sizes(self, columns: Columns) -> None:
        """Drops the sizes that hold text, and takes a lone `d` for a diameter."""
        for role in SIZES:  # "Size" may well hold 100x50x5
            columns[role] = [heading for heading in columns[role] if not self._is_text(heading)]
        if not columns["width"] and not columns["diameter"]:
            columns["diameter"] = [h._replace(role="diameter") for h in columns["depth"] if h.keys[-1] == "d"]

    def _agree(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Tells whether two columns have nearly the same figures in most rows."""
        misfits = np.abs(one / other - 1)
        return bool((misfits < AGREEMENT).sum() > 0.8 * np.isfinite(misfits).sum() > 0)

    def _is_gyration_of(self, radius: Heading, area: Heading, inertias: list[Heading]) -> bool:
        """Tells whether a column is √(I / A), allowing for mm beside cm."""
        implied = self._values(radius._replace(role="gyration")) ** 2 * self._values(area._replace(role="area"))
        others = [self._values(heading) for heading in inertias if heading.column != radius.column]
        return any(self._agree(implied * slip, other) for other in others for slip in (1, 100, 0.01))

    def _area(self, columns: Columns) -> list[Heading]:
        """Returns the column of areas, or asks for it."""
        areas = columns["area"]
        if any(heading.label == "A" or len(heading.label) > 1 for heading in areas):  # then `a` is a side
            areas = [heading for heading in areas if heading.label != "a" or heading.power]
        if not all(self._agree(self._values(areas[0]), self._values(other)) for other in areas[1:]):
            self._ask(f"the columns {_listed(areas)} could each be the area", "area", areas[:1])
        if areas:
            return areas[:1]
        if self._x_is_along_member:
            return [heading._replace(role="area") for heading in self.headings if "ax" in heading.keys][:1]
        maybe = [h for h in self.headings if h.power == 2 or not h.power and any(map(MAYBE_AREA.fullmatch, h.keys))]
        radii = columns["gyration"] + columns["inertia"]
        for heading in maybe:
            if any(self._is_gyration_of(radius, heading, columns["inertia"]) for radius in radii):
                return [heading._replace(role="area")]
        doubt = f"{_listed(maybe)} may or may not be the area" if maybe else "no column is headed as the area"
        self._ask(doubt, "area", maybe[:1])

    def _settle_inertias(self, columns: Columns) -> None:
        """Parts second moments from radii of gyration, and asks about a doubtful one that is the least."""
        (area,) = columns["area"]
        inertias = columns["inertia"]
        inertias = [heading for heading in inertias if not (self._x_is_along_member and "ix" in heading.keys)]
        radii = [h for h in inertias if not h.power and self._is_gyration_of(h, area, inertias)]
        if any(heading.label[0] in "IJ" for heading in inertias):
            radii += [h for h in inertias if not h.power and h.label[0] == "i" and len(h.label) <= 4 and h not in radii]
        columns["gyration"] += [heading._replace(role="gyration") for heading in radii]
        columns["inertia"] = inertias = [heading for heading in inertias if heading not in radii]
        numbered = [heading for heading in columns["gyration"] if _may_be_corner(heading)]
        if not any(self._is_gyration_of(heading, area, inertias) for heading in numbered):
            columns["gyration"] = [heading for heading in columns["gyration"] if heading not in numbered]
        strangers = [h._replace(role="inertia") for h in self.headings if h.power == 4 and not h.role]
        if not inertias:
            if strangers or not columns["gyration"]:
                self._ask("no column is headed as a second moment of area", "inertia", strangers[:1])
            return
        by_axis = {key: h for h in inertias for key in h.keys if re.fullmatch("i[xyz]", key)}
        doubtful = strangers + [by_axis["ix"]] if len(by_axis) == 3 else strangers  # along a member, x is for torsion
        for heading in doubtful:
            others = [other for other in inertias if other.column != heading.column]
            # A table of mixed shapes gives Iz for its angles only, and its tees' Ix is rightly their least.
            least = (np.fmin if heading in strangers else np.minimum).reduce(list(map(self._values, others)))
            if (self._values(heading) < (1 - AGREEMENT) * least).any():
                self._ask(
                    f"{_listed([heading])} could be the least second moment, or a torsion constant", "inertia", others
                )


def _may_be_corner(radius: Heading) -> bool:
    """Tells whether a radius is only numbered, as those of a root and a toe are, and those about principal axes too."""
    return all(re.fullmatch("[rk][123]", key) for key in radius.keys)


def _first_block(headings: list[Heading]) -> list[Heading]:
    """Returns the headings before any repeat. Some tables give all their columns twice, in two units."""
    names = [heading for heading in headings if heading.role == "name"]
    again = [later.column for at, first in enumerate(names) for later in names[at + 1 :] if later.cells == first.cells]
    areas = [heading.column for heading in headings if heading.role == "area"]
    return headings[: min((at for at in again if areas and areas[0] < at < areas[-1]), default=len(headings))]


def _listed(headings: Iterable[Heading]) -> str:
    """Returns headings as typed, for messages."""
    return " and ".join(repr(" ".join(" ".join(heading.cells).split())) for heading in headings)
