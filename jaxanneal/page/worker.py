"""The process that searches for the page. It stays, so that JAX and the compiled programs are there for the next run.

It takes orders on its standard input and reports on its standard output, a line of JSON each. It ends with its input.
"""

import functools
import gc
import importlib
import json
import os
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxanneal.designs.observer import Observer
from jaxanneal.designs.snapshot import Photographer, Snapshot
from jaxanneal.errors import InputError, Interrupted
from jaxanneal.reports.view_data import truss_data
from jaxanneal.runs import start_or_resume
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.request import Request
from jaxanneal.runs.stopwatch import Stopwatch
from jaxanneal.runs.store.folder import SETUP, parse_setup
from jaxanneal.runs.surroundings import Surroundings

Report = Callable[[dict[str, Any]], None]
NEEDED_MODULES = "jaxanneal.runs.stages", "jaxanneal.exports.pictures.pages", "networkx"


class _Reporter(Observer):
    """Reports each stage, and repeats a request to stop that came before the run was listening."""

    def __init__(self, report: Report, stopping: threading.Event) -> None:
        self._report = report
        self._stopping = stopping

    def stage(self, name: str) -> None:
        """Reports a stage."""
        self._report({"stage": name})
        if self._stopping.is_set():
            signal.raise_signal(signal.SIGTERM)


def _report_snapshot(report: Report, snapshot: Snapshot) -> None:
    """Reports the best truss so far."""
    problem = snapshot.problem
    picture = {"stage": "Annealing", "fraction": snapshot.fraction, "secondsLeft": snapshot.seconds_left}
    if snapshot._truss and snapshot.objective:
        picture["truss"] = truss_data(problem, snapshot._truss)
        picture["best"] = problem.show_objective(snapshot.objective)
        picture["point"] = snapshot.seconds, snapshot.objective
    report(picture)


def _run(order: dict[str, Any], report: Report, stopping: threading.Event) -> dict[str, Any]:
    """Does one run, and returns how it ended."""
    folder = Path(order["folder"])
    observer = Photographer(functools.partial(_report_snapshot, report), _Reporter(report, stopping))
    try:
        request = Request(*parse_setup(order["setup"], folder / SETUP), order["setup"])
        start_or_resume.start(request, folder, False, Surroundings(observer, Stopwatch(), Helper()), None)
    except Interrupted:
        return {"status": "stopped"}
    except InputError as error:
        return {"status": "failed", "message": str(error).removeprefix(f"{folder / SETUP}: ")}
    return {"status": "finished"}


def _listen(orders: queue.Queue[dict[str, Any]], stopping: threading.Event) -> None:
    """Passes the orders on. One to stop goes to the run at once, as the signal that it knows."""
    for line in sys.stdin:
        if (order := json.loads(line)).get("stop"):
            stopping.set()
            signal.raise_signal(signal.SIGTERM)
        else:
            stopping.clear()
            orders.put(order)
    os._exit(0)  # the server has gone, and a compilation must not keep this process alive


def _serve() -> None:
    """Does one run after another."""
    gc.set_threshold(50_000)
    warnings.simplefilter("ignore")  # the page shows those about the problem itself
    signal.signal(signal.SIGTERM, lambda *_: None)  # between runs there is nothing to stop
    reports = sys.stdout
    sys.stdout = sys.stderr
    orders: queue.Queue[dict[str, Any]] = queue.Queue()
    stopping = threading.Event()
    threading.Thread(target=_listen, args=(orders, stopping), daemon=True).start()

    def report(news: dict[str, Any]) -> None:
        print(json.dumps(news), file=reports, flush=True)

    for name in NEEDED_MODULES:
        importlib.import_module(name)
    while True:
        report(_run(orders.get(), report, stopping))


if __name__ == "__main__":
    _serve()
