"""The annealing loop as one compiled program, for the back ends whose conditionals cost nothing."""

import functools
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh
from jaxtyping import Array, Int

from jaxanneal.compiling.programs import stored_program
from jaxanneal.errors import RunWarning
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.hints import has_kernels
from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.runs.hardware.loop import (
    SHARED,
    SPLIT,
    Advanced,
    DeviceLoop,
    Span,
    lanes_first,
    lanes_last,
    signatures,
    spread,
)
from jaxanneal.runs.hardware.packing import Packed, Packing, as_one_row
from jaxanneal.search.chains import Chains, Controls, Round, Sampler, advance

# On each device, in one call.
PLACES_FOR_SINGLE_CHAINS = 4
PLACES_FOR_BLOCKS = 2
IDLE = -1  # stands for the block of a place that has none


class Packings(NamedTuple):
    """How the program's arguments and results are packed."""

    shared: Packing  # the round and the span
    own: Packing  # each chain with its controls, and the number of its block
    ends: Packing  # each chain with its signature

    @classmethod
    def of(cls, chains: Chains, controls: Controls, round_: Round) -> "Packings":
        """Returns the packings for such arguments."""
        return cls(
            Packing.of(as_one_row((round_, np.zeros(2, np.int32)))),
            Packing.of((chains, controls, np.zeros(1, np.int32))),
            Packing.of((chains, np.zeros(1, np.uint32))),
        )


def _program(
    sampler: Sampler, block: int, packings: Packings, mesh: Mesh, backend_name: BackendName
) -> jax.stages.Wrapped:
    """Returns the jitted loop. Each device takes a block of chains at a time, so its working memory stays small."""

    def program(model: Model, shared: Packed, own: Packed) -> Packed:
        round_, span = tree_index(packings.shared.unpack(shared), 0)

        def one_block(part: tuple[Chains, Controls, Array]) -> tuple[Chains, Array]:
            chains, controls, numbers = lanes_last(part)
            chains = advance(model, sampler, chains, controls, round_, numbers[0], span * (numbers[0] != IDLE))
            return lanes_first((chains, signatures(model, chains.best)))

        blocks = jax.tree.map(lambda array: array.reshape(-1, block, *array.shape[1:]), packings.own.unpack(own))
        ends = jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:]), lax.map(one_block, blocks))
        return packings.ends.pack(ends)

    return spread(program, mesh, (SHARED, SHARED, SPLIT), BACKENDS[backend_name].OPTIONS)


def _has_kernels_or_warns(compiled: jax.stages.Compiled) -> bool:
    """Tells whether XLA has made its fast kernels, and warns if it has not."""
    if not (found := has_kernels(compiled)):
        warnings.warn(
            f"jax {jax.__version__} did not compile the search into its fast kernels, so this run will be several "
            "times slower; its designs are as sound. Try without XLA_FLAGS, or with another release of jax.",
            RunWarning,
            stacklevel=2,
        )
    return found


class CompiledLoop(DeviceLoop):
    """A `Loop` that takes all the steps of a span in one call.

    A call has a set number of places for blocks, so that one program serves any number of chains. Those beyond them
    wait for a further call.
    """

    compiled: jax.stages.Compiled | None = None
    packings: Packings  # once it is compiled

    @functools.cached_property
    def _places(self) -> Int[np.ndarray, "call place"]:
        """Returns the block of this share that each place has in each call. They are dealt round the devices."""
        each = PLACES_FOR_SINGLE_CHAINS if self.share.block == 1 else PLACES_FOR_BLOCKS
        calls = math.ceil(self.share.blocks / (each * self.device_count))
        dealt = np.arange(calls * each * self.device_count, dtype=np.int32).reshape(calls, each, -1).swapaxes(1, 2)
        return np.where(dealt < self.share.blocks, dealt, IDLE).reshape(calls, -1)

    def _calls(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Iterator[tuple[object, ...]]:
        """Yields the program's arguments for each call. Copies of other chains fill the idle places."""
        shared = self.packings.shared.pack(as_one_row((round_, np.array(span, np.int32))))
        state = chains, self.in_precision(controls)
        for blocks in self._places:
            rows = (blocks[:, None] * self.share.block + np.arange(self.share.block)).ravel() % self.share.chains
            numbers = np.where(blocks == IDLE, IDLE, self.share.first + blocks).repeat(self.share.block)
            own = self.packings.own.pack((*tree_index(state, rows), numbers))
            if jax.process_count() > 1:  # JAX then places nothing by itself
                yield self.model, self.place(shared, SHARED), self.place(own, SPLIT)
            else:
                yield self.model, shared, own

    def compile(self, chains: Chains, controls: Controls, round_: Round, rules: list[int]) -> None:
        """Compiles the loop, which holds every rule, or loads it."""
        devices = list(self.mesh.devices.flat)
        self.packings = Packings.of(chains, self.in_precision(controls), round_)
        static = self.sampler, self.share.block, self.packings
        with self.precision():
            self.compiled = stored_program(
                (_program, *static),
                lambda: _program(*static, self.mesh, self.model.spec.backend_name),
                next(self._calls(chains, controls, round_, (0, 0))),
                devices,
                lambda compiled: devices[0].platform != "cpu" or _has_kernels_or_warns(compiled),
            )

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced:
        """Takes the steps of this span in every chain."""
        if not self.compiled:
            self.compile(chains, controls, round_, [])
        assert self.compiled
        with self.precision():
            ends = [self.compiled(*arguments) for arguments in self._calls(chains, controls, round_, span)]
        places = np.argsort(self._places.ravel(), kind="stable")[-self.share.blocks :]
        rows = (places[:, None] * self.share.block + np.arange(self.share.block)).ravel()[: self.share.chains]
        return self.packings.ends.unpack(jax.tree.map(lambda *parts: np.concatenate(parts)[rows], *ends))
