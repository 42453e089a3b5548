"""A small tower and a crane girder, which the tests of lattices and of moving loads share."""

import copy

import numpy as np

import jaxanneal
from tests.support import STEEL, own, random_structure

TUBES = {"tubes": [[outer, outer / 20] for outer in np.geomspace(0.02, 0.2, 20).tolist()]}


def tower(sectors=4, **changes):
    """One leg of 8 m, under wind at the top of every leg and a twist. Limits and symmetry are merged."""
    document = {
        "material": STEEL,
        "section": TUBES,
        "nodes": {"foot": [1.5, 0, 0], "top": [1, 0, 8]},
        "supports": {"foot": "pinned"},
        "members": [{"nodes": ["foot", "top"], "chord": "leg"}],
        "loads": [
            {"node": "top", "force": [4e3, 0, -5e3], "every_image": True, "case": "wind"},
            {"node": "top", "force": [0, 3e3, 0], "case": "twist"},
        ],
    }
    merged = {
        "symmetry": {"rotation": sectors} | changes.get("symmetry", {}),
        "limits": {"nodes_on_chords": True, "max_nodes": 6 * sectors} | changes.get("limits", {}),
    }
    return copy.deepcopy(document | changes | merged)


def stump(sectors=4, **changes):
    """That tower as one panel, with one sector's members."""
    bars = [["foot", "top"], ["foot", f"top@{360 // sectors}"], ["top", f"top@{360 // sectors}"]]
    size = {"section": changes.pop("size")} if "size" in changes else {"area": 2e-3}
    members = [{"nodes": ends, **size} for ends in bars]
    members[0]["chord"] = "leg"
    return tower(sectors, **{"members": members, "section": {"inertia_factor": 10}} | changes)


def runway(bays=6, loads=None, **keys):
    """A Warren girder with bays of 2 m and a depth of 1 m. By default 50 kN travels along its bottom."""
    nodes = {f"b{at}": [2 * at, 0] for at in range(bays + 1)} | {f"t{at}": [2 * at + 1, 1] for at in range(bays)}
    bars = [((f"b{at}", f"b{at + 1}"), {}) for at in range(bays)]
    bars += [((f"t{at}", f"t{at + 1}"), {}) for at in range(bays - 1)]
    bars += [((f"t{at}", f"b{at + side}"), {}) for at in range(bays) for side in (0, 1)]
    loads = loads or [{"node": f"b1..b{bays - 1}", "force": [0, -5e4], "moving": True}]
    return own(nodes, bars, ["b0"], loads, 2e-3, **{"supports": {f"b{bays}": "y"}} | keys)


LOAD_KINDS = "pressure", "varying", "on a chord", "moving", "lack of fit", "prestress", "mass"


def loaded(seed, dim, kinds, **keys):
    """A random redundant truss with these kinds of load, in two combinations, as a problem with its own members."""
    plain, truss = random_structure(seed, dim, 8)
    rng = np.random.default_rng(seed)
    members = [{"nodes": [f"n{end}" for end in each["nodes"]], "area": each["area"]} for each in truss["members"]]
    loads = list(plain.document["loads"])
    document = plain.document | {"members": members, "loads": loads, "self_weight": "a", "masses": {}}
    document["supports"] = document["supports"] | {"n7": "xyz"[dim - 1]}
    document["limits"] = {"crossing": True} | keys.pop("limits", {})
    document["combinations"] = [
        {"name": "one", "factors": {"a": 1.35, "b": 1.5}},
        {"name": "two", "factors": {"a": 1, "b": -0.5}},
    ]

    def vector(size):
        return (size * rng.normal(size=dim)).tolist()

    if "pressure" in kinds and dim == 2:
        loads.append({"along": members[2]["nodes"], "pressure": 4e3, "pressure_at_end": -1e3, "case": "b"})
    if "varying" in kinds:
        varying = {"per_length": vector(5e3), "per_length_at_end": vector(5e3)}
        loads.append({"along": members[3]["nodes"], **varying, "case": "a"})
    if "on a chord" in kinds:
        members[-1]["chord"] = "boom"
        loads.append({"on": "boom", "per_length": vector(2e3), "per_length_at_end": vector(2e3), "case": "a"})
    if "moving" in kinds:
        loads.append({"node": "n2..n7", "force": vector(3e4), "moving": True, "case": "b"})
        loads.append({"node": "n4..n5", "force": vector(1e4), "moving": True, "case": "b"})
    if "lack of fit" in kinds:
        loads.append({"members": [members[1]["nodes"], members[-1]["nodes"]], "elongation": 1e-3, "case": "b"})
    if "prestress" in kinds:
        joined = {frozenset(member["nodes"]) for member in members}
        pair = next([a, b] for a in document["nodes"] for b in document["nodes"] if a < b and {a, b} not in joined)
        members.append({"nodes": pair, "area": 2e-4, "tension_only": True})
        loads.append({"members": [pair], "elongation": -2e-3, "case": "a"})
    if "mass" in kinds:
        loads.append({"node": "n3..n6", "force": [0] * (dim - 1) + [-5e3], "case": "a"})
        document["mass_from"] = {"a": 0.8}
        document["limits"] |= {"frequencies": [1, 1, 1]} | document["limits"]
    return jaxanneal.load(document | keys)
