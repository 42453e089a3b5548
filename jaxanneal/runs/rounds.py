"""One search: its rounds, cut into slices of about a second, between which it can be saved or stopped."""

import functools
import time
from collections.abc import Callable, Iterator
from enum import IntEnum

import jax
import numpy as np

from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.evaluation import is_audited
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.padding import pad_truss, unpad_truss
from jaxanneal.mechanics.palette import first_palettes, palette_holding
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.runs.hardware.compiled_loop import CompiledLoop
from jaxanneal.runs.hardware.loop import Loop, Share
from jaxanneal.runs.hardware.queued_loop import QueuedLoop
from jaxanneal.runs.planning.plan import MOST_ROUND_STEPS, Plan, method_of, model_of
from jaxanneal.runs.sharing.leader import Team
from jaxanneal.search import pace
from jaxanneal.search.chains import HARD_VIOLATION_COST, Controls, Round, Sampler
from jaxanneal.search.starts.bracing import Start
from jaxanneal.search.state import SearchState, first_state, unscored_chains, with_round_recorded

SLICE_SECONDS = 1.0
PATTERN_LENGTH = 128  # steps, after which a round's sequence of rules repeats
SCREENING_STEPS_PER_NODE = 20
SCREENING_SHARE = 0.05  # of the run, at most


class Purpose(IntEnum):
    """What the host draws random numbers for. Each purpose has a stream of its own."""

    FIRST_STATE = 0
    ROUND = 1
    BETWEEN_ROUNDS = 2
    PALETTES = 3


def local_loop(model: Model, sampler: Sampler, platform: str, share: Share) -> Loop:
    """Returns the loop that suits the back end, for this process's share of the chains."""
    devices = jax.local_devices(backend=platform)
    return (CompiledLoop if model.backend.DYNAMIC_CONTROL_FLOW else QueuedLoop)(model, sampler, share, devices)


class Search:
    """Runs a plan. It holds no state of the search itself: each method maps one `SearchState` to the next."""

    def __init__(self, problem: Problem, plan: Plan, seed: int, starts: list[Start], team: Team | None = None) -> None:
        self.problem = problem
        self.plan = plan
        self.seed = seed
        self.starts = starts
        self.team = team
        self.model = model_of(problem, plan)
        self.method = method_of(plan, self.model)
        self.rule_names = self.method.rule_names(self.model)
        self.step_seconds = SLICE_SECONDS / 2  # measured as the search goes
        own_loop = functools.partial(local_loop, self.model, self.method.sampler, plan.platform)
        self.loop = (
            team.loop(plan, own_loop) if team else own_loop(Share(first=0, block=plan.block, chains=plan.chains))
        )

    def _rng(self, round_: int, purpose: Purpose) -> np.random.Generator:
        """Returns a generator that follows from the seed and the round alone, so that a checkpoint need hold none."""
        return np.random.default_rng([self.seed, round_, purpose + len(Purpose) * self.plan.continuation])

    def begin(self, starts: list[Start], batch: int = 0) -> SearchState:
        """Returns the first state, with the chains at these starts."""
        padded = [pad_truss(self.problem, self.model.spec, start.truss, self.plan.precision) for start in starts]
        if self.model.spec.palette:
            chosen = np.arange(self.plan.chains) * len(starts) // self.plan.chains
            palettes = first_palettes(self.problem, self.model, self.plan.chains, self._rng(batch, Purpose.PALETTES))
            for palette, at in zip(palettes, chosen):
                if starts[at].is_design:
                    palette[:] = palette_holding(self.model, padded[at], palette)
            padded = [padded[at]._replace(palette=palette) for at, palette in zip(chosen, palettes)]
        state = first_state(padded, self.plan.chains, len(self.rule_names), is_audited(self.model))
        return self.method.begin(self.model, state, self._rng(0, Purpose.FIRST_STATE))

    def take_up(self, state: SearchState) -> SearchState:
        """Returns a stored state, ready to go on.

        One of format 1 knows nothing of snap-through, so its chains have yet to pass that audit.
        """
        if state.chains.fallback or not is_audited(self.model):
            return state
        fallback = unscored_chains(state.chains.truss, len(self.rule_names), audited=True).fallback
        return state._replace(chains=state.chains._replace(fallback=fallback))

    def screen_starts(self, state: SearchState, seconds: float, stopped: Callable[[], bool]) -> SearchState:
        """Anneals each start briefly, where there are more than chains, and lets the best go on.

        `seconds` is the time limit of the search. If it is `stopped`, the state comes back as it was.
        """
        plan = self.plan
        starts = self.starts
        began = time.perf_counter()
        tried = []
        if state.steps_taken or not plan.strategy.screens_starts or len(starts) <= plan.chains:
            return state
        run = plan.steps * min(1, max(seconds, 0) * self.loop.device_count / plan.core_seconds)
        steps = 1 + min(SCREENING_STEPS_PER_NODE * plan.nodes, int(SCREENING_SHARE * run * plan.chains / len(starts)))
        for first in range(0, len(starts), plan.chains):
            trial = self.begin(starts[first : first + plan.chains], first)._replace(round_steps=steps)
            while trial.step < steps:
                if stopped():
                    return state
                trial = self.advance(trial, closing=False)
            tried.append(trial.chains)
        chains = jax.tree.map(lambda *parts: np.concatenate(parts), *tried)
        costs = (
            np.log(chains.score.objective) + chains.score.violation + HARD_VIOLATION_COST * chains.score.hard_violation
        )
        best = tree_index(chains.truss, np.argsort(costs, kind="stable")[: plan.chains])
        chains = unscored_chains(best, len(self.rule_names), bool(chains.fallback))
        return state._replace(chains=chains, seconds=time.perf_counter() - began)

    def _fractions(self, state: SearchState) -> tuple[float, float]:
        """Returns the fractions of the run at which the present round starts and ends."""
        return state.round / self.plan.rounds, (state.round + 1) / self.plan.rounds

    def round_inputs(self, state: SearchState) -> tuple[Controls, Round]:
        """Returns what the compiled loop needs for the present round."""
        rng = self._rng(state.round, Purpose.ROUND)
        # Evenly spaced quantiles give each rule very nearly its share of the pattern.
        quantiles = (np.arange(PATTERN_LENGTH) + rng.random()) / PATTERN_LENGTH
        rules = rng.permutation(np.searchsorted(np.cumsum(state.odds)[:-1], quantiles)).astype(np.int32)

        def whole(number: int) -> jax.Array:
            return host_array(np.array(number, np.int32))

        round_ = Round(
            key=host_array(rng.integers(2**32, size=2, dtype=np.uint32)),
            rules=host_array(rules),
            steps=whole(max(state.round_steps, 1)),
            rescore=whole(state.rescore),
            audit_every=whole(self.method.audit_every(state)),
            graded=whole(self.method.is_graded(state)),
        )
        return self.method.controls(self.model, state, *self._fractions(state)), round_

    def compile(self, state: SearchState) -> None:
        """Compiles the loop, for the rules that can come up."""
        self.loop.compile(state.chains, *self.round_inputs(state), np.flatnonzero(state.odds).tolist())

    def finished(self, state: SearchState) -> bool:
        """Tells whether the last round has ended, or every chain has stopped."""
        return state.round >= self.plan.rounds or not state.most_members.any()

    def progress(self, state: SearchState) -> float:
        """Returns the fraction of the search that is done."""
        return min(1.0, (state.round + state.step / max(state.round_steps, 1)) / self.plan.rounds)

    def open_round(self, state: SearchState, seconds_left: float | None, most_steps: bool) -> SearchState:
        """Gives the round its share of the steps or, under a time limit, of the time that is left."""
        plan = self.plan
        steps = (state.round + 1) * plan.steps // plan.rounds - state.round * plan.steps // plan.rounds
        if seconds_left is None:
            return state._replace(round_steps=steps)
        affordable = int(min(max(seconds_left, 0) / self.step_seconds, MOST_ROUND_STEPS))
        # With too little time for every round some are skipped, so that the chains still end cold.
        round_ = max(state.round, plan.rounds - max(affordable // 2, 1)) if state.steps_taken else state.round
        timed = max(affordable // (plan.rounds - round_), 2)
        return state._replace(round=round_, round_steps=min(timed, steps) if most_steps else timed)

    def advance(self, state: SearchState, steps: int | None = None, closing: bool = True) -> SearchState:
        """Takes a slice of the round, opening it if need be. The result does not depend on how a round is sliced."""
        state = state if state.round_steps else self.open_round(state, seconds_left=None, most_steps=False)
        steps = steps or max(1, int(SLICE_SECONDS / self.step_seconds))
        began = time.perf_counter()
        end = min(state.step + steps, state.round_steps)
        chains, signatures = self.loop.advance(state.chains, *self.round_inputs(state), (state.step, end))
        taken = end - state.step
        state = state._replace(chains=chains, step=end, steps_taken=state.steps_taken + taken)
        if closing and end == state.round_steps:
            state = self._close_round(with_round_recorded(state, signatures))
        seconds = time.perf_counter() - began
        self.step_seconds = min(seconds / taken, (self.step_seconds + seconds / taken) / 2)
        return state._replace(seconds=state.seconds + seconds)

    def run_through(self, state: SearchState) -> SearchState:
        """Runs to the end, with no clock, no saving and no stop."""
        while not self.finished(state):
            state = self.advance(state)
        return state

    def cut_short(self, state: SearchState) -> SearchState:
        """Ends the search where it is, since its time is up."""
        return state._replace(round=self.plan.rounds)

    def _close_round(self, state: SearchState) -> SearchState:
        """Notes how the round went, and lets the method prepare the next."""
        chains = state.chains
        middle = len(chains.score.objective) // 2
        median = np.partition(chains.score.objective, middle)[middle]
        state = state._replace(
            tried=state.tried + chains.tried.sum(0),
            accepted=state.accepted + chains.accepted.sum(0),
            history=np.vstack([state.history, [state.seconds, state.steps_taken, self.best_objective(state), median]]),
            rescore=False,
        )
        rounds = self.plan.rounds
        following = pace.next_round(state.history[:, 2], state.round, rounds, self.plan.least_gain)
        rng = self._rng(state.round, Purpose.BETWEEN_ROUNDS)
        state = self.method.between_rounds(self.model, state, state.round / rounds, following / rounds, rng)
        return state._replace(round=following, round_steps=0, step=0)

    @staticmethod
    def best_objective(state: SearchState) -> float:
        """Returns the least objective of any feasible truss so far, in the search's units."""
        return float(min(state.archive.objective.min(initial=np.inf), state.chains.best_objective.min()))

    def best_truss(self, state: SearchState) -> Truss | None:
        """Returns the best feasible truss so far, from the archive or from the open round, or None if there is none."""
        best = self.best_objective(state)
        if not np.isfinite(best):
            return None
        if best in state.archive.objective[:1]:
            return self.unpad(tree_index(state.archive.truss, 0))
        return self.unpad(tree_index(state.chains.best, np.argmin(state.chains.best_objective)))

    def unpad(self, padded: PaddedTruss) -> Truss:
        """Returns one padded truss as a plain one."""
        return unpad_truss(self.problem, self.model.spec, padded)

    def found(self, state: SearchState) -> Iterator[Truss]:
        """Yields the archive's trusses, best first, with whatever the open round has found."""
        if state.step:
            state = with_round_recorded(state, self.loop.advance(state.chains, *self.round_inputs(state), (0, 0))[1])
        return (self.unpad(tree_index(state.archive.truss, design)) for design in range(len(state.archive.objective)))
