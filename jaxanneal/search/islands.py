"""The default method: islands of chains that cool from different temperatures, resample, and compete.

An island is a set of chains whose worst are replaced by copies of its others after each round. The run ends with a
refinement, in which the chains leave their islands and share out the designs of the archive.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxanneal.mechanics.arrays import PerLane, host_array, index_column
from jaxanneal.mechanics.backends.interface import Count
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.spec import Reserves
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.search import trials
from jaxanneal.search.chains import HARD_VIOLATION_COST, Controls, Sampler, StepControls
from jaxanneal.search.draws import Draws
from jaxanneal.search.rules import grammar
from jaxanneal.search.state import Method, SearchState, rank_within, unscored_chains

SMALLEST_ISLAND = 4
# Nothing tells beforehand how stout a stable truss must be, so the first reserves try a wide range.
LOG_FIRST_RESERVES = (-6, 3)
LEAN_EVERY = 4  # one chain in so many starts without reserves
# Now and then the worst islands are seeded anew from the best, but not before the hot ones have cooled.
FIRST_RESEEDING = 0.45
RESEED_EVERY = 0.1
RESEEDED_SHARE = 0.25
REFINING_RESAMPLED = 0.25
REFINING_TOPOLOGY_SHARE = 0.1
MOST_REFINED_BEST = 6
# The least number of chains in the run for each design that is refined: among the best, and among the simpler ones.
CHAINS_PER_BEST = 4
CHAINS_PER_SIMPLER = 8
PRIOR_TRIALS = 100  # with one success, so that a rule that was hardly tried is not written off
EVEN_ODDS = 0.5  # every topology rule gets this share of the most successful one's odds on top of its own
# Where many members change section at once, a chain must first bear an overload to find the layout that cures it.
LENIENT_PENALTY = 0.1  # on the first penalty
# The odds of the rules that keep the topology, beside each other. The second table is for where nearly every area is
# computed.
CONTINUOUS_ODDS = {"move": 1.0, "resize": 0.6, "relax": 0.2, "exchange": 0.5, "restrain": 0.1}
FITTED_ODDS = {"move": 1.0, "resize": 0.05, "relax": 0.02, "exchange": 0.25, "restrain": 0.03}
FABRICATION_ODDS = {"slide": 1.0, "resection": 0.45, "replace": 0.4, "rechord": 0.4, "turn": 0.1, "hold": 0.12}


class Schedule(NamedTuple):
    """How a run cools, and how it shares out its steps. Pairs are the values at the start and at the end of a stage."""

    island_size: int  # in chains
    fewest_islands: int
    exploring: float  # the share of the run before refinement
    temperatures: tuple[float, float]
    temperature_spread: float  # islands start up to this many times hotter or colder, and end alike
    refining_temperatures: tuple[float, float]
    usual_members: int | None  # temperatures are for a truss of this size, and fall as each member matters less
    penalties: tuple[float, float]  # the weight of a violation
    resampled: float  # the share of an island that is replaced after each round
    topology_share: float  # of the steps
    rewiring: float  # its odds beside another topology rule that succeeds as often
    audit_every: tuple[int, int]  # while exploring, and while refining


MANY_SHORT_CHAINS = Schedule(
    island_size=64,
    fewest_islands=4,
    exploring=0.85,
    temperatures=(0.03, 2e-4),
    temperature_spread=3.0,
    refining_temperatures=(3e-4, 1e-7),
    usual_members=None,
    penalties=(1.5, 50.0),
    resampled=0.08,
    topology_share=0.45,
    rewiring=1.0,
    audit_every=(32, 4),
)
# These start from good trusses, which great heat would wreck, and do not linger where their layouts are frozen.
FEW_LONG_CHAINS = Schedule(
    island_size=16,
    fewest_islands=1,
    exploring=0.9,
    temperatures=(8e-3, 1e-3),
    temperature_spread=1.0,
    refining_temperatures=(1e-3, 1e-5),
    usual_members=80,
    penalties=(1.0, 20.0),
    resampled=0.5,
    topology_share=0.65,
    rewiring=3.0,
    audit_every=(100, 50),
)
# A step to another stock section is far greater than a step of a node, and a chain must pass through overloads.
GIRDERS = FEW_LONG_CHAINS._replace(
    temperatures=(0.025, 4e-4),
    refining_temperatures=(4e-4, 4e-6),
    usual_members=60,
    penalties=(0.15, 3.0),
    resampled=0.05,
    topology_share=0.2,
    rewiring=1.5,
)
SCHEDULES = {
    "many short chains": MANY_SHORT_CHAINS,
    "few long chains": FEW_LONG_CHAINS,
    "girders": GIRDERS,
}


def _propose(
    model: Model, truss: PaddedTruss, rule: Count, draws: Draws, step_controls: StepControls
) -> tuple[PaddedTruss, Count]:
    """Applies the step's one rule in every lane."""
    return grammar.propose(model, truss, rule, draws, step_controls.temperature, step_controls.most_members), rule


def _cost(score: Score, penalty: PerLane) -> PerLane:
    """Returns the cost of a score.

    In the logarithm of the objective, a temperature is a relative change, whatever the problem's scale.
    """
    return jnp.log(score.objective) + penalty * score.violation


def _geometric_blend(bounds: tuple[float, float], fraction: np.ndarray | float) -> np.ndarray:
    """Returns the value that lies a fraction of the way between two bounds, on a logarithmic scale."""
    return bounds[0] * (bounds[1] / bounds[0]) ** np.clip(fraction, 0, 1)


def _penalty(schedule: Schedule, model: Model, fraction: np.ndarray | float) -> np.ndarray:
    """Returns the weight of a violation, at this fraction of the exploration."""
    first, last = schedule.penalties
    is_lenient = model.spec.palette and not model.spec.area_caps  # the trials do better
    return _geometric_blend((first * (LENIENT_PENALTY if is_lenient else 1), last), fraction)


def _reserves_matter(model: Model) -> bool:
    """Tells whether the chains should start with reserves."""
    mostly_computed = model.spec.sizing == "fitted" and model.spec.vary_topology
    return model.spec.reserves >= (Reserves.MOST if mostly_computed else Reserves.FEW)


def begin(schedule: Schedule, model: Model, state: SearchState, rng: np.random.Generator) -> SearchState:
    """Divides the chains into islands, and gives them their temperatures and their first reserves."""
    count = len(state.island)
    islands = max(1, min(count // SMALLEST_ISLAND, max(schedule.fewest_islands, count // schedule.island_size)))
    island = (np.arange(count) * islands // count).astype(np.int32)
    temperature_factor = rng.permutation(schedule.temperature_spread ** np.linspace(1, -1, islands))[island]
    truss = state.chains.truss
    if _reserves_matter(model) and model.spec.sizing not in ("stated", "annealed"):
        reserve_shares = np.exp(rng.uniform(*LOG_FIRST_RESERVES, (count, 1))) * (index_column(count) % LEAN_EVERY > 0)
        truss = truss._replace(reserves=truss.areas * reserve_shares.astype(truss.areas.dtype))
    state = state._replace(
        chains=state.chains._replace(truss=truss), island=island, temperature_factor=temperature_factor
    )
    return state._replace(odds=_odds(schedule, model, state))


def controls(schedule: Schedule, model: Model, state: SearchState, start: float, end: float) -> Controls:
    """Returns each chain's controls for the round between these fractions of the run."""
    progress = np.array([start, end]) * np.ones((len(state.temperature_factor), 1))
    explored = progress / schedule.exploring
    if state.refining:
        temperature = _geometric_blend(
            schedule.refining_temperatures, (progress - schedule.exploring) / (1 - schedule.exploring)
        )
    else:
        temperature = _geometric_blend(schedule.temperatures, explored) * state.temperature_factor[:, None] ** (
            1 - explored
        )
    if schedule.usual_members:
        temperature *= min(1, schedule.usual_members * model.spec.symmetry.count / model.spec.members)
    return Controls(
        temperature=host_array(temperature),
        penalty=host_array(_penalty(schedule, model, explored)),
        progress=host_array(progress),
        most_members=host_array(state.most_members),
    )


def between_rounds(
    schedule: Schedule, model: Model, state: SearchState, start: float, end: float, rng: np.random.Generator
) -> SearchState:
    """Resamples the chains, or begins the refinement when its time has come."""
    state = state._replace(odds=_odds(schedule, model, state))
    if end >= schedule.exploring and not state.refining and len(state.archive.objective):
        return _share_out_archive(state)
    score = state.chains.score
    penalty = _penalty(schedule, model, end / schedule.exploring)
    cost = np.log(score.objective) + penalty * score.violation + HARD_VIOLATION_COST * score.hard_violation
    parents = _resample(cost, state.island, REFINING_RESAMPLED if state.refining else schedule.resampled, rng)
    if not state.refining and end > FIRST_RESEEDING and start // RESEED_EVERY < end // RESEED_EVERY:
        parents = _reseed_worst_islands(cost, state.island, parents, rng)
    new_trial = model.spec.area_caps and trials.begins_between(start, end)
    if model.spec.area_caps:
        protected = _leaders(cost, state.island) if new_trial else np.arange(len(cost))
        parents = np.where(trials.on_trial(len(cost), end), protected, parents)
    truss, score, fallback = tree_index((state.chains.truss, score, state.chains.fallback), parents)
    chains = unscored_chains(truss, len(state.odds))._replace(score=score, fallback=fallback)
    if model.spec.area_caps:
        chains = trials.with_caps(model, chains, start, end, rng)
    return state._replace(chains=chains, rescore=new_trial)


def audit_every(schedule: Schedule, state: SearchState) -> int:
    """Returns the steps between two audits. While nothing has passed one, they are as frequent as in refining."""
    while_exploring, while_refining = schedule.audit_every
    nothing_has_passed = state.round > 0 and not len(state.archive.objective)
    return while_refining if state.refining or nothing_has_passed else while_exploring


def _is_graded(state: SearchState) -> bool:
    """Tells whether unstable chains must be shown the way out. Once any truss is feasible, resampling replaces them."""
    return not len(state.archive.objective)


def _leaders(cost: Float[np.ndarray, " chain"], island: np.ndarray) -> np.ndarray:
    """Returns for each chain the best one of its island."""
    order = np.lexsort((cost, island))
    return order[np.searchsorted(island[order], island)]


def _resample(
    cost: Float[np.ndarray, " chain"], island: np.ndarray, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Returns each chain's parent: itself or, for the worst of an island and the hopeless, another of that island."""
    order = np.lexsort((cost, island))
    contenders = np.bincount(island, cost < cost[_leaders(cost, island)] + HARD_VIOLATION_COST)
    sizes = np.bincount(island)
    first = np.searchsorted(island[order], island[order])
    survivors = np.minimum(sizes - np.floor(sizes * share + rng.random(len(sizes))), contenders)
    survivors = np.maximum(survivors, 1).astype(int)[island[order]]
    parents = np.empty_like(order)
    parents[order] = np.where(np.arange(len(order)) - first < survivors, order, order[first + rng.integers(survivors)])
    return parents


def _reseed_worst_islands(
    cost: np.ndarray, island: np.ndarray, parents: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Returns the parents, with those of the worst islands drawn from the best.

    An island is as good as its best chain.
    """
    leaders = np.full(island.max() + 1, np.inf)
    np.minimum.at(leaders, island, cost)
    ranking = np.argsort(leaders, kind="stable")
    parents = parents.copy()
    islands = np.split(parents, np.flatnonzero(np.diff(island)) + 1)  # views, since each island's chains are neighbours
    for winner, loser in zip(ranking[: int(RESEEDED_SHARE * len(ranking))], ranking[::-1]):
        islands[loser][:] = rng.choice(islands[winner], len(islands[loser]))
    return parents


def _share_out_archive(state: SearchState) -> SearchState:
    """Sends half of the chains to the best few designs, and half evenly to the best of each smaller member count."""
    archive = state.archive
    count = len(state.island)
    fewest_so_far = np.minimum.accumulate(archive.member_counts)
    leaders = np.flatnonzero(rank_within(fewest_so_far) == 0)[: max(1, count // CHAINS_PER_SIMPLER)]
    best = np.arange(min(MOST_REFINED_BEST, max(1, count // CHAINS_PER_BEST), len(archive.objective)))
    island = np.sort(np.concatenate([np.resize(best, count - count // 2), np.resize(leaders, count // 2)]))
    return state._replace(
        chains=unscored_chains(tree_index(archive.truss, island), len(state.odds), bool(state.chains.fallback)),
        island=island.astype(np.int32),
        most_members=archive.member_counts[island],
        rescore=True,
        refining=True,
    )


def _odds(schedule: Schedule, model: Model, state: SearchState) -> Float[np.ndarray, " rule"]:
    """Returns each rule's probability in the next round.

    Topology has a fixed share of the steps, and within it the rules that have lately been succeeding get more.
    """
    names = grammar.rule_names(model)
    fitted = model.spec.sizing == "fitted" and model.spec.vary_topology and model.spec.reserves < Reserves.MOST
    usual = FABRICATION_ODDS | (FITTED_ODDS if fitted else CONTINUOUS_ODDS)
    fixed = np.array([usual.get(name, 0.0) for name in names])
    success = np.sqrt((state.chains.accepted.sum(0) + 1) / (state.chains.tried.sum(0) + PRIOR_TRIALS)) * (fixed == 0)
    topology = np.where(fixed == 0, success + EVEN_ODDS * success.max(), 0)
    topology *= [schedule.rewiring if name == "rewire" else 1 for name in names]
    share = REFINING_TOPOLOGY_SHARE if state.refining else schedule.topology_share
    odds = (1 - share) * fixed / (fixed.sum() or 1) + share * topology / (topology.sum() or 1)
    return odds / odds.sum()


@functools.cache
def method(schedule: Schedule) -> Method:
    """Returns the default method on this schedule."""
    return Method(
        sampler=Sampler(_propose, grammar.refits, _cost),
        rule_names=grammar.rule_names,
        begin=functools.partial(begin, schedule),
        controls=functools.partial(controls, schedule),
        between_rounds=functools.partial(between_rounds, schedule),
        audit_every=functools.partial(audit_every, schedule),
        is_graded=_is_graded,
    )
