"""Judges a truss against every limit of its problem."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxanneal.checker import spectra, user_functions
from jaxanneal.checker.clearance import geometry_faults, member_label, sharpest_angles
from jaxanneal.checker.mirrors import symmetry_faults
from jaxanneal.checker.snap_through import LoadPath
from jaxanneal.checker.statics import Case, Structure
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss

MOST_FAULTS = 200
MOST_LOOSE_NODES_NAMED = 12
# A limit load this near its goal counts as reaching it, since the measure of strain alone makes such a difference.
PATH_TOLERANCE = 4e-3
# For the reported buckling factor, the load path is followed to at most this many times the factor required.
REPORTED_REACH = 10.0
PerMember = Float[np.ndarray, " member"]


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The float64 analysis of a design, in SI units. A utilisation is demand over limit: up to 1 passes.

    A mechanism has no `cases`; `mechanism` then lists the nodes that can move.
    """

    mass: float
    objective: float
    faults: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    cases: dict[str, Case] = field(default_factory=dict)
    utilisation: dict[str, float] = field(default_factory=dict)
    member_utilisation: dict[str, PerMember] = field(default_factory=dict)
    sections: tuple[str, ...] = ()
    frequencies: tuple[float, ...] = ()
    mechanism: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"Verdict(ok={self.ok}, mass={self.mass:.6g}, faults={list(self.faults)})"

    @property
    def ok(self) -> bool:
        return not self.faults

    @property
    def buckling_factor(self) -> float:
        """The multiple of the loads at which the whole truss buckles or snaps through, in its worst case."""
        return min((case.buckling_factor for case in self.cases.values()), default=0.0)

    def to_dict(self) -> dict[str, Any]:
        """What `jaxanneal check --json` prints. Anything infinite, or not worked out, is None."""
        cases = {
            name: {
                "forces": case.forces.tolist(),
                "displacements": case.displacements.tolist(),
                "reactions": case.reactions.tolist(),
                "buckling_factor": _finite(case.buckling_factor),
            }
            for name, case in self.cases.items()
        }
        return {
            "format": 1,
            "ok": self.ok,
            "mass": self.mass,
            "faults": list(self.faults),
            "warnings": list(self.warnings),
            "utilisation": {name: _finite(value) for name, value in self.utilisation.items()},
            "buckling_factor": _finite(self.buckling_factor) if cases else None,
            "frequencies": list(self.frequencies),
            "mechanism": list(self.mechanism),
            "cases": cases,
        }


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def judge(problem: Problem, truss: Truss, reach: float = REPORTED_REACH) -> Verdict:
    """A `reach` of 1 is quicker and finds the same faults, but may overstate a buckling factor that is ample."""
    structure = Structure(problem, truss)
    mass = float(structure.masses.sum())
    if (collapsed := np.flatnonzero(structure.lengths <= 1e-12 * problem.size)).size:
        return Verdict(mass, mass, tuple(f"member {member_label(problem, truss, m)} has no length" for m in collapsed))
    names, inertias, radii, faults = _sections(problem, truss)
    faults += _listing_faults(problem, truss, mass, names)
    faults += itertools.islice(geometry_faults(problem, truss, radii), MOST_FAULTS)
    faults += itertools.islice(symmetry_faults(problem, truss, names), MOST_FAULTS)
    if mechanism := find_mechanism(structure):
        return Verdict(mass, mass, (mechanism[0], *faults), sections=names, mechanism=mechanism[1])
    try:
        cases = [replace(c, buckling_factor=spectra.buckling_factor(structure, c.forces)) for c in structure.solve()]
        if problem.limits.buckling == "global" and structure.free.any():
            cases = list(_with_limit_loads(structure, cases, reach))
        frequencies = spectra.frequencies(structure, len(problem.limits.frequencies) or 3)
    except (np.linalg.LinAlgError, RuntimeError):
        faults.insert(0, "the stiffness is singular to rounding: some members are far too thin beside the others")
        return Verdict(mass, mass, tuple(faults), sections=names)

    by_member = _member_limits(problem, structure, cases, inertias)
    objective, own_limits = user_functions.evaluate(structure, cases)
    uses = [(name, *_worst_member(problem, truss, use)) for name, use in by_member.items()]
    uses += _whole_limits(problem, cases, frequencies)
    uses += [(f"constraint {name}", use, "") for name, use in own_limits.items()]
    faults += [f"{name} is at {_per_cent(use)} of its limit{where}" for name, use, where in uses if not _passes(use)]
    if not 0 < objective < np.inf:
        faults.append(f"the objective is {objective}, but must be a positive number")
    return Verdict(
        mass,
        objective,
        tuple(faults),
        tuple(_warnings(problem, cases)),
        dict(zip(problem.case_names, cases)),
        {name: use for name, use, _ in uses},
        {name: use.max(0) for name, use in by_member.items()},
        names,
        tuple(frequencies.tolist()),
    )


def _with_limit_loads(structure: Structure, cases: list[Case], reach: float) -> Iterator[Case]:
    path, required = LoadPath(structure), structure.problem.limits.buckling_factor
    for case, loads in zip(cases, structure.loads()):
        # The verdict is settled on a path of its own, so that it does not depend on the reach.
        limit = path.limit(loads, min(case.buckling_factor, required) * (1 - PATH_TOLERANCE))
        if not limit and reach > 1 and required < case.buckling_factor < np.inf:
            limit = path.limit(loads, min(case.buckling_factor, required * reach) * (1 - PATH_TOLERANCE))
            limit = limit and limit._replace(factor=max(limit.factor, required))
        yield replace(case, buckling_factor=limit.factor, snapping_node=limit.node) if limit else case


def _passes(use: float) -> bool:
    return use <= 1 + TOLERANCE  # false for NaN


def _per_cent(use: float) -> str:
    return f"{use:.4%}" if use < 1.001 else f"{use:.1%}"


def _sections(problem: Problem, truss: Truss) -> tuple[tuple[str, ...], PerMember, PerMember, list[str]]:
    """Each member's stock name (if any), inertia and outer radius, and faults for areas that are not stock."""
    section, areas = problem.section, truss.areas
    if not section.stock:
        return (), section.inertia_factor * areas**2, section.radius_factor * np.sqrt(areas), []
    chosen, faults = [], []
    listed = np.array([entry.area for entry in section.stock])
    for member, (area, name) in enumerate(itertools.zip_longest(areas, truss.sections)):
        misfit = np.abs(listed / area - 1)
        fitting = [section.stock[at] for at in np.flatnonzero(misfit <= max(TOLERANCE, misfit.min()))]
        chosen.append(max(fitting, key=lambda entry, name=name: (entry.name == name, entry.inertia)))  # type: ignore
        if misfit.min() > TOLERANCE:
            label, size = member_label(problem, truss, member), problem.units.show(area, "area")
            faults.append(f"member {label} has an area of {size}, which is no stock section's")
    names, _, inertias, radii = zip(*chosen)
    return names, np.array(inertias), np.array(radii), faults


def _listing_faults(problem: Problem, truss: Truss, mass: float, sections: tuple[str, ...]) -> Iterator[str]:
    pairs = [frozenset(pair) for pair in truss.members.tolist()]
    index = {pair: member for member, pair in enumerate(pairs)}
    for member, pair in enumerate(pairs):
        if index[pair] != member:
            yield f"member {member_label(problem, truss, member)} is listed twice"
    if len(truss.nodes) > (problem.limits.max_nodes or np.inf):
        yield f"there are {len(truss.nodes)} nodes, over the limit of {problem.limits.max_nodes}"
    if truss.stated_mass is not None and abs(truss.stated_mass / mass - 1) > TOLERANCE:
        yield f"the file states a mass of {truss.stated_mass:.8g} kg, but its members come to {mass:.8g} kg"
    if "topology" not in problem.search.vary and set(pairs) != set(problem.given):
        yield "the members are not the problem's given ones, which it says to keep"
    leaders: dict[str, int] = {}
    for given in problem.members:
        at = index.get(frozenset(given.ends))
        if at is None:
            if given.keep:
                yield f"member {' to '.join(map(problem.node_label, given.ends))} is missing, and is to be kept"
            continue
        label = member_label(problem, truss, at)
        if (given.fixed or "size" not in problem.search.vary) and abs(truss.areas[at] / given.area - 1) > TOLERANCE:
            yield f"member {label} does not have its given area, which the problem says to keep"
        if given.group is not None:
            leader = leaders.setdefault(given.group, at)
            if (
                abs(truss.areas[at] / truss.areas[leader] - 1) > TOLERANCE
                or sections
                and sections[at] != sections[leader]
            ):
                yield f"member {label} differs in section from the rest of group {given.group!r}"


def find_mechanism(structure: Structure) -> tuple[str, tuple[int, ...]] | None:
    """If the truss is a mechanism: how it moves, in words, and the nodes that do."""
    if (motion := structure.mechanism()) is None:
        return None
    problem, loose, moves = structure.problem, np.flatnonzero(np.abs(motion).max(1) > 1e-5), []
    for node in loose[:MOST_LOOSE_NODES_NAMED]:
        direction = np.round(motion[node] / np.linalg.norm(motion[node]), 2) + 0.0
        moves.append(f"{problem.node_label(node)} along ({', '.join(f'{part:g}' for part in direction)})")
    more = f", and {len(loose) - len(moves)} more" if len(loose) > len(moves) else ""
    text = f"it is a mechanism: with no member stretching, these nodes can move: {', '.join(moves)}{more}"
    return text, tuple(loose.tolist())


def _member_limits(
    problem: Problem, structure: Structure, cases: list[Case], inertias: PerMember
) -> dict[str, Float[np.ndarray, "case member"]]:
    """Utilisations by limit. One that does not depend on the load has a single row."""
    limits, section, material = problem.limits, problem.section, problem.material
    areas, lengths = structure.truss.areas, structure.lengths
    forces = np.array([case.forces for case in cases])
    sources = [problem.given.get(frozenset(pair), material) for pair in structure.truss.members.tolist()]
    tension, compression = np.array([(s.allowable_tension, s.allowable_compression) for s in sources]).T
    use = {"stress": np.maximum(forces / tension, -forces / compression) / areas}
    if limits.buckling != "none":
        euler = np.pi**2 * material.youngs_modulus * inertias / lengths**2
        use["member buckling"] = np.maximum(-forces, 0) * limits.buckling_factor / euler
    if limits.has_slenderness:
        pushed = forces < -1e-9 * np.abs(forces).max(1, keepdims=True)
        allowed = np.where(pushed, limits.compression_slenderness, limits.tension_slenderness)
        use["slenderness"] = lengths / np.sqrt(inertias / areas) / allowed
    if section.min_area:
        use["least area"] = section.min_area / areas[None]
    if section.max_area:
        use["greatest area"] = areas[None] / section.max_area
    if limits.member_length:
        use["length"] = np.maximum(limits.member_length[0] / lengths, lengths / limits.member_length[1])[None]
    if limits.min_angle:
        use["joint angle"] = limits.min_angle / np.maximum(sharpest_angles(structure.truss), 1e-6)[None]
    return use


def _worst_member(problem: Problem, truss: Truss, use: Float[np.ndarray, "case member"]) -> tuple[float, str]:
    case, member = np.unravel_index(use.argmax(), use.shape)
    where = f" in member {member_label(problem, truss, int(member))}"
    where += f", case {problem.case_names[case]!r}" if len(use) > 1 else ""
    others = int((use.max(0) > 1 + TOLERANCE).sum()) - 1
    return float(use.max()), where + (f", and over it in {others} more" if others > 0 else "")


def _whole_limits(problem: Problem, cases: list[Case], frequencies: np.ndarray) -> Iterator[tuple[str, float, str]]:
    limits = problem.limits
    if limits.displacement:
        moves = np.abs([case.displacements for case in cases])
        case, node, axis = np.unravel_index(moves.argmax(), moves.shape)
        where = f" at node {problem.node_label(int(node))} along {'xyz'[axis]}, case {problem.case_names[case]!r}"
        yield "displacement", float(moves.max() / limits.displacement), where
    if limits.buckling == "global":
        name, worst = min(zip(problem.case_names, cases), key=lambda named: named[1].buckling_factor)
        snaps = worst.snapping_node
        failure = "the whole truss buckles" if snaps is None else f"node {problem.node_label(snaps)} snaps through"
        where = f": {failure} at {worst.buckling_factor:.4g} times case {name!r}"
        yield "global buckling", limits.buckling_factor / worst.buckling_factor, where
    if limits.frequencies and len(frequencies):
        uses = np.array(limits.frequencies[: len(frequencies)]) / frequencies
        mode = int(uses.argmax())
        yield "frequency", float(uses[mode]), f": mode {mode + 1} is at {frequencies[mode]:.5g} Hz"


def _warnings(problem: Problem, cases: list[Case]) -> Iterator[str]:
    factor = min(case.buckling_factor for case in cases)
    if problem.limits.buckling != "global" and factor < 1 - TOLERANCE:
        yield (
            f"This truss would not stand: it buckles as a whole at {factor:.3g} times its load. "
            f"The problem's buckling = '{problem.limits.buckling}' allows that; 'global' does not."
        )
    largest = max(np.abs(case.displacements).max() for case in cases)
    if largest > problem.size / 20:
        yield (
            f"A node moves {problem.units.show(largest, 'length')}, too far for a linear analysis to be trusted. "
            "Set limits.displacement."
        )
