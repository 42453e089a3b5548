"""The eigenproblems: linear buckling of the whole truss, and its natural frequencies."""

import numpy as np
from jaxtyping import Float
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, eigsh, splu

from jaxanneal.checker.statics import Structure

LARGEST_DENSE = 600
# A truss that bears this many times its load is reported as never buckling.
NEVER = 1e9
NEARLY = 1 - 1e-4  # so that the matrix is not quite singular
MODE_ITERATIONS = 3


def geometric_stiffness(structure: Structure, forces: Float[np.ndarray, " member"]) -> sparse.csc_array:
    density = forces / structure.lengths
    return structure.isotropic_matrix(density, -density) - structure.axial_matrix(density)


def mass_matrix(structure: Structure) -> sparse.csc_array:
    added = structure.for_all_nodes(structure.problem.masses)
    return structure.isotropic_matrix(structure.masses / 3, structure.masses / 6, added)


def mode(structure: Structure, softening: sparse.csc_array) -> Float[np.ndarray, " dof"]:
    """The motion whose stiffness the softening just cancels, by inverse iteration."""
    solver = splu(sparse.csc_array(structure.stiffness + NEARLY * softening))
    motion = np.random.default_rng(0).normal(size=softening.shape[0])
    for _ in range(MODE_ITERATIONS):
        motion = solver.solve(structure.stiffness @ (motion / np.linalg.norm(motion)))
    return motion


def buckling_factor(structure: Structure, forces: Float[np.ndarray, " member"]) -> float:
    """The least multiple of the loads at which elastic plus geometric stiffness is singular."""
    if not structure.free.any() or forces.min() >= 0:
        return np.inf
    geometric, stiffness = geometric_stiffness(structure, forces), structure.stiffness
    if stiffness.shape[0] <= LARGEST_DENSE:
        ratio = linalg.eigh(-geometric.toarray(), stiffness.toarray(), eigvals_only=True)[-1]
        return float(1 / ratio) if ratio > 1 / NEVER else np.inf
    # Lanczos stalls when taut members dominate the spectrum. Bisection on definiteness cannot.
    low, high = 1 / NEVER, NEVER
    if definite_factors(stiffness + high * geometric):
        return np.inf
    while high > low * (1 + 1e-9):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if definite_factors(stiffness + middle * geometric) else (low, middle)
    return float(low)


def definite_factors(matrix: sparse.csc_array) -> SuperLU | None:
    """The factors of a symmetric matrix, if it is positive definite."""
    try:
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    return factors if (factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all() else None


def frequencies(structure: Structure, count: int) -> Float[np.ndarray, " mode"]:
    """The lowest natural frequencies in Hz, with consistent mass: `count` of them, or all if there are fewer."""
    if not structure.free.any():
        return np.zeros(0)
    mass = mass_matrix(structure)
    if mass.shape[0] <= LARGEST_DENSE:
        squares = 1 / linalg.eigh(mass.toarray(), structure.stiffness.toarray(), eigvals_only=True)[::-1][:count]
    else:
        start = np.random.default_rng(0).normal(size=mass.shape[0])
        squares = np.sort(eigsh(structure.stiffness, count, mass, sigma=0, v0=start, return_eigenvectors=False))
    return np.sqrt(np.abs(squares)) / (2 * np.pi)
