"""Pictures of a run while it goes on, for the page, a notebook or the user's own function."""

import html
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.designs.observer import Observer, Progress
from jaxanneal.exports.thumbnail import Subject, thumbnails
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

SECONDS_APART = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """The best truss that a search has so far, in SI units. It has not been through the float64 check.

    While the search has none that it takes to be feasible, the objective is None and the arrays are empty.
    """

    problem: Problem
    fraction: float  # of the search that is done
    seconds: float  # of searching
    seconds_left: float
    objective: float | None
    _truss: Truss | None

    def __repr__(self) -> str:
        return f"Snapshot({self._caption})"

    @property
    def nodes(self) -> Float[np.ndarray, "node axis"]:
        """Returns the position of each node. The problem's named nodes come first."""
        return self._truss.nodes if self._truss else np.zeros((0, self.problem.dim))

    @property
    def members(self) -> Int[np.ndarray, "member 2"]:
        """Returns the two nodes of each member."""
        return self._truss.members if self._truss else np.zeros((0, 2), int)

    @property
    def areas(self) -> Float[np.ndarray, " member"]:
        """Returns the area of each member."""
        return self._truss.areas if self._truss else np.zeros(0)

    @property
    def _caption(self) -> str:
        """Says how far the search is, and what it has."""
        if self.objective is None:
            return f"{self.fraction:.0%} done, nothing feasible yet"
        return f"{self.fraction:.0%} done, best {self.problem.show_objective(self.objective)}, not yet checked"

    def _repr_html_(self) -> str:
        """Returns the picture that a notebook shows."""
        drawing = thumbnails([Subject(self.problem, self._truss)])[0] if self._truss else ""
        return f"<figure>{drawing}<figcaption>{html.escape(self._caption)}</figcaption></figure>"


class Photographer(Observer):
    """Hands a few snapshots a second to a function, and always the last. Another observer hears everything too."""

    def __init__(self, on_snapshot: Callable[[Snapshot], object], other: Observer) -> None:
        self._on_snapshot = on_snapshot
        self._other = other
        self._last_time = -math.inf
        self._skipped: Progress | None = None

    def __enter__(self) -> Self:
        self._other.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._other.__exit__(*error)

    def note(self, text: str) -> None:
        """Passes a note on."""
        self._other.note(text)

    def stage(self, name: str) -> None:
        """Passes a stage on, after the last picture of any search that it ends."""
        if self._skipped:
            self._take(self._skipped)
        self._other.stage(name)

    def searching(self, progress: Progress) -> None:
        """Takes a picture, if it is time for one."""
        self._other.searching(progress)
        self._skipped = progress
        if time.monotonic() > self._last_time + SECONDS_APART:
            self._take(progress)

    def _take(self, progress: Progress) -> None:
        """Hands over a picture of this state."""
        self._skipped = None
        problem, fraction, seconds, seconds_left, objective, best_truss = progress
        self._on_snapshot(Snapshot(problem, fraction, seconds, seconds_left, objective, best_truss()))
        self._last_time = time.monotonic()
