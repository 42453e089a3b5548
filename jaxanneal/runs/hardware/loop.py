"""What the ways to advance chains share. They take and return host arrays, with the chains first."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Int, UInt32

from jaxanneal.mechanics.backends.hints import accepted
from jaxanneal.mechanics.backends.interface import Options
from jaxanneal.mechanics.model import Model, PaddedTruss, Spec
from jaxanneal.mechanics.trees import Tree, rows
from jaxanneal.search.chains import Chains, Controls, Kernel, Round, topology_signature

SHARED = PartitionSpec()
SPLIT = PartitionSpec("chains")
Span = tuple[int, int]  # from this step of a round, up to that one
Advanced = tuple[Chains, UInt32[np.ndarray, " chain"]]  # with the topology signature of each one's best truss


class Share(NamedTuple):
    """Whole blocks of a run's chains. Block numbers, not devices or processes, select the random draws."""

    first: int  # the number of the first block
    block: int
    chains: int

    @property
    def blocks(self) -> int:
        return -(-self.chains // self.block)

    @property
    def rows(self) -> slice:
        return slice(self.first * self.block, self.first * self.block + self.chains)


class Loop(Protocol):
    @property
    def device_count(self) -> int:
        """Of those that have work."""

    def compile(self, chains: Chains, controls: Controls, round_: Round, kinds: list[int]) -> None:
        """For the rules of these kinds."""

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced: ...


class DeviceLoop:
    """Pads one process's share to whole blocks on every device used."""

    def __init__(self, model: Model, kernel: Kernel, share: Share, devices: Sequence[jax.Device]) -> None:
        self.kernel = kernel
        self.share = share
        self.device_count = min(len(devices), share.blocks)
        self.mesh = Mesh(np.array(devices[: self.device_count]), ("chains",))
        blocks = -(-share.blocks // self.device_count) * self.device_count
        self.numbers: Int[np.ndarray, " block"] = share.first + np.arange(blocks, dtype=np.int32)
        self._dtype = model.low.dtype
        with self.precision():
            self.model = self.place(model, SHARED)

    @contextlib.contextmanager
    def precision(self) -> Iterator[None]:
        # A GPU would otherwise multiply matrices in TF32, whose ten bits would spoil the solve.
        with jax.enable_x64(self._dtype == np.float64), jax.default_matmul_precision("highest"):
            yield

    def place(self, tree: Tree, spec: PartitionSpec) -> Tree:
        return jax.device_put(tree, NamedSharding(self.mesh, spec))

    def padded(self, chains: Chains, controls: Controls) -> tuple[Chains, Controls]:
        own = chains, jax.tree.map(lambda a: a.astype(self._dtype) if a.dtype.kind == "f" else a, controls)
        wanted = len(self.numbers) * self.share.block
        return rows(own, np.arange(wanted) % self.share.chains) if wanted > self.share.chains else own


def spread(
    program: Callable[..., Tree], mesh: Mesh, specs: tuple[PartitionSpec, ...], options: dict[str, Options]
) -> jax.stages.Wrapped:
    """One device's program, on every device of the mesh."""
    return jax.jit(
        jax.shard_map(program, mesh=mesh, in_specs=specs, out_specs=SPLIT, check_vma=False),
        in_shardings=tuple(NamedSharding(mesh, spec) for spec in specs),
        compiler_options=accepted(options.get(mesh.devices.flat[0].platform, {})),
    )


def lanes_last(tree: Tree) -> Tree:
    return jax.tree.map(lambda array: jnp.moveaxis(array, 0, -1), tree)


def lanes_first(tree: Tree) -> Tree:
    return jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0), tree)


def signatures(spec: Spec, truss: PaddedTruss) -> UInt32[jax.Array, " lane"]:
    """Named nodes keep their identity, and the others are all alike."""
    return topology_signature(truss, jnp.minimum(jnp.array(spec.order, jnp.uint32), spec.named)[:, None])
