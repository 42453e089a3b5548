"""The commands that search: one run, a study of many, and taking either up again."""

import contextlib
import os
import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Argument, Option

from jaxanneal.cli.arguments import FEASIBLE, INTERRUPTED, NOT_FEASIBLE, Parameters, ProblemFile
from jaxanneal.errors import InputError, Interrupted
from jaxanneal.reading.parameters.flags import set_values, varied_values

if TYPE_CHECKING:
    from jaxanneal.designs.result import Result
    from jaxanneal.runs.helper import Helper
    from jaxanneal.runs.sharing.links import Links
    from jaxanneal.runs.surroundings import Surroundings
    from jaxanneal.studies.planning import StudyPlan

app = typer.Typer()
EFFORTS = "quick|normal|thorough"

Start = Annotated[
    Path | None, Option("--from", metavar="DESIGN", help="Start from this design, or from the best of this run.")
]
Effort = Annotated[str | None, Option(metavar=EFFORTS, help="How long to search (normal).")]
Chains = Annotated[int | None, Option(help="How many chains anneal at once.")]
Steps = Annotated[int | None, Option(help="Steps per chain.")]
MaxNodes = Annotated[int | None, Option(help="The most nodes in a design, named ones included.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Fit a whole run into this time.")]
Method = Annotated[str | None, Option(metavar="default|paper", help="paper: Reddy and Cagan's own, of 1995.")]
Polish = Annotated[bool, Option("--polish", help="Finish the designs with a gradient descent.")]
CheckpointEvery = Annotated[float | None, Option(metavar="SECONDS", help="Time between checkpoints (30).")]
BackEnd = Annotated[str | None, Option(metavar="lanes|skyline|vmap", help="Override the choice of back end.")]
Coordinator = Annotated[str | None, Option(metavar="HOST:PORT", help="Share the run: where process 0 listens.")]
Processes = Annotated[int | None, Option(min=1, help="How many processes share the run.")]
ProcessIndex = Annotated[int | None, Option(min=0, help="Which of them this is, from 0.")]
Cluster = Annotated[
    bool, Option("--cluster", help="Share the run, taking those three from Slurm, Open MPI or the like.")
]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]


@app.command()
def run(
    problem: ProblemFile,
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the results and checkpoints.")],
    parameters: Parameters = None,
    start: Start = None,
    effort: Effort = None,
    seed: Annotated[int | None, Option(help="The same seed and settings give the same designs.")] = None,
    chains: Chains = None,
    steps: Steps = None,
    max_nodes: MaxNodes = None,
    time_limit: TimeLimit = None,
    method: Method = None,
    polish: Polish = False,
    checkpoint_every: CheckpointEvery = None,
    path: BackEnd = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier run in DIR.")] = False,
    quiet: Quiet = False,
    coordinator: Coordinator = None,
    processes: Processes = None,
    process_index: ProcessIndex = None,
    cluster: Cluster = False,
) -> None:
    """Search for light trusses that meet a problem's limits."""
    from jaxanneal.runs import start_or_resume
    from jaxanneal.runs.request import Request
    from jaxanneal.runs.sharing.cluster import join
    from jaxanneal.runs.store.inputs import as_problem

    options: dict[str, Any] = dict(effort=effort, seed=seed, chains=chains, steps=steps, time_limit=time_limit)
    options |= dict(method=method, polish=polish, checkpoint_every=checkpoint_every, path=path)
    request = Request.of(as_problem(problem, set_values(parameters)), start, max_nodes, **options)
    links = join(coordinator, processes, process_index, cluster, quiet)
    try:
        with _surroundings(quiet, links) as around:
            _conclude(start_or_resume.start(request, out, overwrite, around, links))
    except Interrupted as stop:
        _conclude_early(stop.result, out)


@app.command()
def study(
    problem: ProblemFile,
    out: Annotated[Path, Option(metavar="DIR", help="A folder for the runs and the report.")],
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Values of a parameter, or of method, polish or effort; may be repeated."),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="How many runs for each choice.")] = 1,
    parameters: Parameters = None,
    start: Start = None,
    effort: Effort = None,
    seed: Annotated[int | None, Option(help="The first seed.")] = None,
    chains: Chains = None,
    steps: Steps = None,
    max_nodes: MaxNodes = None,
    time_limit: TimeLimit = None,
    method: Method = None,
    polish: Polish = False,
    checkpoint_every: CheckpointEvery = None,
    path: BackEnd = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier study in DIR.")] = False,
    quiet: Quiet = False,
) -> None:
    """Run a search for each choice of values and each seed, and compare them."""
    from jaxanneal.studies.planning import plan_study

    options: dict[str, Any] = dict(effort=effort, seed=seed, chains=chains, steps=steps, time_limit=time_limit)
    options |= dict(method=method, polish=polish, checkpoint_every=checkpoint_every, path=path)
    options |= dict(start=start, max_nodes=max_nodes)
    plan = plan_study(problem, set_values(parameters), varied_values(vary), seeds, options)
    _conduct(plan, out, overwrite, quiet)


@app.command()
def resume(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of an earlier run or study.")],
    effort: Annotated[str | None, Option(metavar=EFFORTS, help="Let a finished run go on, with this effort.")] = None,
    steps: Annotated[int | None, Option(help="The same, for so many steps per chain.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="The same, for this long.")] = None,
    quiet: Quiet = False,
    coordinator: Coordinator = None,
    processes: Processes = None,
    process_index: ProcessIndex = None,
    cluster: Cluster = False,
) -> None:
    """Carry on with a run or a study that was stopped, or let a finished run go on for longer."""
    from jaxanneal.runs import start_or_resume
    from jaxanneal.runs.sharing.cluster import join
    from jaxanneal.studies.folder import StudyFolder

    length = {"effort": effort, "steps": steps, "time_limit": time_limit}
    if StudyFolder(folder).holds_study():
        if cluster or any(flag is not None for flag in (*length.values(), coordinator, processes, process_index)):
            raise InputError(f"{folder}: holds a study, which goes on as it began. Give no flag but --quiet.")
        _conduct(StudyFolder(folder).read_plan(), folder, False, quiet)
    links = join(coordinator, processes, process_index, cluster, quiet)
    try:
        with _surroundings(quiet, links) as around:
            result, was_finished = start_or_resume.resume(folder, {}, length, around, links)
        if was_finished:
            print(f"The run in {folder} has already finished; nothing was changed. --effort lets it go on.")
        _conclude(result)
    except Interrupted as stop:
        _conclude_early(stop.result, folder)


def _conduct(plan: "StudyPlan", folder: Path, overwrite: bool, quiet: bool) -> NoReturn:
    """Does what is left of a study, prints its table, and exits with 0 if any run found a feasible design."""
    from jaxanneal.studies.report import print_study
    from jaxanneal.studies.running import run_study

    try:
        with _helper(is_wanted=True) as helper:
            done = run_study(plan, folder, overwrite, not quiet, helper)
    except Interrupted as stop:
        print_study(stop.result)
        _conclude_early(None, folder)
    print_study(done)
    raise typer.Exit(FEASIBLE if any(tally.feasible for tally in done.tallies) else NOT_FEASIBLE)


def _helper(is_wanted: bool) -> "Helper":
    """Returns a helper, which has a process of its own if that is wanted and there is a core for it."""
    from jaxanneal.runs.hardware.containers import core_count
    from jaxanneal.runs.helper import Helper, HelperProcess

    return HelperProcess() if is_wanted and core_count() > 1 else Helper()


@contextlib.contextmanager
def _surroundings(quiet: bool, links: "Links | None") -> Iterator["Surroundings"]:
    """Yields the surroundings of a run that has this process to itself."""
    from jaxanneal.api import observer_for
    from jaxanneal.runs.stopwatch import Stopwatch, process_age
    from jaxanneal.runs.surroundings import Surroundings

    writes_results = not (links and links.index)
    with _helper(writes_results) as helper:
        yield Surroundings(observer_for(not quiet), Stopwatch(launch=process_age()), helper)


def _conclude(result: "Result") -> None:
    """Prints a run's result, and exits with the status that it calls for."""
    from jaxanneal.reports.terminal import print_result

    if result.folder:  # of several processes, only the first has one
        print_result(result)
    raise typer.Exit(FEASIBLE if result.run["feasible"] else NOT_FEASIBLE)


def for_shell(path: str, on_windows: bool = os.name == "nt") -> str:
    """Returns a path as it must be typed. cmd.exe keeps single quotes, and no name on Windows has a double one."""
    if not on_windows:
        return shlex.quote(path)
    return path if re.fullmatch(r"[\w.:\\/-]+", path) else f'"{path}"'


def _conclude_early(result: "Result | None", folder: Path) -> NoReturn:
    """Prints what an interrupted run had found and how to carry on, and exits."""
    if result and result.designs and result.folder:
        from jaxanneal.reports.terminal import print_result

        print_result(result)
    print(f"Interrupted. To carry on: jaxanneal resume {for_shell(str(folder))}", file=sys.stderr)
    raise typer.Exit(INTERRUPTED)
