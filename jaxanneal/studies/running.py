"""Takes a study through its runs, in one process, so that they share their compiled programs."""

import contextlib
import sys
import time
import warnings
from pathlib import Path

from jaxanneal.designs.observer import Observer
from jaxanneal.designs.result import Result
from jaxanneal.errors import InputError, Interrupted, RunWarning, printable
from jaxanneal.files import write_file
from jaxanneal.reports.progress_bar import ProgressDisplay, duration
from jaxanneal.runs import start_or_resume
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.request import Request
from jaxanneal.runs.stopwatch import Stopwatch
from jaxanneal.runs.store.folder import REPORT, RunFolder
from jaxanneal.runs.surroundings import Surroundings
from jaxanneal.studies.folder import TABLE, StudyFolder
from jaxanneal.studies.outcomes import Outcome, Study
from jaxanneal.studies.planning import StudyPlan, in_choice, label_of
from jaxanneal.studies.report import render_study, runs_table


def run_study(plan: StudyPlan, out: Path | None, overwrite: bool, progress: bool, helper: Helper) -> Study:
    """Does each run that the folder does not yet hold. Raises Interrupted, with the study so far, if asked to stop."""
    folder = StudyFolder(out) if out else None
    with StopRequest() as stop, contextlib.ExitStack() as stack:
        if folder:
            folder.require_fit(plan, overwrite)  # before the lock puts a file there
        _require_possible(plan)
        if folder:
            stack.enter_context(RunFolder(folder.path).locked())
            folder.require_fit(plan, overwrite)
            folder.begin(plan, overwrite)
        outcomes: list[Outcome] = []
        try:
            _take_runs(plan, folder, outcomes, _Watcher(plan, progress), helper, stop)
        finally:
            study = _study_of(plan, outcomes, folder)
            if folder:
                write_file(folder.path / TABLE, runs_table(study))
                write_file(folder.path / REPORT, render_study(study))
    if len(outcomes) < len(plan.runs):
        raise Interrupted(study)
    return study


def _require_possible(plan: StudyPlan) -> None:
    """Refuses the study now if a run would refuse one of its choices later."""
    from jaxanneal.runs.planning.preflight import require_possible_limits

    for choice in plan.choices:
        try:
            require_possible_limits(choice.request.problem)
        except InputError as error:
            raise in_choice(choice.values, error) from None


def _study_of(plan: StudyPlan, outcomes: list[Outcome], folder: StudyFolder | None) -> Study:
    """Returns the study that has these runs behind it."""
    by_choice = (outcome for choice in plan.choices for outcome in outcomes if outcome.values == choice.values)
    return Study(plan, tuple(by_choice), folder.path if folder else None)


def _take_runs(
    plan: StudyPlan,
    folder: StudyFolder | None,
    outcomes: list[Outcome],
    watcher: "_Watcher",
    helper: Helper,
    stop: StopRequest,
) -> None:
    """Adds each run's outcome to the list as it finishes, until all have or one is asked to stop."""
    for choice, seed in plan.runs:
        if stop.asked:
            return
        place = folder.run_folder(choice, seed) if folder else None
        try:
            result, was_finished = _result_of(
                choice.with_seed(seed), place, Surroundings(watcher.observer(), Stopwatch(), helper)
            )
        except Interrupted:
            return
        except InputError as error:
            raise in_choice(choice.values, error) from None
        outcomes.append(Outcome(choice.values, seed, result))
        watcher.finished(outcomes[-1], was_finished)
        if folder and not was_finished:
            write_file(folder.path / TABLE, runs_table(_study_of(plan, outcomes, folder)))


def _result_of(request: Request, folder: RunFolder | None, around: Surroundings) -> tuple[Result, bool]:
    """Begins a run, or takes up what its folder has. Returns the result, and whether the run had already finished."""
    if not (folder and folder.holds_run()):
        return start_or_resume.start(request, folder.path if folder else None, False, around, None), False
    functions = {"objective": request.problem.objective, "constraints": request.problem.constraints}
    result, was_finished = start_or_resume.resume(folder.path, functions, {}, around, None)
    if result.run["earlier_searches"]:
        message = f"{folder.path}: was told to go on for longer, so it had more time than the study's other runs."
        warnings.warn(message, RunWarning, stacklevel=2)
    return result, was_finished


class _Watcher:
    """Shows a line for each run that ends, and on a terminal a bar for the one in hand."""

    def __init__(self, plan: StudyPlan, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._total = len(plan.runs)
        self._done = 0
        self._searched = 0
        self._began = time.monotonic()

    def observer(self) -> Observer:
        """Returns the observer of the next run."""
        return ProgressDisplay() if self._is_shown and sys.stderr.isatty() else Observer()

    def finished(self, outcome: Outcome, was_finished: bool) -> None:
        """Tells of a run, and of the time that the rest should take."""
        self._done += 1
        self._searched += not was_finished
        result = outcome.result
        found = result.problem.show_objective(result.best.verdict.objective) if result.designs else "NOT FEASIBLE"
        line = f"Run {self._done} of {self._total}, {label_of(outcome.values | {'seed': outcome.seed})}: {found}"
        if was_finished:
            line += ", found earlier"
        elif self._done < self._total:
            pace = (time.monotonic() - self._began) / self._searched
            line += f"; about {duration(pace * (self._total - self._done))} left"
        if self._is_shown:
            print(printable(line), file=sys.stderr, flush=True)
