"""What a run gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxanneal.designs.design import Design
from jaxanneal.problem.model import Problem

OUT_OF_TIME = "out of time"  # the status of a run whose time limit ended before its search began


class NoFeasibleDesign(RuntimeError):
    """Raised by `Result.best` when a run found nothing feasible."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The designs of a run, and its record.

    `designs` are feasible and best first. If there are none, `nearest` may hold the closest miss. `run` is the content
    of run.json: settings, timings, convergence and acceptance by rule.
    """

    problem: Problem
    designs: tuple[Design, ...]
    nearest: Design | None
    run: dict[str, Any]
    folder: Path | None = None

    def __repr__(self) -> str:
        best = repr(self.best) if self.designs else None
        return f"Result({self.problem.name!r}, {len(self.designs)} designs, best={best})"

    @property
    def best(self) -> Design:
        """Returns the best design. Raises NoFeasibleDesign if there is none."""
        if not self.designs:
            faults = "; ".join(self.nearest.verdict.faults[:3]) if self.nearest else "no stable truss was seen"
            raise NoFeasibleDesign(f"No feasible design was found: {faults}")
        return self.designs[0]

    @property
    def _remedy(self) -> str:
        """Says what to try when a search has found nothing feasible, unless it never had the time to begin."""
        if self.designs or self.run["status"] == OUT_OF_TIME:
            return ""
        return "Relax the limit that is broken, allow more nodes (--max-nodes), or search for longer (--time-limit)."

    def _repr_png_(self) -> bytes | None:
        """Returns the picture that a notebook shows."""
        return self.best._repr_png_() if self.designs else None


def design_file_name(rank: int, design: Design) -> str:
    """Returns the name of a design's file in a run folder."""
    return f"{rank:02}-{len(design.members)}-members.json"
