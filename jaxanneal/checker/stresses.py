"""The stress in each member over its allowable one, where no design code takes its place."""

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.sections import buckling_lengths, oriented_sections
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

ByCase = Float[np.ndarray, "case member"]
LEAST_MARGIN = 1e-3  # under Euler's load, so that the amplification of a strut that has failed stays finite


def stress_ratios(problem: Problem, truss: Truss, forces: ByCase, moments: ByCase | None) -> ByCase:
    """Returns the greater of each member's ratios in tension and in compression, with any bending."""
    tension = problem.of_material("allowable_tension", truss.given_pairs)
    compression = problem.of_material("allowable_compression", truss.given_pairs)
    axial = forces / truss.areas
    bending = 0.0 if moments is None else _bending_stresses(problem, truss, forces, moments)
    return np.maximum((bending + axial) / tension, (bending - axial) / compression)


def _bending_stresses(problem: Problem, truss: Truss, forces: ByCase, moments: ByCase) -> ByCase:
    """Returns M / W. Unless buckling is off, a strut's moment is amplified by 1 / (1 − N / N_E)."""
    tubes = oriented_sections(problem, truss)
    stresses = moments / [tube.elastic_modulus if tube else np.inf for tube in tubes]
    if problem.limits.buckling == "none":
        return stresses
    moduli = problem.of_material("youngs_modulus", truss.given_pairs)
    inertias = [tube.in_plane_inertia if tube else np.inf for tube in tubes]
    euler = np.pi**2 * moduli * inertias / buckling_lengths(problem, truss) ** 2
    return stresses / np.clip(1 + problem.limits.buckling_factor * forces / euler, LEAST_MARGIN, 1)
