"""Operations on every array of a tree at once."""

import functools
from types import EllipsisType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

Tree = TypeVar("Tree")


def choose(where: Bool[Array, "*lane"], new: Tree, old: Tree) -> Tree:
    return jax.tree.map(functools.partial(jnp.where, where), new, old)


def rows(tree: Tree, index: np.ndarray | np.integer | int | slice | tuple[EllipsisType, int]) -> Tree:
    return jax.tree.map(lambda array: array[index], tree)
