"""Cross-sections: a shape of any area, or a list of stock sections."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from jaxanneal.problem.codes import SAFEST_CURVE, Curve
from jaxanneal.problem.profiles import Profile, round_tube

MAX_STOCK_SECTIONS = 1000
ROUNDING = 1.1  # what tables' few digits and rounded corners may add to a bound
INERTIA_FACTORS = (1e-3, 200.0)  # I / A², from a strip 80 times as wide as thick to a tube with the thinnest of walls


class StockSection(NamedTuple):
    name: str
    area: float
    inertia: float
    radius: float
    profile: Profile | None = None  # None unless it is known to be a tube or a bar
    curve: Curve = SAFEST_CURVE
    overweight: float = 1.0  # its nominal area, by which it weighs, over the area by which it resists
    product: str = ""  # how it is made, if it is from a bundled range

    @property
    def weighing_area(self) -> float:
        return self.area * self.overweight


@dataclass(frozen=True)
class Section:
    """Without stock, I = inertia_factor · A² and the outer radius is radius_factor · √A."""

    inertia_factor: float
    radius_factor: float
    min_area: float | None = None
    max_area: float | None = None
    stock: tuple[StockSection, ...] = ()
    profile: Profile | None = None  # the shape, in any size; None if only its inertia factor is known
    curve: Curve = SAFEST_CURVE
    left_out: frozenset[str] = frozenset()  # the names of stock that a search does not offer
    shortlisted: bool = False  # whether the stock was sifted for those

    @property
    def has_overweight(self) -> bool:
        return any(section.overweight != 1 for section in self.stock)

    def of_area(self, area: float, name: str = "") -> StockSection:
        """The shape in one size."""
        figures = self.inertia_factor * area**2, self.radius_factor * math.sqrt(area)
        return StockSection(name, area, *figures, self.profile and self.profile.with_area(area), self.curve)

    def within_bounds(self) -> list[StockSection]:
        low = (self.min_area or 0) * (1 - 1e-9)
        high = (self.max_area or math.inf) * (1 + 1e-9)
        return [section for section in self.stock if low <= section.area <= high]

    def usable_stock(self) -> list[StockSection]:
        """The stock that a search offers, lightest first; of two with one area, the stiffer."""
        kept: list[StockSection] = []
        for section in sorted(self.within_bounds(), key=lambda section: section.area):
            if section.name in self.left_out:
                continue
            if kept and section.area < kept[-1].area * (1 + 1e-5):
                kept[-1] = max(kept[-1], section, key=lambda section: section.inertia)
            else:
                kept.append(section)
        return kept


def shape_factors(shape: str, diameter_to_thickness: float | None) -> tuple[float, float]:
    """The inertia factor and radius factor of a shape. A square's outer radius reaches its corners."""
    if shape == "square":
        return 1 / 12, math.sqrt(1 / 2)
    unit = tube("", 1.0, 1 / diameter_to_thickness if shape == "tube" and diameter_to_thickness else 0.5)
    return unit.inertia / unit.area**2, unit.radius / math.sqrt(unit.area)


def tube(name: str, diameter: float, wall: float) -> StockSection:
    bore = diameter - 2 * wall
    area = math.pi / 4 * (diameter**2 - bore**2)
    inertia = math.pi / 64 * (diameter**4 - bore**4)
    return StockSection(name, area, inertia, diameter / 2, round_tube(diameter, wall))


def impossibility(section: StockSection) -> str | None:
    """Why no shape has this area, least second moment and size. The size may be a diameter, or only a square's side."""
    _, area, inertia, radius = section[:4]
    size = 2 * radius
    has = f"has an area of {1e6 * area:.4g} mm²"
    if area > ROUNDING * size**2:
        return f"{has}, more than fits into its size of {1e3 * size:.4g} mm"
    has += f" and a size of {1e3 * size:.4g} mm, for which a second moment of {1e12 * inertia:.4g} mm⁴ is too"
    if inertia > ROUNDING * area * min(radius**2, INERTIA_FACTORS[1] * area):
        return f"{has} large"
    if ROUNDING * inertia < area**2 * max(area / (12 * size**2), INERTIA_FACTORS[0]):
        return f"{has} small"
    return None


def repeated_names(stock: Iterable[StockSection]) -> list[str]:
    """Names that stand for two different sections."""
    first: dict[str, StockSection] = {}
    return [section.name for section in stock if first.setdefault(section.name, section) != section]
