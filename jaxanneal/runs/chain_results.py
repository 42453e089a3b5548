"""What each chain has found by itself, where the chains are independent runs, as in the paper's method."""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxanneal.finishing.choosing import tidied
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.runs.rounds import Search
from jaxanneal.search.state import SearchState

MOST_CHAINS = 1024  # a GPU has thousands, which would take far longer to check than to anneal
BATCH = 32  # chains, between two looks at the clock


def _passing(problem: Problem, deadline: float, truss: Truss | None) -> CheckedTruss | None:
    """Returns a chain's truss as it would be offered, or None if it has none that passes the check."""
    checked = truss and tidied(problem, deadline, truss)
    return checked if checked and checked.verdict.ok else None


def chain_bests(
    search: Search, state: SearchState, deadline: float = np.inf, map_: Callable[..., Any] = map
) -> list[CheckedTruss | None]:
    """Returns each chain's best truss that passes the check, or None. The list ends early if the deadline passes."""
    chains = state.chains
    bests: list[CheckedTruss | None] = []
    count = min(len(chains.best_objective), MOST_CHAINS)
    while len(bests) < count and time.monotonic() < deadline:
        batch = range(len(bests), min(len(bests) + BATCH, count))
        trusses = [
            search.unpad(tree_index(chains.best, at)) if chains.best_objective[at] < np.inf else None for at in batch
        ]
        bests += map_(functools.partial(_passing, search.problem, deadline), trusses)
    return bests
