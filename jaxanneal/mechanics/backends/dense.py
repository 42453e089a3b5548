"""Factoring and solving whole matrices with the library's Cholesky.

On a CPU the library must get one matrix at a time. There jaxlib splits a batch over its thread pool and waits, and when
every thread of the pool does that at once, the process deadlocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Float

from jaxanneal.mechanics.backends.interface import Count, Factored, Flag, Pivots, Springs

Whole = Float[Array, "dof dof lane"]
Lower = Float[Array, "lane dof dof"]
ByNode = Float[Array, "loose axis case lane"]
Matrix = tuple[Whole, Float[Array, "loose axis lane"], Float[Array, "loose lane"]]  # with what is free, and the traces


def _indefinite_pivots(whole: Whole) -> Float[Array, "dof lane"]:
    """The library has no L D Lᵀ, so this eliminates a whole column a turn."""

    def eliminate(j: Array, rest: Array) -> Array:
        column = jnp.where((jnp.arange(len(rest)) > j)[:, None], rest[j], 0)
        return rest - column[:, None] * (column / rest[j, j])

    return jnp.diagonal(lax.fori_loop(0, len(whole), eliminate, whole)).T


class Dense(NamedTuple):
    matrix: Callable[[Springs], Matrix]
    over_lanes: Callable[..., Array]  # applies a function of the library's to stacks that have the lanes first

    def _cholesky(self, whole: Whole) -> tuple[Lower, Float[Array, "dof lane"]]:
        """The factor and the pivots, which are NaN unless the matrix is positive definite."""
        stack = jnp.moveaxis(whole, -1, 0)
        lower = self.over_lanes(lambda one: lax.linalg.cholesky(one, symmetrize_input=False), stack)
        return lower, jnp.diagonal(lower, axis1=1, axis2=2).T ** 2

    def factor(self, springs: Springs) -> Factored:
        whole, free, traces = self.matrix(springs)
        lower, diagonal = self._cholesky(whole)
        return Factored(lower, (diagonal > 0).all(0), free, traces)

    def pivots(self, springs: Springs, allowed: Count, graded: Flag) -> Pivots:
        whole, free, _ = self.matrix(springs)
        values = self._cholesky(whole)[1] if graded is False else _indefinite_pivots(whole)
        return Pivots(values, free.reshape(values.shape))

    def solve(self, factors: Lower, loads: ByNode) -> ByNode:
        by_lane = jnp.moveaxis(loads.reshape(-1, *loads.shape[2:]), -1, 0)
        moves = self.over_lanes(lambda lower, load: cho_solve((lower, True), load), factors, by_lane)
        return jnp.moveaxis(moves, 0, -1).reshape(loads.shape)
