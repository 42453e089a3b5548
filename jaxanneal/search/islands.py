"""The default method: islands of chains that cool at different temperatures, resample, and compete.

The run ends with a refinement, in which the chains leave their islands and share out the designs of the archive.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxanneal.mechanics.backends.interface import Count
from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane, Reserves, column, unplaced
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.trees import rows
from jaxanneal.search.chains import DEFECT_COST, Controls, Kernel, Moment
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules import grammar
from jaxanneal.search.state import Method, SearchState, rank_within, unscored

SMALLEST_ISLAND = 4
# Nothing tells beforehand how stout a stable truss must be, so the first reserves try a wide range.
LOG_STOUTNESS = (-6, 3)
LEAN_EVERY = 4  # one chain in so many starts without reserves
# In a contest the worst islands are settled anew from the best. The first waits until the hot ones have cooled.
FIRST_CONTEST = 0.45
CONTEST_EVERY = 0.1
CONTESTED = 0.25
REFINING_RESAMPLED = 0.25
REFINING_TOPOLOGY_SHARE = 0.1
MOST_REFINED_BEST = 6
# The least number of chains in the run for each design that is refined: among the best, and among the simpler ones.
CHAINS_PER_BEST = 4
CHAINS_PER_SIMPLER = 8
PRIOR_TRIALS = 100  # with one success, so that a rule that was hardly tried is not written off
EVEN_ODDS = 0.5  # every topology rule gets this share of the most successful one's odds on top of its own
# Where many members change section at once, a chain must first bear an overload to find the layout that cures it.
LENIENCE = 0.1  # on the first penalty
CONTINUOUS_ODDS = {"move": 1.0, "resize": 0.6, "relax": 0.2, "exchange": 0.5, "restrain": 0.1}
FITTED_ODDS = {
    "move": 1.0,
    "resize": 0.05,
    "relax": 0.02,
    "exchange": 0.25,
    "restrain": 0.03,
}  # where nearly every area is computed


class Schedule(NamedTuple):
    """Pairs are the values at the start and at the end of a stage."""

    island_size: int
    fewest_islands: int
    exploring: float  # the share of the run before refinement
    temperatures: tuple[float, float]
    heat_spread: float  # islands start up to this many times hotter or colder, and end alike
    refining_temperatures: tuple[float, float]
    usual_members: int | None  # temperatures are for a truss of this size, and fall as each member matters less
    penalties: tuple[float, float]
    resampled: float  # the share of an island that is replaced after each round
    topology_share: float
    rewiring: float  # its odds beside another topology rule that succeeds as often
    audit_every: tuple[int, int]  # while exploring, and while refining


MANY_SHORT_CHAINS = Schedule(
    island_size=64,
    fewest_islands=4,
    exploring=0.85,
    temperatures=(0.03, 2e-4),
    heat_spread=3.0,
    refining_temperatures=(3e-4, 1e-7),
    usual_members=None,
    penalties=(1.5, 50.0),
    resampled=0.08,
    topology_share=0.45,
    rewiring=1.0,
    audit_every=(32, 4),
)
# These start from good trusses, which great heat would wreck.
FEW_LONG_CHAINS = Schedule(
    island_size=16,
    fewest_islands=1,
    exploring=0.9,
    temperatures=(8e-3, 5e-4),
    heat_spread=1.0,
    refining_temperatures=(4e-4, 4e-6),
    usual_members=80,
    penalties=(1.0, 20.0),
    resampled=0.08,
    topology_share=0.65,
    rewiring=3.0,
    audit_every=(100, 50),
)


def _propose(model: Model, truss: PaddedTruss, kind: Count, draws: Draws, moment: Moment) -> tuple[PaddedTruss, Count]:
    return grammar.propose(model, truss, kind, draws, moment.temperature, moment.most_members), kind


def _cost(score: Score, penalty: PerLane) -> PerLane:
    """In the logarithm of the price, a temperature is a relative change, whatever the problem's scale."""
    return jnp.log(score.price) + penalty * score.violation


def _between(bounds: tuple[float, float], fraction: np.ndarray | float) -> np.ndarray:
    return bounds[0] * (bounds[1] / bounds[0]) ** np.clip(fraction, 0, 1)


def _penalty(schedule: Schedule, model: Model, fraction: np.ndarray | float) -> np.ndarray:
    first, last = schedule.penalties
    return _between((first * (LENIENCE if model.spec.palette or model.spec.ceilings else 1), last), fraction)


def _reserves_matter(model: Model) -> bool:
    mostly_computed = model.spec.sizing == "fitted" and model.spec.vary_topology
    return model.spec.reserves >= (Reserves.MOST if mostly_computed else Reserves.FEW)


def begin(schedule: Schedule, model: Model, state: SearchState, rng: np.random.Generator) -> SearchState:
    count = len(state.family)
    islands = max(1, min(count // SMALLEST_ISLAND, max(schedule.fewest_islands, count // schedule.island_size)))
    family = (np.arange(count) * islands // count).astype(np.int32)
    heat = rng.permutation(schedule.heat_spread ** np.linspace(1, -1, islands))[family]
    truss = state.chains.truss
    if _reserves_matter(model) and model.spec.sizing != "stated":
        stoutness = np.exp(rng.uniform(*LOG_STOUTNESS, (count, 1))) * (column(count) % LEAN_EVERY > 0)
        truss = truss._replace(reserves=truss.areas * stoutness.astype(truss.areas.dtype))
    state = state._replace(chains=state.chains._replace(truss=truss), family=family, heat=heat)
    return state._replace(odds=_odds(schedule, model, state))


def controls(schedule: Schedule, model: Model, state: SearchState, start: float, end: float) -> Controls:
    progress = np.array([start, end]) * np.ones((len(state.heat), 1))
    explored = progress / schedule.exploring
    if state.refining:
        temperature = _between(
            schedule.refining_temperatures, (progress - schedule.exploring) / (1 - schedule.exploring)
        )
    else:
        temperature = _between(schedule.temperatures, explored) * state.heat[:, None] ** (1 - explored)
    if schedule.usual_members:
        temperature *= min(1, schedule.usual_members * len(model.spec.images) / model.spec.members)
    values = temperature, _penalty(schedule, model, explored), progress, state.most_members
    return Controls(*map(unplaced, values))


def between_rounds(
    schedule: Schedule, model: Model, state: SearchState, start: float, end: float, rng: np.random.Generator
) -> SearchState:
    state = state._replace(odds=_odds(schedule, model, state))
    if end >= schedule.exploring and not state.refining and len(state.archive.price):
        return _share_out_archive(state)
    score = state.chains.score
    penalty = _penalty(schedule, model, end / schedule.exploring)
    cost = np.log(score.price) + penalty * score.violation + DEFECT_COST * score.defect
    parents = _resample(cost, state.family, REFINING_RESAMPLED if state.refining else schedule.resampled, rng)
    if not state.refining and end > FIRST_CONTEST and start // CONTEST_EVERY < end // CONTEST_EVERY:
        parents = _contest(cost, state.family, parents, rng)
    truss, score, fallback = rows((state.chains.truss, score, state.chains.fallback), parents)
    return state._replace(chains=unscored(truss, len(state.odds))._replace(score=score, fallback=fallback))


def audit_every(schedule: Schedule, state: SearchState) -> int:
    """While nothing has stood, the chains are held to the test as closely as in refining."""
    return schedule.audit_every[state.refining or state.round > 0 and not len(state.archive.price)]


def _grades(state: SearchState) -> bool:
    """Once any truss has stood, resampling and contests replace the unstable chains."""
    return not len(state.archive.price)


def _resample(
    cost: Float[np.ndarray, " chain"], family: np.ndarray, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Each chain's parent: itself, or for the worst of a family and the hopeless, another of that family."""
    order = np.lexsort((cost, family))
    leaders = cost[order][np.searchsorted(family[order], family)]
    hopeful = np.bincount(family, cost < leaders + DEFECT_COST)
    sizes = np.bincount(family)
    first = np.searchsorted(family[order], family[order])
    survivors = np.minimum(sizes - np.floor(sizes * share + rng.random(len(sizes))), hopeful)
    survivors = np.maximum(survivors, 1).astype(int)[family[order]]
    parents = np.empty_like(order)
    parents[order] = np.where(np.arange(len(order)) - first < survivors, order, order[first + rng.integers(survivors)])
    return parents


def _contest(cost: np.ndarray, family: np.ndarray, parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    leaders = np.full(family.max() + 1, np.inf)
    np.minimum.at(leaders, family, cost)
    ranking = np.argsort(leaders, kind="stable")
    parents = parents.copy()
    islands = np.split(parents, np.flatnonzero(np.diff(family)) + 1)  # views, since each island's chains are neighbours
    for winner, loser in zip(ranking[: int(CONTESTED * len(ranking))], ranking[::-1]):
        islands[loser][:] = rng.choice(islands[winner], len(islands[loser]))
    return parents


def _share_out_archive(state: SearchState) -> SearchState:
    """Half of the chains go to the best few designs, and half evenly to the best of each smaller member count."""
    archive = state.archive
    count = len(state.family)
    fewest_so_far = np.minimum.accumulate(archive.member_counts)
    leaders = np.flatnonzero(rank_within(fewest_so_far) == 0)[: max(1, count // CHAINS_PER_SIMPLER)]
    best = np.arange(min(MOST_REFINED_BEST, max(1, count // CHAINS_PER_BEST), len(archive.price)))
    family = np.sort(np.concatenate([np.resize(best, count - count // 2), np.resize(leaders, count // 2)]))
    return state._replace(
        chains=unscored(rows(archive.truss, family), len(state.odds), bool(state.chains.fallback)),
        family=family.astype(np.int32),
        most_members=archive.member_counts[family],
        rescore=True,
        refining=True,
    )


def _odds(schedule: Schedule, model: Model, state: SearchState) -> Float[np.ndarray, " rule"]:
    """Topology has a fixed share of the steps; within it, rules that have lately been succeeding get more."""
    names = grammar.rule_names(model)
    fitted = model.spec.sizing == "fitted" and model.spec.vary_topology and model.spec.reserves < Reserves.MOST
    fixed = np.array([(FITTED_ODDS if fitted else CONTINUOUS_ODDS).get(name, 0.0) for name in names])
    success = np.sqrt((state.chains.accepted.sum(0) + 1) / (state.chains.tried.sum(0) + PRIOR_TRIALS)) * (fixed == 0)
    topology = np.where(fixed == 0, success + EVEN_ODDS * success.max(), 0)
    topology *= [schedule.rewiring if name == "rewire" else 1 for name in names]
    share = REFINING_TOPOLOGY_SHARE if state.refining else schedule.topology_share
    odds = (1 - share) * fixed / (fixed.sum() or 1) + share * topology / (topology.sum() or 1)
    return odds / odds.sum()


@functools.cache
def method(schedule: Schedule) -> Method:
    return Method(
        Kernel(_propose, grammar.refits, _cost),
        grammar.rule_names,
        functools.partial(begin, schedule),
        functools.partial(controls, schedule),
        functools.partial(between_rounds, schedule),
        functools.partial(audit_every, schedule),
        _grades,
    )
