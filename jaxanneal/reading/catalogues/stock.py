"""From the rows of a table to stock sections, whose area, least second moment and size must fit one another."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxanneal.errors import InputError
from jaxanneal.reading.catalogues.columns import AGREEMENT, SIZES, ColumnFinder, Columns
from jaxanneal.reading.catalogues.headings import POWERS, Heading, Role
from jaxanneal.reading.catalogues.sheets import Row, as_number, decimal_mark, is_empty, read_number
from jaxanneal.reading.catalogues.table import Listing, find_table
from jaxanneal.reading.schema import CatalogueTable
from jaxanneal.sections.recognition import recognise
from jaxanneal.sections.table import TABLE_ROUNDING, Section, why_impossible
from jaxanneal.units import LARGEST, Units, unit_size

KIND_OF_POWER = {1: "length", 2: "area", 4: "inertia"}
SUMMARY = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|sum|summe|summa|somme|suma|soma|gesamt|average|avg|mean|median"
    r"|min|max|minimum|maximum|count|σ|∑)(?![\w-])(?! ?\d).*",
    re.IGNORECASE,
)
NUMBERED_BAR = re.compile(r"#\d+(?![\d.,]| ?[x×]\d)|# \d+(?: [^\W\dx]|$)")  # as reinforcing bars are named
ANGLE = re.compile(r"(?:L|ISA|EA|UA|RSA|∠|angle)[ _-]?\d", re.IGNORECASE)
ONE_PLAIN_AXIS = re.compile(r".*(?:[xy]|max|major|strong)(?:axis)?")
# An outer size is 2 to 5 times the greatest radius of gyration, and seldom 15 times the least.
SIZE_OVER_GYRATION = (2.6, 15.0)
MOST_MISPRINTS = 0.05  # if more rows than this are impossible, it is the table that is misread
MOST_DOUBTS = 10
LEAST_IMPLIED = 0.05


class Catalogue(NamedTuple):
    """The sections that were read from a file, and what was doubtful in it."""

    path: Path
    stock: list[Section]
    doubts: list[str]


class _Entry(NamedTuple):
    """A row's figures in SI, by role. Empty cells are left out."""

    row: Row
    name: str
    figures: dict[Role, list[float]]

    @property
    def inertias(self) -> list[float]:
        """Returns the second moments, with any that a radius of gyration implies if it is plainly the least."""
        area = self.figures["area"][0]
        given = self.figures["inertia"]
        if len(given) == 2 and self.figures["product"]:
            radius = math.hypot((given[0] - given[1]) / 2, self.figures["product"][0])
            given = [sum(given) / 2 - radius, sum(given) / 2 + radius]
        implied = [area * radius**2 for radius in self.figures["gyration"]]
        if not given:
            return implied
        # A hundredfold gap is more likely another unit or a misprint, unless the radii are borne out and are more.
        borne_out = any(abs(one / other - 1) < AGREEMENT for one in implied for other in given)
        lowest = 0 if borne_out and len(implied) > len(given) else LEAST_IMPLIED
        return given + [one for one in implied if lowest < one / min(given) < 1 - AGREEMENT]

    @property
    def sides(self) -> list[float]:
        """Returns the depth and the width, as far as they are given."""
        return [max(self.figures[role]) for role in SIZES[1:] if self.figures[role]]

    @property
    def section(self) -> Section:
        """Returns the row as a section with no profile.

        Its size is the diameter of a circle round it; if none is given, that of a tube or a flat bar which is as stiff.
        """
        area = self.figures["area"][0]
        sides = self.sides
        size = max(self.figures["diameter"], default=math.hypot(*(sides * 2)[:2]))
        size = size or math.sqrt(
            max(8 * max(self.inertias) / area + 2 * area / math.pi, area**3 / (12 * min(self.inertias)))
        )
        return Section(self.name, area, min(self.inertias), size / 2)

    @property
    def recognised(self) -> Section:
        """Returns the section with its profile, if it has a stated size and is a tube or a bar."""
        section = self.section
        sides = self.sides
        if not (sides or self.figures["diameter"]):
            return section
        aspect = min(sides) / max(sides) if len(sides) == 2 else None
        profile = recognise(section.name, section.area, section.inertia, 2 * section.outer_radius, aspect)
        return section._replace(profile=profile)

    @property
    def misfit(self) -> str | None:
        """Says why no shape has this row's figures, if none has."""
        section = self.section
        if len(self.sides) == 2 and section.inertia > TABLE_ROUNDING * section.area * min(self.sides) ** 2 / 4:
            return f"is only {1e3 * min(self.sides):.4g} mm wide, so its second moment cannot be the least one"
        return why_impossible(section)


def read_catalogue(options: CatalogueTable, folder: Path, units: Units) -> Catalogue:
    """Returns the sections of a table.

    A number's unit is in its cell, or else in its heading, or else is the catalogue's `length` or the problem's.
    """
    table = find_table(folder / options.file.replace("\\", "/"), options)
    length = options.length or units.length
    columns = ColumnFinder(table, options, length).find()
    doubts = list[str]()
    table = table._replace(rows=list(_section_rows(table, columns, doubts)))
    entries = _entries(table, columns, length)
    if bare_sizes := _sizes_in_millimetres(_bare(table, columns)[0], entries, length):
        doubts.append(f"{_labels(bare_sizes)} would be far too large in {length}, so mm is taken")
        columns |= {role: [h._replace(unit=h.unit or "mm") for h in columns[role]] for role in SIZES}
        entries = _entries(table, columns, length)
    misfits = {f"{table.place(e.row)}: {e.name!r} {misfit}": e.row for e in entries if (misfit := e.misfit)}
    if len(misfits) > MOST_MISPRINTS * len(entries):
        more = f", and {len(misfits) - 1} more rows are as impossible" if len(misfits) > 1 else ""
        raise InputError(f"{table.path}: {next(iter(misfits))}{more}. {_remedy(table, columns, length)}")
    entries = [entry for entry in entries if entry.row not in misfits.values()]
    doubts += [f"{misfit}, so it is left out" for misfit in misfits]
    if len(doubts) > MOST_DOUBTS:
        doubts[MOST_DOUBTS:] = [f"{len(doubts) - MOST_DOUBTS} more rows are left out"]
    doubts += _doubts(table, columns, entries, options)
    return Catalogue(table.path, [entry.recognised for entry in entries], [f"{table.path}: {text}." for text in doubts])


def _section_rows(table: Listing, columns: Columns, doubts: list[str]) -> Iterator[Row]:
    """Yields the rows that are no remarks, subtitles or sums, and that have figures. Adds to `doubts`."""
    area = columns["area"][0]
    stiffness = columns["inertia"] or columns["gyration"]
    areas: list[float] = []
    for row in table.rows:
        texts = [cell for cell in row.cells if cell and not as_number(cell)]
        area_cell = row.cell(area.column)
        others = [row.cell(heading.column) for heading in stiffness]
        why = None
        if row.cells[0].startswith("#") and not NUMBERED_BAR.match(row.cells[0]):
            why = "starts with #, as a comment does; remove that to use it" if as_number(area_cell) else ""
        elif texts and SUMMARY.fullmatch(texts[0]) or not (as_number(area_cell) or any(others)):
            why = ""
        elif area_cell and is_empty(area_cell) or any(others) and all(map(is_empty, others)):
            why = "has a dash for its area or its second moment"
        else:
            with contextlib.suppress(ValueError):
                number = read_number(area_cell, decimal_mark([area_cell], ","))[0]
                sparse = sum(map(bool, row.cells)) < sum(map(bool, table.rows[0].cells))
                if len(areas) > 2 and sparse and math.isclose(number, sum(areas), rel_tol=1e-3):
                    why = "holds the sum of the rows above"
                areas.append(number)
        if why is None:
            yield row
        elif why:
            doubts.append(f"{table.place(row)} is left out, since it {why}")


def _figure(cell: str, heading: Heading, mark: str | None, length: str) -> float:
    """Returns a cell's number in SI units. Raises ValueError with a remedy."""
    number, unit = read_number(cell, mark)
    power = POWERS[heading.role or "wall"]
    unit = unit or heading.strange
    if heading.power not in (0, power):
        raise ValueError(f"the heading {' '.join(heading.cells)!r} has what is not a unit of {KIND_OF_POWER[power]}")
    value = number * (heading.scale * unit_size(unit, KIND_OF_POWER[power]) if unit else heading.size(length))
    if heading.role != "product" and not 1 / LARGEST < value < LARGEST:
        raise ValueError(f"{cell!r} must be greater than 0, and finite")
    return value


def _entries(table: Listing, columns: Columns, length: str) -> list[_Entry]:
    """Returns every row's figures, or refuses the table with all its mistakes."""
    read = [(role, heading) for role in POWERS for heading in columns[role] if role != "wall"]
    cells = (row.cell(heading.column) for row in table.rows for _, heading in read)
    everywhere = (cell for row in table.rows for cell in row.cells)
    mark = decimal_mark(cells, table.sheet.delimiter) or decimal_mark(everywhere, table.sheet.delimiter)
    stiffness: Role = "inertia" if columns["inertia"] else "gyration"
    entries = []
    mistakes = []
    for row, name in zip(table.rows, _names(table, columns)):
        figures: dict[Role, list[float]] = {role: [] for role in POWERS}
        for role, heading in read:
            cell = row.cell(heading.column)
            others = (row.cell(other.column) for other in columns[role])
            needed = role in ("area", stiffness) and all(map(_is_absent, others))
            try:
                if needed or not _is_absent(cell):
                    figures[role].append(_figure(cell, heading, mark, length))
            except ValueError as error:
                mistakes.append(f"{table.place(row)}, {'size' if role in SIZES else role}: {error}")
        if not name:
            mistakes.append(f"{table.place(row)}: the section has no name; give it one")
        entries.append(_Entry(row, name, figures))
    if mistakes or not entries:
        raise InputError.listing(str(table.path), mistakes or ["lists no sections; add one below the header"])
    return entries


def _is_absent(cell: str) -> bool:
    """Tells whether a cell gives no figure. Some tables write zero for that."""
    return is_empty(cell) or not cell.strip("0.,")


def _names(table: Listing, columns: Columns) -> list[str]:
    """Returns each row's name. Tables by size and wall leave the size blank, or repeat it, for each further wall."""
    parts = columns["name"] or (columns["diameter"] or columns["depth"][:1] + columns["width"])[:2]
    separator = " " if columns["name"] else "x"
    wall = columns["wall"][:1]
    names = [" ".join(separator.join(filter(None, (row.cell(h.column) for h in parts))).split()) for row in table.rows]
    if not parts:
        return [table.place(row) for row in table.rows]
    if wall and (not columns["name"] or not all(names) or max(Counter(names).values(), default=0) > 1):
        for at in range(1, len(names)):
            names[at] = names[at] or names[at - 1]
        shared = {name for name, count in Counter(names).items() if count > 1 or not columns["name"]}
        walls = (row.cell(wall[0].column) for row in table.rows)
        return [f"{name}x{size}" if name and name in shared else name for name, size in zip(names, walls)]
    return names


def _bare(table: Listing, columns: Columns) -> tuple[list[Heading], bool]:
    """Returns the main columns with no unit in heading or cells, and whether any other has one."""
    main = [heading for role in ("area", "inertia", *SIZES) for heading in columns[role]]
    in_cells = {h.column for h in main for row in table.rows if (cell := as_number(row.cell(h.column))) and cell[3]}
    bare = [heading for heading in main if not (heading.unit or heading.strange or heading.column in in_cells)]
    return bare, len(bare) < len(main)


def _sizes_in_millimetres(bare: list[Heading], entries: list[_Entry], length: str) -> list[Heading]:
    """Returns the columns of sizes that the numbers prove to be in mm, as makers give them beside cm."""
    ratio = np.median([2 * e.section.outer_radius * math.sqrt(e.section.area / max(e.inertias)) for e in entries])
    low, high = SIZE_OVER_GYRATION
    proved = ratio > high and low < ratio * 1e-3 / unit_size(length, "length") < high
    return [heading for heading in bare if heading.role in SIZES and proved]


def _labels(headings: list[Heading]) -> str:
    """Returns the columns' labels, for messages."""
    return ", ".join(repr(heading.label) for heading in headings)


def _remedy(table: Listing, columns: Columns, length: str) -> str:
    """Says what to try for a table whose rows are impossible as they were read."""
    bare, mixed = _bare(table, columns)
    used = columns["inertia"] or columns["gyration"]
    if bare and mixed:
        example = f"{bare[0].label} (mm^{POWERS[bare[0].role or 'wall']})".replace("^1", "")
        return f"No unit is given for {_labels(bare)}, so {length} was taken; add it to the heading, as in {example!r}."
    return (
        f"The area was read from {_labels(columns['area'])} and the second moment from {_labels(used)}. Check their "
        "units, or name other columns beside the catalogue's file, as in columns = { inertia = 'Iz (10^6 mm^4)' }."
    )


def _doubts(table: Listing, columns: Columns, entries: list[_Entry], options: CatalogueTable) -> Iterator[str]:
    """Yields what was assumed about units, sizes and the least second moment."""
    bare, mixed = _bare(table, columns)
    if bare and mixed and not options.length:
        yield f"no unit is given for {_labels(bare)}, so the problem's is taken; add it to the heading"
    if not any(columns[role] for role in SIZES):
        yield "no column gives an outer size, so clearances in 3D are estimated; name one in columns.size"
    if options.columns.inertia:
        return
    plain_axes = all(any(map(ONE_PLAIN_AXIS.fullmatch, heading.keys)) for heading in columns["inertia"])
    several = len(columns["inertia"]) > 1
    for entry in entries:
        as_given = min(entry.inertias) in entry.figures["inertia"]
        alike = entry.figures["diameter"] or len(entry.sides) == 2 and len(set(entry.sides)) == 1
        if as_given and plain_axes and ANGLE.match(entry.name):
            lack = "is an angle, which buckles about its skew minor axis, but has no second moment about that"
        elif as_given and len(entry.inertias) == 1 and (several or plain_axes) and not alike:
            lack = "has a second moment about one axis only, which is taken to be the least"
        else:
            continue
        yield f"{table.place(entry.row)}: {entry.name!r} {lack}; add the least, or confirm it in columns.inertia"
        return
