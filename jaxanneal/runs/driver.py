"""The loop that owns a run: it compiles, searches, saves, stops when asked, and hands over the result."""

import contextlib
import functools
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import jax
import numpy as np

from jaxanneal.errors import Interrupted, RunWarning
from jaxanneal.mechanics.encoding import job_scales
from jaxanneal.output.result import Result
from jaxanneal.problem.model import Problem
from jaxanneal.problem.units import figure
from jaxanneal.runs import checkpoints, cluster, reporting
from jaxanneal.runs.checkpoints import Checkpoint
from jaxanneal.runs.engine import claim_cores
from jaxanneal.runs.folder import RunFolder, setup_document
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.plan import make_plan, start_trusses
from jaxanneal.runs.preflight import require_memory, require_sound_functions
from jaxanneal.runs.progress import ProgressDisplay
from jaxanneal.runs.search import Search
from jaxanneal.runs.settings import Settings
from jaxanneal.search.state import SearchState

# What a time limit sets aside for checking and writing the designs, and for the polish.
FINISHING_SECONDS = 3.0
POLISH_SECONDS = 12.0
# However long compiling took, the search keeps this share of a time limit.
LEAST_SEARCH_SHARE = 0.25


def prepare(problem: Problem, settings: Settings, checkpoint: Checkpoint | None = None) -> tuple[Search, SearchState]:
    """Everything that can refuse a run, and nothing that compiles."""
    claim_cores()
    if checkpoint:
        plan = checkpoint.plan
    else:
        starts = start_trusses(problem, settings)
        plan = make_plan(problem, settings, starts, jax.default_backend(), jax.device_count())
    require_memory(problem, plan)
    search = Search(problem, plan, settings.seed)
    with search.precision():
        require_sound_functions(problem, search.model)
    return search, checkpoint.state if checkpoint else search.begin(starts)


@dataclass
class Run:
    search: Search
    settings: Settings
    folder: RunFolder | None  # None where this process writes nothing
    display: ProgressDisplay
    stop: StopRequest
    began: float  # on the monotonic clock
    seconds: dict[str, float] = field(default_factory=lambda: {"compile": 0.0, "checkpoint": 0.0, "polish": 0.0})

    @contextlib.contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        start = time.monotonic()
        yield
        self.seconds[stage] += time.monotonic() - start

    def _save(self, state: SearchState) -> None:
        if self.folder:
            checkpoint = Checkpoint(setup_document(self.search.problem, self.settings), self.search.plan, state)
            with self._timing("checkpoint"):
                checkpoints.save(self.folder.checkpoints, checkpoint)

    def complete(self, state: SearchState) -> Result:
        """Raises Interrupted, after saving, if asked to stop."""
        search, plan = self.search, self.search.plan
        devices = len(search.engine.devices)
        self.display.stage(
            f"Compiling for {plan.chains} chains of up to {plan.nodes} nodes, on {devices} device{'s' * (devices > 1)}"
        )
        with self._timing("compile"):
            if jax.process_count() > 1:  # processes may stop only together
                search.compile(state)
            else:
                self.stop.unless_asked(lambda: search.compile(state))
        state = self._anneal(state)
        finished = search.finished(state)
        if not finished:
            self._save(state)
        self.display.stage("Checking the designs")
        designs, nearest = reporting.checked_designs(search, state)
        if finished and designs and self.settings.polish and cluster.leads():
            self.display.stage("Polishing")
            try:
                with self._timing("polish"):
                    designs = self.stop.unless_asked(functools.partial(reporting.polished, designs))
            except Interrupted:
                finished = False
                self._save(state)
        summary = reporting.summary(search, state, designs, finished, **self.seconds)
        result = Result(search.problem, tuple(designs), nearest, summary, self.folder.path if self.folder else None)
        if self.folder:
            self.folder.write_result(result)
        if not finished:
            raise Interrupted(result)
        return result

    def _deadline(self, state: SearchState) -> float:
        """When the search must end, on the monotonic clock. The time that earlier sittings searched for counts."""
        limit, now = self.settings.time_limit, time.monotonic()
        if limit is None:
            return np.inf
        allowed = limit - (now - self.began) - FINISHING_SECONDS - POLISH_SECONDS * self.settings.polish
        if allowed < LEAST_SEARCH_SHARE * limit and cluster.leads():
            message = f"Starting and finishing take most of the {limit:g} s limit, so the run may go a little over it."
            warnings.warn(message, RunWarning, stacklevel=2)
        return now + max(allowed, LEAST_SEARCH_SHARE * limit) - state.seconds

    def _anneal(self, state: SearchState) -> SearchState:
        search, deadline, saved = self.search, self._deadline(state), time.monotonic()
        if state.steps_taken:  # a resumed run knows its pace, and must not skip rounds for want of it
            search.step_seconds = state.seconds / state.steps_taken
        while not search.finished(state):
            stop, (left, search.step_seconds) = cluster.agree(
                self.stop.asked, [deadline - time.monotonic(), search.step_seconds]
            )
            if stop:
                break
            if not state.round_steps:
                state = search.open_round(state, left if left < np.inf else None, self.settings.steps is not None)
            state = search.advance(state)
            done = search.progress(state)
            paced = left if self.settings.time_limit and not self.settings.steps else state.seconds * (1 - done) / done
            self.display.searching(done, self._best(state), max(min(paced, left), 0))
            if time.monotonic() - saved >= self.settings.checkpoint_every:
                self._save(state)
                saved = time.monotonic()
        return state

    def _best(self, state: SearchState) -> str:
        problem = self.search.problem
        price = self.search.best_price(state) * job_scales(problem).mass
        if not np.isfinite(price):
            return "nothing feasible yet"
        return f"best {figure(price) if problem.objective else problem.units.show(price, 'mass')}"
