"""The command line. Imports wait until a command needs them, so that help and input errors come at once."""

import contextlib
import gc
import json
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import jaxanneal
from jaxanneal.errors import InputError, Interrupted, PeerLost, printable
from jaxanneal.runs.interrupts import work_was_abandoned

if TYPE_CHECKING:
    from jaxanneal.designs.design import Design
    from jaxanneal.designs.result import Result
    from jaxanneal.problem.model import Problem
    from jaxanneal.runs.sharing.links import Links
    from jaxanneal.runs.surroundings import Surroundings

FEASIBLE = 0
NOT_FEASIBLE = 1
BAD_INPUT = 2
INTERRUPTED = 130
EFFORTS = "quick|normal|thorough"

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

ProblemFile = Annotated[Path, Argument(metavar="PROBLEM", help="The problem file, in TOML or JSON.")]
ProblemOrRun = Annotated[
    Path,
    Argument(metavar="PROBLEM", help="The problem file; or a run's folder or a design in it, which stand for both."),
]
DesignFile = Annotated[
    Path | None,
    Argument(metavar="[DESIGN]", help="A design file, such as a run's best.json. Default: the problem's own members."),
]
Coordinator = Annotated[str | None, Option(metavar="HOST:PORT", help="Share the run: where process 0 listens.")]
Processes = Annotated[int | None, Option(min=1, help="How many processes share the run.")]
ProcessIndex = Annotated[int | None, Option(min=0, help="Which of them this is, from 0.")]
Cluster = Annotated[
    bool, Option("--cluster", help="Share the run, taking those three from Slurm, Open MPI or the like.")
]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]


def _print_version(asked: bool) -> None:
    """Prints the version and exits, if that was asked for."""
    if asked:
        print(f"jaxanneal {jaxanneal.__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Designs very light trusses by shape annealing, and verifies them.

    Start with `jaxanneal example`. Exit status: 0 feasible, 1 not feasible, 2 bad input, 130 interrupted.
    """


@app.command()
def run(
    problem: ProblemFile,
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the results and checkpoints.")],
    effort: Annotated[str | None, Option(metavar=EFFORTS, help="How long to search (normal).")] = None,
    seed: Annotated[int | None, Option(help="The same seed and settings give the same designs.")] = None,
    chains: Annotated[int | None, Option(help="How many chains anneal at once.")] = None,
    steps: Annotated[int | None, Option(help="Steps per chain.")] = None,
    max_nodes: Annotated[int | None, Option(help="The most nodes in a design, named ones included.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Fit the whole run into this time.")] = None,
    method: Annotated[
        str | None, Option(metavar="default|paper", help="paper: Reddy and Cagan's own, of 1995.")
    ] = None,
    polish: Annotated[bool, Option("--polish", help="Finish the designs with a gradient descent.")] = False,
    checkpoint_every: Annotated[float | None, Option(metavar="SECONDS", help="Time between checkpoints (30).")] = None,
    path: Annotated[str | None, Option(metavar="lanes|skyline|vmap", help="Override the choice of back end.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier run in DIR.")] = False,
    quiet: Quiet = False,
    coordinator: Coordinator = None,
    processes: Processes = None,
    process_index: ProcessIndex = None,
    cluster: Cluster = False,
) -> None:
    """Search for light trusses that meet a problem's limits."""
    from jaxanneal.reading.problem_file import with_max_nodes
    from jaxanneal.runs import start_or_resume
    from jaxanneal.runs.settings import settings_for
    from jaxanneal.runs.sharing.cluster import join

    loaded = jaxanneal.load(problem) if max_nodes is None else with_max_nodes(jaxanneal.load(problem), max_nodes)
    options: dict[str, Any] = dict(seed=seed, chains=chains, steps=steps, time_limit=time_limit, method=method)
    settings = settings_for(
        loaded, **options, effort=effort, polish=polish, checkpoint_every=checkpoint_every, path=path
    )
    links = join(coordinator, processes, process_index, cluster, quiet)
    try:
        with _surroundings(quiet, links) as around:
            _conclude(start_or_resume.start(loaded, settings, out, overwrite, around, links))
    except Interrupted as stop:
        _conclude_early(stop.result, out)


@app.command()
def resume(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of an earlier run.")],
    effort: Annotated[str | None, Option(metavar=EFFORTS, help="Let a finished run go on, with this effort.")] = None,
    steps: Annotated[int | None, Option(help="The same, for so many steps per chain.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="The same, for this long.")] = None,
    quiet: Quiet = False,
    coordinator: Coordinator = None,
    processes: Processes = None,
    process_index: ProcessIndex = None,
    cluster: Cluster = False,
) -> None:
    """Carry on from a run's newest whole checkpoint, or let a finished run go on for longer."""
    from jaxanneal.runs import start_or_resume
    from jaxanneal.runs.sharing.cluster import join

    links = join(coordinator, processes, process_index, cluster, quiet)
    length = {"effort": effort, "steps": steps, "time_limit": time_limit}
    try:
        with _surroundings(quiet, links) as around:
            result, was_finished = start_or_resume.resume(folder, {}, length, around, links)
        if was_finished:
            print(f"The run in {folder} has already finished; nothing was changed. --effort lets it go on.")
        _conclude(result)
    except Interrupted as stop:
        _conclude_early(stop.result, folder)


@contextlib.contextmanager
def _surroundings(quiet: bool, links: "Links | None") -> Iterator["Surroundings"]:
    """Yields the surroundings of a run that has this process to itself, with a helper if there is a core for one."""
    from jaxanneal.api import observer_for
    from jaxanneal.runs.hardware.containers import core_count
    from jaxanneal.runs.helper import Helper, HelperProcess
    from jaxanneal.runs.stopwatch import Stopwatch, process_age
    from jaxanneal.runs.surroundings import Surroundings

    writes_results = not (links and links.index)
    with HelperProcess() if writes_results and core_count() > 1 else Helper() as helper:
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


def _conclude_early(result: "Result | None", folder: Path) -> None:
    """Prints what an interrupted run had found and how to carry on, and exits."""
    if result and result.designs and result.folder:
        from jaxanneal.reports.terminal import print_result

        print_result(result)
    print(f"Interrupted. To carry on: jaxanneal resume {for_shell(str(folder))}", file=sys.stderr)
    raise typer.Exit(INTERRUPTED)


@app.command()
def check(
    problem: ProblemOrRun,
    design: DesignFile = None,
    as_json: Annotated[bool, Option("--json", help="Print the analysis as JSON, in SI units.")] = False,
) -> None:
    """Analyse a design in float64 and judge it against every limit."""
    checked = _checked(problem, design)
    if as_json:
        print(json.dumps(checked.verdict.to_dict()))
    else:
        from jaxanneal.reports.terminal import print_verdict

        print_verdict(checked)
    raise typer.Exit(FEASIBLE if checked.verdict.ok else NOT_FEASIBLE)


@app.command()
def show(problem: ProblemFile, out: Annotated[Path, Option(metavar="FILE", help="The picture: .png or .svg.")]) -> None:
    """Draw a problem before any search: its supports, its room, and every load case."""
    from jaxanneal.files import require_spared, write_file
    from jaxanneal.reading.problem_file import load_unfinished
    from jaxanneal.runs.store.inputs import run_of, stored_problem

    loaded = stored_problem(folder) if (folder := run_of(problem)) else load_unfinished(problem)
    require_spared(out, loaded.files)
    if out.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{out}: the suffix chooses the format; use .png or .svg")
    from jaxanneal.exports.pictures.pages import problem_page

    write_file(out, problem_page(loaded, out.suffix.lower()[1:]))
    print(f"Wrote {out}")


@app.command("import")
def import_drawing(
    drawing: Annotated[Path, Argument(metavar="DRAWING", help="A DXF drawing of the members' centre lines.")],
    out: Annotated[Path, Option(metavar="PROBLEM", help="The new problem file, in TOML.")],
    layer: Annotated[list[str] | None, Option(metavar="NAME", help="Take only this layer; may be repeated.")] = None,
    unit: Annotated[str | None, Option(help="The drawing's length unit, in place of the one that it states.")] = None,
    tolerance: Annotated[
        float | None, Option(metavar="LENGTH", help="Ends nearer than this are one node. In the drawing's unit.")
    ] = None,
    all_lines: Annotated[
        bool, Option("--all-lines", help="Also take lines that look like construction lines.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace PROBLEM if it exists.")] = False,
) -> None:
    """Turn a drawing into a problem file to complete."""
    from jaxanneal.files import require_spared, write_file

    require_spared(out, [drawing])
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: the problem is written as TOML; end the name in .toml.")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out}: exists, and may hold your own work; choose another name, or add --overwrite.")
    from jaxanneal.reading.drawings.draft import draft_problem

    text, notes = draft_problem(drawing, layer or [], unit, tolerance, all_lines)
    write_file(out, text)
    print(*map(printable, notes), f"Wrote {out}. Complete it, then look at it with `jaxanneal show`.", sep="\n")


def _load_sparing(problem: Path, design: Path | None, out: Path | None) -> tuple["Problem", Any]:
    """Loads a problem and finds its design's file, and refuses an output path that is one of the inputs."""
    from jaxanneal.api import problem_and_design
    from jaxanneal.files import require_spared

    loaded, found = problem_and_design(problem, design)
    if out:
        require_spared(out, [*loaded.files, *([found] if isinstance(found, Path) else [])])
    return loaded, found


def _checked(problem: Path, design: Path | None, out: Path | None = None) -> "Design":
    """Checks a design, and shows the progress if that takes a while."""
    from jaxanneal.api import read_design

    loaded, found = _load_sparing(problem, design, out)
    truss = read_design(loaded, found)
    from jaxanneal.checker.verdict import check_truss
    from jaxanneal.designs.design import Design
    from jaxanneal.reports.progress_bar import CheckProgress

    return Design(loaded, truss, check_truss(loaded, truss, on_case=CheckProgress()))


@app.command()
def polish(
    problem: ProblemOrRun,
    out: Annotated[Path, Option(metavar="FILE", help="The new design file.")],
    design: DesignFile = None,
) -> None:
    """Improve a design's node positions and areas by gradients."""
    loaded, found = _load_sparing(problem, design, out)
    if out.suffix.lower() != ".json":
        raise InputError(f"{out}: a design file's name ends in .json; `jaxanneal export` writes other formats.")
    polished = jaxanneal.polish(loaded, found)
    from jaxanneal.reports.terminal import print_cautions

    print(f"Polish: {polished.polish.message if polished.polish else ''}")
    if not polished.verdict.ok:
        print(f"NOT FEASIBLE, so nothing was written: {polished.verdict.faults[0]}")
        raise typer.Exit(NOT_FEASIBLE)
    polished.save(out)
    print_cautions(polished)
    print(f"Wrote {out}: {polished.problem.units.show(polished.mass, 'mass')}")


@app.command()
def export(
    problem: ProblemOrRun,
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="By suffix: .dxf, .csv, .svg, .png, .py (OpenSeesPy), .xlsx (SAF), .html (calculation sheet).",
        ),
    ],
    design: DesignFile = None,
    cutting_list: Annotated[
        bool, Option("--cutting-list", help="In a .csv: the pieces by section, in place of the member schedule.")
    ] = False,
) -> None:
    """Write a design for CAD, a spreadsheet, a checker, a picture or an analysis program."""
    if cutting_list and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: --cutting-list writes a table; end the name in .csv.")
    checked = _checked(problem, design, out)
    if cutting_list:
        from jaxanneal.exports.formats import cutting_schedule
        from jaxanneal.files import write_file

        write_file(out, cutting_schedule(checked.problem, checked._truss, checked.verdict))
    else:
        checked.save(out)
    print(f"Wrote {out}")
    if not checked.verdict.ok:
        warnings.warn(f"this design is NOT FEASIBLE: {checked.verdict.faults[0]}", stacklevel=1)


@app.command()
def example(name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None) -> None:
    """List the bundled problems, or print one to edit."""
    files = (resources.files("jaxanneal") / "examples").iterdir()
    texts = {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files if file.name.endswith(".toml")}
    if name is None:
        for key in sorted(texts):
            print(f"{key:12} {texts[key].splitlines()[0].lstrip('# ')}")
        print("\nTo start from one: jaxanneal example NAME > my-problem.toml")
    elif (key := name.lower().removesuffix(".toml")) in texts:
        print(texts[key], end="")
    else:
        raise InputError(f"there is no example {name!r}; choose from {', '.join(sorted(texts))}.")


@app.command()
def sections(
    name: Annotated[list[str] | None, Argument(metavar="[RANGE]", help="The range whose sizes to list.")] = None,
    grade: Annotated[str | None, Option(help="Also class each size's walls in this steel.")] = None,
) -> None:
    """List the bundled ranges and grades, or the sizes of one range."""
    from jaxanneal.reports import section_lists

    if grade and not name:
        raise InputError('--grade classes the sizes of a range; name one, as in jaxanneal sections "CHS hot".')
    if name:
        section_lists.print_sizes(" ".join(name), grade)
    else:
        section_lists.print_ranges()


@app.command()
def devices() -> None:
    """Report on the GPUs or CPU cores: whether they are right, whether they repeat, and their speed."""
    from jaxanneal.runs.device_check import check_devices

    raise typer.Exit(FEASIBLE if check_devices() else NOT_FEASIBLE)


def main() -> None:
    """Runs the command line, and turns each expected error into a message and an exit status."""
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {printable(str(message))}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")  # JAX's own, if it is on
    gc.set_threshold(50_000)  # importing and tracing make millions of objects that all survive
    status: Any = FEASIBLE
    try:
        app(prog_name="jaxanneal")
    except SystemExit as exit_:
        status = exit_.code
    except (InputError, PeerLost) as error:
        print(f"Error: {error}", file=sys.stderr)
        status = BAD_INPUT if isinstance(error, InputError) else INTERRUPTED
    if status == INTERRUPTED or work_was_abandoned():
        # A normal exit would wait for an abandoned compilation, or for a process that has died.
        sys.stdout.flush()
        os._exit(status or 0)
    gc.freeze()  # or Python would go through all those objects again as it ends
    sys.exit(status)
