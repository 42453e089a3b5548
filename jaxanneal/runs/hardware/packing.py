"""Many small arrays packed into a few large ones.

Handing an array to the devices, or fetching one, costs about 0.1 ms whatever its size. The chains have dozens, and a
round may take only some milliseconds.
"""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxanneal.mechanics.arrays import AnyArray

Packed = dict[str, AnyArray]  # a matrix for each type of number, with a row for each item


class Packing(NamedTuple):
    """How the arrays of a tree, which all have the same first axis, lie in a `Packed`. It serves NumPy and JAX."""

    structure: Any  # of the tree
    rows: tuple[tuple[str, tuple[int, ...]], ...]  # the type and the shape of one row of each array

    @classmethod
    def of(cls, tree: Any) -> "Packing":
        """Returns the packing of trees like this one."""
        arrays, structure = jax.tree.flatten(tree)
        return cls(structure, tuple((array.dtype.name, array.shape[1:]) for array in arrays))

    def pack(self, tree: Any) -> Packed:
        """Joins the arrays of each type, side by side."""
        columns: dict[str, list[Any]] = {}
        for array, (dtype, shape) in zip(jax.tree.leaves(tree), self.rows, strict=True):
            columns.setdefault(dtype, []).append(array.reshape(len(array), math.prod(shape)))
        return {dtype: parts[0].__array_namespace__().concat(parts, axis=1) for dtype, parts in columns.items()}

    def unpack(self, packed: Packed) -> Any:
        """Returns the tree that was packed."""
        taken = dict.fromkeys(packed, 0)
        arrays = []
        for dtype, shape in self.rows:
            first = taken[dtype]
            taken[dtype] += math.prod(shape)
            arrays.append(packed[dtype][:, first : taken[dtype]].reshape(len(packed[dtype]), *shape))
        return jax.tree.unflatten(self.structure, arrays)


def as_one_row(tree: Any) -> Any:
    """Gives every array a first axis of one item, so that arrays of any shapes can be packed together."""
    return jax.tree.map(lambda array: np.asarray(array)[None], tree)
