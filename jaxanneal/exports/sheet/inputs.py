"""The sheet's tables of what was given: the material, sections, nodes, space and loads."""

import math
from dataclasses import astuple
from functools import cached_property

import numpy as np

from jaxanneal.checker.chord_loads import nodal_forces, nodal_masses
from jaxanneal.exports.captions import combination_text, support_text
from jaxanneal.exports.cutting_list import Order, cutting_list, named_sections
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, in_pages
from jaxanneal.problem.chords import chord_runs
from jaxanneal.problem.fabrication import CHORD_GROUP
from jaxanneal.problem.model import MATERIAL_KEYS
from jaxanneal.problem.obstacles import Box, Obstacle, Sphere
from jaxanneal.sections.oriented import can_turn
from jaxanneal.sections.profiles import Profile, RectangularProfile
from jaxanneal.units import GRAVITY

ANGLE_HEADINGS = "Long leg", "Short leg", "Thickness", "Root radius", "Toe radius"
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
        return cutting_list(self.problem, self.truss, self.verdict)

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
        if not any(section.outline for section in sections):
            return None
        angles = [section.angle for section in sections]
        columns = [Column("Section", [section.name for section in sections])]
        columns.append(Column("Shape", ["single angle" if s.angle else _shape_text(s.profile) for s in sections]))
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
        legs = [astuple(angle) if angle else (np.nan,) * len(ANGLE_HEADINGS) for angle in angles]
        sizes |= dict(zip(ANGLE_HEADINGS, map(list, zip(*legs))))
        return Table(
            columns + [self.operands(name, row, "size") for name, row in sizes.items() if np.isfinite(row).any()]
        )

    def properties(self) -> Table:
        """Returns the properties of each section."""
        sections = [order.section for order in self.orders]
        code = self.problem.code
        rods = self.problem.are_rods(self.truss.given_pairs)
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

    def further_properties(self) -> Table | None:
        """Returns the properties that bending and stability out of the plane need, if either is checked."""
        sections = [order.section for order in self.orders if order.section.profile]
        if not (sections and (self.problem.has_bending or self.problem.restraints is not None)):
            return None
        profiles = [section.profile for section in sections if section.profile]
        columns = [Column("Section", [section.name for section in sections])]
        axes = {"major": ", major", "minor": ", minor"} if any(map(can_turn, sections)) else {"minor": ""}
        if len(axes) > 1:
            columns.append(self.operands("Greatest I", (profile.inertias.major for profile in profiles), "inertia"))
        columns.append(self.operands("J", (profile.torsion_constant for profile in profiles), "inertia"))
        for axis, suffix in axes.items() if self.problem.has_bending else ():
            columns.append(
                self.operands(f"Elastic W{suffix}", (getattr(p.elastic_moduli, axis) for p in profiles), "modulus")
            )
            columns.append(
                self.operands(f"Plastic W{suffix}", (getattr(p.plastic_moduli, axis) for p in profiles), "modulus")
            )
        return Table(columns)

    def chords(self) -> Table | None:
        """Returns each chord with its nodes and its section, if there are any."""
        problem = self.problem
        runs = chord_runs(problem, self.truss)
        sections = named_sections(problem, self.truss) if runs else []
        names = [
            ", ".join(dict.fromkeys(sections[member].name for member in run.members if member >= 0)) for run in runs
        ]
        columns = [Column("Chord", [chord.name for chord in problem.chords]), Column("Section", names)]
        columns.append(Column("Nodes", [", ".join(map(problem.node_label, run.nodes)) for run in runs]))
        return Table(columns) if runs else None

    def own_members(self) -> Table | None:
        """Returns the members that have anything of their own, if there are any, with only the columns that differ."""
        problem = self.problem
        pairs = self.truss.given_pairs
        given = [problem.given.get(pair) for pair in pairs]
        moduli, densities, expansions = (problem.of_material(key, pairs) for key in MATERIAL_KEYS)
        rods = problem.are_rods(pairs)
        factors = np.array([(member or problem.limits).buckling_length for member in given])
        # That a chord is kept, and is in one section, goes without saying.
        groups = [member and member.group or "" for member in given]
        groups = [
            "" if member and member.chord and group.startswith(CHORD_GROUP) else group
            for member, group in zip(given, groups)
        ]
        keys = [("fixed",) if member and member.chord else ("keep", "fixed") for member in given]
        kept = [", ".join(key for key in own if member and getattr(member, key)) for member, own in zip(given, keys)]
        material = problem.material
        steels = problem.grades_of(pairs)
        has_own_steel = np.array([steel != problem.sections.grade for steel in steels])
        # Each column comes with the members in which it is not the usual one.
        candidates = [
            (Column("Takes", ["tension only" if rod else "both signs" for rod in rods]), rods),
            (Column("Steel", [steel.label if steel else "" for steel in steels]), has_own_steel),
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
        if (masses := nodal_masses(problem, self.truss)).any():
            columns.append(self.operands("Added mass", np.where(masses > 0, masses, np.nan), "mass"))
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
        starts = np.array([[*load.per_length, (load.pressures or (0, 0))[0]] for load in loads])
        ends = np.array(
            [[*(load.per_length_at_end or load.per_length), (load.pressures or (0, 0))[1]] for load in loads]
        )
        for name, first, last in zip([*self.axes, "Square, to the right"], starts.T, ends.T):
            if first.any() or last.any():
                column = self.operands(name, first, "line load")
                at_ends = self.operands(name, last, "line load").cells
                columns.append(
                    column._replace(cells=[a if a == b else f"{a} to {b}" for a, b in zip(column.cells, at_ends)])
                )
        if any(load.chord is not None for load in loads):
            names = [
                "the nodes" if load.chord is None else f"chord {self.problem.chords[load.chord].name}" for load in loads
            ]
            columns.append(Column("Lies on", names))
        columns.append(Column("Measured", [MEASURED[load.measured] for load in loads]))
        return Table([*columns, self.lengths("Length", (load.length for load in loads))])

    def moving_loads(self) -> Table | None:
        """Returns the moving loads, if there are any."""
        if not (loads := self.problem.loading.moving):
            return None
        names = list(self.load_names.values())
        columns = [Column("Load case", [", ".join(names[case] for case in load.cases) for load in loads])]
        columns.append(Column("At", [", ".join(map(self.problem.node_label, load.nodes)) for load in loads]))
        forces = np.array([load.force for load in loads]).T
        return Table(columns + [self.operands(axis, row, "force") for axis, row in zip(self.axes, forces) if row.any()])

    def loads_as_mass(self) -> str:
        """Returns a sentence that says which loads count as mass."""
        factors = self.problem.loading.mass_factors
        if factors is None:
            return "Loads count as no mass."
        cases = " + ".join(f"{factor:g} × {case}" for case, factor in zip(self.load_names.values(), factors) if factor)
        carried = self.amount(nodal_masses(self.problem, self.truss).sum(), "mass")
        return f"The downward loads of {cases} count as mass too, and all added masses come to {carried}."

    def loads(self) -> list[Table]:
        """Returns the forces on the nodes in each load case, with their totals."""
        applied = nodal_forces(self.problem, self.truss)
        loaded = np.flatnonzero(applied.any((0, 2)))
        columns = [
            self.figures(f"{case}, {axis}", [*along[loaded], along.sum()], "force", 5)
            for case, forces in zip(self.load_names.values(), applied)
            for axis, along in zip(self.axes, forces.T)
            if along.any()
        ]
        return in_pages([Column("Node", [*self.node_column(loaded).cells, "Total"])], columns)

    def imposed(self) -> Table | None:
        """Returns the settlements, the temperatures and the lack of fit, if there are any."""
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
        for pair, elongations in loading.member_elongations.items():
            what = f"Member {problem.member_label(sorted(pair))} is too"
            for case, made in zip(names, elongations):
                if made:
                    rows.append((case, f"{what} {'long' if made > 0 else 'short'} by", self.amount(abs(made), "size")))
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
        loading = self.problem.loading.as_typed
        columns = [Column(self.word, list(self.typed_names.values()))]
        if loading.is_combined and list(self.typed_names) != list(self.typed_names.values()):
            columns.append(Column("Name", list(self.typed_names)))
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
                rows.append((order.section.name, cut.length, cut.number, cut.length * cut.number, cut.mass, numbers))
            if len(order.cuts) > 1:
                rows.append((f"All {order.section.name}", np.nan, order.pieces, order.length, order.mass, ""))
        total = sum(order.length for order in self.orders)
        rows.append(("Total", np.nan, sum(order.pieces for order in self.orders), total, self.verdict.mass, ""))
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

    def cut_details(self) -> Table | None:
        """Returns how each piece of a truss with chords is cut."""
        cuts = [(order.section.name, cut) for order in self.orders for cut in order.cuts]
        if not self.problem.chords:
            return None
        pieces = [cut.piece for _, cut in cuts]
        columns = [Column("Section", [name for name, _ in cuts]), Column("Part", [piece.part for piece in pieces])]
        columns.append(Column("Pieces", [str(cut.number) for _, cut in cuts], numeric=True))
        columns.append(self.lengths("Cut length", (piece.cut_length or np.nan for piece in pieces)))
        angles = [
            ", ".join(f"{math.degrees(angle):.1f}" if angle else "–" for angle in piece.angles) for piece in pieces
        ]
        columns.append(Column("Cuts (°)", angles, numeric=True))
        columns.append(Column("Members", [", ".join(map(str, cut.members)) for _, cut in cuts]))
        if any(piece.remark for piece in pieces):
            columns.append(Column("Remark", [piece.remark for piece in pieces]))
        return Table(columns)
