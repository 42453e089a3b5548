"""The problem file that a drawing gives, and an account of what was done to it."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxanneal.errors import InputError, counted, printable
from jaxanneal.problem.dxf_terms import DXF_UNITS, NAMES_LAYER, OWN_QUANTITIES
from jaxanneal.reading.drafts import Draft, likely_length_unit, listed
from jaxanneal.reading.drawings.entities import Contents, Keys, Line, read_drawing
from jaxanneal.reading.drawings.joining import Joined, Points, TooLarge, closing_tolerance, join
from jaxanneal.reading.fields import same_name
from jaxanneal.units import LARGEST, figure, unit_size

# Ends are one node within the lesser of these shares: of the drawing's size, and of its middling line.
OF_DRAWING = 1e-3
OF_LINE = 5e-3
ROUNDING = 1e-9  # of the drawing's size
# In metres. A template's unit is often left as it was, so a drawing outside the first range is questioned. One under
# the second figure is no truss at all, and is taken to be in metres.
USUAL_SIZES = (1.2, 1000.0)
SMALLEST_SIZE = 0.1
MOST_SUPPORTED = 6  # members that a truss may lack, by Maxwell's count, and plausibly leave to its supports
SIZE_KEYS = "area", "section"
CHORD_KEYS = "chord", "range", "turned"
STEEL_KEYS = "grade", "yield_strength", *OWN_QUANTITIES
MEMBER_KEYS = *SIZE_KEYS, *CHORD_KEYS, *STEEL_KEYS, "group", "tension_only", "keep", "fixed", "buckling_length"


def _skipped(contents: Contents) -> str:
    """Says how many entities of each kind were skipped."""
    return listed([f"{count} {what}" for what, count in contents.skipped.most_common()])


def _length_unit(path: Path, code: int, given: str | None, size: float, is_ours: bool) -> tuple[str, list[str]]:
    """Returns the drawing's length unit, and a note if that is a guess or in doubt."""
    if given:
        return given, []
    if not code:
        guess = likely_length_unit(size)
        note = f"The drawing states no unit, so it is taken to be {figure(size)} {guess} across. If not, give --unit."
        return guess, [note]
    if code not in DXF_UNITS:
        raise InputError(f"{path}: its unit (code {code} in $INSUNITS) is none that a truss has. Give --unit.")
    stated = DXF_UNITS[code]
    metres = size * unit_size(stated, "length")
    if is_ours or USUAL_SIZES[0] <= metres <= USUAL_SIZES[1]:
        return stated, []
    doubt = f"The drawing says that it is {figure(size)} {stated} across, but its template's unit may have been left"
    if metres < SMALLEST_SIZE and size > 1 and stated != "in":
        return "m", [f"{doubt}, so {figure(size)} m is taken. If not, give --unit."]
    return stated, [f"{doubt}. If it was drawn in another, give --unit."]


def _drop_construction_lines(contents: Contents) -> list[str]:
    """Leaves out what looks like construction lines, and says so. If most lines do, they are the centre lines."""
    reasons = Counter(line.construction for line in contents.lines if line.construction)
    kinds = listed([f"{count} {reason}" for reason, count in reasons.most_common()])
    if not reasons or reasons.total() == len(contents.lines):
        return []
    if all(reason.startswith("of type") for reason in reasons) and 2 * reasons.total() > len(contents.lines):
        return [f"Took most lines for members though they are chain lines: {kinds}. If they are not, give --layer."]
    contents.lines = [line for line in contents.lines if not line.construction]
    return [f"Left out as construction lines: {kinds}. If they are members, give --all-lines."]


def _gap_notes(lines: Float[np.ndarray, "line 2 axis"], joined: Joined, unit: str) -> Iterator[str]:
    """Yields a note if the drawing is a mechanism, with the tolerance that mends it if there is one."""
    loose = f"As drawn it lacks {counted(joined.lacking, 'member')} to be rigid"
    if joined.lacking > 0 and (closing := closing_tolerance(lines, joined)):
        tolerance, closed = closing
        yield (
            f"{loose}, and has gaps at its joints. Give --tolerance {tolerance:g} (in {unit}) to close them, "
            f"which leaves {len(closed.nodes)} nodes and {len(closed.members)} members."
        )
    elif joined.lacking > MOST_SUPPORTED:
        yield f"{loose}. Unless supports make up for those, look for unjoined lines, or raise --tolerance."


def _member_keys(line: Line, contents: Contents) -> Keys:
    """Returns a member's keys but for its nodes. One that was moved to another layer has that layer's size, or none."""
    keys = dict(line.keys or {})
    if _was_moved(line):
        size = contents.layer_keys.get(line.layer.casefold(), {}).get("size")
        keys = {key: value for key, value in keys.items() if key not in (*SIZE_KEYS, "group", "fixed", "turned")}
        keys |= size if isinstance(size, dict) else {}
    group = {} if line.layer == "0" else {"group": line.layer}
    return group | {key: value for key, value in keys.items() if key in MEMBER_KEYS}


def _was_moved(line: Line) -> bool:
    """Tells whether a line of our own drawing is on another layer than it was drawn on."""
    return bool(line.drawn_on) and line.drawn_on.casefold() != line.layer.casefold()


def _section_table(contents: Contents) -> Keys:
    """Returns the [section] that our own drawing carries on its layers."""
    table = contents.layer_keys.get(NAMES_LAYER.casefold(), {}).get("section")
    entries = (keys["stock"] for keys in contents.layer_keys.values() if isinstance(keys.get("stock"), dict))
    stock = list({str(entry.get("name")): entry for entry in entries}.values())
    return (table if isinstance(table, dict) else {}) | ({"stock": stock} if stock else {})


def _names(contents: Contents, nodes: Points, axes: list[int], tolerance: float) -> list[str]:
    """Returns each node's name in the drawing, and for the others numbers from left to right."""
    names = [""] * len(nodes)
    taken = set[str]()
    for place, name in contents.names:
        node = _node_at(nodes, np.array(place)[axes], tolerance)
        if node is None:
            contents.skipped[f"text on the layer {NAMES_LAYER!r} that stands at no node"] += 1
        elif name.strip() and not names[node] and same_name(printable(name)) not in taken:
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
    if moved := sum(map(_was_moved, contents.lines)):
        yield f"Gave {counted(moved, 'line')} the section of the layer that it was moved to, if that has one."
    if groups:
        yield f"Each layer became a group, with one section: {listed([f'{n!r} ({c})' for n, c in groups.items()])}."
    if contents.skipped:
        yield f"Skipped: {_skipped(contents)}."
    degrees = np.bincount(np.ravel(list(joined.members)), minlength=len(names))
    if lone := [names[node] for node in np.flatnonzero(degrees == 1)]:
        yield f"Only one member meets {listed(lone)}. Unless that is a support, mend it or raise --tolerance."


def draft_problem(
    path: Path, layers: list[str], unit: str | None, tolerance: float | None, all_lines: bool = False
) -> Draft:
    """Returns the problem that a drawing gives, with the account of what was done."""
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError("--tolerance: must be a length of 0 or more.")
    contents = read_drawing(path, layers)
    construction_notes = [] if all_lines else _drop_construction_lines(contents)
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
    closes_gaps = tolerance is not None and tolerance > 10 * usual > 0  # which are wide enough to have a middle
    tolerance = max(usual if tolerance is None else tolerance, ROUNDING * spans.max())
    unit, notes = _length_unit(path, contents.unit_code, unit, spans.max(), is_ours)
    notes += construction_notes

    # Our own drawing's names also stand for the named nodes that no member meets.
    named_points = np.array([place.xyz for place, _ in contents.names if is_ours]).reshape(-1, 3)
    spans = np.ptp(np.vstack([named_points, *lines]), axis=0)
    flat = next((axis for axis in (2, 1, 0) if spans[axis] <= tolerance), None)
    axes = [axis for axis in range(3) if axis != flat]
    if flat in (0, 1):
        notes.append(f"It lies in a plane: its {' and '.join('xyz'[axis] for axis in axes)} became x and y.")
    try:
        joined = join(lines[..., axes], named_points[:, axes], tolerance, to_middle=closes_gaps)
    except TooLarge as what:
        raise InputError(f"{path}: has over the limit of {what}. Take only the truss, with --layer.") from None
    if not joined.members:
        raise InputError(f"{path}: no line is longer than the tolerance of {tolerance:g}. Give a smaller --tolerance.")

    names = _names(contents, joined.nodes, axes, tolerance)
    members = []
    for ends, line in joined.members.items():
        members.append({"nodes": [names[end] for end in ends], **_member_keys(contents.lines[line], contents)})
    layers_used = (contents.lines[line].layer for line in joined.members.values())
    groups = Counter(layer for layer, member in zip(layers_used, members) if member.get("group") == layer)
    used = sorted(np.unique(list(joined.members)), key=lambda node: tuple(joined.nodes[node]))
    shown = range(len(names)) if is_ours else used
    joining = "" if is_ours else f", joining ends within {tolerance:.3g} {unit}"
    notes = [
        f"Read {counted(len(lines), 'line')} as {len(shown)} nodes and {counted(len(members), 'member')},"
        f" in {len(axes)}D and in {unit}{joining}.",
        *notes,
        *_account(contents, joined, names, groups, unit),
        *(() if is_ours else _gap_notes(lines[..., axes], joined, unit)),
    ]

    places = joined.nodes if is_ours else joined.nodes.round(-math.floor(math.log10(ROUNDING * spans.max())))
    held = ((_node_at(joined.nodes, np.array(place)[axes], tolerance), keys) for place, keys in contents.supports)
    supports = {
        names[node]: keys["held"] if list(keys) == ["held"] else keys for node, keys in held if node is not None
    }
    nodes = {names[node]: places[node].tolist() for node in shown}
    document = {
        "name": path.stem,
        "members": members,
        "obstacles": contents.obstacles,
        "units": {"length": unit},
        "nodes": nodes,
        "domain": contents.domain,
        "section": _section_table(contents),
        "supports": supports,
    }
    return Draft(document, notes)
