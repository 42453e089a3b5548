"""Tells from a listed area, second moment and size whether a section is a tube or a bar, which a design code covers."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from jaxanneal.sections.profiles import Profile, RectangularProfile, round_tube

# A table's figures have three digits, and its corners are not ours, so they need only agree within this share.
AGREEMENT = 0.04
HOLLOW_NAME = re.compile(r"[CRS]HS|HSS|MSH|[QR]RO|tub|box|hollow|square|rohr|hohl", re.IGNORECASE)
# Angles, channels, tees and I-sections, as most tables name them.
OPEN_NAME = re.compile(
    r"(?:2L|DBL_L|L|ISA|EA|UA|RSA|W|[WMS]T|HP|MC|IP[EN]|HE[ABM]?|U[BC]|UP[EN]|PFC|angle|channel|tee)[ _-]?\d",
    re.IGNORECASE,
)
ROUND_NAME = re.compile(r"CHS|pipe|round|circ|rund|[ø⌀]|^(?:O|RO|KHP|CDC)(?![a-z])", re.IGNORECASE)
BOX_NAME = re.compile(r"[RS]HS|[QR]RO|[QR]HP|box|square|rect|quadrat|rechteck|^\[\]|□", re.IGNORECASE)
SQUARE_NAME = re.compile(r"SHS|QRO|QHP|square|quadrat", re.IGNORECASE)
OPEN_TYPE = re.compile(
    r"2?L|[CHIMSTUWZ]|[WMS]T|HP|MC|IP[EN]|HE[ABM]?|U[BC]|UP[EN]|PFC|angle|channel|tee", re.IGNORECASE
)
Shape = Literal["round", "rectangular", "open"]
FIGURE = r"(\d{1,4}[- ]\d{1,2}/[1-9]\d?|\d{1,4}(?:[.,]\d{1,4})?)"
SIDES_IN_NAME = re.compile(rf"{FIGURE} ?[x×*] ?{FIGURE} ?[x×*]", re.IGNORECASE)
# The outer and inner corner radii that are tried, in walls. Tight ones come first, since they give the thinnest wall.
CORNER_RADII = ((1.5, 1), (2, 1), (3, 2), (0, 0))


def shape_in_name(name: str) -> Shape | None:
    """Returns the kind of section that a name plainly stands for."""
    if OPEN_NAME.match(name):
        return "open"
    if BOX_NAME.search(name):
        return "rectangular"
    return "round" if ROUND_NAME.search(name) else None


def shape_of_type(word: str) -> Shape | None:
    """Returns the kind of section that a table's word for its type, such as "I" or "CHS", stands for."""
    return "open" if OPEN_TYPE.fullmatch(word) else shape_in_name(word)


def is_named_square(name: str) -> bool:
    """Tells whether a name plainly stands for a section with equal sides."""
    return _aspect_in_name(name) == 1 if _has_sides(name) else bool(SQUARE_NAME.search(name))


def recognise(
    name: str, area: float, inertia: float, size: float, aspect: float | None = None, shape: Shape | None = None
) -> Profile | None:
    """Returns the tube or bar of this size and area, if it also has this least second moment.

    A rectangular tube can have the figures of a round one, so only the `shape` is tried that is stated or named.
    With `aspect`, its width over its depth, a box's size is its diagonal. Without, it is its side, unless it is known
    to be hollow: an H-section is about as stiff as the square tube whose diagonal is its depth.
    """
    shape = shape or shape_in_name(name)
    if shape == "open":
        return None
    has_sides = _has_sides(name)
    if aspect:
        boxes = [(size / math.hypot(1, aspect), aspect)]
    else:
        aspect = _aspect_in_name(name) if has_sides else 1.0
        boxes = [(size, aspect)]
    if shape == "rectangular" or HOLLOW_NAME.search(name):
        boxes += [(size, aspect), (size / math.hypot(1, aspect), aspect)]
    may_be_round = shape == "round" or not shape and aspect == 1 and not has_sides
    for profile in _candidates(area, size, may_be_round, [] if shape == "round" else boxes):
        if fits(profile, area, inertia):
            return profile
    return None


def fits(profile: Profile, area: float, inertia: float, within: float = AGREEMENT) -> bool:
    """Tells whether a profile has this area and this least second moment."""
    return abs(profile.inertias.minor / inertia - 1) < within and abs(profile.area / area - 1) < within


def likely_size(area: float, inertias: Sequence[float]) -> float:
    """Returns the diameter of a circle round a tube or a flat bar that has this area and is as stiff."""
    return math.sqrt(max(8 * max(inertias) / area + 2 * area / math.pi, area**3 / (12 * min(inertias))))


def _has_sides(name: str) -> bool:
    """Tells whether a name gives two sides and a wall. A round tube's would give a diameter, a wall and a length."""
    if not (match := SIDES_IN_NAME.search(name)):
        return False
    third = re.match(r" ?(\d+(?:[.,]\d+)?)(/)?", name[match.end() :])
    return not third or bool(third[2]) or 2 * float(third[1].replace(",", ".")) <= min(_sides(match))


def _sides(match: re.Match[str]) -> list[float]:
    """Returns the two figures that SIDES_IN_NAME found."""
    return [float(sum(map(Fraction, re.split("[- ]", side.replace(",", "."))))) for side in match.groups()]


def _aspect_in_name(name: str) -> float:
    """Returns the width over the depth in a name such as "RHS 100x50x4" or "HSS3-1/2X2X1/4", and otherwise 1."""
    match = SIDES_IN_NAME.search(name)
    if not match:
        return 1.0
    sides = _sides(match)
    return min(sides) / max(sides) if min(sides) else 1.0


def _candidates(area: float, size: float, may_be_round: bool, boxes: list[tuple[float, float]]) -> Iterator[Profile]:
    """Yields tubes with the wall that gives this area: a round one, and then each box, given by depth and aspect."""
    if may_be_round:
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
