"""Designs on the page: as the viewer takes them, changed by hand, and as files to download."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from jaxanneal.checker import scope
from jaxanneal.checker.verdict import check_truss
from jaxanneal.designs.design import Design
from jaxanneal.errors import InputError
from jaxanneal.exports.formats import WRITERS, cutting_schedule
from jaxanneal.finishing.design_variables import coordinate_variables
from jaxanneal.page.readings import fingerprint
from jaxanneal.problem.chords import straightened
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reports.view_data import design_data, scene_data
from jaxanneal.resizing.options import Variables

CUTTING_LIST = "-cuts.csv"


def offer(problem: Problem, designs: list[Design]) -> dict[str, Any]:
    """Returns some designs of one problem, with all that the page needs to show them and to ask for a change."""
    return {
        "problem": problem.document,
        "fingerprint": fingerprint(problem.document),
        "scene": scene_data(problem),
        "unchecked": scope.unchecked(problem),
        "stock": [problem.sections.stock[row].name for row in problem.sections.offered]
        if problem.sections.stock
        else [],
        "designs": [
            design_data(design)
            | {
                "document": design.to_dict(),
                "movable": coordinate_variables(problem, design._truss).directions.any(2).tolist(),
            }
            for design in designs
        ],
    }


def checked(problem: Problem, truss: Truss) -> Design:
    """Returns a truss that was changed by hand, with its verdict. Its joints take the least eccentricities again."""
    truss = replace(truss, stated_mass=None, eccentricities={}, source="")
    return Design(problem, truss, check_truss(problem, truss))


def with_node_moved(problem: Problem, truss: Truss, node: int, point: list[float]) -> Truss:
    """Moves a node towards a point in the user's unit, in the directions in which it is free. Its images follow."""
    freedoms = coordinate_variables(problem, truss)
    if node >= len(truss.nodes) or len(point) != problem.dim or (freedoms.numbers[node] < 0).all():
        raise InputError("The problem holds this node in place. Move it there, or give it a range.")
    wanted = np.array(point) * problem.units.size("length") - truss.nodes[node]
    is_free = freedoms.numbers[node] >= 0
    changes = np.zeros(freedoms.numbers.max() + 1)
    changes[freedoms.numbers[node, is_free]] = np.linalg.lstsq(freedoms.directions[node][:, is_free], wanted)[0]
    return straightened(problem, replace(truss, nodes=truss.nodes + freedoms.shifts(changes)))


def with_section(problem: Problem, truss: Truss, member: int, section: str) -> Truss:
    """Gives a member a section, or without stock an area. So it does to all that must be like it."""
    available = problem.sections
    try:
        size = available.index_of[section] if available.stock else problem.units.to_si(section, "area")
    except (KeyError, ValueError) as error:
        raise InputError(f"{section[:40]!r} is not in the stock." if available.stock else f"area: {error}.") from None
    if member >= len(truss.members) or not (available.stock or size > 0):
        raise InputError("Choose a member, and give it an area greater than 0.")
    labels = Variables.of(problem, truss).labels
    return truss.with_sizes(available, np.where(labels == labels[member], size, truss.sizes))


def exported(design: Design, ending: str) -> bytes:
    """Returns a design in the format that the end of a file's name stands for."""
    if ending == ".json":
        return json.dumps(design.to_dict(), indent=1).encode()
    if ending not in (*WRITERS, CUTTING_LIST):
        raise InputError(f"{ending[:20]!r} is no known format.")
    return WRITERS.get(ending, cutting_schedule)(design.problem, design._truss, design.verdict)
