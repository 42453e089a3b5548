"""`jaxanneal devices`: short searches on this machine's devices, timed, and compared with the float64 check."""

from importlib import resources

import jax
import numpy as np

from jaxanneal.checker.verdict import judge
from jaxanneal.mechanics.trees import rows
from jaxanneal.problem.scales import job_scales
from jaxanneal.reading.problem_file import load
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare

EXAMPLES = ("cantilever", "jib")
STEPS = 1000
COMPARED = 20
# Self-weight is priced by scaling, which is not exact, so the search's feasible trusses may be this far over a limit.
AGREEMENT = 0.01


def check_devices() -> bool:
    """Prints a line for a plane and a space problem, and returns whether the devices' results were right."""
    agreed = True
    for name in EXAMPLES:
        with resources.as_file(resources.files("jaxanneal") / "examples" / f"{name}.toml") as path:
            problem = load(path)
        search, state = prepare(problem, settings_for(problem, steps=STEPS))
        if name == EXAMPLES[0]:
            print(f"JAX {jax.__version__} on {jax.device_count()} x {jax.devices()[0].device_kind}", flush=True)
        search.compile(state)
        while not search.finished(state):
            state = search.advance(state)
        errors = []
        for design, price in enumerate(state.archive.price[:COMPARED]):
            verdict = judge(problem, search.unpad(rows(state.archive.truss, design)))
            overload = max(verdict.utilisation.values(), default=np.inf) - 1
            errors.append(max(overload, verdict.mass / (price * job_scales(problem).mass) - 1, 0))
        worst, rate = max(errors, default=np.inf), search.plan.chains * state.steps_taken / state.seconds
        agreed &= worst < AGREEMENT
        print(
            f"{'ok' if worst < AGREEMENT else 'WRONG'}: {name} ({problem.dim}D), {search.plan.path} path, "
            f"{search.plan.chains} chains, {rate / 1e6:.3f} million steps a second; "
            f"{len(errors)} trusses are within {worst:.1e} of the float64 check",
            flush=True,
        )
    return agreed
