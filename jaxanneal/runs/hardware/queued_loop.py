"""The annealing loop for an accelerator. The host knows each step's rule beforehand, and queues a program for it.

Inside one program, choosing the rule would be a conditional, and on a GPU each of those waits for the host. Here
nothing comes back from a device until the last step has been queued.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, Int

from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.backends.interface import Path
from jaxanneal.mechanics.model import Model, PaddedTruss, unplaced
from jaxanneal.mechanics.trees import Tree, rows
from jaxanneal.runs.hardware.loop import SHARED, SPLIT, Advanced, DeviceLoop, Span, lanes_last, signatures, spread
from jaxanneal.search import chains as annealing
from jaxanneal.search.chains import Chains, Chance, Controls, Kernel, Proposal, Round

DRAWN_TOGETHER = 32  # steps, whose random numbers and temperatures take the kernels of one


class Step(NamedTuple):
    """What the host knows of it."""

    kind: int
    graded: bool
    audited: bool


class Cue(NamedTuple):
    """What a device knows of it: a place among those drawn together."""

    chances: Chance
    kinds: Int[Array, " step"]
    place: Int[Array, ""]

    @property
    def chance(self) -> Chance:
        return jax.tree.map(lambda array: at(array, self.place), self.chances)


class Edit(NamedTuple):
    """None for what a rule leaves as it was, since each result of a program costs a kernel."""

    parts: list[Array | None]
    kinds: Int[Array, " lane"] | None

    def made(self, truss: PaddedTruss) -> PaddedTruss:
        return PaddedTruss._make(old if new is None else new for new, old in zip(self.parts, truss))


def _begin(model: Model, round_: Round, chains: Chains, controls: Controls) -> tuple[Chains, Controls]:
    return lanes_last((chains, controls))


def _draw(model: Model, round_: Round, controls: Controls, block: Array, first: Array) -> tuple[Chance, Array]:
    numbers = first + jnp.arange(DRAWN_TOGETHER, dtype=first.dtype)
    key = annealing.block_key(round_, block)
    return jax.vmap(lambda step: (annealing.chance_at(model, controls, round_, key, step), round_.kind_at(step)))(
        numbers
    )


def _propose(kernel: Kernel, kind: int, model: Model, round_: Round, truss: PaddedTruss, cue: Cue) -> Edit:
    proposal = annealing.propose(model, kernel, truss, cue.chance, kind)
    parts = [None if new is old else new for new, old in zip(proposal.truss, truss)]
    return Edit(parts, None if isinstance(proposal.kinds, int) else proposal.kinds)


def _decide(
    kernel: Kernel,
    refit: bool,
    graded: bool,
    model: Model,
    round_: Round,
    chains: Chains,
    truss: PaddedTruss,
    kinds: Array | None,
    cue: Cue,
) -> annealing.Changes:
    proposal = Proposal(truss, at(cue.kinds, cue.place) if kinds is None else kinds, *cue.chance[1:])
    return annealing.decide(model, kernel, chains, proposal, refit, graded)


def _audit(model: Model, round_: Round, chains: Chains) -> Chains:
    return annealing.audit(model, chains)


def _end(model: Model, round_: Round, chains: Chains) -> Array:
    return signatures(model.spec, chains.best)


@functools.lru_cache(maxsize=128)
def program(mesh: Mesh, path: Path, part: Callable[..., Tree], *static: Any) -> jax.stages.Wrapped:
    """Its arrays have the devices along a first axis."""

    def on_one_device(model: Model, round_: Round, own: tuple[Any, ...]) -> Tree:
        return rows(part(*static, model, round_, *rows(own, 0)), None)

    on_one_device.__name__ = part.__name__.lstrip("_")
    return spread(on_one_device, mesh, (SHARED, SHARED, SPLIT), BACKENDS[path].OPTIONS)


class QueuedLoop(DeviceLoop):
    def queue(self, round_: Round, part: Callable[..., Tree], static: tuple[Any, ...], *own: Any) -> Tree:
        return program(self.mesh, self.model.spec.path, part, *static)(self.model, round_, own)

    @functools.cached_property
    def _places(self) -> list[Array]:
        """They stay on the devices, so that nothing need be sent for a step."""
        places = [unplaced(np.full(self.device_count, place, np.int32)) for place in range(DRAWN_TOGETHER)]
        return self.place(places, SPLIT)

    def waves(
        self, chains: Chains, controls: Controls, round_: Round, first: int
    ) -> Iterator[tuple[Chains, Iterator[Cue]]]:
        """A block for each device at a time, with its cues from step `first` on."""

        def cues(controls: Controls, blocks: np.ndarray) -> Iterator[Cue]:
            for step in itertools.count(first, DRAWN_TOGETHER):
                chances, kinds = self.queue(
                    round_, _draw, (), controls, *self.place((blocks, np.full_like(blocks, step)), SPLIT)
                )
                yield from (Cue(chances, kinds, place) for place in self._places)

        shape = -1, self.device_count, self.share.block
        waves = jax.tree.map(lambda array: array.reshape(*shape, *array.shape[1:]), self.padded(chains, controls))
        for wave, blocks in enumerate(self.numbers.reshape(shape[:2])):
            chains, controls = self.queue(round_, _begin, (), *self.place(rows(waves, wave), SPLIT))
            yield chains, cues(controls, blocks)

    def take(self, round_: Round, chains: Chains, step: Step, cue: Cue) -> Chains:
        edit: Edit = self.queue(round_, _propose, (self.kernel, step.kind), chains.truss, cue)
        # Only chains that are audited can be unstable, so no others need a second program.
        static = self.kernel, self.kernel.refits(self.model, step.kind), step.graded and bool(chains.fallback)
        changes: annealing.Changes = self.queue(
            round_, _decide, static, chains, edit.made(chains.truss), edit.kinds, cue
        )
        chains = chains._replace(**changes)
        return self.queue(round_, _audit, (), chains) if step.audited and chains.fallback else chains

    def _run(self, chains: Chains, controls: Controls, round_: Round, first: int, steps: list[Step]) -> Advanced:
        ends: list[tuple[Chains, Array]] = []
        with self.precision():
            placed = self.place(round_, SHARED)
            for block, cues in self.waves(chains, controls, placed, first):
                for step, cue in zip(steps, cues):
                    block = self.take(placed, block, step, cue)
                ends.append((block, self.queue(placed, _end, (), block)))

        def joined(*parts: Array) -> np.ndarray:
            by_chain = np.moveaxis(np.concatenate(parts), -1, 1)
            return by_chain.reshape(len(self.numbers) * self.share.block, *by_chain.shape[2:])[: self.share.chains]

        return jax.tree.map(joined, *ends)

    def compile(self, chains: Chains, controls: Controls, round_: Round, kinds: list[int]) -> None:
        """By taking a step of every kind."""
        steps = [Step(kind, graded, audited=kind < 0 and graded) for kind in (-1, *kinds) for graded in (True, False)]
        self._run(chains, controls, round_, 0, steps)

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced:
        numbers = np.arange(*span)
        kinds, audits = (np.asarray(each(numbers)).tolist() for each in (round_.kind_at, round_.audits_at))
        steps = [Step(kind, bool(round_.graded), audited) for kind, audited in zip(kinds, audits)]
        return self._run(chains, controls, round_, span[0], steps)
