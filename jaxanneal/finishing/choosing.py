"""Which of the trusses that a search found are offered to the user."""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxanneal.checker.verdict import Verdict, check_truss
from jaxanneal.designs.design import Design
from jaxanneal.finishing.pruning import checking_effort, prune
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


def best_first(problem: Problem, trusses: list[Truss]) -> list[Truss]:
    """Sorts trusses by their objective, with those that fail the check as they stand after the best that passes."""
    verdicts = [check_truss(problem, truss, reach=1) for truss in trusses]
    best = min((verdict.objective for verdict in verdicts if verdict.ok), default=0.0)
    ranks = [(max(verdict.objective, best), not verdict.ok, verdict.objective) for verdict in verdicts]
    return [trusses[at] for at in sorted(range(len(trusses)), key=ranks.__getitem__)]


def tidied(problem: Problem, deadline: float, truss: Truss) -> CheckedTruss:
    """Repairs a truss and, if it then passes, prunes it."""
    repaired = repair(problem, truss, deadline=deadline)
    return prune(problem, repaired, deadline) if repaired.verdict.ok else repaired


def _likely_choices(problem: Problem, trusses: list[Truss]) -> list[Truss]:
    """Returns the trusses that `choose_designs` comes to, if all pass and pruning changes none."""
    likely: list[Truss] = []
    for truss in trusses:
        counts = [len(other.members) for other in likely]
        effort = sum(checking_effort(problem, other) for other in likely)
        if effort <= CHECKED_MEMBERS and (len(likely) < DISTINCT_TOPOLOGIES or len(truss.members) < min(counts)):
            likely.append(truss)
    return likely


def choose_designs(
    problem: Problem, trusses: list[Truss], deadline: float = np.inf, map_: Callable[..., Any] = map
) -> list[CheckedTruss]:
    """Returns the best few of different topology, and then the best for each smaller member count.

    `trusses` come best first. Beyond those few, one with more members than a better design is no choice at all.
    """
    tidy = functools.partial(tidied, problem, deadline)
    likely = (
        _likely_choices(problem, trusses) if deadline == np.inf else []
    )  # against a clock, the best must come first
    ready = dict(zip(map(id, likely), map_(tidy, likely)))
    chosen: dict[str, CheckedTruss] = {}
    members_checked = 0
    for truss in trusses:
        if chosen and (members_checked > CHECKED_MEMBERS or time.monotonic() > deadline):
            break
        fewest = min((len(entry.truss.members) for entry in chosen.values()), default=0)
        if len(chosen) >= DISTINCT_TOPOLOGIES and len(truss.members) >= fewest:
            continue
        members_checked += checking_effort(problem, truss)
        if (candidate := ready.get(id(truss)) or tidy(truss)).verdict.ok:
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


def _full_verdict(problem: Problem, task: tuple[Truss, float]) -> Verdict | None:
    """Checks a truss as `check` does, unless its deadline has passed."""
    truss, deadline = task
    return check_truss(problem, truss) if time.monotonic() < deadline else None


def checked_designs(
    problem: Problem, found: list[Truss], nearest: Truss, deadline: float = np.inf, map_: Callable[..., Any] = map
) -> tuple[list[Design], Design | None]:
    """Returns the feasible designs, best first; or else none, and the nearest miss. `map_` may share out the checks."""
    chosen = choose_designs(problem, found, (time.monotonic() + deadline) / 2, map_)
    trusses = [in_reading_order(problem, entry.truss) if problem.code else entry.truss for entry in chosen]
    tasks = [(truss, deadline if rank else np.inf) for rank, truss in enumerate(trusses)]
    verdicts = map_(functools.partial(_full_verdict, problem), tasks)
    if designs := [Design(problem, truss, verdict) for truss, verdict in zip(trusses, verdicts) if verdict]:
        return designs, None
    miss = Design(
        problem, *with_full_verdict(problem, repair(problem, found[0] if found else nearest, deadline=deadline))
    )
    return ([miss], None) if miss.verdict.ok else ([], miss)


def no_worse_than(problem: Problem, designs: list[Design], earlier: Truss) -> list[Design]:
    """Returns the designs, led by an earlier one if that passes and none of them is as good."""
    verdict = check_truss(problem, earlier, reach=1)
    if not verdict.ok or designs and designs[0].verdict.objective <= verdict.objective:
        return designs
    others = [design for design in designs if topology(problem, design._truss) != topology(problem, earlier)]
    return [Design(problem, earlier, check_truss(problem, earlier)), *others]
