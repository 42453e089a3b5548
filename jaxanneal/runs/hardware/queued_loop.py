"""The annealing loop for an accelerator. The host knows each step's rule beforehand, and queues a program for it.

Inside one program, choosing the rule would be a conditional, and on a GPU each of those waits for the host. Here
nothing comes back from a device until the last step has been queued.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, Int

from jaxanneal.compiling.programs import stored_program
from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import Tree, tree_index
from jaxanneal.runs.hardware.loop import SHARED, SPLIT, Advanced, DeviceLoop, Span, lanes_last, signatures, spread
from jaxanneal.search import chains as annealing
from jaxanneal.search.chains import NO_RULE, Chains, Controls, Proposal, Round, Sampler, StepDraws

DRAWN_TOGETHER = 32  # steps, whose random numbers and temperatures take the kernels of one


class QueuedStep(NamedTuple):
    """What the host knows of a step before it is taken."""

    rule: int
    graded: bool  # as the round is
    audited: bool  # whether the chains are audited after it


class StepInputs(NamedTuple):
    """What a device knows of a step: its place among those whose numbers were drawn together."""

    draws: StepDraws
    rules: Int[Array, " step"]
    place: Int[Array, ""]

    @property
    def step_draws(self) -> StepDraws:
        """Returns this step's own draws."""
        return jax.tree.map(lambda array: at(array, self.place), self.draws)


class TrussChanges(NamedTuple):
    """What a rule has changed. A part that it left is None, since each result of a program costs a kernel."""

    parts: list[Array | None]
    rules: Int[Array, " lane"] | None

    def applied_to(self, truss: PaddedTruss) -> PaddedTruss:
        """Returns the truss with these changes."""
        return PaddedTruss._make(old if new is None else new for new, old in zip(self.parts, truss))


def _begin(model: Model, round_: Round, chains: Chains, controls: Controls) -> tuple[Chains, Controls]:
    """Lays out a block's chains as the kernels need them."""
    return lanes_last((chains, controls))


def _draw(model: Model, round_: Round, controls: Controls, block: Array, first: Array) -> tuple[StepDraws, Array]:
    """Returns the draws and the rules of the next few steps."""
    numbers = first + jnp.arange(DRAWN_TOGETHER, dtype=first.dtype)
    key = annealing.block_key(round_, block)
    return jax.vmap(lambda step: (annealing.draws_at(model, controls, round_, key, step), round_.rule_at(step)))(
        numbers
    )


def _propose(
    sampler: Sampler, rule: int, model: Model, round_: Round, truss: PaddedTruss, inputs: StepInputs
) -> TrussChanges:
    """Applies one rule to every chain's truss."""
    proposal = annealing.propose(model, sampler, truss, inputs.step_draws, rule)
    parts = [None if new is old else new for new, old in zip(proposal.truss, truss)]
    return TrussChanges(parts, None if isinstance(proposal.rules, int) else proposal.rules)


def _decide(
    sampler: Sampler,
    refit: bool,
    graded: bool,
    model: Model,
    round_: Round,
    chains: Chains,
    truss: PaddedTruss,
    rules: Array | None,
    inputs: StepInputs,
) -> annealing.Changes:
    """Scores the proposals, and returns what accepting or rejecting them changes in the chains."""
    step_draws = inputs.step_draws
    proposal = Proposal(
        truss,
        at(inputs.rules, inputs.place) if rules is None else rules,
        step_draws.threshold,
        step_draws.controls,
    )
    return annealing.decide(model, sampler, chains, proposal, refit, graded)


def _audit(model: Model, round_: Round, chains: Chains) -> Chains:
    """Audits the chains, as `chains.audit` describes."""
    return annealing.audit(model, chains)


def _end(model: Model, round_: Round, chains: Chains) -> Array:
    """Returns the topology signature of each chain's best truss."""
    return signatures(model, chains.best)


def program(mesh: Mesh, backend_name: BackendName, part: Callable[..., Tree], *static: Any) -> jax.stages.Wrapped:
    """Returns one of the parts above, jitted for every device. Its arrays have the devices along a first axis."""

    def on_one_device(model: Model, round_: Round, own: tuple[Any, ...]) -> Tree:
        return tree_index(part(*static, model, round_, *tree_index(own, 0)), None)

    on_one_device.__name__ = part.__name__.lstrip("_")
    return spread(on_one_device, mesh, (SHARED, SHARED, SPLIT), BACKENDS[backend_name].OPTIONS)


class QueuedLoop(DeviceLoop):
    """A `Loop` that queues two or three small programs for each step."""

    def queue(self, round_: Round, part: Callable[..., Tree], static: tuple[Any, ...], *own: Any) -> Tree:
        """Queues one part on every device, and returns its results without waiting for them."""
        arguments = self.model, round_, own
        if (part, static) not in self._programs:
            jitted = functools.partial(program, self.mesh, self.model.spec.backend_name, part, *static)
            self._programs[part, static] = stored_program((part, static), jitted, arguments, [*self.mesh.devices.flat])
        return self._programs[part, static](*arguments)

    @functools.cached_property
    def _programs(self) -> dict[tuple[Any, ...], jax.stages.Compiled]:
        """Returns the programs that this loop has used so far, by their parts and static arguments."""
        return {}

    @functools.cached_property
    def numbers(self) -> Int[np.ndarray, " block"]:
        """Returns the numbers of the blocks, with as many more as give every device the same count."""
        blocks = math.ceil(self.share.blocks / self.device_count) * self.device_count
        return self.share.first + np.arange(blocks, dtype=np.int32)

    @functools.cached_property
    def _places(self) -> list[Array]:
        """Returns each value of `StepInputs.place`. They stay on the devices, so that a step sends nothing."""
        places = [host_array(np.full(self.device_count, place, np.int32)) for place in range(DRAWN_TOGETHER)]
        return self.place(places, SPLIT)

    def waves(
        self, chains: Chains, controls: Controls, round_: Round, first: int
    ) -> Iterator[tuple[Chains, Iterator[StepInputs]]]:
        """Yields a block for each device at a time, with the inputs of its steps from `first` on."""

        def step_inputs(controls: Controls, blocks: np.ndarray) -> Iterator[StepInputs]:
            for step in itertools.count(first, DRAWN_TOGETHER):
                draws, rules = self.queue(
                    round_, _draw, (), controls, *self.place((blocks, np.full_like(blocks, step)), SPLIT)
                )
                yield from (StepInputs(draws, rules, place) for place in self._places)

        shape = -1, self.device_count, self.share.block
        rows = np.arange(len(self.numbers) * self.share.block) % self.share.chains
        waves = tree_index((chains, self.in_precision(controls)), rows.reshape(shape))
        for wave, blocks in enumerate(self.numbers.reshape(shape[:2])):
            chains, controls = self.queue(round_, _begin, (), *self.place(tree_index(waves, wave), SPLIT))
            yield chains, step_inputs(controls, blocks)

    def take(self, round_: Round, chains: Chains, step: QueuedStep, inputs: StepInputs) -> Chains:
        """Queues one step, and returns the chains as they will be after it."""
        proposed: TrussChanges = self.queue(round_, _propose, (self.sampler, step.rule), chains.truss, inputs)
        # Only chains that are audited can be unstable, so no others need a second program.
        static = self.sampler, self.sampler.refits(self.model, step.rule), step.graded and bool(chains.fallback)
        changes: annealing.Changes = self.queue(
            round_, _decide, static, chains, proposed.applied_to(chains.truss), proposed.rules, inputs
        )
        chains = chains._replace(**changes)
        return self.queue(round_, _audit, (), chains) if step.audited and chains.fallback else chains

    def _run(self, chains: Chains, controls: Controls, round_: Round, first: int, steps: list[QueuedStep]) -> Advanced:
        """Queues these steps for every block, and only then fetches the results."""
        ends: list[tuple[Chains, Array]] = []
        with self.precision():
            placed = self.place(round_, SHARED)
            for block, step_inputs in self.waves(chains, controls, placed, first):
                for step, inputs in zip(steps, step_inputs):
                    block = self.take(placed, block, step, inputs)
                ends.append((block, self.queue(placed, _end, (), block)))

        def joined(*parts: Array) -> np.ndarray:
            by_chain = np.moveaxis(np.concatenate(parts), -1, 1)
            return by_chain.reshape(len(self.numbers) * self.share.block, *by_chain.shape[2:])[: self.share.chains]

        return jax.tree.map(joined, *ends)

    def compile(self, chains: Chains, controls: Controls, round_: Round, rules: list[int]) -> None:
        """Compiles the programs by taking a step of every kind."""
        steps = [
            QueuedStep(rule, graded, audited=rule == NO_RULE and graded)
            for rule in (NO_RULE, *rules)
            for graded in (True, False)
        ]
        self._run(chains, controls, round_, 0, steps)

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced:
        """Takes the steps of this span in every chain."""
        numbers = np.arange(*span)
        rules, audits = (np.asarray(each(numbers)).tolist() for each in (round_.rule_at, round_.audits_at))
        steps = [QueuedStep(rule, bool(round_.graded), audited) for rule, audited in zip(rules, audits)]
        return self._run(chains, controls, round_, span[0], steps)
