"""From the search's float32 trusses to reported designs: mended to float64, pruned, and passed by the check."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.verdict import Verdict, judge
from jaxanneal.mechanics.encoding import area_bounds, length_bounds, node_bounds, without_unused_nodes
from jaxanneal.mechanics.orbits import member_orbits
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import node_images
from jaxanneal.problem.truss import Truss
from jaxanneal.search.freedoms import free_coordinates, free_sections, greatest_of_section

DISTINCT_TOPOLOGIES = 5
IDLE = 0.01  # a member with less than this share of the largest force may be doing nothing
MOST_PRUNING_TRIALS = 24
# A large truss is dear to check, so it gets fewer trials and designs: as many as come to this many members.
PRUNED_MEMBERS = 600
CHECKED_MEMBERS = 3000
MENDING_TRIALS = 12
CURED_BY_AREA = ("stress", "member buckling", "slenderness", "least area")


class Judged(NamedTuple):
    truss: Truss
    verdict: Verdict


def mend(problem: Problem, truss: Truss, trials: int = MENDING_TRIALS, deadline: float = np.inf) -> Judged:
    """Thickens members and nudges nodes until the check passes. If it never does, the truss comes back as it was.

    The verdict is the quick one, which may overstate a buckling factor that is ample.
    """
    first = current = Judged(truss, judge(problem, truss, reach=1))
    rng = np.random.default_rng(0)
    for trial in range(trials):
        if current.verdict.ok or not current.verdict.cases or trial and time.monotonic() > deadline:
            break
        areas = _thickened(problem, current, trial)
        if np.array_equal(areas, current.truss.areas):
            coordinates, senses = free_coordinates(problem, truss)
            if not senses.any():
                break
            nudged = truss.nodes + rng.normal(size=senses.size)[coordinates] * senses * problem.size * 1e-6 * 1.3**trial
            changed = replace(current.truss, nodes=np.clip(nudged, *node_bounds(problem, len(nudged))))
        else:
            changed = replace(current.truss, areas=areas)
        current = Judged(changed, judge(problem, changed, reach=1))
    return current if current.verdict.ok else first


def _thickened(problem: Problem, judged: Judged, trial: int) -> np.ndarray:
    """Later trials overshoot more, since self-weight and redundancy take back part of every thickening."""
    areas, verdict = judged.truss.areas, judged.verdict
    sections = free_sections(problem, judged.truss)
    uses = {name: use for name, use in verdict.member_utilisation.items() if name in CURED_BY_AREA}
    factors = np.max([np.sqrt(use) if name == "member buckling" else use for name, use in uses.items()], axis=0)
    whole = max(verdict.utilisation.get(name, 0) for name in ("displacement", "global buckling", "frequency"))
    factors = greatest_of_section(sections, np.maximum(factors, whole))
    growth = (factors - 1) * 1.5 ** max(trial - 2, 0) + 1e-7 * 2**trial
    thicker = np.minimum(areas * np.where(factors > 1, 1 + growth, 1), area_bounds(problem)[1])
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        thicker = listed[np.searchsorted(listed, thicker * (1 - 1e-12))]
    return np.where(sections >= 0, thicker, areas)


def prune(problem: Problem, judged: Judged, deadline: float = np.inf) -> Judged:
    """Removes nodes and members that do nothing, as long as the truss stays feasible and gets no dearer."""
    if "topology" not in problem.search.vary:
        return judged
    trials, simplifications = 0, _simplifications(problem, judged)
    most = min(MOST_PRUNING_TRIALS, 1 + PRUNED_MEMBERS // len(judged.truss.members))
    while trials < most and time.monotonic() < deadline and (simpler := next(simplifications, None)):
        trials += 1
        tried = mend(problem, simpler, trials=1)
        if tried.verdict.ok and tried.verdict.objective <= judged.verdict.objective * (1 + 1e-5):
            judged, simplifications = tried, _simplifications(problem, tried)
    return judged


def _simplifications(problem: Problem, judged: Judged) -> Iterator[Truss]:
    truss, named = judged.truss, len(problem.nodes)
    forces = np.abs([case.forces for case in judged.verdict.cases.values()]).max(0)
    images, orbits = node_images(problem, truss.nodes), member_orbits(problem, truss)
    idle = greatest_of_section(orbits, forces) <= IDLE * forces.max()
    kept = np.array(
        [pair in problem.given and problem.given[pair].keep for pair in map(frozenset, truss.members.tolist())]
    )

    def without(members: np.ndarray, bridge: np.ndarray | None = None) -> Truss:
        """Mirror images go too, and the member that bridges the gap comes with its own."""
        gone = np.isin(orbits, orbits[members])
        added = truss.members[:0] if bridge is None else np.unique(np.sort(images[:, bridge], 1), axis=0)
        areas = np.append(truss.areas[~gone], [truss.areas[members].max()] * len(added))
        return without_unused_nodes(problem, Truss(truss.nodes, np.vstack([truss.members[~gone], added]), areas))

    freedoms = 0
    for node in np.unique(truss.members):
        freedoms += int((~problem.held[node]).sum()) if node < named else problem.dim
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


def topology(problem: Problem, truss: Truss) -> str:
    """The same for two trusses that differ only in how their unnamed nodes are numbered."""
    import networkx

    graph = networkx.Graph(truss.members.tolist())
    networkx.set_node_attributes(graph, {node: f"{min(node, len(problem.nodes))}." for node in graph}, "label")
    return networkx.weisfeiler_lehman_graph_hash(graph, node_attr="label", iterations=4)


def choose_designs(problem: Problem, trusses: Iterable[Truss], deadline: float = np.inf) -> list[Judged]:
    """The cheapest few of different topology, then the cheapest for each smaller member count.

    `trusses` come cheapest first. Beyond those few, one with more members than a cheaper design is no choice at all.
    """
    chosen: dict[str, Judged] = {}
    checked = 0
    for truss in trusses:
        if chosen and (checked > CHECKED_MEMBERS or time.monotonic() > deadline):
            break
        fewest = min((len(entry.truss.members) for entry in chosen.values()), default=0)
        if len(chosen) >= DISTINCT_TOPOLOGIES and len(truss.members) >= fewest:
            continue
        checked += len(truss.members)
        if (judged := mend(problem, truss, deadline=deadline)).verdict.ok:
            judged = prune(problem, judged, deadline)
            rival = chosen.setdefault(key := topology(problem, judged.truss), judged)
            chosen[key] = min(rival, judged, key=lambda entry: entry.verdict.objective)
    return sorted(chosen.values(), key=lambda entry: entry.verdict.objective)
