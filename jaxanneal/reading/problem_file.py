"""Reads a problem file into a Problem, and reports all its mistakes at once."""

import copy
import math
import os
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from jaxanneal.errors import InputError, RunWarning, printable
from jaxanneal.files import plain, read_document
from jaxanneal.problem.model import GivenMember, Limits, Problem, SearchOptions, Up
from jaxanneal.problem.objective import Objective, TrussFunction
from jaxanneal.problem.obstacles import Polygon
from jaxanneal.problem.transforms import Mirror, SymmetryGroup
from jaxanneal.reading import chords, consistency, fabrication, loads, mirrors, steelwork
from jaxanneal.reading.catalogues.stock import Steel, read_catalogue
from jaxanneal.reading.code_slips import code_slips
from jaxanneal.reading.fields import complaints, lower_keys, same_name
from jaxanneal.reading.load_slips import load_slips
from jaxanneal.reading.node_rows import written_out
from jaxanneal.reading.schema import Layout, LimitsTable, ProblemFile, UnitsTable
from jaxanneal.reading.slips import likely_slips
from jaxanneal.reading.stock_lookup import StockLookup
from jaxanneal.reading.supports import build_supports
from jaxanneal.reading.values import Context
from jaxanneal.sections.table import AvailableSections
from jaxanneal.standards.code import FIRST_ORDER_FACTOR
from jaxanneal.units import Units


def load(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    objective: TrussFunction | None = None,
    constraints: Mapping[str, TrussFunction] | None = None,
) -> Problem:
    """Reads a problem from a TOML or JSON file, or from a mapping with the same keys.

    `objective` is minimised in place of the mass or the cost, and must be positive. Each of the named `constraints`
    returns one or more utilisations, which must not exceed 1. Both are JAX functions of an `AnalysedTruss`.
    Raises InputError with every mistake found.
    """
    if constraints is not None and not isinstance(constraints, Mapping):
        raise InputError("constraints: must map a name to each function, as in {'anchor': anchor_use}")
    if isinstance(source, Mapping):
        problem = parse_problem(plain(source, "problem"), Path("problem"))
    else:
        problem = parse_problem(read_document(Path(source)), Path(source))
        problem = replace(problem, files=(Path(source).resolve(), *problem.files))
    problem = replace(problem, constraints=dict(constraints or {}))
    return replace(problem, objective=Objective("function", objective)) if objective is not None else problem


def load_unfinished(path: Path) -> Problem:
    """Reads a problem that may still lack its supports and its material, as a fresh import does. It is only to draw."""
    document = lower_keys(read_document(path))
    lacking = [key for key in ("supports", "material") if not document.get(key)]
    if not lacking or is_design_file(document):
        return load(path)
    stand_ins = {"supports": {}, "material": {"grade": "S355", "allowable_stress": "355 MPa"}}
    with warnings.catch_warnings(action="ignore", category=RunWarning):  # they would be about the stand-ins too
        problem = parse_problem(document | {key: stand_ins[key] for key in lacking}, path, "supports" not in lacking)
    if not document.get("loads"):
        lacking.append("loads")
    doubt = f"it has no {', no '.join(lacking)} yet."
    warnings.warn(f"{path}: {doubt}", RunWarning, stacklevel=2)
    return replace(problem, doubts=(doubt,), files=(path.resolve(), *problem.files))


def is_design_file(document: Mapping[str, Any]) -> bool:
    """Tells a design from a problem: it lists its nodes, where a problem names them."""
    return isinstance(document.get("nodes"), list) and "members" in document and "material" not in document


def parse_problem(document: dict[str, Any], path: Path, judge_supports: bool = True) -> Problem:
    """Turns a problem file's content into a Problem, and warns of what is probably not meant.

    Raises InputError with every mistake found.
    """
    typed = lower_keys(document)
    if is_design_file(typed):
        raise InputError(
            f"{path}: is a design, not a problem. Name its problem file before it, or give the run's folder."
        )
    units = _units(typed)
    document, runs, mistakes, run_doubts = written_out(typed, units)
    if mistakes:  # every reference to the missing nodes would be a further one
        raise InputError.listing(str(path), mistakes)
    context = _context(document, units, runs)
    try:
        file = ProblemFile.model_validate(document, context=context)
    except ValidationError as error:
        mistakes = complaints(error, ProblemFile) + _remaining_mistakes(document, error, context)
        raise InputError.listing(str(path), mistakes) from None
    mistakes = [*consistency.layout_mistakes(file, judge_supports), *consistency.option_mistakes(file)]
    mistakes += [*loads.load_mistakes(file), *chords.chord_mistakes(file), *fabrication.fabrication_mistakes(file)]
    try:
        steel = Steel(steelwork.build_material(file).density, steelwork.steel_of(file.material))
        catalogue = file.section.catalogue and read_catalogue(file.section.catalogue, path.parent, units, steel)
        sections = steelwork.build_sections(file, catalogue.stock if catalogue else [], units)
        lookup = steelwork.stock_lookup(file, sections, units)
        members = _given_members(file, sections, lookup)
    except InputError as error:
        mistakes.append(str(error))
    if len(file.nodes) < 2 and not mistakes:
        mistakes.append("nodes: a truss needs at least two; add them")
    if mistakes:
        raise InputError.listing(str(path), mistakes)
    if catalogue:
        typed["section"] = steelwork.with_stock(typed["section"], sections)
    problem, mistakes = _completed(
        file, _build_problem(file, sections, chords.as_legs(file, members), units, typed, path)
    )
    if mistakes := mistakes + list(consistency.fixed_area_mistakes(problem)):
        raise InputError.listing(str(path), mistakes)
    doubts = [*(catalogue.doubts if catalogue else ()), *likely_slips(document, context, file, problem)]
    doubts += [*run_doubts, *load_slips(document, context, file, problem), *code_slips(file, problem), *lookup.warnings]
    doubts += fabrication.fabrication_slips(file, context, problem)
    for doubt in map(printable, doubts):
        warnings.warn(f"{path}: {doubt}", RunWarning, stacklevel=3)
    return replace(
        problem, doubts=tuple(map(printable, doubts)), files=(catalogue.path.resolve(),) if catalogue else ()
    )


def _completed(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Adds the members' mirror images, then the chords, and then all that refers to those. A mistake ends it early."""
    mistakes = [*mirrors.mirror_mistakes(problem), *chords.overlapping_members(problem)]
    if not mistakes:
        problem, mistakes = mirrors.with_mirrored_members(problem)
    if not mistakes:
        problem, mistakes = chords.with_chords(file, problem)
    if not mistakes:
        problem, mistakes = chords.with_chord_loads(file, fabrication.with_fabrication(file, problem))
    return problem, mistakes or list(fabrication.profile_mistakes(problem))


def with_max_nodes(problem: Problem, max_nodes: int) -> Problem:
    """Returns the problem with another limit on its nodes, in its document too."""
    max_nodes = max_nodes.item() if isinstance(max_nodes, np.generic) else max_nodes
    if not isinstance(max_nodes, int) or max_nodes < len(problem.nodes):
        raise InputError(f"max nodes: counts the named nodes too; give a whole number, at least {len(problem.nodes)}")
    document = {**problem.document, "limits": lower_keys(problem.document.get("limits", {})) | {"max_nodes": max_nodes}}
    return replace(problem, limits=problem.limits._replace(max_nodes=max_nodes), document=document)


def _units(document: dict[str, Any]) -> Units:
    """Returns the file's units, which are needed before the rest can be validated."""
    try:
        return Units(**UnitsTable.model_validate(document.get("units", {})).model_dump())
    except ValidationError:
        return Units()  # the whole file's validation reports it


def _context(document: dict[str, Any], units: Units, runs: dict[str, str]) -> Context:
    """Gathers what validating one value must know of the whole file."""
    nodes = document["nodes"] if isinstance(document.get("nodes"), dict) else {}
    dims = Counter(len(point) for point in nodes.values() if isinstance(point, list) and len(point) in (2, 3))
    dim = dims.most_common(1)[0][0] if dims else None
    chord_names = [str(member["chord"]) for member in _tables(document, "members") if "chord" in member]
    return Context(
        units,
        frozenset(nodes),
        dim,
        coded="code" in document,
        runs=runs,
        cases=_case_names(document),
        chords={same_name(name): name for name in reversed(chord_names)},
    )


def _tables(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """Returns those entries of a list that are tables, before any is validated."""
    entries = document.get(key)
    return [lower_keys(entry) for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []


def _case_names(document: dict[str, Any]) -> frozenset[str]:
    """Returns the load cases that the loads and the combinations name, before either is validated."""

    names = [load["case"] for load in _tables(document, "loads") if "case" in load]
    for combination in _tables(document, "combinations"):
        if isinstance(factors := combination.get("factors"), dict):
            names += factors
    return frozenset(same_name(str(name)) for name in names)


def _remaining_mistakes(document: dict[str, Any], error: ValidationError, context: Context) -> list[str]:
    """Returns the layout's mistakes among those entries that are sound in themselves."""
    faulty = {entry["loc"][:2] for entry in error.errors()}
    keys = {location[0] for location in faulty if location}
    if "units" in keys:
        return []
    sound = {key: copy.copy(value) for key, value in document.items() if key in Layout.model_fields}
    for key in keys & set(sound):
        entries = sound[str(key)]
        if key in ("domain", "members"):
            del sound[str(key)]
        elif isinstance(entries, dict):
            sound[str(key)] = {name: entry for name, entry in entries.items() if (key, name) not in faulty}
        elif isinstance(entries, list):
            # Obstacles are reported by number, so those after a faulty one wait for the next reading.
            first = min((at for at in range(len(entries)) if (key, at) in faulty), default=0)
            kept = [entry for at, entry in enumerate(entries) if (key, at) not in faulty]
            sound[str(key)] = entries[:first] if key == "obstacles" else kept
    try:
        layout = Layout.model_validate(sound, context=context)
    except ValidationError:
        return []
    judge_supports = "supports" not in keys and all(name in layout.nodes for name in layout.supports)
    return list(consistency.layout_mistakes(layout, judge_supports and len(layout.nodes) > 1))


def _limits(table: LimitsTable, coded: bool, welded: bool) -> Limits:
    """Returns the limits. A key goes to the field of the same name, unless it needs more."""
    same = {key: value for key, value in table if key in Limits._fields}
    same["frequencies"] = tuple(table.frequencies)
    same["nodes_on_chords"] = welded or bool(table.nodes_on_chords)
    slenderness = table.slenderness
    same["buckling_factor"] = table.buckling_factor or (FIRST_ORDER_FACTOR if coded else 1.0)
    return Limits(
        **same,
        compression_slenderness=(slenderness.compression if slenderness else None) or math.inf,
        tension_slenderness=(slenderness.tension if slenderness else None) or math.inf,
    )


def _given_members(file: ProblemFile, sections: AvailableSections, lookup: StockLookup) -> tuple[GivenMember, ...]:
    """Returns a member for each bay that the file lists. Raises InputError for the first name that is not in stock."""
    index = {name: at for at, name in enumerate(file.nodes)}
    material = steelwork.build_material(file)
    members = []
    for number, entry in enumerate(file.members, 1):
        named_row = lookup.by_name(printable(entry.section)) if entry.section else None
        if entry.section and named_row is None:
            raise InputError(f"members[{number}].section: {lookup.not_in_stock(printable(entry.section))}")
        keys: dict[str, Any] = {key: value for key, value in entry if key in GivenMember._fields} | {
            "area": entry.area if named_row is None else sections.stock[named_row].area,
            "section": named_row,
            "section_is_named": named_row is not None,
            "allowable_tension": entry.allowable_tension or material.allowable_tension,
            "allowable_compression": entry.allowable_compression or material.allowable_compression,
            "buckling_length": entry.buckling_length or file.limits.buckling_length,
        }
        for first, second in entry.pairs:
            member = GivenMember((index[first], index[second]), **keys)
            if entry.area and sections.stock:
                buckling_length = member.buckling_length * math.dist(file.nodes[first], file.nodes[second])
                member = member._replace(section=lookup.by_area(entry.area, buckling_length, f"members[{number}]"))
            members.append(member)
    return tuple(members)


def _build_problem(
    file: ProblemFile,
    sections: AvailableSections,
    members: tuple[GivenMember, ...],
    units: Units,
    document: dict[str, Any],
    path: Path,
) -> Problem:
    """Assembles a Problem from the validated tables."""
    index = {name: at for at, name in enumerate(file.nodes)}
    nodes = np.array(list(file.nodes.values()))
    ranges = np.array([file.ranges.get(name, (point, point)) for name, point in file.nodes.items()]).swapaxes(0, 1)
    required = {name for load in file.loads for name in load.nodes} | set(file.masses)
    outline = Polygon(np.array(file.domain.polygon)) if file.domain and file.domain.polygon else None
    positions = file.symmetry.x, file.symmetry.y, file.symmetry.z
    mirror_planes = tuple(Mirror(axis, position) for axis, position in enumerate(positions) if position is not None)
    search = file.search
    name = file.name or path.stem
    return Problem(
        name=printable(name),
        source=str(path),
        units=units,
        material=steelwork.build_material(file),
        sections=sections,
        limits=_limits(file.limits, coded=bool(file.code), welded=bool(file.joints)),
        search=SearchOptions(frozenset(search.vary), search.chains, search.steps, search.seed, search.method),
        node_names=tuple(map(printable, index)),
        nodes=nodes,
        ranges=ranges,
        **build_supports(file)._asdict(),
        loading=loads.build_loading(file),
        masses=np.array([file.masses.get(name, 0.0) for name in index]),
        required=np.array([name in required for name in index]),
        up=file.up or Up(nodes.shape[1] - 1),
        domain=outline.bounds() if outline else np.array(file.domain.box) if file.domain else None,
        outline=outline,
        obstacles=tuple(map(consistency.build_obstacle, file.obstacles)),
        members=members,
        document=document | {"format": 1, "name": printable(name)},
        symmetry=SymmetryGroup.of_mirrors(nodes.shape[1], mirror_planes),
        code=steelwork.build_code(file),
    )
