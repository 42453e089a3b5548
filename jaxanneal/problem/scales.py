"""The job's own units, in which the search's numbers are all near 1."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import Problem

# A job with no load, only masses and frequencies, takes the force that a square bar of this side, in job sizes, bears.
UNLOADED_BAR_SIDE = 1 / 300


class Scales(NamedTuple):
    """The SI value of one unit of each quantity."""

    origin: Float[np.ndarray, "axis 1"]
    length: float
    area: float
    force: float
    mass: float
    strain: float  # a displacement's unit is length times strain


def job_scales(problem: Problem) -> Scales:
    material = problem.material
    size = problem.size
    stress = math.sqrt(material.allowable_tension * material.allowable_compression)
    force = float(np.linalg.norm(problem.loads, axis=2).sum(1).max()) or stress * (size * UNLOADED_BAR_SIDE) ** 2
    area = force / stress
    mass = material.density * area * size
    strain = stress / material.youngs_modulus
    origin = problem.nodes.mean(0)
    for mirror in problem.mirrors:
        origin[mirror.axis] = mirror.position
    return Scales(origin[:, None], size, area, force, mass, strain)
