"""From the rows of a table to stock sections, whose area, least second moment and size must fit one another."""

import contextlib
import fnmatch
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxanneal.errors import InputError, and_more
from jaxanneal.reading.catalogues.columns import SIZES, ColumnFinder, Columns
from jaxanneal.reading.catalogues.dimensions import (
    CORNER_HEADING,
    DESIGN_WALL,
    TYPE_HEADING,
    Dimensions,
    headed,
    row_shape,
    tube_of,
)
from jaxanneal.reading.catalogues.entries import Entry
from jaxanneal.reading.catalogues.headings import POWERS, Heading, Role
from jaxanneal.reading.catalogues.table import Listing, find_table
from jaxanneal.reading.catalogues.weights import mass_factors
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.schema import CatalogueTable
from jaxanneal.reading.sheets import Row, as_number, decimal_mark, is_empty, read_number
from jaxanneal.sections.grades import Grade
from jaxanneal.sections.recognition import SIDES_IN_NAME, is_named_square
from jaxanneal.sections.table import MAX_STOCK_SECTIONS, Section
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
DIAMETER = re.compile(r".*dia.*|od|d[oe]?|ø|durchmesser")  # unlike "size", which a square tube or an angle has too


class Catalogue(NamedTuple):
    """The sections that were read from a file, and what was doubtful in it."""

    path: Path
    stock: list[Section]
    doubts: list[str]


class Steel(NamedTuple):
    """What the problem's material means for a table."""

    density: float
    grade: Grade | None


def read_catalogue(options: CatalogueTable, folder: Path, units: Units, steel: Steel) -> Catalogue:
    """Returns the sections of a table.

    A number's unit is in its cell, or else in its heading, or else is the catalogue's `length` or the problem's.
    """
    table = find_table(folder / options.file.replace("\\", "/"), options)
    length = options.length or units.length
    names = _chosen_names(table, options, length)
    if names is not None:
        table = table._replace(rows=[row for row in table.rows if row.line in names])
    finder = ColumnFinder(table, options, length)
    columns = finder.find()
    doubts = list[str]()
    table = table._replace(rows=list(_section_rows(table, columns, doubts)))
    if len(table.rows) > MAX_STOCK_SECTIONS and len({tuple(row.cells) for row in table.rows}) > MAX_STOCK_SECTIONS:
        raise InputError(
            f"{table.path}: {len(table.rows)} sections are over the limit of {MAX_STOCK_SECTIONS}. Choose some by "
            f"their names, as in catalogue = {{ file = {options.file!r}, only = 'CHS *' }}"
        )
    entries = _entries(table, columns, length, names, options)
    if _has_dimensions_only(columns):
        entries = _worked_out(table, entries, options, steel, _corners(table, finder, length), doubts)
    elif bare_sizes := _sizes_in_millimetres(_bare(table, columns)[0], entries, length):
        doubts.append(f"{_labels(bare_sizes)} would be far too large in {length}, so mm is taken")
        columns |= {role: [h._replace(unit=h.unit or "mm") for h in columns[role]] for role in SIZES}
        entries = _entries(table, columns, length, names, options)
    misfits = {f"{table.place(e.row)}: {e.name!r} {misfit}": e.row.line for e in entries if (misfit := e.misfit)}
    if len(misfits) > MOST_MISPRINTS * len(entries):
        more = f", and {len(misfits) - 1} more rows are as impossible" if len(misfits) > 1 else ""
        raise InputError(f"{table.path}: {next(iter(misfits))}{more}. {_remedy(table, columns, length)}")
    entries = [entry for entry in entries if entry.row.line not in misfits.values()]
    doubts += [f"{misfit}, so it is left out" for misfit in misfits]
    if len(doubts) > MOST_DOUBTS:
        doubts[MOST_DOUBTS:] = [f"{len(doubts) - MOST_DOUBTS} more rows are left out"]
    entries = _weighed(table, entries, finder, steel, doubts)
    doubts += _doubts(table, columns, entries, options)
    return Catalogue(table.path, [entry.recognised for entry in entries], [f"{table.path}: {text}." for text in doubts])


def _chosen_names(table: Listing, options: CatalogueTable, length: str) -> dict[int, str] | None:
    """Returns the names that `only` chooses, by the lines of their rows. Nothing else of the other rows is read."""
    if not options.only:
        return None
    names = _names(table, ColumnFinder(table, options, length).naming_columns())
    chosen: dict[int, str] = {}
    for pattern in options.only:
        # Only * and ? are special, since some names have brackets.
        wanted = same_name(pattern).replace("[", "[[]")
        found = {row.line: name for row, name in zip(table.rows, names) if fnmatch.fnmatchcase(same_name(name), wanted)}
        if not found:
            examples = ", ".join(map(repr, names[:: math.ceil(len(names) / 4)]))
            raise InputError(f"{table.path}: no name fits only = {pattern!r}, where * is any text. It has {examples}")
        chosen |= found
    return chosen


def _has_dimensions_only(columns: Columns) -> bool:
    """Tells whether the second moments must be worked out."""
    return not (columns["inertia"] or columns["gyration"])


def _corners(table: Listing, finder: ColumnFinder, length: str) -> dict[int, float]:
    """Returns the outer corner radius of each row that gives one, by its line."""
    corners = {}
    for heading in headed(finder.headings, CORNER_HEADING)[:1]:
        for row in table.rows:
            with contextlib.suppress(ValueError):
                corners[row.line] = _figure(
                    row.cell(heading.column), heading._replace(role="wall"), finder.mark, length
                )
    return corners


def _worked_out(
    table: Listing,
    entries: list[Entry],
    options: CatalogueTable,
    steel: Steel,
    corners: dict[int, float],
    doubts: list[str],
) -> list[Entry]:
    """Gives each row of a table of dimensions its tube, with that tube's area and second moments."""
    tubes = []
    assumed = set[str]()
    any_has_two_sides = any(len(entry.sides) == 2 for entry in entries)
    for entry in entries:
        place = f"{table.place(entry.row)}: {entry.name!r}"
        sizes = entry.figures["diameter"] + entry.sides
        if entry.shape == "open" or not sizes:
            doubts.append(f"{place} is left out, since only a tube's properties can be worked out from its dimensions")
            continue
        if not entry.shape:
            raise InputError(
                f"{table.path}: {place} has dimensions only, and nothing says that it is a tube. Say so, as in "
                f"catalogue = {{ file = {options.file!r}, shape = 'round' }}, or 'rectangular'"
            )
        should_have_two = any_has_two_sides or SIDES_IN_NAME.search(entry.name)
        if entry.shape == "rectangular" and len(sizes) == 1 and should_have_two and not is_named_square(entry.name):
            raise InputError(f"{table.path}: {place} has only one side. Give its depth and its width.")
        walls = entry.figures["wall"]
        if (
            len(walls) == 1
            and steel.grade
            and steel.grade.is_astm
            and not steel.grade.full_walls
            and not entry.figures["area"]
        ):
            walls = [DESIGN_WALL * walls[0], walls[0]]
            assumed.add(f"its walls are taken as nominal, so they resist by {DESIGN_WALL} of that; add a column tdes")
        corner = corners.get(entry.row.line) if options.corner_radius is None else options.corner_radius * min(walls)
        if corner is None and entry.shape == "rectangular":
            assumed.add("it has no corner radii, so those of cold-formed tubes are taken; give corner_radius, in walls")
        dimensions = Dimensions(max(sizes), min(sizes), corner)
        try:
            tube, nominal = (tube_of(entry.shape, dimensions, wall) for wall in (min(walls), max(walls)))
        except ValueError as error:
            raise InputError(f"{table.path}: {place} {error}. Check their units, and which column is which.") from None
        figures = dict(entry.figures)
        figures["area"] = figures["area"] or [tube.area]
        figures["inertia"] = list(tube.inertias)
        tubes.append(entry._replace(figures=figures, tube=tube, mass_factor=nominal.area / tube.area))
    if not tubes:
        raise InputError(f"{table.path}: has dimensions only, and no tubes. Add columns for the area and the inertia.")
    doubts[:0] = sorted(assumed)
    return tubes


def _weighed(
    table: Listing, entries: list[Entry], finder: ColumnFinder, steel: Steel, doubts: list[str]
) -> list[Entry]:
    """Gives each row the weight that the table lists, where that is more than its area's."""
    rows = [entry.row for entry in entries]
    factors = mass_factors(finder.weights(), rows, [e.figures["area"][0] for e in entries], finder.mark, steel.density)
    if factors is None:
        if finder.options.columns.mass:
            raise InputError(
                f"{table.path}: columns.mass names a column that fits the areas in no usual unit of weight."
            )
        return entries
    if misfits := [entry for entry, factor in zip(entries, factors) if math.isnan(factor)]:
        first = f"{table.place(misfits[0].row)}{and_more(len(misfits) - 1)}"
        doubts.append(f"{first}: the weight of {misfits[0].name!r} does not fit its area, which is taken; check both")
    return [e._replace(mass_factor=float(factor)) if factor > 1 else e for e, factor in zip(entries, factors)]


def _section_rows(table: Listing, columns: Columns, doubts: list[str]) -> Iterator[Row]:
    """Yields the rows that are no remarks, subtitles or sums, and that have figures. Adds to `doubts`."""
    # In a table of dimensions, the wall and the sizes tell a section's row instead.
    area = columns["wall" if _has_dimensions_only(columns) else "area"][0]
    stiffness = columns["inertia"] or columns["gyration"] or [heading for role in SIZES for heading in columns[role]]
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
                if len(areas) > 2 and sparse and area.role == "area" and math.isclose(number, sum(areas), rel_tol=1e-3):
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


def _entries(
    table: Listing, columns: Columns, length: str, chosen: dict[int, str] | None, options: CatalogueTable
) -> list[Entry]:
    """Returns every row's figures, or refuses the table with all its mistakes."""
    by_dimensions = _has_dimensions_only(columns)
    read = [(role, heading) for role in POWERS for heading in columns[role] if role != "wall" or by_dimensions]
    cells = (row.cell(heading.column) for row in table.rows for _, heading in read)
    everywhere = (cell for row in table.rows for cell in row.cells)
    mark = decimal_mark(cells, table.sheet.delimiter) or decimal_mark(everywhere, table.sheet.delimiter)
    required = ["wall"] if by_dimensions else ["area", "inertia" if columns["inertia"] else "gyration"]
    types = headed(table.headings, TYPE_HEADING)
    has_diameters = by_dimensions and any(DIAMETER.fullmatch(heading.keys[-1]) for heading in columns["diameter"])
    names = [chosen[row.line] for row in table.rows] if chosen else _names(table, columns)
    entries = []
    mistakes = []
    for row, name in zip(table.rows, names):
        figures: dict[Role, list[float]] = {role: [] for role in POWERS}
        for role, heading in read:
            cell = row.cell(heading.column)
            others = (row.cell(other.column) for other in columns[role])
            needed = role in required and all(map(_is_absent, others))
            try:
                if needed or not _is_absent(cell):
                    figures[role].append(_figure(cell, heading, mark, length))
            except ValueError as error:
                mistakes.append(f"{table.place(row)}, {'size' if role in SIZES else role}: {error}")
        if not name:
            mistakes.append(f"{table.place(row)}: the section has no name; give it one")
        shape = (
            row_shape(row, name, types) or options.shape or ("round" if has_diameters and figures["diameter"] else None)
        )
        entries.append(Entry(row, name, figures, shape))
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
    if _has_dimensions_only(columns):
        main += columns["wall"]
    in_cells = {h.column for h in main for row in table.rows if (cell := as_number(row.cell(h.column))) and cell[3]}
    bare = [heading for heading in main if not (heading.unit or heading.strange or heading.column in in_cells)]
    return bare, len(bare) < len(main)


def _sizes_in_millimetres(bare: list[Heading], entries: list[Entry], length: str) -> list[Heading]:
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
    used = columns["inertia"] or columns["gyration"] or columns["wall"]
    if bare and mixed:
        example = f"{bare[0].label} (mm^{POWERS[bare[0].role or 'wall']})".replace("^1", "")
        return f"No unit is given for {_labels(bare)}, so {length} was taken; add it to the heading, as in {example!r}."
    return (
        f"The area was read from {_labels(columns['area'])} and the second moment from {_labels(used)}. Check their "
        "units, or name other columns beside the catalogue's file, as in columns = { inertia = 'Iz (10^6 mm^4)' }."
    )


def _doubts(table: Listing, columns: Columns, entries: list[Entry], options: CatalogueTable) -> Iterator[str]:
    """Yields what was assumed about units, sizes and the least second moment."""
    bare, mixed = _bare(table, columns)
    if bare and mixed and not options.length:
        yield f"no unit is given for {_labels(bare)}, so the problem's is taken; add it to the heading"
    if not any(columns[role] for role in SIZES):
        yield "no column gives an outer size, so clearances in 3D are estimated; name one in columns.size"
    if options.columns.inertia or _has_dimensions_only(columns):
        return
    plain_axes = all(any(map(ONE_PLAIN_AXIS.fullmatch, heading.keys)) for heading in columns["inertia"])
    several = len(columns["inertia"]) > 1
    for entry in entries:
        as_given = min(entry.inertias) in entry.figures["inertia"]
        alike = entry.diameter or len(entry.sides) == 2 and len(set(entry.sides)) == 1
        if as_given and plain_axes and ANGLE.match(entry.name):
            lack = "is an angle, which buckles about its skew minor axis, but has no second moment about that"
        elif as_given and len(entry.inertias) == 1 and (several or plain_axes) and not alike:
            lack = "has a second moment about one axis only, which is taken to be the least"
        else:
            continue
        yield f"{table.place(entry.row)}: {entry.name!r} {lack}; add the least, or confirm it in columns.inertia"
        return
