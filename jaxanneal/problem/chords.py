"""The chords of a truss: which of its members are their bays, and in which order their nodes come."""

import heapq
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.problem.fabrication import NodeSet
from jaxanneal.problem.model import Problem
from jaxanneal.problem.transforms import Mirror
from jaxanneal.problem.truss import Truss

NEAR_LEG = 0.02  # of its length: near enough to tell that a node is meant to lie on a leg. The check is stricter


class ChordRun(NamedTuple):
    """One chord of a truss, from end to end."""

    nodes: Int[np.ndarray, " node"]
    members: Int[np.ndarray, " bay"]  # -1 where the chord is broken
    legs: Int[np.ndarray, " bay"]  # the problem's leg that each bay is a part of


def leg_coordinates(
    points: Float[np.ndarray, "point axis"], ends: Float[np.ndarray, "2 axis"]
) -> tuple[Float[np.ndarray, " point"], Float[np.ndarray, " point"]]:
    """Returns how far along a leg each point lies, as a share of its length, and its distance from the leg's line."""
    start, end = ends
    span = end - start
    shares = (points - start) @ span / (span @ span or 1.0)
    return shares, np.linalg.norm(points - start - shares[:, None] * span, axis=1)


def _shortest_way(truss: Truss, first: int, last: int, passable: Bool[np.ndarray, " node"]) -> list[int]:
    """Returns the members of the shortest way between two nodes through passable ones, or none if there is no way."""
    reached: dict[int, tuple[int, int]] = {}  # for each node, the node and the member by which it was reached
    frontier = [(0.0, first, -1, -1)]
    while frontier and last not in reached:
        distance, node, before, member = heapq.heappop(frontier)
        if node in reached:
            continue
        reached[node] = before, member
        for onward in truss.members_at_nodes[node].tolist():
            far = int(truss.members[onward].sum()) - node
            if passable[far] or far == last:
                heapq.heappush(frontier, (distance + truss.lengths[onward], far, node, onward))
    members = []
    while last in reached and last != first:
        last, member = reached[last]
        members.append(member)
    return members


def with_legs(problem: Problem, truss: Truss) -> Truss:
    """Finds the bays of each leg from the layout alone: the shortest way along it through added nodes."""
    if not problem.chords:
        return truss
    legs = np.full(truss.members.shape, -1)
    is_added = np.arange(len(truss.nodes)) >= len(problem.nodes)
    for first, last in problem.legs.tolist():
        ends = truss.nodes[[first, last]]
        is_near = leg_coordinates(truss.nodes, ends)[1] <= NEAR_LEG * np.linalg.norm(ends[1] - ends[0])
        legs[_shortest_way(truss, first, last, is_added & is_near)] = first, last
    return replace(truss, legs=legs)


def chord_runs(problem: Problem, truss: Truss) -> list[ChordRun]:
    """Returns each chord's nodes and members in order."""
    legs = problem.legs_of(truss.given_pairs) if problem.chords else None
    runs = []
    for number, chord in enumerate(problem.chords):
        nodes = [chord.nodes[0]]
        bay_legs = []
        for leg in np.flatnonzero(problem.leg_chords == number).tolist():
            ends = problem.legs[leg]
            inner = np.setdiff1d(truss.members[legs == leg], ends)
            order = np.argsort(leg_coordinates(truss.nodes[inner], truss.nodes[ends])[0])
            nodes += [*inner[order].tolist(), int(ends[1])]
            bay_legs += [leg] * (len(inner) + 1)
        members = [truss.member_of.get(frozenset(pair), -1) for pair in itertools.pairwise(nodes)]
        runs.append(ChordRun(np.array(nodes), np.array(members), np.array(bay_legs)))
    return runs


def node_legs(problem: Problem, truss: Truss) -> Int[np.ndarray, "node 2"]:
    """Returns the ends of the leg that each added node lies on, and -1 for any other node."""
    legs = np.full((len(truss.nodes), 2), -1)
    if truss.legs is not None:
        legs[truss.members[~truss.is_brace]] = truss.legs[~truss.is_brace, None]
        legs[: len(problem.nodes)] = -1
    return legs


def straightened(problem: Problem, truss: Truss) -> Truss:
    """Moves each added node of a chord on to the line of its leg, by the shortest way."""
    legs = node_legs(problem, truss)
    if not (on_chord := legs[:, 0] >= 0).any():
        return truss
    starts, ends = truss.nodes[legs[on_chord].T]
    spans = ends - starts
    shares = ((truss.nodes[on_chord] - starts) * spans).sum(1) / (spans**2).sum(1)
    nodes = truss.nodes.copy()
    nodes[on_chord] = starts + shares[:, None] * spans
    return replace(truss, nodes=nodes)


def nodes_in(places: NodeSet, runs: list[ChordRun]) -> list[int]:
    """Returns the nodes of a truss that a set stands for, in ascending order."""
    return sorted({*places.nodes, *(node for chord in places.chords for node in runs[chord].nodes.tolist())})


def allowed_rows(problem: Problem, chord: int) -> frozenset[int]:
    """Returns the rows of the stock that a chord may have, or for the chord -1 those that any other member may."""
    available = problem.sections
    rows = frozenset(row for row, section in enumerate(available.stock) if section.name not in available.chords_only)
    if chord >= 0 and (own := problem.chords[chord].sections) is not None:
        rows = own
    if chord >= 0 and problem.has_bending:  # which is not covered for angles
        return frozenset(row for row in rows if not available.stock[row].angle)
    return rows


def lattice_axis(problem: Problem) -> Float[np.ndarray, " axis"]:
    """Returns the direction in which the chords mostly run."""
    spans = np.subtract(*problem.nodes[problem.legs.T])
    axis = np.linalg.eigh(spans.T @ (spans / np.linalg.norm(spans, axis=1, keepdims=True))).eigenvectors[:, -1]
    return axis * np.sign(axis[np.abs(axis).argmax()])


def mirrors_across(problem: Problem) -> list[Mirror]:
    """Returns the mirrors that lie across that direction, such as one at the middle of a girder."""
    axis = lattice_axis(problem)
    return [mirror for mirror in problem.mirrors if abs(axis[mirror.axis]) > 0.5]
