"""Units, at the edges only: everything inside is SI."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pint

GRAVITY = 9.80665
# Each kind of quantity: its SI unit, and its powers of length, force and mass.
KINDS = {
    "length": ("m", (1, 0, 0)),
    "area": ("m^2", (2, 0, 0)),
    "inertia": ("m^4", (4, 0, 0)),
    "force": ("N", (0, 1, 0)),
    "stress": ("Pa", (-2, 1, 0)),
    "unit weight": ("N/m^3", (-3, 1, 0)),
    "mass": ("kg", (0, 0, 1)),
    "density": ("kg/m^3", (-3, 0, 1)),
    "frequency": ("Hz", (0, 0, 0)),
    "angle": ("degree", (0, 0, 0)),
    "number": ("", (0, 0, 0)),
}
LARGEST = 1e30
QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
# pint evaluates arithmetic, so it is handed only names with one-digit powers.
FACTOR = r"(?:[^\W\d]|°)+(?:\^-?\d)?"
UNIT = re.compile(rf"{FACTOR}(?:(?:\s*[*/·]\s*|\s+){FACTOR}){{0,3}}")
# Read in any letter case, since no truss is measured in megametres or millipascals.
SPELLINGS = {
    name.lower(): name
    for names in ("mm cm m in ft kg lb", "N kN lbf kip", "Pa kPa MPa GPa psi ksi Hz")
    for name in names.split()
}


@functools.cache
def _registry() -> "pint.UnitRegistry":
    import pint  # a third of a second, which files in bare SI need not pay

    return pint.UnitRegistry()


@functools.cache
def unit_size(unit: str, kind: str) -> float:
    """The size of a unit in SI. Raises ValueError if it is unknown or measures something else."""
    si_unit = KINDS[kind][0]
    if unit == si_unit:
        return 1.0
    if kind == "number":
        raise ValueError(f"takes no unit; remove {unit!r}")
    text = re.sub(
        r"(?<=[^\W\d])(-?\d)", r"^\1", unicodedata.normalize("NFKC", unit).replace("**", "^").replace("−", "-")
    )
    text = re.sub(r"[A-Za-z]+", lambda word: SPELLINGS.get(word[0].lower(), word[0]), text)
    try:
        if not UNIT.fullmatch(text):
            raise ValueError(text)
        given = _registry().Quantity(1.0, text).to_root_units()
    except Exception:  # pint's parser raises many kinds
        raise ValueError(f"{unit!r} is not a known unit; write one like {si_unit!r}, and mind the capitals") from None
    wanted = _registry().Quantity(1.0, si_unit).to_root_units()
    # Comparing root units, not dimensions, keeps rad/s from passing for hertz.
    if given.units != wanted.units:
        hint = " (pounds of force are 'lbf')" if re.search(r"\blbs?\b", text) and KINDS[kind][1][1] else ""
        raise ValueError(f"{unit!r} is not a unit of {kind}; use one like {si_unit!r}{hint}")
    return float(given.magnitude / wanted.magnitude)


@dataclass(frozen=True)
class Units:
    """What bare numbers mean, and what reports show."""

    length: str = "m"
    force: str = "N"
    mass: str = "kg"

    def size(self, kind: str) -> float:
        bases = zip((self.length, self.force, self.mass), ("length", "force", "mass"), KINDS[kind][1])
        return math.prod(unit_size(unit, base) ** power for unit, base, power in bases if power)

    def label(self, kind: str) -> str:
        derived = {"area": f"{self.length}²", "stress": f"{self.force}/{self.length}²", "frequency": "Hz", "angle": "°"}
        return derived.get(kind) or getattr(self, kind)

    def show(self, value: float, kind: str) -> str:
        """An SI value as text in these units."""
        return f"{figure(value / self.size(kind))} {self.label(kind)}"

    def to_si(self, value: object, kind: str) -> float:
        """A bare number, or text such as "210 GPa", in SI. Raises ValueError with a remedy."""
        unit = ""
        if isinstance(value, str):
            match = QUANTITY.fullmatch(value.strip().replace("−", "-"))
            if match and re.match(r"[,.'\d]", match[2]):
                raise ValueError(f"{value!r} is ambiguous; write the number with a decimal point and no separators")
            if match:
                value, unit = float(match[1]), match[2]
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{str(value)[:40]!r} is not a number; write one like 2.5 or '2.5 {KINDS[kind][0]}'")
        if not abs(value) < LARGEST:
            raise ValueError(f"{str(value)[:40]} is not a usable number; give a finite one, under {LARGEST:g}")
        return value * (unit_size(unit, kind) if unit else self.size(kind))


def figure(value: float) -> str:
    """Five significant digits, without an exponent for everyday sizes."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value + 0.0:.5g}"
