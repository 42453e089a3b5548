"""The section of each member of a design file, from its name, its area, or both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import Problem
from jaxanneal.reading.stock_lookup import StockLookup

ROUNDED_AREA = 5e-3  # a table's three digits put an area out by up to this share


class StatedSize(NamedTuple):
    """What a design file says of one member's section."""

    name: str | None
    area: float | None
    product: str | None  # that the file's own table gives for that name
    buckling_length: float


class ResolvedSizes(NamedTuple):
    """The sizes that the members are taken to have. They mean nothing if there are mistakes."""

    areas: Float[np.ndarray, " member"]
    sections: Int[np.ndarray, " member"] | None
    warnings: tuple[str, ...]
    mistakes: list[str]


def resolve_sizes(problem: Problem, members: Sequence[StatedSize]) -> ResolvedSizes:
    """Follows each member's name, and goes by its area only if it has no name that the stock knows."""
    lookup = StockLookup(problem.sections, problem.code, problem.material.youngs_modulus, problem.units)
    areas = np.zeros(len(members))
    rows = np.zeros(len(members), int)
    mistakes = []
    for member, stated in enumerate(members):
        place = f"members[{member + 1}]"
        try:
            rows[member], areas[member] = _resolve(problem, lookup, stated, place)
        except ValueError as error:
            mistakes.append(f"{place}: {error}")
    return ResolvedSizes(areas, rows if problem.sections.stock else None, lookup.warnings, mistakes)


def _resolve(problem: Problem, lookup: StockLookup, stated: StatedSize, place: str) -> tuple[int, float]:
    """Returns one member's row, which is -1 without stock, and its area. Raises ValueError with a remedy."""
    stock = problem.sections.stock
    row = lookup.by_name(stated.name) if stated.name else None
    if row is not None:
        _require_same_area(problem, lookup, stated, row)
        section = stock[row]
        if stated.product and section.product and stated.product != section.product:
            lookup.remark(
                place,
                f"{section.name!r} was {stated.product[:40]} in this design, but is checked as {section.product}, "
                "which is what that name means in the problem's stock.",
            )
        return row, section.area
    if not stated.area:
        raise ValueError(lookup.not_in_stock(stated.name) if stated.name else "has no `area` or `section`; give one")
    row = lookup.by_area(stated.area, stated.buckling_length, place) if stock else -1
    if stated.name:
        taken = repr(stock[row].name) if stock else "the problem's shape"
        lookup.remark(place, f"{stated.name[:60]!r} is not in the stock, so its area is checked as {taken}.")
    return row, stated.area


def _require_same_area(problem: Problem, lookup: StockLookup, stated: StatedSize, row: int) -> None:
    """Raises ValueError if an area beside the name is not that section's. It may be rounded, but not to another's."""
    if not stated.area:
        return
    section = problem.sections.stock[row]
    fitting = lookup.rows_of_area(stated.area)
    if row in fitting or (not fitting and abs(stated.area / section.area - 1) <= ROUNDED_AREA):
        return
    other = f", which is that of {problem.sections.stock[fitting[0]].name!r}" if fitting else ""
    raise ValueError(
        f"{section.name!r} has an area of {section.area:.6g} m², but `area` is {stated.area:.6g} m²{other}; "
        "remove the one of `section` and `area` that is out of date"
    )
