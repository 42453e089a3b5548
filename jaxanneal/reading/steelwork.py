"""From a file's material, code and section tables to what members may be made of."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from jaxanneal.errors import InputError, printable
from jaxanneal.problem.codes import FACTORS, IMPERFECTIONS, SAFEST_CURVE, STEEL_DENSITY, Code, Grade
from jaxanneal.problem.model import TOLERANCE, Material
from jaxanneal.problem.profiles import plain_shape, recognise
from jaxanneal.problem.sections import MAX_STOCK_SECTIONS, Section, StockSection, repeated_names, shape_factors, tube
from jaxanneal.problem.shortlist import left_out
from jaxanneal.problem.units import GRAVITY, Units, figure
from jaxanneal.reading.fields import lower_keys, nearest, same_name
from jaxanneal.reading.schema import MaterialTable, ProblemFile

MOST_UNSIFTED = 500  # a list of the user's own, with no code, is searched whole up to this length


def _steel(table: MaterialTable) -> Grade | None:
    """A stated yield strength holds for every shape and thickness, in place of the grade's."""
    if not table.yield_strength:
        return table.grade
    grade = table.grade or Grade("", table.youngs_modulus or 0, ())
    return grade._replace(strengths=((math.inf, table.yield_strength),), round_strength=None)


def build_code(file: ProblemFile) -> Code | None:
    if not (file.code and (steel := _steel(file.material))):
        return None
    factors = {key: getattr(file.code, key) or usual for key, usual in FACTORS[file.code.standard].items()}
    return Code(file.code.standard, factors, steel)


def build_material(file: ProblemFile) -> Material:
    table = file.material
    code = build_code(file)
    stresses = [own or table.allowable_stress or 0 for own in (table.allowable_tension, table.allowable_compression)]
    tension, compression = [code.steel.strengths[0][1]] * 2 if code else stresses
    return Material(
        table.youngs_modulus or (table.grade.youngs_modulus if table.grade else 0),
        table.density or (table.unit_weight or 0) / GRAVITY or STEEL_DENSITY,
        tension,
        compression,
        table.grade.name if table.grade else "",
        table.thermal_expansion or 0.0,
    )


def _own_stock(file: ProblemFile, shape: Section, units: Units) -> Iterator[StockSection]:
    for entry in file.section.stock or []:
        figures = entry.name, entry.area, entry.inertia
        profile = None if entry.open else recognise(*figures, entry.size, entry.aspect)
        yield StockSection(*figures, entry.size / 2, profile)
    for area in file.section.areas or []:
        yield shape.of_area(area, f"{area / units.size('area'):.8g} {units.label('area')}")
    for diameter, wall in file.section.tubes or []:
        size, unit = (1e-3, "mm") if units.length == "m" else (units.size("length"), units.length)
        yield tube(f"tube {figure(diameter / size)} x {figure(wall / size)} {unit}", diameter, wall)


def _bundled_stock(file: ProblemFile) -> Iterator[StockSection]:
    """A curve that the file states may make a range's worse, but never better."""
    ranges = file.section.range
    for bundled in ranges:
        beside_hot = bundled.finish == "cold" and bundled.name.replace("cold", "hot") in (r.name for r in ranges)
        for section in bundled.sections(_steel(file.material)):
            curve = max(section.curve, file.section.curve or "a0", key=IMPERFECTIONS.__getitem__)
            yield section._replace(name=section.name + (" CF" if beside_hot else ""), curve=curve)


def build_section(file: ProblemFile, catalogued: list[StockSection], units: Units) -> Section:
    table = file.section
    curve = file.section.curve or SAFEST_CURVE
    inertia_factor, radius_factor = shape_factors(table.shape, table.diameter_to_thickness)
    profile = None if table.inertia_factor else plain_shape(table.shape, table.diameter_to_thickness)
    bounds = table.min_area or None, table.max_area
    section = Section(table.inertia_factor or inertia_factor, radius_factor, *bounds, profile=profile, curve=curve)
    stock = [s._replace(name=printable(s.name), curve=curve) for s in (*_own_stock(file, section, units), *catalogued)]
    if len(stock) > MAX_STOCK_SECTIONS:
        raise InputError(f"section: {len(stock)} sections are over the limit of {MAX_STOCK_SECTIONS}; list fewer")
    if repeats := repeated_names(stock):
        raise InputError(f"section: two different sections are named {repeats[0]!r}; rename one")
    section = replace(section, stock=(*stock, *_bundled_stock(file)))
    if section.stock and not section.usable_stock():
        raise InputError("section: no stock section lies between min_area and max_area; check their units")
    return _shortlisted(file, section) if file.code or table.range or len(stock) > MOST_UNSIFTED else section


def _spelling(name: str) -> str:
    """Alike for "CHS 88.9 × 4.0" and "chs88.9x4"."""
    return re.sub(r"(\.\d*[1-9])0+(?!\d)|\.0+(?!\d)", r"\1", "".join(same_name(name).replace("×", "x").split()))


def named_stock(file: ProblemFile, stock: Sequence[StockSection]) -> dict[str, StockSection]:
    """The sections that members name. Raises InputError for the first that is not in stock."""
    names = {printable(member.section): number for number, member in enumerate(file.members, 1) if member.section}
    listed = {_spelling(s.name): s for s in stock if names} | {s.name: s for s in stock}
    found = {}
    for name, number in names.items():
        if not (section := listed.get(name) or listed.get(_spelling(name))):
            hint = nearest(name, [s.name for s in stock]) or "; add its range or catalogue under [section]"
            raise InputError(f"members[{number}].section: {name[:60]!r} is not in the stock{hint}")
        found[name] = section
    return found


def _shortlisted(file: ProblemFile, section: Section) -> Section:
    """Fixed areas stay. If the code covers nothing, nothing is left out, so that the refusal can name a section."""
    code = build_code(file)
    modulus = build_material(file).youngs_modulus
    stock = section.within_bounds()
    fixed = [member for member in file.members if member.fixed or "size" not in file.search.vary]
    named = named_stock(file, section.stock)
    spared = left_out(stock, code, modulus) - {named[printable(m.section)].name for m in fixed if m.section}
    for area in {member.area for member in fixed if member.area}:
        alike = {entry.name for entry in stock if abs(entry.area / area - 1) <= TOLERANCE}
        spared -= alike if alike <= spared else set()
    shortlisted = replace(section, left_out=spared, shortlisted=True)
    return shortlisted if shortlisted.usable_stock() else section


def _shape_keys(section: StockSection) -> dict[str, Any]:
    """Those with which it is recognised again as it was."""
    if not (profile := section.profile):
        return {"open": True}
    return {"aspect": profile.width / profile.depth} if profile.depth < 2 * section.radius * (1 - 1e-9) else {}


def with_stock(table: dict[str, Any], section: Section) -> dict[str, Any]:
    """The section table with its catalogue written in."""
    stock = [
        {"name": s.name, "area": f"{s.area!r} m^2", "inertia": f"{s.inertia!r} m^4", "size": f"{2 * s.radius!r} m"}
        | _shape_keys(s)
        for s in section.stock
    ]
    return {key: value for key, value in lower_keys(table).items() if key != "catalogue"} | {"stock": stock}
