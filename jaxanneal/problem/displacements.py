"""How far each node of a truss may move."""

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.chords import node_legs
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


def allowed_at_named_nodes(problem: Problem) -> Float[np.ndarray, "case named axis"]:
    """Returns the limit on each component in each case. It is infinite where there is none."""
    loading = problem.loading
    allowed = np.full((len(loading.factors), *problem.nodes.shape), np.inf)
    if not loading.displacement_limits:
        allowed[loading.for_service] = problem.limits.displacement or np.inf
    for case, limit in enumerate(loading.displacement_limits):
        if limit and loading.for_service[case]:
            allowed[case] = limit.named
    return allowed


def allowed_displacements(problem: Problem, truss: Truss) -> Float[np.ndarray, "case node axis"]:
    """Returns the same for all nodes of a truss."""
    loading = problem.loading
    named = allowed_at_named_nodes(problem)
    added = np.full((len(named), len(truss.nodes) - len(problem.nodes), problem.dim), np.inf)
    if not loading.displacement_limits:
        added[loading.for_service] = problem.limits.displacement or np.inf
        return np.hstack([named, added])
    legs = node_legs(problem, truss)[len(problem.nodes) :]
    chords = problem.chords_of([frozenset(ends) for ends in legs.tolist()])
    for case, limit in enumerate(loading.displacement_limits):
        if limit and loading.for_service[case]:
            added[case] = np.vstack([limit.on_chords, limit.elsewhere])[chords]
    return np.hstack([named, added])
