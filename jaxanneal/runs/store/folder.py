"""The run folder: who may use it, and what is in it. No JAX."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock
from pydantic import ValidationError

from jaxanneal.errors import InputError
from jaxanneal.files import cannot_write, read_document, write_file, write_json
from jaxanneal.problem.model import Problem
from jaxanneal.reading.problem_file import parse_problem
from jaxanneal.runs.settings import Settings

if TYPE_CHECKING:
    from jaxanneal.designs.result import Result

RUN_FORMAT = 1
SETUP, SUMMARY, LOCK, NEAREST = "setup.json", "run.json", ".lock", "NOT-FEASIBLE"
RESULT_FILES = (
    "best.json",
    "best.png",
    f"{NEAREST}.json",
    f"{NEAREST}.png",
    "designs/*-members.json",
    "annealed/*-members.json",
)


def user_function_names(problem: Problem) -> dict[str, Any]:
    return {"objective": problem.objective is not None, "constraints": list(problem.constraints)}


def setup_document(problem: Problem, settings: Settings) -> dict[str, Any]:
    """All that is needed to run from the beginning, but for the user's own functions, which a file cannot hold."""
    functions = user_function_names(problem)
    return {
        "format": RUN_FORMAT,
        "problem": problem.document,
        "settings": settings.model_dump(),
        "functions": functions,
    }


def parse_setup(setup: dict[str, Any], source: Path) -> tuple[Problem, Settings]:
    if setup.get("format") != RUN_FORMAT:
        raise InputError(
            f"{source}: has format {setup.get('format')}, but this version reads {RUN_FORMAT}; upgrade jaxanneal."
        )
    try:
        return parse_problem(dict(setup["problem"]), source), Settings.model_validate(setup["settings"])
    except (KeyError, TypeError, ValidationError):
        raise InputError(f"{source}: is damaged; restore it from a copy, or start a new run.") from None


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoints = path / "checkpoints"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its process dies, so a killed run leaves none behind."""
        lock = filelock.FileLock(self.path / LOCK)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another process is running here. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise cannot_write(self.path, error) from None
        try:
            yield
        finally:
            lock.release()

    def holds_run(self) -> bool:
        return (self.path / SETUP).is_file()

    def require_vacant(self, overwrite: bool) -> None:
        if self.holds_run():
            if not overwrite:
                raise InputError(
                    f"{self.path}: already holds a run. Choose another --out, carry on with `jaxanneal resume`, "
                    "or replace it with --overwrite."
                )
        elif self.path.is_file() or any(e.name != LOCK and e.suffix != ".part" for e in self.path.glob("*")):
            raise InputError(f"{self.path}: exists, and is neither empty nor a run folder. Choose a new folder.")

    def begin(self, setup: dict[str, Any]) -> None:
        """Clears an earlier run's files, in an order that leaves a kill at any point something to resume."""
        try:
            (self.path / SUMMARY).unlink(missing_ok=True)
            if self.checkpoints.exists():
                shutil.rmtree(self.checkpoints)
            self._remove_results(keep=set())
            (self.path / "report.html").unlink(missing_ok=True)
        except OSError as error:
            raise cannot_write(self.path, error) from None
        write_json(self.path / SETUP, setup)

    def abandon(self) -> None:
        (self.path / SETUP).unlink()

    def read_setup(self) -> dict[str, Any]:
        if not self.holds_run():
            raise InputError(
                f"{self.path}: is not a run folder (it has no {SETUP}). Give the --out of a `jaxanneal run`."
            )
        return read_document(self.path / SETUP)

    def finished_summary(self) -> dict[str, Any] | None:
        with contextlib.suppress(InputError):
            if (summary := read_document(self.path / SUMMARY)).get("status") == "finished":
                return summary
        return None

    def _remove_results(self, keep: set[Path]) -> None:
        for path in {
            path for pattern in (*RESULT_FILES, ".*.part", "*/.*.part") for path in self.path.glob(pattern)
        } - keep:
            path.unlink()

    def write_result(self, result: "Result") -> None:
        """run.json goes last, so that it never calls a run finished before all its files are there."""
        from jaxanneal.designs.result import design_file_name
        from jaxanneal.reports.report import render_report

        files = {}
        for rank, design in enumerate(result.designs, 1):
            files[self.path / "designs" / design_file_name(rank, design)] = design
            if design.annealed:
                files[self.path / "annealed" / design_file_name(rank, design)] = design.annealed
        if shown := result.best if result.designs else result.nearest:
            files |= {
                self.path / f"{'best' if result.designs else NEAREST}.{suffix}": shown for suffix in ("json", "png")
            }
        for path, design in files.items():
            design.save(path)
        write_file(self.path / "report.html", render_report(result))
        self._remove_results(keep=set(files))
        write_json(self.path / SUMMARY, result.run)

    def read_result(self, problem: Problem, summary: dict[str, Any]) -> "Result":
        from jaxanneal.checker.verdict import judge
        from jaxanneal.designs.design import Design, PolishOutcome
        from jaxanneal.designs.result import Result
        from jaxanneal.reading.design_file import parse_truss

        def read(path: Path, annealed: Path | None = None) -> Design | None:
            if not path.is_file():
                return None
            document = read_document(path)
            truss, polish = parse_truss(problem, document, str(path)), document.get("polish")
            return Design(
                problem,
                truss,
                judge(problem, truss),
                polish and PolishOutcome(**polish),
                read(annealed) if annealed else None,
            )

        designs = [read(self.path / "designs" / name, self.path / "annealed" / name) for name in summary["designs"]]
        feasible = tuple(design for design in designs if design and design.verdict.ok)
        return Result(problem, feasible, read(self.path / f"{NEAREST}.json"), summary, self.path)
