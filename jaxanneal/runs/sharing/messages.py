"""What processes send each other: a JSON record and plain arrays, so that reading one never runs any code."""

import io
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxanneal.mechanics.trees import Tree
from jaxanneal.runs.store.checkpoints import pack, unpack


class Message(NamedTuple):
    """An order or an answer."""

    record: dict[str, Any]
    arrays: Any = ()  # any tree of them; a message that has been read has only its leaves

    def encoded(self) -> bytes:
        """Returns it as the bytes of an .npz file."""
        buffer = io.BytesIO()
        leaves = jax.tree.leaves(self.arrays)
        np.savez(buffer, **pack(self.record, {str(at): leaf for at, leaf in enumerate(leaves)}))  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def decoded(cls, data: bytes) -> Self:
        """Returns the message that these bytes hold."""
        record, arrays = unpack(dict(np.load(io.BytesIO(data), allow_pickle=False)))
        return cls(record, [arrays[str(at)] for at in range(len(arrays))])

    def shaped(self, like: Tree) -> Tree:
        """Returns its arrays as a tree of the same structure as `like`."""
        return jax.tree.unflatten(jax.tree.structure(like), self.arrays)
