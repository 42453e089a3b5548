"""The annealing loop: a block of chains, advanced by Metropolis steps. Methods plug in their rules and their cost."""

from collections.abc import Callable
from typing import NamedTuple, TypedDict

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxanneal.mechanics.backends.interface import Count, Flag
from jaxanneal.mechanics.evaluation import evaluate, passes_audit
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, column
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.trees import choose
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws, draw_count, scramble, uniform_rows

# A defect outweighs any saving of mass, so a chain without one never gains one.
DEFECT_COST = 30.0
THICKENING = 0.25  # for a chain that snaps through, and has nothing to fall back on
NOTICEABLE = 1e-3  # a change of cost under this share of the temperature is no success for its rule
HASHED_DEPTH = 3  # how many members away a node's colour looks
OWN_COLOUR = 3  # odd, so that no bit is lost, and not 1, so that a node differs from its neighbours


class Fallback(NamedTuple):
    """The last truss of a chain that stood with large displacements. Its price is infinite until there is one."""

    truss: PaddedTruss
    score: Score


class Chains(NamedTuple):
    truss: PaddedTruss
    score: Score
    best: PaddedTruss  # the cheapest feasible truss seen
    best_price: PerLane
    tried: Int[Array, "rule lane"]
    accepted: Int[Array, "rule lane"]  # only those that changed the cost
    fallback: Fallback | None = None  # only under a limit on global buckling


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
    audit_every: Int[Array, ""]  # steps between two tests with large displacements
    graded: Int[Array, ""]  # whether unstable chains learn by how much, where the chains cannot decide that themselves

    # These serve the host as well as a compiled loop.
    def kind_at(self, number: Array | np.ndarray) -> Int[Array, "*step"]:
        return (self.kinds[number % len(self.kinds)] + 1) * (number >= self.rescore) - 1

    def audits_at(self, number: Array | np.ndarray) -> Bool[Array, "*step"]:
        return ((self.steps - 1 - number) % self.audit_every == 0) | (number < self.rescore)


class Moment(NamedTuple):
    """The controls at one step."""

    temperature: PerLane
    penalty: PerLane
    progress: PerLane
    most_members: Index


class Kernel(NamedTuple):
    """A method's part in the loop.

    `propose` gives the new truss and the rule that each lane took, and `refits` whether to fit the areas anew.
    """

    propose: Callable[[Model, PaddedTruss, Count, Draws, Moment], tuple[PaddedTruss, Array | int]]
    refits: Callable[[Model, Count], Flag]
    cost: Callable[[Score, PerLane], PerLane]


class Changes(TypedDict, total=False):
    """Fields of `Chains`. A kernel gives back only those that it changes, since each result costs a copy."""

    truss: PaddedTruss
    score: Score
    best: PaddedTruss
    best_price: PerLane
    tried: Int[Array, "rule lane"]
    accepted: Int[Array, "rule lane"]


class Chance(NamedTuple):
    """All that one step takes from outside its chains."""

    rows: Float[Array, "draw lane"]
    threshold: PerLane  # the rise in cost that will be accepted: drawn first, so that the evaluation can give up early
    moment: Moment


class Proposal(NamedTuple):
    truss: PaddedTruss
    kinds: Int[Array, "*lane"] | int  # the rule that each lane took
    threshold: PerLane
    moment: Moment


def block_key(round_: Round, block: Array) -> UInt32[Array, " 2"]:
    return jax.random.key_data(jax.random.fold_in(jax.random.wrap_key_data(round_.key, impl="threefry2x32"), block))


def chance_at(model: Model, controls: Controls, round_: Round, key: Array, number: Array) -> Chance:
    dtype = controls.penalty.dtype
    blend = number.astype(dtype) / round_.steps.astype(dtype)
    temperature, penalty, progress = (start + blend * (end - start) for start, end in controls[:3])
    step_key = jax.random.fold_in(jax.random.wrap_key_data(key, impl="threefry2x32"), number)
    rows = uniform_rows(step_key, draw_count(model.spec.dim), len(penalty), dtype)
    moment = Moment(temperature, penalty, progress, controls.most_members)
    return Chance(rows, -temperature * jnp.log(rows[0]), moment)


def propose(model: Model, kernel: Kernel, truss: PaddedTruss, chance: Chance, kind: Count) -> Proposal:
    draws = Draws(chance.rows, taken=1)  # the threshold's
    return Proposal(*kernel.propose(model, truss, kind, draws, chance.moment), chance.threshold, chance.moment)


def decide(model: Model, kernel: Kernel, chains: Chains, proposed: Proposal, refit: Flag, graded: Flag) -> Changes:
    """The Metropolis test of every lane, and the fields of the chains that it changes.

    An unsound proposal has an infinite price, and is refused.
    """
    old = chains.score
    (proposal, kinds, threshold, moment) = proposed
    allowed = edit.count(model, proposal.active) <= moment.most_members

    def rise_to(new: Score) -> PerLane:
        change = kernel.cost(new, moment.penalty) - kernel.cost(old, moment.penalty)
        return change + DEFECT_COST * (new.defect - old.defect)

    def acceptable(new: Score) -> Array:
        return allowed & ((rise_to(new) < threshold) | jnp.isinf(old.price))

    proposal, new = evaluate(model, proposal, refit, Incumbent(chains.truss, old, acceptable, graded))
    accept = (new.price < jnp.inf) & acceptable(new)
    taken = (column(len(chains.tried)) == kinds) & (moment.most_members > 0)
    truss, score = choose(accept, (proposal, new), (chains.truss, old))
    changed = taken & accept & (jnp.abs(rise_to(new)) > NOTICEABLE * moment.temperature)
    fields = Changes(truss=truss, score=score, tried=chains.tried + taken, accepted=chains.accepted + changed)
    return fields if chains.fallback else fields | _record(chains, allowed, proposal, new)


def _record(chains: Chains, where: Array, truss: PaddedTruss, score: Score) -> Changes:
    better = where & (score.violation + score.defect == 0) & (score.price < chains.best_price)
    best, price = choose(better, (truss, score.price), (chains.best, chains.best_price))
    return Changes(best=best, best_price=price)


def audit(model: Model, chains: Chains) -> Chains:
    """Tests the chains with large displacements, which is too dear for every step. Only what stands is recorded.

    A chain that snaps through goes back to its last truss that stood, or else is thickened.
    """
    assert chains.fallback
    truss = chains.truss
    score = chains.score
    fallback = chains.fallback
    fit = jnp.isfinite(score.price) & (score.defect == 0)
    new = fit & ((score.price != fallback.score.price) | (score.violation != fallback.score.violation))
    snaps = model.spec.ops.branch(new, lambda: ~passes_audit(model, truss), new)
    fallback = choose(fit & ~snaps, Fallback(truss, score), fallback)
    extra = THICKENING * truss.areas
    thicker = truss._replace(areas=truss.areas + extra * (not model.spec.stock), reserves=truss.reserves + extra)
    remedy = choose(jnp.isfinite(fallback.score.price), fallback, Fallback(thicker, fallback.score))
    truss, score = choose(snaps, remedy, Fallback(truss, score))
    chains = chains._replace(**_record(chains, fit & ~snaps, truss, score))
    return chains._replace(truss=truss, score=score, fallback=fallback)


def advance(
    model: Model, kernel: Kernel, chains: Chains, controls: Controls, round_: Round, block: Array, span: Array
) -> Chains:
    """Takes steps span[0] to span[1] of a round. Draws depend on the step's number, so slicing changes nothing."""
    stage = model.spec.ops.stage
    key = block_key(round_, block)

    def take_step(number: Array, before: Chains) -> Chains:
        kind = round_.kind_at(number)

        def proposed() -> Proposal:
            return propose(model, kernel, before.truss, chance_at(model, controls, round_, key, number), kind)

        def decided() -> Changes:
            unstable = jnp.any((before.score.defect > 0) | jnp.isinf(before.score.price))
            return decide(model, kernel, before, proposal, kernel.refits(model, kind), unstable)

        proposal = stage(proposed)
        after = before._replace(**stage(decided))
        if not after.fallback:
            return after
        return lax.cond(round_.audits_at(number), lambda: stage(lambda: audit(model, after)), lambda: after)

    return lax.fori_loop(span[0], span[1], take_step, chains)


def topology_signature(truss: PaddedTruss, labels: UInt32[Array, "node 1"]) -> UInt32[Array, " lane"]:
    """A Weisfeiler-Lehman hash: renumbering nodes that have the same label, or reordering members, leaves it alone."""

    def one(ends: Array) -> Array:
        colours = scramble(labels[:, 0] + 1)
        for _ in range(HASHED_DEPTH):
            sent = jnp.where(ends >= 0, colours[ends[::-1]], 0)
            # A dense sum, since with the kernel's compiler options a scatter becomes a slow loop.
            received = jnp.where(ends == jnp.arange(len(colours))[:, None, None], sent, 0).sum((1, 2), dtype=jnp.uint32)
            colours = scramble(OWN_COLOUR * colours + received)
        return jnp.where(ends >= 0, colours[ends], 0).sum(dtype=jnp.uint32)

    return jax.vmap(one, in_axes=-1)(truss.ends)
