"""Starting a run or taking one up again: the folder's lock, and what the first process tells the others."""

import contextlib
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.problem.model import Problem
from jaxanneal.runs.hardware.processes import in_company, leads
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.settings import Settings
from jaxanneal.runs.store.folder import SETUP, RunFolder, parse_setup, setup_document, user_function_names

# JAX and SciPy are imported late: the folder is claimed, and bad input refused, before their second has passed.
if TYPE_CHECKING:
    import numpy as np

    from jaxanneal.designs.result import Result
    from jaxanneal.runs.rounds import Search
    from jaxanneal.runs.store.checkpoints import Checkpoint
    from jaxanneal.search.state import SearchState

Answer = tuple[Any, dict[str, "np.ndarray"]]  # a record in JSON's types, and arrays


def _by_leader(work: Callable[[], Answer]) -> Answer:
    """Only the first process touches the folder. The others get its answer, a record and arrays, or its error."""
    if not in_company():
        return work()
    from jaxanneal.runs.hardware import cluster

    record, arrays, refusal = None, {}, None
    try:
        record, arrays = work() if leads() else (None, {})
    except InputError as error:
        refusal = str(error)
    with cluster.watching_peers():
        (record, refusal), arrays = cluster.from_leader([record, refusal], arrays)
    if refusal:
        raise InputError(refusal)
    return record, arrays


def start(problem: Problem, settings: Settings, out: Path | None, overwrite: bool, progress: bool) -> "Result":
    began, setup = time.monotonic(), setup_document(problem, settings)
    folder = RunFolder(out) if out and leads() else None
    with contextlib.ExitStack() as stack:
        stop = stack.enter_context(StopRequest())
        replacing = bool(folder and folder.holds_run())

        def claim() -> Answer:
            if folder:
                if not replacing:
                    folder.require_vacant(overwrite, problem.files)  # before the lock puts a file there
                stack.enter_context(folder.locked())
                folder.require_vacant(overwrite, problem.files)
                if not replacing:
                    folder.begin(setup)
            return setup, {}

        if _by_leader(claim)[0] != setup and not leads():
            raise InputError("this process has another problem or other options than the first; give all the same.")
        from jaxanneal.runs import stages

        try:
            prepared = stages.prepare(problem, settings)
        except InputError:
            if folder and not replacing:
                folder.abandon()
            raise
        if folder and replacing:
            folder.begin(setup)  # only now, so that a refused run loses nothing
        return _complete(prepared, settings, folder, progress, stop, began)


def resume(path: Path, functions: dict[str, Any], progress: bool) -> tuple["Result", bool]:
    """The result, and whether the run had already finished."""
    began, folder = time.monotonic(), RunFolder(path)
    with contextlib.ExitStack() as stack:
        stop = stack.enter_context(StopRequest())

        def read() -> Answer:
            setup = folder.read_setup()
            if not folder.finished_summary():
                stack.enter_context(folder.locked())
            if summary := folder.finished_summary():
                return {"setup": setup, "summary": summary}, {}
            from jaxanneal.runs.hardware import cores
            from jaxanneal.runs.store import checkpoints

            cores.claim_cores()  # loading a checkpoint starts JAX
            checkpoint = checkpoints.load_newest(folder.checkpoints)
            record, arrays = checkpoints.to_parts(checkpoint) if checkpoint else (None, {})
            return {"setup": checkpoint.setup if checkpoint else setup, "checkpoint": record}, arrays

        found, arrays = _by_leader(read)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RunWarning)  # they were given when the run began
            problem, settings = parse_setup(found["setup"], path / SETUP)
        problem = replace(problem, **functions)
        if user_function_names(problem) != (expected := found["setup"].get("functions")):
            raise InputError(
                f"{path}: the run was started with the Python functions {expected}, which a folder cannot hold. "
                "Pass the same ones to jaxanneal.resume(folder, objective=..., constraints=...)."
            )
        if "summary" in found:
            return folder.read_result(problem, found["summary"]), True
        from jaxanneal.runs import stages
        from jaxanneal.runs.store import checkpoints

        checkpoint: Checkpoint | None = found["checkpoint"] and checkpoints.from_parts(found["checkpoint"], arrays)
        prepared = stages.prepare(problem, settings, checkpoint)
        return _complete(prepared, settings, folder if leads() else None, progress, stop, began), False


def _complete(
    prepared: "tuple[Search, SearchState]",
    settings: Settings,
    folder: RunFolder | None,
    progress: bool,
    stop: StopRequest,
    began: float,
) -> "Result":
    from jaxanneal.reports.progress_bar import ProgressDisplay
    from jaxanneal.runs import stages
    from jaxanneal.runs.hardware import cluster

    search, state = prepared
    with ProgressDisplay(progress and leads()) as display, cluster.watching_peers():
        return stages.Run(search, settings, folder, display, stop, began).complete(state)
