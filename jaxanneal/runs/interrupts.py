"""Ctrl-C and SIGTERM as a request to stop at the next safe moment."""

import math
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Self, TypeVar

from jaxanneal.errors import Interrupted

T = TypeVar("T")
WORKER = "jaxanneal worker"


class OutOfTime(Exception):
    """Raised when work that cannot be interrupted has passed its deadline."""

    pass


def work_was_abandoned() -> bool:
    """Tells whether a thread that was left behind is still at work."""
    return any(thread.name == WORKER for thread in threading.enumerate())


class StopRequest:
    """While entered on the main thread, either signal sets `asked`. A second Ctrl-C stops at once."""

    def __init__(self) -> None:
        self.asked = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._ask) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
            if isinstance(outer := getattr(handler, "__self__", None), StopRequest):  # as a study has round its runs
                outer.asked |= self.asked

    def _ask(self, number: int, _: object) -> None:
        """Handles a signal by noting it."""
        self.asked = True
        if number == signal.SIGINT:  # schedulers repeat SIGTERM, and that must not cut the save short
            signal.signal(number, signal.default_int_handler)

    def unless_asked(
        self, work: Callable[[], T], deadline: float = math.inf, meanwhile: Callable[[], object] = lambda: None
    ) -> T:
        """Does work that cannot itself be interrupted, such as compiling, on a thread that can be left behind.

        This thread first does a short task of its own.
        """
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        worker = threading.Thread(target=run, name=WORKER, daemon=True)
        worker.start()
        meanwhile()
        while not wait([future], timeout=0.1).done:
            if self.asked:
                raise Interrupted
            if time.monotonic() > deadline:
                raise OutOfTime
        worker.join()
        return future.result()
