"""The section, the mass and the buckling length of each member of a truss."""

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.table import Section


def member_sections(problem: Problem, truss: Truss) -> list[Section]:
    """Returns each member's row of the stock or, without stock, the problem's shape in its area."""
    available = problem.sections
    if not available.stock:
        return [available.shape_of_area(area) for area in truss.areas.tolist()]
    assert truss.sections is not None, "a truss of stock must carry its sections"
    return [available.stock[row] for row in truss.sections]


def member_masses(problem: Problem, truss: Truss) -> Float[np.ndarray, " member"]:
    """Returns each member's mass, by the nominal wall where its section resists by a thinner one."""
    masses = problem.of_material("density", truss.pairs) * truss.areas * truss.lengths
    if problem.sections.has_nominal_walls:
        masses *= [section.mass_factor for section in member_sections(problem, truss)]
    return masses


def buckling_lengths(problem: Problem, truss: Truss) -> Float[np.ndarray, " member"]:
    """Returns each member's length times its own factor, or else the problem's."""
    return truss.lengths * [problem.given.get(pair, problem.limits).buckling_length for pair in truss.pairs]
