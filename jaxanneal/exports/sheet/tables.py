"""The sheet's tables, as text in the units that steel is designed in."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxanneal.checker import scope
from jaxanneal.checker.codes.working import Step
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.captions import combination_text, support_text
from jaxanneal.exports.cutting_list import cutting_list, named_sections
from jaxanneal.exports.schedule import member_rows
from jaxanneal.problem.model import MATERIAL_KEYS, TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.problem.units import TRADE_SYSTEMS, figure

COLUMNS_ON_A_PAGE = 8  # of figures by case, beside those that name the row


class Column(NamedTuple):
    heading: str
    cells: Sequence[str]
    numeric: bool = False


class Table(NamedTuple):
    columns: list[Column]
    failing: Sequence[bool] = ()

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns)))


class Worked(NamedTuple):
    title: str
    lines: list[tuple[str, str, str, str]]  # what, formula, value, clause


def _per_cent(use: float | None) -> str:
    return f"{use:.1%}" if use is not None and math.isfinite(use) else "–"


def _in_pages(keys: list[Column], columns: list[Column]) -> list[Table]:
    return [Table(keys + columns[at : at + COLUMNS_ON_A_PAGE]) for at in range(0, len(columns), COLUMNS_ON_A_PAGE)]


class Tables:
    def __init__(self, problem: Problem, truss: Truss, verdict: Verdict) -> None:
        self.problem = problem
        self.truss = truss
        self.verdict = verdict
        self.units = TRADE_SYSTEMS[problem.units.is_customary]
        self.axes = "xyz"[: problem.dim]
        self.word = problem.loading.word.capitalize()
        self.orders = cutting_list(problem, truss)

    def amount(self, value: float, kind: str) -> str:
        label, size = self.units[kind]
        return f"{figure(float(f'{value / size:.4g}')) if kind == 'number' else figure(value / size)} {label}".strip()

    def _figures(self, heading: str, values: Iterable[float], kind: str = "number", digits: int = 4) -> Column:
        """All to the same decimal place, at which the largest has so many digits."""
        label, size = self.units[kind]
        scaled = np.array(list(values), float) / size
        largest = np.abs(scaled[np.isfinite(scaled)]).max(initial=0) or 1
        places = int(np.clip(digits - 1 - math.floor(math.log10(largest * (1 + 1e-9))), 0, 6))
        cells = [f"{round(value, places) + 0.0:.{places}f}" if np.isfinite(value) else "–" for value in scaled]
        return Column(f"{heading} ({label})" if label else heading, cells, True)

    def _names(self, nodes: Iterable[int], heading: str = "Node") -> Column:
        return Column(heading, [self.problem.node_label(node) for node in nodes])

    def material(self) -> str:
        material = self.problem.material
        name = f"Steel {material.grade}: " if material.grade else ""
        modulus = self.amount(material.youngs_modulus, "stress")
        density = self.amount(material.density, "density")
        warm = f", thermal expansion {material.thermal_expansion:g} per K" if self.problem.loading.warms.any() else ""
        return f"{name}E = {modulus}, density {density}{warm}."

    def own_members(self) -> Table | None:
        problem = self.problem
        pairs = self.truss.pairs
        values = np.array([problem.of_material(key, pairs) for key in MATERIAL_KEYS])
        rods = problem.are_rods(pairs)
        own = np.flatnonzero(
            rods | np.not_equal(values.T, [getattr(problem.material, key) for key in MATERIAL_KEYS]).any(1)
        )
        columns = [column._replace(cells=[column.cells[at] for at in own.tolist()]) for column in self._member_keys()]
        columns += [Column("Takes", ["tension only" if rod else "both signs" for rod in rods[own]])]
        columns += [self._figures("E", values[0, own], "stress"), self._figures("Density", values[1, own], "density")]
        columns += [Column("Expansion (1/K)", [f"{v:g}" for v in values[2, own]], True)] if values[2].any() else []
        return Table(columns) if own.size else None

    def imposed(self) -> Table | None:
        """Settlements and temperatures."""
        problem = self.problem
        loading = self.problem.loading
        rows = [
            (
                loading.cases[case],
                f"Support {problem.node_label(node)} moves along {self.axes[axis]}",
                self.amount(move, "size"),
            )
            for (case, node, axis), move in np.ndenumerate(loading.settlements)
            if move
        ]
        warmed = {"Every member": loading.temperatures}
        warmed |= {
            f"Member {problem.member_label(sorted(p))}": rises for p, rises in loading.member_temperatures.items()
        }
        for what, rises in warmed.items():
            rows += [(case, f"{what} warms by", f"{rise:g} K") for case, rise in zip(loading.cases, rises) if rise]
        return (
            Table(list(map(Column, ("Load case", "Action", "Value"), zip(*rows), (False, False, True))))
            if rows
            else None
        )

    def sections(self) -> Table:
        sections = [order.section for order in self.orders]
        code = self.problem.code
        columns = [Column("Section", [section.name for section in sections])]
        if any(section.product for section in sections):
            columns.append(Column("Product", [section.product for section in sections]))
        if code:
            profiles = [section.profile for section in sections]
            columns.append(self._figures("Size", (p.depth if p else np.nan for p in profiles), "size"))
            walls = (p.wall if p and not p.is_solid else np.nan for p in profiles)
            columns.append(self._figures("Design wall", walls, "size", 3))
        columns += [
            self._figures("A", (s.area for s in sections), "area"),
            self._figures("I", (s.inertia for s in sections), "inertia", 5),
            self._figures("r", (math.sqrt(s.inertia / s.area) for s in sections), "size", 3),
            self._figures("Mass", (order.mass / order.length for order in self.orders), "line mass"),
        ]
        if code and (checks := self.verdict._checks):
            strengths = (p and code.yield_strength(p) or np.nan for p in profiles)
            columns.append(self._figures("Yield", strengths, "stress", 3))
            columns.append(Column("Walls", [checks[o.cuts[0].members[0] - 1].capacity.walls for o in self.orders]))
            columns += [Column("Curve", [section.curve for section in sections])] if code.is_european else []
        return Table(columns)

    def nodes(self) -> Table:
        held = [support_text(self.problem, node) for node in range(len(self.problem.nodes))]
        held += [""] * (len(self.truss.nodes) - len(held))
        places = [self._figures(axis, along, "length", 5) for axis, along in zip(self.axes, self.truss.nodes.T)]
        return Table([self._names(range(len(held))), *places, Column("Held along", held)])

    def loads(self) -> list[Table]:
        loading = self.problem.loading
        loaded = np.flatnonzero(loading.forces.any((0, 2)))
        columns = [
            self._figures(f"{case}, {axis}", [*along[loaded], along.sum()], "force")
            for case, forces in zip(loading.cases, loading.forces)
            for axis, along in zip(self.axes, forces.T)
            if along.any()
        ]
        return _in_pages([Column("Node", [*self._names(loaded).cells, "Total"])], columns)

    def self_weight(self) -> str:
        loading = self.problem.loading
        if not loading.weighs.any():
            return "The truss's own weight is not added."
        cases = "every load case" if loading.weighs.all() else f"load case {loading.cases[loading.weighs.argmax()]!r}"
        weight = self.amount(self.verdict.mass, "mass")
        return f"The truss's own weight ({weight}) is added to {cases}, half of each member at each of its ends."

    def combinations(self) -> Table:
        loading = self.problem.loading
        cases = list(self.verdict.cases.values())
        sums = [combination_text(self.problem, factors) for factors in loading.factors]
        kinds = zip(loading.for_strength, loading.for_service)
        checks = [
            ", ".join((["strength"] if strength else []) + (["service"] if service else []))
            for strength, service in kinds
        ]
        columns = [Column(self.word, loading.combinations), Column("Loads", sums), Column("Checked for", checks)]
        if cases:
            columns.append(self._figures("Largest displacement", (abs(c.displacements).max() for c in cases), "size"))
            factors = [f"{case.buckling_factor:.3g}" if np.isfinite(case.buckling_factor) else "–" for case in cases]
            columns.append(Column("Buckling factor", factors, True))
        return Table(columns)

    def reactions(self) -> Table:
        supports = np.flatnonzero(self.problem.supported)
        cases = self.verdict.cases
        reactions = np.concatenate([case.reactions[supports] for case in cases.values()])
        reactions *= np.abs(reactions) > TOLERANCE * np.abs(reactions).max()
        names = Column(self.word, [name for name in cases for _ in supports])
        forces = [self._figures(axis, along, "force") for axis, along in zip(self.axes, reactions.T)]
        return Table([names, self._names([*supports] * len(cases), "Support"), *forces])

    def _member_keys(self) -> list[Column]:
        ends = [f"{self.problem.node_label(a)} – {self.problem.node_label(b)}" for a, b in self.truss.members]
        return [Column("No.", [str(number + 1) for number in range(len(ends))], True), Column("Nodes", ends)]

    def forces(self) -> list[Table]:
        columns = [self._figures(name, case.forces, "force") for name, case in self.verdict.cases.items()]
        return _in_pages(self._member_keys(), columns)

    def members(self) -> Table:
        rows = member_rows(self.problem, self.truss, self.verdict)
        checks = self.verdict._checks
        columns = [*self._member_keys(), Column("Section", [row.section for row in rows])]
        columns.append(self._figures("Length", self.truss.lengths, "length"))
        if checks:
            factors = [check.buckling_length for check in checks] / self.truss.lengths
            columns += [self._figures("K", factors, digits=3)] if (abs(factors - 1) > TOLERANCE).any() else []
            columns += [
                Column(self.word, [self.problem.case_names[check.case] for check in checks]),
                self._figures("Force", (check.force for check in checks), "force"),
                Column("Slenderness", [f"{check.slenderness:.1f}" for check in checks], True),
                Column(
                    "Reduction factor", [f"{c.resistance.reduction:.3f}" if c.force < 0 else "–" for c in checks], True
                ),
                self._figures("Resistance", (check.resistance.force for check in checks), "force"),
                Column("Clause", [check.resistance.clause for check in checks]),
                Column("Utilisation", [_per_cent(check.utilisation) for check in checks], True),
            ]
        else:
            columns.append(Column("Governing limit", [row.governing for row in rows]))
            columns.append(Column("Utilisation", [_per_cent(row.utilisation) for row in rows], True))
        return Table(columns, [row.utilisation is None or row.utilisation > 1 + TOLERANCE for row in rows])

    def limits(self) -> Table:
        uses = self.verdict.utilisation
        columns = [Column("Limit", list(uses)), Column("Utilisation", list(map(_per_cent, uses.values())), True)]
        return Table(columns, [not use <= 1 + TOLERANCE for use in uses.values()])

    def worked(self) -> Worked | None:
        """The most used strut, or without one the most used tie."""
        checks = self.verdict._checks
        code = self.problem.code
        covered = [member for member, check in enumerate(checks) if not check.resistance.refusal]
        if not (covered and code):
            return None
        member = max(covered, key=lambda at: (checks[at].force < 0, checks[at].utilisation))
        check = checks[member]
        length = self.truss.lengths[member]
        section = check.section
        profile = check.section.profile
        assert profile
        strength, force, buckling = ("f_{y}", "N_{Ed}", "L_{cr}") if code.is_european else ("F_{y}", "P_{r}", "L_{c}")
        pushed = check.force < 0
        steps = [
            Step(f"Force in {'compression' if pushed else 'tension'}", force, abs(check.force), "force"),
            Step("Yield strength", strength, code.yield_strength(profile) or 0, "stress"),
            Step("Area", "A", section.area, "area"),
        ]
        steps += [
            Step("Least second moment", "I", section.inertia, "inertia"),
            Step("Radius of gyration", "r = √(I / A)", math.sqrt(section.inertia / section.area), "size"),
            Step(
                "Buckling length",
                f"{buckling} = {check.buckling_length / length:.3g} L",
                check.buckling_length,
                "length",
            ),
        ] * pushed
        lines = [(s.what, s.formula, self.amount(s.value, s.kind), s.clause) for s in (*steps, *check.resistance.steps)]
        ratio = f"{self.amount(abs(check.force), 'force')} / {self.amount(check.resistance.force, 'force')}"
        lines.append(("Utilisation", ratio, _per_cent(check.utilisation), ""))
        name = named_sections(self.problem, self.truss)[member].name
        ends = self.truss.members[member]
        title = f"Member {member + 1}, {self.problem.member_label(ends)}, in {name}"
        return Worked(f"{title}, under {self.problem.case_label(check.case)}", lines)

    def cuts(self) -> Table:
        """After each section's lengths, its total."""
        rows = []
        for order in self.orders:
            for cut in order.cuts:
                numbers = ", ".join(map(str, cut.members))
                total = cut.length * len(cut.members)
                rows.append((order.section.name, cut.length, len(cut.members), total, cut.mass, numbers))
            rows.append((f"All {order.section.name}", np.nan, order.pieces, order.length, order.mass, ""))
        total = sum(order.length for order in self.orders)
        rows.append(("Total", np.nan, len(self.truss.members), total, self.verdict.mass, ""))
        names, lengths, counts, totals, masses, members = zip(*rows)
        return Table(
            [
                Column("Section", names),
                self._figures("Length", lengths, "length"),
                Column("Pieces", list(map(str, counts)), True),
                self._figures("Total length", totals, "length", 5),
                self._figures("Mass", masses, "mass", 5),
                Column("Members", members),
            ]
        )

    def restraints(self) -> Table | None:
        pushes = scope.nodes_to_hold(self.problem, self.truss, self.verdict)
        columns = [self._names(pushes), self._figures("Greatest compression there", pushes.values(), "force")]
        return Table(columns) if pushes else None
