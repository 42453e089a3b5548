"""The table of a problem's sections. A member of stock carries the index of its row; any other has only its area."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.sections.angles import Angle
from jaxanneal.sections.grades import HIGHEST_EN_STRENGTH, SAFEST_CURVE, STEEL_DENSITY, Curve, Grade
from jaxanneal.sections.profiles import AxisPair, Profile, round_tube, unit_profile

MAX_STOCK_SECTIONS = 1000
TABLE_ROUNDING = 1.1  # what tables' few digits and rounded corners may add to a bound
INERTIA_FACTORS = (1e-3, 200.0)  # I / A², from a strip 80 times as wide as thick to a tube with the thinnest of walls
SAME_AREA = 1e-5  # of two sections whose areas are within this share, a search is offered one


class Section(NamedTuple):
    """One row of the table, in SI units. What needs the dimensions is None for a section whose profile is unknown."""

    name: str
    area: float  # by which it resists
    inertia: float  # the least second moment, about which it buckles
    outer_radius: float  # of a circle round it, for clearances
    profile: Profile | None = None  # its outline and dimensions, if it is known to be a tube or a bar
    curve: Curve = SAFEST_CURVE
    grade: Grade | None = None
    density: float = STEEL_DENSITY
    mass_factor: float = 1.0  # its nominal area, by which it weighs, over the area by which it resists
    product: str = ""  # how it is made, if it is from a bundled range
    angle: Angle | None = None  # its dimensions, if it is known to be a single angle. It then has no `profile`

    @property
    def outline(self) -> Profile | Angle | None:
        """Returns its profile or its angle, either of which has a thickness and a perimeter."""
        return self.profile or self.angle

    def in_grade(self, grade: Grade | None) -> "Section":
        """Returns the section in another steel. The best buckling curve is only for the strongest."""
        if not grade or grade == self.grade:
            return self
        is_weaker = self.curve == "a0" and grade.nominal_strength < HIGHEST_EN_STRENGTH
        return self._replace(grade=grade, curve="a" if is_weaker else self.curve)

    @property
    def major_inertia(self) -> float | None:
        """Returns the greatest second moment."""
        return self.profile.inertias.major if self.profile else None

    @property
    def torsion_constant(self) -> float | None:
        """Returns the torsion constant J."""
        return self.profile.torsion_constant if self.profile else None

    @property
    def elastic_moduli(self) -> AxisPair | None:
        """Returns the elastic section modulus W_el about each axis."""
        return self.profile.elastic_moduli if self.profile else None

    @property
    def plastic_moduli(self) -> AxisPair | None:
        """Returns the plastic section modulus W_pl about each axis."""
        return self.profile.plastic_moduli if self.profile else None

    @property
    def yield_strength(self) -> float | None:
        """Returns its grade's yield strength at its thickness, if that is known."""
        return self.grade.yield_strength(self.outline) if self.grade and self.outline else None

    @property
    def nominal_area(self) -> float:
        """Returns the area by which it weighs."""
        return self.area * self.mass_factor

    @property
    def mass_per_length(self) -> float:
        """Returns its mass in kg/m."""
        return self.density * self.nominal_area


@dataclass(frozen=True)
class AvailableSections:
    """What a problem's members may be made of: a table of stock sections, or else one shape in any area."""

    # The shape of any area has I = inertia_factor · A², and an outer radius of radius_factor · √A.
    inertia_factor: float
    radius_factor: float
    profile: Profile | None = None  # of that shape, in any size; None if only its inertia factor is known
    curve: Curve = SAFEST_CURVE
    grade: Grade | None = None
    density: float = STEEL_DENSITY
    min_area: float | None = None
    max_area: float | None = None
    min_wall: float | None = None
    stock: tuple[Section, ...] = ()  # the table, in order of area, so that a greater index is never a lesser area
    left_out: frozenset[str] = frozenset()  # the names of stock that the check takes, but a search is not offered
    shortlisted: bool = False  # whether the stock was sifted for those
    offers_equal_areas: bool = False  # whether a search needs every shape of one area, as joints and bending do
    chords_only: frozenset[str] = frozenset()  # the names of stock that only the own range of some chord brings

    @cached_property
    def areas(self) -> Float[np.ndarray, " section"]:
        """Returns the area of each row."""
        return np.array([section.area for section in self.stock], float)

    @cached_property
    def index_of(self) -> Mapping[str, int]:
        """Maps each section's name to its row."""
        return {section.name: index for index, section in enumerate(self.stock)}

    @cached_property
    def has_nominal_walls(self) -> bool:
        """Tells whether any section weighs by a thicker wall than it resists by."""
        return any(section.mass_factor != 1 for section in self.stock)

    @cached_property
    def has_angles(self) -> bool:
        """Tells whether any section is a single angle."""
        return any(section.angle for section in self.stock)

    @cached_property
    def offered(self) -> Int[np.ndarray, " offered"]:
        """Returns the rows that a search chooses from, lightest first. Of equal areas, the stiffer usually serves."""
        kept: list[Section] = []
        for section in self.within_bounds():
            if section.name in self.left_out:
                continue
            if kept and section.area < kept[-1].area * (1 + SAME_AREA) and not self.offers_equal_areas:
                kept[-1] = max(kept[-1], section, key=lambda section: section.inertia)
            else:
                kept.append(section)
        return np.array([self.index_of[section.name] for section in kept], np.int32)

    def offered_stock(self) -> list[Section]:
        """Returns the sections of the offered rows."""
        return [self.stock[index] for index in self.offered]

    def nearest_offered(self, areas: Float[np.ndarray, "*item"]) -> Int[np.ndarray, "*item"]:
        """Rounds each wished-for area to an offered row, by ratio. This makes a first guess, and identifies nothing."""
        return self.offered[np.abs(np.log(areas[..., None] / self.areas[self.offered])).argmin(-1)]

    def within_bounds(self) -> list[Section]:
        """Returns the stock whose areas lie between `min_area` and `max_area`, and whose walls meet `min_wall`."""
        low = (self.min_area or 0) * (1 - 1e-9)
        high = (self.max_area or math.inf) * (1 + 1e-9)
        thinnest = (self.min_wall or 0) * (1 - 1e-9)
        return [
            section
            for section in self.stock
            if low <= section.area <= high and (section.outline.thickness if section.outline else 0) >= thinnest
        ]

    def shape_of_area(self, area: float, name: str = "") -> Section:
        """Returns the shape of any area in one size."""
        return Section(
            name,
            area,
            inertia=self.inertia_factor * area**2,
            outer_radius=self.radius_factor * math.sqrt(area),
            profile=self.profile.with_area(area) if self.profile else None,
            curve=self.curve,
            grade=self.grade,
            density=self.density,
        )

    def area_at_thickness(self, thickness: float) -> float:
        """Returns the area at which the shape of any area is this thick."""
        assert self.profile
        return self.profile.area * (thickness / self.profile.thickness) ** 2


def shape_factors(shape: str, diameter_to_thickness: float | None) -> tuple[float, float]:
    """Returns the inertia factor and the radius factor of a shape. A square's outer radius reaches its corners."""
    if shape == "square":
        return 1 / 12, math.sqrt(1 / 2)
    unit = tube("", 1.0, unit_profile(shape, diameter_to_thickness).wall)
    return unit.inertia / unit.area**2, unit.outer_radius / math.sqrt(unit.area)


def tube(name: str, diameter: float, wall: float) -> Section:
    """Returns the section of a round tube."""
    bore = diameter - 2 * wall
    area = math.pi / 4 * (diameter**2 - bore**2)
    inertia = math.pi / 64 * (diameter**4 - bore**4)
    return Section(name, area, inertia, diameter / 2, round_tube(diameter, wall))


def why_impossible(section: Section) -> str | None:
    """Says why no shape has this area, least second moment and size, if none has.

    The size may be a diameter, or only a square's side. The text continues the section's name.
    """
    area = section.area
    size = 2 * section.outer_radius
    has = f"has an area of {1e6 * area:.4g} mm²"
    if area > TABLE_ROUNDING * size**2:
        return f"{has}, more than fits into its size of {1e3 * size:.4g} mm"
    has += f" and a size of {1e3 * size:.4g} mm, for which a second moment of {1e12 * section.inertia:.4g} mm⁴ is too"
    if section.inertia > TABLE_ROUNDING * area * min(section.outer_radius**2, INERTIA_FACTORS[1] * area):
        return f"{has} large"
    if TABLE_ROUNDING * section.inertia < area**2 * max(area / (12 * size**2), INERTIA_FACTORS[0]):
        return f"{has} small"
    return None


def repeated_names(stock: Iterable[Section]) -> list[str]:
    """Returns the names that stand for two different sections."""
    first: dict[str, Section] = {}
    return [section.name for section in stock if first.setdefault(section.name, section) != section]


def section_record(section: Section) -> dict[str, Any]:
    """Returns all that is known of a section, as a design file lists it. Pairs are for the major and the minor axis."""
    record: dict[str, Any] = {"area": section.area, "mass_per_length": section.mass_per_length}
    if profile := section.profile:
        record |= {"shape": profile.kind, "depth": profile.depth, "width": profile.width, "wall": profile.wall}
    if angle := section.angle:
        record |= {"shape": "angle", "depth": angle.long_leg, "width": angle.short_leg, "wall": angle.thickness}
    known = {
        "inertias": [section.major_inertia, section.inertia],
        "torsion_constant": section.torsion_constant,
        "elastic_moduli": section.elastic_moduli and list(section.elastic_moduli),
        "plastic_moduli": section.plastic_moduli and list(section.plastic_moduli),
        "curve": section.curve,
        "grade": section.grade and section.grade.name,
        "product": section.product,
    }
    return record | {key: value for key, value in known.items() if value}


def stock_entry(section: Section) -> dict[str, Any]:
    """Returns a section as an entry of a problem file's `stock`, from which it is read back as it is."""
    entry: dict[str, Any] = {
        "name": section.name,
        "area": f"{section.area!r} m^2",
        "inertia": f"{section.inertia!r} m^4",
        "size": f"{2 * section.outer_radius!r} m",
    }
    if section.mass_factor != 1:
        entry["mass"] = f"{section.mass_per_length!r} kg/m"
    if not section.outline:
        return entry | {"open": True}
    shape = section.profile.kind if section.profile else "angle"
    return entry | {"shape": shape, "dimensions": [f"{part!r} m" for part in astuple(section.outline)]}
