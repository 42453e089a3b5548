"""Problems and designs in each form that the user may give. A run's folder, or a design in it, stands for both."""

import contextlib
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.files import plain, read_document
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import own_truss, parse_truss
from jaxanneal.reading.layouts import own_layout, parse_layout
from jaxanneal.reading.problem_file import is_design_file, load, with_parameters
from jaxanneal.runs.store.folder import NEAREST, SETUP, RunFolder, parse_setup

if TYPE_CHECKING:
    from jaxanneal.designs.design import Design

PathLike: TypeAlias = str | os.PathLike[str]
ProblemLike: TypeAlias = Problem | PathLike | Mapping[str, Any]
DesignLike: TypeAlias = "Design | PathLike | Mapping[str, Any] | None"


def run_of(path: Path) -> RunFolder | None:
    """Returns the run that this path is the folder of, or a design of."""
    if path.is_dir():
        return RunFolder(path)
    if path.suffix.lower() == ".json":
        for folder in map(RunFolder, path.absolute().parents[:2]):
            with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
                if folder.holds_run() and is_design_file(read_document(path)):
                    return folder
    return None


def stored_problem(folder: RunFolder) -> Problem:
    """Returns the problem that a run answered."""
    setup = folder.read_setup()
    problem, _ = parse_setup(setup, folder.path / SETUP)
    if any(setup.get("functions", {}).values()):
        message = f"{folder.path}: the run had Python functions of its own, which a folder cannot hold or check."
        warnings.warn(message, RunWarning, stacklevel=2)
    return replace(problem, files=((folder.path / SETUP).resolve(),))


def best_design(folder: Path) -> Path:
    """Returns the file of a run's best design, or else of its nearest miss."""
    for name in "best", NEAREST:
        if (path := folder / f"{name}.json").is_file():
            return path
    raise InputError(f"{folder}: has no best.json. If it holds a run, finish that with `jaxanneal resume`.")


def as_problem(problem: ProblemLike, parameters: Mapping[str, Any] | None = None) -> Problem:
    """Loads a problem, unless it is one already, with other values for some of its parameters."""
    if isinstance(problem, str | os.PathLike) and (run := run_of(Path(problem))):
        problem = stored_problem(run)
    if isinstance(problem, Problem):
        return with_parameters(problem, parameters or {})
    return load(problem, parameters=parameters)


def _design_file(design: DesignLike) -> Path | None:
    """Returns the file of a design that is given by a path, which may be a run's folder."""
    if not isinstance(design, str | os.PathLike):
        return None
    return best_design(Path(design)) if Path(design).is_dir() else Path(design)


def with_design_file(problem: Problem, design: DesignLike) -> Problem:
    """Counts a design's file among the problem's inputs, so that nothing is written over it."""
    return replace(problem, files=(*problem.files, path.resolve())) if (path := _design_file(design)) else problem


def problem_and_design(
    problem: ProblemLike, design: DesignLike, parameters: Mapping[str, Any] | None = None
) -> tuple[Problem, DesignLike]:
    """Loads the problem, and finds the design's file where a run's folder, or a design in one, stands for both."""
    loaded = as_problem(problem, parameters)
    if design is None and isinstance(problem, str | os.PathLike) and run_of(Path(problem)):
        design = problem
    return loaded, _design_file(design) or design


def _design_document(design: "Design | PathLike | Mapping[str, Any]") -> tuple[dict[str, Any], str]:
    """Returns the keys of a design's file, and its name in messages."""
    if isinstance(design, str | os.PathLike):
        path = _design_file(design) or Path(design)
        return read_document(path), str(path)
    if isinstance(design, Mapping):
        return plain(design, "design"), "design"
    return design.to_dict() | {"mass": None}, "design"  # it may be of another problem, and weigh otherwise there


def read_design(problem: Problem, design: DesignLike) -> Truss:
    """Returns the truss of a design exactly as it is given, or without one the problem's own members."""
    return own_truss(problem) if design is None else parse_truss(problem, *_design_document(design))


def read_layout(problem: Problem, design: DesignLike) -> Truss:
    """Returns the same fitted to the problem, which may have changed since."""
    return own_layout(problem) if design is None else parse_layout(problem, *_design_document(design))
