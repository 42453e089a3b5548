"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

LINE_EVERY = 0.1  # of the run, or a minute, whichever comes first


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s".removeprefix("0 min ").removesuffix(" 0 s")


class ProgressDisplay:
    def __init__(self, shown: bool) -> None:
        console = Console(stderr=True)
        self._bar = None
        self._lines = shown and not (console.is_terminal or console.is_jupyter)
        if shown and not self._lines:
            stage, detail = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[detail]}"))
            self._bar = Progress(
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
        """A line that stays."""
        if self._bar:
            self._bar.console.print(text, markup=False, highlight=False)
        elif self._lines:
            print(text, file=sys.stderr, flush=True)

    def stage(self, name: str) -> None:
        if self._bar:
            self._bar.update(self._task, description=name, detail="")
        elif self._lines:
            print(name, file=sys.stderr, flush=True)

    def searching(self, fraction: float, best: str, seconds_left: float) -> None:
        detail = f"{best}, {duration(seconds_left)} left"
        if self._bar:
            self._bar.update(
                self._task, description="Annealing", total=1, completed=min(fraction, 0.999), detail=detail
            )
        elif self._lines and (fraction >= self._last_fraction + LINE_EVERY or time.monotonic() > self._last_time + 60):
            self._last_fraction = fraction
            self._last_time = time.monotonic()
            print(f"{fraction:4.0%}  {detail}", file=sys.stderr, flush=True)
