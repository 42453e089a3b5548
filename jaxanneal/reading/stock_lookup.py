"""Finds the row of the stock that a file means for a member. Everything after the readers carries that row."""

import re
from functools import cached_property

import numpy as np

from jaxanneal.errors import and_more
from jaxanneal.problem.model import TOLERANCE
from jaxanneal.reading.fields import nearest, same_name
from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.sections.table import AvailableSections, Section
from jaxanneal.standards.code import Code
from jaxanneal.units import Units

SHORTEST_LENGTH = 1e-3  # in metres, so that a member of no length, which the check refuses, still has a resistance


def spelling(name: str) -> str:
    """Returns a key that is the same for "CHS 88.9 × 4.0" and "chs88.9x4"."""
    compact = "".join(same_name(name).replace("×", "x").split())
    return re.sub(r"(\.\d*[1-9])0+(?!\d)|\.0+(?!\d)", r"\1", compact)  # without the zeros that end a decimal


class StockLookup:
    """Looks up the members of one file, and gathers what had to be guessed."""

    def __init__(self, available: AvailableSections, code: Code | None, modulus: float, units: Units) -> None:
        self._available = available
        self._code = code
        self._modulus = modulus
        self._units = units
        self._guesses: dict[str, list[str]] = {}  # the members that each remark is about

    @cached_property
    def _rows_by_spelling(self) -> dict[str, list[int]]:
        """Groups the rows by the key of their names."""
        rows: dict[str, list[int]] = {}
        for row, section in enumerate(self._available.stock):
            rows.setdefault(spelling(section.name), []).append(row)
        return rows

    def by_name(self, name: str) -> int | None:
        """Returns the row of this name, or of the only one that differs from it in spaces, capitals and zeros."""
        if name in self._available.index_of:
            return self._available.index_of[name]
        rows = self._rows_by_spelling.get(spelling(name), [])
        return rows[0] if len(rows) == 1 else None

    def not_in_stock(self, name: str) -> str:
        """Says that no section has this name, with the nearest names or another remedy."""
        hint = nearest(name, list(self._available.index_of)) or "; add its range or catalogue under [section]"
        return f"{name[:60]!r} is not in the stock{hint}"

    def rows_of_area(self, area: float) -> list[int]:
        """Returns the rows that have this area."""
        return np.flatnonzero(np.abs(self._available.areas / area - 1) <= TOLERANCE).tolist()

    def by_area(self, area: float, buckling_length: float, member: str) -> int:
        """Returns the row for a member that has only an area. Of several with that area, it takes the weakest strut.

        If none has the area, the nearest stands in, so that the check can analyse the truss before it refuses it.
        """
        stock = self._available.stock
        rows = self.rows_of_area(area) or [int(np.abs(self._available.areas / area - 1).argmin())]
        if len(rows) == 1:
            return rows[0]
        weakest = min(rows, key=lambda row: self._strength(stock[row], buckling_length))
        if len({stock[row]._replace(name="") for row in rows}) > 1:
            names = " and ".join(repr(stock[row].name) for row in rows)
            self.remark(
                member,
                f"the area of {self._units.show(area, 'area')} is that of {names}, so the weaker "
                f"{stock[weakest].name!r} is taken. Give its `section` to settle it.",
            )
        return weakest

    def _strength(self, section: Section, buckling_length: float) -> tuple[float, ...]:
        """Returns a key by which the weaker of two sections of one area is the lesser."""
        stiffness = section.inertia, -IMPERFECTION_FACTORS[section.curve]
        if not self._code:
            return stiffness
        capacity = self._code.capacity(self._modulus, section, max(buckling_length, SHORTEST_LENGTH))
        return capacity.compression.force, capacity.tension.force, *stiffness

    def remark(self, member: str, text: str) -> None:
        """Notes a guess about a member. Equal ones are told once."""
        self._guesses.setdefault(text, []).append(member)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Returns the guesses so far, each with the place of its first member."""
        return tuple(f"{members[0]}{and_more(len(members) - 1)}: {text}" for text, members in self._guesses.items())
