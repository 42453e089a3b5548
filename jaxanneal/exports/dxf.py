"""A design as a DXF drawing, with enough extended data for `jaxanneal import` to get the truss back."""

import io
import json
import re
from typing import Any

import numpy as np

from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports import scene
from jaxanneal.exports.cutting_list import named_sections
from jaxanneal.exports.member_keys import own_keys, size_keys
from jaxanneal.problem.dxf_terms import (
    APPLICATION,
    DOMAIN_LAYER,
    DXF_UNITS,
    NAMES_LAYER,
    NUMBERS_LAYER,
    OBSTACLES_LAYER,
    SUPPORTS_LAYER,
)
from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Box, Obstacle, Sphere
from jaxanneal.problem.truss import Pair, Truss
from jaxanneal.sections.table import stock_entry
from jaxanneal.units import unit_size

USUAL_UNITS = (1, 2, 4, 5, 6)
METRES = 6
LONGEST_TEXT = 250  # in one tag of extended data


def _attach_keys(entity: Any, keys: dict[str, Any]) -> None:
    """Attaches keys to an entity as JSON, escaping what DXF would give a meaning or a reader would strip."""
    text = json.dumps(keys, separators=(",", ":"))
    text = re.sub(r"[ ^%]", lambda match: f"\\u{ord(match[0]):04x}", text)
    entity.set_xdata(APPLICATION, [(1000, text[at : at + LONGEST_TEXT]) for at in range(0, len(text), LONGEST_TEXT)])


def _own_keys(problem: Problem, pair: Pair) -> dict[str, Any]:
    """Returns a member's keys but for its size. The problem's buckling length is one, since [limits] is not drawn."""
    factor = problem.limits.buckling_length
    return ({} if factor == 1 else {"buckling_length": factor}) | own_keys(problem, pair)


def _section_keys(problem: Problem) -> dict[str, Any]:
    """Returns those keys of [section] that give the members' names and areas their meaning, but for their own stock."""
    table = {str(key).strip().lower(): value for key, value in problem.resolved_document.get("section", {}).items()}
    shape = () if problem.sections.stock else ("shape", "diameter_to_thickness", "inertia_factor")
    return {key: table[key] for key in ("range", "curve", *shape) if table.get(key)}


def _support_keys(problem: Problem, node: int) -> dict[str, Any]:
    """Returns a support's keys, as a problem file would have them."""
    held = problem.held[node]
    normal = problem.normals[node]
    springs = problem.springs[node]
    keys = {
        "held": "pinned" if held.all() else "".join(axis for axis, rigid in zip("xyz", held) if rigid),
        "normal": normal.any() and normal.tolist(),
        "springs": springs.any() and [f"{spring!r} N/m" for spring in springs.tolist()],
    }
    return {key: value for key, value in keys.items() if value}


def _obstacle_keys(obstacle: Obstacle, unit: float) -> dict[str, Any]:
    """Returns an obstacle's keys, as a problem file in the drawing's unit would have them."""
    keys: dict[str, Any] = {"clearance": obstacle.clearance / unit} if obstacle.clearance else {}
    if isinstance(obstacle, Sphere):
        return {"sphere": {"center": (obstacle.center / unit).tolist(), "radius": obstacle.radius / unit}} | keys
    if isinstance(obstacle, Box):
        return {"box": (obstacle.bounds() / unit).tolist()} | keys
    return {"polygon": (obstacle.corners / unit).tolist()} | keys


def drawing(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns a drawing of the centre lines, with one layer for each section.

    It is in the user's length unit if that is a usual one, and otherwise in metres.
    """
    import ezdxf.filemanagement

    sizes = {code: unit_size(DXF_UNITS[code], "length") for code in USUAL_UNITS}
    code = next((code for code, size in sizes.items() if np.isclose(size, problem.units.size("length"))), METRES)
    document = ezdxf.filemanagement.new("R2010", units=code)
    unit = sizes[code]
    document.appids.add(APPLICATION)
    space = document.modelspace()
    nodes = truss.nodes / unit
    layers: dict[str, str] = {}
    for member, (section, pair) in enumerate(zip(named_sections(problem, truss), truss.members)):
        size = size_keys(problem, truss, member, unit)
        if section.name not in layers:
            # The number keeps apart names that differ only in characters that a layer's name may not have.
            safe = re.sub(r"[^\w .()-]", "_", section.name.replace("²", "2"))[:200]
            layers[section.name] = f"S{len(layers) + 1:02} {safe}"
            own_stock = {}
            if "section" in size and not section.product:
                own_stock = {"stock": stock_entry(section._replace(name=size["section"]))}
            _attach_keys(
                document.layers.add(layers[section.name], color=1 + len(layers) % 6), {"size": size} | own_stock
            )
        turned = {"turned": True} if truss.is_turned[member] else {}
        line = space.add_line(nodes[pair[0]], nodes[pair[1]], dxfattribs={"layer": layers[section.name]})
        _attach_keys(
            line,
            {"member": size | _own_keys(problem, truss.given_pairs[member]) | turned, "layer": layers[section.name]},
        )
    for name in (NAMES_LAYER, SUPPORTS_LAYER, OBSTACLES_LAYER, *([DOMAIN_LAYER] if problem.outline else [])):
        document.layers.add(name, color=8)
    _attach_keys(document.layers.get(NAMES_LAYER), {"section": _section_keys(problem)})
    for node in range(len(problem.nodes), len(nodes)):  # as the schedule calls them
        if NUMBERS_LAYER not in document.layers:
            document.layers.add(NUMBERS_LAYER, color=8)
        place = {"layer": NUMBERS_LAYER, "insert": nodes[node]}
        _attach_keys(space.add_text(problem.node_label(node), height=problem.size / unit / 60, dxfattribs=place), {})
    for node, (name, point) in enumerate(zip(problem.node_names, nodes)):
        # In DXF text, %%, ^ and backslash begin control codes.
        text = " ".join(name.split()).replace("%%", "%%%%%%").replace("^", "^ ").replace("\\", "\\U+005C")
        place = {"layer": NAMES_LAYER, "insert": point}
        _attach_keys(space.add_text(text, height=problem.size / unit / 60, dxfattribs=place), {"node": name})
        if problem.supported[node]:
            circle = space.add_circle(point, problem.size / unit / 100, dxfattribs={"layer": SUPPORTS_LAYER})
            _attach_keys(circle, {"support": _support_keys(problem, node)})
    shapes = [(obstacle, "obstacle", OBSTACLES_LAYER) for obstacle in problem.obstacles]
    for shape, kind, layer in shapes + ([(problem.outline, "domain", DOMAIN_LAYER)] if problem.outline else []):
        for number, loop in enumerate(scene.outlines(shape)):
            outline = space.add_polyline3d(loop / unit, close=True, dxfattribs={"layer": layer})
            _attach_keys(outline, {} if number else {kind: _obstacle_keys(shape, unit)})
    document.set_modelspace_vport(1.5 * problem.size / unit, nodes.mean(0)[:2])
    buffer = io.StringIO()
    document.write(buffer)
    return buffer.getvalue().encode()
