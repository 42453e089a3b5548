"""The sheet's tables, as text in the units that steel is designed in."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxanneal.checker import scope
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.captions import combination_text, support_text
from jaxanneal.exports.cutting_list import cutting_list, named_sections
from jaxanneal.exports.schedule import member_rows
from jaxanneal.problem.model import MATERIAL_KEYS, TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.standards.calculation import CalculationStep
from jaxanneal.units import ENGINEERING_UNITS, figure

COLUMNS_ON_A_PAGE = 8  # of figures by case, beside those that name the row


class Column(NamedTuple):
    """One column of a table, with its cells as text. A numeric one is set flush right."""

    heading: str
    cells: Sequence[str]
    numeric: bool = False


class Table(NamedTuple):
    """A table of the sheet."""

    columns: list[Column]
    failing: Sequence[bool] = ()  # for each row, whether it breaks a limit; empty if none can

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """Returns the cells row by row."""
        return list(zip(*(column.cells for column in self.columns)))


class WorkedExample(NamedTuple):
    """The check of one member, step by step."""

    title: str
    lines: list[tuple[str, str, str, str]]  # what, formula, value, clause


def _per_cent(utilisation: float | None) -> str:
    """Returns a utilisation as a percentage, or a dash if there is none."""
    return f"{utilisation:.1%}" if utilisation is not None and math.isfinite(utilisation) else "–"


def _in_pages(keys: list[Column], columns: list[Column]) -> list[Table]:
    """Splits the columns into tables that fit a page, each of which repeats the key columns."""
    return [Table(keys + columns[at : at + COLUMNS_ON_A_PAGE]) for at in range(0, len(columns), COLUMNS_ON_A_PAGE)]


class Tables:
    """Makes each table of one design's sheet."""

    def __init__(self, problem: Problem, truss: Truss, verdict: Verdict) -> None:
        self.problem = problem
        self.truss = truss
        self.verdict = verdict
        self.units = ENGINEERING_UNITS[problem.units.is_customary]
        self.axes = "xyz"[: problem.dim]
        self.word = problem.loading.word.capitalize()
        self.orders = cutting_list(problem, truss)

    def amount(self, value: float, kind: str) -> str:
        """Returns an SI value as text, in the engineering unit of its kind."""
        label, size = self.units[kind]
        return f"{figure(float(f'{value / size:.4g}')) if kind == 'number' else figure(value / size)} {label}".strip()

    def _number_column(self, heading: str, values: Iterable[float], kind: str = "number", digits: int = 4) -> Column:
        """Returns a column of figures, all to the decimal place at which the largest has so many digits."""
        label, size = self.units[kind]
        scaled = np.array(list(values), float) / size
        largest = np.abs(scaled[np.isfinite(scaled)]).max(initial=0) or 1
        places = int(np.clip(digits - 1 - math.floor(math.log10(largest * (1 + 1e-9))), 0, 6))
        cells = [f"{round(value, places) + 0.0:.{places}f}" if np.isfinite(value) else "–" for value in scaled]
        return Column(f"{heading} ({label})" if label else heading, cells, numeric=True)

    def _node_column(self, nodes: Iterable[int], heading: str = "Node") -> Column:
        """Returns a column of the names of these nodes."""
        return Column(heading, [self.problem.node_label(node) for node in nodes])

    def material(self) -> str:
        """Returns a sentence that states the material."""
        material = self.problem.material
        name = f"Steel {material.grade}: " if material.grade else ""
        modulus = self.amount(material.youngs_modulus, "stress")
        density = self.amount(material.density, "density")
        warm = (
            f", thermal expansion {material.thermal_expansion:g} per K"
            if self.problem.loading.has_temperature.any()
            else ""
        )
        return f"{name}E = {modulus}, density {density}{warm}."

    def own_members(self) -> Table | None:
        """Returns the members that take tension only or are of another material, if there are any."""
        problem = self.problem
        pairs = self.truss.pairs
        values = np.array([problem.of_material(key, pairs) for key in MATERIAL_KEYS])
        usual = [getattr(problem.material, key) for key in MATERIAL_KEYS]
        rods = problem.are_rods(pairs)
        listed = np.flatnonzero(rods | np.not_equal(values.T, usual).any(1))
        if not listed.size:
            return None
        moduli, densities, expansions = values
        columns = [key._replace(cells=[key.cells[member] for member in listed.tolist()]) for key in self._member_keys()]
        columns.append(Column("Takes", ["tension only" if rod else "both signs" for rod in rods[listed]]))
        columns.append(self._number_column("E", moduli[listed], "stress"))
        columns.append(self._number_column("Density", densities[listed], "density"))
        if expansions.any():
            columns.append(Column("Expansion (1/K)", [f"{value:g}" for value in expansions[listed]], numeric=True))
        return Table(columns)

    def imposed(self) -> Table | None:
        """Returns the settlements and the temperatures, if there are any."""
        problem = self.problem
        loading = problem.loading
        rows = []
        for (case, node, axis), settlement in np.ndenumerate(loading.settlements):
            if settlement:
                action = f"Support {problem.node_label(node)} moves along {self.axes[axis]}"
                rows.append((loading.cases[case], action, self.amount(settlement, "size")))
        warmed = {"Every member": loading.temperatures}
        for pair, rises in loading.member_temperatures.items():
            warmed[f"Member {problem.member_label(sorted(pair))}"] = rises
        for what, rises in warmed.items():
            rows += [(case, f"{what} warms by", f"{rise:g} K") for case, rise in zip(loading.cases, rises) if rise]
        if not rows:
            return None
        cases, actions, values = zip(*rows)
        return Table([Column("Load case", cases), Column("Action", actions), Column("Value", values, numeric=True)])

    def sections(self) -> Table:
        """Returns the sections that the design uses, with their properties."""
        sections = [order.section for order in self.orders]
        code = self.problem.code
        columns = [Column("Section", [section.name for section in sections])]
        if any(section.product for section in sections):
            columns.append(Column("Product", [section.product for section in sections]))
        if code:
            profiles = [section.profile for section in sections]
            columns.append(self._number_column("Size", (p.depth if p else np.nan for p in profiles), "size"))
            walls = (p.wall if p and not p.is_solid else np.nan for p in profiles)
            columns.append(self._number_column("Design wall", walls, "size", 3))
        columns += [
            self._number_column("A", (s.area for s in sections), "area"),
            self._number_column("I", (s.inertia for s in sections), "inertia", 5),
            self._number_column("r", (math.sqrt(s.inertia / s.area) for s in sections), "size", 3),
            self._number_column("Mass", (order.mass / order.length for order in self.orders), "line mass"),
        ]
        if code and (checks := self.verdict._checks):
            strengths = (section.yield_strength or np.nan for section in sections)
            columns.append(self._number_column("Yield", strengths, "stress", 3))
            columns.append(Column("Walls", [checks[o.cuts[0].members[0] - 1].capacity.walls for o in self.orders]))
            if code.standard.uses_buckling_curves:
                columns.append(Column("Curve", [section.curve for section in sections]))
        return Table(columns)

    def nodes(self) -> Table:
        """Returns each node's position and support."""
        held = [support_text(self.problem, node) for node in range(len(self.problem.nodes))]
        held += [""] * (len(self.truss.nodes) - len(held))
        places = [self._number_column(axis, along, "length", 5) for axis, along in zip(self.axes, self.truss.nodes.T)]
        return Table([self._node_column(range(len(held))), *places, Column("Held along", held)])

    def loads(self) -> list[Table]:
        """Returns the forces on the nodes in each load case, with their totals."""
        loading = self.problem.loading
        loaded = np.flatnonzero(loading.forces.any((0, 2)))
        columns = [
            self._number_column(f"{case}, {axis}", [*along[loaded], along.sum()], "force")
            for case, forces in zip(loading.cases, loading.forces)
            for axis, along in zip(self.axes, forces.T)
            if along.any()
        ]
        return _in_pages([Column("Node", [*self._node_column(loaded).cells, "Total"])], columns)

    def self_weight(self) -> str:
        """Returns a sentence that says where the truss's own weight is added."""
        loading = self.problem.loading
        if not loading.has_self_weight.any():
            return "The truss's own weight is not added."
        cases = (
            "every load case"
            if loading.has_self_weight.all()
            else f"load case {loading.cases[loading.has_self_weight.argmax()]!r}"
        )
        weight = self.amount(self.verdict.mass, "mass")
        return f"The truss's own weight ({weight}) is added to {cases}, half of each member at each of its ends."

    def combinations(self) -> Table:
        """Returns each analysed case with its loads, its largest displacement and its buckling factor."""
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
            columns.append(
                self._number_column("Largest displacement", (abs(c.displacements).max() for c in cases), "size")
            )
            factors = [f"{case.buckling_factor:.3g}" if np.isfinite(case.buckling_factor) else "–" for case in cases]
            columns.append(Column("Buckling factor", factors, numeric=True))
        return Table(columns)

    def reactions(self) -> Table:
        """Returns the reaction at each support in each case."""
        supports = np.flatnonzero(self.problem.supported)
        cases = self.verdict.cases
        reactions = np.concatenate([case.reactions[supports] for case in cases.values()])
        reactions *= np.abs(reactions) > TOLERANCE * np.abs(reactions).max()
        names = Column(self.word, [name for name in cases for _ in supports])
        forces = [self._number_column(axis, along, "force") for axis, along in zip(self.axes, reactions.T)]
        return Table([names, self._node_column([*supports] * len(cases), "Support"), *forces])

    def _member_keys(self) -> list[Column]:
        """Returns the two columns that name a member: its number and its nodes."""
        ends = [f"{self.problem.node_label(a)} – {self.problem.node_label(b)}" for a, b in self.truss.members]
        return [Column("No.", [str(number + 1) for number in range(len(ends))], numeric=True), Column("Nodes", ends)]

    def forces(self) -> list[Table]:
        """Returns each member's axial force in each case."""
        columns = [self._number_column(name, case.forces, "force") for name, case in self.verdict.cases.items()]
        return _in_pages(self._member_keys(), columns)

    def members(self) -> Table:
        """Returns each member's check: against its resistance under a code, and otherwise its governing limit."""
        rows = member_rows(self.problem, self.truss, self.verdict)
        checks = self.verdict._checks
        columns = [*self._member_keys(), Column("Section", [row.section for row in rows])]
        columns.append(self._number_column("Length", self.truss.lengths, "length"))
        if checks:
            factors = [check.buckling_length for check in checks] / self.truss.lengths
            if (abs(factors - 1) > TOLERANCE).any():
                columns.append(self._number_column("K", factors, digits=3))
            columns += [
                Column(self.word, [self.problem.case_names[check.case] for check in checks]),
                self._number_column("Force", (check.force for check in checks), "force"),
                Column("Slenderness", [f"{check.slenderness:.1f}" for check in checks], numeric=True),
                Column(
                    "Reduction factor",
                    [f"{c.resistance.reduction:.3f}" if c.force < 0 else "–" for c in checks],
                    numeric=True,
                ),
                self._number_column("Resistance", (check.resistance.force for check in checks), "force"),
                Column("Clause", [check.resistance.clause for check in checks]),
                Column("Utilisation", [_per_cent(check.utilisation) for check in checks], numeric=True),
            ]
        else:
            columns.append(Column("Governing limit", [row.governing for row in rows]))
            columns.append(Column("Utilisation", [_per_cent(row.utilisation) for row in rows], numeric=True))
        return Table(columns, [row.utilisation is None or row.utilisation > 1 + TOLERANCE for row in rows])

    def limits(self) -> Table:
        """Returns the highest utilisation of each limit."""
        utilisations = self.verdict.utilisation
        columns = [
            Column("Limit", list(utilisations)),
            Column("Utilisation", list(map(_per_cent, utilisations.values())), numeric=True),
        ]
        return Table(columns, [not utilisation <= 1 + TOLERANCE for utilisation in utilisations.values()])

    def worked(self) -> WorkedExample | None:
        """Works through the check of the most utilised strut, or without one of the most utilised tie."""
        checks = self.verdict._checks
        code = self.problem.code
        covered = [member for member, check in enumerate(checks) if not check.resistance.refusal]
        if not (covered and code):
            return None
        member = max(covered, key=lambda at: (checks[at].force < 0, checks[at].utilisation))
        check = checks[member]
        length = self.truss.lengths[member]
        section = check.section
        notation = code.standard.notation
        is_strut = check.force < 0
        steps = [
            CalculationStep(
                f"Force in {'compression' if is_strut else 'tension'}", notation.design_force, abs(check.force), "force"
            ),
            CalculationStep("Yield strength", notation.yield_strength, section.yield_strength or 0, "stress"),
            CalculationStep("Area", "A", section.area, "area"),
        ]
        strut_steps = [
            CalculationStep("Least second moment", "I", section.inertia, "inertia"),
            CalculationStep("Radius of gyration", "r = √(I / A)", math.sqrt(section.inertia / section.area), "size"),
            CalculationStep(
                "Buckling length",
                f"{notation.buckling_length} = {check.buckling_length / length:.3g} L",
                check.buckling_length,
                "length",
            ),
        ]
        if is_strut:
            steps += strut_steps
        lines = [(s.what, s.formula, self.amount(s.value, s.kind), s.clause) for s in (*steps, *check.resistance.steps)]
        ratio = f"{self.amount(abs(check.force), 'force')} / {self.amount(check.resistance.force, 'force')}"
        lines.append(("Utilisation", ratio, _per_cent(check.utilisation), ""))
        name = named_sections(self.problem, self.truss)[member].name
        ends = self.truss.members[member]
        title = f"Member {member + 1}, {self.problem.member_label(ends)}, in {name}"
        return WorkedExample(f"{title}, under {self.problem.case_label(check.case)}", lines)

    def cuts(self) -> Table:
        """Returns the cutting list, in which each section's lengths are followed by its total."""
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
                self._number_column("Length", lengths, "length"),
                Column("Pieces", list(map(str, counts)), numeric=True),
                self._number_column("Total length", totals, "length", 5),
                self._number_column("Mass", masses, "mass", 5),
                Column("Members", members),
            ]
        )

    def restraints(self) -> Table | None:
        """Returns the nodes that the buckling lengths rely on being held, if there are any."""
        compression = scope.nodes_to_hold(self.problem, self.truss, self.verdict)
        columns = [
            self._node_column(compression),
            self._number_column("Greatest compression there", compression.values(), "force"),
        ]
        return Table(columns) if compression else None
