"""Operations on every array of a JAX tree at once."""

import functools
from collections.abc import Callable
from types import EllipsisType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool

Tree = TypeVar("Tree")


def tree_where(where: Bool[Array, "*lane"], new: Tree, old: Tree) -> Tree:
    """Takes `new` where the mask is true, and `old` elsewhere."""
    return jax.tree.map(functools.partial(jnp.where, where), new, old)


def cond(flag: Bool[Array, ""] | bool, work: Callable[[], Tree], otherwise: Callable[[], Tree]) -> Tree:
    """Does one of two things for all lanes alike.

    Unlike `lax.cond`, a flag that is known while compiling leaves no conditional in the program.
    """
    if isinstance(flag, bool):
        return work() if flag else otherwise()
    return lax.cond(flag, work, otherwise)


def tree_index(tree: Tree, index: np.ndarray | np.integer | int | slice | tuple[EllipsisType, int] | None) -> Tree:
    """Indexes every array in the same way."""
    return jax.tree.map(lambda array: array[index], tree)
