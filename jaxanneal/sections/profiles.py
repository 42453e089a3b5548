"""The outline of a tube or a bar, and the section properties that follow from it.

The depth is never less than the width, so the major axis is the one about which the depth bends. Pairs of properties
are (major, minor). A solid bar is a tube whose wall is half its width.
"""

import math
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

Finish = Literal["hot", "cold", "HSS"]


class AxisPair(NamedTuple):
    """A property of a section about each of its principal axes."""

    major: float
    minor: float


class _Moments(NamedTuple):
    """The moments of a plane figure about one axis through its centre."""

    area: float
    first: float  # of both halves together, each taken as positive
    second: float


def _rounded_rectangle(across: float, along: float, corner: float) -> _Moments:
    """Returns the moments of a solid rectangle with rounded corners, about the axis parallel to the side `along`."""
    # Each corner loses a square less a quarter circle, whose moments are first taken about that circle's centre.
    lost_area = (1 - math.pi / 4) * corner**2
    arm = across / 2 - corner
    lost_first = corner**3 / 6 + lost_area * arm
    lost_second = (1 / 3 - math.pi / 16) * corner**4 + arm * corner**3 / 3 + lost_area * arm**2
    return _Moments(
        area=across * along - 4 * lost_area,
        first=along * across**2 / 4 - 4 * lost_first,
        second=along * across**3 / 12 - 4 * lost_second,
    )


@dataclass(frozen=True)
class Profile:
    """The dimensions of a tube or a bar, in metres. Each kind of outline is a subclass."""

    kind: ClassVar[str]  # the key under which a standard lists its rules for this outline

    depth: float
    width: float
    wall: float
    outer_corner: float  # radius
    inner_corner: float

    @property
    def is_solid(self) -> bool:
        """Tells whether it is a bar, with no bore."""
        return 2 * self.wall >= self.width * (1 - 1e-9)

    @property
    def thickness(self) -> float:
        """Returns the thickness on which the yield strength depends: a tube's wall, or a bar's width."""
        return self.width if self.is_solid else self.wall

    @property
    def outer_radius(self) -> float:
        """Returns the radius of a circle that encloses the outline."""
        raise NotImplementedError

    @property
    def torsion_constant(self) -> float:
        """Returns Saint-Venant's torsion constant J."""
        raise NotImplementedError

    @property
    def perimeter(self) -> float:
        """Returns the length of the outline, which is the painted surface for each unit of length."""
        return 2 * (self.depth + self.width) - (8 - 2 * math.pi) * self.outer_corner

    @property
    def area(self) -> float:
        """Returns the area A."""
        return self._moments(self.width, self.depth).area

    @cached_property
    def inertias(self) -> AxisPair:
        """Returns the second moments of area I."""
        return AxisPair(self._moments(self.depth, self.width).second, self._moments(self.width, self.depth).second)

    @property
    def elastic_moduli(self) -> AxisPair:
        """Returns the elastic section moduli: W_el in the Eurocodes, and S in AISC's tables."""
        return AxisPair(2 * self.inertias.major / self.depth, 2 * self.inertias.minor / self.width)

    @property
    def plastic_moduli(self) -> AxisPair:
        """Returns the plastic section moduli: W_pl in the Eurocodes, and Z in AISC's tables."""
        return AxisPair(self._moments(self.depth, self.width).first, self._moments(self.width, self.depth).first)

    def _moments(self, across: float, along: float) -> _Moments:
        """Returns the moments of the outline less those of the bore."""
        outer = _rounded_rectangle(across, along, self.outer_corner)
        bore = _rounded_rectangle(across - 2 * self.wall, along - 2 * self.wall, self.inner_corner)
        return _Moments(outer.area - bore.area, outer.first - bore.first, outer.second - bore.second)

    def with_area(self, area: float) -> Self:
        """Returns the same outline, scaled to this area."""
        scale = math.sqrt(area / self.area)
        return type(self)(*(scale * length for length in astuple(self)))


class RoundProfile(Profile):
    """A circular tube or bar, whose corners are as round as they can be. `round_tube` makes one."""

    kind = "round"

    @property
    def outer_radius(self) -> float:
        """Returns half the diameter."""
        return self.depth / 2

    @property
    def torsion_constant(self) -> float:
        """Returns the polar moment, since a circle does not warp."""
        return 2 * self.inertias.minor


class RectangularProfile(Profile):
    """A square or rectangular tube or bar. `box_tube` makes one with the corners of a product standard."""

    kind = "rectangular"

    @property
    def outer_radius(self) -> float:
        """Returns half the diagonal, as if the corners were sharp."""
        return math.hypot(self.depth, self.width) / 2

    @property
    def torsion_constant(self) -> float:
        """Returns J by Bredt's formula plus the wall's own part, as in EN 10210-2; for a bar, by Roark's formula."""
        if self.is_solid:
            aspect = self.width / self.depth
            return self.depth * self.width**3 * (1 / 3 - 0.21 * aspect * (1 - aspect**4 / 12))
        # The perimeter and the enclosed area are those of the wall's centre line.
        corner = (self.outer_corner + self.inner_corner) / 2
        depth = self.depth - self.wall
        width = self.width - self.wall
        perimeter = 2 * (depth + width) - 2 * corner * (4 - math.pi)
        enclosed = depth * width - corner**2 * (4 - math.pi)
        return 4 * enclosed**2 * self.wall / perimeter + self.wall**3 * perimeter / 3


def round_tube(diameter: float, wall: float) -> RoundProfile:
    """Returns a circular tube of this outer diameter and wall."""
    return RoundProfile(diameter, diameter, wall, outer_corner=diameter / 2, inner_corner=diameter / 2 - wall)


def box_tube(depth: float, width: float, wall: float, finish: Finish) -> RectangularProfile:
    """Returns a rectangular tube with the corners of EN 10210 (hot), EN 10219 (cold) or AISC's tables (HSS)."""
    if finish == "hot":
        outer = 1.5
    elif finish == "HSS" or wall < 6.001e-3:
        outer = 2.0
    else:
        outer = 2.5 if wall < 10.001e-3 else 3.0
    return RectangularProfile(depth, width, wall, outer_corner=outer * wall, inner_corner=max(outer - 1, 1) * wall)


def unit_profile(shape: str, diameter_to_thickness: float | None) -> Profile:
    """Returns the profile that `section.shape` names, one unit wide."""
    if shape == "square":
        return RectangularProfile(depth=1.0, width=1.0, wall=0.5, outer_corner=0.0, inner_corner=0.0)
    return round_tube(1.0, 1 / diameter_to_thickness if shape == "tube" and diameter_to_thickness else 0.5)
