"""The outline of a tube or a bar, from which its properties follow. A design code covers no other shape."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

Finish = Literal["hot", "cold", "HSS"]
# A table's figures have three digits, and its corners are not ours.
LIKENESS = 0.04
HOLLOW_NAME = re.compile(r"[CRS]HS|HSS|MSH|[QR]RO|tub|box|hollow|square|rohr|hohl", re.IGNORECASE)
# Angles, channels, tees and I-sections, as most tables name them.
OPEN_NAME = re.compile(
    r"(?:2L|DBL_L|L|ISA|EA|UA|RSA|W|[WMS]T|HP|MC|IP[EN]|HE[ABM]?|U[BC]|UP[EN]|PFC|angle|channel|tee)[ _-]?\d",
    re.IGNORECASE,
)
FIGURE = r"(\d{1,4}[- ]\d{1,2}/[1-9]\d?|\d{1,4}(?:[.,]\d{1,4})?)"
SIDES_IN_NAME = re.compile(rf"{FIGURE} ?[x×*] ?{FIGURE} ?[x×*]", re.IGNORECASE)


class Profile(NamedTuple):
    """A bar is a tube whose wall is half its width."""

    is_round: bool
    depth: float
    width: float  # no more than the depth
    wall: float
    outer_corner: float = 0.0
    inner_corner: float = 0.0

    @property
    def is_solid(self) -> bool:
        return 2 * self.wall >= self.width * (1 - 1e-9)

    @property
    def thickness(self) -> float:
        """That on which the yield strength depends."""
        return self.width if self.is_solid else self.wall

    @property
    def radius(self) -> float:
        """Of a circle round it."""
        return (self.depth if self.is_round else math.hypot(self.depth, self.width)) / 2

    @property
    def area(self) -> float:
        return self._properties(self.width, self.depth)[0]

    @property
    def inertia(self) -> float:
        """The least."""
        return self._properties(self.width, self.depth)[1]

    @property
    def major_inertia(self) -> float:
        return self._properties(self.depth, self.width)[1]

    def _properties(self, across: float, along: float) -> tuple[float, float]:
        corners = (across / 2, across / 2 - self.wall) if self.is_round else (self.outer_corner, self.inner_corner)
        outer = _rounded_rectangle(across, along, corners[0])
        bore = _rounded_rectangle(across - 2 * self.wall, along - 2 * self.wall, corners[1])
        return outer[0] - bore[0], outer[1] - bore[1]

    def with_area(self, area: float) -> "Profile":
        """The same shape in another size."""
        scale = math.sqrt(area / self.area)
        return Profile(self.is_round, *(scale * length for length in self[1:]))


def _rounded_rectangle(across: float, along: float, corner: float) -> tuple[float, float]:
    """Its area, and its second moment about the axis that runs along it."""
    lost = (1 - math.pi / 4) * corner**2
    arm = across / 2 - corner
    # Each corner loses a square less a quarter circle, whose moments are taken about that circle's centre.
    lost_inertia = (1 / 3 - math.pi / 16) * corner**4 + arm * corner**3 / 3 + lost * arm**2
    return across * along - 4 * lost, along * across**3 / 12 - 4 * lost_inertia


def round_tube(diameter: float, wall: float) -> Profile:
    return Profile(True, diameter, diameter, wall)


def box_tube(depth: float, width: float, wall: float, finish: Finish) -> Profile:
    """With the corners of EN 10210, of EN 10219, or of AISC's tables."""
    outer = {"hot": 1.5, "HSS": 2.0, "cold": 2.0 if wall < 6.001e-3 else 2.5 if wall < 10.001e-3 else 3.0}[finish]
    return Profile(False, depth, width, wall, outer * wall, max(outer - 1, 1) * wall)


def plain_shape(shape: str, diameter_to_thickness: float | None) -> Profile:
    """One unit wide."""
    if shape == "square":
        return Profile(False, 1.0, 1.0, 0.5)
    return round_tube(1.0, 1 / diameter_to_thickness if shape == "tube" and diameter_to_thickness else 0.5)


def recognise(name: str, area: float, inertia: float, size: float, aspect: float | None = None) -> Profile | None:
    """The tube or bar of this size and area, if it also has this least second moment.

    With `aspect`, its width over its depth, a box's size is its diagonal. Without, it is its side, unless the name says
    that it is hollow: an H-section is about as stiff as the square tube whose diagonal is its depth.
    """
    if OPEN_NAME.match(name):
        return None
    readings = [(size / math.hypot(1, aspect), aspect)] if aspect else [(size, 1.0)]
    if HOLLOW_NAME.search(name):
        aspect = aspect or _aspect_in(name)
        readings += [(size, aspect), (size / math.hypot(1, aspect), aspect)]
    for profile in _of_area(area, size, readings):
        if abs(profile.inertia / inertia - 1) < LIKENESS and abs(profile.area / area - 1) < LIKENESS:
            return profile
    return None


def _aspect_in(name: str) -> float:
    """Of one such as "RHS 100x50x4" or "HSS3-1/2X2X1/4"; otherwise 1."""
    match = SIDES_IN_NAME.search(name)
    sides = [sum(map(Fraction, re.split("[- ]", side.replace(",", ".")))) for side in match.groups()] if match else [1]
    return float(min(sides) / max(sides)) if min(sides) else 1.0


def _of_area(area: float, size: float, boxes: list[tuple[float, float]]) -> Iterator[Profile]:
    """A box is given by its depth and aspect. Tight corners come first, since they give the thinnest wall."""
    if boxes[0][1] == 1:
        yield round_tube(size, (size - math.sqrt(max(size**2 - 4 * area / math.pi, 0))) / 2)
    for depth, aspect in boxes:
        width = aspect * depth
        for outer, inner in (1.5, 1), (2, 1), (3, 2), (0, 0):
            # The area is 2 t (depth + width) less this times t².
            loss = 4 + (4 - math.pi) * (outer**2 - inner**2)
            girth = depth + width
            wall = min((girth - math.sqrt(max(girth**2 - loss * area, 0))) / loss, width / 2)
            if 2 * (1 + inner) * wall <= width:
                yield Profile(False, depth, width, wall, outer * wall, inner * wall)
