"""Parameters as the command line gives them: name=value, and name=a,b,c."""

import contextlib
import re
from collections.abc import Sequence

from jaxanneal.errors import InputError

Value = bool | int | float | str
OUTER_COMMA = re.compile(r",(?![^()]*\))")  # one within brackets belongs to an expression


def _value(text: str) -> Value:
    """Returns a value as a file would have it: a number, true or false, or else text, which needs no quotes."""
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] in "'\"":
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+.0-9eE]{1,30}", text):
        for kind in int, float:
            with contextlib.suppress(ValueError):
                return kind(text)
    return text


def _assignments(flag: str, texts: Sequence[str], example: str) -> dict[str, str]:
    """Returns the text after each name. Raises InputError for one that lacks a part, or repeats a name."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        if not (name and rest):
            raise InputError(f"{flag} {text[:60]}: needs a name and a value, as in {flag} {example}")
        if name in found:
            raise InputError(f"{flag} {name[:60]}: is given twice; remove one.")
        found[name] = rest
    return found


def set_values(texts: Sequence[str] | None) -> dict[str, Value]:
    """Returns the values that `--set` gives."""
    return {name: _value(text) for name, text in _assignments("--set", texts or (), "depth=2.5").items()}


def varied_values(texts: Sequence[str] | None) -> dict[str, list[Value]]:
    """Returns the lists of values that `--vary` gives."""
    lists = {name: OUTER_COMMA.split(text) for name, text in _assignments("--vary", texts or (), "depth=2,3").items()}
    for name, parts in lists.items():
        if not all(part.strip() for part in parts):
            raise InputError(f"--vary {name[:60]}: has an empty value; remove the spare comma.")
    return {name: list(map(_value, parts)) for name, parts in lists.items()}
