"""The problem's own units, in which the search's numbers are all near 1."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import Problem

# With no load, only masses and frequencies, the force is what a square bar bears whose side is this share of the size.
UNLOADED_BAR_SIDE = 1 / 300


class Scales(NamedTuple):
    """The SI value of one of the search's units, for each quantity."""

    origin: Float[np.ndarray, "axis 1"]  # of the search's coordinates; it lies on every mirror, and on the axis
    length: float  # the problem's size
    area: float  # that bears the unit force at the allowable stress
    force: float  # the sum of the loads' magnitudes, in the heaviest case
    mass: float  # of a member of unit area and unit length
    strain: float  # at the allowable stress; a displacement's unit is length times strain


def problem_scales(problem: Problem) -> Scales:
    """Works out the units that suit this problem."""
    material = problem.material
    size = problem.size
    stress = math.sqrt(material.allowable_tension * material.allowable_compression)
    force = float(np.linalg.norm(problem.lumped_loads, axis=2).sum(1).max()) or stress * (size * UNLOADED_BAR_SIDE) ** 2
    area = force / stress
    mass = material.density * area * size
    strain = stress / material.youngs_modulus
    origin = problem.nodes.mean(0)
    for mirror in problem.mirrors:
        origin[mirror.axis] = mirror.position
    if rotation := problem.symmetry.rotation:
        origin[rotation.plane] = problem.symmetry.centre[rotation.plane]
    return Scales(origin[:, None], size, area, force, mass, strain)
