"""Removes nodes and members that do nothing."""

import time
from collections.abc import Iterator

import numpy as np

from jaxanneal.finishing.freedoms import greatest_of_section
from jaxanneal.finishing.mending import Judged, mend
from jaxanneal.problem.bounds import length_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import member_orbits, node_images
from jaxanneal.problem.truss import Truss

IDLE = 0.01  # a member with less than this share of the largest force may be doing nothing
NO_DEARER = 1e-5  # mending a simpler truss may cost this much
MOST_PRUNING_TRIALS = 24
PRUNED_MEMBERS = 600  # a large truss is dear to check, so it gets as many trials as come to this many members


def prune(problem: Problem, judged: Judged, deadline: float = np.inf) -> Judged:
    """As long as the truss stays feasible and gets no dearer."""
    if "topology" not in problem.search.vary:
        return judged
    trials = 0
    simplifications = _simplifications(problem, judged)
    most = min(MOST_PRUNING_TRIALS, 1 + PRUNED_MEMBERS // len(judged.truss.members))
    while trials < most and time.monotonic() < deadline and (simpler := next(simplifications, None)):
        trials += 1
        tried = mend(problem, simpler, trials=1)
        if tried.verdict.ok and tried.verdict.objective <= judged.verdict.objective * (1 + NO_DEARER):
            judged = tried
            simplifications = _simplifications(problem, tried)
    return judged


def _simplifications(problem: Problem, judged: Judged) -> Iterator[Truss]:
    truss = judged.truss
    named = len(problem.nodes)
    forces = np.abs([case.forces for case in judged.verdict.cases.values()]).max(0)
    images = node_images(problem, truss.nodes)
    orbits = member_orbits(problem, truss)
    idle = greatest_of_section(orbits, forces) <= IDLE * forces.max()
    kept = np.array([pair in problem.given and problem.given[pair].keep for pair in truss.pairs])

    def without(members: np.ndarray, bridge: np.ndarray | None = None) -> Truss:
        """Mirror images go too, and the member that bridges the gap comes with its own."""
        gone = np.isin(orbits, orbits[members])
        added = truss.members[:0] if bridge is None else np.unique(np.sort(images[:, bridge], 1), axis=0)
        areas = np.append(truss.areas[~gone], [truss.areas[members].max()] * len(added))
        return Truss(truss.nodes, np.vstack([truss.members[~gone], added]), areas).without_unused_nodes(named)

    freedoms = 0
    for node in np.unique(truss.members):
        freedoms += problem.dim - problem.restraints[node] if node < named else problem.dim
        meeting = (truss.members == node).any(1)
        if node < named and (problem.required[node] or problem.held[node].all()):
            continue
        if images[:, node].min() < node or kept[meeting].any() or np.isin(orbits, orbits[meeting]).all():
            continue
        working = truss.members[meeting & ~idle]
        if len(working) == 0:
            yield without(meeting)
        elif len(working) == 2:
            ends = working[working != node]
            if np.linalg.norm(np.subtract(*truss.nodes[ends])) <= length_bounds(problem)[1]:
                yield without(meeting, ends)
    if len(truss.members) > freedoms:
        for orbit in dict.fromkeys(orbits[idle & ~kept]):
            if (orbits != orbit).any():
                yield without(orbits == orbit)
