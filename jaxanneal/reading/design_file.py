"""From a design file to a Truss."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from jaxtyping import Float, Int
from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from jaxanneal.errors import InputError, printable
from jaxanneal.files import read_document
from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_NODES, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.problem.units import Units
from jaxanneal.reading.fields import Table, Whole, complaints

DESIGN_FORMAT = 1
FITTING = 1e-4  # in job sizes: near enough to tell which node is meant. The check is stricter
Points = Float[np.ndarray, "node axis"]


def _si(kind: str) -> BeforeValidator:
    return BeforeValidator(lambda value: Units().to_si(value, kind))


class MemberEntry(Table):
    model_config = ConfigDict(extra="ignore")
    nodes: tuple[Whole, Whole]
    area: Annotated[float, _si("area"), Field(gt=1e-30)]
    section: str | None = None


class DesignFile(Table):
    model_config = ConfigDict(extra="ignore")
    format: Whole = DESIGN_FORMAT
    mass: Annotated[float, _si("mass")] | None = None
    named_nodes: list[str] = []
    nodes: list[list[Annotated[float, _si("length")]]] = Field(max_length=MAX_CHECK_NODES)
    members: list[MemberEntry] = Field(min_length=1, max_length=MAX_CHECK_MEMBERS)


def read_truss(problem: Problem, path: Path) -> Truss:
    return parse_truss(problem, read_document(path), str(path))


def own_truss(problem: Problem) -> Truss:
    """The problem's own members, in their own areas."""
    if not problem.members:
        raise InputError(f"{problem.source}: has no `members` of its own; list them, or name a design file after it.")
    if bare := [problem.member_label(member.ends) for member in problem.members if not member.area]:
        more = f" and {len(bare) - 1} more have" if len(bare) > 1 else " has"
        raise InputError(
            f"{problem.source}: members: {bare[0]}{more} no `area` or `section`; give each one, "
            "or name a design file after the problem."
        )
    ends, areas, sections = zip(*((member.ends, member.area, member.section) for member in problem.members))
    return Truss(problem.nodes, np.array(ends), np.array(areas), sections)


def parse_truss(problem: Problem, document: dict[str, Any], source: str) -> Truss:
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
    if len(file.nodes) < len(problem.nodes):
        mistakes.append(f"nodes: must begin with the problem's {len(problem.nodes)} named nodes; is it its design?")
    if file.format != DESIGN_FORMAT:
        mistakes = [f"format: is {file.format}, but this version reads {DESIGN_FORMAT}; upgrade jaxanneal"]
    if mistakes:
        raise InputError.listing(source, mistakes)
    nodes = np.array(file.nodes)
    order = _problems_order(problem, nodes, file.named_nodes)
    return Truss(
        nodes[order],
        np.argsort(order)[np.array([member.nodes for member in file.members])],
        np.array([member.area for member in file.members]),
        tuple(member.section and printable(member.section) for member in file.members),
        file.mass,
    )


def _problems_order(problem: Problem, nodes: Points, names: list[str]) -> Int[np.ndarray, " node"]:
    """The design's nodes with the named ones first, as the problem lists them today.

    They are known by their names if the file has those, or else by their order, or else by their places.
    """
    named = np.arange(len(problem.nodes))
    listed = {name: at for at, name in enumerate(names[: len(nodes)])}
    guesses = [named]
    if listed.keys() >= set(problem.node_names):
        guesses.insert(0, np.array([listed[name] for name in problem.node_names]))

    def fits(guess: np.ndarray) -> bool:
        return bool(_beyond(nodes[guess], problem.ranges).max() <= FITTING * problem.size)

    chosen = next(filter(fits, guesses), None)
    if chosen is None:
        chosen = found if fits(found := _by_place(problem, nodes)) else guesses[0]
    return np.concatenate([chosen, np.setdiff1d(np.arange(len(nodes)), chosen)])


def _beyond(points: Points, ranges: np.ndarray) -> Float[np.ndarray, " node"]:
    return np.abs(points - np.clip(points, *ranges)).max(-1)


def _by_place(problem: Problem, nodes: Points) -> Int[np.ndarray, " named"]:
    """Each fixed node takes the nearest. Those with ranges share out the rest, preferring the design's first ones."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial import KDTree

    chosen = KDTree(nodes).query(problem.nodes)[1]
    ranged = np.ptp(problem.ranges, axis=0).any(1)
    rest = np.setdiff1d(np.arange(len(nodes)), chosen[~ranged])
    costs = np.zeros((ranged.sum(), len(rest)))
    for row, node in enumerate(np.flatnonzero(ranged)):
        outside = _beyond(nodes[rest], problem.ranges[:, node]) > FITTING * problem.size
        distances = np.linalg.norm(nodes[rest] - problem.nodes[node], axis=1) / problem.size
        costs[row] = 1e6 * outside + 1e3 * (rest >= len(problem.nodes)) + distances**2
    chosen[ranged] = rest[linear_sum_assignment(costs)[1]]
    return chosen if len(set(chosen)) == len(chosen) else np.arange(len(chosen))
