"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar

from jaxanneal.designs.observer import Observer, Progress

LINE_EVERY = 0.1  # of the run, or a minute, whichever comes first
CHECK_LINE_EVERY = 3.0  # seconds


def duration(seconds: float) -> str:
    """Returns a time in minutes and seconds, as in "2 min 5 s"."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s".removeprefix("0 min ").removesuffix(" 0 s")


class ProgressDisplay(Observer):
    """The observer that shows a run's progress to a person."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        self._bar = None
        if console.is_terminal or console.is_jupyter:
            stage, detail = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[detail]}"))
            self._bar = Bar(
                stage,
                BarColumn(24),
                TaskProgressColumn(),
                detail,
                console=console,
                transient=True,
                refresh_per_second=4,
            )
            self._task = self._bar.add_task("Starting", total=None, detail="")
        self._last_fraction = 0.0
        self._last_time = time.monotonic()

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def note(self, text: str) -> None:
        """Prints a line that stays."""
        if self._bar:
            self._bar.console.print(text, markup=False, highlight=False)
        else:
            print(text, file=sys.stderr, flush=True)

    def stage(self, name: str) -> None:
        """Shows the name of the stage."""
        if self._bar:
            self._bar.update(self._task, description=name, detail="")
        else:
            print(name, file=sys.stderr, flush=True)

    def searching(self, progress: Progress) -> None:
        """Shows the best objective so far, and the time that is left."""
        problem = progress.problem
        best = "nothing feasible yet"
        if progress.objective is not None:
            best = f"best {problem.show_objective(progress.objective)}"
        detail = f"{best}, {duration(progress.seconds_left)} left"
        fraction = progress.fraction
        if self._bar:
            self._bar.update(
                self._task, description="Annealing", total=1, completed=min(fraction, 0.999), detail=detail
            )
        elif fraction >= self._last_fraction + LINE_EVERY or time.monotonic() > self._last_time + 60:
            self._last_fraction = fraction
            self._last_time = time.monotonic()
            print(f"{fraction:4.0%}  {detail}", file=sys.stderr, flush=True)


class CheckProgress:
    """Tells on standard error how far a check has come, once it has taken long enough for anyone to wonder."""

    def __init__(self) -> None:
        self._last_time = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() > self._last_time + CHECK_LINE_EVERY:
            self._last_time = time.monotonic()
            print(f"Checking {stage}: {done} of {total} cases done", file=sys.stderr, flush=True)
