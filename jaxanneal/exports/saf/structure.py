"""The structure in SAF: its materials, sections, nodes, members and supports."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.lateral.restraints import node_restraints
from jaxanneal.checker.statics import Structure
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.cutting_list import material_suffixes, named_sections
from jaxanneal.exports.saf.cells import LONGEST_NAME, Row, in_space, unique_names
from jaxanneal.problem.model import MATERIAL_KEYS, Problem
from jaxanneal.problem.saf_terms import ROLLER_LINK
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.angles import Angle
from jaxanneal.sections.profiles import Profile, RoundProfile, round_tube
from jaxanneal.sections.table import Section
from jaxanneal.version import __version__

SAF_VERSION = "2.2.0"
POISSON = 0.3  # plays no part in a pin-jointed truss, but importers want a shear modulus
SUBTYPES = {"hot-finished": "Hot rolled", "hot-rolled": "Hot rolled"}
SUBTYPES |= {"cold-formed": "Cold formed", "cold-formed HSS": "Cold formed"}
STEEL_EXPANSION = 12e-6
LINK_DIAMETER = 0.1
LINK_STIFFNESS = 1e6  # beside that of the stiffest member
SPRING_HEADINGS = [f"Stiffness {axis} [MN/m]" for axis in "XYZ"] + [f"Stiffness Fi{axis} [MNm/rad]" for axis in "xyz"]


def _outline(profile: Profile | Angle) -> Row:
    """Returns the cells that describe a profile as one of SAF's parametric shapes."""
    sizes: tuple[float, ...]
    if isinstance(profile, Angle):
        shape = "Angle"
        sizes = astuple(profile)
    elif isinstance(profile, RoundProfile):
        shape = "Circle" if profile.is_solid else "Pipe"
        sizes = (profile.depth,) if profile.is_solid else (profile.depth, profile.wall)
    else:
        shape = "Rectangle" if profile.is_solid else "Tube"
        sizes = (profile.depth, profile.width)
        if not profile.is_solid:
            sizes += (profile.wall, profile.outer_corner, profile.inner_corner)
    parameters = "; ".join(np.format_float_positional(round(1e3 * size, 6), trim="-") for size in sizes)
    return {"Cross-section type": "Parametric", "Shape": shape, "Parameters [mm]": parameters}


class MemberMaterial(NamedTuple):
    """What one member is made of."""

    youngs_modulus: float
    density: float
    thermal_expansion: float
    suffix: str  # that sets its name apart from that of the problem's material


class SafStructure:
    """Gives the rows of the sheets that describe the structure.

    A truss with restraints would be a mechanism as pinned bars, so it is a frame: its chords are continuous beams, and
    its other members are hinged only in the plane.
    """

    def __init__(self, problem: Problem, truss: Truss, verdict: Verdict) -> None:
        self.problem = problem
        self.truss = truss
        self.verdict = verdict
        self.structure = Structure(problem, truss)
        self.is_frame = problem.restraints is not None
        self.nodes = unique_names(map(problem.node_label, range(len(truss.nodes))))
        self.used = np.flatnonzero(self.structure.present)
        moduli, densities, self.expansions = (problem.of_material(key, truss.given_pairs) for key in MATERIAL_KEYS)
        if problem.loading.member_elongations:  # which are given as temperatures
            self.expansions[self.expansions == 0] = STEEL_EXPANSION
        values = (column.tolist() for column in (moduli, densities, self.expansions))
        kinds = list(
            zip(named_sections(problem, truss), map(MemberMaterial, *values, material_suffixes(problem, truss)))
        )
        self.member_sections = [section.name for section, _ in kinds]
        self.sections = dict(zip(self.member_sections, kinds))
        self.section_names = dict(zip(self.sections, unique_names(self.sections)))
        materials = [self._material(section, own) for section, own in self.sections.values()]
        self.materials = {material["Name"]: material for material in materials}
        self.link_length = problem.size / 20
        self.rollers = [node for node in self.used.tolist() if self.structure.normals[node].any()]
        self.nodes = unique_names([*self.nodes, *(f"{self.nodes[node]} ground" for node in self.rollers)])
        self.grounds = dict(zip(self.rollers, self.nodes[len(truss.nodes) :]))

    def facts(self) -> Row:
        """Returns the entries of the sheet "Model"."""
        problem = self.problem
        up = self.problem.up
        kind = "A truss of beams on its lateral restraints" if self.is_frame else "A pin-jointed truss"
        vertical = ("minus " if up.sign < 0 else "") + ("XZ" if problem.dim == 2 else "XYZ")[up.axis]
        return {
            "Name": problem.name[:LONGEST_NAME],
            "Description": kind if self.verdict.ok else "NOT FEASIBLE: this truss breaks a limit",
            "Source application": f"jaxanneal {__version__}",
            "SAF Version": SAF_VERSION,
            "Global coordinate system": f"{vertical} vertical",
            "LCS of cross-section": "ZYX",
            "System of units": "Metric",
            "National code": problem.code.standard.notation.saf_national_code if problem.code else "EC-Standard-EN",
        }

    def _material(self, section: Section, own: MemberMaterial) -> Row:
        """Returns a section's material.

        There is one for each yield strength and way of making, by which an importer chooses its buckling curve.
        """
        material = self.problem.material
        code = self.problem.code
        strength = code and section.yield_strength
        quality = section.grade and section.grade.name or "Custom"
        modulus = own.youngs_modulus / 1e6
        is_usual = not strength or section.grade and strength == section.grade.nominal_strength
        subtype = SUBTYPES.get(section.product, "")
        mixed = len({other.product for other, _ in self.sections.values()}) > 1
        name = (
            quality
            + ("" if is_usual else f" {(strength or 0) / 1e6:.0f} MPa")
            + (f" {section.product}" if mixed else "")
        )
        return {
            "Name": own.suffix.strip() if own.suffix.startswith(f" {name}") else name + own.suffix,
            "Type": "Steel" if code or material.grade else "Other",
            "Subtype": subtype,
            "Quality": quality,
            "Unit mass [kg/m3]": own.density,
            "E modulus [MPa]": modulus,
            "G modulus [MPa]": modulus / (2 + 2 * POISSON),
            "Poisson Coefficient": POISSON,
            **({"Thermal expansion [1/K]": own.thermal_expansion} if own.thermal_expansion else {}),
            "Design properties": f"1|{strength / 1e6:.6g}" if strength else "",
        }

    def cross_sections(self) -> Iterator[Row]:
        """Yields the sections by their dimensions, which every importer can build, or else by their trade names."""
        for name, (section, own) in self.sections.items():
            row: Row = {"Name": self.section_names[name], "Material": self._material(section, own)["Name"]}
            if section.outline or not self.problem.sections.stock or self.problem.sections.profile is None:
                diameter = math.sqrt(4 * section.area / math.pi)
                row |= _outline(section.outline or round_tube(diameter, diameter / 2))
            else:
                row |= {"Cross-section type": "Manufactured", "Profile": row["Name"], "Form code": 0}
            major = {"Iy [m4]": section.major_inertia} if section.profile else {}
            inertias = {**major, "Iz [m4]": section.inertia}
            if section.angle:  # whose axes in SAF are parallel to its legs
                inertias = dict(zip(("Iy [m4]", "Iz [m4]"), section.angle.leg_inertias[::-1]))
            yield row | {"A [m2]": section.area, **inertias}
        if self.rollers:
            row = {"Name": ROLLER_LINK, "Material": ROLLER_LINK, "A [m2]": LINK_DIAMETER**2 * math.pi / 4}
            yield row | _outline(round_tube(LINK_DIAMETER, LINK_DIAMETER / 2))

    def all_materials(self) -> Iterator[Row]:
        """Yields the members' materials, and that of the links which stand for inclined rollers."""
        yield from self.materials.values()
        if self.rollers:
            modulus = (
                LINK_STIFFNESS
                * self.structure.axial_stiffness.max()
                * self.link_length
                / (LINK_DIAMETER**2 * math.pi / 4)
            )
            moduli = {"E modulus [MPa]": modulus / 1e6, "G modulus [MPa]": modulus / 1e6 / (2 + 2 * POISSON)}
            yield {"Name": ROLLER_LINK, "Type": "Other", "Quality": "Custom", "Unit mass [kg/m3]": 0, **moduli}

    def points(self) -> Iterator[Row]:
        """Yields the nodes, and a point on the ground for each inclined roller."""
        places = {self.nodes[node]: self.truss.nodes[node] for node in self.used}
        for node, name in self.grounds.items():
            places[name] = self.truss.nodes[node] - self.link_length * self.structure.normals[node]
        for name, point in zip(places, in_space(np.array(list(places.values())))):
            yield {"Name": name, **{f"Coordinate {axis} [m]": part for axis, part in zip("XYZ", point)}}

    def _member(self, name: str, section: str, ends: list[str], span: Float[np.ndarray, " axis"], layer: str) -> Row:
        """Returns the row of a straight member that takes axial force only."""
        up = in_space(self.problem.upwards)
        length = float(np.linalg.norm(span))
        local_z = np.abs(np.roll(up, 1)) if abs(in_space(span) @ up) > 0.999 * length else up
        return {
            "Name": name,
            "Type": "General",
            "Cross section": section,
            "Nodes": "; ".join(ends),
            "Segments": "Line",
            "Begin node": ends[0],
            "End node": ends[1],
            "Length [m]": length,
            "Geometrical shape": "Line",
            "LCS": "z by vector",
            "LCS Rotation [deg]": 0,
            **{f"Coordinate {axis} [m]": part + 0.0 for axis, part in zip("XYZ", local_z)},
            "System line": "Centre",
            **{f"Analysis {axis} Eccentricity of {end} Node [mm]": 0 for end in ("Beg", "End") for axis in "YZ"},
            "Layer": unique_names([layer])[0],
            "Behaviour in analysis": "Axial force only",
        }

    def members(self) -> Iterator[Row]:
        """Yields the members, and then the rollers' links."""
        for member, (pair, span) in enumerate(zip(self.truss.given_pairs, self.structure.spans)):
            given = self.problem.given.get(pair)
            ends = [self.nodes[node] for node in self.truss.members[member]]
            section = self.section_names[self.member_sections[member]]
            layer = given and given.group or "Truss"
            row = self._member(f"B{member + 1}", section, ends, span, layer)
            if self.is_frame or self.truss.is_turned[member]:
                # A section's depth lies along the local z, which is in the plane unless the member is turned.
                local_z = [0.0, 1.0, 0.0] if self.truss.is_turned[member] else in_space(span[::-1] * [-1, 1])
                unit = np.divide(local_z, np.linalg.norm(local_z) or 1)
                row |= {f"Coordinate {axis} [m]": part + 0.0 for axis, part in zip("XYZ", unit)}
            if given and given.tension_only:
                row["Behaviour in analysis"] = "Tension only"
            elif self.is_frame:
                row["Behaviour in analysis"] = "Standard"
            yield row
        for number, (node, ground) in enumerate(self.grounds.items(), 1):
            span = self.link_length * self.structure.normals[node]
            yield self._member(f"L{number}", ROLLER_LINK, [ground, self.nodes[node]], span, ROLLER_LINK)

    def hinges(self) -> Iterator[Row]:
        """Yields a hinge in the plane at both ends of every beam of a frame that is no part of a chord."""
        is_hinged = self.truss.is_brace & ~self.problem.are_rods(self.truss.given_pairs) & self.is_frame
        for number, member in enumerate(np.flatnonzero(is_hinged), 1):
            rigid = dict.fromkeys(("ux", "uy", "uz", "fix", "fiy", "fiz"), "Rigid")
            hinge = {"fiz" if self.truss.is_turned[member] else "fiy": "Free"}
            yield {"Name": f"H{number}", "Member": f"B{member + 1}", "Position": "Both", **rigid, **hinge}

    def _ground_stiffness(self) -> Float[np.ndarray, "node 6"]:
        """Returns how stiffly each node is held along and about X, Y and Z. A rigid hold is infinite.

        Without restraints, a plane truss is held out of its plane at every node, as the analysis assumes.
        """
        stiffness = np.zeros((len(self.truss.nodes), 6))
        stiffness[:, :3] = in_space(np.where(self.structure.held, np.inf, self.structure.support_springs))
        if not self.is_frame:
            stiffness[:, 1] += np.inf if self.problem.dim == 2 else 0
            return stiffness
        lateral, twist, axes = node_restraints(self.problem, self.truss)
        stiffness[:, 1] = lateral
        # SAF has supports only in the global axes, so twist is held about the one nearest to the chord.
        stiffness[np.arange(len(twist)), np.where(np.abs(axes[:, 0]) >= np.abs(axes[:, 1]), 3, 5)] = twist
        # Nothing else would keep a node from spinning where all members are hinged.
        beams = self.truss.members[~self.problem.are_rods(self.truss.given_pairs)]
        stiffness[np.setdiff1d(self.used, self.truss.members[~self.truss.is_brace]), 4] = np.inf
        stiffness[np.setdiff1d(self.used, beams), 3:] = np.inf
        return stiffness

    def supports(self) -> dict[str, Row]:
        """Returns the supports and the restraints by their nodes."""
        stiffness = self._ground_stiffness()
        holds = {self.nodes[node]: stiffness[node] for node in self.used}
        holds |= dict.fromkeys(self.grounds.values(), np.repeat([np.inf, 0], 3))
        rows = dict[str, Row]()
        for node, springs in holds.items():
            kinds = np.where(springs == np.inf, "Rigid", np.where(springs > 0, "Flexible", "Free")).tolist()
            if set(kinds) != {"Free"}:
                rows[node] = {
                    "Name": f"S{len(rows) + 1}",
                    "Type": "Hinged" if kinds == ["Rigid"] * 3 + ["Free"] * 3 else "Custom",
                    "Boundary condition": "In node",
                    "Node": node,
                    **dict(zip(("ux", "uy", "uz", "fix", "fiy", "fiz"), kinds)),
                    **{heading: k / 1e6 for heading, k in zip(SPRING_HEADINGS, springs) if 0 < k < np.inf},
                }
        return rows
