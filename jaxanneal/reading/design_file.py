"""From a design file to a Truss."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from jaxanneal.errors import InputError
from jaxanneal.files import read_document
from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_NODES, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.problem.units import Units
from jaxanneal.reading.fields import Table, Whole, complaints

DESIGN_FORMAT = 1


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
    nodes: list[list[Annotated[float, _si("length")]]] = Field(max_length=MAX_CHECK_NODES)
    members: list[MemberEntry] = Field(min_length=1, max_length=MAX_CHECK_MEMBERS)


def read_truss(problem: Problem, path: Path) -> Truss:
    return parse_truss(problem, read_document(path), str(path))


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
    return Truss(
        np.array(file.nodes),
        np.array([member.nodes for member in file.members]),
        np.array([member.area for member in file.members]),
        tuple(member.section for member in file.members),
        file.mass,
    )
