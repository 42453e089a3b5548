"""The names of the usual array shapes, and small helpers for arrays whose last axis is the lanes.

In an annotation, # marks an axis that may have length 1 and broadcast.
"""

import functools
import operator
from typing import TypeVar, cast

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Real, Shaped

TINY = 1e-20  # keeps roots and quotients finite, with their gradients
WORD_BITS = 32

Scalar = Float[Array, ""] | float
PerLane = Float[Array, " #lane"]
PerMember = Float[Array, "#member #lane"]
Index = Int[Array, " #lane"]  # one node or member in each lane; -1 for none
LaneMask = Bool[Array, " #lane"]
# What tells one section from another, in order of area: its row of the stock, or without stock the area itself.
Sizes = Real[Array, "*#item"]
AnyArray = TypeVar("AnyArray", Array, np.ndarray)


def host_array(array: np.ndarray) -> Array:
    """Lets a NumPy array stand where a JAX one is declared. The compiled loop moves it to the device."""
    return cast(Array, array)


def index_column(count: int) -> Int[np.ndarray, "index 1"]:
    """Returns 0 to count - 1 as a column, to compare with one index in each lane."""
    return np.arange(count, dtype=np.int32)[:, None]


def node_bits(nodes: Int[Array | np.ndarray, "*item"]) -> Int[Array, "*item"]:
    """Turns each node into a set of one, held in the bits of a word. The node -1 gives the empty set.

    Where all nodes fit WORD_BITS, a union is then one `|` and an intersection one `&`, in place of a loop over nodes.
    """
    return jnp.left_shift(np.int32(1), nodes)


def dot(u: AnyArray, v: AnyArray) -> AnyArray:
    """Returns the scalar product over the second axis, which holds x, y and z."""
    return functools.reduce(operator.add, (u[:, axis] * v[:, axis] for axis in range(u.shape[1])))


def in_cases(
    array: Shaped[Array, "*item case lane"], cases: tuple[int, ...] | None
) -> Shaped[Array, "*item some lane"]:
    """Keeps only some load cases, such as those for strength. None stands for all."""
    if cases is None:
        return array
    return jnp.concatenate([array[..., case : case + 1, :] for case in cases], -2)
