"""Factoring and solving whole matrices with the library's Cholesky.

On a CPU the library must get one matrix at a time. There jaxlib splits a batch over its thread pool and waits, and when
every thread of the pool does that at once, the process deadlocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.backends.interface import Count, Factored, Flag, Pivots, StiffnessTerms

Whole = Float[Array, "dof dof lane"]
Lower = Float[Array, "lane dof dof"]
ByNode = Float[Array, "free_node axis case lane"]


class Assembled(NamedTuple):
    """A whole matrix, with a unit diagonal for each degree of freedom that is held or unused."""

    matrix: Whole
    active_dofs: Float[Array, "free_node axis lane"]
    traces: Float[Array, "free_node lane"]  # of each node's own block


def _indefinite_pivots(whole: Whole) -> Float[Array, "dof lane"]:
    """Returns the pivots of L D Lᵀ. The library has no such factorisation, so this eliminates a whole column a turn."""

    def eliminate(j: Array, rest: Array) -> Array:
        column = jnp.where((jnp.arange(len(rest)) > j)[:, None], rest[j], 0)
        return rest - column[:, None] * (column / rest[j, j])

    return jnp.diagonal(lax.fori_loop(0, len(whole), eliminate, whole)).T


class DenseSolver(NamedTuple):
    """A back end's `factor`, `pivots` and `solve`, from its way to assemble a matrix."""

    matrix: Callable[[StiffnessTerms], Assembled]
    over_lanes: Callable[..., Array]  # applies a function of the library's to stacks that have the lanes first

    def _cholesky(self, whole: Whole) -> tuple[Lower, Float[Array, "dof lane"]]:
        """Returns the factor and the pivots, which are NaN unless the matrix is positive definite."""
        stack = jnp.moveaxis(whole, -1, 0)
        lower = self.over_lanes(lambda one: lax.linalg.cholesky(one, symmetrize_input=False), stack)
        return lower, jnp.diagonal(lower, axis1=1, axis2=2).T ** 2

    def is_definite(self, whole: Whole) -> Bool[Array, " lane"]:
        """Tells whether each lane's matrix is positive definite."""
        return (self._cholesky(whole)[1] > 0).all(0)

    def factor(self, terms: StiffnessTerms) -> Factored:
        """Factors each lane's matrix."""
        whole, active_dofs, traces = self.matrix(terms)
        lower, diagonal = self._cholesky(whole)
        return Factored(lower, (diagonal > 0).all(0), active_dofs, traces)

    def pivots(self, terms: StiffnessTerms, allowed: Count, graded: Flag) -> Pivots:
        """Returns the pivots: Cholesky's if only pass or fail is asked for, and else those of a full elimination."""
        whole, active_dofs, _ = self.matrix(terms)
        values = self._cholesky(whole)[1] if graded is False else _indefinite_pivots(whole)
        return Pivots(values, active_dofs.reshape(values.shape))

    def solve(self, factors: Lower, loads: ByNode) -> ByNode:
        """Substitutes forward and back, for all load cases at once."""
        by_lane = jnp.moveaxis(loads.reshape(-1, *loads.shape[2:]), -1, 0)
        displacements = self.over_lanes(lambda lower, load: cho_solve((lower, True), load), factors, by_lane)
        return jnp.moveaxis(displacements, 0, -1).reshape(loads.shape)
