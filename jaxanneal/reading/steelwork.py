"""Builds the material, the design code and the table of sections from a file's [material], [code] and [section]."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jaxanneal.errors import InputError, printable
from jaxanneal.problem.model import Material
from jaxanneal.reading.fields import lower_keys
from jaxanneal.reading.schema import MaterialTable, ProblemFile, StockTable
from jaxanneal.reading.stock_lookup import StockLookup
from jaxanneal.sections.angles import Angle, angle_named
from jaxanneal.sections.bundled import RANGES, Range
from jaxanneal.sections.grades import (
    ANGLE_CURVE,
    IMPERFECTION_FACTORS,
    SAFEST_CURVE,
    STEEL_DENSITY,
    Curve,
    Grade,
)
from jaxanneal.sections.profiles import Profile, RectangularProfile, round_tube, unit_profile
from jaxanneal.sections.recognition import fits, recognise
from jaxanneal.sections.table import (
    MAX_STOCK_SECTIONS,
    AvailableSections,
    Section,
    repeated_names,
    shape_factors,
    stock_entry,
    tube,
)
from jaxanneal.standards import STANDARDS
from jaxanneal.standards.code import Code
from jaxanneal.standards.shortlist import left_out
from jaxanneal.units import GRAVITY, Units, figure

MOST_UNSIFTED = 500  # a list of the user's own, with no code, is searched whole up to this length


def steel_of(table: MaterialTable) -> Grade | None:
    """Returns the steel. A stated yield strength holds for every shape and thickness, in place of the grade's."""
    if not table.yield_strength:
        return table.grade
    grade = table.grade or Grade(name="", youngs_modulus=table.youngs_modulus or 0, bands=())
    return grade.with_yield_strength(table.yield_strength)


def build_code(file: ProblemFile) -> Code | None:
    """Returns the design code, with the standard's usual value for each factor that the file leaves out."""
    if not (file.code and (grade := steel_of(file.material))):
        return None
    standard = STANDARDS[file.code.standard]
    factors, joint_factors, angle_factors = (
        {key: getattr(file.code, key) or usual for key, usual in defaults.items()}
        for defaults in (standard.default_factors, standard.joint_factors, standard.angle_factors)
    )
    in_space = len(next(iter(file.nodes.values()), ())) == 3
    return Code(standard, factors, grade, joint_factors, angle_factors, in_space)


def build_material(file: ProblemFile) -> Material:
    """Returns the material, with what the file leaves out taken from its grade."""
    table = file.material
    if code := build_code(file):
        tension = compression = code.grade.nominal_strength
    else:
        tension = table.allowable_tension or table.allowable_stress or 0
        compression = table.allowable_compression or table.allowable_stress or 0
    return Material(
        youngs_modulus=table.youngs_modulus or (table.grade.youngs_modulus if table.grade else 0),
        density=table.density or (table.unit_weight or 0) / GRAVITY or STEEL_DENSITY,
        allowable_tension=tension,
        allowable_compression=compression,
        grade=table.grade.name if table.grade else "",
        thermal_expansion=table.thermal_expansion or 0.0,
    )


def _profile_of(entry: StockTable) -> Profile | None:
    """Returns the tube or bar that an entry of `stock` states, or that has its figures."""
    if entry.shape == "angle":
        return None
    if not (entry.dimensions and entry.shape):
        shape = "open" if entry.open else entry.shape
        return recognise(entry.name, entry.area, entry.inertia, entry.size, entry.aspect, shape)
    depth, _, wall, *_ = entry.dimensions
    profile = round_tube(depth, wall) if entry.shape == "round" else RectangularProfile(*entry.dimensions)
    if not fits(profile, entry.area, entry.inertia):
        raise InputError(f"section.stock: {entry.name!r} has not the area and inertia of its `dimensions`; mend one")
    return profile


def _angle_of(entry: StockTable) -> Angle | None:
    """Returns the angle that an entry of `stock` states, if any."""
    if entry.shape != "angle" or not entry.dimensions:
        return None
    if not (angle := Angle(*entry.dimensions)).fits(entry.area, entry.inertia):
        raise InputError(
            f"section.stock: {entry.name!r} has not the area and inertia of its `dimensions`; mend one. "
            "An angle's inertia is the one about its weakest axis, which is oblique to its legs"
        )
    return angle


def _in_problem(section: Section, file: ProblemFile, available: AvailableSections) -> Section:
    """Returns one of the user's own sections in the problem's steel. An angle may be known by its name."""
    angle = section.angle or (None if section.profile else angle_named(section.name, section.area, section.inertia))
    curve = _worse_curve(ANGLE_CURVE, file) if angle else available.curve
    return section._replace(name=printable(section.name), curve=curve, grade=available.grade, angle=angle)


def _worse_curve(curve: Curve, file: ProblemFile) -> Curve:
    """Returns a product's own buckling curve. A stated one may make that worse, but never better."""
    return max(curve, file.section.curve or "a0", key=IMPERFECTION_FACTORS.__getitem__)


def _own_stock(file: ProblemFile, available: AvailableSections, units: Units) -> Iterator[Section]:
    """Yields the sections that the file itself lists, under `stock`, `areas` or `tubes`."""
    for entry in file.section.stock or []:
        mass_factor = entry.mass / (available.density * entry.area) if entry.mass else 1.0
        figures = entry.area, entry.inertia, entry.size / 2
        yield Section(entry.name, *figures, _profile_of(entry), mass_factor=mass_factor, angle=_angle_of(entry))
    for area in file.section.areas or []:
        yield available.shape_of_area(area, f"{area / units.size('area'):.8g} {units.label('area')}")
    for diameter, wall in file.section.tubes or []:
        unit = "mm" if units.length == "m" else units.length
        size = 1e-3 if units.length == "m" else units.size("length")
        yield tube(f"tube {figure(diameter / size)} x {figure(wall / size)} {unit}", diameter, wall)


def _ranges_in(file: ProblemFile) -> list[Range]:
    """Returns the bundled ranges that [section] or any chord names."""
    named = {*file.section.range, *(bundled for member in file.members for bundled in member.range)}
    return [bundled for bundled in RANGES if bundled in named]


def _bundled_stock(file: ProblemFile, ranges: list[Range]) -> Iterator[Section]:
    """Yields the sections of some of the file's ranges."""
    names = [bundled.name for bundled in _ranges_in(file)]
    for bundled in ranges:
        is_beside_hot = bundled.finish == "cold" and bundled.name.replace("cold", "hot") in names
        for section in bundled.sections(steel_of(file.material)):
            curve = _worse_curve(section.curve, file)
            yield section._replace(name=f"{section.name} CF" if is_beside_hot else section.name, curve=curve)


def rows_of_ranges(file: ProblemFile, available: AvailableSections, ranges: list[Range]) -> frozenset[int]:
    """Returns the rows of the stock that some of the file's ranges bring."""
    return frozenset(available.index_of[section.name] for section in _bundled_stock(file, ranges))


def build_sections(file: ProblemFile, catalogued: list[Section], units: Units) -> AvailableSections:
    """Returns what the members may be made of. Raises InputError for a stock that cannot be used."""
    table = file.section
    inertia_factor, radius_factor = shape_factors(table.shape, table.diameter_to_thickness)
    available = AvailableSections(
        inertia_factor=table.inertia_factor or inertia_factor,
        radius_factor=radius_factor,
        profile=None if table.inertia_factor else unit_profile(table.shape, table.diameter_to_thickness),
        curve=table.curve or SAFEST_CURVE,
        grade=steel_of(file.material),
        density=build_material(file).density,
        min_area=table.min_area or None,
        max_area=table.max_area,
        min_wall=table.min_wall,
    )
    own = [_in_problem(section, file, available) for section in (*_own_stock(file, available, units), *catalogued)]
    if len(own) > MAX_STOCK_SECTIONS:
        raise InputError(f"section: {len(own)} sections are over the limit of {MAX_STOCK_SECTIONS}; list fewer")
    bundled = list(_bundled_stock(file, _ranges_in(file)))
    if repeats := repeated_names([*own, *bundled]):
        raise InputError(f"section: two different sections are named {repeats[0]!r}; rename one")
    if bundled and not (own or table.range):
        raise InputError("section: a chord has a `range`, so the other members need stock too; give section.range")
    stock = dict.fromkeys(section._replace(density=available.density) for section in (*own, *bundled))
    available = replace(
        available,
        stock=tuple(sorted(stock, key=lambda section: section.area)),
        offers_equal_areas=_shape_matters(file),
        chords_only=frozenset(section.name for section in bundled)
        - {section.name for section in _bundled_stock(file, table.range)},
    )
    if table.min_wall and not (available.stock or available.profile):
        raise InputError("section.min_wall: cannot go with inertia_factor, which says nothing of a wall; remove one")
    if available.stock and not len(available.offered):
        if table.min_wall and len(replace(available, min_wall=None).offered):
            raise InputError("section.min_wall: no stock section is known to have so thick a wall; check its unit")
        raise InputError("section: no stock section lies between min_area and max_area; check their units")
    is_long = file.code or table.range or len(own) > MOST_UNSIFTED
    return _shortlisted(file, available, units, bool(is_long)) if is_long or _needs_profiles(file) else available


def _shape_matters(file: ProblemFile) -> bool:
    """Tells whether a section may be worth having for its outline, though another of its weight is a better strut."""
    return bool(file.joints or any(load.on for load in file.loads) or any(member.range for member in file.members))


def _needs_profiles(file: ProblemFile) -> bool:
    """Tells whether a section is of no use unless its outline is known."""
    return _shape_matters(file) or file.restraints is not None or bool(file.prices and file.prices.surface)


def _unwanted(file: ProblemFile, available: AvailableSections, is_long: bool) -> frozenset[str]:
    """Returns the names of the sections that a search could never use, or never prefer."""
    code = build_code(file)
    modulus = build_material(file).youngs_modulus
    usable = [section for section in available.within_bounds() if section.outline or not _needs_profiles(file)]
    if file.joints or file.restraints is not None:
        usable = [section for section in usable if section.profile]
    if code and file.joints:
        usable = [section for section in usable if code.covers(modulus, section) and code.can_weld(section)]
    elif code and _shape_matters(file):
        usable = [section for section in usable if code.covers(modulus, section)]
    beaten = left_out(usable, code, modulus) if is_long and not _shape_matters(file) else frozenset()
    return beaten | {section.name for section in available.within_bounds()} - {section.name for section in usable}


def stock_lookup(file: ProblemFile, available: AvailableSections, units: Units) -> StockLookup:
    """Returns a lookup for the members of a problem file."""
    return StockLookup(available, build_code(file), build_material(file).youngs_modulus, units)


def _shortlisted(file: ProblemFile, available: AvailableSections, units: Units, is_long: bool) -> AvailableSections:
    """Leaves out of the search's list what it would never choose, but for the sections of fixed members.

    If the code covers nothing, nothing is left out, so that the refusal can name a section.
    """
    dropped = _unwanted(file, available, is_long)
    lookup = stock_lookup(file, available, units)
    fixed = [member for member in file.members if member.fixed or "size" not in file.search.vary]
    named_rows = (lookup.by_name(printable(member.section)) for member in fixed if member.section)
    dropped -= {available.stock[row].name for row in named_rows if row is not None}
    for area in {member.area for member in fixed if member.area}:
        alike = {available.stock[row].name for row in lookup.rows_of_area(area)}
        if alike <= dropped:
            dropped -= alike
    shortlisted = replace(available, left_out=dropped, shortlisted=is_long)
    return shortlisted if len(shortlisted.offered) else available


def with_stock(table: dict[str, Any], available: AvailableSections) -> dict[str, Any]:
    """Returns a file's [section] with its catalogue written in, so that the document stands alone."""
    kept = {key: value for key, value in lower_keys(table).items() if key != "catalogue"}
    own = (section for section in available.stock if section.name not in available.chords_only)
    return kept | {"stock": [stock_entry(section) for section in own]}
