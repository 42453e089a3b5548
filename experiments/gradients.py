"""Annealing against gradients, at equal wall time with compilation left out.

- annealing: the default method, its schedule fitted to the time.
- annealing, then polish: the same for four fifths of the time, then the polish of its best design.
- polish alone: descents from random stable trusses, one after another.
- polish every step: one chain that takes a topology rule, polishes, and accepts by Metropolis, as the method's 1994
  forerunner did.

Annealing uses every core. The polish of one design uses little more than one.
"""

import time
from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np

from experiments.common import COLOURS, Stopwatch, benchmark, markdown, options, panels, publish
from jaxanneal.finishing.choosing import choose_designs
from jaxanneal.finishing.repair import CheckedTruss, repair
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.padding import pad_truss, unpad_truss
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.polishing.descent import descend
from jaxanneal.polishing.designs import polish_model
from jaxanneal.polishing.variables import padded_to, parameterise, truss_at
from jaxanneal.problem.bounds import node_capacity
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.truss import Truss
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.search.draws import Draws, draw_count
from jaxanneal.search.rules import grammar
from jaxanneal.search.starts.choice import starts

Trace = Iterator[tuple[float, float]]  # seconds, and a feasible mass
TOPOLOGY_RULES = ("divide", "split", "merge", "rewire")
TEMPERATURE = 0.02
STEP_SECONDS = 0.05  # for the polish within one step


class Polisher:
    """Descents at the search's capacity, so that one compilation serves every topology."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.nodes = problem, node_capacity(problem)
        members = problem.dim * self.nodes - int(problem.held.sum())
        self.model = polish_model(problem, self.nodes, members)
        self.room = problem.dim * self.nodes + members, members**2 // 2, members**2 // 2
        self.smallest = starts(problem, self.nodes, rng, 1)[0].truss
        self(self.smallest)

    def __call__(self, truss: Truss, seconds: float = np.inf) -> CheckedTruss | None:
        sized = repair(self.problem, truss, trials=2)
        if not sized.verdict.cases:
            return None
        use = sized.verdict.member_utilisation
        need = np.maximum(use["stress"], np.sqrt(use.get("member buckling", 0)))
        start = Truss(truss.nodes, truss.members, sized.truss.areas * np.maximum(need, 0.03))
        origin = padded_to(parameterise(self.problem, self.model, CheckedTruss(start, sized.verdict)), *self.room)
        variables = descend(self.model, origin, 0.0, time.monotonic() + seconds).variables
        end = unpad_truss(self.problem, self.model.spec, tree_index(truss_at(origin, variables), (..., 0)))
        sane = np.isfinite(end.nodes).all() and np.isfinite(end.areas).all() and (end.areas > 0).all()
        return polished if sane and (polished := repair(self.problem, end, trials=3)).verdict.ok else None


def annealing(problem: Problem, seconds: float, seed: int, polisher: Polisher | None = None) -> Trace:
    search, state = prepare(problem, settings_for(problem, seed=seed, time_limit=seconds))
    search.compile(state)
    watch, share = Stopwatch(), 0.8 if polisher else 1.0
    while not search.finished(state):
        state = state if state.round_steps else search.open_round(state, share * seconds - watch.seconds, False)
        state = search.advance(state)
        # On the way these are the search's float32 figures; the last one has passed the check.
        yield watch.seconds, search.best_objective(state) * problem_scales(problem).mass
    for best in choose_designs(problem, list(search.found(state))[:1]):
        yield watch.seconds, best.verdict.mass
        if polisher and (polished := polisher(best.truss)):
            yield watch.seconds, min(polished.verdict.mass, best.verdict.mass)


def polish_alone(problem: Problem, seconds: float, seed: int, polisher: Polisher) -> Trace:
    watch, rng = Stopwatch(), np.random.default_rng(seed)
    while watch.seconds < seconds:
        for start in starts(problem, polisher.nodes, rng, 16)[::-1]:
            if watch.seconds < seconds and (polished := polisher(start.truss)):
                yield watch.seconds, polished.verdict.mass


def polish_every_step(problem: Problem, seconds: float, seed: int, polisher: Polisher) -> Trace:
    rng, spec = np.random.default_rng(seed), polisher.model.spec
    kinds = [grammar.rule_names(polisher.model).index(name) for name in TOPOLOGY_RULES]

    @jax.jit
    def propose(model: Model, padded: PaddedTruss, kind: jax.Array, uniform: jax.Array) -> PaddedTruss:
        room = jnp.array([spec.members], np.int32)
        return grammar.propose(model, padded, kind, Draws(uniform), jnp.ones(1), room)

    def neighbour(truss: Truss) -> Truss:
        padded = jax.tree.map(lambda array: array[..., None], pad_truss(problem, spec, truss, np.float64))
        uniform = rng.random((draw_count(spec), 1))
        with jax.enable_x64(True):
            proposal = propose(polisher.model, padded, np.int32(rng.choice(kinds)), uniform)
        return unpad_truss(problem, spec, jax.tree.map(lambda array: np.asarray(array)[..., 0], proposal))

    neighbour(current := polisher.smallest)
    watch, mass = Stopwatch(), np.inf
    while watch.seconds < seconds:
        proposal = neighbour(current)
        if not len(proposal.members) or not (polished := polisher(proposal, STEP_SECONDS)):
            current = (
                current if mass < np.inf else rng.choice([s.truss for s in starts(problem, polisher.nodes, rng, 4)])
            )
            continue
        yield watch.seconds, polished.verdict.mass
        if np.log(polished.verdict.mass / mass + 1e-300) < -TEMPERATURE * (1 - watch.seconds / seconds) * np.log(
            rng.random()
        ):
            current, mass = polished.truss, polished.verdict.mass


STRATEGIES: dict[str, Callable[[Problem, float, int, Polisher], Trace]] = {
    "annealing": lambda problem, seconds, seed, _: annealing(problem, seconds, seed),
    "annealing, then polish": annealing,
    "polish alone": polish_alone,
    "polish every step": polish_every_step,
}


def main() -> None:
    chosen = options(__doc__)
    names = ["michell-2", "cantilever-open-buckling", "cantilever-tall-stress"]
    names, seconds = (["cantilever-open-stress"], 0.5) if chosen.quick else (names, 8.0)
    figure, axes = panels(len(names), 3)
    table = []
    for name, ax in zip(names, axes):
        problem = benchmark(name)
        polisher, ends = Polisher(problem, np.random.default_rng(chosen.seed)), []
        for (strategy, run), colour in zip(STRATEGIES.items(), COLOURS):
            times, masses = np.reshape(list(run(problem, seconds, chosen.seed, polisher)), (-1, 2)).T
            ends.append(masses[-1] if "annealing" in strategy else masses.min(initial=np.inf))
            best = np.minimum.accumulate([*masses, np.inf])
            ax.step([*times, max([seconds, *times])], best, where="post", color=colour, label=strategy)
        ax.set(title=name, xlabel="seconds", ylabel="best mass (kg)")
        if min(ends) < np.inf:
            ax.set_ylim(0.99 * min(ends), 1.05 * max(end for end in ends if end < np.inf))
        table.append([name, *(f"{end:.6g}" if end < np.inf else "none feasible" for end in ends)])
    axes[0].legend()
    publish("gradients", chosen, figure, markdown([f"kg after {seconds:g} s", *STRATEGIES], table))


if __name__ == "__main__":
    main()
