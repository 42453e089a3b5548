"""The sheet's tables of what was given: the material, sections, nodes, space and loads."""

from functools import cached_property

import numpy as np

from jaxanneal.exports.captions import combination_text, support_text
from jaxanneal.exports.cutting_list import Order, cutting_list
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, in_pages
from jaxanneal.problem.model import MATERIAL_KEYS
from jaxanneal.problem.obstacles import Box, Obstacle, Sphere
from jaxanneal.sections.profiles import Profile, RectangularProfile
from jaxanneal.units import GRAVITY

MEASURED = {"along": "along the line", "plan": "on plan", "height": "by height"}


def _shape_text(profile: Profile | None) -> str:
    """Returns what kind of section has this profile."""
    if not profile:
        return "not stated"
    kind = "square" if isinstance(profile, RectangularProfile) and profile.depth == profile.width else profile.kind
    return f"{kind} {'bar' if profile.is_solid else 'tube'}"


class InputTables(TableMaker):
    """Makes those tables."""

    @cached_property
    def orders(self) -> list[Order]:
        """Returns the members by section."""
        return cutting_list(self.problem, self.truss)

    def material(self) -> str:
        """Returns a sentence that states the material."""
        material = self.problem.material
        parts = [
            f"E = {self.amount(material.youngs_modulus, 'stress')}",
            f"density {self.amount(material.density, 'density')}",
        ]
        if self.problem.loading.has_temperature.any():
            parts.append(f"thermal expansion {material.thermal_expansion:g} per K")
        return (f"Steel {material.grade}: " if material.grade else "") + f"{', '.join(parts)}."

    def dimensions(self) -> Table | None:
        """Returns the shape and the dimensions of each section, if any are known."""
        sections = [order.section for order in self.orders]
        profiles = [section.profile for section in sections]
        if not any(profiles):
            return None
        columns = [Column("Section", [section.name for section in sections])]
        columns.append(Column("Shape", list(map(_shape_text, profiles))))
        if any(section.product for section in sections):
            columns.append(Column("Product", [section.product for section in sections]))
        boxes = [profile if isinstance(profile, RectangularProfile) else None for profile in profiles]
        sizes = {
            "Depth or diameter" if any(boxes) else "Diameter": [p.depth if p else np.nan for p in profiles],
            "Width": [box.width if box else np.nan for box in boxes],
            "Design wall": [p.wall if p and not p.is_solid else np.nan for p in profiles],
            "Outer corner": [box.outer_corner or np.nan if box else np.nan for box in boxes],
            "Inner corner": [box.inner_corner or np.nan if box else np.nan for box in boxes],
        }
        return Table(
            columns + [self.operands(name, row, "size") for name, row in sizes.items() if np.isfinite(row).any()]
        )

    def properties(self) -> Table:
        """Returns the properties of each section."""
        sections = [order.section for order in self.orders]
        code = self.problem.code
        rods = self.problem.are_rods(self.truss.pairs)
        # A section that only rods have never buckles, so its second moment means nothing.
        is_rod = [all(rods[number - 1] for cut in order.cuts for number in cut.members) for order in self.orders]
        inertias = np.where(is_rod, np.nan, [section.inertia for section in sections])
        columns = [
            Column("Section", [section.name for section in sections]),
            self.operands("A", (s.area for s in sections), "area"),
            self.operands("Least I", inertias, "inertia"),
            self.operands("r = √(I / A)", np.sqrt(inertias / [s.area for s in sections]), "size"),
            self.operands("Mass", (order.mass / order.length for order in self.orders), "line mass"),
        ]
        if self.problem.dim == 3 and not self.problem.limits.crossing:
            columns.append(self.operands("Outer radius", (s.outer_radius for s in sections), "size"))
        if code and (checks := self.verdict._checks):
            columns.append(self.figures("Yield", (s.yield_strength or np.nan for s in sections), "stress", 3))
            columns.append(Column("Walls", [checks[o.cuts[0].members[0] - 1].capacity.walls for o in self.orders]))
            if code.standard.uses_buckling_curves:
                columns.append(Column("Curve", [section.curve for section in sections]))
        return Table(columns)

    def own_members(self) -> Table | None:
        """Returns the members that have anything of their own, if there are any, with only the columns that differ."""
        problem = self.problem
        pairs = self.truss.pairs
        given = [problem.given.get(pair) for pair in pairs]
        moduli, densities, expansions = (problem.of_material(key, pairs) for key in MATERIAL_KEYS)
        rods = problem.are_rods(pairs)
        factors = np.array([(member or problem.limits).buckling_length for member in given])
        groups = [member and member.group or "" for member in given]
        kept = [", ".join(key for key in ("keep", "fixed") if member and getattr(member, key)) for member in given]
        material = problem.material
        # Each column comes with the members in which it is not the usual one.
        candidates = [
            (Column("Takes", ["tension only" if rod else "both signs" for rod in rods]), rods),
            (self.figures("E", moduli, "stress"), moduli != material.youngs_modulus),
            (self.figures("Density", densities, "density"), densities != material.density),
            (Column("Expansion (1/K)", [f"{v:g}" for v in expansions], True), expansions != material.thermal_expansion),
            (self.figures("K", factors, digits=3), factors != problem.limits.buckling_length),
            (Column("Group", groups), np.array(groups) != ""),
            (Column("Held to", kept), np.array(kept) != ""),
        ]
        for sense in () if problem.code else ("tension", "compression"):
            stresses = problem.of_material(f"allowable_{sense}", pairs)
            usual = getattr(material, f"allowable_{sense}")
            candidates.append((self.figures(f"Allowable {sense}", stresses, "stress"), stresses != usual))
        listed = np.flatnonzero(np.any([differs for _, differs in candidates], axis=0)).tolist()
        columns = self.member_keys() + [column for column, differs in candidates if differs.any()]
        return Table([column.only(listed) for column in columns]) if listed else None

    def nodes(self) -> Table:
        """Returns each node's position, with any support, added mass and range."""
        problem = self.problem
        named = range(len(problem.nodes))
        blanks = [""] * (len(self.truss.nodes) - len(named))
        columns = [self.node_column(range(len(self.truss.nodes)))]
        columns += [self.lengths(axis, along) for axis, along in zip(self.axes, self.truss.nodes.T)]
        columns.append(Column("Held along", [support_text(problem, node) for node in named] + blanks))
        if problem.masses.any():
            masses = self.operands("Added mass", np.where(problem.masses > 0, problem.masses, np.nan), "mass")
            columns.append(masses._replace(cells=[*masses.cells, *blanks]))
        if (moves := np.ptp(problem.ranges, axis=0).any(1)).any():
            boxes = [" to ".join(map(self.point, problem.ranges[:, node])) if moves[node] else "" for node in named]
            columns.append(Column("May lie in", boxes + blanks))
        return Table(columns)

    def _shape(self, shape: Obstacle) -> str:
        """Returns an obstacle, or the domain, in words and figures."""
        if isinstance(shape, Box):
            return f"box from {self.point(shape.low)} to {self.point(shape.high)}"
        if isinstance(shape, Sphere):
            return f"within {self.lengths('', [shape.radius]).cells[0]} of {self.point(shape.center)}"
        return f"polygon {', '.join(map(self.point, shape.corners))}"

    def space(self) -> Table | None:
        """Returns the domain and the obstacles, if there are any."""
        problem = self.problem
        shapes = {} if problem.domain is None else {"Domain": problem.outline or Box(*problem.domain)}
        named = shapes | {f"Obstacle {number}": shape for number, shape in enumerate(problem.obstacles, 1)}
        columns = [Column("Space", list(named))]
        columns.append(Column(f"Extent ({self.units['length'][0]})", list(map(self._shape, named.values()))))
        if any(shape.clearance for shape in problem.obstacles):
            columns.append(self.lengths("Clearance", (shape.clearance or np.nan for shape in named.values())))
        return Table(columns) if named else None

    def load_cases(self) -> Table | None:
        """Returns the key to the load cases' short names, if they have such."""
        if list(self.load_names) == list(self.load_names.values()):
            return None
        return Table([Column("Load case", list(self.load_names.values())), Column("Name", list(self.load_names))])

    def line_loads(self) -> Table | None:
        """Returns the line loads as they were given, if there are any."""
        if not (loads := self.problem.loading.line_loads):
            return None
        columns = [Column("Load case", [self.load_names[load.case] if load.case else "all" for load in loads])]
        columns.append(Column("Along", [", ".join(map(self.problem.node_label, load.nodes)) for load in loads]))
        vectors = np.array([load.per_length for load in loads])
        columns += [self.operands(axis, along, "line load") for axis, along in zip(self.axes, vectors.T) if along.any()]
        columns.append(Column("Measured", [MEASURED[load.measured] for load in loads]))
        return Table([*columns, self.lengths("Length", (load.length for load in loads))])

    def loads(self) -> list[Table]:
        """Returns the forces on the nodes in each load case, with their totals."""
        loading = self.problem.loading
        loaded = np.flatnonzero(loading.forces.any((0, 2)))
        columns = [
            self.figures(f"{case}, {axis}", [*along[loaded], along.sum()], "force", 5)
            for case, forces in zip(self.load_names.values(), loading.forces)
            for axis, along in zip(self.axes, forces.T)
            if along.any()
        ]
        return in_pages([Column("Node", [*self.node_column(loaded).cells, "Total"])], columns)

    def imposed(self) -> Table | None:
        """Returns the settlements and the temperatures, if there are any."""
        problem = self.problem
        loading = problem.loading
        names = list(self.load_names.values())
        rows = []
        for (case, node, axis), settlement in np.ndenumerate(loading.settlements):
            if settlement:
                action = f"Support {problem.node_label(node)} moves along {self.axes[axis]}"
                rows.append((names[case], action, self.amount(settlement, "size")))
        warmed = {"Every member": loading.temperatures}
        for pair, rises in loading.member_temperatures.items():
            warmed[f"Member {problem.member_label(sorted(pair))}"] = rises
        for what, rises in warmed.items():
            rows += [(case, f"{what} warms by", f"{rise:g} K") for case, rise in zip(names, rises) if rise]
        if not rows:
            return None
        cases, actions, values = zip(*rows)
        return Table([Column("Load case", cases), Column("Action", actions), Column("Value", values, numeric=True)])

    def self_weight(self) -> str:
        """Returns a sentence that says where the truss's own weight is added."""
        loading = self.problem.loading
        if not loading.has_self_weight.any():
            return "The truss's own weight is not added."
        cases = f"load case {loading.cases[loading.has_self_weight.argmax()]!r}"
        if loading.has_self_weight.all():
            cases = "every load case"
        weight = f"{self.amount(self.verdict.mass, 'mass')}, or {self.amount(self.verdict.mass * GRAVITY, 'force')}"
        return f"The truss's own weight ({weight}) is added to {cases}, half of each member at each of its ends."

    def combinations(self) -> Table:
        """Returns each analysed case with its loads, and what it is checked for."""
        loading = self.problem.loading
        columns = [Column(self.word, list(self.case_names.values()))]
        if loading.is_combined and list(self.case_names) != list(self.case_names.values()):
            columns.append(Column("Name", list(self.case_names)))
        columns.append(Column("Loads", [combination_text(self.problem, factors) for factors in loading.factors]))
        purposes = {(True, True): "strength, service", (True, False): "strength", (False, True): "service"}
        kinds = zip(loading.for_strength.tolist(), loading.for_service.tolist())
        return Table([*columns, Column("Checked for", [purposes[kind] for kind in kinds])])

    def cuts(self) -> Table:
        """Returns the cutting list, in which each section's lengths are followed by its total."""
        rows = []
        for order in self.orders:
            for cut in order.cuts:
                numbers = ", ".join(map(str, cut.members))
                total = cut.length * len(cut.members)
                rows.append((order.section.name, cut.length, len(cut.members), total, cut.mass, numbers))
            if len(order.cuts) > 1:
                rows.append((f"All {order.section.name}", np.nan, order.pieces, order.length, order.mass, ""))
        total = sum(order.length for order in self.orders)
        rows.append(("Total", np.nan, len(self.truss.members), total, self.verdict.mass, ""))
        names, lengths, counts, totals, masses, members = zip(*rows)
        return Table(
            [
                Column("Section", names),
                self.lengths("Length", lengths),
                Column("Pieces", list(map(str, counts)), numeric=True),
                self.lengths("Total length", totals),
                self.figures("Mass", masses, "mass", 5),
                Column("Members", members),
            ]
        )
