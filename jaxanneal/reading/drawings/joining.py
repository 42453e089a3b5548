"""Loose lines made into nodes and members."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_NODES

Points = Float[np.ndarray, "point axis"]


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


def _merged(ends: Points, tolerance: float) -> tuple[Float[np.ndarray, "node axis"], Int[np.ndarray, " point"]]:
    """Returns the nodes, in the order of the drawing, and each end's node.

    An end goes to the place near it at which most lines meet exactly.
    """
    places, first, which, counts = np.unique(ends, return_index=True, return_inverse=True, return_counts=True, axis=0)
    tree = KDTree(places)
    leaders = np.full(len(places), -1)
    found = 0
    for place in np.lexsort((first, -counts)):
        if leaders[place] < 0:
            near = np.array(tree.query_ball_point(places[place], tolerance))
            leaders[near[leaders[near] < 0]] = place
            found += 1
            if found > MAX_CHECK_NODES:
                raise TooLarge(f"{MAX_CHECK_NODES} nodes")
    numbers = {leader: number for number, leader in enumerate(dict.fromkeys(leaders[which].tolist()))}
    return places[list(numbers)], np.array([numbers[leader] for leader in leaders[which].tolist()])


def join(lines: Float[np.ndarray, "line 2 axis"], lone_points: Points, tolerance: float) -> Joined:
    """Joins lines at their ends, and where one ends on another.

    Lines that only cross stay apart. The lone points become nodes, but split nothing.
    """
    ends = np.vstack([lone_points, *lines])
    nodes, numbers = _merged(ends, tolerance)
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
