"""What a study gives back: its runs, and the statistics of each choice."""

import statistics
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from jaxanneal.designs.design import Design
from jaxanneal.designs.result import Result
from jaxanneal.problem.model import Problem
from jaxanneal.reading.parameters.flags import Value
from jaxanneal.runs.stopwatch import STAGES
from jaxanneal.studies.planning import COLUMNS, StudyPlan


class Outcome(NamedTuple):
    """One finished run of a study."""

    values: dict[str, Value]
    seed: int
    result: Result

    @property
    def seconds(self) -> float:
        """Returns the time of all its stages. That of the search adds up over any interruptions."""
        return sum(self.result.run[f"{stage}_seconds"] for stage in (*STAGES, "search"))

    def figure(self, quantity: str) -> float | None:
        """Returns the best design's mass, its cost or the user's function, or None if there is no such figure."""
        if not self.result.designs:
            return None
        verdict = self.result.best.verdict
        function = verdict.objective if self.result.problem.objective.function else None
        return {"mass": verdict.mass, "cost": verdict.cost, "function": function}[quantity]


class Tally(NamedTuple):
    """The runs of one choice. The statistics are over those that are feasible, and are None if there are too few."""

    values: dict[str, Value]
    runs: int
    feasible: int
    best: float | None
    mean: float | None
    deviation: float | None  # of a sample, so over n - 1
    seconds: float | None  # on average, over all its runs
    design: Design | None  # the best of all


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The finished runs of a study, by choice and then by seed. All figures are in SI units."""

    _plan: StudyPlan
    outcomes: tuple[Outcome, ...]
    folder: Path | None = None

    def __repr__(self) -> str:
        return f"Study({self._problem.name!r}, {len(self.tallies)} choices, {len(self.outcomes)} runs)"

    @property
    def _problem(self) -> Problem:
        """Returns the first choice's problem, which has the name and the units of all."""
        return self._plan.choices[0].request.problem

    @cached_property
    def quantity(self) -> str:
        """Returns what the tallies compare: "cost" or "function" if every run minimised that, and otherwise "mass"."""
        kinds = {choice.request.problem.objective.kind for choice in self._plan.choices}
        return kinds.pop() if len(kinds) == 1 else "mass"

    @cached_property
    def tallies(self) -> tuple[Tally, ...]:
        """Returns the statistics of each choice."""
        return tuple(self._tally(choice.values) for choice in self._plan.choices)

    def _tally(self, values: dict[str, Value]) -> Tally:
        """Returns the statistics of the runs with these values."""
        runs = [outcome for outcome in self.outcomes if outcome.values == values]
        found = {run.result.best: figure for run in runs if (figure := run.figure(self.quantity)) is not None}
        figures = list(found.values())
        return Tally(
            values,
            runs=len(runs),
            feasible=len(found),
            best=min(figures, default=None),
            mean=statistics.fmean(figures) if figures else None,
            deviation=statistics.stdev(figures) if len(figures) > 1 else None,
            seconds=statistics.fmean(run.seconds for run in runs) if runs else None,
            design=min(found, key=found.__getitem__, default=None),
        )

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Returns a dictionary for each run, with the columns of runs.csv. `pandas.DataFrame` takes them."""
        return [{name: cells[name] for name in self._columns} for cells in map(self._cells, self.outcomes)]

    @property
    def _columns(self) -> list[str]:
        """Returns the headings of runs.csv."""
        unused = "" if self._problem.objective.function else "function"
        return [*self._plan.choices[0].values, *(name for name in COLUMNS if name != unused)]

    def _cells(self, outcome: Outcome) -> dict[str, Any]:
        """Returns what there is to say of a run, by column."""
        result = outcome.result
        return {
            **outcome.values,
            "seed": outcome.seed,
            "feasible": bool(result.designs),
            **{quantity: outcome.figure(quantity) for quantity in ("mass", "cost", "function")},
            "seconds": round(outcome.seconds, 3),
            "search_seconds": round(result.run["search_seconds"], 3),
            "folder": result.folder.relative_to(self.folder).as_posix() if result.folder and self.folder else None,
        }
