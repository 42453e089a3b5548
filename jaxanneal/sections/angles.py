"""The outline of a rolled single angle, and the properties that follow from it."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

INCH = 0.0254
AGREEMENT = 0.05  # of a table's area and least second moment with those of the angle that its name gives
ROOT_RADII = (1.3, 1.0, 1.7, 0.0)  # that are tried for such an angle, in thicknesses
SIZE = r"(\d{1,3}[- ]\d{1,2}/[1-9]\d?|\d{1,2}/[1-9]\d?|\d{1,3}(?:[.,]\d{1,3})?)"
ANGLE_NAME = re.compile(rf"(?:L|LNP|ISA|EA|UA|RSA|angle)[ _-]?{SIZE} ?[x×*] ?{SIZE}(?: ?[x×*] ?{SIZE})?", re.IGNORECASE)


class _Moments(NamedTuple):
    """The integrals of 1, x, y, x², y² and x y over a part. The heel is the origin, and the long leg lies along y."""

    area: float
    x: float
    y: float
    xx: float
    yy: float
    xy: float


def _rectangle(left: float, right: float, height: float) -> _Moments:
    """Returns the moments of a rectangle that stands on the x axis."""
    along_x = [(right**power - left**power) / power for power in (1, 2, 3)]
    along_y = [height**power / power for power in (1, 2, 3)]
    return _Moments(*(along_x[i] * along_y[j] for i, j in ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))))


def _fillet(x: float, y: float, radius: float, sign: int) -> _Moments:
    """Returns the moments of what a rounding adds beyond a corner or, with the sign -1, takes away short of it."""
    area = (1 - math.pi / 4) * radius**2
    first = sign * (5 / 6 - math.pi / 4) * radius**3
    second = (1 - 5 * math.pi / 16) * radius**4
    product = (19 / 24 - math.pi / 4) * radius**4
    moments = (
        area,
        x * area + first,
        y * area + first,
        x**2 * area + 2 * x * first + second,
        y**2 * area + 2 * y * first + second,
        x * y * area + (x + y) * first + product,
    )
    return _Moments(*(sign * moment for moment in moments))


@dataclass(frozen=True)
class Angle:
    """A single angle, in metres."""

    long_leg: float
    short_leg: float
    thickness: float
    root_radius: float
    toe_radius: float

    @cached_property
    def _moments(self) -> _Moments:
        """Returns the moments of the whole outline, about the heel."""
        thickness = self.thickness
        parts = (
            _rectangle(0, thickness, self.long_leg),
            _rectangle(thickness, self.short_leg, thickness),
            _fillet(thickness, thickness, self.root_radius, 1),
            _fillet(thickness, self.long_leg, self.toe_radius, -1),
            _fillet(self.short_leg, thickness, self.toe_radius, -1),
        )
        return _Moments(*map(sum, zip(*parts)))

    @property
    def area(self) -> float:
        """Returns the area."""
        return self._moments.area

    @property
    def leg_inertias(self) -> tuple[float, float]:
        """Returns the second moments about the axis parallel to the long leg, which is the lesser, and the other."""
        area, x, y, xx, yy, _ = self._moments
        return xx - x**2 / area, yy - y**2 / area

    @property
    def least_inertia(self) -> float:
        """Returns the second moment about the weakest axis, which is oblique to the legs."""
        area, x, y, _, _, xy = self._moments
        lesser, greater = self.leg_inertias
        return (lesser + greater) / 2 - math.hypot((greater - lesser) / 2, xy - x * y / area)

    @property
    def leg_gyration(self) -> float:
        """Returns the radius of gyration about the axis parallel to the long leg."""
        return math.sqrt(self.leg_inertias[0] / self.area)

    @property
    def outer_radius(self) -> float:
        """Returns the radius of the circle about the centroid that holds it."""
        area, x, y, *_ = self._moments
        tips = (0, self.long_leg), (self.short_leg, 0)
        return max(math.dist(tip, (x / area, y / area)) for tip in tips)

    @property
    def perimeter(self) -> float:
        """Returns the length round it."""
        return 2 * (self.long_leg + self.short_leg) - (2 - math.pi / 2) * (self.root_radius + 2 * self.toe_radius)

    @property
    def is_possible(self) -> bool:
        """Tells whether the dimensions make an angle."""
        room = self.short_leg - self.thickness - self.root_radius - self.toe_radius
        return self.long_leg >= self.short_leg and room > 0 and 0 <= self.toe_radius <= self.thickness * (1 + 1e-9)

    def fits(self, area: float, least_inertia: float) -> bool:
        """Tells whether it has about this area and this least second moment."""
        return max(abs(self.area / area - 1), abs(self.least_inertia / least_inertia - 1)) < AGREEMENT


def angle_named(name: str, area: float, least_inertia: float) -> Angle | None:
    """Returns the angle that a name such as "L 70x70x7", "L70x7" or "L4X4X3/8" gives, if it has these figures."""
    if not (match := ANGLE_NAME.fullmatch(name.strip())):
        return None
    figures = (re.split("[- ]", size.replace(",", ".")) for size in match.groups() if size)
    *legs, thickness = (float(sum(map(Fraction, parts))) for parts in figures)
    candidates = (
        Angle(unit * max(legs), unit * min(legs), unit * thickness, radius, radius / 2)
        for unit in (1e-3, INCH)
        for radius in (share * unit * thickness for share in ROOT_RADII)
    )
    return next(
        (angle for angle in candidates if thickness and angle.is_possible and angle.fits(area, least_inertia)), None
    )
