"""A design with its verdict: what a run, a polish or a design file gives the user."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports import formats
from jaxanneal.files import require_spared, write_json
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import DESIGN_FORMAT
from jaxanneal.sections.table import section_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class PolishOutcome:
    """What the polish did to a design.

    `gain` is the share of the objective saved. `stationarity` is the share of its gradient that the limits do not
    balance where the descent ended: zero at a first-order optimum, and None if no descent was made.
    """

    improved: bool
    gain: float
    stationarity: float | None
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A truss that has been through the float64 check. All figures are in SI units."""

    problem: Problem
    _truss: Truss
    verdict: Verdict
    polish: PolishOutcome | None = None
    annealed: "Design | None" = None  # what the polish started from

    def __repr__(self) -> str:
        state = "feasible" if self.verdict.ok else "NOT FEASIBLE"
        return f"Design({self.mass:.6g} kg, {len(self.nodes)} nodes, {len(self.members)} members, {state})"

    @property
    def mass(self) -> float:
        """Returns the mass of all members."""
        return self.verdict.mass

    @property
    def nodes(self) -> Float[np.ndarray, "node axis"]:
        """Returns the position of each node. The problem's named nodes come first."""
        return self._truss.nodes

    @property
    def members(self) -> Int[np.ndarray, "member 2"]:
        """Returns the two nodes of each member."""
        return self._truss.members

    @property
    def areas(self) -> Float[np.ndarray, " member"]:
        """Returns the area of each member."""
        return self._truss.areas

    def to_dict(self) -> dict[str, Any]:
        """Returns the content of its design file."""
        verdict = self.verdict
        names = list(verdict.cases)
        forces = verdict._forces

        def kept_cases(member: int) -> Iterator[int]:
            """Yields every case but, of a moving load's places, only those that give the member its extremes."""
            for name, results in verdict._by_combination.items():
                extremes = verdict._envelopes.get(name)
                yield from (extremes.most_in[member], extremes.least_in[member]) if extremes else results

        members = []
        for member, pair in enumerate(self.members.tolist()):
            members.append({"nodes": pair, "area": float(self.areas[member])})
            if verdict.sections:
                members[-1]["section"] = verdict.sections[member]
            if self._truss.is_turned[member]:
                members[-1]["turned"] = True
            members[-1]["forces"] = {names[case]: float(forces[case, member]) for case in kept_cases(member)}
        summary = verdict.to_dict()
        return {
            "format": DESIGN_FORMAT,
            "problem": self.problem.name,
            "feasible": verdict.ok,
            **{key: summary[key] for key in ("mass", "faults", "warnings", "utilisation", "buckling_factor")},
            **{key: summary[key] for key in ("cost", "cost_parts", "carbon") if key in summary},
            **({"objective": verdict.objective} if not self.problem.objective.is_mass and verdict.ok else {}),
            **({"polish": vars(self.polish)} if self.polish else {}),
            "named_nodes": list(self.problem.node_names),
            "nodes": self.nodes.tolist(),
            **({"sections": self._section_table()} if verdict.sections else {}),
            "members": members,
            **({"restraints": list(self._truss.restraints)} if self.problem.restraints is not None else {}),
            **({"joints": summary["joints"]} if "joints" in summary else {}),
        }

    def _section_table(self) -> dict[str, dict[str, Any]]:
        """Returns the rows of the stock that the members use, lightest first, by the names that the members carry."""
        sections = (self.problem.sections.stock[row] for row in np.unique(self._truss.sizes))
        return {section.name: section_record(section) for section in sections}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the design in the format that the suffix names.

        The formats are a design file (.json), .dxf, .csv, .svg, .png, an OpenSeesPy script (.py), a SAF model (.xlsx),
        the calculation sheet (.html), and the problem with this design as its own members (.toml).
        """
        require_spared(Path(path), self.problem.files)
        if Path(path).suffix.lower() == ".json":
            write_json(Path(path), self.to_dict())
        else:
            formats.export(self.problem, self._truss, self.verdict, Path(path))

    def plot(self, ax: "Axes | None" = None, case: str | None = None) -> "Axes":
        """Draws the design on matplotlib axes (new ones by default), coloured for one load case. Returns the axes."""
        from jaxanneal.exports.pictures.on_axes import draw

        return draw(self.problem, self._truss, self.verdict, ax, case)

    def _repr_png_(self) -> bytes:
        """Returns the picture that a notebook shows."""
        return formats.WRITERS[".png"](self.problem, self._truss, self.verdict)
