"""The public functions. Each imports only what it needs, so that `check` never waits for JAX."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from jaxanneal.designs.observer import Observer
from jaxanneal.errors import InputError
from jaxanneal.problem.model import Problem
from jaxanneal.problem.objective import Objective, TrussFunction
from jaxanneal.runs import start_or_resume
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.request import Request
from jaxanneal.runs.settings import Effort, size_mistakes
from jaxanneal.runs.sharing.cluster import through_jax
from jaxanneal.runs.stopwatch import Stopwatch
from jaxanneal.runs.store.inputs import (
    DesignLike,
    PathLike,
    ProblemLike,
    as_problem,
    problem_and_design,
    read_design,
    read_layout,
)
from jaxanneal.runs.surroundings import Surroundings
from jaxanneal.units import Units

if TYPE_CHECKING:
    from jaxanneal.checker.verdict import Verdict
    from jaxanneal.designs.design import Design
    from jaxanneal.designs.result import Result
    from jaxanneal.designs.snapshot import Snapshot
    from jaxanneal.studies.outcomes import Study


# As shares of the problem's size. A coarser grid would not round a truss but redraw it, and is likely a slip of units.
FINEST_GRID = 1e-9
COARSEST_GRID = 0.1


def observer_for(progress: bool, on_progress: "Callable[[Snapshot], object] | None" = None) -> Observer:
    """Returns an observer that shows the progress if that is wanted, and hands pictures to any function."""
    if on_progress is not None and not callable(on_progress):
        raise InputError("on_progress: must be a function of one Snapshot, such as print")
    if not (progress or on_progress):
        return Observer()
    from jaxanneal.reports.notebook import live_picture
    from jaxanneal.reports.progress_bar import ProgressDisplay

    picture = live_picture() if progress else None
    observer = ProgressDisplay() if progress and not picture else Observer()
    for on_snapshot in filter(None, (on_progress, picture)):
        from jaxanneal.designs.snapshot import Photographer

        observer = Photographer(on_snapshot, observer)
    return observer


def anneal(
    problem: ProblemLike,
    out: PathLike | None = None,
    *,
    start: DesignLike = None,
    effort: Effort | None = None,
    seed: int | None = None,
    chains: int | None = None,
    steps: int | None = None,
    max_nodes: int | None = None,
    time_limit: float | None = None,
    method: Literal["default", "paper"] | None = None,
    polish: bool = False,
    checkpoint_every: float | None = None,
    path: Literal["lanes", "skyline", "vmap"] | None = None,
    overwrite: bool = False,
    progress: bool = False,
    on_progress: "Callable[[Snapshot], object] | None" = None,
) -> "Result":
    """Searches for light trusses. With `out`, the run is checkpointed and its results are written to that folder.

    The options are those of `jaxanneal run`; one left as None comes from the problem's [search] table or the defaults.
    `start` is a design to start from. `on_progress` gets the best truss so far, a few times a second.
    Raises InputError for bad input, and Interrupted, after saving, on Ctrl-C or SIGTERM.
    """
    began = time.monotonic()
    request = Request.of(
        as_problem(problem),
        start,
        max_nodes,
        effort=effort,
        seed=seed,
        chains=chains,
        steps=steps,
        time_limit=time_limit,
        method=method,
        polish=polish,
        checkpoint_every=checkpoint_every,
        path=path,
    )
    folder = None if out is None else Path(out)
    around = Surroundings(observer_for(progress, on_progress), Stopwatch(launch=time.monotonic() - began), Helper())
    return start_or_resume.start(request, folder, overwrite, around, through_jax())


def resume(
    folder: PathLike,
    *,
    effort: Effort | None = None,
    steps: int | None = None,
    time_limit: float | None = None,
    objective: TrussFunction | None = None,
    constraints: Mapping[str, TrussFunction] | None = None,
    progress: bool = False,
    on_progress: "Callable[[Snapshot], object] | None" = None,
) -> "Result":
    """Carries a run on from its newest whole checkpoint.

    A finished run is only read, unless `effort`, `steps` or `time_limit` tells it to go on for so much longer.
    A run that had its own objective or constraints needs them again, since a folder cannot hold Python functions.
    """
    functions: dict[str, Any] = {"constraints": dict(constraints or {})}
    if objective is not None:
        functions["objective"] = Objective("function", objective)
    length = {"effort": effort, "steps": steps, "time_limit": time_limit}
    around = Surroundings(observer_for(progress, on_progress), Stopwatch(), Helper())
    return start_or_resume.resume(Path(folder), functions, length, around, through_jax())[0]


def load_design(problem: ProblemLike, design: DesignLike = None) -> "Design":
    """Returns a design checked against this problem.

    It may come from a file, a mapping with the file's keys or another Design. Without one, it is the problem's own
    members, or the best design if the problem is given as a run's folder.
    """
    problem, design = problem_and_design(problem, design)
    truss = read_design(problem, design)
    from jaxanneal.checker.verdict import check_truss
    from jaxanneal.designs.design import Design

    return Design(problem, truss, check_truss(problem, truss))


def check(problem: ProblemLike, design: DesignLike = None) -> "Verdict":
    """Analyses a design in float64, with code separate from the search, and judges it against every limit."""
    return load_design(problem, design).verdict


def polish(problem: ProblemLike, design: DesignLike = None) -> "Design":
    """Improves positions and areas by gradients, at fixed topology. A feasible design never comes back worse.

    The result's `polish` tells what happened, and its `annealed` is the design as it was.
    """
    start = load_design(problem, design)
    mistakes = size_mistakes(start.problem, len(start.nodes), len(start.members))
    if not start.verdict.cases:
        mistakes.append(f"cannot be polished, since {start.verdict.faults[0]}. Mend its topology first")
    if mistakes:
        source = str(design) if isinstance(design, str | os.PathLike) else "design" if design else start.problem.source
        raise InputError.listing(source, mistakes)
    from jaxanneal.polishing.designs import polished
    from jaxanneal.runs.hardware.cores import claim_cores

    claim_cores()  # for any later search in this process
    return polished([start])[0]


def resize(problem: ProblemLike, design: DesignLike = None, *, grid: float | str | None = None) -> "Design":
    """Finds the best sections for a design's layout, under every limit. The problem may have changed since.

    With `grid`, in metres or as text such as "10 mm", the added nodes are rounded first. Without one, a feasible design
    never comes back worse. If no sections pass, the result is the nearest miss, and its verdict says why.
    """
    problem, design = problem_and_design(problem, design)
    spacing = None if grid is None else grid_spacing(problem, grid, Units())
    truss = read_layout(problem, design)
    if mistakes := size_mistakes(problem, len(truss.nodes), len(truss.members)):
        raise InputError.listing(str(design) if isinstance(design, Path) else problem.source, mistakes)
    from jaxanneal.designs.design import Design
    from jaxanneal.finishing.repair import with_full_verdict
    from jaxanneal.resizing.grid import resized_on_grid
    from jaxanneal.resizing.sections import resized

    best = resized_on_grid(problem, truss, spacing) if spacing else resized(problem, truss)
    return Design(problem, *with_full_verdict(problem, best))


def grid_spacing(problem: Problem, grid: float | str, units: Units) -> float:
    """Returns a grid's spacing in metres, given the units of a bare number. Raises InputError if it cannot serve."""
    try:
        spacing = units.to_si(grid, "length")
    except ValueError as error:
        raise InputError(f"grid: {error}") from None
    if not FINEST_GRID * problem.size <= spacing <= COARSEST_GRID * problem.size:
        raise InputError(
            f"grid: is {spacing:g} m, for a truss that is {problem.size:.4g} m across. Give its unit, as in '10 mm'."
        )
    return spacing


def study(
    problem: ProblemLike,
    vary: Mapping[str, Sequence[Any]] | None = None,
    out: PathLike | None = None,
    *,
    seeds: int = 1,
    overwrite: bool = False,
    progress: bool = False,
    **options: Any,
) -> "Study":
    """Runs a search for each choice among the values in `vary`, and for each of so many seeds.

    `vary` lists values of the problem's parameters, or of `method`, `polish` and `effort`. The other keywords are those
    of `anneal`, whose `seed` is the first. With `out`, the runs and the report are written to that folder, and the same
    call later carries on where this one stopped.
    """
    from jaxanneal.studies.planning import plan_study
    from jaxanneal.studies.running import run_study

    plan = plan_study(problem, {}, {} if vary is None else vary, seeds, options)
    return run_study(plan, None if out is None else Path(out), overwrite, progress, Helper())
