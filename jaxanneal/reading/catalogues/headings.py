"""What a column's heading says: its words, its unit and its scale factor, and what it may therefore hold."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from jaxanneal.units import unit_size

Role = Literal["name", "area", "inertia", "product", "gyration", "diameter", "depth", "width", "wall", "other"]
POWERS: dict[Role, int] = {"area": 2, "inertia": 4, "product": 4}
POWERS |= {"gyration": 1, "diameter": 1, "depth": 1, "width": 1, "wall": 1}
LONGEST = 200

SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴-⁹]+")
LENGTH_UNIT = re.compile(
    r"(?:(?<![^\W\d_])|(?<=sq))(mm|cm|dm|m|inch(?:es)?|in|ft)\.? ?(?:\^|\*\*)?([1-6])?(?![^\W_])", re.IGNORECASE
)
# A superscript is lost in a plain cell, so that 10⁶ reads as 106. No table is scaled by a hundred and six.
SCALE = re.compile(
    r"(?:[×x*·/] ?)?(?<![\d.])(?:10 ?(?:\^|\*\*) ?\(?([-+]?\d\d?)|(?:1|1\.0|(?<![^\W\d_]))e([-+]?\d\d?)|10(-?[2-9]|12)"
    r"|1([, ]?0{2,3}(?:[, ]?000)*|(?<=[×x*]1)0|(?<=[×x*] 1)0))(?!\d)",
    re.IGNORECASE,
)
PER_SOMETHING = re.compile(r"(?:kg|lbs?|lbf|k?n|t|[mc]?m\^?[23]|ft\^?2) ?(?:/|per) ?(?:m|ft|t)", re.IGNORECASE)

AXIS = r"(?:[xyzuvξηζ123]|xx|yy|zz|uu|vv|11|22|33|[xy][0o]|min|max|minor|major|weak|strong|xixiy|xiy|yiz)"
ABOUT = rf"(?:about)?(?:the)?(?:major|minor|weak|strong)?(?:axis)?{AXIS}?(?:axis)?"
LEAST = r"(?:least|min|minimum|minor|max|maximum|major)?"
# Patterns for a whole phrase, in lower case without spaces or marks. The first that fits decides.
PHRASES: list[tuple[Role, str]] = [
    ("other", r".*(?:torsion|polar|warping|shear|surface|paint|modul|perimeter|weight|mass|corner|root|toe|inner).*"),
    ("other", r".*(?:inside|internal|nominal(?:size|dia)|ratio|web|net|effective).*|i[tpowω0]|iww|j[tpwk]?|cw|id"),
    ("product", r"i(?:xy|yz|zy|yx)|product(?:of|moment).*"),
    ("gyration", rf"{LEAST}radi(?:us|i)ofgyration.*|gyrationradius.*|tragheitsradius.*|[rk]{AXIS}"),
    ("inertia", rf"{LEAST}(?:(?:second|2nd)(?:area)?moments?(?:of(?:area|inertia))?|(?:area)?momentsofinertia).*"),
    ("inertia", rf"{LEAST}(?:area)?momentofinertia.*|{LEAST}(?:inertia|inertie|inercia|moi)(?:i?{ABOUT})|i|[ij]{AXIS}"),
    ("inertia", r"(?:flachen)?tragheitsmoment.*|momentdinertie.*|momentodeinercia.*"),
    ("area", r"(?:gross|total|steel)?(?:cross)?(?:section(?:al)?)?area(?:of(?:cross)?section)?|a|ag|agross"),
    ("area", r"aire|(?:querschnitts)?flache|querschnitt"),
    ("diameter", r"(?:outer|outside|external|overall|out)?(?:size|dia|diameter|diam)|od|do|de|ø|durchmesser"),
    ("depth", r"(?:overall|section|total|outer|actual)?(?:depth|height)(?:ofsection)?|h[tz]?|d|leg(?:length)?a?|side"),
    ("width", r"(?:overall|section|flange|total|outer|actual)?(?:width|breadth)(?:of(?:section|flange))?|bf?|hy|legb"),
    ("wall", r"(?:nominal|design)?(?:wall)?thickness|wall|t|tnom|tdes"),
    ("name", r"(?:section|profile|shape)?(?:name|designation|label)|.*label|section|profile?|shape|serialsize"),
    ("name", r"nome|nom|nombre|bezeichnung|perfil|profilo|profiel|naam|navn"),
]
# Gross areas in some countries, but shear areas, surfaces or moduli in others.
MAYBE_AREA = re.compile("as|ax|s|f")


class Heading(NamedTuple):
    """What one column's heading says."""

    column: int  # counted from 0
    cells: tuple[str, ...]  # as typed, from the top
    phrases: tuple[str, ...]  # the parts that are no unit
    unit: str  # of length
    power: int  # of that unit; 0 without one, and -1 for a unit of something else
    scale: float  # the factor that it states, such as 10⁶
    role: Role | None  # what the column holds, if the heading tells
    strange: str = ""  # what stands where a unit or a factor would, and is none that tables commonly have

    @property
    def label(self) -> str:
        """Returns what messages call the column: its most particular phrase, or else its number."""
        return self.phrases[-1] if self.phrases else str(self.column + 1)

    @property
    def keys(self) -> list[str]:
        """Returns its phrases in the form in which they are compared."""
        return [key_of(phrase) for phrase in self.phrases]

    def size(self, length: str) -> float:
        """Returns what 1 in this column is in SI, if the table's unstated unit is that length."""
        return self.scale * unit_size(self.unit or length, "length") ** POWERS[self.role or "wall"]


def key_of(phrase: str) -> str:
    """Returns a phrase in lower case without spaces or marks. A slash stays, so that D/t is no diameter."""
    letters = unicodedata.normalize("NFKD", phrase.lower())
    return "".join(letter for letter in letters if letter.isalnum() or letter == "/").strip("/")


def read_heading(column: int, cells: Iterable[str]) -> Heading:
    """Parts the cells above a column into phrases, a unit and a scale factor, and finds its role."""
    typed = tuple(cell[:LONGEST] for cell in cells if cell)
    text = SUPERSCRIPTS.sub(lambda raised: "^" + raised[0], "\n".join(typed))
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("_", " ")
    text = text.replace("мм", "mm").replace("см", "cm")
    unit = ""
    power = 0
    scale = 1.0
    if PER_SOMETHING.search(text):
        power = -1
    # The last, since "in" and "m" may also be a word and a symbol.
    elif found := list(LENGTH_UNIT.finditer(text))[-1:]:
        before = re.sub(r"(?i)\b(?:in )?(?:sq\.?|square)? ?$", "", text[: found[0].start()])
        squared = re.search(r"(?i)\bsq", text[len(before) : found[0].start()])
        unit = found[0][1].lower()
        power = int(found[0][2] or (2 if squared else 1))
        text = f"{before}\n{text[found[0].end() :]}"
    if factor := SCALE.search(text):
        scale = 10.0 ** (factor[4].count("0") if factor[4] else int(factor[1] or factor[2] or factor[3]))
        text = SCALE.sub("\n", text, 1)
    phrases = tuple(phrase for part in re.split(r"[\n()\[\]]", text) if key_of(phrase := part.strip(" ,;:*/#")))
    phrases = tuple(part for phrase in phrases for part in _title_and_symbol(phrase))
    bracketed = [] if power else re.findall(r"[(\[]([^()\[\]]+)[)\]]", text)
    keyed = {part.strip(): key_of(part) for part in bracketed}
    strange = [part for part, key in keyed.items() if not re.fullmatch(f"{ABOUT}|{LEAST}", key) and not _role([key], 0)]
    strange += [phrase for phrase in phrases if re.fullmatch(r"[×x] ?\d[\d .,^-]*", phrase)]
    role = _role([key_of(phrase) for phrase in phrases], power)
    return Heading(column, typed, phrases, unit, power, scale, role, "".join(strange[:1]))


def _title_and_symbol(phrase: str) -> list[str]:
    """Splits a phrase such as "Sectional area, A" in two, and leaves any other whole."""
    match = re.fullmatch(r"(.{4,}?)[ ,:]+((?!(?i:area|size|name|wall|side|mass))\S{1,4})", phrase)
    return list(match.groups()) if match and _role([key_of(match[1])], 0) and _role([key_of(match[2])], 0) else [phrase]


def _role(keys: list[str], power: int) -> Role | None:
    """Returns what a column holds. Its lowest phrase is the most particular, and its unit settles a symbol."""
    fitting = [next((role for role, form in PHRASES if re.fullmatch(form, key)), None) for key in reversed(keys)]
    roles = [role for role in fitting if role] or [role for role, form in PHRASES if re.fullmatch(form, "".join(keys))]
    if not roles:
        return None
    # Under "Torsional constants", even I is none of ours. Under "Shear area", neither is A.
    role = "other" if "other" in roles and power != 1 else roles[0]
    if role in ("depth", "area") and roles[-1] in ("diameter", "depth", "width"):
        role = roles[-1]  # a title says more than a letter
    if role == "inertia" and (power == 1 and len(keys[-1]) <= 4 or "gyration" in roles):
        return "gyration"
    if role == "area" and power == 1 and keys[-1] == "a":
        return "depth"
    if role == "name" and power == 2:
        return "area"  # "section" in French
    if role == "name" or not power or power == POWERS.get(role):
        return role
    return role if len(keys[-1]) > 4 and role in ("area", "inertia") else "other"  # a plain word with a wrong unit
