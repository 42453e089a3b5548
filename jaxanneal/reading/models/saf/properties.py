"""The sections and the materials of a SAF model."""

import math
import re

from jaxanneal.reading.models.model import CrossSection, Model, Substance
from jaxanneal.reading.models.records import Record
from jaxanneal.reading.models.saf.workbook import Workbook, referred
from jaxanneal.sections.grades import find_grade
from jaxanneal.sections.profiles import Finish, Profile, RectangularProfile, round_tube

FINISHES: dict[str, Finish] = {"hotrolled": "hot", "coldformed": "cold"}
SIZE_COUNTS = {"circle": 1, "pipe": 2, "rectangle": 2, "tube": 3}  # the least that each parametric shape needs
# SAF has second moments only about the axes of an angle's legs. The product moment, over the root of their product,
# is at most this much for thin walls.
ANGLE_COUPLING = 0.6
ZED_COUPLING = math.sqrt(3) / 2
ANGLE = re.compile(r"^(?:4|10|11|12)\||\|(?:angle|lsection)\||\|(?:hf|cf)?l(?:eq|uneq|s)? ?\d")
ZED = re.compile(r"^(?:16|17)\||\|zsection\||\|z ?\d")


def _profile(book: Workbook, record: Record) -> Profile | None:
    """Returns a parametric section's outline, if it is a tube or a bar."""
    shape = record.word("shape")
    if record.word("crosssectiontype") not in ("parametric", "") or shape not in SIZE_COUNTS:
        return None
    sizes = record.numbers("parameters", "length", book.size("size"))
    if len(sizes) < SIZE_COUNTS[shape] or min(sizes[: SIZE_COUNTS[shape]]) <= 0 or min(sizes) < 0:
        raise record.mistake(f"a {shape} needs {SIZE_COUNTS[shape]} positive sizes; give them", "parameters")
    if shape in ("circle", "pipe"):
        return round_tube(sizes[0], min(sizes[1] if shape == "pipe" else math.inf, sizes[0] / 2))
    width, depth = sorted(sizes[:2])
    wall, outer, inner = [*sizes[2:], 0.0, 0.0][:3] if shape == "tube" else (width / 2, 0.0, 0.0)
    wall = min(wall, width / 2)
    return RectangularProfile(depth, width, wall, min(outer, width / 2), min(inner, width / 2 - wall))


def _inertias(book: Workbook, model: Model, record: Record) -> tuple[float, ...]:
    """Returns a section's principal second moments, or safe estimates of them."""
    about_y, about_z = (record.positive(key, "inertia", book.size("inertia")) for key in ("iy", "iz"))
    if not (about_y and about_z):
        return ()
    described = "|".join([record.word("formcode"), record.word("shape"), record.text("profile").casefold()])
    coupling = ANGLE_COUPLING if ANGLE.search(described) else ZED_COUPLING if ZED.search(described) else 0.0
    if coupling:
        model.remark("For angles and zeds, the least second moment is a safe estimate", record.name("name"))
    elif record.word("crosssectiontype") in ("general", "numerical", "compound"):
        model.remark(
            "The lesser of Iy and Iz is taken as the least second moment, as if symmetric", record.name("name")
        )
    radius = math.hypot((about_y - about_z) / 2, coupling * math.sqrt(about_y * about_z))
    return (about_y + about_z) / 2 + radius, (about_y + about_z) / 2 - radius


def read_properties(
    book: Workbook, model: Model, record: Record, materials: dict[str, Record]
) -> tuple[CrossSection, Substance]:
    """Returns a section and its material."""
    material = referred(record, "material", materials) if materials else None
    profile = _profile(book, record)
    section = CrossSection(
        record.text("profile") or record.name("name"),
        record.positive("a", "area", book.size("area")),
        () if profile else _inertias(book, model, record),
        profile,
        FINISHES.get(material.word("subtype")) if material else None,
    )
    if not material:
        return section, Substance()
    names = material.text("quality"), material.name("name")
    figures = {"emodulus": "stress", "unitmass": "density", "thermalexpansion": "thermal expansion"}
    values = (material.positive(key, kind, book.size(kind)) for key, kind in figures.items())
    return section, Substance(next(filter(find_grade, names), names[1]), *values)
