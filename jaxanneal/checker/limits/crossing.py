"""Members that share no node stay apart: their centre lines in a plane, and their outsides in space."""

from collections.abc import Iterable, Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Layout, Limit
from jaxanneal.problem.model import Problem

Points = Float[np.ndarray, "point axis"]
MEMBERS_AT_ONCE = 128


class Crossing(Limit):
    def checked(self, problem: Problem) -> Iterator[str]:
        if not problem.limits.crossing:
            yield "No two members cross"

    def faults(self, layout: Layout) -> Iterable[str]:
        return () if layout.problem.limits.crossing else _crossings(layout)


def _crossings(layout: Layout) -> Iterator[str]:
    problem, truss, slack = layout.problem, layout.truss, layout.slack
    reach = layout.radii * (problem.dim == 3) + problem.limits.member_gap / 2
    starts, ends = truss.nodes[truss.members.T]
    low, high = np.minimum(starts, ends) - reach[:, None] - slack, np.maximum(starts, ends) + reach[:, None] + slack
    for first in range(0, len(starts), MEMBERS_AT_ONCE):
        rows = slice(first, first + MEMBERS_AT_ONCE)
        i, j = np.nonzero(((low[rows, None] <= high[first:]) & (high[rows, None] >= low[first:])).all(-1))
        i, j = i + first, j + first
        apart = (i < j) & (truss.members[i, :, None] != truss.members[j, None]).all((1, 2))
        i, j = i[apart], j[apart]
        gaps, needs = segment_distance(starts[i], ends[i], starts[j], ends[j]), reach[i] + reach[j]
        for pair in np.flatnonzero(gaps <= np.maximum(needs - slack, slack / 100)):
            names = f"members {layout.label(i[pair])} and {layout.label(j[pair])}"
            gap, need = (problem.units.show(value[pair], "length") for value in (gaps, needs))
            yield f"{names} pass {gap} apart, and need {need}" if gaps[pair] > slack else f"{names} cross"


def segment_distance(p: Points, q: Points, r: Points, s: Points) -> Float[np.ndarray, " point"]:
    """The least distance between pq and rs is at an end of one, or on the common normal of both."""

    def dot(u: Points, v: Points) -> np.ndarray:
        return (u * v).sum(-1, keepdims=True)

    def to_segment(point: Points, a: Points, b: Points) -> np.ndarray:
        along = np.clip(dot(point - a, b - a) / dot(b - a, b - a), 0, 1)
        return np.linalg.norm(a + along * (b - a) - point, axis=-1)

    def across_rs(vector: Points) -> Points:
        return vector - (s - r) * dot(vector, s - r) / dot(s - r, s - r)

    drift = across_rs(q - p)
    along = np.clip(dot(across_rs(r - p), drift) / np.maximum(dot(drift, drift), 1e-300), 0, 1)
    candidates = [(p, r, s), (q, r, s), (r, p, q), (s, p, q), (p + along * (q - p), r, s)]
    return np.min([to_segment(*candidate) for candidate in candidates], axis=0)
