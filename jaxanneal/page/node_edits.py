"""Adding, moving and removing a named node, with its images and with all that refers to it."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from jaxanneal.errors import InputError
from jaxanneal.page.sketch import Sketch
from jaxanneal.page.toml_edits import Edit, Path, value_at
from jaxanneal.reading.fields import same_name

Point = list[float]
NEAR = 1e-8  # in the file's unit of length


def _node_at(sketch: Sketch, point: Point) -> str | None:
    """Returns the name of the node at a point, if there is one."""
    return next((name for name, at in sketch.places.items() if math.dist(at, point) < NEAR), None)


def _path_of(sketch: Sketch, name: str) -> Path:
    """Returns where the file has a node's position. Raises InputError if a row or a grid places it."""
    node = next((node for node in sketch.nodes() if node["name"] == name), None)
    if not node:
        raise InputError(f"There is no node {name[:40]!r} any more.")
    if not (node["path"] or node["row"]):
        raise InputError(f"{name} is an image under the rotation. Edit {name.partition('@')[0]}, which places it.")
    if not node["path"]:
        raise InputError(f"{name} is placed by {node['row']!r} in [nodes]. Move the ends of that, or edit the file.")
    return node["path"]


def _typed_node_at(sketch: Sketch, point: Point) -> str | None:
    """Returns the name of the node at a point, unless there is none or the rotation has made it."""
    name = _node_at(sketch, point)
    return next((name for node in sketch.nodes() if node["name"] == name and (node["path"] or node["row"])), None)


def added(sketch: Sketch, name: str, point: Point) -> Iterator[Edit]:
    """Yields the edits that add a node, and its mirror images that are not there yet. A rotation makes its own."""
    if len(point) != sketch.dim:
        raise InputError(f"A position needs {sketch.dim} numbers.")
    if other := _node_at(sketch, point):
        raise InputError(f"The node {other} is there already.")
    taken = set(map(same_name, sketch.places))
    names = (candidate for count in itertools.count() if same_name(candidate := name + "m" * count) not in taken)
    for image in dict.fromkeys(map(tuple, [point] if sketch.group.rotation else sketch.images(point))):
        if not _node_at(sketch, list(image)):
            yield Edit("set", ["nodes", next(names)], list(image))


def moved(sketch: Sketch, name: str, point: Point) -> Iterator[Edit]:
    """Yields the edits that move a node, its images and their ranges. A coordinate that stays is left as typed."""
    _path_of(sketch, name)
    old = sketch.places[name]
    if len(point) != len(old):
        raise InputError(f"A position needs {len(old)} numbers.")
    # A node on a mirror or on the axis stays there.
    coinciding = [new for was, new in zip(sketch.images(old), sketch.images(point)) if math.dist(was, old) < NEAR]
    point = np.mean(coinciding, 0).tolist()
    moves = {_typed_node_at(sketch, was): (was, new) for was, new in zip(sketch.images(old), sketch.images(point))}
    for node, (was, new) in moves.items():
        for axis in (axis for axis in range(len(was)) if node and abs(new[axis] - was[axis]) > NEAR):
            yield Edit("set", [*_path_of(sketch, str(node)), axis], new[axis])
            for corner, at in enumerate(sketch.ranges.get(str(node), ())):
                yield Edit("set", ["ranges", str(node), corner, axis], round(at[axis] + new[axis] - was[axis], 9))


def removed(sketch: Sketch, name: str) -> Iterator[Edit]:
    """Yields the edits that remove a node and its images. A list that names it goes on without it, if it can."""
    _path_of(sketch, name)
    gone = set(filter(None, (_node_at(sketch, image) for image in sketch.images(sketch.places[name]))))
    for node in gone:
        if _typed_node_at(sketch, sketch.places[node]) and len(path := _path_of(sketch, node)) > 2:
            raise InputError(f"{node} is a corner of {path[1]!r} in [nodes]. Remove it in the file's text.")
    spellings = set(map(same_name, gone))
    # From the last to the first, so that the paths still to come stay right.
    for part in reversed([*sketch.members, *sketch.loads(), *sketch.restraints()]):
        for key in "nodes", "node", "along", "on":
            typed = value_at(sketch.typed, [*part["path"], key])
            names = typed if isinstance(typed, list) else [typed]
            kept = [each for each in names if same_name(str(each)) not in spellings]
            if len(kept) < len(names):
                least = 1 if key == "node" or part["path"][0] == "restraints" else 2
                yield Edit("set", [*part["path"], key], kept) if len(kept) >= least else Edit("remove", part["path"])
    for table, node in itertools.product(("supports", "masses", "ranges", "nodes"), sorted(gone)):
        yield Edit("remove", [table, node])
