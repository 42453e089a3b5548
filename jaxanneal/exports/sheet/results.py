"""The sheet's tables of the analysis: the limits, reactions, forces, displacements, stability and frequencies."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxanneal.checker import scope
from jaxanneal.checker.chord_loads import applied_forces
from jaxanneal.checker.envelopes import Envelope, envelope
from jaxanneal.checker.failure_modes import required_factor
from jaxanneal.checker.statics import CaseResult
from jaxanneal.checker.verdict import linear_cases, with_cases_alone
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, are_failing, in_pages, placed_names, ratios
from jaxanneal.problem.loading import Loading
from jaxanneal.problem.model import TOLERANCE
from jaxanneal.units import GRAVITY


def _without_noise(values: np.ndarray, scale: float = 0.0) -> np.ndarray:
    """Sets those values to zero that are only rounding, beside the largest or beside a scale."""
    return np.where(np.abs(values) > TOLERANCE * np.abs(values).max(initial=scale), values, 0.0)


class Results(NamedTuple):
    """The results of one combination or load case: just one, or one for each placing of its moving loads."""

    name: str  # on the sheet
    cases: dict[int, CaseResult]  # by their numbers among the analysed cases
    names: list[str]  # of all those
    is_moving: bool

    @property
    def first(self) -> int:
        """Returns the number of its first case."""
        return next(iter(self.cases))

    def envelope(self, field: str) -> Envelope:
        """Returns the envelope of one field of the results."""
        return envelope(self.cases, field)


def _grouped(loading: Loading, results: dict[int, CaseResult], typed_names: dict[str, str]) -> list[Results]:
    """Gathers the results of each combination, and leaves out any that lacks some."""
    names = placed_names(loading, typed_names)
    return [
        Results(typed_names[name], {case: results[case] for case in cases}, names, bool(loading.place_in(cases[0])))
        for name, cases in loading.cases_of.items()
        if all(case in results for case in cases)
    ]


class ResultTables(TableMaker):
    """Makes those tables, for a truss that could be analysed."""

    @cached_property
    def analysed(self) -> list[Results]:
        """Returns the results of each combination."""
        return _grouped(self.problem.loading, dict(enumerate(self.verdict.cases.values())), self.typed_names)

    @cached_property
    def unfactored(self) -> list[Results]:
        """Returns the results of each load case by itself."""
        if not self.problem.loading.is_combined:
            return self.analysed
        alone = with_cases_alone(self.problem)
        return _grouped(alone.loading, linear_cases(alone, self.truss), self.load_names)

    def limits(self) -> Table:
        """Returns the highest utilisation of each limit, and where it is."""
        utilisations = self.verdict.utilisation
        columns = [Column("Limit", list(utilisations)), ratios("Utilisation", utilisations.values())]
        columns.append(Column("Where", [self.verdict._places[name] for name in utilisations]))
        return Table(columns, are_failing(utilisations.values()))

    def reactions(self, groups: list[Results], word: str) -> Table:
        """Returns the reaction at each support. A moving load stands wherever it gives a component an extreme."""
        rows = []
        for group in groups:
            extremes = group.envelope("reactions")
            for support in np.flatnonzero(self.problem.supported):
                cases = extremes.extreme_cases(support)
                rows += [(group.names[case], support, group.cases[case].reactions[support]) for case in cases]
        names, supports, reactions = zip(*rows)
        forces = [
            self.figures(axis, along, "force", 5)
            for axis, along in zip(self.axes, _without_noise(np.array(reactions)).T)
        ]
        return Table([Column(word, names), self.node_column(supports, "Support"), *forces])

    def balance(self) -> Table:
        """Returns the sum of the loads in each case, with self-weight, beside the sum of the reactions."""
        problem = self.problem
        firsts = [group.first for group in self.analysed]  # the sums are the same wherever a load stands
        applied = applied_forces(problem, self.truss)[firsts].sum(1)
        weights = -GRAVITY * self.verdict.mass * np.outer(problem.loading.weight_factors[firsts], problem.upwards)
        reactions = np.array([group.cases[group.first].reactions for group in self.analysed])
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
        names = [group.name for group in self.analysed]
        columns = [Column(self.word, [names[case] for case in cases]), Column("Along", [self.axes[a] for a in axes])]
        return Table(columns + [self.figures(name, row[shown], "force", 5) for name, row in zip(sums, table)])

    def forces(self) -> list[Table]:
        """Returns each member's axial force in each case without a moving load."""
        still = [group for group in self.analysed if not group.is_moving]
        return in_pages(self.member_keys(), [self.figures(g.name, g.envelope("forces").most, "force") for g in still])

    def envelopes(self) -> list[Table]:
        """Returns each member's greatest and least force under moving loads, and where those then stand."""
        columns = []
        for group in (group for group in self.analysed if group.is_moving):
            most, least, most_in, least_in = group.envelope("forces")
            for word, forces, cases in ("greatest", most, most_in), ("least", least, least_in):
                places = np.where(most > least, list(map(self.problem.loading.place_in, cases)), "any").tolist()
                columns += [self.figures(f"{group.name}, {word}", forces, "force"), Column("Load at", places)]
        return in_pages(self.member_keys(), columns, together=4)

    def displacements(self) -> list[Table]:
        """Returns each node's displacement in each case for service."""
        columns = [
            self.figures(f"{group.name}, {axis}", along, "size")
            for group in self.analysed
            if self.problem.loading.for_service[group.first]
            for axis, along in zip(self.axes, group.envelope("displacements").largest.T)
        ]
        return in_pages([self.node_column(range(len(self.truss.nodes)))], columns, together=self.problem.dim)

    def deflections(self) -> list[Table]:
        """Returns each node's vertical displacement under each load case alone, from which a camber follows."""
        vertical = self.problem.up.axis
        columns = [
            self.figures(
                f"{group.name}, {self.axes[vertical]}", group.envelope("displacements").largest[:, vertical], "size"
            )
            for group in self.unfactored
        ]
        return in_pages([self.node_column(range(len(self.truss.nodes)))], columns)

    def stability(self) -> Table | None:
        """Returns the multiple of each case for strength at which the whole truss gives way."""
        problem = self.problem
        worst = (min(group.cases.items(), key=lambda item: item[1].buckling_factor) for group in self.analysed)
        cases = {self.case_names[number]: case for number, case in worst if problem.loading.for_strength[number]}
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
