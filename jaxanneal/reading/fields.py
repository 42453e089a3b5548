"""Building blocks of the file schemas, and pydantic's complaints put in the user's words."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable
from typing import Annotated, Any, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from jaxanneal.errors import MOST_MISTAKES_SHOWN

NEAR_MATCH = 0.7  # one wrong letter in four
REMEDIES = {
    "missing": "is missing; add it",
    "model_type": "must be a table of keys and values",
    "dict_type": "must be a table of keys and values",
    "list_type": "must be a list, in square brackets",
    "tuple_type": "must be a list, in square brackets",
    "string_type": "must be text, in quotes",
    "string_unicode": "holds half of a surrogate pair, which is no character; remove it",
}


def _lower_case(value: Any) -> Any:
    """Returns text in lower case and without outer spaces, and anything else as it is."""
    return value.strip().lower() if isinstance(value, str) else value


def _not_boolean(value: Any) -> Any:
    """Refuses true and false, which Python would take for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("must be a whole number, not true or false")
    return value


def as_list(value: Any) -> Any:
    """Returns a list as it is, and a single value as a list of one."""
    return value if isinstance(value, list) else [value]


AnyCase = BeforeValidator(_lower_case)
Whole = Annotated[int, BeforeValidator(_not_boolean)]


class Table(BaseModel):
    """The base of every table in a file. Its keys may be in any letter case, and unknown ones are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, table: Any) -> Any:
        """Puts the keys in lower case before they are validated."""
        return lower_keys(table) if isinstance(table, dict) else table


def lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    """Returns the table with its keys in lower case, and without those whose value is null.

    Of two keys that differ only in case, one stays as typed, and so is refused.
    """
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        lower = _lower_case(key)
        if value is not None:
            lowered[key if lower in table or lower in lowered else lower] = value
    return lowered


def same_name(name: str) -> str:
    """Returns a form in which names that only look the same compare equal."""
    return unicodedata.normalize("NFC", name).strip().casefold()


def nearest(word: str, known: Collection[str]) -> str:
    """Returns the end of a message that suggests a known word, or nothing if none is near."""
    spelled = {same_name(name): name for name in known}
    match = difflib.get_close_matches(same_name(str(word))[:100], spelled, n=1, cutoff=NEAR_MATCH)
    return f"; did you mean {spelled[match[0]]!r}?" if match else ""


def place(location: Iterable[str | int]) -> str:
    """Returns a path into a file, such as loads[2].force. Lists count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location if part != "[key]")
    return "".join(parts).lstrip(".") or "the file"


def complaints(error: ValidationError, schema: type[Table], within: tuple[str, ...] = ()) -> list[str]:
    """Returns each of pydantic's errors as a place in the file with a remedy."""
    lines: list[str] = []
    for entry in error.errors():
        *parents, key = entry["loc"] or ("",)
        if entry["type"] == "extra_forbidden":
            known = [field.alias or name for name, field in _table_at(schema, parents).model_fields.items()]
            hint = nearest(str(key), known) if len(lines) < MOST_MISTAKES_SHOWN else ""
            text = "is not a known key" + (hint or f"; use {', '.join(sorted(known))}")
        elif entry["type"] == "value_error":
            text = str(entry["ctx"]["error"])
        else:
            text = REMEDIES.get(entry["type"]) or entry["msg"].replace("Input should", "must").replace("Tuple", "List")
            text = text.replace(" after validation", "")
        lines.append(f"{place((*within, *entry['loc']))}: {text}")
    return lines


def _table_at(schema: type[Table], path: list[str | int]) -> type[Table]:
    """Returns the schema of the table that a path leads to."""
    keys = iter(path)
    for key in (key for key in keys if isinstance(key, str)):
        kinds: list[Any] = [schema.model_fields[key].annotation]
        if get_origin(kinds[0]) is dict:
            next(keys)  # a name of the user's
        while not (isinstance(kinds[0], type) and issubclass(kinds[0], Table)):
            kinds = [*kinds[1:], *getattr(kinds[0], "__args__", ())]
        schema = kinds[0]
    return schema
