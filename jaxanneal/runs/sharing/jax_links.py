"""The links of a program that has called `jax.distributed.initialize` itself: JAX's collectives carry the messages."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Int

from jaxanneal.errors import PeerLost

WORD = 4  # bytes
LEAST_WORDS = 2**12  # lengths are padded to a few sizes, since each is compiled


@functools.cache
def _summing(mesh: Mesh, words: int) -> jax.stages.Compiled:
    """Returns a compiled sum over the processes.

    From jax 0.12 a collective meets only those of an identical program, and the call stack that traced a program is
    part of it. The first process and the others come here by different ways, so a fresh thread does the tracing.
    """
    rows = jax.ShapeDtypeStruct((mesh.size, words), np.int32, sharding=NamedSharding(mesh, PartitionSpec("process")))
    summing = jax.jit(lambda rows: lax.reduce_sum(rows, (0,)), out_shardings=NamedSharding(mesh, PartitionSpec()))
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(lambda: summing.lower(rows).compile()).result()


class JaxLinks:
    """`Links` through JAX. One device of each process takes part, so they may have any number."""

    def __init__(self) -> None:
        self.index = jax.process_index()
        self.size = jax.process_count()
        self._mesh = Mesh(np.array([jax.local_devices(process)[0] for process in range(self.size)]), ("process",))

    def _summed(self, words: Int[np.ndarray, " word"]) -> Int[np.ndarray, " word"]:
        """Returns the sum of every process's words."""
        row = np.pad(words, (0, max(LEAST_WORDS, 2 ** len(words).bit_length()) - len(words)))[None]
        own = jax.device_put(row, self._mesh.local_devices[0])
        split = NamedSharding(self._mesh, PartitionSpec("process"))
        try:
            rows = jax.make_array_from_single_device_arrays((self.size, row.size), split, [own])
            return np.asarray(_summing(self._mesh, row.size)(rows))[: len(words)]
        except (jax.errors.JaxRuntimeError, ValueError) as error:
            if any(sign in str(error).lower() for sign in ("gloo", "nccl", "unavailable")):
                raise PeerLost from None
            raise

    def _pooled(self, parts: list[bytes]) -> list[bytes]:
        """Returns all processes' parts. Each is empty in every process but one, so their sum holds them all."""
        lengths = self._summed(np.array([len(part) for part in parts], np.int32)).tolist()
        widths = [WORD * math.ceil(length / WORD) for length in lengths]
        whole = b"".join(part.ljust(width, b"\0") for part, width in zip(parts, widths))
        whole = self._summed(np.frombuffer(whole, np.int32)).tobytes()
        return [whole[start : start + length] for start, length in zip(np.cumsum([0, *widths]), lengths)]

    def scatter(self, parts: list[bytes]) -> bytes:
        """Gives each process its part, as `Links.scatter` describes."""
        return self._pooled([b""] * self.size if self.index else [b"", *parts])[self.index]

    def gather(self, part: bytes) -> list[bytes]:
        """Collects the processes' parts, as `Links.gather` describes."""
        return self._pooled([part if process == self.index else b"" for process in range(self.size)])[1:]
