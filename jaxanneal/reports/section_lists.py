"""`jaxanneal sections`: the bundled ranges and grades, and the sizes of one range."""

import math

from jaxanneal.checker.codes import capacity
from jaxanneal.errors import InputError
from jaxanneal.problem.bundled import RANGES, find_range
from jaxanneal.problem.codes import FACTORS, GRADES, STEEL_DENSITY, Code, Standard, find_grade
from jaxanneal.problem.units import TRADE_SYSTEMS, figure
from jaxanneal.reports.terminal_table import print_table


def print_ranges() -> None:
    rows = []
    for bundled in RANGES:
        sizes = bundled.sections(None)
        rows.append((bundled.name, bundled.product, len(sizes), sizes[0].name, sizes[-1].name, bundled.source))
    print_table("Ranges, for section.range", ["range", "product", "sizes", "from", "to", "list of sizes from"], rows)
    grades = []
    for grade in GRADES:
        label, size = TRADE_SYSTEMS[grade.is_american]["stress"]
        (most, usual), *thicker = grade.strengths
        others = [f"{figure(strength / size)} over {1e3 * most:g} mm thick" for _, strength in thicker]
        others += [f"{figure(grade.round_strength / size)} if round"] if grade.round_strength else []
        grades.append((grade.name, "; ".join([f"{figure(usual / size)} {label}", *others])))
    print_table("Grades, for material.grade", ["grade", "yield strength"], grades)
    print('\nTo see the sizes of one: jaxanneal sections "CHS hot" --grade S355')


def print_sizes(name: str, grade_name: str | None) -> None:
    bundled = find_range(name)
    grade = find_grade(grade_name) if grade_name else None
    if not bundled:
        raise InputError(f"there is no range {name!r}; choose from {', '.join(repr(r.name) for r in RANGES)}.")
    if grade_name and not grade:
        raise InputError(f"--grade: there is no {grade_name!r}; choose from {', '.join(repr(g.name) for g in GRADES)}.")
    standard: Standard = "AISC 360 LRFD" if bundled.is_american else "EN 1993-1-1"
    units = TRADE_SYSTEMS[bundled.is_american]
    rows = []
    kinds = {"mass": "line mass", "design wall": "size", "area": "area", "inertia": "inertia", "r": "size"}
    for section in bundled.sections(grade):
        assert section.profile
        area = section.area
        inertia = section.inertia
        values = STEEL_DENSITY * section.weighing_area, section.profile.wall, area, inertia, math.sqrt(inertia / area)
        walls = [
            capacity(Code(standard, FACTORS[standard], g), g.youngs_modulus, section, 1).walls for g in [grade] if g
        ]
        rows.append([section.name, *(value / units[kind][1] for value, kind in zip(values, kinds.values())), *walls])
    headings = ["section", *(f"{heading} ({units[kind][0]})" for heading, kind in kinds.items())]
    title = f"{bundled.name}: {len(rows)} sizes, {bundled.product}, listed by {bundled.source}. Not all are stocked."
    print_table(title, headings + [f"walls in {g.name}" for g in [grade] if g], rows, most=len(rows))
