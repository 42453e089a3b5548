"""The compiled loop, spread over the devices. It takes and returns host arrays with the chains first."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, UInt32

from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.interface import Path
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.trees import Tree, rows
from jaxanneal.search.chains import Chains, Controls, Kernel, Round, advance, topology_signature

SHARED, SPLIT = PartitionSpec(), PartitionSpec("chains")
Advanced = tuple[Chains, UInt32[Array, " chain"]]  # with the topology signature of each one's best truss


def advance_blocks(kernel: Kernel, block: int, labels: np.ndarray) -> Callable[..., Advanced]:
    """The program of one device: its chains, a block at a time, so that working memory does not grow with them."""

    def program(
        model: Model, round_: Round, span: Array, chains: Chains, controls: Controls, numbers: Array
    ) -> Advanced:
        def one_block(part: tuple[Chains, Controls, Array]) -> Advanced:
            chains, controls = jax.tree.map(lambda array: jnp.moveaxis(array, 0, -1), part[:2])
            chains = model.spec.ops.whole_loop(lambda: advance(model, kernel, chains, controls, round_, part[2], span))
            signatures = topology_signature(chains.best, jnp.asarray(labels))
            return jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0), (chains, signatures))

        blocks = jax.tree.map(lambda array: array.reshape(-1, block, *array.shape[1:]), (chains, controls))
        # A GPU would otherwise multiply matrices in TF32, whose ten bits would spoil the solve.
        with jax.default_matmul_precision("highest"):
            advanced = lax.map(one_block, (*blocks, numbers))
        return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:]), advanced)

    return program


@functools.lru_cache(maxsize=16)
def _sharded(kernel: Kernel, block: int, labels: tuple[int, ...], mesh: Mesh, path: Path) -> jax.stages.Wrapped:
    program = advance_blocks(kernel, block, np.array(labels, np.uint32)[:, None])
    specs = (SHARED, SHARED, SHARED, SPLIT, SPLIT, SPLIT)
    sharded = jax.shard_map(program, mesh=mesh, in_specs=specs, out_specs=SPLIT, check_vma=False)
    # With several processes each needs all the chains, to take the same decisions between rounds.
    results = NamedSharding(mesh, SHARED if jax.process_count() > 1 else SPLIT)
    inputs = tuple(NamedSharding(mesh, spec) for spec in specs)
    options = BACKENDS[path].CPU_OPTIONS if mesh.devices.flat[0].platform == "cpu" else None
    return jax.jit(sharded, in_shardings=inputs, out_shardings=results, compiler_options=options)


class CompiledLoop:
    """Pads the chains to whole blocks on every device used. Block numbers, not devices, select the random draws."""

    def __init__(self, model: Model, kernel: Kernel, named_nodes: int, chains: int, block: int) -> None:
        blocks, devices = -(-chains // block), jax.devices()
        self.devices = devices if jax.process_count() > 1 else devices[:blocks]
        self._mesh = Mesh(np.array(self.devices), ("chains",))
        self._numbers = np.arange(-(-blocks // len(self.devices)) * len(self.devices), dtype=np.int32)
        self._count, self._padded = chains, np.arange(len(self._numbers) * block) % chains
        self._dtype, self._model = model.low.dtype, self._place(model, SHARED)
        labels = tuple(min(node, named_nodes) for node in model.spec.order)
        self.function = _sharded(kernel, block, labels, self._mesh, model.spec.path)

    def _place(self, tree: Tree, spec: PartitionSpec) -> Tree:
        sharding = NamedSharding(self._mesh, spec)
        return jax.tree.map(lambda array: jax.make_array_from_callback(array.shape, sharding, array.__getitem__), tree)

    def arguments(self, chains: Chains, controls: Controls, round_: Round, span: tuple[int, int]) -> tuple[object, ...]:
        own = chains, jax.tree.map(lambda a: a.astype(self._dtype) if a.dtype.kind == "f" else a, controls)
        if len(self._padded) > self._count:
            own = rows(own, self._padded)
        shared, split = (round_, np.array(span, np.int32)), (*own, self._numbers)
        if jax.process_count() > 1:
            shared, split = self._place(shared, SHARED), self._place(split, SPLIT)
        return self._model, *shared, *split

    def advance(
        self, chains: Chains, controls: Controls, round_: Round, span: tuple[int, int]
    ) -> tuple[Chains, UInt32[np.ndarray, " chain"]]:
        """The chains after those steps, and the topology signature of each one's best truss."""
        advanced = self.function(*self.arguments(chains, controls, round_, span))
        return jax.tree.map(lambda array: np.asarray(array)[: self._count], advanced)
