"""A second process, which shares the checks and draws the picture. No JAX.

Python works on one core, and importing Matplotlib and SciPy takes seconds. The helper imports them while the run's own
process loads JAX and compiles. It changes no result, and whatever it fails to do is done without it.
"""

import contextlib
import functools
import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")
NEEDED_MODULES = "jaxanneal.finishing.choosing", "jaxanneal.exports.pictures.pages"


class Helper:
    """Does work that does not depend on the process. This one does it all itself, when its result is asked for."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Ends whatever it has started."""

    def begin(self, work: Callable[[], Done]) -> Callable[[], Done]:
        """Hands some work over, and returns a function that gives its result."""
        return work

    def map(self, work: Callable[[Item], Done], items: Sequence[Item]) -> list[Done]:
        """Does the same work for each item."""
        return [work(item) for item in items]


class HelperProcess(Helper):
    """A `Helper` with a process of its own, which ends as soon as its input does."""

    def __enter__(self) -> Self:
        self._process: subprocess.Popen[bytes] | None = None
        self._queue = ThreadPoolExecutor(1)
        with contextlib.suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C asks the run to stop, and it still has its results to write
            )
        self._queue.submit(self._ask, _import_needed_modules)
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.kill()
        self._queue.shutdown(cancel_futures=True)
        if self._process:
            with contextlib.suppress(OSError):
                self._process.communicate()

    def _ask(self, work: Callable[[], Done]) -> Done:
        """Sends work to the process, and waits for its result."""
        assert self._process and self._process.stdin and self._process.stdout
        self._process.stdin.write(pickle.dumps(work))
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    @staticmethod
    def _result(asked: Future[Done], work: Callable[[], Done]) -> Done:
        """Returns the process's result. If it has not begun, or has failed, the work is done here."""
        return work() if asked.cancel() or asked.exception() else asked.result()

    def begin(self, work: Callable[[], Done]) -> Callable[[], Done]:
        return functools.partial(self._result, self._queue.submit(self._ask, work), work)

    def map(self, work: Callable[[Item], Done], items: Sequence[Item]) -> list[Done]:
        """Takes the items from the first, while the process takes them from the last."""
        results = [self.begin(functools.partial(work, item)) for item in reversed(items)]
        return [result() for result in reversed(results)]


def _import_needed_modules() -> None:
    """Imports what the work will need, before there is any."""
    for name in NEEDED_MODULES:
        importlib.import_module(name)


def _serve() -> None:
    """Does the work that arrives on the standard input. Any error ends the process, and the run meets it again."""
    gc.set_threshold(50_000)
    results = sys.stdout.buffer
    sys.stdout = sys.stderr
    while True:
        work: Callable[[], Any] = pickle.load(sys.stdin.buffer)
        results.write(pickle.dumps(work()))
        results.flush()


if __name__ == "__main__":
    _serve()
