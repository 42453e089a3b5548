"""A model from plain tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxanneal.errors import InputError
from jaxanneal.reading.drafts import likely_length_unit, listed
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.models.draft import require_within_limits
from jaxanneal.reading.models.model import Bar, CrossSection, Model, Substance, Vector
from jaxanneal.reading.models.records import Record, Table
from jaxanneal.reading.models.tables.headings import Found, Kind, find_tables
from jaxanneal.reading.models.tables.supports import is_yes, read_supports
from jaxanneal.reading.sheets import Sheet, as_number
from jaxanneal.units import SPELLINGS, Units, figure, unit_size

PLACES = [f"{end}{axis}" for end in ("", "start ", "end ") for axis in "xyz"]
FORCES = [f"force {axis}" for axis in "xyz"]
PROPERTIES = {"area": "area", "inertia": "inertia", "modulus": "stress", "density": "density"}  # and their kinds
USED: dict[Kind, set[str]] = {
    "nodes": {"node", "id", *"xyz", *FORCES, "case", "support", "type"},
    "members": {
        "member",
        "id",
        "start",
        "end",
        *PLACES[3:],
        *PROPERTIES,
        "section",
        "material",
        "group",
        "tension only",
    },
    "supports": {"node", "id", "support", "type", *FORCES, "case"},
    "loads": {"node", "id", *FORCES, "case", "support"},
    "properties": {"member", "id", "section", "material", *PROPERTIES},
}


def _stated_unit(tables: list[Table], keys: list[str], kind: str) -> str | None:
    """Returns the first unit that the heading of one of these columns states. Raises InputError if it is none."""
    for table in tables:
        for column in (column for key in keys if (column := table.columns.get(key)) and column.unit):
            try:
                unit_size(column.unit, kind)
            except ValueError as error:
                raise InputError(f"{table.source}, column {column.heading[:40]!r}: {error}.") from None
            return SPELLINGS.get(column.unit.lower(), column.unit)
    return None


def _has_bare_figures(tables: list[Table], keys: list[str]) -> bool:
    """Tells whether any figure in these columns has no unit, of its own or in its heading."""
    cells = (
        record.text(key)
        for table in tables
        for key in keys
        if key in table.columns and not table.columns[key].unit
        for record in table
    )
    return any((match := as_number(cell)) and not match[3] for cell in cells)


def _units(tables: list[Table], given: str | None) -> tuple[Units, list[str]]:
    """Returns the units of bare figures, and a note on each that is a guess."""
    notes = []
    stated = _stated_unit(tables, PLACES, "length")
    if stated and given and unit_size(stated, "length") != unit_size(given, "length"):
        raise InputError(f"--unit: is {given}, but the headings say {stated}. Remove it, or mend them.")
    length = stated or given or "m"
    if not (stated or given) and _has_bare_figures(tables, PLACES):
        by_key = ([r.optional(key, "length") or 0 for table in tables for r in table] for key in PLACES)
        size = max(max(values) - min(values) for values in by_key)
        length = likely_length_unit(size)
        notes.append(f"No length has a unit, so it is taken to be {figure(size)} {length} across. If not, give --unit.")
    is_customary = Units(length).is_customary
    stated_force = _stated_unit(tables, FORCES, "force")
    units = Units(length, stated_force or ("lbf" if is_customary else "N"), "lb" if is_customary else "kg")
    bare = {
        f"forces in {units.force}": [] if stated_force else FORCES,
        f"areas in {units.label('area')}": ["area"],
        f"second moments in {length}⁴": ["inertia"],
        f"moduli in {units.label('stress')}": ["modulus"],
        f"densities in {units.mass}/{length}³": ["density"],
    }
    if guesses := [text for text, keys in bare.items() if _has_bare_figures(tables, keys)]:
        notes.append(f"With no units stated, it takes {', '.join(guesses)}. If not, head the columns as in 'Fy (kN)'.")
    return units, notes


def _id_key(table: Table, preferred: str) -> str | None:
    """Returns the key of the column that names each row."""
    return next((key for key in (preferred, "id") if key in table.columns), None)


class _Reader:
    """Fills a model from the tables that were found."""

    def __init__(self, model: Model, found: list[Found]) -> None:
        self.model = model
        self.tables = {kind: [each.table for each in found if each.kind == kind] for kind in USED}
        self._node_at: dict[tuple[float, ...], str] = {}

    def _records(self, kind: Kind) -> Iterator[Record]:
        """Yields the rows of all tables of one kind."""
        return (record for table in self.tables[kind] for record in table)

    def _place(self, record: Record, prefix: str = "") -> Vector:
        """Returns the coordinates in a row. An axis without a column has zeros."""
        keys = (prefix + axis for axis in "xyz")
        size = self.model.units.size("length")
        return np.array([record.number(key, "length", size) if key in record.table.columns else 0.0 for key in keys])

    def read_nodes(self) -> None:
        """Reads the nodes, with any supports and loads in their own rows."""
        ends = (record.text(key) for record in self._records("members") for key in ("start", "end"))
        first = 0 if any(end in ("0", "0.0") for end in ends) else 1
        for table in self.tables["nodes"]:
            if not (key := _id_key(table, "node")):
                self.model.notes.append(f"The nodes in {table.title} have no names, so they count from {first}.")
            names = [r.name(key) if key else str(first + len(self.model.nodes) + at) for at, r in enumerate(table)]
            for record, name in zip(table, names):
                self.model.add_node(record, name, self._place(record))
            self._read_actions(table, names)
        self._node_at = {tuple(place): name for name, place in self.model.nodes.items()}

    def read_actions(self) -> None:
        """Reads the tables of supports and of loads."""
        for table in *self.tables["supports"], *self.tables["loads"]:
            self._read_actions(table, [record.name(_id_key(table, "node") or "node") for record in table])

    def _read_actions(self, table: Table, names: list[str]) -> None:
        """Reads the supports and the forces of a table whose rows are about these nodes."""
        model = self.model
        nodes = [model.node(record, name) for record, name in zip(table, names)]
        read_supports(model, table, nodes, has_type=table in self.tables["supports"])
        for record, node in zip(table, nodes):
            force = np.array([record.optional(key, "force", model.units.size("force")) or 0.0 for key in FORCES])
            if force.any():
                model.forces[record.name("case") if "case" in table.columns else "", node] += force

    def _end(self, record: Record, key: str) -> str:
        """Returns a member's node by its name, or else by its coordinates, which may make a new one."""
        if key in record.table.columns:
            return self.model.node(record, record.name(key))
        place = self._place(record, f"{key} ")
        if tuple(place) not in self._node_at:
            self._node_at[tuple(place)] = name = f"n{len(self._node_at) + 1}"
            self.model.add_node(record, name, place)
        return self._node_at[tuple(place)]

    def _properties(self, members: list[Record]) -> list[list[Record]]:
        """Returns for each member its own row, and then the rows of properties that hold for it."""
        sources = [[record] for record in members]
        for table in self.tables["properties"]:
            for own, row in zip(sources, self._matched(table, members)):
                own += [row] if row else []
        return sources

    def _matched(self, table: Table, members: list[Record]) -> list[Record | None]:
        """Returns each member's row in a table of properties: by its name, as the only one, or by its order."""
        rows = list(table)
        by_kind = ("section", "material") if "area" in table.columns else ("material", "section")
        for reference in *by_kind, "member", "id":
            key = _id_key(table, reference) or (_id_key(table, "member") if reference == "id" else None)
            by_name = {same_name(row.name(key)): row for row in rows} if key else {}
            found = [by_name.get(same_name(m.name(reference))) if m.text(reference) else None for m in members]
            is_by_number = reference in ("member", "id") and key == "id"
            if any(found) and not (is_by_number and len(rows) != len(members)):
                return found
        if len(rows) == 1:
            return [rows[0]] * len(members)
        if len(rows) == len(members):
            self.model.notes.append(f"The rows of {table.title} are taken to be in the order of the members.")
            return list(rows)
        raise InputError(
            f"{table.source}: no member names one of its rows. Give both tables a column 'section' or 'material'."
        )

    def read_members(self) -> None:
        """Reads the members, with their sections and materials."""
        members = list(self._records("members"))
        size = self.model.units.size
        for record, sources in zip(members, self._properties(members) if members else []):
            figures = {
                key: next(filter(None, (source.positive(key, kind, size(kind)) for source in sources)), None)
                for key, kind in PROPERTIES.items()
            }
            # A row of properties may give a proper name where the member has only its number.
            section, material = (
                next(filter(None, (source.text(key) for source in reversed(sources))), "")
                for key in ("section", "material")
            )
            ends = self._end(record, "start"), self._end(record, "end")
            inertias = (figures["inertia"],) if figures["inertia"] else ()
            self.model.bars.append(
                Bar(
                    record.text(_id_key(record.table, "member") or "") or "-".join(ends),
                    ends,
                    CrossSection(section, figures["area"], inertias),
                    Substance("" if as_number(material) else material, figures["modulus"], figures["density"]),
                    record.text("group"),
                    is_yes(record, "tension only"),
                )
            )


def _account(found: Found) -> Iterator[str]:
    """Yields what was read from a table, and what was not."""
    table = found.table
    is_hold = (key for key in table.columns if key.startswith(("held", "reaction")))
    used = USED[found.kind] | (set(is_hold) if found.kind in ("nodes", "supports", "loads") else set())
    unread = found.unread + [column.heading for key, column in table.columns.items() if key not in used]
    if found.has_totals:
        yield f"Skipped the row of totals in {table.title}."
    if found.is_headless:
        yield f"{table.title} has no headings, so its columns are taken as {', '.join(table.columns)}."
    if unread:
        yield f"Skipped columns of {table.title}: {listed([repr(heading[:40]) for heading in unread])}."


def read_tables(sheets: dict[Path, list[Sheet]], unit: str | None) -> Model:
    """Returns the model that the tables in some files give. Raises InputError for the first mistake."""
    first = next(iter(sheets))
    model = Model(str(first), first.stem if len(sheets) == 1 else first.absolute().parent.name or first.stem)
    found: list[Found] = []
    for path in sheets:
        tables, idle = find_tables(path, sheets[path])
        found += tables
        for name in idle:
            model.remark("Skipped sheets with no known headings", name)
    rows = {kind: sum(len(each.table.rows) for each in found if each.kind == kind) for kind in USED}
    require_within_limits(model.source, rows["nodes"], rows["members"])
    if not (rows["nodes"] or rows["members"] and any("start x" in each.table.columns for each in found)):
        raise InputError(f"{first}: no table lists the nodes. Add one, with the headings 'node, x, y'.")
    model.units, model.notes = _units([each.table for each in found], unit)
    reader = _Reader(model, found)
    reader.read_nodes()
    reader.read_members()
    reader.read_actions()
    model.notes += [note for each in found for note in _account(each)]
    return model
