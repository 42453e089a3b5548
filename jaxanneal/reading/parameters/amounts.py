"""Numbers with the kind of thing that they measure, for arithmetic.

Every amount is held in the file's own units, so a bare number means here what it means anywhere else in the file.
"""

import contextlib
import math
from typing import NamedTuple

from jaxanneal.units import KINDS, Units, split_quantity, unit_size

Dimension = tuple[float, ...]  # a power of each of the BASE_UNITS
BASE_UNITS = "m", "N", "kg", "K", "degree", "Hz"
BARE: Dimension = (0,) * len(BASE_UNITS)
_FURTHER_POWERS = {
    "temperature rise": (1, 0, 0),
    "thermal expansion": (-1, 0, 0),
    "angle": (0, 1, 0),
    "frequency": (0, 0, 1),
}
DIMENSIONS = {kind: (*powers, *_FURTHER_POWERS.get(kind, (0, 0, 0))) for kind, (_, powers) in KINDS.items()}
DIMENSIONS["volume"] = (3, 0, 0, 0, 0, 0)
DIGITS = 15  # so that 0.1 * 30 is a whole number


class Amount(NamedTuple):
    """A number in the file's units. One that was written without a unit is BARE, and may be added to any other."""

    value: float
    dimension: Dimension = BARE


def _scale(dimension: Dimension, units: Units) -> float:
    """Returns the size in SI of the file's unit for this dimension."""
    return math.prod(units.size(base) ** power for base, power in zip(("length", "force", "mass"), dimension))


def with_unit(number: float, unit: str, units: Units) -> Amount:
    """Returns so many of a unit, whatever that measures. Raises ValueError with a remedy."""
    if not unit:
        return Amount(number)
    # To the trade, a lone k is a kip. Only the capital is a kelvin.
    kinds = ["temperature rise"] if unit == "K" else KINDS
    complaints = []
    for kind in kinds:
        try:
            return Amount(number * unit_size(unit, kind) / units.size(kind), DIMENSIONS[kind])
        except ValueError as error:
            complaints.append(str(error))
    if (inverse := unit.removeprefix("/").removeprefix("per ").strip()) != unit:  # as in a price for each tonne
        one = with_unit(1.0, inverse, units)
        return Amount(number / one.value, tuple(-power for power in one.dimension))
    if "ambiguous" in complaints[0]:
        raise ValueError(complaints[0])
    raise ValueError(f"{unit[:40]!r} is no unit that a truss has; to multiply, write a * between the two")


def read_amount(value: object, units: Units) -> Amount | None:
    """Returns the amount in a number, or in text such as "30 kN"; or None if it is neither."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return with_unit(*parts, units) if (parts := split_quantity(value)) else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return Amount(float(value))


def unit_name(dimension: Dimension) -> str:
    """Returns the SI unit of a dimension, as a problem file may have it."""
    for kind, (unit, _) in KINDS.items():
        if DIMENSIONS[kind] == dimension:
            return unit
    is_inverse = max(dimension) <= 0
    powers = ((base, -power if is_inverse else power) for base, power in zip(BASE_UNITS, dimension) if power)
    return "/" * is_inverse + "*".join(base if power == 1 else f"{base}^{power:g}" for base, power in powers)


def as_value(amount: Amount, units: Units) -> float | str:
    """Returns an amount as a value of a problem file: a bare number, or text with its SI unit."""
    number = float(f"{amount.value * _scale(amount.dimension, units):.{DIGITS}g}")
    plain = int(number) if number.is_integer() and abs(number) < 10**DIGITS else number
    return plain if amount.dimension == BARE else f"{plain!r} {unit_name(amount.dimension)}"
