"""The server's side of the worker: it starts one, hands it runs, and keeps the news of the last."""

import contextlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from jaxanneal.errors import InputError

SECONDS_TO_SAVE = 15  # that a run gets when the server ends
DIED = "The search process ended unexpectedly, perhaps for want of memory. Your problem is unharmed: run it again."


class Searcher:
    """Has one run at a time, for all tabs."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.RLock()
        self._idle = threading.Event()
        self._idle.set()
        self._news: dict[str, Any] | None = None

    def warm_up(self) -> None:
        """Starts a worker, unless one is alive."""
        with self._lock:
            if self._process and self._process.poll() is None:
                return
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "jaxanneal.page.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,  # Ctrl-C is for the server, which then lets the run save
            )
            threading.Thread(target=self._follow, args=(self._process,), daemon=True).start()

    def _follow(self, process: "subprocess.Popen[str]") -> None:
        """Takes in a worker's reports for as long as it lives."""
        for line in process.stdout or ():
            with contextlib.suppress(ValueError):  # a library may print, and a death may cut a line short
                self._take_in(process, json.loads(line))
        process.wait()
        self._take_in(process, {"status": "failed", "message": DIED})

    def _take_in(self, process: "subprocess.Popen[str]", report: dict[str, Any]) -> None:
        """Adds a report to the news of the run in hand."""
        with self._lock:
            if process is not self._process or not self._news or self._idle.is_set():
                return
            history = self._news["history"] + ([report.pop("point")] if "point" in report else [])
            self._news = self._news | report | {"history": history}
            if "status" in report:
                self._idle.set()

    def _send(self, order: dict[str, Any]) -> None:
        """Sends an order. If the worker has died, its follower tells of that."""
        with contextlib.suppress(OSError):
            if self._process and self._process.stdin:
                print(json.dumps(order), file=self._process.stdin, flush=True)

    @property
    def news(self) -> dict[str, Any] | None:
        """Returns how the last run is going, or how it ended."""
        return self._news

    def require_idle(self) -> None:
        """Raises InputError while a run is in hand."""
        if self._news and not self._idle.is_set():
            raise InputError(f"A search of {self._news['job']} is running. Stop it, or wait for it.")

    def start(self, setup: dict[str, Any], folder: Path, facts: dict[str, Any]) -> None:
        """Begins a run. The `facts` go into its news."""
        with self._lock:
            self.require_idle()
            self.warm_up()
            self._news = facts | {"status": "running", "stage": "Starting", "history": []}
            self._idle.clear()
        self._send({"setup": setup, "folder": str(folder)})

    def stop(self) -> None:
        """Asks the run in hand to end with what it has found."""
        if not self._idle.is_set():
            self._send({"stop": True})

    def close(self) -> None:
        """Lets any run save, and ends the worker."""
        self.stop()
        self._idle.wait(SECONDS_TO_SAVE)
        if self._process:
            self._process.kill()
