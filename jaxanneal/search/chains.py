"""The annealing loop: a block of chains, advanced by Metropolis steps. Methods plug in their rules and their cost.

A chain is one sequence of trusses. A run is cut into rounds of many steps, between which the host has its say.
"""

from collections.abc import Callable
from typing import NamedTuple, TypedDict

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxanneal.mechanics.arrays import TINY, AnyArray, Index, LaneMask, PerLane, index_column
from jaxanneal.mechanics.backends.interface import Count, Flag
from jaxanneal.mechanics.evaluation import evaluate, passes_audit
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws, draw_count, uniform_rows

# A hard violation outweighs any saving of mass, so a chain without one never gains one.
HARD_VIOLATION_COST = 30.0
THICKENING = 0.25  # for a chain that fails its audit, and has nothing to fall back on
NOTICEABLE = 1e-3  # a change of cost under this share of the temperature is no success for its rule
# Before it is solved, a proposal is credited with saving at most so many members' share of the objective, or half.
MOST_MEMBERS_SAVED = 4
NO_RULE = -1  # stands for a step that only evaluates the trusses


class Fallback(NamedTuple):
    """The last truss of a chain that passed its audit. Its objective is infinite until there is one."""

    truss: PaddedTruss
    score: Score


class Chains(NamedTuple):
    """The state of every chain."""

    truss: PaddedTruss
    score: Score
    best: PaddedTruss  # the best feasible truss seen in this round
    best_objective: PerLane
    tried: Int[Array, "rule lane"]  # proposals in this round
    accepted: Int[Array, "rule lane"]  # only those that changed the cost
    fallback: Fallback | None = None  # only where a limit has an audit


class Changes(TypedDict, total=False):
    """Some fields of `Chains`. A kernel gives back only those that it changes, since each result costs a copy."""

    truss: PaddedTruss
    score: Score
    best: PaddedTruss
    best_objective: PerLane
    tried: Int[Array, "rule lane"]
    accepted: Int[Array, "rule lane"]


class Controls(NamedTuple):
    """Each chain's settings for one round. Pairs hold the values at its start and end, and are blended linearly."""

    temperature: Float[Array, "2 lane"]
    penalty: Float[Array, "2 lane"]  # the weight of a violation in the cost
    progress: Float[Array, "2 lane"]  # the fraction of the run that is done
    most_members: Index  # a proposal with more is refused, so zero stops a chain


class StepControls(NamedTuple):
    """The values of the `Controls` at one step."""

    temperature: PerLane
    penalty: PerLane
    progress: PerLane
    most_members: Index


class Round(NamedTuple):
    """What all chains share in one round. Its methods serve the host as well as a compiled loop."""

    key: UInt32[Array, " 2"]  # of the random numbers
    rules: Int[Array, " turn"]  # the rule for each step, repeated as often as needed
    steps: Int[Array, ""]
    rescore: Int[Array, ""]  # 1 if the first step only evaluates the trusses, which are new
    audit_every: Int[Array, ""]  # so many steps
    graded: Int[Array, ""]  # whether unstable chains learn by how much, where the chains cannot decide that themselves

    def rule_at(self, step: AnyArray) -> AnyArray:
        """Returns the number of the rule that a step takes, or NO_RULE."""
        takes_rule = step >= self.rescore
        return step.__array_namespace__().where(takes_rule, self.rules[step % len(self.rules)], NO_RULE)

    def audits_at(self, step: Array | np.ndarray) -> Bool[Array | np.ndarray, "*step"]:
        """Tells whether a step ends with an audit. The last step of a round always does."""
        return ((self.steps - 1 - step) % self.audit_every == 0) | (step < self.rescore)

    def next_audit(self, step: Int[Array, ""]) -> Int[Array, ""]:
        """Returns the first step, from this one on, that ends with an audit."""
        return jnp.where(step < self.rescore, step, step + (self.steps - 1 - step) % self.audit_every)


class Sampler(NamedTuple):
    """A method's part in the compiled loop."""

    # From the model, the truss, the rule's number, the draws and the controls: the new truss and each lane's rule.
    propose: Callable[[Model, PaddedTruss, Count, Draws, StepControls], tuple[PaddedTruss, Array | int]]
    refits: Callable[[Model, Count], Flag]  # whether to fit the areas anew after this rule
    cost: Callable[[Score, PerLane], PerLane]  # that the Metropolis test compares, from a score and the penalty


class StepDraws(NamedTuple):
    """All that one step takes from outside its chains."""

    uniforms: Float[Array, "draw lane"]
    threshold: PerLane  # the rise in cost that will be accepted: drawn first, so that the evaluation can give up early
    controls: StepControls


class Proposal(NamedTuple):
    """A changed truss that has yet to be evaluated."""

    truss: PaddedTruss
    rules: Int[Array, "*lane"] | int  # the one that each lane took
    threshold: PerLane
    controls: StepControls


def block_key(round_: Round, block: Array) -> UInt32[Array, " 2"]:
    """Returns the random key of one block of chains in one round."""
    return jax.random.key_data(jax.random.fold_in(jax.random.wrap_key_data(round_.key, impl="threefry2x32"), block))


def draws_at(model: Model, controls: Controls, round_: Round, key: Array, step: Array) -> StepDraws:
    """Returns the random numbers and the controls of one step."""
    dtype = controls.penalty.dtype
    blend = step.astype(dtype) / round_.steps.astype(dtype)

    def blended(pair: Float[Array, "2 lane"]) -> PerLane:
        start, end = pair
        return start + blend * (end - start)

    now = StepControls(
        blended(controls.temperature), blended(controls.penalty), blended(controls.progress), controls.most_members
    )
    step_key = jax.random.fold_in(jax.random.wrap_key_data(key, impl="threefry2x32"), step)
    uniforms = uniform_rows(step_key, draw_count(model.spec), len(now.penalty), dtype)
    # Metropolis accepts a rise Δ if u < exp(-Δ / T), which is to say if Δ < -T ln u.
    return StepDraws(uniforms, -now.temperature * jnp.log(uniforms[0]), now)


def propose(model: Model, sampler: Sampler, truss: PaddedTruss, step_draws: StepDraws, rule: Count) -> Proposal:
    """Applies one rule to the truss of every lane."""
    draws = Draws(step_draws.uniforms, taken=1)  # the first was the threshold's
    truss, rules = sampler.propose(model, truss, rule, draws, step_draws.controls)
    return Proposal(truss, rules, step_draws.threshold, step_draws.controls)


def decide(model: Model, sampler: Sampler, chains: Chains, proposal: Proposal, refit: Flag, graded: Flag) -> Changes:
    """Evaluates the proposals, takes the Metropolis test in every lane, and returns the fields that change."""
    old = chains.score
    controls = proposal.controls
    allowed = edit.count(model, proposal.truss.active) <= controls.most_members
    if model.spec.sizing in ("fitted", "annealed") and model.backend.DYNAMIC_CONTROL_FLOW:
        # Many rules find nothing to do, and to accept the same truss would take every test.
        allowed &= edit.differ(model, proposal.truss, chains.truss) | jnp.isinf(old.objective)
    kept_share = max(1 - MOST_MEMBERS_SAVED / model.spec.orbits, 1 / 2)
    least_objective = jnp.where(jnp.isinf(old.objective), TINY, kept_share * old.objective)

    def rise_to(new: Score) -> PerLane:
        change = sampler.cost(new, controls.penalty) - sampler.cost(old, controls.penalty)
        return change + HARD_VIOLATION_COST * (new.hard_violation - old.hard_violation)

    def accepts(new: Score) -> LaneMask:
        return allowed & ((rise_to(new) < proposal.threshold) | jnp.isinf(old.objective))

    sized, new = evaluate(model, proposal.truss, refit, Incumbent(chains.truss, old, accepts, graded, least_objective))
    accept = (new.objective < jnp.inf) & accepts(new)  # an unsound proposal has an infinite objective
    truss, score = tree_where(accept, (sized, new), (chains.truss, old))
    tried = (index_column(len(chains.tried)) == proposal.rules) & (controls.most_members > 0)
    succeeded = tried & accept & (jnp.abs(rise_to(new)) > NOTICEABLE * controls.temperature)
    changes = Changes(truss=truss, score=score, tried=chains.tried + tried, accepted=chains.accepted + succeeded)
    if chains.fallback:  # only the audit may record a best truss
        return changes
    return changes | _with_best(chains, allowed, sized, new)


def _with_best(chains: Chains, where: LaneMask, truss: PaddedTruss, score: Score) -> Changes:
    """Makes this truss the chain's best, in those of the lanes in which it is feasible and better."""
    better = where & (score.violation + score.hard_violation == 0) & (score.objective < chains.best_objective)
    best, objective = tree_where(better, (truss, score.objective), (chains.best, chains.best_objective))
    return Changes(best=best, best_objective=objective)


def audit(model: Model, chains: Chains) -> Chains:
    """Puts the chains through the tests that are too dear for every step, and records only what passes.

    A chain that fails goes back to its last truss that passed, or else is thickened.
    """
    assert chains.fallback
    present = Fallback(chains.truss, chains.score)
    truss, score = present
    last = chains.fallback.score
    is_eligible = jnp.isfinite(score.objective) & (score.hard_violation == 0)
    is_new = is_eligible & ((score.objective != last.objective) | (score.violation != last.violation))
    fails = model.backend.branch(is_new, lambda: ~passes_audit(model, truss), is_new)
    passes = is_eligible & ~fails
    fallback = tree_where(passes, present, chains.fallback)

    extra = THICKENING * truss.areas
    thicker = truss._replace(
        areas=truss.areas if model.has_stock else truss.areas + extra, reserves=truss.reserves + extra
    )
    remedy = tree_where(jnp.isfinite(fallback.score.objective), fallback, Fallback(thicker, fallback.score))
    truss, score = tree_where(fails, remedy, present)
    chains = chains._replace(**_with_best(chains, passes, truss, score))
    return chains._replace(truss=truss, score=score, fallback=fallback)


def advance(
    model: Model, sampler: Sampler, chains: Chains, controls: Controls, round_: Round, block: Array, span: Array
) -> Chains:
    """Takes steps span[0] to span[1] of a round. Draws depend on the step's number, so slicing changes nothing."""
    stage = model.backend.stage
    key = block_key(round_, block)

    def take_step(step: Array, before: Chains) -> Chains:
        rule = round_.rule_at(step)
        proposal = stage(
            lambda: propose(model, sampler, before.truss, draws_at(model, controls, round_, key, step), rule)
        )

        def decided() -> Changes:
            is_unstable = jnp.any((before.score.hard_violation > 0) | jnp.isinf(before.score.objective))
            return decide(model, sampler, before, proposal, sampler.refits(model, rule), graded=is_unstable)

        return before._replace(**stage(decided))

    def up_to_audit(state: tuple[Array, Chains]) -> tuple[Array, Chains]:
        first, before = state
        due = round_.next_audit(first)
        stop = jnp.minimum(due + 1, span[1])
        after = lax.fori_loop(first, stop, take_step, before)
        return stop, lax.cond(due < stop, lambda: stage(lambda: audit(model, after)), lambda: after)

    if not chains.fallback:
        return lax.fori_loop(span[0], span[1], take_step, chains)
    # The audit is a kernel of its own, so that it compiles beside that of the steps.
    return lax.while_loop(lambda state: state[0] < span[1], up_to_audit, (span[0], chains))[1]
