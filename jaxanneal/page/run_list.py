"""A job's runs, each an ordinary run folder with a number for its name."""

import contextlib
import functools
import itertools
from pathlib import Path
from typing import Any

from jaxanneal.errors import InputError
from jaxanneal.exports.thumbnail import Subject, thumbnails
from jaxanneal.files import cannot_write, read_document, require_inside
from jaxanneal.page.designs import offer
from jaxanneal.page.readings import fingerprint
from jaxanneal.page.workspace import Workspace
from jaxanneal.runs.store.folder import SUMMARY, RunFolder
from jaxanneal.runs.store.inputs import best_design, read_design, stored_problem

MOST_LISTED = 30


def _numbers(workspace: Workspace, job: str) -> list[int]:
    """Returns the numbers of a job's runs, the latest first."""
    names = (path.name for path in workspace.own("runs", job).glob("*"))
    return sorted((int(name) for name in names if name.isascii() and name.isdigit()), reverse=True)


def run_path(workspace: Workspace, job: str, number: int) -> Path:
    """Returns the folder of one run."""
    return require_inside(workspace.own("runs", job) / str(number), workspace.folder)


def new_run(workspace: Workspace, job: str) -> int:
    """Makes an empty folder for a run, and returns its number. Another server may be doing the same."""
    for number in itertools.count(max(_numbers(workspace, job), default=0) + 1):
        try:
            run_path(workspace, job, number).mkdir(parents=True)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise cannot_write(run_path(workspace, job, number), error) from None
    return number


@functools.lru_cache(4 * MOST_LISTED)
def _entry(path: Path, _changed: int) -> dict[str, Any]:
    """Returns what the list shows of a run. It is read again only when its record has changed."""
    problem = stored_problem(RunFolder(path))
    summary = read_document(path / SUMMARY)
    cost = problem.prices.show(summary["cost"]) if problem.prices and summary.get("cost") else ""
    mass = problem.units.show(summary["mass"], "mass") if summary["feasible"] else "not feasible"
    return {
        "number": int(path.name),
        "fingerprint": fingerprint(problem.document),
        "text": ", ".join(filter(None, (cost, mass))),
        "how": "stopped" if summary["status"] == "interrupted" else summary["effort"],
        "picture": thumbnails([Subject(problem, read_design(problem, best_design(path)))])[0],
    }


def listed_runs(workspace: Workspace, job: str) -> list[dict[str, Any]]:
    """Returns the latest runs that have a design to show."""
    entries = []
    for number in _numbers(workspace, job)[:MOST_LISTED]:
        with contextlib.suppress(OSError, InputError, KeyError):
            path = run_path(workspace, job, number)
            entries.append(_entry(path, (path / SUMMARY).stat().st_mtime_ns))
    return entries


def run_result(workspace: Workspace, job: str, number: int) -> dict[str, Any]:
    """Returns a run's designs, each checked again, or else its nearest miss."""
    folder = RunFolder(run_path(workspace, job, number))
    summary = read_document(folder.path / SUMMARY)
    result = folder.read_result(stored_problem(folder), summary)
    designs = list(result.designs) or [design for design in [result.nearest] if design]
    history = zip(summary["history"]["seconds"], summary["history"]["best"])
    remedy = [] if result.designs else ["Relax the limit that is broken, allow more nodes, or search for longer."]
    return offer(result.problem, designs) | {
        "number": number,
        "folder": folder.path.relative_to(workspace.folder).as_posix(),
        "history": [point for point in history if point[1]],
        "advice": [*remedy, *summary["advice"]],
    }
