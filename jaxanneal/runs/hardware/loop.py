"""What the ways to advance chains share. They take and return host arrays, with the chains first."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import UInt32

from jaxanneal.mechanics.backends.hints import accepted
from jaxanneal.mechanics.backends.interface import Options
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import Tree
from jaxanneal.search.chains import Chains, Controls, Round, Sampler
from jaxanneal.search.topology import topology_signature

SHARED = PartitionSpec()
SPLIT = PartitionSpec("chains")
Span = tuple[int, int]  # from this step of a round, up to that one
Advanced = tuple[Chains, UInt32[np.ndarray, " chain"]]  # with the topology signature of each one's best truss


class Share(NamedTuple):
    """The chains that one process advances, in whole blocks.

    A block's number selects its random draws, so they do not depend on the device or the process that has it.
    """

    first: int  # the number of the first block
    block: int  # the number of chains in a block
    chains: int

    @property
    def blocks(self) -> int:
        """Returns the number of its blocks, of which the last may be part full."""
        return math.ceil(self.chains / self.block)

    @property
    def rows(self) -> slice:
        """Returns the place of its chains among all those of the run."""
        return slice(self.first * self.block, self.first * self.block + self.chains)


class Loop(Protocol):
    """A way to advance chains on some devices."""

    @property
    def device_count(self) -> int:
        """Returns the number of devices that have work."""

    def compile(self, chains: Chains, controls: Controls, round_: Round, rules: list[int]) -> None:
        """Compiles all that steps with these rules need."""

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced:
        """Takes the steps of this span in every chain."""


class DeviceLoop:
    """The base of the loops on this process's own devices."""

    def __init__(self, model: Model, sampler: Sampler, share: Share, devices: Sequence[jax.Device]) -> None:
        self.sampler = sampler
        self.share = share
        self.device_count = min(len(devices), share.blocks)
        self.mesh = Mesh(np.array(devices[: self.device_count]), ("chains",))
        self._dtype = model.low.dtype
        with self.precision():
            self.model = self.place(replace(model, spec=model.spec.for_program()), SHARED)

    @contextlib.contextmanager
    def precision(self) -> Iterator[None]:
        """Sets JAX's precision to the model's, for the code within."""
        # A GPU would otherwise multiply matrices in TF32, whose ten bits would spoil the solve.
        with jax.enable_x64(self._dtype == np.float64), jax.default_matmul_precision("highest"):
            yield

    def place(self, tree: Tree, spec: PartitionSpec) -> Tree:
        """Puts arrays on the devices, either whole on each or split among them."""
        return jax.device_put(tree, NamedSharding(self.mesh, spec))

    def in_precision(self, controls: Controls) -> Controls:
        """Returns the controls in the model's precision."""
        return jax.tree.map(lambda array: array.astype(self._dtype) if array.dtype.kind == "f" else array, controls)


def spread(
    program: Callable[..., Tree], mesh: Mesh, specs: tuple[PartitionSpec, ...], options: dict[str, Options]
) -> jax.stages.Wrapped:
    """Turns one device's program into one that runs on every device of the mesh."""
    return jax.jit(
        jax.shard_map(program, mesh=mesh, in_specs=specs, out_specs=SPLIT, check_vma=False),
        in_shardings=tuple(NamedSharding(mesh, spec) for spec in specs),
        keep_unused=True,  # a program that reads none of its arguments would be made for one device alone
        compiler_options=accepted(options.get(mesh.devices.flat[0].platform, {})),
    )


def lanes_last(tree: Tree) -> Tree:
    """Moves the chains from the first axis, where the host has them, to the last, where the kernels do."""
    return jax.tree.map(lambda array: jnp.moveaxis(array, 0, -1), tree)


def lanes_first(tree: Tree) -> Tree:
    """Moves the chains from the last axis back to the first."""
    return jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0), tree)


def signatures(model: Model, truss: PaddedTruss) -> UInt32[jax.Array, " lane"]:
    """Returns a hash of each lane's topology, in which named nodes keep their identity and the others are alike."""
    labels = jnp.minimum(model.roles.user_index, model.roles.is_named.sum())
    return topology_signature(truss, labels.astype(jnp.uint32))
