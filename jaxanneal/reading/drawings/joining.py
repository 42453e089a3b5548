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
    nodes: Points
    members: dict[tuple[int, int], int]  # each with the line that it comes from
    merged: int  # ends that were moved on to another
    split: int  # lines
    doubles: int
    points: int  # lines of no length
    farthest: float  # that an end was moved


def _merged(ends: Points, tolerance: float) -> tuple[Points, Int[np.ndarray, " point"]]:
    """Each end goes to the place near it at which most lines meet exactly. Nodes keep the order of the drawing."""
    places, first, which, counts = np.unique(ends, return_index=True, return_inverse=True, return_counts=True, axis=0)
    tree = KDTree(places)
    leaders = np.full(len(places), -1)
    found = 0
    for place in np.lexsort((first, -counts)):
        if leaders[place] < 0:
            near = np.array(tree.query_ball_point(places[place], tolerance))
            leaders[near[leaders[near] < 0]] = place
            found = found + 1
            if found > MAX_CHECK_NODES:
                raise TooLarge(f"{MAX_CHECK_NODES} nodes")
    numbers = {leader: number for number, leader in enumerate(dict.fromkeys(leaders[which].tolist()))}
    return places[list(numbers)], np.array([numbers[leader] for leader in leaders[which].tolist()])


def join(lines: Float[np.ndarray, "line 2 axis"], loose: Points, tolerance: float) -> Joined:
    """Lines that only cross stay apart. The loose points become nodes, but split nothing."""
    ends = np.vstack([loose, *lines])
    nodes, numbers = _merged(ends, tolerance)
    moves = np.linalg.norm(nodes[numbers] - ends, axis=1)
    pairs = numbers[len(loose) :].reshape(-1, 2)
    distinct: dict[frozenset[int], int] = {}
    for line in np.flatnonzero(pairs[:, 0] != pairs[:, 1]).tolist():
        distinct.setdefault(frozenset(pairs[line].tolist()), line)
    points = int((pairs[:, 0] == pairs[:, 1]).sum())
    doubles = len(pairs) - points - len(distinct)
    split = 0
    farthest = float(moves.max())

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
        split = split + bool(on.size)
        farthest = max(farthest, misses[on].max(initial=0))
        chain = [pairs[line, 0], *near[on[np.argsort(shares[on])]], pairs[line, 1]]
        for first, second in itertools.pairwise(map(int, chain)):
            if (first, second) in members or (second, first) in members:
                doubles += 1
            else:
                members[first, second] = line
        if len(members) > MAX_CHECK_MEMBERS:
            raise TooLarge(f"{MAX_CHECK_MEMBERS} members")
    return Joined(nodes, members, int((moves > 1e-6 * tolerance).sum()), split, doubles, points, farthest)
