"""Problems, trusses and helpers that several test files share."""

import copy
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import Delaunay

import jaxanneal
from experiments import opensees
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import parse_truss

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
BENCHMARKS = ROOT / "experiments" / "problems"
MODULUS, DENSITY, STRESS = 2e11, 8000.0, 2e8
STEEL = {"youngs_modulus": MODULUS, "density": DENSITY, "allowable_stress": STRESS}
AS_STRONG = {"allowable_tension": STRESS, "allowable_compression": STRESS}  # for a member of another material
ALUMINIUM = {"youngs_modulus": 7e10, "density": 2700} | AS_STRONG
EN, LRFD, S355 = {"standard": "EN 1993-1-1"}, {"standard": "AISC 360 LRFD"}, {"grade": "S355"}
# A 3-4-5 bracket: under its 30 kN the tie pulls with 50 kN and the strut pushes with 40 kN.
BRACKET = {
    "material": STEEL,
    "nodes": {"foot": [0, 0], "top": [0, 3], "tip": [4, 0]},
    "supports": {"foot": "pinned", "top": "pinned"},
    "loads": [{"node": "tip", "force": [0, -30000]}],
    "limits": {"buckling": "none", "max_nodes": 6},
}
# A shallow two-bar arch. Its bars are stocky enough not to buckle first.
ARCH = {
    "material": STEEL,
    "section": {"inertia_factor": 100},
    "nodes": {"west": [-1, 0], "east": [1, 0], "crown": [0, 0.02]},
    "supports": {"west": "pinned", "east": "pinned"},
    "loads": [{"node": "crown", "force": [0, -1000]}],
}
# Its limit load is 2 E A (1 - cos^(2/3) α)^(3/2), so with this area it just bears its load.
ARCH_SNAP_AREA = 1000 / (2 * MODULUS * (1 - np.hypot(1, 0.02) ** (-2 / 3)) ** 1.5)


def bracket(**changes):
    """The bracket's document with some keys replaced; limits are merged."""
    return copy.deepcopy(BRACKET | changes | {"limits": BRACKET["limits"] | changes.get("limits", {})})


def coded_bracket(**changes):
    """The bracket to EN 1993-1-1, in hot-finished round tubes."""
    return bracket(**{"code": EN, "material": S355, "section": {"range": "CHS hot"}} | changes) | {
        "limits": changes.get("limits", {})
    }


def strut(length, force, **changes):
    """One upright member to EN 1993-1-1, under a force that pulls if it is positive."""
    nodes, loads = {"foot": [0, 0], "head": [0, length]}, [{"node": "head", "force": [0, force]}]
    return coded_bracket(nodes=nodes, loads=loads, supports={"foot": "pinned", "head": "x"}, **changes)


def own(nodes, bars, pinned, loads, area=1e-3, **keys):
    """A problem with its own members. Nodes have one-letter names; a bar is "ab", or ("ab", its other keys)."""
    bars = [(bar, {}) if isinstance(bar, str) else bar for bar in bars]
    return {
        "material": STEEL | {"thermal_expansion": 1e-5},
        "section": {"inertia_factor": 100},
        "nodes": nodes,
        "members": [
            {"nodes": list(ends), **({} if "section" in more else {"area": area}), **more} for ends, more in bars
        ],
        "loads": [{"node": n, "force": force} for n, force in loads.items()] if isinstance(loads, dict) else loads,
        **keys,
        "supports": dict.fromkeys(pinned, "pinned") | keys.get("supports", {}),
    }


ROD = {"tension_only": True, "area": 1e-4}


def bay(loads, rods=("ac", "bd"), **keys):
    """4 m wide and 3 m high, with a and b at its feet and c and d above them, anticlockwise."""
    nodes, limits = {"a": [0, 0], "b": [4, 0], "c": [4, 3], "d": [0, 3]}, {"crossing": True} | keys.pop("limits", {})
    return own(nodes, ["bc", "cd", "da", *((rod, ROD) for rod in rods)], "ab", loads, limits=limits, **keys)


def in_line(loads, bars=("am", "mb"), **keys):
    """Bars of 2 m and 3 m between two pins."""
    return own({"a": [0, 0], "m": [2, 0], "b": [5, 0]}, bars, "ab", loads, **{"supports": {"m": "y"}} | keys)


def design(nodes, members, areas=1e-3):
    areas = np.broadcast_to(areas, len(members))
    members = [{"nodes": [int(a), int(b)], "area": float(area)} for (a, b), area in zip(members, areas)]
    return {"nodes": np.array(nodes, float).tolist(), "members": members}


def two_bars(areas=1e-3):
    return design(list(BRACKET["nodes"].values()), [(1, 2), (0, 2)], areas)


def arch(area):
    return design(list(ARCH["nodes"].values()), [(0, 2), (1, 2)], area)


def girder(bays=8, **changes):
    """A job of everyday size: a loaded deck on a pin and a roller, with room above it."""
    document = {
        "self_weight": True,
        "material": STEEL,
        "section": {"tubes": [[outer, outer / 20] for outer in np.geomspace(0.03, 0.2, 16).tolist()]},
        "nodes": {f"d{at}": [3 * at, 0] for at in range(bays + 1)},
        "supports": {"d0": "pinned", f"d{bays}": "y"},
        "loads": [{"node": f"d{at}", "force": [0, -2e4]} for at in range(1, bays)],
        "domain": {"box": [[0, 0], [3 * bays, 3]]},
    }
    return document | changes


def slab(**changes):
    """A square of nine loaded points on four corners."""
    nodes = {f"n{i}{j}": [3 * i, 3 * j, 0] for i, j in itertools.product(range(3), repeat=2)}
    document = {
        "material": STEEL,
        "nodes": nodes,
        "supports": {"n00": "pinned", "n20": "yz", "n02": "z", "n22": "z"},
        "loads": [{"node": name, "force": [0, 0, -1e4]} for name in nodes],
        "domain": {"box": [[0, 0, -2], [6, 6, 0]]},
        "limits": {"max_nodes": 21},
    }
    return document | changes


def random_structure(seed, dim, count=7, **keys):
    """A Delaunay truss on a pin and rollers, with two load cases and self-weight: its problem and its design."""
    rng = np.random.default_rng(seed)
    corners = np.vstack([np.zeros(dim), 3 * np.eye(dim)])
    nodes = np.vstack([corners, rng.uniform(0.3, 3, (count - dim - 1, dim))])
    pairs = sorted({(min(a, b), max(a, b)) for cell in Delaunay(nodes).simplices for a in cell for b in cell if a != b})
    loads = [{"node": f"n{rng.integers(count)}", "force": rng.normal(size=dim) * 2e4, "case": case} for case in "aabb"]
    document = {
        "self_weight": True,
        "up": "xyz"[dim - 1],
        "material": STEEL,
        "nodes": {f"n{index}": point for index, point in enumerate(nodes)},
        "supports": {"n1": "y", "n0": "pinned"} if dim == 2 else {"n0": "yz", "n1": "pinned", "n2": "z"},
        "loads": loads,
        "masses": {f"n{count - 1}": 50},
        "limits": {"crossing": True, "frequencies": [1, 1, 1]},
    }
    return jaxanneal.load(document | keys), design(nodes, pairs, rng.uniform(2e-4, 2e-3, len(pairs)))


FEATURES = ("rods", "springs", "roller", "temperature", "settlement", "material")


def modelled(seed, dim, features=FEATURES, count=7, **keys):
    """A random truss with these kinds of support, member and action, as a problem with its own members."""
    plain, design_ = random_structure(seed, dim, count)
    document, rng, up = copy.deepcopy(plain.document), np.random.default_rng(seed), dim - 1
    members = [{"nodes": [f"n{end}" for end in m["nodes"]], "area": m["area"]} for m in design_["members"]]
    document |= {
        "members": members,
        "masses": {},
        "limits": {"crossing": True},
        "material": STEEL | {"thermal_expansion": 12e-6},
    }
    supports, last = document["supports"], f"n{count - 1}"
    roller = "n1" if dim == 2 else "n2"
    supports[last] = "xyz"[up]  # so that what is imposed gives forces
    if "rods" in features:  # further members, so that any may go slack
        joined = {frozenset(member["nodes"]) for member in members}
        pairs = [pair for pair in itertools.combinations(document["nodes"], 2) if frozenset(pair) not in joined]
        members += [{"nodes": list(pair), "area": rng.uniform(1e-4, 1e-3), "tension_only": True} for pair in pairs[:5]]
    if "roller" in features:
        supports[roller] = {"normal": (np.eye(dim)[up] + rng.uniform(-0.6, 0.6, dim)).tolist()}
    if "springs" in features:
        supports[f"n{count - 2}"] = {"held": "x", "springs": [0, *rng.uniform(1e6, 1e8, up).tolist()]}
    if "temperature" in features:
        document["loads"] += [{"temperature": 30, "case": "a"}]
        document["loads"] += [{"temperature": -20, "members": [members[1]["nodes"], members[-1]["nodes"]], "case": "b"}]
    if "settlement" in features:
        for node in (last, roller, *[f"n{count - 2}"] * ("springs" in features)):
            document["loads"] += [{"node": node, "displacement": [0] * up + [rng.normal() * 1e-3], "case": "b"}]
    if "material" in features:
        for member in members[::3]:
            member |= ALUMINIUM | {"thermal_expansion": 23e-6}
    return jaxanneal.load(document | keys)


def as_truss(document, problem=None):
    """With a problem that has stock, the reader finds each member's section."""
    if problem:
        return parse_truss(problem, document, "design")
    members = document["members"]
    return Truss(
        np.array(document["nodes"]), np.array([m["nodes"] for m in members]), np.array([m["area"] for m in members])
    )


def write(path, document):
    path.write_text(json.dumps(document))
    return path


def start(*arguments, **environment):
    command = [sys.executable, "-m", "jaxanneal", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, env=os.environ | environment, **pipes)


def finish(process):
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def cli(*arguments, **environment):
    return finish(start(*arguments, **environment))


def opensees_libraries():
    if not (folder := opensees.library_folder()):
        pytest.skip("OpenSeesPy is not installed on this platform")
    return folder


def import_opensees():
    opensees_libraries()
    return opensees.load()
