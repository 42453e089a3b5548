"""Changes single values of a TOML text, and leaves its comments, its layout and all its other keys as they are."""

import copy
import re
import tomllib
from collections.abc import MutableMapping, MutableSequence
from typing import Any, Literal, NamedTuple

import tomlkit
from tomlkit.items import AoT, InlineTable

from jaxanneal.errors import InputError
from jaxanneal.reading.fields import place, same_name
from jaxanneal.reading.toml_text import toml_value

Path = list[str | int]
ALWAYS_THERE = "nodes", "supports", "material"  # other tables and lists go when they are empty
PLACE = re.compile(r"""\[(\d+)\]|\.?([^.\[:]+)""")
MARK = "\ue000"  # from the private use area, so that no text has it


class Edit(NamedTuple):
    """One change. `append` adds the value to the list at the path, and `remove` needs no value."""

    action: Literal["set", "append", "remove"]
    path: Path
    value: Any = None


def key_in(container: Any, step: str | int) -> Any:
    """Returns the key or the index that a step of a path means, in any letter case, or None if there is none."""
    if isinstance(container, MutableMapping) and isinstance(step, str):
        return (
            step if step in container else next((key for key in container if same_name(key) == same_name(step)), None)
        )
    is_in_list = isinstance(container, MutableSequence) and isinstance(step, int) and 0 <= step < len(container)
    return step if is_in_list else None


def value_at(document: Any, path: Path) -> Any:
    """Returns the value at a path, or None if there is none."""
    for step in path:
        if (key := key_in(document, step)) is None:
            return None
        document = document[key]
    return document


def _known_part(document: Any, path: Path) -> Path:
    """Returns as much of a path as the document has, in its own spelling."""
    known: Path = []
    for step in path:
        if (key := key_in(document, step)) is None:
            break
        known.append(key)
        document = document[key]
    return known


def _simplified(document: dict[str, Any], edit: Edit) -> Edit | None:
    """Returns the same change as one whose parent exists, or None if it changes nothing."""
    action, path, value = edit
    known = _known_part(document, path)
    if action == "remove":
        if len(known) < len(path):
            return None
        while len(known) > 1 and len(value_at(document, known[:-1])) == 1 and known[-2] not in ALWAYS_THERE:
            known.pop()
        return Edit("remove", known)
    if len(known) == len(path):
        return Edit(action, known, value)
    value = [value] if action == "append" else value
    for step in reversed(path[len(known) + 1 :]):
        value = {step: value}
    return Edit("set", [*known, path[len(known)]], value)


def _apply(document: Any, edit: Edit, value: Any) -> None:
    """Makes a simplified change, in plain data or in tomlkit's."""
    parent = value_at(document, edit.path[:-1])
    if edit.action == "remove":
        del parent[edit.path[-1]]
    elif edit.action == "append":
        parent[edit.path[-1]].append(value)
    else:
        parent[edit.path[-1]] = value


def _item(value: Any, as_block: bool = False) -> Any:
    """Returns a value for tomlkit. With `as_block`, a table gets a heading, and a list of tables a line for each."""
    if as_block and isinstance(value, dict):
        table = tomlkit.table()
        table.update({key: _item(each) for key, each in value.items()})
        return table
    if as_block and isinstance(value, list) and all(isinstance(each, dict) for each in value):
        return tomlkit.value("[\n" + "".join(f"  {toml_value(each)},\n" for each in value) + "]")
    return tomlkit.value(toml_value(value))


def _edited_once(text: str, wanted: Edit) -> str:
    """Returns the text after one change. It is read back, and must differ in nothing else."""
    plain = tomllib.loads(text)
    if not (edit := _simplified(plain, wanted)):
        return text
    expected = copy.deepcopy(plain)
    _apply(expected, edit, tomllib.loads(f"value = {toml_value(edit.value)}")["value"])
    document = tomlkit.parse(text)
    parent = value_at(document, edit.path[:-1])
    changes_keys = edit.action == "remove" or edit.path[-1] not in value_at(plain, edit.path[:-1])
    if isinstance(parent, InlineTable) and changes_keys and "#" not in parent.as_string():
        edit = Edit("set", edit.path[:-1], value_at(expected, edit.path[:-1]))  # tomlkit would space it oddly
    target = value_at(document, edit.path)
    as_block = isinstance(target, AoT) if edit.action == "append" else target is None and len(edit.path) == 1
    _apply(document, edit, None if edit.action == "remove" else _item(edit.value, as_block))
    if tomllib.loads(edited := document.as_string()) != expected:
        raise ValueError("it would change something else")
    return edited


def edited(text: str, edits: list[Edit]) -> str:
    """Returns the text after some changes. Raises InputError if one cannot be made safely."""
    for edit in edits:
        try:
            text = _edited_once(text, edit)
        except (ValueError, TypeError, LookupError, AttributeError, tomlkit.exceptions.TOMLKitError):
            raise InputError(
                f"{place(edit.path)}: cannot be changed from here; change it in the file's text."
            ) from None
    return text


def path_named(document: dict[str, Any], message: str) -> Path:
    """Returns the path with which a message begins, such as "loads[2].node: ...", as far as the document has it."""
    path: Path = []
    for number, name in PLACE.findall(message.partition(":")[0]):
        # A warning may go on in words, as in "limits.displacement is 20 m".
        steps = [int(number) - 1] if number else [name, name.partition(" ")[0]]
        found = [key for step in steps if (key := key_in(value_at(document, path), step)) is not None]
        path += found[:1]
        if not found or isinstance(found[0], str) and same_name(found[0]) != same_name(name):
            break
    return path


def line_of(text: str, path: Path) -> int | None:
    """Returns the line, from 1, on which the value at a path begins. tomlkit keeps no places, so it is marked."""
    try:
        document = tomlkit.parse(text)
        while path and isinstance(value := value_at(document, path), MutableMapping | MutableSequence) and value:
            path = [*path, next(iter(value)) if isinstance(value, MutableMapping) else 0]
        if not path or isinstance(value, MutableMapping):
            return None
        value_at(document, path[:-1])[path[-1]] = MARK
        return document.as_string().partition(MARK)[0].count("\n") + 1
    except tomlkit.exceptions.TOMLKitError:
        return None
