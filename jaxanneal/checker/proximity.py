"""Which members pass near each other or near a node, found through an R-tree."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float, Int
from rtree import index

from jaxanneal.problem.truss import Truss

Points = Float[np.ndarray, "point axis"]
Boxes = Float[np.ndarray, "2 box axis"]
Indices = Int[np.ndarray, " pair"]
BOXES_AT_ONCE = 256  # bounds the memory where all boxes overlap
ROUNDED = 3e-3  # of a member's length: how far typing a node's place to three digits may put it off that member


def member_boxes(truss: Truss, reach: Float[np.ndarray, " member"]) -> Boxes:
    """Returns the box round each member, widened by its reach."""
    ends = truss.nodes[truss.members.T]
    return np.array([ends.min(0) - reach[:, None], ends.max(0) + reach[:, None]])


def overlaps(queries: Float[np.ndarray, "2 query axis"], boxes: Boxes) -> Iterator[tuple[Indices, Indices]]:
    """Yields the queries and the boxes that they touch, in order, a batch at a time."""
    longest_first = np.argsort(-np.ptp(boxes, axis=(0, 1)))  # the tree is packed axis by axis
    queries = queries[..., longest_first].copy()
    boxes = boxes[..., longest_first].copy()
    tree = index.Index((np.arange(boxes.shape[1]), *boxes), properties=index.Property(dimension=boxes.shape[2]))
    for first in range(0, queries.shape[1], BOXES_AT_ONCE):
        found, counts = tree.intersection_v(*queries[:, first : first + BOXES_AT_ONCE])
        asked = first + np.repeat(np.arange(len(counts)), counts.astype(int))
        yield asked, found[np.lexsort((found, asked))]


def _dot(u: Points, v: Points) -> Float[np.ndarray, "point 1"]:
    """Returns the scalar products of two lists of vectors, as a column."""
    return np.einsum("pa,pa->p", u, v)[:, None]


def point_distance(point: Points, a: Points, b: Points) -> Float[np.ndarray, " point"]:
    """Returns each point's distance from its segment ab."""
    along = np.clip(_dot(point - a, b - a) / _dot(b - a, b - a), 0, 1)
    return np.linalg.norm(a + along * (b - a) - point, axis=-1)


def segment_distance(p: Points, q: Points, r: Points, s: Points) -> Float[np.ndarray, " point"]:
    """Returns the least distance between pq and rs. That is at an end of one, or on the common normal of both."""

    def across_rs(vector: Points) -> Points:
        return vector - (s - r) * _dot(vector, s - r) / _dot(s - r, s - r)

    drift = across_rs(q - p)
    along = np.clip(_dot(across_rs(r - p), drift) / np.maximum(_dot(drift, drift), 1e-300), 0, 1)
    candidates = [(p, r, s), (q, r, s), (r, p, q), (s, p, q), (p + along * (q - p), r, s)]
    return np.min([point_distance(*candidate) for candidate in candidates], axis=0)


def passing_members(
    truss: Truss, reach: Float[np.ndarray, " member"]
) -> Iterator[tuple[Indices, Indices, Float[np.ndarray, " _"]]]:
    """Yields the members that share no node and may be within reach of each other, with their gaps, in batches."""
    starts, ends = truss.nodes[truss.members.T]
    boxes = member_boxes(truss, reach)
    for i, j in overlaps(boxes, boxes):
        apart = (i < j) & (truss.members[i, :, None] != truss.members[j, None]).all((1, 2))
        i = i[apart]
        j = j[apart]
        yield i, j, segment_distance(starts[i], ends[i], starts[j], ends[j])


def unjoined_ends(truss: Truss) -> Iterator[tuple[int, int]]:
    """Yields each node at which members end, with a member that runs through it and is not joined to it."""
    used = np.unique(truss.members)
    reach = ROUNDED * truss.lengths
    for asked, members in overlaps(np.array([truss.nodes[used]] * 2), member_boxes(truss, reach)):
        points = truss.nodes[used[asked]]
        starts, ends = truss.nodes[truss.members[members].T]
        from_ends = np.minimum(np.linalg.norm(points - starts, axis=1), np.linalg.norm(points - ends, axis=1))
        on_middle = (point_distance(points, starts, ends) <= reach[members]) & (from_ends > 2 * reach[members])
        yield from zip(used[asked[on_middle]].tolist(), members[on_middle].tolist())
