"""How a run tells whoever is watching, such as a progress bar, how it is going."""

from collections.abc import Callable
from typing import NamedTuple, Self

from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss


class Progress(NamedTuple):
    """The state of a search after one slice of its steps."""

    problem: Problem
    fraction: float  # of the search that is done
    seconds: float  # of searching
    seconds_left: float
    objective: float | None  # of the best truss so far, in SI units; None while nothing is feasible
    # Returns that truss, which has not yet been checked. Making it takes time, so that waits for the call.
    best_truss: Callable[[], Truss | None]


class Observer:
    """Watches a run, and changes nothing in it. This one ignores everything; a subclass overrides what it wants."""

    def __enter__(self) -> Self:
        """Begins to watch, when the run has been accepted and before anything is compiled."""
        return self

    def __exit__(self, *_: object) -> None:
        """Stops watching when the run ends, in whatever way."""

    def note(self, text: str) -> None:
        """Receives something that the user should know."""

    def stage(self, name: str) -> None:
        """Receives the name of a stage that begins, other than the search."""

    def searching(self, progress: Progress) -> None:
        """Receives the state of the search, about once a second and after every round."""
