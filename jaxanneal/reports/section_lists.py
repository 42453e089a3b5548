"""`jaxanneal sections`: the bundled ranges and grades, and the sizes of one range."""

import math

from jaxanneal.errors import InputError
from jaxanneal.reports.terminal_table import print_table
from jaxanneal.sections.bundled import RANGES, find_range
from jaxanneal.sections.grades import GRADES, find_grade
from jaxanneal.standards import STANDARDS
from jaxanneal.standards.code import Code
from jaxanneal.units import ENGINEERING_UNITS, figure


def print_ranges() -> None:
    """Prints the bundled ranges and the grades."""
    rows = []
    for bundled in RANGES:
        sizes = bundled.sections(None)
        rows.append((bundled.name, bundled.product, len(sizes), sizes[0].name, sizes[-1].name, bundled.source))
    print_table("Ranges, for section.range", ["range", "product", "sizes", "from", "to", "list of sizes from"], rows)
    grades = []
    for grade in GRADES:
        label, size = ENGINEERING_UNITS[grade.is_astm]["stress"]
        (most, usual), *thicker = grade.bands
        others = [f"{figure(strength / size)} over {1e3 * most:g} mm thick" for _, strength in thicker]
        others += [f"{figure(grade.round_strength / size)} if round"] if grade.round_strength else []
        grades.append((grade.name, "; ".join([f"{figure(usual / size)} {label}", *others])))
    print_table("Grades, for material.grade", ["grade", "yield strength"], grades)
    print('\nTo see the sizes of one: jaxanneal sections "CHS hot" --grade S355')


def print_sizes(name: str, grade_name: str | None) -> None:
    """Prints the sizes of one range and, for a grade, the class of their walls."""
    bundled = find_range(name)
    grade = find_grade(grade_name) if grade_name else None
    if not bundled:
        raise InputError(f"there is no range {name!r}; choose from {', '.join(repr(r.name) for r in RANGES)}.")
    if grade_name and not grade:
        raise InputError(f"--grade: there is no {grade_name!r}; choose from {', '.join(repr(g.name) for g in GRADES)}.")
    standard = STANDARDS["AISC 360 LRFD" if bundled.is_astm else "EN 1993-1-1"]
    units = ENGINEERING_UNITS[bundled.is_astm]
    kinds = {"mass": "line mass", "design wall": "size", "area": "area", "inertia": "inertia", "r": "size"}
    headings = ["section", *(f"{heading} ({units[kind][0]})" for heading, kind in kinds.items())]
    if grade:
        headings.append(f"walls in {grade.name}")
    rows = []
    for section in bundled.sections(grade):
        assert section.outline
        gyration = math.sqrt(section.inertia / section.area)
        values = section.mass_per_length, section.outline.thickness, section.area, section.inertia, gyration
        row = [section.name, *(value / units[kind][1] for value, kind in zip(values, kinds.values()))]
        if grade:
            code = Code(
                standard, standard.default_factors, grade, standard.joint_factors, standard.angle_factors, False
            )
            row.append(code.capacity(grade.youngs_modulus, section, buckling_length=1).walls)
        rows.append(row)
    title = f"{bundled.name}: {len(rows)} sizes, {bundled.product}, listed by {bundled.source}. Not all are stocked."
    print_table(title, headings, rows, most=len(rows))
