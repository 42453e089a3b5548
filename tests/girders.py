"""A small welded Warren girder, as a problem and as a design."""

import copy
import itertools

import numpy as np

from tests.support import EN, S355

#  t0-----t1-----t2-----t3-----t4      0 to 4
#    \   /  \   /  \   /  \   /
#     b0-----7------8------b1          5, 7, 8, 6
GIRDER = {
    "code": EN,
    "material": S355,
    "section": {"range": "SHS hot"},
    "joints": {"type": "welded"},
    "nodes": {"t": {"through": [[0, 0], [12, 0]], "bays": 4}, "b0": [1.5, -1.2], "b1": [10.5, -1.2]},
    "members": [{"along": "t", "chord": "top"}, {"along": ["b0", "b1"], "chord": "bottom"}],
    "supports": {"t0": "pinned", "t4": "y"},
    "restraints": [{"nodes": "top", "lateral": True}],
    "loads": [{"along": "t", "per_length": [0, -1e4]}],
    "limits": {"max_nodes": 13},
}
FREE_ENDS = {"b0": [[0.5, -1.5], [3, -0.8]], "b1": [[9, -1.5], [11.5, -0.8]]}
NODES = [[0, 0], [3, 0], [6, 0], [9, 0], [12, 0], [1.5, -1.2], [10.5, -1.2], [4.5, -1.2], [7.5, -1.2]]
TOP, BOTTOM, WEB = ([*itertools.pairwise(run)] for run in ([0, 1, 2, 3, 4], [5, 7, 8, 6], [0, 5, 1, 7, 2, 8, 3, 6, 4]))
SIZES = "SHS 100x100x5", "SHS 100x100x5", "SHS 60x60x3.2"
ROUND = {"section": {"range": "CHS hot"}}
ROUND_SIZES = "CHS 114.3x5", "CHS 114.3x5", "CHS 60.3x3.2"
PRICES = {"mass": 1.5, "surface": 12, "end": 15, "overlap": 20, "section": 50, "restraint": 100, "carbon": 2.5}


def welded(**changes):
    """The girder's document with some keys replaced, or with None removed; limits are merged."""
    document = GIRDER | changes | {"limits": GIRDER["limits"] | changes.get("limits", {})}
    return copy.deepcopy({key: value for key, value in document.items() if value is not None})


def warren(sizes=SIZES, moved=None, more=(), **keys):
    """The design, in sections or areas for the top chord, the bottom chord and the braces."""
    nodes = dict(enumerate(NODES)) | (moved or {})
    members = [
        {"nodes": list(ends), "section" if isinstance(size, str) else "area": size}
        for size, part in zip(sizes, (TOP, BOTTOM, [*WEB, *more]))
        for ends in part
    ]
    return {"nodes": np.array(list(nodes.values()), float).tolist(), "members": members, **keys}
