"""Rows and grids in [nodes], written out as the nodes that they stand for."""

import contextlib
import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from jaxtyping import Float
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from jaxanneal.problem.model import MAX_CHECK_NODES
from jaxanneal.reading.fields import Table, Whole, as_list, complaints, same_name
from jaxanneal.reading.node_runs import names_in_run
from jaxanneal.reading.overlaps import ByNode
from jaxanneal.reading.values import Context, Corners, Point
from jaxanneal.units import Units

Bays = Annotated[list[Annotated[Whole, Field(ge=0, le=MAX_CHECK_NODES)]], BeforeValidator(as_list), Field(min_length=1)]


class RowTable(Table):
    """A row goes through points, with so many bays in each leg. A grid fills a box, with so many along each axis."""

    through: list[Point] | None = Field(default=None, min_length=2, max_length=MAX_CHECK_NODES)
    box: Corners | None = None
    bays: Bays

    @property
    def divisions(self) -> list[int]:
        """Returns the number of bays in each leg, or along each axis on which the box has a size."""
        parts = int(np.not_equal(*self.box).sum()) if self.box else len(self.through or ()) - 1
        if self.box and len(self.bays) == len(self.box[0]) > parts:
            return [bays for bays, low, high in zip(self.bays, *self.box) if low != high]
        return self.bays * parts if len(self.bays) == 1 else self.bays

    @property
    def shape(self) -> list[int]:
        """Returns the number of nodes in a row, or along each side of a grid."""
        return [bays + 1 for bays in self.divisions] if self.box else [sum(self.divisions) + 1]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        """Refuses a table whose points and bays do not go together."""
        if bool(self.through) == bool(self.box):
            raise ValueError("give `through` for a row, or `box` for a grid; a single node is a list, as in [0, 3]")
        if len(set(map(len, self.through or self.box or ()))) > 1:
            raise ValueError("has points of two numbers and of three; give the same throughout")
        parts = np.not_equal(*self.box).sum() if self.box else len(self.through or ()) - 1
        if not parts:
            raise ValueError("the box's corners are one point; move one")
        if len(self.divisions) != parts or 0 in self.divisions:
            each = "axis on which the box has a size" if self.box else "leg"
            raise ValueError(f"give one number of bays, at least 1, or one for each {each}: {parts} in all")
        return self

    def points(self) -> Iterator[tuple[str, Float[np.ndarray, " axis"]]]:
        """Yields each node's position, after the end of its name."""
        if self.box:
            low, high = np.array(self.box)
            for index in np.ndindex(*self.shape):
                shares = np.zeros(len(low))
                shares[low != high] = np.divide(index, self.divisions)
                yield "_".join(map(str, index)), np.where(shares == 1, high, low + shares * (high - low))
            return
        corners = np.array(self.through)
        legs = [np.linspace(corners[leg], corners[leg + 1], bays + 1)[1:] for leg, bays in enumerate(self.divisions)]
        yield from ((str(number), point) for number, point in enumerate(np.vstack([corners[0], *legs])))


class WrittenOut(NamedTuple):
    """A document whose rows and grids have been replaced by their nodes."""

    document: dict[str, Any]
    runs: dict[str, str]  # what the name of each row or grid stands for
    mistakes: list[str]
    doubts: tuple[str, ...] = ()


def written_out(document: dict[str, Any], units: Units) -> WrittenOut:
    """Returns the document with plain nodes, and an entry for each node of a run in [supports] and [masses]."""
    if not isinstance(typed := document.get("nodes"), dict):
        return WrittenOut(document, {}, [])
    nodes = {}
    runs = {}
    mistakes = []
    for name, entry in typed.items():
        if not isinstance(entry, dict):
            nodes[name] = entry
            continue
        try:
            row = RowTable.model_validate(entry, context=Context(units, frozenset(), None))
        except ValidationError as error:
            mistakes += complaints(error, RowTable, ("nodes", name))
            continue
        if len(nodes) + math.prod(row.shape) > MAX_CHECK_NODES:
            mistakes.append(f"nodes.{name}: takes the nodes over the limit of {MAX_CHECK_NODES}; use fewer bays")
            break
        stem = f"{name}_" if name[-1:].isdecimal() else name
        points = {stem + ending: [f"{part!r} m" for part in point.tolist()] for ending, point in row.points()}
        if taken := [node for node in points if node in typed or node in nodes]:
            mistakes.append(f"nodes.{name}: would make a second node {taken[0]!r}; rename one")
        nodes |= points
        runs[same_name(name)] = f"{next(iter(points))}..{next(reversed(points))}"
    document = document | {"nodes": nodes}
    spelled = set(map(same_name, nodes))
    doubts = []
    for key in ("supports", "masses"):
        if isinstance(table := document.get(key), dict):
            by_node = ByNode(key, table, lambda name: _in_run(name, runs, spelled))
            document[key] = by_node.values
            mistakes += by_node.mistakes
            doubts += by_node.doubts
    return WrittenOut(document, runs, mistakes, tuple(doubts))


def _in_run(name: str, runs: dict[str, str], nodes: set[str]) -> list[str]:
    """Returns the nodes that a key stands for. Anything but a sound run is left for the schema to judge as a name."""
    with contextlib.suppress(ValueError):
        run = same_name(name) not in nodes and names_in_run(runs.get(same_name(name), name))
        if run and nodes.issuperset(map(same_name, run)):
            return run
    return [name]
