"""Tells from a listed area, second moment and size whether a section is a tube or a bar, which a design code covers."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction

from jaxanneal.sections.profiles import Profile, RectangularProfile, round_tube

# A table's figures have three digits, and its corners are not ours, so they need only agree within this share.
AGREEMENT = 0.04
HOLLOW_NAME = re.compile(r"[CRS]HS|HSS|MSH|[QR]RO|tub|box|hollow|square|rohr|hohl", re.IGNORECASE)
# Angles, channels, tees and I-sections, as most tables name them.
OPEN_NAME = re.compile(
    r"(?:2L|DBL_L|L|ISA|EA|UA|RSA|W|[WMS]T|HP|MC|IP[EN]|HE[ABM]?|U[BC]|UP[EN]|PFC|angle|channel|tee)[ _-]?\d",
    re.IGNORECASE,
)
FIGURE = r"(\d{1,4}[- ]\d{1,2}/[1-9]\d?|\d{1,4}(?:[.,]\d{1,4})?)"
SIDES_IN_NAME = re.compile(rf"{FIGURE} ?[x×*] ?{FIGURE} ?[x×*]", re.IGNORECASE)
# The outer and inner corner radii that are tried, in walls. Tight ones come first, since they give the thinnest wall.
CORNER_RADII = ((1.5, 1), (2, 1), (3, 2), (0, 0))


def recognise(name: str, area: float, inertia: float, size: float, aspect: float | None = None) -> Profile | None:
    """Returns the tube or bar of this size and area, if it also has this least second moment.

    With `aspect`, its width over its depth, a box's size is its diagonal. Without, it is its side, unless the name says
    that it is hollow: an H-section is about as stiff as the square tube whose diagonal is its depth.
    """
    if OPEN_NAME.match(name):
        return None
    boxes = [(size / math.hypot(1, aspect), aspect)] if aspect else [(size, 1.0)]
    if HOLLOW_NAME.search(name):
        aspect = aspect or _aspect_in_name(name)
        boxes += [(size, aspect), (size / math.hypot(1, aspect), aspect)]
    for profile in _candidates(area, size, boxes):
        if abs(profile.inertias.minor / inertia - 1) < AGREEMENT and abs(profile.area / area - 1) < AGREEMENT:
            return profile
    return None


def _aspect_in_name(name: str) -> float:
    """Returns the width over the depth in a name such as "RHS 100x50x4" or "HSS3-1/2X2X1/4", and otherwise 1."""
    match = SIDES_IN_NAME.search(name)
    if not match:
        return 1.0
    sides = [sum(map(Fraction, re.split("[- ]", side.replace(",", ".")))) for side in match.groups()]
    return float(min(sides) / max(sides)) if min(sides) else 1.0


def _candidates(area: float, size: float, boxes: list[tuple[float, float]]) -> Iterator[Profile]:
    """Yields tubes with the wall that gives this area: a round one, and then each box, given by depth and aspect."""
    _, first_aspect = boxes[0]
    if first_aspect == 1:
        yield round_tube(size, (size - math.sqrt(max(size**2 - 4 * area / math.pi, 0))) / 2)
    for depth, aspect in boxes:
        width = aspect * depth
        girth = depth + width
        for outer, inner in CORNER_RADII:
            # The area is 2 t (depth + width) less this times t².
            corner_loss = 4 + (4 - math.pi) * (outer**2 - inner**2)
            wall = min((girth - math.sqrt(max(girth**2 - corner_loss * area, 0))) / corner_loss, width / 2)
            if 2 * (1 + inner) * wall <= width:
                yield RectangularProfile(depth, width, wall, outer * wall, inner * wall)
