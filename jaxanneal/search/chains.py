"""The annealing loop: a block of chains, advanced by Metropolis steps. Methods plug in their rules and their cost."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int, UInt32

from jaxanneal.mechanics.evaluation import Score, evaluate
from jaxanneal.mechanics.lanes import at
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, column
from jaxanneal.search import editing as edit
from jaxanneal.search.rules import DRAW_COUNT, Draws, name_draws

# A defect outweighs any saving of mass, so a chain without one never gains one.
DEFECT_COST = 30.0


class Chains(NamedTuple):
    truss: PaddedTruss
    score: Score
    best: PaddedTruss  # the cheapest feasible truss seen
    best_price: PerLane
    tried: Int[Array, "rule lane"]
    accepted: Int[Array, "rule lane"]  # only those that changed the cost


class Controls(NamedTuple):
    """Each chain's settings for one round. Pairs hold the values at its start and end, and are blended linearly."""

    temperature: Float[Array, "2 lane"]
    penalty: Float[Array, "2 lane"]
    progress: Float[Array, "2 lane"]
    most_members: Index  # a proposal with more is refused, so zero stops a chain


class Round(NamedTuple):
    """What all chains share in one round."""

    key: UInt32[Array, " 2"]
    kinds: Int[Array, " turn"]  # the rule for each step, repeated as often as needed
    steps: Int[Array, ""]
    rescore: Int[Array, ""]  # whether the first step only evaluates the trusses, which are new


class Moment(NamedTuple):
    """The controls at one step."""

    temperature: PerLane
    penalty: PerLane
    progress: PerLane
    most_members: Index


class Kernel(NamedTuple):
    """A method's part in the loop.

    `propose` gives the new truss, the rule that each lane took, and whether to fit the areas anew.
    """

    propose: Callable[[Model, PaddedTruss, Array, Draws, Moment], tuple[PaddedTruss, Array, Any]]
    cost: Callable[[Score, PerLane], PerLane]


def _uniform(key: Array, lanes: int, dtype: Any) -> Float[Array, "draw lane"]:
    """Sixteen bits a draw are plenty, and halve the cost."""
    bits = jax.random.bits(key, (DRAW_COUNT // 2, lanes), jnp.uint32)
    halves = jnp.concatenate([bits >> 16, bits & 0xFFFF]).astype(jnp.int32)
    return (halves.astype(dtype) + 0.5) / 2**16


def step(model: Model, kernel: Kernel, chains: Chains, key: Array, kind: Array, moment: Moment) -> Chains:
    """One Metropolis step of every lane. An unsound proposal has an infinite price, and is refused."""
    old = chains.score
    draws = name_draws(_uniform(key, len(old.price), old.price.dtype))
    proposal, kinds, resize = kernel.propose(model, chains.truss, kind, draws, moment)
    graded = model.spec.path == "lanes" or jnp.any((old.defect > 0) | jnp.isinf(old.price))
    proposal, new = evaluate(model, proposal, resize, graded)
    rise = kernel.cost(new, moment.penalty) - kernel.cost(old, moment.penalty) + DEFECT_COST * (new.defect - old.defect)
    allowed = (new.price < jnp.inf) & (edit.count(model, proposal.active) <= moment.most_members)
    accept = allowed & ((rise < -moment.temperature * jnp.log(draws.accept)) | jnp.isinf(old.price))
    record = allowed & (new.violation + new.defect == 0) & (new.price < chains.best_price)
    taken = (column(len(chains.tried)) == kinds) & (moment.most_members > 0)
    truss, score = edit.choose(accept, (proposal, new), (chains.truss, old))
    best, best_price = edit.choose(record, (proposal, new.price), (chains.best, chains.best_price))
    changed = taken & accept & (jnp.abs(rise) > 1e-3 * moment.temperature)
    return Chains(truss, score, best, best_price, chains.tried + taken, chains.accepted + changed)


def advance(
    model: Model, kernel: Kernel, chains: Chains, controls: Controls, round_: Round, block: Array, span: Array
) -> Chains:
    """Takes steps span[0] to span[1] of a round. Draws depend on the step's number, so slicing changes nothing."""
    key = jax.random.fold_in(jax.random.wrap_key_data(round_.key, impl="threefry2x32"), block)

    def take_step(number: Array, chains: Chains) -> Chains:
        blend = number.astype(controls.penalty.dtype) / round_.steps.astype(controls.penalty.dtype)
        temperature, penalty, progress = (start + blend * (end - start) for start, end in controls[:3])
        moment = Moment(temperature, penalty, progress, controls.most_members)
        kind = at(round_.kinds, lax.rem(number, jnp.asarray(len(round_.kinds), number.dtype)))
        kind = jnp.where(number < round_.rescore, -1, kind)
        return step(model, kernel, chains, jax.random.fold_in(key, number), kind, moment)

    return lax.fori_loop(span[0], span[1], take_step, chains)


def topology_signature(truss: PaddedTruss, labels: UInt32[Array, "node 1"]) -> UInt32[Array, " lane"]:
    """A Weisfeiler-Lehman hash: renumbering nodes that have the same label, or reordering members, leaves it alone."""

    def scramble(value: Array) -> Array:
        value = (value ^ (value >> 15)) * jnp.uint32(0x2C1B3C6D)
        return (value ^ (value >> 13)) * jnp.uint32(0x297A2D39)

    def one(ends: Array) -> Array:
        colours = scramble(labels[:, 0] + 1)
        for _ in range(3):
            sent = jnp.where(ends >= 0, colours[ends[::-1]], 0)
            # A dense sum, since with the kernel's compiler options a scatter becomes a slow loop.
            received = jnp.where(ends == jnp.arange(len(colours))[:, None, None], sent, 0).sum((1, 2), dtype=jnp.uint32)
            colours = scramble(3 * colours + received)
        return jnp.where(ends >= 0, colours[ends], 0).sum(dtype=jnp.uint32)

    return jax.vmap(one, in_axes=-1)(truss.ends)
