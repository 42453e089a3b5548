"""The problem file that a drawing gives, and an account of what was done to it."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxanneal.errors import InputError, and_more, counted, printable
from jaxanneal.problem.dxf_terms import DXF_UNITS
from jaxanneal.problem.model import MATERIAL_KEYS
from jaxanneal.reading.drawings.entities import Contents, read_drawing
from jaxanneal.reading.drawings.joining import Joined, Points, TooLarge, join
from jaxanneal.reading.drawings.problem_text import Draft
from jaxanneal.reading.fields import same_name
from jaxanneal.units import LARGEST, figure, unit_size

# Ends are one node within the lesser of these shares: of the drawing's size, and of its middling line.
OF_DRAWING = 1e-3
OF_LINE = 5e-3
ROUNDING = 1e-9  # of the drawing's size
MOST_METRES = 500  # a larger drawing without a unit is taken to be in millimetres
MEMBER_KEYS = "area", "tension_only", *MATERIAL_KEYS
MOST_NAMED = 12


def _listed(names: list[str]) -> str:
    """Returns the first of some names, and how many more there are."""
    return ", ".join(names[:MOST_NAMED]) + and_more(len(names) - MOST_NAMED)


def _skipped(contents: Contents) -> str:
    """Says how many entities of each kind were skipped."""
    return _listed([f"{count} {what}" for what, count in contents.skipped.most_common()])


def _length_unit(path: Path, code: int, given: str | None, size: float) -> tuple[str, list[str]]:
    """Returns the drawing's length unit, and a note if it had to be guessed."""
    if given:
        try:
            unit_size(given.strip(), "length")
        except ValueError as error:
            raise InputError(f"--unit: {error}.") from None
        return given.strip(), []
    if code in DXF_UNITS:
        return DXF_UNITS[code], []
    if code:
        raise InputError(f"{path}: its unit (code {code} in $INSUNITS) is none that a truss has. Give --unit.")
    guess = "mm" if size > MOST_METRES else "m"
    return guess, [
        f"The drawing states no unit, so it is taken to be {figure(size)} {guess} across. If not, give --unit."
    ]


def _names(contents: Contents, nodes: Points, axes: list[int], tolerance: float) -> list[str]:
    """Returns each node's name in the drawing, and for the others numbers from left to right."""
    names = [""] * len(nodes)
    taken = set[str]()
    for place, name in contents.names:
        node = _node_at(nodes, np.array(place)[axes], tolerance)
        if node is not None and name.strip() and not names[node] and same_name(printable(name)) not in taken:
            names[node] = printable(name)
            taken.add(same_name(names[node]))
    numbered = (name for number in range(1, 2 * len(nodes) + 1) if (name := f"n{number}") not in taken)
    for node in np.lexsort(nodes.T[::-1]):
        names[node] = names[node] or next(numbered)
    return names


def _node_at(nodes: Points, place: Float[np.ndarray, " axis"], tolerance: float) -> int | None:
    """Returns the node at this place, if there is one."""
    distances = np.linalg.norm(nodes - place, axis=1)
    return int(distances.argmin()) if distances.min() <= 2 * tolerance else None


def _account(contents: Contents, joined: Joined, names: list[str], groups: Counter[str], unit: str) -> Iterator[str]:
    """Yields a sentence for each thing that was done to the drawing."""
    if contents.damaged:
        yield f"The file had {counted(contents.damaged, 'damaged part')}, mended or dropped. Look for missing members."
    if joined.merged:
        yield f"Merged {counted(joined.merged, 'end')} with others that they nearly met."
    if joined.split:
        yield f"Split {counted(joined.split, 'line')} where others end on them."
    if joined.farthest > ROUNDING * np.ptp(joined.nodes, axis=0).max():
        yield f"No end moved further than {joined.farthest:.3g} {unit}."
    if joined.doubles or joined.points:
        yield f"Dropped {counted(joined.doubles, 'double')} and {counted(joined.points, 'line')} of no length."
    if groups:
        yield f"Each layer became a group, with one section: {_listed([f'{n!r} ({c})' for n, c in groups.items()])}."
    if contents.skipped:
        yield f"Skipped: {_skipped(contents)}."
    degrees = np.bincount(np.ravel(list(joined.members)), minlength=len(names))
    if lone := [names[node] for node in np.flatnonzero(degrees == 1)]:
        yield f"Only one member meets {_listed(lone)}. Unless that is a support, mend it or raise --tolerance."


def draft_problem(path: Path, layers: list[str], unit: str | None, tolerance: float | None) -> tuple[str, list[str]]:
    """Returns the text of the problem file, and the account of what was done."""
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError("--tolerance: must be a length of 0 or more.")
    contents = read_drawing(path, layers)
    contents.lines.sort(key=lambda line: line.layer == "0")  # of two doubles, that on a named layer stays
    lines = np.array([(line.start.xyz, line.end.xyz) for line in contents.lines]).reshape(-1, 2, 3)
    if not (np.abs(lines) < LARGEST).all():
        raise InputError(f"{path}: a line has a coordinate that is no usable number. Audit the drawing.")
    if not (lengths := np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)).any():
        skipped = _skipped(contents) or "nothing"
        raise InputError(f"{path}: model space has no straight line (skipped: {skipped}). Draw the centre lines there.")
    spans = np.ptp(lines.reshape(-1, 3), axis=0)
    is_ours = all(line.keys for line in contents.lines)
    usual = 0 if is_ours else min(OF_DRAWING * spans.max(), OF_LINE * np.median(lengths[lengths > 0]))
    tolerance = max(usual if tolerance is None else tolerance, ROUNDING * spans.max())
    unit, notes = _length_unit(path, contents.unit_code, unit, spans.max())

    # Our own drawing's names also stand for the named nodes that no member meets.
    named_points = np.array([place.xyz for place, _ in contents.names if is_ours]).reshape(-1, 3)
    spans = np.ptp(np.vstack([named_points, *lines]), axis=0)
    flat = next((axis for axis in (2, 1, 0) if spans[axis] <= tolerance), None)
    axes = [axis for axis in range(3) if axis != flat]
    if flat in (0, 1):
        notes.append(f"It lies in a plane: its {' and '.join('xyz'[axis] for axis in axes)} became x and y.")
    try:
        joined = join(lines[..., axes], named_points[:, axes], tolerance)
    except TooLarge as what:
        raise InputError(f"{path}: has over the limit of {what}. Take only the truss, with --layer.") from None
    if not joined.members:
        raise InputError(f"{path}: no line is longer than the tolerance of {tolerance:g}. Give a smaller --tolerance.")

    names = _names(contents, joined.nodes, axes, tolerance)
    members = []
    for ends, line in joined.members.items():
        layer = contents.lines[line].layer
        keys = contents.lines[line].keys
        own = {key: value for key, value in (keys or {}).items() if key in MEMBER_KEYS}
        members.append({"nodes": [names[end] for end in ends], **({} if layer == "0" else {"group": layer}), **own})
    groups = Counter(member["group"] for member in members if "group" in member)
    used = sorted(np.unique(list(joined.members)), key=lambda node: tuple(joined.nodes[node]))
    shown = range(len(names)) if is_ours else used
    joining = "" if is_ours else f", joining ends within {tolerance:.3g} {unit}"
    notes = [
        f"Read {counted(len(lines), 'line')} as {len(shown)} nodes and {counted(len(members), 'member')},"
        f" in {len(axes)}D and in {unit}{joining}.",
        *notes,
        *_account(contents, joined, names, groups, unit),
    ]

    places = joined.nodes if is_ours else joined.nodes.round(-math.floor(math.log10(ROUNDING * spans.max())))
    held = ((_node_at(joined.nodes, np.array(place)[axes], tolerance), keys) for place, keys in contents.supports)
    supports = {
        names[node]: keys["held"] if list(keys) == ["held"] else keys for node, keys in held if node is not None
    }
    nodes = {names[node]: places[node].tolist() for node in shown}
    spaces = {"obstacles": contents.obstacles, "domain": contents.domain}
    return Draft(path.stem, unit, nodes, members, supports, spaces).text(notes), notes
