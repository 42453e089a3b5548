"""Rotational symmetry as a file gives it: one sector's nodes, supports and ranges, written out for all the others."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from jaxtyping import Float
from pydantic import TypeAdapter, ValidationError

from jaxanneal.problem.model import MAX_CHECK_NODES, TOLERANCE, Up
from jaxanneal.problem.transforms import Matrix, Rotation, SymmetryGroup
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.node_rows import WrittenOut
from jaxanneal.reading.schema import Support, SupportTable, SymmetryTable
from jaxanneal.reading.values import Context, Corners, Direction, Point

# A node this near an image, as a share of its distance from the axis, is that image with its digits cut short.
ROUNDED = 5e-3
EXACT = TOLERANCE / 4  # of the structure's size; a node this near its place stays as it was typed
Orbit = dict[str, Matrix]  # each node's name, and the transform that takes the first to it


def symmetry_group(table: SymmetryTable, dim: int, up: Up | None) -> SymmetryGroup:
    """Returns the group that [symmetry] describes. Raises ValueError, with a remedy, if its parts do not agree."""
    group = SymmetryGroup.of_mirrors(dim, table.mirrors)
    if not table.rotation:
        return group
    rotation = Rotation(table.rotation, *up) if up and dim == 3 else Rotation(table.rotation)
    through = np.zeros(dim)
    if table.center:
        through[slice(None) if len(table.center) == dim else sorted(rotation.plane)] = table.center
    upright = [mirror for mirror in table.mirrors if mirror.axis != rotation.axis]
    for mirror in upright:
        if not np.isclose(mirror.position, through[mirror.axis], rtol=1e-9, atol=1e-12):
            raise ValueError(
                f"the mirror in {'xyz'[mirror.axis]} does not pass through the axis of the rotation; "
                "give the `center` that lies on it, or move the mirror"
            )
    if len(upright) == 2 and rotation.sectors % 2:
        raise ValueError(
            f"two upright mirrors cannot go with {rotation.sectors} sectors, since they would make "
            f"{2 * rotation.sectors} of them; remove one mirror"
        )
    return group.with_rotation(rotation, through)


def _valid(kind: Any, value: Any, context: Context) -> Any:
    """Returns a value as the schema reads it, or None if it is faulty. The whole file's validation says why."""
    with contextlib.suppress(ValidationError):
        return TypeAdapter(kind).validate_python(value, context=context)
    return None


def _in_metres(points: Float[np.ndarray, "*item axis"]) -> list[Any]:
    """Returns positions as a document's values, whatever its units."""
    return [f"{part!r} m" for part in points.tolist()] if points.ndim == 1 else list(map(_in_metres, points))


def _turned_support(support: SupportTable, matrix: Matrix) -> dict[str, Any] | None:
    """Returns the entry for a support's image, or None if no entry can describe it."""
    dim = len(matrix)
    held = np.array([axis in support.held for axis in "xyz"[:dim]])
    directions = np.vstack([np.eye(dim)[held], *([support.normal] if support.normal else [])]) @ matrix.T
    projection = np.linalg.pinv(directions) @ directions
    now_held = projection.diagonal() > 1 - 1e-9
    inclined = projection - np.diag(now_held)
    springs = matrix @ np.diag(support.springs or np.zeros(dim)) @ matrix.T
    if inclined.trace() > 1.5 or np.abs(np.triu(springs, 1)).max() > 1e-9 * springs.max():
        return None
    return {
        "held": "".join(axis for axis, is_held in zip("xyz", now_held) if is_held),
        "normal": inclined[inclined.diagonal().argmax()].round(15).tolist() if inclined.trace() > 0.5 else [],
        "springs": [f"{stiffness!r} N/m" for stiffness in springs.diagonal().tolist()] if springs.any() else [],
    }


class _Sectors:
    """Completes the orbits of one document's nodes."""

    def __init__(
        self, written: WrittenOut, group: SymmetryGroup, points: dict[str, list[float]], context: Context
    ) -> None:
        from scipy.spatial import KDTree

        self.document = written.document | {"nodes": dict(written.document["nodes"])}
        self.mistakes: list[str] = []
        self.moved: dict[str, float] = {}  # how far each node has gone to its exact place
        self._group = group
        self._context = context
        self._names = list(points)
        self._points = np.array(list(points.values()))
        self._tree = KDTree(self._points)
        self._size = float(np.ptp(group.images(self._points), axis=(0, 1)).max())
        self._taken = set(map(same_name, self.document["nodes"])) | written.runs.keys()

    def _put(self, node: int, place: Float[np.ndarray, " axis"]) -> None:
        """Moves a typed node to its exact place, unless it is there."""
        if (shift := float(np.linalg.norm(place - self._points[node]))) > EXACT * self._size:
            self.document["nodes"][self._names[node]] = _in_metres(place)
            self.moved[self._names[node]] = shift

    def _add(self, name: str, place: Float[np.ndarray, " axis"]) -> None:
        """Adds a node that the file leaves out."""
        if same_name(name) in self._taken:
            self.mistakes.append(f"nodes.{name}: is the name of an image that lies elsewhere; rename or remove it")
        self.document["nodes"][name] = _in_metres(place)

    def orbits(self) -> Iterator[Orbit]:
        """Adds the images that are missing, and yields each orbit that has gained any."""
        group = self._group
        transforms = list(group.suffixes)
        seen: set[int] = set()
        for node, point in enumerate(self._points):
            if node in seen or len(self.document["nodes"]) > MAX_CHECK_NODES:
                continue
            near = max(
                ROUNDED * float(np.linalg.norm(group.loci[0].across @ (point - group.centre))), EXACT * self._size
            )
            images = group.images(point[None])[:, 0]
            exact = images[np.linalg.norm(images - point, axis=1) <= near].mean(0)  # on its mirrors, if it is near
            places = group.images(exact[None])[transforms, 0]
            firsts = np.unique((np.linalg.norm(places[:, None] - places, axis=2) <= near).argmax(0))
            orbit = {}
            is_whole = True
            for at, distance, typed in zip(firsts, *self._tree.query(places[firsts])):
                if distance <= near and typed not in seen:
                    name = self._names[typed]
                    seen.add(typed)
                    self._put(typed, places[at])
                else:
                    name = self._names[node] + group.suffixes[transforms[at]]
                    is_whole = False
                    self._add(name, places[at])
                orbit[name] = group.matrices[transforms[at]]
            if not is_whole:
                yield orbit

    def _lacking(self, key: str, kind: Any, orbits: list[Orbit]) -> Iterator[tuple[str, Any, Matrix]]:
        """Yields each node of these orbits that one table leaves out, with an image's entry and the way from there."""
        if not isinstance(table := self.document.get(key), dict):
            return
        entries = {name: entry for typed, entry in table.items() for name in self._context.named(typed) or [typed]}
        self.document[key] = dict(table)
        for orbit in orbits:
            source = next((name for name in orbit if name in entries), None)
            if source and (entry := _valid(kind, entries[source], self._context)):
                yield from ((name, entry, orbit[name] @ orbit[source].T) for name in orbit if name not in entries)

    def repeat_entries(self, orbits: list[Orbit]) -> None:
        """Gives the nodes of these orbits the supports and the ranges that their images have."""
        for name, support, matrix in self._lacking("supports", Support, orbits):
            self.document["supports"][name] = _turned_support(support, matrix)
            if not self.document["supports"][name]:
                self.mistakes.append(
                    f"supports: that of {name!r} would lie askew to the axes in a way that no entry can describe; "
                    "give it one of its own, or hold its image alike along both axes of the plan"
                )
        centre = self._group.centre
        for name, corners, matrix in self._lacking("ranges", Corners, orbits):
            middle = centre + matrix @ (np.mean(corners, 0) - centre)
            half = np.abs(matrix) @ np.ptp(corners, axis=0) / 2
            self.document["ranges"][name] = _in_metres(np.array([middle - half, middle + half]))


def with_all_sectors(written: WrittenOut, context: Context) -> WrittenOut:
    """Returns the document with an image of every node in every sector, if it has a rotation.

    An orbit that the file gives whole keeps its supports and its ranges as they are.
    """
    document = written.document
    table = _valid(SymmetryTable, document["symmetry"], context) if "symmetry" in document else None
    if written.mistakes or not (table and table.rotation and context.dim):
        return written
    try:
        group = symmetry_group(table, context.dim, _valid(Direction, document.get("up", "?"), context))
    except ValueError as error:
        return written._replace(mistakes=[f"symmetry: {error}"])
    if not (points := _valid(dict[str, Point], document["nodes"], context)):
        return written
    sectors = _Sectors(written, group, points, context)
    sectors.repeat_entries(list(sectors.orbits()))
    if len(sectors.document["nodes"]) > MAX_CHECK_NODES:
        sectors.mistakes.append(f"nodes: with their images they are over the limit of {MAX_CHECK_NODES}; use fewer")
    doubts = written.doubts
    if sectors.moved:
        name = max(sectors.moved, key=sectors.moved.__getitem__)
        shift = context.units.engineering(sectors.moved[name], "size")
        doubts += (
            f"nodes.{name} is {shift} off its place under [symmetry], and is moved there with any others that are. "
            "Give one sector's nodes alone, or more digits.",
        )
    return WrittenOut(sectors.document, written.runs, sectors.mistakes, doubts)
