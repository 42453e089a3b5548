"""The section, the mass and the buckling length of each member of a truss."""

import functools

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.oriented import OrientedSection, oriented
from jaxanneal.sections.table import Section


def member_sections(problem: Problem, truss: Truss) -> list[Section]:
    """Returns each member's row of the stock or, without stock, the problem's shape in its area; in its own steel."""
    available = problem.sections
    if available.stock:
        assert truss.sections is not None, "a truss of stock must carry its sections"
        sections = [available.stock[row] for row in truss.sections]
    else:
        sections = [available.shape_of_area(area) for area in truss.areas.tolist()]
    if not any(member.grade for member in problem.members):
        return sections
    return list(map(Section.in_grade, sections, problem.grades_of(truss.given_pairs)))


def oriented_sections(problem: Problem, truss: Truss) -> list[OrientedSection | None]:
    """Returns each member's section as it lies, or None if its shape is unknown.

    A space truss has no plane, so there a member is taken to bend about its weaker axis.
    """
    turned = truss.is_turned | (problem.dim == 3)
    return list(map(functools.cache(oriented), member_sections(problem, truss), turned.tolist()))


def member_masses(problem: Problem, truss: Truss) -> Float[np.ndarray, " member"]:
    """Returns each member's mass, by the nominal wall where its section resists by a thinner one."""
    masses = problem.of_material("density", truss.given_pairs) * truss.areas * truss.lengths
    if problem.sections.has_nominal_walls:
        masses *= [section.mass_factor for section in member_sections(problem, truss)]
    return masses


def buckling_lengths(problem: Problem, truss: Truss) -> Float[np.ndarray, " member"]:
    """Returns each member's length times its own factor, or else the problem's."""
    return truss.lengths * [problem.given.get(pair, problem.limits).buckling_length for pair in truss.given_pairs]


def section_count(truss: Truss) -> int:
    """Counts the different rows of stock, or without stock the areas that differ by more than rounding."""
    if truss.sections is not None:
        return len(np.unique(truss.sections))
    count = 0
    last_counted = 0.0
    for area in np.sort(truss.areas):
        if area > last_counted * (1 + TOLERANCE):
            count += 1
            last_counted = area
    return count
