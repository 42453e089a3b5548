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

from jaxanneal.mechanics.arrays import TINY, dot
from jaxanneal.mechanics.backends import lockstep, polish
from jaxanneal.mechanics.backends.interface import FrameTerms, StiffnessTerms
from jaxanneal.mechanics.host import on_host

LARGEST_DENSE = 250  # degrees of freedom; beyond that Lanczos' method is quicker
MOST_LANCZOS_RESTARTS = 60
Matrix = Float[np.ndarray, "dof dof"]


def _leading_modes(
    count: int, elastic: Matrix, softened: Matrix, active_dofs: np.ndarray
) -> Float[np.ndarray, "dof mode"]:
    """Returns the modes that lose the greatest share of their stiffness.

    They are zero for a mechanism, which the statics have already shown.
    """
    modes = np.zeros((len(elastic), count))
    kept = np.flatnonzero(np.ravel(active_dofs))
    count = min(count, len(kept))
    elastic, softened = map(np.asarray, (elastic, softened))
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


def _energies(terms: StiffnessTerms, modes: Float[Array, "free_node axis mode"]) -> Float[Array, " mode"]:
    """Returns φᵀ K φ for each mode φ, member by member, so that it can be differentiated."""
    first, second = terms.ends[..., 0]
    positions = terms.positions
    weights = terms.weights
    everywhere = jnp.pad(modes, [(len(positions) - len(modes), 0), (0, 0), (0, 0)])
    shifts = everywhere[second] - everywhere[first]
    energies = weights[:, 0] * dot(positions[second] - positions[first], shifts) ** 2
    if weights.shape[1] > 1:
        energies += weights[:, 1] * dot(shifts, shifts)
    if terms.support_blocks is not None:
        energies = jnp.vstack([energies, (terms.support_blocks * modes[:, :, None] * modes[:, None]).sum((1, 2))])
    return energies.sum(0) + (0 if terms.nodal is None else (terms.nodal * dot(modes, modes)).sum(0))


def softening(elastic: StiffnessTerms, softened: StiffnessTerms, count: int) -> Float[Array, " mode"]:
    """Returns the share of its stiffness that each of the worst modes loses, greatest first."""
    (before, active_dofs, _), (after, _, _) = (polish.matrix(lax.stop_gradient(terms)) for terms in (elastic, softened))
    matrices = before[..., 0], after[..., 0], active_dofs[..., 0]
    modes = on_host(functools.partial(_leading_modes, count), (*active_dofs.shape[:2], count), *matrices)
    whole = _energies(elastic, modes)
    return (whole - _energies(softened, modes)) / (whole + TINY)


def frame_softening(elastic: FrameTerms, softened: FrameTerms, count: int) -> Float[Array, " mode"]:
    """Does as `softening`, for a frame."""
    before, after = (
        lockstep.frame_matrix(lax.stop_gradient(terms), polish.scatter)[..., 0] for terms in (elastic, softened)
    )
    shape = elastic.own.shape[:2]
    modes = on_host(functools.partial(_leading_modes, count), (*shape, count), before, after, jnp.ones(shape))

    def energies(terms: FrameTerms) -> Float[Array, " mode"]:
        first, second = modes[terms.ends[..., 0]]
        mutual = (terms.mutual * first[:, :, None] * second[:, None]).sum((0, 1, 2))
        return 2 * mutual + (terms.own * modes[:, :, None] * modes[:, None]).sum((0, 1, 2))

    whole = energies(elastic)
    return (whole - energies(softened)) / (whole + TINY)
