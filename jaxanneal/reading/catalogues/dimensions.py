"""A row's shape and, in a table of dimensions only, the tube that those make."""

import re
from typing import NamedTuple

from jaxanneal.reading.catalogues.headings import Heading
from jaxanneal.reading.sheets import Row
from jaxanneal.sections.profiles import Profile, RectangularProfile, box_tube, round_tube
from jaxanneal.sections.recognition import Shape, shape_in_name, shape_of_type

TYPE_HEADING = re.compile(r"(?:sec(?:tion)?|profile?)?(?:shape|type|kind|form|family)|tipo|typ")
CORNER_HEADING = re.compile(
    r"ro?|ra|rout(?:er)?|rext|(?:outer|outside|external)?(?:corner)radius.*|(?:outer|outside|external)radius"
)
WEB_HEADING = re.compile(r"tw|tweb|[es]")  # which holds a tube's wall in a table for all shapes
DESIGN_WALL = 0.93  # of the nominal one, for ASTM A500 and A53, by B4.2 of AISC 360


class Dimensions(NamedTuple):
    """What a row says of a tube, in metres."""

    depth: float
    width: float
    corner: float | None  # the outer radius


def headed(headings: list[Heading], pattern: re.Pattern[str]) -> list[Heading]:
    """Returns the columns whose most particular phrase fits a pattern."""
    return [heading for heading in headings if heading.keys and pattern.fullmatch(heading.keys[-1])]


def row_shape(row: Row, name: str, type_columns: list[Heading]) -> Shape | None:
    """Returns a row's kind of section, by its type or else by its name."""
    by_type = (shape_of_type(row.cell(heading.column)) for heading in type_columns if row.cell(heading.column) != name)
    return next(filter(None, by_type), None) or shape_in_name(name)


def tube_of(shape: Shape, dimensions: Dimensions, wall: float) -> Profile:
    """Returns the tube of these dimensions in one wall. Raises ValueError if there is none.

    Corners that are not given are those of a cold-formed tube, which are the roundest, and leave least area.
    """
    depth, width, corner = dimensions
    if shape == "round":
        profile: Profile = round_tube(depth, wall)
    elif corner is None:
        profile = box_tube(depth, width, wall, "cold")
    else:
        profile = RectangularProfile(depth, width, wall, outer_corner=corner, inner_corner=max(corner - wall, 0))
    if 2 * max(wall, profile.outer_corner) > profile.width * (1 + 1e-9) or profile.width != width:
        raise ValueError(f"has dimensions that fit no {shape} tube")
    return profile
