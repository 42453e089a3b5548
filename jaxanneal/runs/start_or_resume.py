"""Starting a run or taking one up again: the folder's lock, and this process's part in a shared run."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.problem.model import Problem
from jaxanneal.runs.continuation import earlier_in, longer_setup, with_start_resized
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.request import Request
from jaxanneal.runs.settings import Settings
from jaxanneal.runs.sharing.links import Links
from jaxanneal.runs.store.folder import SETUP, RunFolder, parse_setup, user_function_names
from jaxanneal.runs.surroundings import Surroundings

# JAX and SciPy are imported late: the folder is claimed, and bad input refused, before their second has passed.
if TYPE_CHECKING:
    from jaxanneal.designs.result import Result
    from jaxanneal.runs.sharing.leader import Team


@contextlib.contextmanager
def _leading(links: Links | None, stop: StopRequest) -> Iterator["Team | None"]:
    """Yields the team that this process leads, or None if it works alone."""
    if not links:
        yield None
        return
    from jaxanneal.runs.sharing.leader import Team

    team = Team(links, stop)
    with team.told_of_failure():
        yield team


def start(request: Request, out: Path | None, overwrite: bool, around: Surroundings, links: Links | None) -> "Result":
    """Runs a new search, in the folder `out` if there is one. A process other than the first only follows."""
    problem, settings, setup = request
    if links and links.index:
        from jaxanneal.runs.sharing.follower import follow

        def if_alike(leaders: dict[str, Any]) -> Problem:
            if leaders != setup:
                raise InputError("it has another problem or other options than process 0; give all the same.")
            return problem

        return follow(links, if_alike)
    folder = RunFolder(out) if out else None
    with StopRequest() as stop, _leading(links, stop) as team, contextlib.ExitStack() as stack:
        replacing = bool(folder and folder.holds_run())
        if folder:
            if not replacing:
                folder.require_vacant(overwrite, problem.files)  # before the lock puts a file there
            stack.enter_context(folder.locked())
            folder.require_vacant(overwrite, problem.files)
            if not replacing:
                folder.begin(setup)
        with around.stopwatch.timing("import"):
            from jaxanneal.runs import stages

        try:
            if team:
                team.introduce(setup)
            with around.stopwatch.timing("starts"):
                earlier = with_start_resized(problem, earlier_in(setup, problem, Path(SETUP)))
                search, state = stages.prepare(problem, settings, None, team, earlier)
        except InputError:
            if folder and not replacing:
                folder.abandon()
            raise
        if folder and replacing:
            folder.begin(setup)  # only now, so that a refused run loses nothing
        return stages.Run(search, setup, settings, earlier, folder, around, stop).complete(state)


def _parsed(path: Path, functions: dict[str, Any], setup: dict[str, Any]) -> tuple[Problem, Settings]:
    """Returns the stored problem, with the user's functions put back, and its settings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RunWarning)  # they were given when the run began
        problem, settings = parse_setup(setup, path / SETUP)
    problem = replace(problem, **functions)
    if user_function_names(problem) != (expected := setup.get("functions")):
        raise InputError(
            f"{path}: the run was started with the Python functions {expected}, which a folder cannot hold. "
            "Pass the same ones to jaxanneal.resume(folder, objective=..., constraints=...)."
        )
    return problem, settings


def resume(
    path: Path, functions: dict[str, Any], length: dict[str, Any], around: Surroundings, links: Links | None
) -> tuple["Result", bool]:
    """Carries a run on. Returns the result, and whether this process found nothing left to do.

    `length` holds the effort, the steps and the time limit. If any is given, a finished run goes on for so much longer.
    """
    folder = RunFolder(path)
    parsed = functools.partial(_parsed, path, functions)
    length = {key: value for key, value in length.items() if value is not None}
    if links and links.index:
        from jaxanneal.runs.sharing.follower import follow

        return follow(links, lambda setup: parsed(setup)[0]), False
    with StopRequest() as stop, _leading(links, stop) as team, contextlib.ExitStack() as stack:
        folder.read_setup()  # before the lock puts a file into a folder that may be no run's
        if length or not folder.finished_summary():
            stack.enter_context(folder.locked())
        setup = folder.read_setup()
        if summary := folder.finished_summary():
            problem, settings = parsed(setup)
            result = folder.read_result(problem, summary)
            if not length:
                if team:
                    team.introduce(setup)
                    team.dismiss(result)
                return result, True
            setup = longer_setup(result, setup, settings, length)
        elif length:
            raise InputError(
                f"{path}: has not finished, so its length stands. Resume it as it is; then it can go on for longer."
            )
        with around.stopwatch.timing("import"):
            from jaxanneal.runs import stages
            from jaxanneal.runs.hardware.cores import claim_cores
            from jaxanneal.runs.store import checkpoints

        claim_cores()  # loading a checkpoint starts JAX
        with around.stopwatch.timing("checkpoint"):
            checkpoint = None if length else checkpoints.load_newest(folder.checkpoints)
        setup = checkpoint.setup if checkpoint else setup
        problem, settings = parsed(setup)
        earlier = earlier_in(setup, problem, path / SETUP)
        if team:
            team.introduce(setup)
        with around.stopwatch.timing("starts"):
            earlier = with_start_resized(problem, earlier)
            search, state = stages.prepare(problem, settings, checkpoint, team, earlier)
        if length:
            folder.reopen(setup)  # only now, so that a refusal leaves the run finished
        return stages.Run(search, setup, settings, earlier, folder, around, stop).complete(state), False
