"""Random girders of several kinds, under both codes. A form fixes the keys, and its problems differ in numbers."""

import numpy as np

KINDS = "purlin roof", "decked roof", "footbridge", "pitched roof", "cantilever", "two spans", "free layout"
STEELS = (
    ("EN 1993-1-1", "S355", "CHS hot"),
    ("AISC 360 LRFD", "A500 C", "HSS square"),
    ("EN 1993-1-1", "S355", "RHS cold"),
    ("AISC 360 ASD", "A500 C", "HSS round"),
    ("EN 1993-1-1", "S275", "SHS hot"),
    ("AISC 360 LRFD", "A500 C", "HSS rectangular"),
)
PRICES = {"mass": 1.5, "surface": 12, "end": 15, "overlap": 20, "section": 50, "restraint": 100}


def _second_chord(span: float, depth: float) -> dict:
    """A straight chord at this height, whose ends may move."""
    heights = sorted([0.7 * depth, 1.1 * depth])
    return {
        "nodes": {"b0": [0.06 * span, depth], "b1": [0.94 * span, depth]},
        "ranges": {
            "b0": [[0.01 * span, heights[0]], [0.2 * span, heights[1]]],
            "b1": [[0.8 * span, heights[0]], [0.99 * span, heights[1]]],
        },
    }


def _layout(kind: str, span: float, rng: np.random.Generator) -> dict:
    """The nodes, chords, supports and restraints. The row `t` bears the loads, and lies along the chord `loaded`."""
    bays = 1 if kind == "decked roof" else 4
    rise = {"purlin roof": 0.02, "decked roof": 0.025, "pitched roof": 0.2, "free layout": 0.02}.get(kind, 0) * span
    depth, last = span * rng.uniform(0.075, 0.1), f"t{2 * bays}"
    nodes = {"t": {"through": [[0, 0], [span / 2, rise], [span, 0]], "bays": bays}}
    layout = {
        "supports": {"t0": "pinned", last: "y"},
        "restraints": [{"nodes": "loaded", "lateral": True}],
        "members": [{"along": "t", "chord": "loaded"}, {"along": ["b0", "b1"], "chord": "other"}],
        "symmetry": {"x": span / 2},
    }
    other = _second_chord(span, depth if kind == "footbridge" else -depth)
    if kind == "footbridge":
        layout["restraints"] = [{"nodes": "t", "lateral": True, "twist": rng.uniform(4e5, 2e6)}]
    elif kind == "two spans":
        layout["supports"]["t4"] = "y"
    elif kind == "pitched roof":  # the two chords meet at the eaves
        layout["members"][1]["along"], other = ["t0", last], {"nodes": {}}
    elif kind == "cantilever":
        other = {"nodes": {"b0": [0, -0.2 * span], "b1": [0.9 * span, -0.1 * span]}}
        other["ranges"] = {"b1": [[0.75 * span, -0.2 * span], [0.98 * span, -0.05 * span]]}
        layout["supports"] = {"t0": "pinned", "b0": "pinned"}
        del layout["symmetry"]
    elif kind == "free layout":
        layout["members"], other = layout["members"][:1], {"nodes": {}}
        layout["domain"] = {"polygon": [[0, -depth], [span, -depth], [span, 0], [span / 2, rise], [0, 0]]}
    return layout | other | {"nodes": nodes | other["nodes"]}


def random_girder(form: int, rng: np.random.Generator) -> dict:
    """The free layout has a code and restraints, but no joints."""
    kind = KINDS[form % len(KINDS)]
    standard, grade, sections = STEELS[form % len(STEELS)]
    span = rng.uniform(14, 26) * (0.5 if kind == "cantilever" else 1)
    layout = _layout(kind, span, rng)
    lies = {"on": "loaded"} if kind == "decked roof" else {"along": "t"}
    half = {key: "t0..t1" if key == "on" else "t0..t4" for key in lies}
    dead, live = (1.0, 1.0) if standard.endswith("ASD") else (1.35, 1.5)
    line_load = rng.uniform(2e3, 5e3)
    problem = {
        "name": kind,
        "code": {"standard": standard},
        "material": {"grade": grade},
        "section": {"range": sections},
        "self_weight": "dead",
        "loads": [
            lies | {"per_length": [0, -line_load], "case": "dead"},
            lies | {"per_length": [0, -line_load * rng.uniform(0.5, 1.5)], "case": "live"},
            half | {"per_length": [0, -line_load * rng.uniform(0.5, 1.5)], "case": "drift"},
            lies | {"per_length": [0, line_load * rng.uniform(0.5, 1.4)], "case": "wind"},
        ],
        "combinations": [
            {"name": "full", "factors": {"dead": dead, "live": live}, "check": "strength"},
            {"name": "drift", "factors": {"dead": dead, "drift": live}, "check": "strength"},
            {"name": "uplift", "factors": {"dead": 0.9, "wind": live}, "check": "strength"},
            {"name": "service", "factors": {"dead": 1, "live": 1}, "check": "service"},
        ],
        "limits": {
            "displacement": span / rng.uniform(150, 300),
            "slenderness": {"compression": 200, "tension": 300},
            "max_sections": 4,
            "max_restraints": 0 if kind == "footbridge" else 4,
            "max_nodes": 15 if kind == "free layout" else 23,
        },
    }
    if kind != "free layout":
        problem["joints"] = {"type": "welded", "overlap": form % 4 != 1}
    if form % 2:
        problem["prices"] = PRICES
    return problem | layout
