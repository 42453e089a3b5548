"""The public functions. Each imports only what it needs, so that `check` never waits for JAX."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from jaxanneal.designs.observer import Observer
from jaxanneal.errors import InputError
from jaxanneal.files import plain
from jaxanneal.problem.model import Problem
from jaxanneal.problem.objective import Objective, TrussFunction
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import own_truss, parse_truss, read_truss
from jaxanneal.reading.problem_file import load, with_max_nodes
from jaxanneal.runs import start_or_resume
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.settings import Effort, settings_for, size_mistakes
from jaxanneal.runs.sharing.cluster import through_jax
from jaxanneal.runs.stopwatch import Stopwatch
from jaxanneal.runs.store.inputs import best_design, run_of, stored_problem
from jaxanneal.runs.surroundings import Surroundings

if TYPE_CHECKING:
    from jaxanneal.checker.verdict import Verdict
    from jaxanneal.designs.design import Design
    from jaxanneal.designs.result import Result

PathLike: TypeAlias = str | os.PathLike[str]
ProblemLike: TypeAlias = Problem | PathLike | Mapping[str, Any]
DesignLike: TypeAlias = "Design | PathLike | Mapping[str, Any] | None"


def _as_problem(problem: ProblemLike) -> Problem:
    """Loads a problem, unless it is one already. A run's folder stands for the problem that it answered."""
    if isinstance(problem, str | os.PathLike) and (run := run_of(Path(problem))):
        return stored_problem(run)
    return problem if isinstance(problem, Problem) else load(problem)


def problem_and_design(problem: ProblemLike, design: DesignLike) -> tuple[Problem, DesignLike]:
    """Loads the problem, and finds the design's file where a run's folder, or a design in one, stands for both."""
    loaded = _as_problem(problem)
    if design is None and isinstance(problem, str | os.PathLike) and run_of(Path(problem)):
        design = problem
    if isinstance(design, str | os.PathLike) and Path(design).is_dir():
        design = best_design(Path(design))
    return loaded, design


def read_design(problem: Problem, design: DesignLike) -> Truss:
    """Returns the truss of a design in any of its forms, or without one the problem's own members."""
    if design is None:
        return own_truss(problem)
    if isinstance(design, str | os.PathLike):
        return read_truss(problem, Path(design))
    if isinstance(design, Mapping):
        return parse_truss(problem, plain(design, "design"), "design")
    return replace(parse_truss(problem, design.to_dict(), "design"), stated_mass=None)


def observer_for(progress: bool) -> Observer:
    """Returns an observer that shows the progress, or else one that shows nothing."""
    if not progress:
        return Observer()
    from jaxanneal.reports.progress_bar import ProgressDisplay

    return ProgressDisplay()


def anneal(
    problem: ProblemLike,
    out: PathLike | None = None,
    *,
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
) -> "Result":
    """Searches for light trusses. With `out`, the run is checkpointed and its results are written to that folder.

    The options are those of `jaxanneal run`; one left as None comes from the problem's [search] table or the defaults.
    Raises InputError for bad input, and Interrupted, after saving, on Ctrl-C or SIGTERM.
    """
    began = time.monotonic()
    problem = _as_problem(problem) if max_nodes is None else with_max_nodes(_as_problem(problem), max_nodes)
    settings = settings_for(
        problem,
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
    around = Surroundings(observer_for(progress), Stopwatch(launch=time.monotonic() - began), Helper())
    return start_or_resume.start(problem, settings, folder, overwrite, around, through_jax())


def resume(
    folder: PathLike,
    *,
    effort: Effort | None = None,
    steps: int | None = None,
    time_limit: float | None = None,
    objective: TrussFunction | None = None,
    constraints: Mapping[str, TrussFunction] | None = None,
    progress: bool = False,
) -> "Result":
    """Carries a run on from its newest whole checkpoint.

    A finished run is only read, unless `effort`, `steps` or `time_limit` tells it to go on for so much longer.
    A run that had its own objective or constraints needs them again, since a folder cannot hold Python functions.
    """
    functions: dict[str, Any] = {"constraints": dict(constraints or {})}
    if objective is not None:
        functions["objective"] = Objective("function", objective)
    length = {"effort": effort, "steps": steps, "time_limit": time_limit}
    around = Surroundings(observer_for(progress), Stopwatch(), Helper())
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
