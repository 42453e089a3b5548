"""Reads a design file into a Truss."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from jaxtyping import Float, Int
from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from jaxanneal.errors import InputError, RunWarning, printable
from jaxanneal.files import read_document
from jaxanneal.problem.chords import with_legs
from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_NODES, TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_sections import StatedSize, resolve_sizes
from jaxanneal.reading.fields import Table, Whole, complaints
from jaxanneal.sections.oriented import can_turn
from jaxanneal.units import Units

DESIGN_FORMAT = 1
NEAR_ENOUGH = 1e-4  # over the problem's size: near enough to tell which node is meant. The check is stricter
Points = Float[np.ndarray, "node axis"]


def _si(kind: str) -> BeforeValidator:
    """Returns a validator for a quantity whose bare numbers are in SI units."""
    return BeforeValidator(lambda value: Units().to_si(value, kind))


class MemberEntry(Table):
    """One member of a design file. It needs an area, or a section's name, or both."""

    model_config = ConfigDict(extra="ignore")

    nodes: tuple[Whole, Whole]
    area: Annotated[float, _si("area"), Field(gt=1e-30)] | None = None
    section: str | None = None
    turned: bool = False


class JointEntry(Table):
    """One joint of a design file, which may state its eccentricity."""

    model_config = ConfigDict(extra="ignore")

    node: Whole
    eccentricity: Annotated[float, _si("length")] | None = None


class DesignFile(Table):
    """The keys of a design file that are read. The others are results, which the check works out again."""

    model_config = ConfigDict(extra="ignore")
    format: Whole = DESIGN_FORMAT
    mass: Annotated[float, _si("mass")] | None = None
    named_nodes: list[str] = []
    nodes: list[list[Annotated[float, _si("length")]]] = Field(max_length=MAX_CHECK_NODES)
    sections: Any = None  # the table that jaxanneal writes for the reader. Only its products are looked at
    members: list[MemberEntry] = Field(min_length=1, max_length=MAX_CHECK_MEMBERS)
    restraints: list[Whole] = Field(default=[], max_length=MAX_CHECK_NODES)
    joints: list[JointEntry] = Field(default=[], max_length=MAX_CHECK_NODES)


def read_truss(problem: Problem, path: Path) -> Truss:
    """Reads the design file at this path."""
    return parse_truss(problem, read_document(path), str(path))


def own_truss(problem: Problem) -> Truss:
    """Returns the problem's own members, in their own sizes."""
    if not problem.members:
        raise InputError(f"{problem.source}: has no `members` of its own; list them, or name a design file after it.")
    if bare := [problem.member_label(member.ends) for member in problem.members if not member.area]:
        more = f" and {len(bare) - 1} more have" if len(bare) > 1 else " has"
        raise InputError(
            f"{problem.source}: members: {bare[0]}{more} no `area` or `section`; give each one, "
            "or name a design file after the problem."
        )
    truss = Truss(
        problem.nodes,
        members=np.array([member.ends for member in problem.members]),
        areas=np.array([member.area for member in problem.members]),
        sections=np.array([member.section for member in problem.members]) if problem.sections.stock else None,
        source="the problem's own members",
    )
    return with_turned(problem, with_legs(problem, truss), [member.turned for member in problem.members])


def with_turned(problem: Problem, truss: Truss, stated: list[bool]) -> Truss:
    """Marks the members that are said to be turned, where their section has a shorter side to turn."""
    if truss.sections is None:
        return truss
    turned = np.array([said and can_turn(problem.sections.stock[row]) for said, row in zip(stated, truss.sections)])
    return replace(truss, turned=turned) if turned.any() else truss


def _node_list_mistakes(key: str, nodes: list[int], count: int) -> Iterator[str]:
    """Yields a mistake for each entry of a list that is no node, or is one again."""
    seen = set()
    for number, node in enumerate(nodes, 1):
        if not 0 <= node < count:
            yield f"{key}[{number}]: there is no node {node}; use 0 to {count - 1}"
        elif node in seen:
            yield f"{key}[{number}]: lists node {node} again; remove one"
        seen.add(node)


def bare_layout(problem: Problem, document: dict[str, Any], source: str) -> tuple[DesignFile, Truss]:
    """Returns a design file's keys, and its truss without sizes. Raises InputError with every mistake found."""
    try:
        file = DesignFile.model_validate(document)
    except ValidationError as error:
        raise InputError.listing(source, complaints(error, DesignFile)) from None
    mistakes = [
        f"nodes[{number}]: has {len(point)} numbers, but the problem is {problem.dim}D; give {problem.dim}"
        for number, point in enumerate(file.nodes, 1)
        if len(point) != problem.dim
    ]
    mistakes += [
        f"members[{number}].nodes: there is no node {end}; use 0 to {len(file.nodes) - 1}"
        for number, member in enumerate(file.members, 1)
        for end in member.nodes
        if not 0 <= end < len(file.nodes)
    ]
    mistakes += _node_list_mistakes("restraints", file.restraints, len(file.nodes))
    mistakes += _node_list_mistakes("joints", [joint.node for joint in file.joints], len(file.nodes))
    if len(file.nodes) < len(problem.nodes):
        mistakes.append(f"nodes: must begin with the problem's {len(problem.nodes)} named nodes; is it its design?")
    if file.format != DESIGN_FORMAT:
        mistakes = [f"format: is {file.format}, but this version reads {DESIGN_FORMAT}; upgrade jaxanneal"]
    if mistakes:
        raise InputError.listing(source, mistakes)
    nodes = np.array(file.nodes)
    order = _problems_order(problem, nodes, file.named_nodes)
    as_listed = Truss(
        nodes,
        members=np.array([member.nodes for member in file.members]),
        areas=np.zeros(len(file.members)),
        restraints=tuple(file.restraints),
        eccentricities={joint.node: joint.eccentricity for joint in file.joints if joint.eccentricity is not None},
    )
    return file, with_legs(problem, as_listed.with_nodes(order))


def parse_truss(problem: Problem, document: dict[str, Any], source: str) -> Truss:
    """Turns a design file's content into a truss of this problem. Raises InputError with every mistake found."""
    file, layout = bare_layout(problem, document, source)
    sizes = resolve_sizes(problem, list(_stated_sizes(problem, file, layout)))
    if sizes.mistakes:
        raise InputError.listing(source, sizes.mistakes)
    for warning in sizes.warnings:
        warnings.warn(f"{source}: {warning}", RunWarning, stacklevel=2)
    truss = replace(
        layout,
        areas=sizes.areas,
        sections=sizes.sections,
        stated_mass=file.mass,
        source=printable(Path(source).name),
        reading_warnings=sizes.warnings,
    )
    return with_turned(problem, truss, [member.turned for member in file.members])


def _stated_sizes(problem: Problem, file: DesignFile, layout: Truss) -> Iterator[StatedSize]:
    """Yields what the file says of each member's section.

    A member without a name is in the section that the problem fixes for it, if its area is that one's.
    """
    table = file.sections if isinstance(file.sections, dict) else {}
    for member, pair, length in zip(file.members, layout.given_pairs, layout.lengths):
        name = member.section and printable(member.section)
        fixed = problem.fixed_members.get(pair)
        if (
            not name
            and fixed
            and fixed.section_is_named
            and math.isclose(member.area or 0, fixed.area or 0, rel_tol=TOLERANCE)
        ):
            name = problem.sections.stock[fixed.section or 0].name
        entry = table.get(name)
        product = printable(str(entry.get("product", ""))) if isinstance(entry, dict) else None
        yield StatedSize(name, member.area, product, length * problem.given.get(pair, problem.limits).buckling_length)


def _problems_order(problem: Problem, nodes: Points, names: list[str]) -> Int[np.ndarray, " node"]:
    """Returns the order that puts the design's named nodes first, as the problem lists them today.

    They are known by their names if the file has those, or else by their order, or else by their places.
    """
    named = np.arange(len(problem.nodes))
    listed = {name: at for at, name in enumerate(names[: len(nodes)])}
    guesses = [named]
    if listed.keys() >= set(problem.node_names):
        guesses.insert(0, np.array([listed[name] for name in problem.node_names]))

    def fits(guess: np.ndarray) -> bool:
        return bool(_distance_outside(nodes[guess], problem.ranges).max() <= NEAR_ENOUGH * problem.size)

    chosen = next(filter(fits, guesses), None)
    if chosen is None:
        chosen = found if fits(found := _by_place(problem, nodes)) else guesses[0]
    return np.concatenate([chosen, np.setdiff1d(np.arange(len(nodes)), chosen)])


def _distance_outside(points: Points, ranges: np.ndarray) -> Float[np.ndarray, " node"]:
    """Returns how far each point lies outside its box, along the worst axis."""
    return np.abs(points - np.clip(points, *ranges)).max(-1)


def _by_place(problem: Problem, nodes: Points) -> Int[np.ndarray, " named"]:
    """Matches the named nodes to the design's by position.

    Each fixed node takes the nearest, and those with ranges share out the rest, preferring the design's first ones.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial import KDTree

    chosen = KDTree(nodes).query(problem.nodes)[1]
    ranged = np.ptp(problem.ranges, axis=0).any(1)
    rest = np.setdiff1d(np.arange(len(nodes)), chosen[~ranged])
    costs = np.zeros((ranged.sum(), len(rest)))
    for row, node in enumerate(np.flatnonzero(ranged)):
        outside = _distance_outside(nodes[rest], problem.ranges[:, node]) > NEAR_ENOUGH * problem.size
        distances = np.linalg.norm(nodes[rest] - problem.nodes[node], axis=1) / problem.size
        costs[row] = 1e6 * outside + 1e3 * (rest >= len(problem.nodes)) + distances**2
    chosen[ranged] = rest[linear_sum_assignment(costs)[1]]
    return chosen if len(set(chosen)) == len(chosen) else np.arange(len(chosen))
