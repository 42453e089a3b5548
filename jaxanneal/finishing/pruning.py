"""Removes nodes and members that do nothing."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.finishing.design_variables import max_by_label
from jaxanneal.finishing.repair import CheckedTruss, repair
from jaxanneal.problem.bounds import length_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import member_orbits, node_images
from jaxanneal.problem.truss import Truss

IDLE = 0.01  # a member with less than this share of the largest force may be doing nothing
NO_DEARER = 1e-5  # repairing a simpler truss may cost this much
MOST_PRUNING_TRIALS = 24
USUAL_CASES = 4
PRUNED_MEMBERS = 600  # a large truss is dear to check, so it gets as many trials as come to this many members


def checking_effort(problem: Problem, truss: Truss) -> int:
    """Returns the number of members of a truss that would be as dear to check, if no load moved."""
    loading = problem.loading
    return len(truss.members) * max(len(loading.factors) // max(len(loading.cases_of), USUAL_CASES), 1)


def prune(problem: Problem, checked: CheckedTruss, deadline: float = np.inf) -> CheckedTruss:
    """Simplifies a truss for as long as it stays feasible and gets no dearer."""
    checked = _without_idle_restraints(problem, checked)
    if "topology" not in problem.search.vary:
        return checked
    trials = 0
    simplifications = _simplifications(problem, checked)
    most = min(MOST_PRUNING_TRIALS, 1 + PRUNED_MEMBERS // checking_effort(problem, checked.truss))
    while trials < most and time.monotonic() < deadline and (simpler := next(simplifications, None)):
        trials += 1
        tried = repair(problem, simpler, trials=1)
        if tried.verdict.ok and tried.verdict.objective <= checked.verdict.objective * (1 + NO_DEARER):
            checked = tried
            simplifications = _simplifications(problem, tried)
    return checked


def _without_idle_restraints(problem: Problem, checked: CheckedTruss) -> CheckedTruss:
    """Drops each added restraint, with its images, that the truss passes without. Unpriced, the search leaves some."""
    if not checked.truss.restraints:
        return checked
    orbits = node_images(problem, checked.truss.nodes).min(0)
    for orbit in np.unique(orbits[list(checked.truss.restraints)]):
        fewer = tuple(node for node in checked.truss.restraints if orbits[node] != orbit)
        if (tried := repair(problem, replace(checked.truss, restraints=fewer), trials=0)).verdict.ok:
            checked = tried
    return checked


def _simplifications(problem: Problem, checked: CheckedTruss) -> Iterator[Truss]:
    """Yields the truss without one node that does nothing, and then without one redundant member that does nothing."""
    truss = checked.truss
    named = len(problem.nodes)
    forces = np.abs([case.forces for case in checked.verdict.cases.values()]).max(0)
    images = node_images(problem, truss.nodes)
    orbits = member_orbits(problem, truss)
    idle = max_by_label(orbits, forces) <= IDLE * forces.max()
    kept = np.array([pair in problem.given and problem.given[pair].keep for pair in truss.given_pairs])

    def without(members: np.ndarray, bridge: np.ndarray | None = None) -> Truss:
        """Removes members with their images. A member that bridges the gap comes with its images too."""
        gone = np.isin(orbits, orbits[members])
        added = truss.members[:0] if bridge is None else np.unique(np.sort(images[:, bridge], 1), axis=0)
        heaviest = np.flatnonzero(members)[truss.areas[members].argmax()]
        like = np.append(np.flatnonzero(~gone), np.full(len(added), heaviest))
        return truss.with_members(np.vstack([truss.members[~gone], added]), like).without_unused_nodes(named)

    dof_count = 0
    for node in np.unique(truss.members):
        dof_count += problem.dim - problem.reaction_counts[node] if node < named else problem.dim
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
    if len(truss.members) > dof_count:
        for orbit in dict.fromkeys(orbits[idle & ~kept]):
            if (orbits != orbit).any():
                yield without(orbits == orbit)
