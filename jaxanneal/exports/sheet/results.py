"""The sheet's tables of the analysis: the limits, reactions, forces, displacements, stability and frequencies."""

from functools import cached_property

import numpy as np

from jaxanneal.checker import scope
from jaxanneal.checker.chord_loads import nodal_forces
from jaxanneal.checker.failure_modes import required_factor
from jaxanneal.checker.statics import CaseResult
from jaxanneal.checker.verdict import unfactored_cases
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, are_failing, in_pages, ratios
from jaxanneal.problem.model import TOLERANCE
from jaxanneal.units import GRAVITY


def _without_noise(values: np.ndarray, scale: float = 0.0) -> np.ndarray:
    """Sets those values to zero that are only rounding, beside the largest or beside a scale."""
    return np.where(np.abs(values) > TOLERANCE * np.abs(values).max(initial=scale), values, 0.0)


class ResultTables(TableMaker):
    """Makes those tables, for a truss that could be analysed."""

    @cached_property
    def analysed(self) -> dict[str, CaseResult]:
        """Returns the analysed cases, by their names on the sheet."""
        return {self.case_names[name]: case for name, case in self.verdict.cases.items()}

    @cached_property
    def unfactored(self) -> dict[str, CaseResult]:
        """Returns each load case by itself, by its name on the sheet."""
        if not self.problem.loading.is_combined:
            return self.analysed
        return {self.load_names[name]: case for name, case in unfactored_cases(self.problem, self.truss).items()}

    def limits(self) -> Table:
        """Returns the highest utilisation of each limit, and where it is."""
        utilisations = self.verdict.utilisation
        columns = [Column("Limit", list(utilisations)), ratios("Utilisation", utilisations.values())]
        columns.append(Column("Where", [self.verdict._places[name] for name in utilisations]))
        return Table(columns, are_failing(utilisations.values()))

    def reactions(self, cases: dict[str, CaseResult], word: str) -> Table:
        """Returns the reaction at each support in each of these cases."""
        supports = np.flatnonzero(self.problem.supported)
        reactions = _without_noise(np.concatenate([case.reactions[supports] for case in cases.values()]))
        names = Column(word, [name for name in cases for _ in supports])
        forces = [self.figures(axis, along, "force", 5) for axis, along in zip(self.axes, reactions.T)]
        return Table([names, self.node_column([*supports] * len(cases), "Support"), *forces])

    def balance(self) -> Table:
        """Returns the sum of the loads in each case, with self-weight, beside the sum of the reactions."""
        problem = self.problem
        applied = problem.loading.factors @ nodal_forces(problem, self.truss).sum(1)
        weights = -GRAVITY * self.verdict.mass * np.outer(problem.loading.weight_factors, problem.upwards)
        reactions = np.array([case.reactions for case in self.analysed.values()])
        sums = (
            {"Forces": applied, "Self-weight": weights, "All loads": applied + weights}
            if weights.any()
            else {"Loads": applied}
        )
        sums["Reactions"] = reactions.sum(1)
        table = _without_noise(np.array(list(sums.values())), np.abs(reactions).max())
        shown = np.count_nonzero(table, axis=0) > 0
        shown[:, problem.up.axis] = True
        cases, axes = np.nonzero(shown)
        names = list(self.analysed)
        columns = [Column(self.word, [names[case] for case in cases]), Column("Along", [self.axes[a] for a in axes])]
        return Table(columns + [self.figures(name, row[shown], "force", 5) for name, row in zip(sums, table)])

    def forces(self) -> list[Table]:
        """Returns each member's axial force in each case."""
        columns = [self.figures(name, _without_noise(case.forces), "force") for name, case in self.analysed.items()]
        return in_pages(self.member_keys(), columns)

    def displacements(self) -> list[Table]:
        """Returns each node's displacement in each case for service."""
        serving = [name for name, serves in zip(self.analysed, self.problem.loading.for_service) if serves]
        columns = [
            self.figures(f"{name}, {axis}", along, "size")
            for name in serving
            for axis, along in zip(self.axes, _without_noise(self.analysed[name].displacements).T)
        ]
        return in_pages([self.node_column(range(len(self.truss.nodes)))], columns, together=self.problem.dim)

    def deflections(self) -> list[Table]:
        """Returns each node's vertical displacement under each load case alone, from which a camber follows."""
        vertical = self.problem.up.axis
        columns = [
            self.figures(f"{name}, {self.axes[vertical]}", _without_noise(case.displacements)[:, vertical], "size")
            for name, case in self.unfactored.items()
        ]
        return in_pages([self.node_column(range(len(self.truss.nodes)))], columns)

    def stability(self) -> Table | None:
        """Returns the multiple of each case for strength at which the whole truss gives way."""
        problem = self.problem
        cases = {name: case for (name, case), on in zip(self.analysed.items(), problem.loading.for_strength) if on}
        factors = np.array([case.buckling_factor for case in cases.values()])
        columns = [Column(self.word, list(cases)), Column("It gives way by", list(map(self._failure, cases.values())))]
        columns.append(self.operands("At the factor", factors))
        if problem.limits.buckling != "global":
            return Table(columns) if cases else None
        required = np.array([required_factor(problem, case) for case in cases.values()])
        columns += [self.figures("Required", required, digits=3), ratios("Ratio", required / factors)]
        return Table(columns, are_failing(required / factors)) if cases else None

    def _failure(self, case: CaseResult) -> str:
        """Says how the whole truss gives way in one case."""
        if case.snapping_node is not None:
            return f"snap-through at {self.problem.node_label(case.snapping_node)}"
        return "linear buckling" if np.isfinite(case.buckling_factor) else "nothing: it never buckles"

    def frequencies(self) -> Table | None:
        """Returns the lowest natural frequencies, beside any that are required."""
        found = np.array(self.verdict.frequencies)
        columns = [Column("Mode", [str(mode + 1) for mode in range(len(found))], numeric=True)]
        columns.append(self.operands("Frequency (Hz)", found))
        if not (least := self.problem.limits.frequencies[: len(found)]):
            return Table(columns) if found.size else None
        columns += [self.operands("Required (Hz)", least), ratios("Ratio", least / found)]
        return Table(columns, are_failing(least / found))

    def restraints(self) -> Table | None:
        """Returns the nodes that the buckling lengths rely on being held, if there are any."""
        compression = scope.nodes_to_hold(self.problem, self.truss, self.verdict)
        forces = self.figures("Greatest compression there", compression.values(), "force")
        return Table([self.node_column(compression), forces]) if compression else None
