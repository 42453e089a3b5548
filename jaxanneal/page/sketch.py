"""What the canvas draws of a problem, in the file's units. Each part is read alone, so a mistake hides only itself.

Every part has the `path` of its entry in the file, by which the page edits it.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from jaxanneal.exports import scene
from jaxanneal.exports.captions import Comb
from jaxanneal.problem.loading import measured_lengths
from jaxanneal.problem.model import Up
from jaxanneal.problem.obstacles import Box, Obstacle, Polygon, Sphere
from jaxanneal.problem.transforms import SymmetryGroup
from jaxanneal.reading.fabrication_schema import RestraintTable
from jaxanneal.reading.fields import lower_keys, same_name
from jaxanneal.reading.line_loads import LoadedRun
from jaxanneal.reading.node_rows import RowTable
from jaxanneal.reading.problem_file import loosely_read
from jaxanneal.reading.schema import DomainTable, LoadTable, MemberTable, ObstacleTable, Support, SymmetryTable
from jaxanneal.reading.sectors import symmetry_group
from jaxanneal.reading.values import Corners, Direction, Point
from jaxanneal.units import figure

Part = dict[str, Any]
KINDS: tuple[Any, ...] = (
    Point,
    Corners,
    Direction,
    Support,
    RowTable,
    MemberTable,
    LoadTable,
    RestraintTable,
    SymmetryTable,
)
ADAPTERS = {kind: TypeAdapter(kind) for kind in (*KINDS, DomainTable, ObstacleTable)}


class Sketch:
    """Reads the parts of one document."""

    def __init__(self, typed: dict[str, Any]) -> None:
        self.typed = lower_keys(typed)
        self.document, self.context = loosely_read(typed)
        self.units = self.context.units
        self.dim = self.context.dim or 2
        points = {name: self._valid(Point, entry) for name, entry in self._table("nodes").items()}
        self.places = {name: self._scaled(point) for name, point in points.items() if point}
        self.members = list(self._members())

    def _valid(self, kind: Any, entry: Any) -> Any:
        """Returns an entry as the schema reads it, or None if it is faulty."""
        with contextlib.suppress(ValidationError):
            return ADAPTERS[kind].validate_python(entry, context=self.context)
        return None

    def _table(self, key: str, typed: bool = False) -> dict[str, Any]:
        """Returns one of the file's tables, with its rows written out unless it is wanted as `typed`."""
        table = (self.typed if typed else self.document).get(key)
        return table if isinstance(table, dict) else {}

    def _entries(self, key: str, kind: Any) -> Iterator[tuple[list[Any], Any]]:
        """Yields each sound entry of a list, after its path."""
        entries = self.document.get(key)
        for at, entry in enumerate(entries if isinstance(entries, list) else ()):
            if valid := self._valid(kind, entry):
                yield [key, at], valid

    def _scaled(self, points: Any) -> Any:
        """Returns positions in the file's unit, without the noise of converting them."""
        lengths = np.asarray(points, float) / self.units.size("length")
        return np.reshape([float(f"{length:.12g}") for length in lengths.flat], lengths.shape).tolist()

    def _run_of(self, row: str) -> list[str]:
        """Returns the nodes of a row or a grid."""
        names = list(self._table("nodes"))
        first, _, last = self.context.runs.get(same_name(row), "").partition("..")
        return names[names.index(first) : names.index(last) + 1] if first in names and last in names else []

    def nodes(self) -> list[Part]:
        """Returns the nodes. One that a row's corners or the rotation place has no path."""
        paths: dict[str, list[Any]] = {}
        rows: dict[str, str] = {}
        for key, entry in self._table("nodes", typed=True).items():
            if not isinstance(entry, dict):
                paths[key] = ["nodes", key]
                continue
            names = self._run_of(key)
            rows |= dict.fromkeys(names, key)
            # The row is read as it was typed, so one with expressions is left to the text.
            if names and (row := self._valid(RowTable, entry)) and row.through:
                corners = itertools.accumulate([0, *row.divisions])
                paths |= {names[at]: ["nodes", key, "through", corner] for corner, at in enumerate(corners)}
        return [
            {"name": name, "at": at, "path": paths.get(name), "row": rows.get(name)} for name, at in self.places.items()
        ]

    def _members(self) -> Iterator[Part]:
        """Yields each entry of `members`, with the nodes along it."""
        for path, member in self._entries("members", MemberTable):
            if set(nodes := list(member.nodes or member.along)) <= self.places.keys():
                yield {"path": path, "nodes": nodes, "chord": member.chord, "rod": member.tension_only}

    def _lines_on(self, nodes: list[str], chords: list[str]) -> list[list[str]]:
        """Returns the runs of nodes that some nodes and chords stand for."""
        named = set(map(same_name, chords))
        lines = [nodes, *(member["nodes"] for member in self.members if same_name(member["chord"] or "") in named)]
        return [line for line in lines if line and set(line) <= self.places.keys()]

    def supports(self) -> Iterator[Part]:
        """Yields each supported node, with the symbols that show how it is held."""
        down = -scene.upright(self.dim, self.up)[-1]
        axes = np.eye(self.dim)
        for key, entry in self._table("supports").items():
            names = [name for name in self.context.named(key) if name in self.places]
            if not (names and (support := self._valid(Support, entry))):
                continue
            lines = [("roller", axes["xyz".index(axis)]) for axis in support.held]
            lines = [("pin", down)] if len(lines) == self.dim else lines
            lines += [("roller", np.array(support.normal))] if support.normal else []
            lines += [("spring", axis) for axis, spring in zip(axes, support.springs or ()) if spring]
            symbols = [(kind, (line if line @ down > 0 else -line).tolist()) for kind, line in lines]
            is_image = bool(self.group.rotation) and key not in self._table("supports", typed=True)
            part = {"path": ["supports", key], "nodes": names[:1], "symbols": symbols, "held": support.held}
            yield part | {"isImage": is_image}

    def _combs(self, load: LoadTable, lines: list[list[str]]) -> Iterator[Part]:
        """Yields what a line load puts on each bay. Lines that follow each other are one run."""
        runs: list[list[str]] = []
        for line in lines:
            if runs and runs[-1][-1] == line[0]:
                line = runs.pop() + line[1:]
            runs.append(line)
        for run in runs:
            points = np.array([self.places[name] for name in run])
            lengths = measured_lengths(np.diff(points, axis=0), self.up.axis)
            if len(run) > 1 and lengths[:, 0].all():
                with np.errstate(all="ignore"):
                    intensities = np.nan_to_num(LoadedRun(load, points, self.up).intensities())
                loads = np.einsum("ebma,bm->bea", intensities, lengths / lengths[:, :1])
                for ends, comb in zip(itertools.pairwise(run), map(Comb.of, loads)):
                    yield {"ends": ends, "vector": comb.vector.tolist(), "shares": comb.shares}

    def loads(self) -> Iterator[Part]:
        """Yields the forces and the line loads."""
        for path, load in self._entries("loads", LoadTable):
            kind = "force" if load.force else "line load"
            lines = self._lines_on(*load.on) if load.on else self._lines_on(load.node or load.along or [], [])
            size = math.hypot(*load.vector) or max(abs(load.pressure or 0), abs(load.pressure_at_end or 0))
            unit = self.units.label("force" if load.force else "stiffness")
            text = f"{figure(float(f'{size / self.units.size(kind):.3g}'))} {unit}" if size else ""
            nodes = [name for line in lines for name in line]
            part = {"path": path, "case": load.case, "nodes": nodes, "vector": load.vector}
            yield part | {
                "text": text + ", moving" * load.moving,
                "combs": [] if load.node else list(self._combs(load, lines)),
            }

    def restraints(self) -> Iterator[Part]:
        """Yields each entry of `restraints`, with its named nodes."""
        for path, restraint in self._entries("restraints", RestraintTable):
            yield {"path": path, "nodes": [name for line in self._lines_on(*restraint.nodes) for name in line]}

    def _region(self, path: list[Any], table: DomainTable | ObstacleTable) -> Part:
        """Returns a shape's outlines, and the points by which it is dragged."""
        sphere = getattr(table, "sphere", None)
        shape: Obstacle
        if sphere:
            shape = Sphere(np.array(sphere.center), sphere.radius)
            handles = [([*path, "sphere", "center"], sphere.center)]
        else:
            key = "box" if table.box else "polygon"
            shape = Box(*np.array(table.box)) if table.box else Polygon(np.array(table.polygon))
            typed = lower_keys(self.document[path[0]][path[1]] if path[1:] else self.document[path[0]])[key]
            handles = [([*path, key, at], self._valid(Point, point)) for at, point in enumerate(typed)]
        return {
            "path": path,
            "loops": [self._scaled(loop) for loop in scene.outlines(shape)],
            "handles": [{"path": where, "at": self._scaled(point)} for where, point in handles],
        }

    def regions(self) -> Iterator[Part]:
        """Yields the domain and the obstacles."""
        if domain := self._valid(DomainTable, self.document.get("domain")):
            yield self._region(["domain"], domain)
        yield from (self._region(path, obstacle) for path, obstacle in self._entries("obstacles", ObstacleTable))

    @property
    def ranges(self) -> dict[str, Any]:
        """Returns the corners of the box in which each node may move."""
        boxes = {key: self._valid(Corners, entry) for key, entry in self._table("ranges").items()}
        return {name: self._scaled(box) for key, box in boxes.items() if box for name in self.context.named(key)}

    @cached_property
    def group(self) -> SymmetryGroup:
        """Returns the symmetry, in metres. A faulty one counts as none."""
        table = self._valid(SymmetryTable, self._table("symmetry"))
        with contextlib.suppress(ValueError):
            if table:
                return symmetry_group(table, self.dim, self.up)
        return SymmetryGroup.of_mirrors(self.dim, ())

    @property
    def mirrors(self) -> dict[int, float]:
        """Returns the position of each mirror, by its axis."""
        return {mirror.axis: self._scaled(mirror.position) for mirror in self.group.mirrors}

    def images(self, point: list[float]) -> list[list[float]]:
        """Returns a point and then its images, always in the same order."""
        centre = self.group.centre / self.units.size("length")
        return ((centre + self.group.matrices @ (point - centre)).round(9) + 0.0).tolist()

    @property
    def up(self) -> Up:
        """Returns the axis that gravity acts against."""
        return self._valid(Direction, self.document.get("up", "?")) or Up(self.dim - 1)

    def to_dict(self) -> dict[str, Any]:
        """Returns all parts, as the canvas takes them."""
        return {
            "dim": self.dim,
            "view": scene.upright(self.dim, self.up).tolist(),
            "camera": {"turn": scene.TURN, "tilt": scene.TILT},
            "symbols": scene.SYMBOLS,
            "units": {kind: self.units.label(kind) for kind in ("length", "force", "mass")},
            "nodes": self.nodes(),
            "members": self.members,
            "supports": list(self.supports()),
            "loads": list(self.loads()),
            "restraints": list(self.restraints()),
            "regions": list(self.regions()),
            "ranges": [loop.tolist() for box in self.ranges.values() for loop in scene.outlines(Box(*np.array(box)))],
            "mirrors": list(self.mirrors.items()),
            "transforms": list(zip(self.group.matrices.tolist(), self.images([0.0] * self.dim)))[1:],
        }
