"""The annealing loop as one compiled program, for the back ends whose conditionals cost nothing."""

import functools
import warnings

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh
from jaxtyping import Array

from jaxanneal.errors import RunWarning
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.hints import has_kernels
from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.model import Model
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
from jaxanneal.search.chains import Chains, Controls, Round, Sampler, advance


@functools.lru_cache(maxsize=16)
def _program(sampler: Sampler, block: int, mesh: Mesh, backend_name: BackendName) -> jax.stages.Wrapped:
    """Returns the jitted loop. Each device takes a block of chains at a time, so its working memory stays small."""

    def program(
        model: Model, round_: Round, span: Array, chains: Chains, controls: Controls, numbers: Array
    ) -> tuple[Chains, Array]:
        def one_block(part: tuple[Chains, Controls, Array]) -> tuple[Chains, Array]:
            chains, controls, number = part
            chains, controls = lanes_last((chains, controls))
            chains = model.backend.whole_loop(lambda: advance(model, sampler, chains, controls, round_, number, span))
            return lanes_first((chains, signatures(model.spec, chains.best)))

        blocks = jax.tree.map(lambda array: array.reshape(-1, block, *array.shape[1:]), (chains, controls))
        return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:]), lax.map(one_block, (*blocks, numbers)))

    return spread(program, mesh, (SHARED, SHARED, SHARED, SPLIT, SPLIT, SPLIT), BACKENDS[backend_name].OPTIONS)


class CompiledLoop(DeviceLoop):
    """A `Loop` that takes all the steps of a span in one call."""

    compiled: jax.stages.Compiled | None = None

    def _arguments(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> tuple[object, ...]:
        """Returns the program's arguments, with the chains padded to whole blocks."""
        shared = (round_, np.array(span, np.int32))
        split = (*self.padded(chains, controls), self.numbers)
        if jax.process_count() > 1:  # JAX then places nothing by itself
            shared = self.place(shared, SHARED)
            split = self.place(split, SPLIT)
        return self.model, *shared, *split

    def compile(self, chains: Chains, controls: Controls, round_: Round, rules: list[int]) -> None:
        """Compiles the loop, which holds every rule, and warns if XLA has not made its fast kernels."""
        program = _program(self.sampler, self.share.block, self.mesh, self.model.spec.backend_name)
        with self.precision():
            self.compiled = program.lower(*self._arguments(chains, controls, round_, (0, 0))).compile()
        if self.mesh.devices.flat[0].platform == "cpu" and not has_kernels(self.compiled):
            warnings.warn(
                f"jax {jax.__version__} did not compile the search into its fast kernels, so this run will be several "
                "times slower; its designs are as sound. Try without XLA_FLAGS, or with another release of jax.",
                RunWarning,
                stacklevel=2,
            )

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced:
        """Takes the steps of this span in every chain."""
        if not self.compiled:
            self.compile(chains, controls, round_, [])
        assert self.compiled
        with self.precision():
            advanced = self.compiled(*self._arguments(chains, controls, round_, span))
        return jax.tree.map(lambda array: np.asarray(array)[: self.share.chains], advanced)
