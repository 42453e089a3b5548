"""Units, at the edges only: everything inside is SI."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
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
    "line load": ("N/m", (-1, 1, 0)),
    "stiffness": ("N/m", (-1, 1, 0)),
    "rotational stiffness": ("N*m", (1, 1, 0)),  # for each radian
    "stress": ("Pa", (-2, 1, 0)),
    "unit weight": ("N/m^3", (-3, 1, 0)),
    "mass": ("kg", (0, 0, 1)),
    "line mass": ("kg/m", (-1, 0, 1)),
    "density": ("kg/m^3", (-3, 0, 1)),
    "frequency": ("Hz", (0, 0, 0)),
    "angle": ("degree", (0, 0, 0)),
    "number": ("", (0, 0, 0)),
    "temperature rise": ("K", (0, 0, 0)),
    "thermal expansion": ("/K", (0, 0, 0)),
}
# A rise of so many kelvins. pint would take "30 °C" for a temperature, and add 273.
DEGREES = {"k": 1.0, "kelvin": 1.0, "c": 1.0, "celsius": 1.0, "f": 5 / 9, "fahrenheit": 5 / 9}
DEGREE = r"(?:°|deg(?:rees?)?[ _]?|delta_deg)? ?([a-z]+)"
PER_DEGREE = re.compile(rf"(?:(?:m/m|mm/mm|in/in)? ?/|per) ?{DEGREE}|{DEGREE}\^?-1")
_INCH = 0.0254
_FOOT = 0.3048
_POUND = 0.45359237
# The units that steel is designed in, metric and then US: for each kind of figure, a label and its size in SI.
ENGINEERING_UNITS = (
    {"length": ("m", 1.0), "size": ("mm", 1e-3), "area": ("mm²", 1e-6), "inertia": ("cm⁴", 1e-8), "number": ("", 1.0)}
    | {"force": ("kN", 1e3), "stress": ("MPa", 1e6), "mass": ("kg", 1.0), "line mass": ("kg/m", 1.0)}
    | {"density": ("kg/m³", 1.0), "stiffness": ("kN/mm", 1e6), "line load": ("kN/m", 1e3)}
    | {"moment": ("kNm", 1e3), "rotational stiffness": ("kNm/rad", 1e3), "modulus": ("cm³", 1e-6)}
    | {"surface": ("m²", 1.0), "angle": ("°", math.pi / 180)},
    {"length": ("ft", _FOOT), "size": ("in", _INCH), "area": ("in²", _INCH**2), "inertia": ("in⁴", _INCH**4)}
    | {"force": ("kip", 1e3 * _POUND * GRAVITY), "stress": ("ksi", 1e3 * _POUND * GRAVITY / _INCH**2)}
    | {"mass": ("lb", _POUND), "line mass": ("lb/ft", _POUND / _FOOT), "density": ("lb/ft³", _POUND / _FOOT**3)}
    | {"number": ("", 1.0), "stiffness": ("kip/in", 1e3 * _POUND * GRAVITY / _INCH)}
    | {"line load": ("kip/ft", 1e3 * _POUND * GRAVITY / _FOOT), "moment": ("kip·ft", 1e3 * _POUND * GRAVITY * _FOOT)}
    | {"rotational stiffness": ("kip·ft/rad", 1e3 * _POUND * GRAVITY * _FOOT), "modulus": ("in³", _INCH**3)}
    | {"surface": ("ft²", _FOOT**2), "angle": ("°", math.pi / 180)},
)
MASS_WORDS = {"lb", "lbm", "lbs", "pound", "pounds", "kg", "t", "tonne", "tonnes", "ton", "tons"}
LARGEST = 1e30
QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
# pint evaluates arithmetic, so it is handed only names with one-digit powers.
FACTOR = r"(?:[^\W\d]|°)+(?:\^-?\d)?"
UNIT = re.compile(rf"{FACTOR}(?:(?:\s*[*/·]\s*|\s+){FACTOR}){{0,3}}")
# Read in any letter case, since no truss is measured in megametres or millipascals.
SPELLINGS = {
    name.lower(): name
    for names in (
        "mm cm dm m km in ft yd inch inches foot feet yard yards sq cu square cubic per",
        "meter meters metre metres millimeter millimeters millimetre millimetres centimeter centimetre",
        "g kg t tonne tonnes lb lbs pound pounds slug kilogram kilograms metric_ton short_ton long_ton",
        "N daN kN newton newtons kilonewton kilonewtons kgf tf lbf kip kips",
        "Pa kPa MPa GPa bar psi ksi Hz hertz deg degree degrees rad",
    )
    for name in names.split()
}
# Units of the trade that pint lacks, or reads otherwise. `pcf` is a mass or a weight, whichever is wanted.
TRADE_UNITS = {
    "force": {"k": "kip", "klb": "kip", "klbf": "kip"},
    "line load": {"plf": "lbf/ft", "klf": "kip/ft", "k": "kip"},
    "stiffness": {"k": "kip"},
    "rotational stiffness": {"k": "kip", "knm": "kN*m", "nm": "N*m", "nmm": "N*mm", "knmm": "kN*mm", "mnm": "MN*m"},
    "stress": {"psf": "lbf/ft^2", "ksf": "kip/ft^2", "msi": "Mpsi", "mpsi": "Mpsi", "kpsi": "ksi"},
    "mass": {"lbm": "lb"},
    "line mass": {"lbm": "lb", "plf": "lb/ft"},
    "density": {"lbm": "lb", "pcf": "lb/ft^3", "pci": "lb/in^3", "kcf": "klb/ft^3"},
    "unit weight": {"pcf": "lbf/ft^3", "pci": "lbf/in^3", "kcf": "kip/ft^3"},
}
_TONS = "write 'tonne' for the metric ton, or 'short_ton' or 'long_ton'"
_TONS_FORCE = "write 'tf' for the metric ton of force, or use 'kN' or 'kip'"
# What pint takes these for is seldom what was meant. As spelled here they are questioned, and otherwise refused.
DOUBTFUL_UNITS = {
    "ton": ("the short ton of 907 kg", _TONS),
    "tons": ("short tons of 907 kg", _TONS),
    "mt": ("a millitonne, which is 1 kg", _TONS),
    "Mt": ("a million tonnes", _TONS),
    "ton_force": ("the short ton of force, 8.9 kN", _TONS_FORCE),
    "force_ton": ("the short ton of force, 8.9 kN", _TONS_FORCE),
    "gr": ("the grain of 0.065 g", "write 'g' for the gram, or 'grain'"),
    "mg": ("the milligram", "write 'Mg' or 'tonne' for 1000 kg, or 'milligram'"),
    "mN": ("the millinewton", "write 'MN' for the meganewton, or 'millinewton'"),
}
AMBIGUOUS_UNITS = {unit.lower(): remedy for unit, (_, remedy) in DOUBTFUL_UNITS.items()} | {"tonf": _TONS_FORCE}
PLAIN_UNITS = {"MN", "Mg", *DOUBTFUL_UNITS}
WORD = re.compile("[A-Za-z_]+")
AMOUNT = r"(?:\d{1,6}[ -]+)?\d{1,4} ?/ ?0*[1-9]\d{0,3}(?!\d)"  # 1/2, 1 1/2 or 1-1/2
DECIMAL = r"(?:\d{1,12}(?:\.\d*)?|\.\d+)"
FRACTION = re.compile(rf"([-+]?)({AMOUNT}) ?([^\d,.].*|)")
FEET_AND_INCHES = re.compile(
    rf"([-+]?)({AMOUNT}|{DECIMAL}) ?(?:'|ft\.?|feet|foot)"
    rf"(?:[ ,-]*({AMOUNT}|\d\d?(?:\.\d*)?) ?(?:\"|in\.?|inch(?:es)?)?)?",
    re.IGNORECASE,
)
MARKS = str.maketrans({"−": "-", "–": "-", "⁄": "/", "’": "'", "′": "'", "”": '"', "″": '"'})


@functools.cache
def _registry() -> "pint.UnitRegistry":
    """Returns pint's registry of units, which is made on first use."""
    import pint  # a third of a second, which files in bare SI need not pay

    return pint.UnitRegistry()


@functools.cache
def unit_size(unit: str, kind: str) -> float:
    """Returns the size of a unit in SI. Raises ValueError if it is unknown or measures something else."""
    si_unit = KINDS[kind][0]
    if unit == si_unit:
        return 1.0
    if kind == "number":
        raise ValueError(f"takes no unit; remove {unit!r}")
    if kind in ("temperature rise", "thermal expansion"):
        return _thermal_size(unit, kind)
    text = re.sub(
        r"(?<=[^\W\d])(-?\d)", r"^\1", unicodedata.normalize("NFKC", unit).replace("**", "^").replace("−", "-")
    )
    text = re.sub(r"(?<=[A-Za-z])\.(?![A-Za-z])", "", {'"': "in", "'": "ft"}.get(text, text))
    for word in set(WORD.findall(text)) - PLAIN_UNITS:
        if word.lower() in AMBIGUOUS_UNITS:
            raise ValueError(f"{word!r} is ambiguous; {AMBIGUOUS_UNITS[word.lower()]}")
    spellings = SPELLINGS | TRADE_UNITS.get(kind, {})
    text = WORD.sub(lambda word: spellings.get(word[0].lower(), word[0]), text)
    if kind == "rotational stiffness":  # which is for each radian, whether or not it says so
        text = re.sub(r"\s*/\s*rad$", "", text).replace("-", "*")
    try:
        if not UNIT.fullmatch(text):
            raise ValueError(text)
        given = _registry().Quantity(1.0, text).to_root_units()
    except Exception:  # pint's parser raises many kinds
        raise ValueError(f"{unit!r} is not a known unit; write one like {si_unit!r}, and mind the capitals") from None
    wanted = _registry().Quantity(1.0, si_unit).to_root_units()
    # Comparing root units, not dimensions, keeps rad/s from passing for hertz.
    if given.units != wanted.units:
        masses = set(WORD.findall(text)) & MASS_WORDS
        hint = " (as forces, write 'lbf', 'kgf' and the metric 'tf')" if masses and KINDS[kind][1][1] else ""
        raise ValueError(f"{unit!r} is not a unit of {kind}; use one like {si_unit!r}{hint}")
    return float(given.magnitude / wanted.magnitude)


def _thermal_size(unit: str, kind: str) -> float:
    """Returns the size of a unit of temperature rise or of thermal expansion."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").lower()
    per = "expansion" in kind
    match = PER_DEGREE.fullmatch(text) if per else re.fullmatch(DEGREE, text)
    if not match or (size := DEGREES.get(match[match.lastindex or 1])) is None:
        known = ", ".join(repr(("/" if per else "") + name) for name in ("K", "°C", "°F"))
        raise ValueError(f"{unit!r} is not a unit of {kind}; use one of {known}")
    return 1 / size if per else size


def unit_doubts(unit: str) -> list[str]:
    """Returns a warning for each word of a unit that may not mean what the user thinks."""
    return [
        f"{word!r} is read as {DOUBTFUL_UNITS[word][0]}; {DOUBTFUL_UNITS[word][1]}"
        for word in WORD.findall(unit)
        if word in DOUBTFUL_UNITS
    ]


def _amount(text: str) -> float:
    """Returns the value of a whole number, a fraction, or both, as in "1 1/2"."""
    return float(sum(map(Fraction, re.sub(" ?/ ?", "/", text).replace("-", " ").split())))


def split_quantity(text: str) -> tuple[float, str] | None:
    """Returns the number and the unit of "210 GPa", "1 1/2 in" or 13'-6". An ambiguous one raises ValueError."""
    # Normalising alone would turn 1½ into 11/2.
    plain = re.sub("[¼-¾⅐-⅞]", lambda part: " " + unicodedata.normalize("NFKC", part[0]), text)
    plain = " ".join(plain.translate(MARKS).replace("''", '"').split())
    plain = re.sub(r" 1 ?/(?! ?\d)", " /", plain)  # as in 12e-6 1/K
    if match := FEET_AND_INCHES.fullmatch(re.sub("^([-+]) ", r"\1", plain)):
        if (inches := _amount(match[3] or "0")) >= 12:
            raise ValueError(f"{text!r} has 12 inches or more beside its feet; check it")
        return float(f"{match[1]}1") * (_amount(match[2]) + inches / 12), "ft"
    if match := FRACTION.fullmatch(re.sub("^([-+]) ", r"\1", plain)):
        return float(f"{match[1]}1") * _amount(match[2]), match[3]
    match = QUANTITY.fullmatch(plain)
    if match and re.match(r"[,.'\d]", match[2]):
        raise ValueError(f"{text[:40]!r} is ambiguous; write the number with a decimal point and no separators")
    return (float(match[1]), match[2]) if match else None


@functools.cache
def _size(bases: tuple[str, str, str], kind: str) -> float:
    """Returns the size in SI of a quantity's unit, derived from the units of length, force and mass."""
    factors = zip(bases, ("length", "force", "mass"), KINDS[kind][1])
    return math.prod(unit_size(unit, base) ** power for unit, base, power in factors if power)


@dataclass(frozen=True)
class Units:
    """The units in which a file's bare numbers are meant, and which its reports show."""

    length: str = "m"
    force: str = "N"
    mass: str = "kg"

    def size(self, kind: str) -> float:
        """Returns the SI value of one unit of this kind of quantity."""
        return _size((self.length, self.force, self.mass), kind)

    @property
    def is_customary(self) -> bool:
        """Tells whether lengths are in inches, feet or yards."""
        return round(self.size("length") / _INCH, 6) in (1, 12, 36)

    def label(self, kind: str) -> str:
        """Returns the symbol of the unit for this kind of quantity."""
        derived = {"area": f"{self.length}²", "stress": f"{self.force}/{self.length}²", "frequency": "Hz", "angle": "°"}
        derived["stiffness"] = f"{self.force}/{self.length}"
        return derived.get(kind) or getattr(self, kind)

    def engineering(self, value: float, kind: str) -> str:
        """Returns an SI value as text in the unit that steel is designed in, such as MPa or ksi."""
        label, size = ENGINEERING_UNITS[self.is_customary][kind]
        return f"{figure(value / size)} {label}".strip()

    def show(self, value: float, kind: str) -> str:
        """Returns an SI value as text in these units."""
        return f"{figure(value / self.size(kind))} {self.label(kind)}"

    def to_si(self, value: object, kind: str) -> float:
        """Converts a bare number, or text such as "210 GPa", to SI. Raises ValueError with a remedy."""
        unit = ""
        if isinstance(value, str) and value.lstrip().startswith("="):
            raise ValueError(f"{value[:40]!r} is an expression, which needs a [parameters] table in a problem; add one")
        if isinstance(value, str):
            value, unit = split_quantity(value) or (value, unit)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{str(value)[:40]!r} is not a number; write one like 2.5 or '2.5 {KINDS[kind][0]}'")
        if not abs(value) < LARGEST:
            raise ValueError(f"{str(value)[:40]} is not a usable number; give a finite one, under {LARGEST:g}")
        return value * (unit_size(unit, kind) if unit else self.size(kind))


def figure(value: float) -> str:
    """Returns a number with five significant digits, and without an exponent for everyday sizes."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value + 0.0:.5g}"


def per_cent(utilisation: float, places: int = 1) -> str:
    """Returns a utilisation as a percentage. One that fails by a hair gets the digits that show it."""
    if 1 + 1e-6 < utilisation < 1.001:
        places = 4
    return f"{round(100 * utilisation, places) + 0.0:.{places}f}%"
