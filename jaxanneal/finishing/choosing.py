"""Which of the trusses that a search found are offered to the user."""

import time
from collections.abc import Iterable

import numpy as np

from jaxanneal.checker.verdict import check_truss
from jaxanneal.designs.design import Design
from jaxanneal.finishing.pruning import prune
from jaxanneal.finishing.repair import CheckedTruss, repair, with_full_verdict
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

DISTINCT_TOPOLOGIES = 5
CHECKED_MEMBERS = 3000  # a large truss is dear to check, so only as many are as come to this many members


def topology(problem: Problem, truss: Truss) -> str:
    """Returns a signature that two trusses share if they differ only in how their unnamed nodes are numbered."""
    import networkx

    graph = networkx.Graph(truss.members.tolist())
    networkx.set_node_attributes(graph, {node: f"{min(node, len(problem.nodes))}." for node in graph}, "label")
    return networkx.weisfeiler_lehman_graph_hash(graph, node_attr="label", iterations=4)


def choose_designs(problem: Problem, trusses: Iterable[Truss], deadline: float = np.inf) -> list[CheckedTruss]:
    """Returns the best few of different topology, and then the best for each smaller member count.

    `trusses` come best first. Beyond those few, one with more members than a better design is no choice at all.
    """
    chosen: dict[str, CheckedTruss] = {}
    members_checked = 0
    for truss in trusses:
        if chosen and (members_checked > CHECKED_MEMBERS or time.monotonic() > deadline):
            break
        fewest = min((len(entry.truss.members) for entry in chosen.values()), default=0)
        if len(chosen) >= DISTINCT_TOPOLOGIES and len(truss.members) >= fewest:
            continue
        members_checked += len(truss.members)
        if (candidate := repair(problem, truss, deadline=deadline)).verdict.ok:
            candidate = prune(problem, candidate, deadline)
            rival = chosen.setdefault(key := topology(problem, candidate.truss), candidate)
            chosen[key] = min(rival, candidate, key=lambda entry: entry.verdict.objective)
    return sorted(chosen.values(), key=lambda entry: entry.verdict.objective)


def in_reading_order(problem: Problem, truss: Truss) -> Truss:
    """Renumbers a truss for a calculation sheet: members by section, the heaviest first, and then along the structure,
    like the nodes.
    """
    named = len(problem.nodes)
    axes = np.argsort(np.ptp(truss.nodes, axis=0), kind="stable")
    nodes = np.r_[:named, named + np.lexsort(truss.nodes[named:, axes].T)]
    middles = truss.nodes[truss.members].mean(1)[:, axes]
    members = np.lexsort([*middles.T, -truss.areas * bool(problem.sections.stock)])
    renumbered = np.sort(np.argsort(nodes)[truss.members[members]])
    return truss.with_nodes(nodes).with_members(renumbered, like=members)


def checked_designs(
    problem: Problem, found: list[Truss], nearest: Truss, deadline: float = np.inf
) -> tuple[list[Design], Design | None]:
    """Returns the feasible designs, best first; or else none, and the nearest miss."""
    designs: list[Design] = []
    for candidate in choose_designs(problem, found, (time.monotonic() + deadline) / 2):
        if not designs or time.monotonic() < deadline:
            truss = in_reading_order(problem, candidate.truss) if problem.code else candidate.truss
            designs.append(Design(problem, truss, check_truss(problem, truss)))
    if designs:
        return designs, None
    miss = Design(
        problem, *with_full_verdict(problem, repair(problem, found[0] if found else nearest, deadline=deadline))
    )
    return ([miss], None) if miss.verdict.ok else ([], miss)
