"""The stages of a run: prepare, compile, anneal, check, polish and write. It saves, and stops when asked."""

import functools
import importlib
import time
import warnings
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxanneal.checker.verdict import check_truss
from jaxanneal.designs.design import Design
from jaxanneal.designs.observer import Progress
from jaxanneal.designs.result import OUT_OF_TIME, Result
from jaxanneal.errors import InputError, Interrupted, PeerLost, RunWarning, counted
from jaxanneal.finishing.choosing import DISTINCT_TOPOLOGIES, best_first, checked_designs, no_worse_than
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.reports.progress_bar import duration
from jaxanneal.runs.chain_results import chain_bests
from jaxanneal.runs.continuation import NOTHING_EARLIER, Earlier
from jaxanneal.runs.hardware.machine import local_hardware
from jaxanneal.runs.interrupts import OutOfTime, StopRequest
from jaxanneal.runs.planning.plan import make_plan, moved_plan, start_trusses
from jaxanneal.runs.planning.preflight import (
    require_memory,
    require_possible_limits,
    require_sound_functions,
    warn_of_unbraced_faces,
)
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import Settings
from jaxanneal.runs.sharing.leader import Team
from jaxanneal.runs.store import checkpoints
from jaxanneal.runs.store.checkpoints import Checkpoint
from jaxanneal.runs.store.folder import RunFolder
from jaxanneal.runs.summary import summary
from jaxanneal.runs.surroundings import Surroundings
from jaxanneal.runs.time_limit import GRACE_SECONDS, LATE_SECONDS, USUAL_OVERHEAD, TimeLimit
from jaxanneal.search.state import SearchState

ANNOUNCED_SECONDS = 70.0  # a run that should take longer says so


def prepare(
    problem: Problem,
    settings: Settings,
    checkpoint: Checkpoint | None = None,
    team: Team | None = None,
    earlier: Earlier = NOTHING_EARLIER,
) -> tuple[Search, SearchState]:
    """Plans a search, and returns it with its first state or the checkpoint's.

    This does everything that can refuse a run, and nothing that compiles.
    """
    require_possible_limits(problem)
    warn_of_unbraced_faces(problem)
    hardware = team.hardware if team else local_hardware()
    starts = [] if checkpoint and checkpoint.state.steps_taken else start_trusses(problem, settings, earlier)
    if checkpoint:
        plan = moved_plan(problem, settings, checkpoint.plan, hardware)
    else:
        plan = make_plan(problem, settings, starts, hardware)._replace(continuation=earlier.searches)
    require_memory(problem, plan, hardware)
    search = Search(problem, plan, settings.seed, starts, team)
    with jax.enable_x64(plan.precision == "float64"):
        require_sound_functions(problem, search.model)
    return search, search.take_up(checkpoint.state) if checkpoint else search.begin(starts)


@dataclass
class Run:
    """The stages of one run after its preparation."""

    search: Search
    setup: dict[str, Any]  # the content of setup.json
    settings: Settings
    earlier: Earlier
    folder: RunFolder | None  # None if nothing is to be written
    around: Surroundings
    stop: StopRequest

    def __post_init__(self) -> None:
        self.observer, self.stopwatch, self.helper = self.around

    def _save(self, state: SearchState) -> None:
        """Writes a checkpoint, if the run has a folder."""
        if self.folder:
            checkpoint = Checkpoint(self.setup, self.search.plan, state, list(self.search.problem.sections.index_of))
            with self.stopwatch.timing("checkpoint"):
                checkpoints.save(self.folder.checkpoints, checkpoint)

    def complete(self, state: SearchState) -> Result:
        """Takes the search through its remaining stages, and tells the other processes of the result."""
        with self.observer:
            result = self._take_stages(state)
        if self.search.team:
            self.search.team.dismiss(result)
        return result

    def _take_stages(self, state: SearchState) -> Result:
        """Compiles, anneals, checks, polishes and writes. Raises Interrupted, after saving, if asked to stop."""
        search = self.search
        self._announce(state)
        limit = self._time_limit(state)
        out_of_time = None
        try:
            self._compile(state, np.inf if state.steps_taken else limit.for_compiling)
            deadline, in_time = limit.for_search(self.settings.polish)
            if not in_time:
                self._warn(
                    f"Starting and finishing take most of the {limit.seconds:g} s limit, "
                    "so the run may go a little over it."
                )
            state = self._anneal(state, deadline)
        except OutOfTime:
            out_of_time = (
                f"The {limit.seconds:g} s limit ran out while compiling, so nothing was searched. Allow more time."
            )
            self._warn(out_of_time)
            state = search.cut_short(state)
        finished = search.finished(state)
        if not finished:
            self._save(state)
        self.observer.stage("Checking the designs")
        with self.stopwatch.timing("check"):
            deadline = limit.for_checks()
            by_chain = self._by_chain(state, (time.monotonic() + deadline) / 2)
            designs, nearest = self._checked(state, by_chain or [], deadline)
        if finished and self.settings.polish and not out_of_time:
            try:
                designs, nearest = self._polish(designs, nearest, limit.for_polish())
            except Interrupted:
                finished = False
                self._save(state)
        with self.stopwatch.timing("check"):
            record = summary(search, state, self.settings, designs, by_chain, finished) | self.stopwatch.record()
        if out_of_time:
            record |= {"status": OUT_OF_TIME, "advice": [out_of_time]}
        result = Result(search.problem, tuple(designs), nearest, record, self.folder.path if self.folder else None)
        if self.folder:
            with self.stopwatch.timing("write"):
                self.folder.write_result(result, self.helper)
            record |= self.stopwatch.record()
            self.folder.write_summary(record)
        if not finished:
            raise Interrupted(result)
        return result

    def _warn(self, message: str) -> None:
        """Gives the user a warning."""
        warnings.warn(message, RunWarning, stacklevel=3)

    def _by_chain(self, state: SearchState, deadline: float) -> list[CheckedTruss | None] | None:
        """Returns each chain's own best truss, unless the chains take each other's places and so have none."""
        return chain_bests(self.search, state, deadline, self.helper.map) if self.settings.method == "paper" else None

    def _checked(
        self, state: SearchState, by_chain: list[CheckedTruss | None], deadline: float
    ) -> tuple[list[Design], Design | None]:
        """Returns the designs on offer, from this search and from what came before it, or else the nearest miss."""
        problem = self.search.problem
        found = list(self.search.found(state))
        # Pruning may have put a chain's truss ahead of those in the archive.
        pruned = sorted(filter(None, by_chain), key=lambda checked: checked.verdict.objective)[:DISTINCT_TOPOLOGIES]
        if known := [*self.earlier.trusses, *(checked.truss for checked in pruned)]:
            found = best_first(problem, [*known, *found])
        designs, nearest = checked_designs(problem, found, self.search.unpad(state.nearest), deadline, self.helper.map)
        if known and (designs := no_worse_than(problem, designs, known[0])):
            return designs, None
        return designs, nearest

    def _announce(self, state: SearchState) -> None:
        """Says how long the run should take, if that is long."""
        search = self.search
        plan = self.search.plan
        expected = plan.core_seconds / search.loop.device_count * (1 - search.progress(state)) + USUAL_OVERHEAD
        if expected > ANNOUNCED_SECONDS and plan.platform == "cpu" and not self.settings.time_limit:
            remedy = "" if state.steps_taken else "; --time-limit sets another time"
            self.observer.note(f"This should take about {duration(round(expected, -1))}{remedy}.")

    def _time_limit(self, state: SearchState) -> TimeLimit:
        """Returns the time limit, which needs to know how long one check takes."""
        if not self.settings.time_limit:
            return TimeLimit()
        began = time.monotonic()
        check_truss(self.search.problem, self.search.unpad(state.nearest), reach=1)
        return TimeLimit(self.settings.time_limit, self.stopwatch.began, state.seconds, time.monotonic() - began)

    def _compile(self, state: SearchState, deadline: float) -> None:
        """Compiles the loop. Raises OutOfTime if the deadline passes first."""
        search = self.search
        plan = self.search.plan
        devices = self.search.loop.device_count
        self.observer.stage(
            f"Compiling for {plan.chains} chains of up to {plan.nodes} nodes, on {counted(devices, 'device')}"
        )
        with self.stopwatch.timing("compile"):
            if search.team:  # an order must be answered before the next
                search.compile(state)
            else:
                self.stop.unless_asked(lambda: search.compile(state), deadline, self._warm_up)

    def _warm_up(self) -> None:
        """Loads what the finishing needs, which costs no time while XLA is at work."""
        importlib.import_module("networkx")
        if self.folder:
            from jaxanneal.reports.report import load_templates

            load_templates()

    def _polish(
        self, designs: list[Design], nearest: Design | None, deadline: float
    ) -> tuple[list[Design], Design | None]:
        """Polishes the designs. A near miss is polished too, and may become feasible."""
        from jaxanneal.polishing.designs import polished  # optax is imported only for a polish

        starts = designs or [design for design in [nearest] if design and design.verdict.cases]
        self.observer.stage("Polishing")
        try:
            with self.stopwatch.timing("polish"):
                work = functools.partial(polished, starts, deadline)
                ends = self.stop.unless_asked(work, deadline + GRACE_SECONDS) if starts else []
        except OutOfTime:
            self._warn("The time limit ran out during the polish, so the designs stand as they were annealed.")
            return designs, nearest
        feasible = [design for design in ends if design.verdict.ok]
        return feasible, None if feasible else nearest

    def _anneal(self, state: SearchState, deadline: float) -> SearchState:
        """Advances the search slice by slice, with checkpoints, until it ends or must stop."""
        search = self.search
        saved = time.monotonic()
        if state.steps_taken:  # a resumed run knows its pace, and must not skip rounds for want of it
            search.step_seconds = state.seconds / state.steps_taken

        state = search.screen_starts(state, deadline - time.monotonic(), lambda: self.stop.asked)
        while not search.finished(state) and not self.stop.asked:
            left = deadline - time.monotonic()
            if left < -LATE_SECONDS and state.steps_taken:
                return search.cut_short(state)
            if not state.round_steps:
                state = search.open_round(state, left if left < np.inf else None, self.settings.steps is not None)
            try:
                state = search.advance(state)
            except (PeerLost, InputError):  # of another process, so this one can still save all
                self._save(state)
                raise
            self.observer.searching(self._progress(state, left))
            if time.monotonic() - saved >= self.settings.checkpoint_every:
                self._save(state)
                saved = time.monotonic()
        return state

    def _progress(self, state: SearchState, seconds_allowed: float) -> Progress:
        """Returns what the observer is told after a slice."""
        search = self.search
        done = search.progress(state)
        fills_the_time = self.settings.time_limit and not self.settings.steps
        at_this_pace = seconds_allowed if fills_the_time else state.seconds * (1 - done) / done
        objective = search.best_objective(state) * problem_scales(search.problem).mass
        return Progress(
            problem=search.problem,
            fraction=done,
            seconds=state.seconds,
            seconds_left=max(min(at_this_pace, seconds_allowed), 0),
            objective=objective if np.isfinite(objective) else None,
            best_truss=functools.partial(search.best_truss, state),
        )
