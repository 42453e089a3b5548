"""The run folder: who may use it, and what is in it. No JAX."""

import contextlib
import errno
import functools
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock
from pydantic import ValidationError

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.files import DRAFT, cannot_write, read_document, require_spared, same_file, write_file, write_json
from jaxanneal.problem.model import Problem
from jaxanneal.reading.problem_file import parse_problem
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.settings import Settings

if TYPE_CHECKING:
    from jaxanneal.designs.design import Design
    from jaxanneal.designs.result import Result

RUN_FORMAT = 1  # of run.json
# Format 2 added the effort, before which every run was thorough, and what a run that goes on for longer has found.
SETUP_FORMAT = 2
SETUP = "setup.json"
SUMMARY = "run.json"
REPORT = "report.html"
LOCK = ".lock"
NEAREST = "NOT-FEASIBLE"
# All that a run makes, and so all that it may replace or remove.
RESULT_FILES = re.compile(rf"(best|{NEAREST})\.(json|png)|(designs|annealed)/\d\d+-\d+-members\.json")
CHECKPOINTS = re.compile(r"\d+(\.orbax-checkpoint-tmp.*|\.npz)?|\.\d+\.npz\.\d+\.part")
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as some network shares answer
SETUP_KEYS = {"format", "problem", "settings"}


def remove(path: Path) -> None:
    """Removes a file, or a folder with all that is in it."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()


def is_taken(folder: Path) -> bool:
    """Tells whether a path is a file, or a folder with anything in it but a lock and drafts."""
    return folder.is_file() or any(e.name != LOCK and not DRAFT.fullmatch(e.name) for e in folder.glob("*"))


def user_function_names(problem: Problem) -> dict[str, Any]:
    """Returns which functions of the user's a problem has, so that `resume` can ask for the same."""
    return {"objective": problem.objective.function is not None, "constraints": list(problem.constraints)}


def setup_document(problem: Problem, settings: Settings) -> dict[str, Any]:
    """Returns the content of setup.json: all that a run needs to begin, but for the user's own functions."""
    functions = user_function_names(problem)
    return {
        "format": SETUP_FORMAT,
        "problem": problem.document,
        "settings": settings.model_dump(),
        "functions": functions,
    }


def parse_setup(setup: dict[str, Any], source: Path) -> tuple[Problem, Settings]:
    """Returns the problem and the settings that setup.json holds."""
    if not isinstance(setup.get("format"), int):
        raise damaged(source)
    if setup["format"] not in range(1, SETUP_FORMAT + 1):
        raise InputError(
            f"{source}: has format {setup.get('format')}, but this version reads up to {SETUP_FORMAT}; "
            "upgrade jaxanneal."
        )
    try:
        settings = Settings.model_validate({"effort": "thorough"} | setup["settings"])
        return parse_problem(dict(setup["problem"]), source), settings
    except (KeyError, TypeError, ValidationError):
        raise damaged(source) from None


def damaged(source: Path) -> InputError:
    """Returns the error for a setup.json that is not as a run wrote it."""
    return InputError(f"{source}: is damaged; restore it from a copy, or start a new run.")


def stored_design(
    problem: Problem, document: dict[str, Any], source: str, annealed: "Design | None" = None
) -> "Design":
    """Returns the design that a stored document holds, checked again."""
    from jaxanneal.checker.verdict import check_truss
    from jaxanneal.designs.design import Design, PolishOutcome
    from jaxanneal.reading.design_file import parse_truss

    truss = parse_truss(problem, document, source)
    polish = document.get("polish")
    return Design(problem, truss, check_truss(problem, truss), PolishOutcome(**polish) if polish else None, annealed)


class RunFolder:
    """The folder of one run. It touches no file there that a run does not make."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoints = path / "checkpoints"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other processes out.

        The system drops the lock when its process dies, so a killed run leaves none behind.
        """
        lock = filelock.FileLock(self.path / LOCK)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another process is running here. Wait for it, or choose another folder."
            ) from None
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in NO_LOCKS:
                raise cannot_write(self.path, error) from None
            message = f"{self.path}: this file system has no locks, so take care to start no second run in this folder."
            warnings.warn(message, RunWarning, stacklevel=3)
        try:
            yield
        finally:
            lock.release()

    def holds_run(self) -> bool:
        """Tells whether the folder has a run's setup.json. Other programs have files of that name too."""
        try:
            with warnings.catch_warnings(action="ignore"):
                return (self.path / SETUP).is_file() and read_document(self.path / SETUP).keys() >= SETUP_KEYS
        except InputError:
            return False

    def require_vacant(self, overwrite: bool, inputs: Iterable[Path]) -> None:
        """Raises InputError if a new run here would replace anything that the user has not given up."""
        if self.holds_run():
            if not overwrite:
                raise InputError(
                    f"{self.path}: already holds a run. Choose another --out, carry on with `jaxanneal resume`, "
                    "or replace it with --overwrite."
                )
            own = [*(self.path / name for name in (SETUP, SUMMARY, REPORT)), *self._results(), *self._checkpoints()]
            for path in inputs:
                if any(same_file(place, mine) for place in (path, *path.parents) for mine in own):
                    raise InputError(f"{path}: is an input, but --overwrite would replace it. Move it out of the run.")
        elif is_taken(self.path):
            raise InputError(f"{self.path}: exists, and is neither empty nor a run folder. Choose a new folder.")

    def _results(self) -> set[Path]:
        """Returns the designs and pictures that are there, with the drafts of any that a kill cut short."""
        paths = (path for pattern in ("*", "designs/*", "annealed/*") for path in self.path.glob(pattern))
        names = {path: path.relative_to(self.path).as_posix() for path in paths}
        return {path for path, name in names.items() if RESULT_FILES.fullmatch(name) or DRAFT.fullmatch(path.name)}

    def _checkpoints(self) -> list[Path]:
        """Returns the checkpoints that are there, whole or not."""
        return [path for path in self.checkpoints.glob("*") if CHECKPOINTS.fullmatch(path.name)]

    def begin(self, setup: dict[str, Any]) -> None:
        """Makes this the folder of a new run."""
        self._clear()
        write_json(self.path / SETUP, setup)

    def discard(self) -> None:
        """Removes the run, and its folder too unless that holds anything else."""
        self._clear()
        for name in SETUP, LOCK:
            (self.path / name).unlink(missing_ok=True)
        for folder in self.path / "designs", self.path / "annealed", self.path:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def _clear(self) -> None:
        """Removes an earlier run's files, in an order that leaves a kill at any point something to resume."""
        try:
            (self.path / SUMMARY).unlink(missing_ok=True)
            for checkpoint in self._checkpoints():
                remove(checkpoint)
            with contextlib.suppress(OSError):  # it stays if it holds anything else
                self.checkpoints.rmdir()
            self._remove_results(keep=set())
            (self.path / REPORT).unlink(missing_ok=True)
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def reopen(self, setup: dict[str, Any]) -> None:
        """Lets a finished run go on with a new setup. Its results stay until there are new ones."""
        try:
            for checkpoint in self._checkpoints():
                remove(checkpoint)
            write_json(self.path / SETUP, setup)
            (self.path / SUMMARY).unlink()  # last, since until then the run counts as finished
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def abandon(self) -> None:
        """Leaves the folder as it was before a run that was refused."""
        (self.path / SETUP).unlink()

    def read_setup(self) -> dict[str, Any]:
        """Returns the content of setup.json. Raises InputError if this is no run folder."""
        setup = read_document(self.path / SETUP) if (self.path / SETUP).is_file() else {}
        if not setup.keys() >= SETUP_KEYS:
            raise InputError(
                f"{self.path}: is not a run folder (it has no {SETUP} of a run). Give the --out of a `jaxanneal run`."
            )
        return setup

    def finished_summary(self) -> dict[str, Any] | None:
        """Returns the content of run.json if the run has finished, and otherwise None."""
        with contextlib.suppress(InputError):
            if (summary := read_document(self.path / SUMMARY)).get("status") == "finished":
                return summary
        return None

    def _remove_results(self, keep: set[Path]) -> None:
        """Removes the designs and pictures, but for these."""
        for path in self._results() - keep:
            path.unlink()

    def write_result(self, result: "Result", helper: Helper) -> None:
        """Writes the designs, the picture and the report."""
        from jaxanneal.designs.result import design_file_name
        from jaxanneal.exports.formats import picture
        from jaxanneal.reports.report import render_report

        files = {}
        pictures = {}
        for rank, design in enumerate(result.designs, 1):
            files[self.path / "designs" / design_file_name(rank, design)] = design
            if design.annealed:
                files[self.path / "annealed" / design_file_name(rank, design)] = design.annealed
        if shown := result.best if result.designs else result.nearest:
            name = "best" if result.designs else NEAREST
            files[self.path / f"{name}.json"] = shown
            drawing = functools.partial(picture, shown.problem, shown._truss, shown.verdict, "png")
            pictures[self.path / f"{name}.png"] = helper.begin(drawing)
        for path, design in files.items():
            design.save(path)
        write_file(self.path / REPORT, render_report(result))
        for path, drawn in pictures.items():
            require_spared(path, result.problem.files)
            write_file(path, drawn())
        self._remove_results(keep={*files, *pictures})

    def write_summary(self, summary: dict[str, Any]) -> None:
        """Writes run.json. That goes last, so that it never calls a run finished before all its files are there."""
        write_json(self.path / SUMMARY, summary)

    def read_result(self, problem: Problem, summary: dict[str, Any]) -> "Result":
        """Returns the result of a finished run, with each design checked again."""
        from jaxanneal.designs.result import Result

        def read(path: Path, annealed: Path | None = None) -> "Design | None":
            if not path.is_file():
                return None
            return stored_design(problem, read_document(path), str(path), read(annealed) if annealed else None)

        designs = [read(self.path / "designs" / name, self.path / "annealed" / name) for name in summary["designs"]]
        feasible = tuple(design for design in designs if design and design.verdict.ok)
        return Result(problem, feasible, read(self.path / f"{NEAREST}.json"), summary, self.path)
