"""The weights that a table lists. An American tube weighs by a thicker wall than its listed area has."""

import contextlib
import re

import numpy as np
from jaxtyping import Float

from jaxanneal.reading.catalogues.headings import Heading, key_of
from jaxanneal.reading.sheets import Row, is_empty, read_number
from jaxanneal.sections.grades import STEEL_DENSITY
from jaxanneal.units import ENGINEERING_UNITS, GRAVITY

WEIGHT_HEADING = re.compile(
    r"(?:unit|nominal|linear)?(?:weight|mass|wt|gewicht|masse|poids|peso).*|[wgm]|kg/?m|lbs?/?ft"
)
POUNDS_PER_FOOT = ENGINEERING_UNITS[1]["line mass"][1]
WEIGHT_UNITS = (1.0, POUNDS_PER_FOOT, 1 / GRAVITY, 1e3 / GRAVITY)  # kg/m, lb/ft, N/m and kN/m, in kg/m
LISTED_MASS = (0.9, 1.2)  # beside area times density, this is the range of a weight that belongs to that area
ROUNDED_MASS = 1.03  # up to this, the two differ only by their few digits


def weight_columns(headings: list[Heading]) -> list[Heading]:
    """Returns the columns that are headed as a weight per length."""
    return [
        heading
        for heading in headings
        if heading.power <= 1
        and any(WEIGHT_HEADING.fullmatch(key_of(cell.split("(")[0])) for cell in (*heading.cells, *heading.phrases))
    ]


def mass_factors(
    columns: list[Heading], rows: list[Row], areas: list[float], mark: str | None, density: float
) -> Float[np.ndarray, " row"] | None:
    """Returns each row's listed weight over its area's: 1 where the two agree or none is listed, and NaN for a misfit.

    The unit is the one in which the column fits the areas, of steel or of the problem's material. The units lie so far
    apart that at most one does. It returns None if no column fits.
    """
    for heading in columns:
        listed = np.full(len(rows), np.nan)
        for at, row in enumerate(rows):
            with contextlib.suppress(ValueError):
                listed[at] = read_number(row.cell(heading.column), mark or ".")[0]
        is_listed = listed > 0
        is_unreadable = np.isnan(listed) & [not is_empty(row.cell(heading.column)) for row in rows]
        for scale in (unit / each for each in (STEEL_DENSITY, density) for unit in WEIGHT_UNITS if is_listed.any()):
            factors = np.where(is_listed, listed * scale / np.array(areas), 1)
            fitting = (factors > LISTED_MASS[0]) & (factors < LISTED_MASS[1])
            if fitting[is_listed].mean() > 0.5:
                return np.where(fitting & ~is_unreadable, np.where(factors > ROUNDED_MASS, factors, 1), np.nan)
    return None
