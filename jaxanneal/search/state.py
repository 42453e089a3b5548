"""Everything that a search knows between rounds: NumPy arrays on the host, with the chains along the first axis."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int, UInt32

from jaxanneal.mechanics.model import Model, PaddedTruss, unplaced
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.trees import rows
from jaxanneal.search.chains import Chains, Controls, Fallback, Kernel

KEPT_PER_MEMBER_COUNT = 2
KEPT_OVERALL = 10


class Archive(NamedTuple):
    """The cheapest feasible trusses found, cheapest first, no two of one topology."""

    truss: PaddedTruss
    price: Float[np.ndarray, " design"]
    signature: UInt32[np.ndarray, " design"]

    @property
    def member_counts(self) -> Int[np.ndarray, " design"]:
        return member_counts(self.truss)


class SearchState(NamedTuple):
    chains: Chains
    family: Int[np.ndarray, " chain"]  # chains are resampled within their family
    heat: Float[np.ndarray, " chain"]  # each chain's own factor on the temperature
    most_members: Int[np.ndarray, " chain"]
    archive: Archive
    nearest: PaddedTruss  # the least infeasible truss seen
    nearest_shortfall: float
    tried: Int[np.ndarray, " rule"]
    accepted: Int[np.ndarray, " rule"]
    odds: Float[np.ndarray, " rule"]
    round: int
    round_steps: int  # zero until the round has been given its length
    step: int  # within the round
    rescore: bool
    refining: bool
    steps_taken: int
    seconds: float
    history: Float[np.ndarray, "round 4"]  # seconds, steps, best price, median price


class Method(NamedTuple):
    """A way to anneal: its part in the compiled loop, and what it does between rounds."""

    kernel: Kernel
    rule_names: Callable[[Model], list[str]]
    begin: Callable[[Model, SearchState, np.random.Generator], SearchState]
    # These two take the fractions of the run at which the round starts and ends.
    controls: Callable[[Model, SearchState, float, float], Controls]
    between_rounds: Callable[[Model, SearchState, float, float, np.random.Generator], SearchState]
    audit_every: Callable[[SearchState], int]
    grades: Callable[[SearchState], bool]  # see `Round.graded`


def member_counts(trusses: PaddedTruss) -> Int[np.ndarray, " design"]:
    return (np.asarray(trusses.ends)[:, 0] >= 0).sum(1, dtype=np.int32)


def unscored(trusses: PaddedTruss, rule_count: int, audited: bool = False) -> Chains:
    """Chains at these trusses, which their first step will evaluate."""
    zeros = unplaced(np.zeros(len(trusses.areas), trusses.areas.dtype))
    counters = unplaced(np.zeros((len(zeros), rule_count), np.int32))
    score = Score(zeros + np.inf, zeros, zeros)
    return Chains(
        trusses, score, trusses, zeros + np.inf, counters, counters, Fallback(trusses, score) if audited else None
    )


def first_state(starts: list[PaddedTruss], count: int, rule_count: int, audited: bool = False) -> SearchState:
    """Runs of neighbouring chains share a start."""
    trusses = rows(jax.tree.map(lambda *arrays: np.stack(arrays), *starts), np.arange(count) * len(starts) // count)
    return SearchState(
        chains=unscored(trusses, rule_count, audited),
        family=np.zeros(count, np.int32),
        heat=np.ones(count),
        most_members=np.full(count, trusses.areas.shape[1], np.int32),
        archive=Archive(rows(trusses, slice(0)), np.zeros(0, trusses.areas.dtype), np.zeros(0, np.uint32)),
        nearest=starts[0],
        nearest_shortfall=np.inf,
        tried=np.zeros(rule_count, np.int64),
        accepted=np.zeros(rule_count, np.int64),
        odds=np.full(rule_count, 1 / rule_count),
        round=0,
        round_steps=0,
        step=0,
        rescore=True,
        refining=False,
        steps_taken=0,
        seconds=0.0,
        history=np.zeros((0, 4)),
    )


def state_layout(optional: list[str], audited: bool) -> SearchState:
    """A tree to pour stored arrays into. `optional` names the fields that its trusses have beyond the usual."""
    blank = np.zeros(1), np.zeros((2, 1)), np.zeros(1), np.zeros(1)
    truss = PaddedTruss(*map(unplaced, blank))._replace(**dict.fromkeys(optional, unplaced(np.zeros(1))))
    return first_state([truss], 1, 1, audited)


def record(state: SearchState, signatures: UInt32[np.ndarray, " chain"]) -> SearchState:
    """Takes the chains' best trusses into the archive, and notes the one nearest to feasible."""
    chains = state.chains
    archive = state.archive
    price = np.concatenate([archive.price, chains.best_price])
    signature = np.concatenate([archive.signature, signatures])
    counts = np.concatenate([archive.member_counts, member_counts(chains.best)])
    order = np.argsort(price, kind="stable")[: np.isfinite(price).sum()]
    order = order[np.sort(np.unique(signature[order], return_index=True)[1])]
    kept = order[(rank_within(counts[order]) < KEPT_PER_MEMBER_COUNT) | (np.arange(len(order)) < KEPT_OVERALL)]
    trusses = jax.tree.map(lambda old, new: np.concatenate([old, new])[kept], archive.truss, chains.best)
    state = state._replace(archive=Archive(trusses, price[kept], signature[kept]))
    shortfall = np.where(np.isfinite(chains.score.price), chains.score.violation + chains.score.defect, np.inf)
    if shortfall.min() < state.nearest_shortfall:
        state = state._replace(nearest=rows(chains.truss, shortfall.argmin()), nearest_shortfall=float(shortfall.min()))
    return state


def rank_within(labels: Int[np.ndarray, " item"]) -> Int[np.ndarray, " item"]:
    """For each item, how many earlier ones have its label."""
    order = np.argsort(labels, kind="stable")
    ranks = np.empty(len(labels), int)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks
