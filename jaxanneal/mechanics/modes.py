"""The weakest modes of a truss, and their eigenvalues as differentiable numbers.

An eigenvalue is stationary in its mode, so the Rayleigh quotient of a frozen mode has the right gradient.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, eigsh

from jaxanneal.mechanics.analysis import TINY, dot
from jaxanneal.mechanics.backends import batched
from jaxanneal.mechanics.backends.interface import Springs
from jaxanneal.mechanics.host import on_host

LARGEST_DENSE = 250
MOST_LANCZOS_RESTARTS = 60
Matrix = Float[np.ndarray, "dof dof"]


def _leading_modes(count: int, elastic: Matrix, softened: Matrix, free: np.ndarray) -> Float[np.ndarray, "dof mode"]:
    """Zeros for a mechanism, which the statics have already shown."""
    modes = np.zeros((len(elastic), count))
    kept = np.flatnonzero(np.ravel(free))
    count = min(count, len(kept))
    (elastic, softened) = map(np.asarray, (elastic, softened))
    try:
        if len(kept) > max(LARGEST_DENSE, 3 * count):
            stiffness, weakened = (sparse.csr_array(matrix)[kept][:, kept].tocsc() for matrix in (elastic, softened))
            start = np.random.default_rng(0).normal(size=len(kept))
            try:
                found = eigsh(
                    stiffness - weakened, count, stiffness, which="LA", v0=start, maxiter=MOST_LANCZOS_RESTARTS
                )
                modes[kept, :count] = found[1][:, np.argsort(-found[0])]
                return modes
            except ArpackError:  # taut members can dominate the spectrum
                pass
        block = np.ix_(kept, kept)
        wanted = (len(kept) - count, len(kept) - 1)
        found = linalg.eigh(elastic[block] - softened[block], elastic[block], subset_by_index=wanted)
        modes[kept, :count] = found[1][:, ::-1]
    except (ValueError, RuntimeError, linalg.LinAlgError):
        pass
    return modes


def _energies(springs: Springs, modes: Float[Array, "loose axis mode"]) -> Float[Array, " mode"]:
    (first, second) = springs.ends[..., 0]
    positions = springs.positions
    weights = springs.weights
    everywhere = jnp.pad(modes, [(len(positions) - len(modes), 0), (0, 0), (0, 0)])
    shifts = everywhere[second] - everywhere[first]
    energies = weights[:, 0] * dot(positions[second] - positions[first], shifts) ** 2
    if weights.shape[1] > 1:
        energies += weights[:, 1] * dot(shifts, shifts)
    if springs.ground is not None:
        energies = jnp.vstack([energies, (springs.ground * modes[:, :, None] * modes[:, None]).sum((1, 2))])
    return energies.sum(0) + (0 if springs.nodal is None else (springs.nodal * dot(modes, modes)).sum(0))


def softening(elastic: Springs, softened: Springs, count: int) -> Float[Array, " mode"]:
    """The share of its stiffness that each of the worst modes loses, greatest first."""
    (before, free, _), (after, _, _) = (batched.matrix(lax.stop_gradient(springs)) for springs in (elastic, softened))
    matrices = before[..., 0], after[..., 0], free[..., 0]
    modes = on_host(functools.partial(_leading_modes, count), (*free.shape[:2], count), *matrices)
    whole = _energies(elastic, modes)
    return (whole - _energies(softened, modes)) / (whole + TINY)
