"""Reads a problem file into a Problem, and reports all its mistakes at once."""

import contextlib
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
from jaxanneal.problem.model import GivenMember, Limits, Problem, SearchOptions
from jaxanneal.problem.objective import Objective, TrussFunction
from jaxanneal.problem.obstacles import Polygon
from jaxanneal.reading import chords, consistency, fabrication, images, loads, member_steel, steelwork
from jaxanneal.reading.catalogues.stock import Steel, read_catalogue
from jaxanneal.reading.chord_loads import with_chord_loads
from jaxanneal.reading.code_slips import code_slips
from jaxanneal.reading.displacements import stated_limits, with_displacement_limits
from jaxanneal.reading.fields import complaints, lower_keys, same_name
from jaxanneal.reading.load_slips import load_slips
from jaxanneal.reading.node_rows import WrittenOut, written_out
from jaxanneal.reading.parameters.resolving import Resolved, resolved, with_values
from jaxanneal.reading.repeats import with_repeated_cases
from jaxanneal.reading.schema import Layout, MaterialTable, ProblemFile, UnitsTable
from jaxanneal.reading.sectors import symmetry_group, with_all_sectors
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
    parameters: Mapping[str, Any] | None = None,
) -> Problem:
    """Reads a problem from a TOML or JSON file, or from a mapping with the same keys.

    `objective` is minimised in place of the mass or the cost, and must be positive. Each of the named `constraints`
    returns one or more utilisations, which must not exceed 1. Both are JAX functions of an `AnalysedTruss`.
    `parameters` gives other values to some of the problem's own. Raises InputError with every mistake found.
    """
    if parameters is not None and not isinstance(parameters, Mapping):
        raise InputError("parameters: must map a name to each value, as in {'depth': '2 m'}")
    if constraints is not None and not isinstance(constraints, Mapping):
        raise InputError("constraints: must map a name to each function, as in {'anchor': anchor_use}")
    if isinstance(source, Mapping):
        problem = parse_problem(plain(source, "problem"), Path("problem"), parameters=parameters)
    else:
        problem = parse_problem(read_document(Path(source)), Path(source), parameters=parameters)
        problem = replace(problem, files=(Path(source).resolve(), *problem.files))
    problem = replace(problem, constraints=dict(constraints or {}))
    return replace(problem, objective=Objective("function", objective)) if objective is not None else problem


def load_unfinished(path: Path, parameters: Mapping[str, Any] | None = None) -> Problem:
    """Reads a problem that may still lack its supports and its material, as a fresh import does. It is only to draw."""
    document = lower_keys(read_document(path))
    lacking = [] if document.get("supports") else ["supports"]
    lacking += [] if _has_whole_material(document) else ["material"]
    if not lacking or is_design_file(document):
        return load(path, parameters=parameters)
    stand_ins = {"supports": {}, "material": {"grade": "S355", "allowable_stress": "355 MPa"}}
    completed = document | {key: stand_ins[key] for key in lacking}
    with warnings.catch_warnings(action="ignore", category=RunWarning):  # they would be about the stand-ins too
        problem = parse_problem(completed, path, "supports" not in lacking, parameters)
    if not document.get("loads"):
        lacking.append("loads")
    words = ["whole material" if key == "material" and document.get(key) else key for key in lacking]
    doubt = f"it has no {', no '.join(words)} yet."
    warnings.warn(f"{path}: {doubt}", RunWarning, stacklevel=2)
    return replace(problem, doubts=(doubt,), files=(path.resolve(), *problem.files))


def _has_whole_material(document: dict[str, Any]) -> bool:
    """Tells whether [material] lacks nothing. One with a wrong key counts as whole, so that its mistake is told."""
    table = document.get("material")
    if not isinstance(table, dict) or not lower_keys(table).keys() <= MaterialTable.model_fields.keys():
        return bool(table)
    return not MaterialTable.lacks(lower_keys(table), is_coded="code" in document)


def with_parameters(problem: Problem, parameters: Mapping[str, Any]) -> Problem:
    """Returns a problem with other values of some parameters, and with the same functions of the user's."""
    if not parameters:
        return problem
    changed = parse_problem(dict(problem.document), Path(problem.source), parameters=parameters)
    changed = replace(changed, files=problem.files, constraints=problem.constraints)
    return replace(changed, objective=problem.objective) if problem.objective.function else changed


def is_design_file(document: Mapping[str, Any]) -> bool:
    """Tells a design from a problem: it lists its nodes, where a problem names them."""
    return isinstance(document.get("nodes"), list) and "members" in document and "material" not in document


def _with_expressions_resolved(
    document: dict[str, Any], parameters: Mapping[str, Any], source: str
) -> tuple[dict[str, Any], Resolved]:
    """Returns the document with these values of its parameters: as it would be typed, and worked out."""
    if not (parameters or "parameters" in document):
        return document, Resolved(document, {})
    units = _units(document)  # [units] itself takes no expression, since it says what they all mean
    typed, doubts = with_values(document, plain(parameters, "parameters"), units, source)
    worked_out = resolved({key: value for key, value in typed.items() if key != "units"}, units, source)
    kept = {"units": typed["units"]} if "units" in typed else {}
    return typed, worked_out._replace(document=worked_out.document | kept, doubts=(*doubts, *worked_out.doubts))


def _with_all_nodes(document: dict[str, Any], units: Units) -> WrittenOut:
    """Writes out the rows and the grids, and then the other sectors."""
    written = written_out(document, units)
    return with_all_sectors(written, _context(written.document, units, written.runs))


def validated_file(problem: Problem) -> tuple[ProblemFile, Context]:
    """Returns the tables that a problem was built from, with its runs of nodes written out."""
    document, runs, *_ = _with_all_nodes(dict(problem.resolved_document), problem.units)
    context = _context(document, problem.units, runs)
    return ProblemFile.model_validate(document, context=context), context


def loosely_read(document: dict[str, Any]) -> tuple[dict[str, Any], Context]:
    """Returns a document's values and nodes as far as they can be worked out, whatever its mistakes."""
    document = lower_keys(document)
    with contextlib.suppress(InputError):
        document = _with_expressions_resolved(document, {}, "")[1].document
    units = _units(document)
    document, runs, *_ = _with_all_nodes(document, units)
    return document, _context(document, units, runs)


def parse_problem(
    document: dict[str, Any], path: Path, judge_supports: bool = True, parameters: Mapping[str, Any] | None = None
) -> Problem:
    """Turns a problem file's content into a Problem, and warns of what is probably not meant.

    Raises InputError with every mistake found.
    """
    typed = lower_keys(document)
    if is_design_file(typed):
        raise InputError(
            f"{path}: is a design, not a problem. Name its problem file before it, or give the run's folder."
        )
    typed, worked_out = _with_expressions_resolved(typed, parameters or {}, str(path))
    units = _units(typed)
    document, runs, mistakes, run_doubts = _with_all_nodes(worked_out.document, units)
    if mistakes:  # every reference to the missing nodes would be a further one
        raise InputError.listing(str(path), mistakes)
    context = _context(document, units, runs)
    try:
        file = ProblemFile.model_validate(document, context=context)
    except ValidationError as error:
        mistakes = complaints(error, ProblemFile) + _remaining_mistakes(document, error, context)
        raise InputError.listing(str(path), mistakes) from None
    mistakes = [*consistency.layout_mistakes(file, judge_supports), *consistency.option_mistakes(file)]
    mistakes += member_steel.steel_mistakes(file)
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
    for each in (typed, worked_out.document) if catalogue else ():
        each["section"] = steelwork.with_stock(each["section"], sections)
    problem, mistakes = _completed(
        file, _build_problem(file, sections, chords.as_legs(file, members), units, typed, worked_out, path)
    )
    if mistakes := mistakes + list(consistency.fixed_area_mistakes(problem)):
        raise InputError.listing(str(path), mistakes)
    doubts = [*worked_out.doubts, *(catalogue.doubts if catalogue else ())]
    doubts += likely_slips(document, context, file, problem)
    doubts += [*run_doubts, *load_slips(document, context, file, problem), *code_slips(file, problem), *lookup.warnings]
    doubts += fabrication.fabrication_slips(file, context, problem)
    for doubt in map(printable, doubts):
        warnings.warn(f"{path}: {doubt}", RunWarning, stacklevel=3)
    return replace(
        problem, doubts=tuple(map(printable, doubts)), files=(catalogue.path.resolve(),) if catalogue else ()
    )


def _completed(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Adds the members' images, then the chords, and then all that refers to those. A mistake ends it early."""
    mistakes = [*images.mirror_mistakes(problem), *chords.overlapping_members(problem)]
    if not mistakes:
        problem, mistakes = images.with_member_images(problem)
    if not mistakes:
        problem, mistakes = chords.with_chords(file, problem)
    if not mistakes:
        problem, mistakes = _with_loads(file, fabrication.with_fabrication(file, problem))
    return problem, mistakes or list(fabrication.profile_mistakes(problem))


def _with_loads(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Fills the load cases, repeats those that go round the axis, and then places the moving loads."""
    problem, on_chords = with_chord_loads(file, loads.with_nodal_loads(file, problem))
    problem, in_members = loads.with_member_actions(file, problem)
    if mistakes := on_chords + in_members:
        return problem, mistakes
    problem, mistakes = with_repeated_cases(file, with_displacement_limits(file, problem))
    return (problem, mistakes) if mistakes else loads.with_placings(problem)


def with_max_nodes(problem: Problem, max_nodes: int) -> Problem:
    """Returns the problem with another limit on its nodes, in its document too."""
    max_nodes = max_nodes.item() if isinstance(max_nodes, np.generic) else max_nodes
    if not isinstance(max_nodes, int) or max_nodes < len(problem.nodes):
        raise InputError(f"max nodes: counts the named nodes too; give a whole number, at least {len(problem.nodes)}")

    def limited(document: Mapping[str, Any]) -> dict[str, Any]:
        return {**document, "limits": lower_keys(document.get("limits", {})) | {"max_nodes": max_nodes}}

    return replace(
        problem,
        limits=problem.limits._replace(max_nodes=max_nodes),
        document=limited(problem.document),
        resolved_document=limited(problem.resolved_document),
    )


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


def _limits(file: ProblemFile) -> Limits:
    """Returns the limits. A key goes to the field of the same name, unless it needs more."""
    table = file.limits
    same = {key: value for key, value in table if key in Limits._fields}
    same["frequencies"] = tuple(table.frequencies)
    same["displacement"] = min(stated_limits(file), default=None)
    same["nodes_on_chords"] = bool(file.joints or table.nodes_on_chords)
    slenderness = table.slenderness
    same["buckling_factor"] = table.buckling_factor or (FIRST_ORDER_FACTOR if file.code else 1.0)
    return Limits(
        **same,
        compression_slenderness=(slenderness.compression if slenderness else None) or math.inf,
        tension_slenderness=(slenderness.tension if slenderness else None) or math.inf,
    )


def _given_members(file: ProblemFile, sections: AvailableSections, lookup: StockLookup) -> tuple[GivenMember, ...]:
    """Returns a member for each bay that the file lists. Raises InputError for the first name that is not in stock."""
    index = {name: at for at, name in enumerate(file.nodes)}
    members = []
    for number, entry in enumerate(file.members, 1):
        named_row = lookup.by_name(printable(entry.section)) if entry.section else None
        if entry.section and named_row is None:
            raise InputError(f"members[{number}].section: {lookup.not_in_stock(printable(entry.section))}")
        keys: dict[str, Any] = {key: value for key, value in entry if key in GivenMember._fields} | {
            "area": entry.area if named_row is None else sections.stock[named_row].area,
            "section": named_row,
            "section_is_named": named_row is not None,
            **member_steel.steel_keys(file, entry),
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
    worked_out: Resolved,
    path: Path,
) -> Problem:
    """Assembles a Problem from the validated tables."""
    index = {name: at for at, name in enumerate(file.nodes)}
    nodes = np.array(list(file.nodes.values()))
    ranges = np.array([file.ranges.get(name, (point, point)) for name, point in file.nodes.items()]).swapaxes(0, 1)
    required = {name for load in file.loads for name in load.nodes} | set(file.masses)
    outline = Polygon(np.array(file.domain.polygon)) if file.domain and file.domain.polygon else None
    search = file.search
    name = file.name or path.stem
    return Problem(
        name=printable(name),
        source=str(path),
        units=units,
        material=steelwork.build_material(file),
        sections=sections,
        limits=_limits(file),
        search=SearchOptions(frozenset(search.vary), search.chains, search.steps, search.seed, search.method),
        node_names=tuple(map(printable, index)),
        nodes=nodes,
        ranges=ranges,
        **build_supports(file)._asdict(),
        loading=loads.unloaded_cases(file),
        masses=np.array([file.masses.get(name, 0.0) for name in index]),
        required=np.array([name in required for name in index]),
        up=loads.up_of(file),
        domain=outline.bounds() if outline else np.array(file.domain.box) if file.domain else None,
        outline=outline,
        obstacles=tuple(map(consistency.build_obstacle, file.obstacles)),
        members=members,
        document=document | {"format": 1, "name": printable(name)},
        resolved_document=worked_out.document,
        parameters=worked_out.values,
        symmetry=symmetry_group(file.symmetry, nodes.shape[1], file.up),
        code=steelwork.build_code(file),
    )
