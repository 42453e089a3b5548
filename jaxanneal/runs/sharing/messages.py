"""What processes send each other: a JSON record and plain arrays, so that reading one never runs any code."""

from typing import Any, NamedTuple, Self

import jax

from jaxanneal.mechanics.trees import Tree
from jaxanneal.runs.store.checkpoints import as_archive, from_archive, pack, unpack


class Message(NamedTuple):
    """An order or an answer."""

    record: dict[str, Any]
    arrays: Any = ()  # any tree of them; a message that has been read has only its leaves

    def encoded(self) -> bytes:
        """Returns it as the bytes of an .npz file."""
        leaves = jax.tree.leaves(self.arrays)
        return as_archive(pack(self.record, {str(at): leaf for at, leaf in enumerate(leaves)}))

    @classmethod
    def decoded(cls, data: bytes) -> Self:
        """Returns the message that these bytes hold."""
        record, arrays = unpack(from_archive(data))
        return cls(record, [arrays[str(at)] for at in range(len(arrays))])

    def shaped(self, like: Tree) -> Tree:
        """Returns its arrays as a tree of the same structure as `like`."""
        return jax.tree.unflatten(jax.tree.structure(like), self.arrays)
