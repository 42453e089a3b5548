"""A problem's keys as TOML, laid out as a person would write them: a line for each node, member and load."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import tomlkit

from jaxanneal.errors import printable

COMMENT_WIDTH = 116


def toml_value(value: Any) -> str:
    """Returns a value in TOML, on one line. tomlkit does the quoting, but would leave no spaces in a table."""
    if isinstance(value, dict):
        entries = ", ".join(f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items() if each is not None)
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        value = int(value) if value.is_integer() and abs(value) < 1e16 else float(value)
    return tomlkit.item(value if isinstance(value, int | float) else printable(str(value))).as_string()


def toml_key(name: str) -> str:
    """Returns a key in TOML, quoted if it must be."""
    return tomlkit.key(printable(name)).as_string()


def comment_lines(notes: Iterable[str]) -> list[str]:
    """Returns some sentences as comments."""
    return [f"# {line}" for note in notes for line in textwrap.wrap(printable(note), COMMENT_WIDTH)]


def _entries(table: Mapping[str, Any]) -> list[str]:
    """Returns a line for each key of a table, and in a list of tables a line for each of those."""
    lines = []
    for key, value in table.items():
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            lines += [f"{toml_key(key)} = [", *(f"  {toml_value(entry)}," for entry in value), "]"]
        elif value is not None:
            lines.append(f"{toml_key(key)} = {toml_value(value)}")
    return lines


def document_lines(document: Mapping[str, Any]) -> list[str]:
    """Returns the lines of a whole file. Its tables come last, as TOML requires."""
    tables = {key: value for key, value in document.items() if isinstance(value, dict)}
    lines = _entries({key: value for key, value in document.items() if key not in tables})
    for key, table in tables.items():
        lines += ["", f"[{toml_key(key)}]", *_entries(table)]
    return lines
