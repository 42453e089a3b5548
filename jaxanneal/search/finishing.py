"""From the search's float32 trusses to reported designs: mended to float64, pruned, and passed by the check."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.verdict import Verdict, judge
from jaxanneal.mechanics.encoding import area_bounds, length_bounds, node_bounds, without_unused_nodes
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

DISTINCT_TOPOLOGIES = 5
IDLE = 0.01  # a member with less than this share of the largest force may be doing nothing
MOST_PRUNING_TRIALS = 24
MENDING_TRIALS = 12
CURED_BY_AREA = ("stress", "member buckling", "slenderness", "least area")


class Judged(NamedTuple):
    truss: Truss
    verdict: Verdict


def mend(problem: Problem, truss: Truss, trials: int = MENDING_TRIALS) -> Judged:
    """Thickens members and nudges nodes until the check passes. If it never does, the truss comes back as it was."""
    first = current = Judged(truss, judge(problem, truss))
    rng = np.random.default_rng(0)
    for trial in range(trials):
        if current.verdict.ok or not current.verdict.cases:
            break
        areas = _thickened(problem, current, trial)
        if np.array_equal(areas, current.truss.areas):
            nudged = truss.nodes + rng.normal(size=truss.nodes.shape) * problem.size * 1e-6 * 1.3**trial
            changed = replace(current.truss, nodes=np.clip(nudged, *node_bounds(problem, len(nudged))))
        else:
            changed = replace(current.truss, areas=areas)
        current = Judged(changed, judge(problem, changed))
    return current if current.verdict.ok else first


def _thickened(problem: Problem, judged: Judged, trial: int) -> np.ndarray:
    """Later trials overshoot more, since self-weight and redundancy take back part of every thickening."""
    areas, verdict = judged.truss.areas, judged.verdict
    if "size" not in problem.search.vary:
        return areas
    uses = {name: use for name, use in verdict.member_utilisation.items() if name in CURED_BY_AREA}
    factors = np.max([np.sqrt(use) if name == "member buckling" else use for name, use in uses.items()], axis=0)
    whole = max(verdict.utilisation.get(name, 0) for name in ("displacement", "global buckling", "frequency"))
    factors = np.maximum(factors, whole)
    groups = {frozenset(member.ends): member.group for member in problem.members}
    labels = np.array([groups.get(frozenset(pair)) for pair in judged.truss.members.tolist()])
    for group in set(labels) - {None}:
        factors[labels == group] = factors[labels == group].max()
    growth = (factors - 1) * 1.5 ** max(trial - 2, 0) + 1e-7 * 2**trial
    areas = np.minimum(areas * np.where(factors > 1, 1 + growth, 1), area_bounds(problem)[1])
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        return listed[np.searchsorted(listed, areas * (1 - 1e-12))]
    return areas


def prune(problem: Problem, judged: Judged) -> Judged:
    """Removes nodes and members that do nothing, as long as the truss stays feasible and gets no dearer."""
    if "topology" not in problem.search.vary:
        return judged
    trials, simplifications = 0, _simplifications(problem, judged)
    while trials < MOST_PRUNING_TRIALS and (simpler := next(simplifications, None)):
        trials += 1
        tried = mend(problem, simpler, trials=1)
        if tried.verdict.ok and tried.verdict.objective <= judged.verdict.objective * (1 + 1e-5):
            judged, simplifications = tried, _simplifications(problem, tried)
    return judged


def _simplifications(problem: Problem, judged: Judged) -> Iterator[Truss]:
    truss, named = judged.truss, len(problem.nodes)
    forces = np.abs([case.forces for case in judged.verdict.cases.values()]).max(0)
    idle = forces <= IDLE * forces.max()

    def without(members: np.ndarray, *added: tuple[np.ndarray, float]) -> Truss:
        pairs = np.vstack([truss.members[~members], *(pair for pair, _ in added)])
        areas = np.hstack([truss.areas[~members], *(area for _, area in added)])
        return without_unused_nodes(problem, Truss(truss.nodes, pairs, areas))

    freedoms = 0
    for node in np.unique(truss.members):
        freedoms += int((~problem.held[node]).sum()) if node < named else problem.dim
        meeting = (truss.members == node).any(1)
        if node < named and (problem.required[node] or problem.held[node].all()) or meeting.all():
            continue
        working = truss.members[meeting & ~idle]
        if len(working) == 0:
            yield without(meeting)
        elif len(working) == 2:
            ends = working[working != node]
            if np.linalg.norm(np.subtract(*truss.nodes[ends])) <= length_bounds(problem)[1]:
                yield without(meeting, (ends, truss.areas[meeting].max()))
    if len(truss.members) > freedoms:
        for member in np.flatnonzero(idle):
            yield without(np.arange(len(idle)) == member)


def topology(problem: Problem, truss: Truss) -> str:
    """The same for two trusses that differ only in how their unnamed nodes are numbered."""
    import networkx

    graph = networkx.Graph(truss.members.tolist())
    networkx.set_node_attributes(graph, {node: f"{min(node, len(problem.nodes))}." for node in graph}, "label")
    return networkx.weisfeiler_lehman_graph_hash(graph, node_attr="label", iterations=4)


def choose_designs(problem: Problem, trusses: Iterable[Truss]) -> list[Judged]:
    """The cheapest few of different topology, then the cheapest for each smaller member count.

    `trusses` come cheapest first. Beyond those few, one with more members than a cheaper design is no choice at all.
    """
    chosen: dict[str, Judged] = {}
    for truss in trusses:
        if len(chosen) >= DISTINCT_TOPOLOGIES and len(truss.members) >= min(
            len(j.truss.members) for j in chosen.values()
        ):
            continue
        if (judged := mend(problem, truss)).verdict.ok:
            judged = prune(problem, judged)
            rival = chosen.setdefault(key := topology(problem, judged.truss), judged)
            chosen[key] = min(rival, judged, key=lambda entry: entry.verdict.objective)
    return sorted(chosen.values(), key=lambda entry: entry.verdict.objective)
