"""Operations on every array of a tree at once."""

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


def choose(where: Bool[Array, "*lane"], new: Tree, old: Tree) -> Tree:
    return jax.tree.map(functools.partial(jnp.where, where), new, old)


def when(flag: Bool[Array, ""] | bool, work: Callable[[], Tree], otherwise: Callable[[], Tree]) -> Tree:
    """For all lanes alike. A flag that is known while compiling leaves no conditional in the program."""
    if isinstance(flag, bool):
        return work() if flag else otherwise()
    return lax.cond(flag, work, otherwise)


def rows(tree: Tree, index: np.ndarray | np.integer | int | slice | tuple[EllipsisType, int] | None) -> Tree:
    return jax.tree.map(lambda array: array[index], tree)
