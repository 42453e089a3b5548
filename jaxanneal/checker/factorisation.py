"""Factors the symmetric matrices of one truss, which all have its pattern."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from jaxtyping import Float, Int
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import SuperLU, splu
from threadpoolctl import ThreadpoolController

Loads = Float[np.ndarray, "dof *load"]
Solve = Callable[[Loads], Loads]  # gives displacements
Factor = Callable[[np.ndarray], Solve | None]  # takes the entries of a matrix
# A banded Cholesky is several times as quick as a sparse LU, unless a hub or a far tie makes the band wide.
MOST_BAND_ENTRIES = 25_000_000


@functools.cache
def _thread_pools() -> ThreadpoolController:
    """Returns the controller of BLAS's threads, which is slow to make."""
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Holds BLAS to one thread. On these small blocks more gain little, and beside a busy core they cost tenfold."""
    return _thread_pools().limit(limits=1, user_api="blas")


class Factoriser:
    """Factors matrices as bands, with the nodes in reverse Cuthill-McKee order."""

    def __init__(self, members: Int[np.ndarray, "member 2"], nodes: Int[np.ndarray, " dof"]) -> None:
        """Finds that order. `nodes` gives the node of each degree of freedom."""
        count = max(members.max(), nodes.max(initial=0)) + 1
        first, second = members[np.isin(members, nodes).all(1)].T
        graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(count, count))
        ranks = np.argsort(reverse_cuthill_mckee(graph))
        self.order = np.argsort(ranks[nodes], kind="stable")
        self.places = np.argsort(self.order)

    def for_pattern(self, rows: Int[np.ndarray, " entry"], columns: Int[np.ndarray, " entry"]) -> Factor:
        """Returns a function that does as `definite`, for the entries of matrices that all have these places."""
        size = len(self.order)
        band_rows = self.places[rows]
        band_columns = self.places[columns]
        width = int((band_rows - band_columns).max(initial=0)) + 1
        lower = np.flatnonzero(band_rows >= band_columns)
        in_band = (band_columns * (width - 1) + band_rows)[lower]

        def factor(entries: Float[np.ndarray, " entry"]) -> Solve | None:
            if width * size > MOST_BAND_ENTRIES:
                return _definite_lu(sparse.csc_array((entries, (rows, columns)), (size, size)))
            band = np.bincount(in_band, entries[lower], size * width)
            factors, failure = linalg.lapack.dpbtrf(band.reshape(size, width).T, lower=1, overwrite_ab=1)
            if failure or not np.isfinite(factors[0]).all():
                return None
            return lambda loads: linalg.lapack.dpbtrs(factors, loads[self.order], lower=1)[0][self.places]

        return factor

    def definite(self, matrix: sparse.sparray) -> Solve | None:
        """Returns a solver for the matrix, or None unless it is positive definite.

        Entries that it repeats are added.
        """
        entries = sparse.coo_array(matrix)
        return self.for_pattern(entries.row, entries.col)(entries.data)

    def regular(self, matrix: sparse.sparray) -> Solve:
        """Returns a solver for a matrix that rounding may have made indefinite.

        Raises RuntimeError if it is singular.
        """
        return self.definite(matrix) or splu(sparse.csc_array(matrix)).solve


def _symmetric_lu(matrix: sparse.sparray) -> SuperLU | None:
    """Returns a sparse LU without row exchanges, whose pivots have the signs of the eigenvalues, if there is one."""
    try:
        options = {"SymmetricMode": True}
        factors = splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    except RuntimeError:
        return None
    return factors if (factors.perm_r == factors.perm_c).all() else None


def _definite_lu(matrix: sparse.csc_array) -> Solve | None:
    """Does as `Factoriser.definite`, for a matrix whose band is wide."""
    factors = _symmetric_lu(matrix)
    return factors.solve if factors and (factors.U.diagonal() > 0).all() else None


def negative_eigenvalues(matrix: sparse.sparray) -> int | None:
    """Counts them by Sylvester's law of inertia. Returns None if a pivot is zero."""
    factors = _symmetric_lu(matrix)
    return int((factors.U.diagonal() < 0).sum()) if factors else None
