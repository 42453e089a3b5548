"""Writes [supports] or [masses] out node by node, where several of its runs may name one node."""

import re
from collections.abc import Callable
from typing import Any

from jaxanneal.reading.fields import same_name
from jaxanneal.reading.node_runs import MAX_NODES_IN_RUNS, TOO_MANY_IN_RUNS


def _plain_axes(support: Any) -> set[str] | None:
    """Returns the axes that a support holds, if it is written as just those, and otherwise None."""
    text = re.sub("[ ,]", "", "".join(map(str, support)) if isinstance(support, list) else str(support)).lower()
    return set("xyz") if text == "pinned" else set(text) if text and set(text) <= set("xyz") else None


class ByNode:
    """One such table, with an entry for each node. The order of the entries in the file never matters.

    An entry that lies wholly within another is an exception to it. Where two only cross, a node is held along the axes
    of both, and anything else must agree.
    """

    def __init__(self, key: str, table: dict[str, Any], nodes_of: Callable[[str], list[str]]) -> None:
        self.values: dict[str, Any] = {}
        self.mistakes: list[str] = []
        self.doubts: list[str] = []
        self._key = key
        self._table = table
        self._nodes: dict[str, list[str]] = {}
        count = 0
        for name in table:
            self._nodes[name] = nodes_of(name)
            count += len(self._nodes[name])
            if count > MAX_NODES_IN_RUNS:
                self.mistakes.append(f"{key}: {TOO_MANY_IN_RUNS}")
                return
        self._sets = {name: frozenset(map(same_name, nodes)) for name, nodes in self._nodes.items()}
        self._sources: dict[str, tuple[str, str]] = {}  # for each node, its spelling and its narrowest entry
        self._is_within: dict[tuple[str, str], bool] = {}
        for name in sorted(table, key=lambda name: len(self._nodes[name])):
            for node in self._nodes[name]:
                self._enter(node, name)

    def _enter(self, node: str, name: str) -> None:
        """Gives a node the value of an entry that is no narrower than any before it."""
        value = self._table[name]
        spelling, earlier = self._sources.setdefault(same_name(node), (node, name))
        # Single names that differ in letter case may be two nodes, and are questioned later if they are not.
        if earlier == name or self._nodes[name] == [name]:
            self.values[node] = value
            return
        if (earlier, name) not in self._is_within:
            self._is_within[earlier, name] = self._sets[earlier] < self._sets[name]
        if self._is_within[earlier, name] or self.values[spelling] == value:
            return
        place = f"{self._key}: {earlier!r} and {name!r} both name {node!r}"
        one = _plain_axes(self.values[spelling])
        other = _plain_axes(value)
        if self._key != "supports" or not (one and other):
            if not self.mistakes:
                self.mistakes.append(f"{place}, and disagree; give that node an entry of its own")
        elif not one >= other:
            self.values[spelling] = value if other >= one else "".join(sorted(one | other))
            if not (other >= one or self.doubts):
                self.doubts.append(f"{place}, so it is held along the axes of both. An entry of its own settles that.")
