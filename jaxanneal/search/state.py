"""Everything that a search knows between rounds: NumPy arrays on the host, with the chains along the first axis."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int, UInt32

from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.search.chains import Chains, Controls, Fallback, Sampler

KEPT_PER_MEMBER_COUNT = 2  # the archive keeps so many designs of each number of members,
KEPT_OVERALL = 10  # and so many of the very best


class Archive(NamedTuple):
    """The best feasible trusses found, best first, no two of one topology."""

    truss: PaddedTruss
    objective: Float[np.ndarray, " design"]
    signature: UInt32[np.ndarray, " design"]  # of its topology

    @property
    def member_counts(self) -> Int[np.ndarray, " design"]:
        """Returns the number of members in each design."""
        return member_counts(self.truss)


class SearchState(NamedTuple):
    """All that changes in a search, and so all that a checkpoint must hold."""

    chains: Chains
    island: Int[np.ndarray, " chain"]  # of each chain, within which it is resampled
    temperature_factor: Float[np.ndarray, " chain"]  # each chain's own factor on the temperature
    most_members: Int[np.ndarray, " chain"]  # that each chain may have
    archive: Archive
    nearest: PaddedTruss  # the least infeasible truss seen
    nearest_violation: float  # its violations of both kinds together
    tried: Int[np.ndarray, " rule"]  # proposals of each rule, in all rounds that have ended
    accepted: Int[np.ndarray, " rule"]
    odds: Float[np.ndarray, " rule"]  # of each rule, in this round
    round: int
    round_steps: int  # zero until the round has been given its length
    step: int  # within the round
    rescore: bool  # whether the chains hold new trusses, which have yet to be evaluated
    refining: bool  # whether the last stage of the run has begun
    steps_taken: int  # by each chain
    seconds: float  # spent searching
    history: Float[np.ndarray, "round 4"]  # seconds, steps, best objective and median objective


class Method(NamedTuple):
    """A way to anneal: its part in the compiled loop, and what it does on the host between rounds."""

    sampler: Sampler
    rule_names: Callable[[Model], list[str]]
    begin: Callable[[Model, SearchState, np.random.Generator], SearchState]  # prepares the first state
    # These two take the fractions of the run at which the round starts and ends.
    controls: Callable[[Model, SearchState, float, float], Controls]
    between_rounds: Callable[[Model, SearchState, float, float, np.random.Generator], SearchState]
    audit_every: Callable[[SearchState], int]  # so many steps
    is_graded: Callable[[SearchState], bool]  # see `Round.graded`


def member_counts(trusses: PaddedTruss) -> Int[np.ndarray, " design"]:
    """Returns the number of members in each truss."""
    return (np.asarray(trusses.ends)[:, 0] >= 0).sum(1, dtype=np.int32)


def unscored_chains(trusses: PaddedTruss, rule_count: int, audited: bool = False) -> Chains:
    """Returns chains at these trusses, which their first step will evaluate."""
    zeros = host_array(np.zeros(len(trusses.areas), trusses.areas.dtype))
    counters = host_array(np.zeros((len(zeros), rule_count), np.int32))
    score = Score(objective=zeros + np.inf, violation=zeros, hard_violation=zeros)
    return Chains(
        truss=trusses,
        score=score,
        best=trusses,
        best_objective=score.objective,
        tried=counters,
        accepted=counters,
        fallback=Fallback(trusses, score) if audited else None,
    )


def first_state(starts: list[PaddedTruss], count: int, rule_count: int, audited: bool = False) -> SearchState:
    """Returns the state before the first round. Neighbouring chains share a start."""
    trusses = tree_index(
        jax.tree.map(lambda *arrays: np.stack(arrays), *starts), np.arange(count) * len(starts) // count
    )
    return SearchState(
        chains=unscored_chains(trusses, rule_count, audited),
        island=np.zeros(count, np.int32),
        temperature_factor=np.ones(count),
        most_members=np.full(count, trusses.areas.shape[1], np.int32),
        archive=Archive(tree_index(trusses, slice(0)), np.zeros(0, trusses.areas.dtype), np.zeros(0, np.uint32)),
        nearest=starts[0],
        nearest_violation=np.inf,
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


def state_template(optional_fields: list[str], audited: bool) -> SearchState:
    """Returns a state of the right structure, whose arrays mean nothing, for stored ones to take their places."""
    blank = host_array(np.zeros(1))
    truss = PaddedTruss(blank, blank, blank, blank)._replace(**dict.fromkeys(optional_fields, blank))
    return first_state([truss], count=1, rule_count=1, audited=audited)


def with_round_recorded(state: SearchState, signatures: UInt32[np.ndarray, " chain"]) -> SearchState:
    """Takes the chains' best trusses into the archive, and notes the one nearest to feasible."""
    chains = state.chains
    archive = state.archive
    objective = np.concatenate([archive.objective, chains.best_objective])
    signature = np.concatenate([archive.signature, signatures])
    counts = np.concatenate([archive.member_counts, member_counts(chains.best)])
    order = np.argsort(objective, kind="stable")[: np.isfinite(objective).sum()]
    order = order[np.sort(np.unique(signature[order], return_index=True)[1])]
    kept = order[(rank_within(counts[order]) < KEPT_PER_MEMBER_COUNT) | (np.arange(len(order)) < KEPT_OVERALL)]
    trusses = jax.tree.map(lambda old, new: np.concatenate([old, new])[kept], archive.truss, chains.best)
    state = state._replace(archive=Archive(trusses, objective[kept], signature[kept]))
    violations = np.where(
        np.isfinite(chains.score.objective), chains.score.violation + chains.score.hard_violation, np.inf
    )
    if violations.min() < state.nearest_violation:
        state = state._replace(
            nearest=tree_index(chains.truss, violations.argmin()), nearest_violation=float(violations.min())
        )
    return state


def rank_within(labels: Int[np.ndarray, " item"]) -> Int[np.ndarray, " item"]:
    """Returns for each item how many earlier ones have its label."""
    order = np.argsort(labels, kind="stable")
    ranks = np.empty(len(labels), int)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks
