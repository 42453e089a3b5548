"""Supports in plain tables: a mark for each axis, or a word."""

import re

import numpy as np

from jaxanneal.reading.models.model import Model
from jaxanneal.reading.models.records import Record, Table
from jaxanneal.reading.sheets import is_empty

YES = re.compile(r"1(?:[.,]0*)?|true|yes|y|x|fix(?:ed)?|held|rigid|restrained|pinned|✓", re.IGNORECASE)
ZERO = re.compile(r"0(?:[.,]0*)?")
NO = re.compile(rf"{ZERO.pattern}|false|no|n|free", re.IGNORECASE)
PINNED = re.compile("pin(?:ned)?|hinged?")
FIXED = re.compile("fix(?:ed)?|clamped|encastre")


def is_yes(record: Record, key: str) -> bool:
    """Reads a cell that says yes or no. Raises InputError if it says something else."""
    text = record.text(key)
    if not (YES.fullmatch(text) or NO.fullmatch(text) or is_empty(text)):
        raise record.mistake(f"{text[:40]!r} is neither yes nor no; write 1 or 0", key)
    return bool(YES.fullmatch(text))


def _held_by_word(model: Model, record: Record, key: str, node: str) -> list[bool]:
    """Returns the axes that a word such as "pinned" or "xz" holds."""
    word = record.word(key)
    if FIXED.fullmatch(word):
        model.remark("Fixed supports were taken as pinned", node)
    if PINNED.fullmatch(word) or FIXED.fullmatch(word):
        return [True] * 3
    if word == "roller":
        vertical = "z" if len({place[2] for place in model.nodes.values()}) > 1 else "y"
        model.remark(f"Rollers were taken to be held along {vertical} only", node)
        word = vertical
    if word in ("", "0", "free", "none", "no"):
        return [False] * 3
    if not re.fullmatch("x?y?z?", word):
        raise record.mistake(f"{record.text(key)[:40]!r} is no known support; write 'pinned', or the held axes", key)
    return [axis in word for axis in "xyz"]


def read_supports(model: Model, table: Table, nodes: list[str], has_type: bool) -> None:
    """Reads any supports in a table whose rows are about these nodes. With `has_type`, a column of types names them."""
    prefix = "held" if any(key.startswith("held") for key in table.columns) else "reaction"
    marks = [f"{prefix} {axis}" for axis in "xyz"]
    word = next((key for key in ("support", "type" if has_type else "") if key in table.columns), None)
    if table.columns.keys() & marks:
        cells = [(record, key) for record in table for key in marks]
        zeros = [(record, key) for record, key in cells if ZERO.fullmatch(record.text(key))]
        if zeros and not any(is_yes(record, key) for record, key in cells):
            record, key = zeros[0]
            raise record.mistake("0 may mean free, or a displacement of zero; write 1 where a node is held", key)
        if zeros:
            model.notes.append(f"In {table.title}, 1 is taken to mean held, and 0 free.")
    elif not word:
        return
    for record, node in zip(table, nodes):
        by_marks = table.columns.keys() & marks or not word
        held = [is_yes(record, key) for key in marks] if by_marks else _held_by_word(model, record, word or "", node)
        if prefix == "held" and any(is_yes(record, f"reaction {axis}") for axis in "xyz"):
            model.remark("Fixed supports were taken as pinned", node)
        if any(held):
            model.stiffnesses[node] += np.where(held, np.inf, 0)
