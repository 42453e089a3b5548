"""A run's folder, or a design in it, in place of a problem file and a design file. No JAX."""

import contextlib
import warnings
from dataclasses import replace
from pathlib import Path

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.files import read_document
from jaxanneal.problem.model import Problem
from jaxanneal.reading.problem_file import is_design_file
from jaxanneal.runs.store.folder import NEAREST, SETUP, RunFolder, parse_setup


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
