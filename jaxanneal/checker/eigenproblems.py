"""The eigenproblems: linear buckling of the whole truss, and its natural frequencies."""

import numpy as np
from jaxtyping import Float
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from jaxanneal.checker.chord_loads import nodal_masses
from jaxanneal.checker.factorisation import Solve, negative_eigenvalues
from jaxanneal.checker.statics import Structure, weighted_square

LARGEST_DENSE = 200
# A truss that bears this many times its load is reported as never buckling.
NEVER = 1e9
NEARLY = 1 - 1e-4  # so that the matrix is not quite singular
MODE_ITERATIONS = 3
# Lanczos is run only roughly, since a shift close under its answer makes the next run far more exact.
LANCZOS_TOLERANCE = 1e-3
LANCZOS_RESTARTS = 5
FREQUENCY_RESTARTS = 12
FREQUENCY_BRACKET = 2e-7  # of a frequency's square, well within the tolerance of a limit
BRACKET = 2e-5  # the buckling factor is proved to lie within this share; the last estimate is a thousand times closer


def geometric_stiffness(structure: Structure, forces: Float[np.ndarray, " member"]) -> sparse.csc_array:
    """Returns the geometric stiffness of these forces: each adds N / L across its member."""
    force_density = forces / structure.lengths
    along_every_axis = weighted_square(structure.relative_motion, force_density.repeat(structure.problem.dim))
    return along_every_axis - structure.axial_matrix(force_density)


def mass_matrix(structure: Structure) -> sparse.csc_array:
    """Returns the consistent mass matrix, with the masses that the nodes carry."""
    added = nodal_masses(structure.problem, structure.truss)
    return structure.isotropic_matrix(structure.masses / 3, structure.masses / 6, added)


def mode(structure: Structure, softening: sparse.csc_array) -> Float[np.ndarray, " dof"]:
    """Returns the motion whose stiffness the softening just cancels, by inverse iteration."""
    solve = structure.factoriser.regular(structure.stiffness + NEARLY * softening)
    motion = np.random.default_rng(0).normal(size=softening.shape[0])
    for _ in range(MODE_ITERATIONS):
        motion = solve(structure.stiffness @ (motion / np.linalg.norm(motion)))
    return motion


def buckling_factor(structure: Structure, forces: Float[np.ndarray, " member"]) -> float:
    """Returns the least multiple of the loads at which the elastic plus the geometric stiffness is singular."""
    if not structure.free.any() or forces.min() >= 0:
        return np.inf
    geometric = geometric_stiffness(structure, forces)
    stiffness = structure.stiffness
    if stiffness.shape[0] <= LARGEST_DENSE:
        ratio = linalg.eigh(-geometric.toarray(), stiffness.toarray(), eigvals_only=True)[-1]
        return float(1 / ratio) if ratio > 1 / NEVER else np.inf
    # Lanczos bounds the factor from above, and a definite matrix proves a bound from below. Where taut members dominate
    # the spectrum Lanczos stalls, and bisection takes over until the shift is large enough to tame them.
    low = 0.0
    high = NEVER
    solve = structure.flexibility
    while True:
        estimate = low + _further_factor(stiffness + low * geometric, geometric, solve)
        trusted = estimate < high
        high = min(estimate, high)
        while high > low * (1 + BRACKET):
            middle = NEVER if high == NEVER and not low else np.sqrt(max(low, high / NEVER) * high)
            trial = high - 3 * LANCZOS_TOLERANCE * (high - low) if trusted else middle
            if shifted := structure.factoriser.definite(stiffness + trial * geometric):
                break
            if trial < 1 / NEVER:
                return 1 / NEVER
            trusted = False
            high = trial * (1 - 1e-12)
        else:
            return float(high)
        if trial == NEVER:
            return np.inf
        low = trial
        solve = shifted


def _operator(solve: Solve, matrix: sparse.csc_array) -> LinearOperator:
    """Wraps a solver for ARPACK."""
    return LinearOperator(matrix.shape, solve, dtype=float)


def _start(matrix: sparse.csc_array) -> Float[np.ndarray, " dof"]:
    """Returns ARPACK's first vector, which is always the same, so that results repeat."""
    return np.random.default_rng(0).normal(size=matrix.shape[0])


def _further_factor(loaded: sparse.csc_array, geometric: sparse.csc_array, solve: Solve) -> float:
    """Returns an upper bound on the multiple of the geometric stiffness that makes this definite matrix singular."""
    effort = {"tol": LANCZOS_TOLERANCE, "maxiter": LANCZOS_RESTARTS, "return_eigenvectors": False}
    try:
        ratio = eigsh(-geometric, 1, loaded, Minv=_operator(solve, loaded), which="LA", v0=_start(loaded), **effort)[0]
    except ArpackError:
        return np.inf
    return float(1 / ratio) if ratio > 0 else np.inf


def frequencies(structure: Structure, count: int) -> Float[np.ndarray, " mode"]:
    """Returns the lowest `count` natural frequencies in Hz, or all if there are fewer. The mass is consistent."""
    if not structure.free.any():
        return np.zeros(0)
    mass = mass_matrix(structure)
    if mass.shape[0] <= LARGEST_DENSE:
        squares = 1 / linalg.eigh(mass.toarray(), structure.stiffness.toarray(), eigvals_only=True)[::-1][:count]
    else:
        squares = _lowest_squares(structure, mass, count)
    return np.sqrt(np.abs(squares)) / (2 * np.pi)


def _lowest_squares(structure: Structure, mass: sparse.csc_array, count: int) -> Float[np.ndarray, " mode"]:
    """Returns the squares of the lowest circular frequencies of a large truss.

    Many equal spans have as many modes close together, which Lanczos takes thousands of steps to tell apart. It then
    gives only bounds from above, and bisection on the number of modes under a shift does the rest.
    """

    def lanczos(**effort: float) -> Float[np.ndarray, " mode"]:
        start = {"v0": _start(mass), "OPinv": _operator(structure.flexibility, mass)}
        return np.sort(eigsh(structure.stiffness, count, mass, 0, return_eigenvectors=False, **start, **effort))

    try:
        return lanczos(maxiter=FREQUENCY_RESTARTS)
    except ArpackNoConvergence:
        highs = lanczos(tol=10 * LANCZOS_TOLERANCE)
    lows = np.zeros(count)
    for mode in range(count):
        drop = LANCZOS_TOLERANCE  # the first trials lie just under the bound, which is usually close
        while highs[mode] - lows[mode] > FREQUENCY_BRACKET * highs[mode]:
            shift = max(highs[mode] * (1 - drop), (lows[mode] + highs[mode]) / 2)
            if (below := negative_eigenvalues(structure.stiffness - shift * mass)) is None:
                return lanczos()
            highs[:below] = np.minimum(highs[:below], shift)
            lows[below:] = np.maximum(lows[below:], shift)
            drop *= 8
    return highs
