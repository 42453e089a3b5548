"""Loose lines made into nodes and members."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_NODES

Points = Float[np.ndarray, "point axis"]
WIDEST_GAP = 0.3  # at a joint, beside the length of a longish line


class TooLarge(Exception):
    """Says what there is too much of."""


class Joined(NamedTuple):
    """The nodes and members that some lines make, with counts of what was done to them."""

    nodes: Points
    members: dict[tuple[int, int], int]  # each with the line that it comes from
    merged: int  # ends that were moved on to another
    split: int  # lines
    doubles: int  # lines that lay on another
    points: int  # lines of no length
    farthest: float  # that an end was moved

    @property
    def lacking(self) -> int:
        """Returns how many more members it needs, by Maxwell's count, to be rigid without its supports."""
        dim = self.nodes.shape[1]
        return dim * len(np.unique(list(self.members))) - dim * (dim + 1) // 2 - len(self.members)


def _merged(
    ends: Points, tolerance: float, to_middle: bool
) -> tuple[Float[np.ndarray, "node axis"], Int[np.ndarray, " point"]]:
    """Returns the nodes, in the order of the drawing, and each end's node.

    An end goes to the place near it at which most lines meet exactly, or with `to_middle` between several such.
    """
    places, first, which, counts = np.unique(ends, return_index=True, return_inverse=True, return_counts=True, axis=0)
    tree = KDTree(places, copy_data=True)
    leaders = np.full(len(places), -1)
    found = 0
    for place in np.lexsort((first, -counts)):
        if leaders[place] < 0:
            near = np.array(tree.query_ball_point(places[place], tolerance))
            near = near[leaders[near] < 0]
            leaders[near] = place
            if to_middle:
                places[place] = places[near[counts[near] == counts[place]]].mean(0)
            found += 1
            if found > MAX_CHECK_NODES:
                raise TooLarge(f"{MAX_CHECK_NODES} nodes")
    numbers = {leader: number for number, leader in enumerate(dict.fromkeys(leaders[which].tolist()))}
    return places[list(numbers)], np.array([numbers[leader] for leader in leaders[which].tolist()])


def join(
    lines: Float[np.ndarray, "line 2 axis"], lone_points: Points, tolerance: float, to_middle: bool = False
) -> Joined:
    """Joins lines at their ends, and where one ends on another.

    Lines that only cross stay apart. The lone points become nodes, but split nothing.
    """
    ends = np.vstack([lone_points, *lines])
    nodes, numbers = _merged(ends, tolerance, to_middle)
    shifts = np.linalg.norm(nodes[numbers] - ends, axis=1)
    pairs = numbers[len(lone_points) :].reshape(-1, 2)
    distinct: dict[frozenset[int], int] = {}
    for line in np.flatnonzero(pairs[:, 0] != pairs[:, 1]).tolist():
        distinct.setdefault(frozenset(pairs[line].tolist()), line)
    points = int((pairs[:, 0] == pairs[:, 1]).sum())
    doubles = len(pairs) - points - len(distinct)
    split = 0
    farthest = float(shifts.max())

    drawn = nodes.copy()
    tree = KDTree(nodes)
    is_end = np.isin(np.arange(len(nodes)), pairs[list(distinct.values())])
    members: dict[tuple[int, int], int] = {}
    for line in distinct.values():
        start, end = drawn[pairs[line]]
        near = np.array(tree.query_ball_point((start + end) / 2, np.linalg.norm(end - start) / 2), int)
        shares = (drawn[near] - start) @ (end - start) / np.sum((end - start) ** 2)
        feet = start + shares[:, None] * (end - start)
        misses = np.linalg.norm(drawn[near] - feet, axis=1)
        on = np.flatnonzero((misses <= tolerance) & is_end[near] & ~np.isin(near, pairs[line]))
        # Such a node goes on to the line, or a straight chord would get a kink.
        nodes[near[on]] = feet[on]
        if on.size:
            split += 1
        farthest = max(farthest, misses[on].max(initial=0))
        chain = [pairs[line, 0], *near[on[np.argsort(shares[on])]], pairs[line, 1]]
        for first, second in itertools.pairwise(map(int, chain)):
            if (first, second) in members or (second, first) in members:
                doubles += 1
            else:
                members[first, second] = line
        if len(members) > MAX_CHECK_MEMBERS:
            raise TooLarge(f"{MAX_CHECK_MEMBERS} members")
    return Joined(nodes, members, int((shifts > 1e-6 * tolerance).sum()), split, doubles, points, farthest)


def closing_tolerance(lines: Float[np.ndarray, "line 2 axis"], joined: Joined) -> tuple[float, Joined] | None:
    """Returns a tolerance that closes gaps at the joints and so makes a loose drawing stiffer, with what it gives."""
    gaps = KDTree(joined.nodes).query(joined.nodes, 2)[0][:, 1]
    gaps = gaps[gaps < WIDEST_GAP * np.quantile(np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1), 0.75)]
    best = None
    for tolerance in sorted(
        {float(f"{1.1 * gap:.2g}") for gap in np.quantile(gaps, [0.25, 0.5, 0.75, 0.9, 1])} if gaps.size else ()
    ):
        if (least := best[1].lacking if best else joined.lacking) <= 0:
            break
        closed = join(lines, np.zeros((0, lines.shape[-1])), tolerance, to_middle=True)
        if closed.members and closed.lacking < least:
            best = tolerance, closed
    return best
