"""The actions in SAF: load cases, combinations, forces, line loads, temperatures and settlements."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.chord_loads import bay_loads, nodal_forces
from jaxanneal.errors import RunWarning
from jaxanneal.exports.saf.cells import Row, in_space, unique_names
from jaxanneal.exports.saf.structure import SafStructure
from jaxanneal.problem.chords import chord_runs
from jaxanneal.problem.model import Problem
from jaxanneal.problem.saf_terms import WEIGHT_AS_FORCES

CASE_NAMES = {
    "Wind": r"wind(?!l|ow|ing)|windl[ao]|^vento?\b|viento",
    "Snow": "snow|schnee|neige|nieve",
    "Temperature": r"therm|temp(?!o|l)",
}


def _group_name(kind: str) -> str:
    """Returns the name of the load group for variable cases of one type."""
    return "Variable" if kind == "Static" else kind


class SafActions:
    """Gives the rows of the sheets that describe what acts on a structure."""

    def __init__(self, model: SafStructure) -> None:
        self.problem = model.problem
        self.truss = model.truss
        self.structure = model.structure
        self.nodes = model.nodes
        self.grounds = model.grounds
        self.expansions = model.expansions
        loading = self.problem.loading
        # A moving load has a load case of its own at each of its nodes.
        places = [(number, node) for number, load in enumerate(loading.moving) for node in load.nodes]
        labels = [f"{loading.cases[loading.moving[number].cases[0]]} at {self.nodes[node]}" for number, node in places]
        names = unique_names([*loading.cases, "Self weight", *labels])
        *self.cases, self.own_weight = names[: len(loading.cases) + 1]
        self.places = dict(zip(places, names[len(loading.cases) + 1 :]))
        self.runs = chord_runs(self.problem, self.truss)
        # Loads that lie on whole chords stay on them in a frame.
        self.has_line_loads = model.is_frame and all((run.members >= 0).all() for run in self.runs)

    def _permanent(self) -> list[bool]:
        """Tells which load cases are permanent.

        Only the case to which self-weight belongs is known to be. The combinations do not depend on it.
        """
        has_self_weight = self.problem.loading.has_self_weight
        return (has_self_weight & (self.problem.loading.is_combined or not has_self_weight.all())).tolist()

    def _variable_kinds(self) -> list[str]:
        """Returns each load case's type, if it is variable: by its name, or by its having only temperatures."""
        loading = self.problem.loading
        kinds = []
        for name, rises, forces in zip(
            loading.cases, loading.temperature_rises(self.truss.given_pairs), self.problem.lumped_forces
        ):
            only_warms = rises.any() and not forces.any()
            named = [kind for kind, pattern in CASE_NAMES.items() if re.search(pattern, name, re.IGNORECASE)]
            kinds.append("Temperature" if only_warms else named[0] if len(named) == 1 else "Static")
        return kinds

    def load_groups(self) -> Iterator[Row]:
        """Yields a group for the permanent load cases, and one for each type of variable ones."""
        if self.problem.loading.has_self_weight.any():
            yield {"Name": "Permanent", "Load group type": "Permanent", "Relation": "Standard"}
        kinds = (kind for kind, stays in zip(self._variable_kinds(), self._permanent()) if not stays)
        for kind in dict.fromkeys(kinds):
            use = "Roofs" if kind == "Static" else kind
            yield {"Name": _group_name(kind), "Load group type": "Variable", "Relation": "Standard", "Load type": use}
        for number in range(len(self.problem.loading.moving)):
            group = {"Load group type": "Variable", "Relation": "Exclusive", "Load type": "Storage"}
            yield {"Name": f"Moving {number + 1}", **group}

    def load_cases(self) -> Iterator[Row]:
        """Yields the problem's load cases, and one more for self-weight."""
        permanent = {"Action type": "Permanent", "Load group": "Permanent", "Load type": "Others"}
        for name, stays, kind in zip(self.cases, self._permanent(), self._variable_kinds()):
            variable = {
                "Action type": "Variable",
                "Load group": _group_name(kind),
                "Load type": kind,
                "Duration": "Short",
            }
            yield {"Name": name, "Description": "", **(permanent if stays else variable)}
        for (number, _), name in self.places.items():
            moving = {"Action type": "Variable", "Load group": f"Moving {number + 1}", "Load type": "Static"}
            yield {"Name": name, "Description": "", **moving, "Duration": "Short"}
        if self.problem.loading.has_self_weight.any():
            # An importer would weigh the design wall, so the nominal wall's weight is given as forces.
            as_forces = self.problem.sections.has_nominal_walls
            how = {"Description": WEIGHT_AS_FORCES} if as_forces else {"Load type": "Self weight"}
            yield {"Name": self.own_weight, **permanent, **how}

    def combinations(self) -> Iterator[Row]:
        """Yields each combination, once for each limit state that it is checked for."""
        loading = self.problem.loading
        rows = []
        for case, name in enumerate(loading.combinations):
            terms = [*zip(self.cases, loading.factors[case]), (self.own_weight, loading.weight_factors[case])]
            for number, node in enumerate(loading.placings.nodes[case].tolist() if loading.placings else ()):
                terms += [(self.places[number, node], loading.moving_factors[case, number])] if node >= 0 else []
            row: Row = {"Type": "Nonlinear" if self.problem.has_rods else "Linear"}
            for number, (load_case, factor) in enumerate(((n, f) for n, f in terms if f), 1):
                row |= {
                    f"Load factor {number}": factor,
                    f"Multiplier {number}": 1,
                    f"Load case name {number}": load_case,
                }
            if loading.for_strength[case]:
                rows.append((name, {"Category": "ULS (Ultimate Limit State)", **row}))
            if loading.for_service[case]:
                name += " (service)" if loading.for_strength[case] else ""
                rows.append((name, {"Category": "SLS (Serviceability Limit State)", **row}))
        for name, (_, row) in zip(unique_names(name for name, _ in rows), rows):
            yield {"Name": name, **row}

    def forces(self) -> Iterator[Row]:
        """Yields the forces on the nodes, a row for each component."""
        loading = self.problem.loading
        springs = self.structure.support_springs[: len(self.problem.nodes)]
        applied = loading.forces.copy() if self.has_line_loads else nodal_forces(self.problem, self.truss)
        applied[:, : len(springs)] += springs * loading.settlements
        cases = list(zip(self.cases, applied))
        for (load, at_node), name in self.places.items():
            cases.append((name, np.outer(np.arange(at_node + 1) == at_node, loading.moving[load].force)))
        if self.problem.loading.has_self_weight.any() and self.problem.sections.has_nominal_walls:
            cases.append((self.own_weight, self.structure.weights()))
        parts = ((case, at, value) for case, forces in cases for at, value in np.ndenumerate(in_space(forces)) if value)
        for number, (case, (node, axis), value) in enumerate(parts, 1):
            yield {
                "Name": f"F{number}",
                "Type": "Standard",
                "Direction": "XYZ"[axis],
                "Force action": "In node",
                "Reference node": self.nodes[node],
                "Value [kN]": value / 1e3,
                "Load case": case,
                "Coordinate system": "Global",
            }

    def line_loads(self) -> Iterator[Row]:
        """Yields the loads that lie on the chords of a frame, a row for each bay and component."""
        parts: list[tuple[str, int, int, float, float]] = []
        for run in self.runs if self.has_line_loads else ():
            at_ends = in_space(bay_loads(self.problem, self.truss, run)) / self.truss.lengths[run.members, None, None]
            for case, bay, axis in np.argwhere(at_ends.any(0).swapaxes(0, 1)).tolist():
                is_forwards = self.truss.members[run.members[bay], 0] == run.nodes[bay]
                first, last = at_ends[:: 1 if is_forwards else -1, bay, case, axis]
                parts.append((self.cases[case], run.members[bay], axis, first, last))
        for number, (name, member, axis, first, last) in enumerate(parts, 1):
            yield {
                "Name": f"Q{number}",
                "Type": "Standard",
                "Force action": "On beam",
                "Distribution": "Uniform" if first == last else "Trapez",
                "Direction": "XYZ"[axis],
                "Value 1 [kN/m]": first / 1e3,
                **({} if first == last else {"Value 2 [kN/m]": last / 1e3}),
                "Member": f"B{member + 1}",
                "Load case": name,
                "Coordinate system": "Global",
                "Location": "Length",
                "Coordinate definition": "Relative",
                "Origin": "From start",
                "Extent": "Full",
                "Start point [m]": 0,
                "End point [m]": 1,
            }

    def temperatures(self) -> Iterator[Row]:
        """Yields each member's rise in temperature in each load case. SAF has no lack of fit, so that is one too."""
        table = self.problem.loading.temperature_rises(self.truss.given_pairs)
        if self.problem.loading.member_elongations:
            table = table + self.structure.misfit_strains() / self.expansions
        rises = ((at, rise) for at, rise in np.ndenumerate(table) if rise)
        for number, ((case, member), rise) in enumerate(rises, 1):
            yield {
                "Name": f"T{number}",
                "Force action": "On beam",
                "Variation": "Constant",
                "deltaT [°C]": rise,
                "Member": f"B{member + 1}",
                "Load case": self.cases[case],
                "Coordinate definition": "Relative",
                "Origin": "From start",
                "Start point [m]": 0,
                "End point [m]": 1,
            }

    def settlements(self, supports: dict[str, Row]) -> Iterator[Row]:
        """Yields the settlements of rigid supports. SAF has none for a spring, so `forces` has its equivalent."""
        settlements = (
            (self.cases[case], supports[name], "xyz"[axis], settlement)
            for (case, node, axis), settlement in np.ndenumerate(in_space(self.problem.loading.settlements))
            for name in (self.nodes[node], self.grounds.get(node))
            if settlement and name in supports and supports[name][f"u{'xyz'[axis]}"] == "Rigid"
        )
        for number, (case, support, axis, settlement) in enumerate(settlements, 1):
            where = {"Point support": support["Name"], "Direction": axis.upper()}
            yield {"Name": f"D{number}", **where, "Translation value [mm]": 1e3 * settlement, "Load case": case}


def warn_of_unread_actions(problem: Problem) -> None:
    """Warns of actions that the format can hold, but that the programs on its own list do not all import."""
    remedy = "Look for them after the import, and enter them by hand if they are missing."
    if problem.loading.settlements[:, problem.held | (problem.normals != 0)].any():
        warnings.warn(f"No program is known to read settlements from SAF. {remedy}", RunWarning, stacklevel=2)
    if problem.loading.mass_factors is not None:
        warnings.warn("SAF holds no masses, so `mass_from` is left out. Enter it by hand.", RunWarning, stacklevel=2)
    if problem.loading.member_elongations:
        warnings.warn("SAF has no lack of fit, so it is given as a temperature.", RunWarning, stacklevel=2)
    if problem.loading.has_temperature.any() or problem.loading.member_elongations:
        warnings.warn(
            f"Some programs, such as Dlubal's, read no temperatures from SAF. {remedy}", RunWarning, stacklevel=2
        )
