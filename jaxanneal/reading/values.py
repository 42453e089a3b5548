"""The kinds of value in a problem file, such as quantities and references to nodes, and what they are read against."""

import itertools
import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
)

from jaxanneal.errors import MOST_MISTAKES_SHOWN
from jaxanneal.problem.model import Up
from jaxanneal.reading.fields import as_list, nearest, same_name
from jaxanneal.reading.node_runs import MAX_NODES_IN_RUNS, TOO_MANY_IN_RUNS, names_in_run
from jaxanneal.units import Units

OTHER_NODES = "*"  # the key, in a table of limits by node, for those that it does not name


@dataclass(frozen=True)
class Context:
    """What single values are judged against."""

    units: Units
    names: frozenset[str]  # of the nodes
    dim: int | None  # None if no node has a usable position
    coded: bool = False  # whether the file has a [code]
    misnamed: dict[str, str] = field(default_factory=dict)  # each unknown name met so far, and its hint
    runs: dict[str, str] = field(default_factory=dict)  # what the name of each row or grid stands for
    # the number of nodes in all runs so far, as a list of one that can be added to
    run_lengths: list[int] = field(default_factory=lambda: [0])

    cases: frozenset[str] = frozenset()  # the load cases that loads and combinations name, by `same_name`
    chords: dict[str, str] = field(default_factory=dict)  # each chord's name as first spelled, by `same_name`

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """Groups the nodes' names by their form in any letter case."""
        spellings: dict[str, list[str]] = {}
        for name in self.names:
            spellings.setdefault(same_name(name), []).append(name)
        return spellings

    def named(self, name: str) -> list[str]:
        """Returns the nodes that a reference could mean."""
        return [name] if name in self.names else self.spellings.get(same_name(name), [])


def context_of(info: ValidationInfo) -> Context:
    """Returns the context that pydantic carries to a validator."""
    assert isinstance(info.context, Context)
    return info.context


def quantity(kind: str, least: Literal["any", "zero", "positive"] = "positive") -> BeforeValidator:
    """Returns a validator that converts a quantity of this kind to SI, and refuses one below `least`."""

    def convert(value: Any, info: ValidationInfo) -> float:
        number = context_of(info).units.to_si(value, kind)
        if least == "positive" and number < 1e-30 or least == "zero" and number < 0:
            raise ValueError(f"is {value}, but must be {'greater than 0' if least == 'positive' else '0 or more'}")
        return number

    return BeforeValidator(convert)


def _full_vector(vector: list[float], info: ValidationInfo) -> list[float]:
    """Requires as many numbers as the problem has axes."""
    dim = context_of(info).dim
    if len(vector) not in (2, 3):
        raise ValueError(f"has {len(vector)} numbers; give two (2D) or three (3D)")
    if dim and len(vector) != dim:
        raise ValueError(f"has {len(vector)} numbers, but the problem is {dim}D; give {dim} throughout")
    return vector


def _known_node(name: str, info: ValidationInfo) -> str:
    """Returns a node's name as [nodes] spells it."""
    context = context_of(info)
    if len(alike := context.named(name)) == 1:
        return alike[0]
    if name not in context.misnamed:  # a hint takes a pass over all names, so only those that are shown get one
        context.misnamed[name] = nearest(name, context.names) if len(context.misnamed) < MOST_MISTAKES_SHOWN else ""
    raise ValueError(f"there is no node {name!r} in [nodes]{context.misnamed[name] or '; add it, or mend the name'}")


def _nodes(value: Any, info: ValidationInfo, in_line: bool = False) -> list[str]:
    """Returns the nodes in a name, a row or a grid, a run such as "t2..t7", or a list of those."""
    context = context_of(info)
    nodes = []
    for part in as_list(value):
        if isinstance(part, bool) or not isinstance(part, str | int | float):
            raise ValueError("must be text, in quotes")
        text = str(part)
        if not context.named(text) and context.run_lengths[0] > MAX_NODES_IN_RUNS:
            raise ValueError(TOO_MANY_IN_RUNS)
        run = None if context.named(text) else names_in_run(context.runs.get(same_name(text), text), in_line)
        context.run_lengths[0] += len(run or ())
        nodes += [_known_node(name, info) for name in run or [text]]
    if len(nodes) < (2 if in_line else 1):
        raise ValueError("needs at least two nodes, as in ['a', 'b'] or 't0..t5'" if in_line else "names no node")
    return nodes


def parts_of(value: Any, context: Context) -> list[list[str]]:
    """Returns the nodes of each part of a list of nodes and runs that has passed validation."""
    runs = ((text, context.named(text)) for text in map(str, as_list(value)))
    names = (found or names_in_run(context.runs.get(same_name(text), text)) or [] for text, found in runs)
    return [[context.named(name)[0] for name in part] for part in names]


def _line_of_nodes(value: Any, info: ValidationInfo) -> list[str]:
    """Returns the nodes along a line, in order. Its runs may share an end, as in ["t0..t5", "t5..t10"]."""
    nodes = [name for name, _ in itertools.groupby(_nodes(value, info, in_line=True))]
    if len(nodes) < 2:
        raise ValueError("goes nowhere; name two different nodes")
    return nodes


class Places(NamedTuple):
    """What a list of nodes, runs and chords names."""

    nodes: list[str]
    chords: list[str]


def _places(value: Any, info: ValidationInfo) -> Places:
    """Returns the chords and the nodes in a list, which may be empty. A chord's name goes before a row's."""
    context = context_of(info)
    chords = []
    others = []
    for part in as_list(value):
        if chord := context.chords.get(same_name(str(part))):
            chords.append(chord)
        elif not _names_nodes(str(part), context) and (hint := nearest(str(part), context.chords.values())):
            raise ValueError(f"there is no node or chord {str(part)[:40]!r}{hint}")
        else:
            others.append(part)
    return Places(_nodes(others, info) if others else [], chords)


def _names_nodes(text: str, context: Context) -> bool:
    """Tells whether a text is the name of a node or of a row, or is written as a run."""
    return bool(context.named(text)) or same_name(text) in context.runs or ".." in text


def _chord_name(name: str, info: ValidationInfo) -> str:
    """Returns a chord's name as the file first spells it."""
    if not name.strip():
        raise ValueError("is empty; give the chord a name, such as 'top'")
    return context_of(info).chords.get(same_name(name), name)


def rigid_or(kind: str) -> PlainValidator:
    """Returns a validator for a stiffness of this kind, which takes true as infinite and false as none."""

    def convert(value: Any, info: ValidationInfo) -> float:
        if isinstance(value, bool):
            return math.inf if value else 0.0
        if (stiffness := context_of(info).units.to_si(value, kind)) < 0:
            raise ValueError(f"is {value}, but must be true, false, or a stiffness of 0 or more")
        return stiffness

    return PlainValidator(convert)


def held_axes(value: Any, info: ValidationInfo) -> str:
    """Returns the letters of the axes that a support holds."""
    axes = "xyz"[: context_of(info).dim or 3]
    text = "".join(map(str, value)) if isinstance(value, list) else str(value)
    text = text.lower().replace(" ", "").replace(",", "")
    if text == "pinned":
        return axes
    if not text or not set(text) <= set(axes):
        raise ValueError(f"{value!r} is no support; write 'pinned', or the axes that are HELD, out of {axes!r}")
    return text


def _direction(value: Any, info: ValidationInfo) -> Up:
    """Returns the direction that text such as "z" or "-y" names."""
    axes = "xyz"[: context_of(info).dim or 3]
    if not (match := re.fullmatch(rf"([-+−]?)([{axes}])", "".join(str(value).lower().split()))):
        raise ValueError(f"{value!r} is no axis; write one of {', '.join(map(repr, axes))}, or as '-{axes[-1]}'")
    return Up(axes.index(match[2]), 1 if match[1] in "+" else -1)


def _ordered_corners(corners: tuple[list[float], list[float]]) -> tuple[list[float], list[float]]:
    """Requires a box's lower corner first."""
    if any(low > high for low, high in zip(*corners)):
        raise ValueError("the first corner must be the lower one on every axis; swap the numbers that are not")
    return corners


class DisplacementEntry(NamedTuple):
    """The limit on the displacements of some nodes, along each axis."""

    key: str  # as it was typed
    places: Places | None  # None for all that no other entry names
    limits: tuple[float, ...]


def _limits_by_axis(value: Any, info: ValidationInfo) -> tuple[float, ...]:
    """Returns a limit for each axis, from one figure or from a list. "none" sets no limit."""
    context = context_of(info)
    limits = []
    for part in value if isinstance(value, list) else [value] * (context.dim or 3):
        limits.append(math.inf if same_name(str(part)) == "none" else context.units.to_si(part, "length"))
        if limits[-1] < 1e-30:
            raise ValueError(f"is {part}, but must be greater than 0, or 'none' for no limit")
    return tuple(_full_vector(limits, info))


def _displacement_entries(value: Any, info: ValidationInfo) -> tuple[DisplacementEntry, ...]:
    """Returns a limit on displacements, which may be a table from nodes, runs and chords to their own."""
    if not isinstance(value, dict):
        return (DisplacementEntry(OTHER_NODES, None, _limits_by_axis(value, info)),)
    if not value:
        raise ValueError("names no node; give a figure, or some nodes with theirs, as in { tip = '20 mm' }")
    entries = []
    for key, figures in value.items():
        is_for_others = key.strip() == OTHER_NODES and not context_of(info).named(key)
        try:
            places = None if is_for_others else _places(key, info)
            entries.append(DisplacementEntry(key, places, _limits_by_axis(figures, info)))
        except ValueError as error:
            by_axis = ". For a limit along each axis, write a list" if same_name(key) in tuple("xyz") else ""
            raise ValueError(f"{key[:40]!r}: {error}{by_axis}") from None
    return tuple(entries)


Displacements = Annotated[tuple[DisplacementEntry, ...], PlainValidator(_displacement_entries)]
Length = Annotated[float, quantity("length")]
Gap = Annotated[float, quantity("length", "zero")]
Area = Annotated[float, quantity("area")]
Stress = Annotated[float, quantity("stress")]
Number = Annotated[float, quantity("number")]
Coordinate = Annotated[float, quantity("length", "any")]
Point = Annotated[list[Coordinate], AfterValidator(_full_vector)]
Force = Annotated[list[Annotated[float, quantity("force", "any")]], AfterValidator(_full_vector)]
Corners = Annotated[tuple[Point, Point], AfterValidator(_ordered_corners)]
NodeName = Annotated[str, AfterValidator(_known_node)]
Nodes = Annotated[list[str], PlainValidator(_nodes)]
NodeRun = Annotated[list[str], PlainValidator(_line_of_nodes)]
NodesOrChords = Annotated[Places, PlainValidator(_places)]
ChordName = Annotated[str, AfterValidator(_chord_name)]
LineLoad = Annotated[list[Annotated[float, quantity("line load", "any")]], AfterValidator(_full_vector)]
Heading = Annotated[list[Annotated[float, quantity("number", "any")]], AfterValidator(_full_vector)]
Stiffnesses = Annotated[list[Annotated[float, quantity("stiffness", "zero")]], AfterValidator(_full_vector)]
Density = Annotated[float, quantity("density")]
Expansion = Annotated[float, quantity("thermal expansion", "any")]
CaseName = Annotated[str, Field(min_length=1)]
HeldAxes = Annotated[str, BeforeValidator(held_axes)]
Direction = Annotated[Up, BeforeValidator(_direction)]
