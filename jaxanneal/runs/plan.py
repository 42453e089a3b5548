"""The choices that shape a search, made once from the problem alone and kept with the run.

None depends on a clock, so the same seed and settings give the same designs.
"""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxanneal.mechanics import lanes
from jaxanneal.mechanics.encoding import build_model, build_spec
from jaxanneal.mechanics.model import Model
from jaxanneal.problem.model import Problem
from jaxanneal.runs.settings import Settings, node_capacity
from jaxanneal.search import islands, paper
from jaxanneal.search.start import Start, starts
from jaxanneal.search.state import Method

# A round must be long beside the few milliseconds that the host needs between two.
ROUNDS = (40, 160)
LEAST_ROUND_SECONDS = 0.15
# Beyond this many degrees of freedom a CPU does better with a few long chains and the library's Cholesky.
MOST_LANE_FREEDOMS = 90
# A start softer than this leaves float32 too few digits.
MOST_FLOAT32_SOFTNESS = 1e5
CPU_CHAINS = 512
ACCELERATOR_FACTOR = 16
BLOCK_BYTES = (2**24, 2**31)  # working memory on a CPU, where it should stay in the cache, and on an accelerator
# The default length of a run, in core-seconds by the estimate of `step_seconds`.
SIMPLE_BUDGET = 20.0
BUDGET = 34.0
# Longer chains have not been seen to gain anything. The second is for sizing alone.
MOST_STEPS_PER_NODE = 5000
MOST_STEPS_PER_MEMBER = 1500


class Plan(NamedTuple):
    method: str
    path: Literal["lanes", "vmap"]
    sizing: Literal["exact", "iterated", "stated"]
    precision: str
    nodes: int
    members: int
    chains: int
    block: int  # chains that are advanced together
    steps: int
    rounds: int


def method_of(plan: Plan) -> Method:
    return paper.METHOD if plan.method == "paper" else islands.METHOD


def model_of(problem: Problem, plan: Plan) -> Model:
    spec = build_spec(problem, plan.nodes, plan.members, plan.sizing, plan.path)
    model = build_model(problem, spec, np.dtype(plan.precision))
    return paper.adapt(model) if plan.method == "paper" else model


def start_trusses(problem: Problem, settings: Settings) -> list[Start]:
    wanted = 1 if settings.method == "paper" else 8
    return starts(problem, node_capacity(problem), np.random.default_rng(settings.seed), wanted)


def make_plan(problem: Problem, settings: Settings, first: list[Start], platform: str, devices: int) -> Plan:
    nodes, sizing, on_cpu = node_capacity(problem), _sizing(problem, settings, first), platform == "cpu"
    members = max(len(start.truss.members) for start in first)
    if "topology" in problem.search.vary:
        determinate = nodes * problem.dim - int(problem.held.sum())
        members = max(determinate, members) + (0 if sizing == "exact" else max(3, determinate // 8))
    cpu_path: Any = "lanes" if _freedoms(problem, nodes) <= MOST_LANE_FREEDOMS else "vmap"
    precision = "float64" if min(start.softness for start in first) > MOST_FLOAT32_SOFTNESS else "float32"
    plan = Plan(settings.method, cpu_path, sizing, precision, nodes, members, 0, 0, 0, 0)

    chains, steps = (lanes.WIDTH, paper.ITERATIONS) if settings.method == "paper" else _usual_effort(problem, plan)
    # More devices get more chains of the same length, so they find more in the same time.
    chains = max(chains, min(lanes.WIDTH, chains // 2) * devices) if on_cpu else chains * ACCELERATOR_FACTOR * devices
    chains, steps = settings.chains or chains, settings.steps or steps
    rounds = int(np.clip(chains * steps * step_seconds(problem, plan) / LEAST_ROUND_SECONDS, *ROUNDS))
    rounds = ROUNDS[1] if settings.time_limit and not settings.steps else min(rounds, max(steps // 4, 1))
    path = settings.path or (cpu_path if on_cpu else "vmap")
    fits = max(1, BLOCK_BYTES[not on_cpu] // working_bytes(problem, plan))
    block = lanes.WIDTH if path == "lanes" else min(fits, -(-chains // devices))
    return plan._replace(path=path, chains=chains, block=block, steps=steps, rounds=max(rounds, -(-steps // 2**30)))


def _freedoms(problem: Problem, nodes: int) -> int:
    return problem.dim * (nodes - int(problem.held.all(1).sum()))


def _usual_effort(problem: Problem, plan: Plan) -> tuple[int, int]:
    """Chains and steps to fill the budget. Chains too short to settle are wasted, so a costly problem has fewer."""
    simple = plan.sizing == "exact" and problem.limits.buckling != "global"
    varies_layout = {"topology", "shape"} & problem.search.vary
    longest = MOST_STEPS_PER_NODE * plan.nodes if varies_layout else MOST_STEPS_PER_MEMBER * plan.members
    total = min((SIMPLE_BUDGET if simple else BUDGET) / step_seconds(problem, plan), CPU_CHAINS * longest)
    fewest = 2 * lanes.WIDTH if plan.path == "lanes" else 16
    chains = int(np.clip(2 ** round(math.log2(total / (longest / 2))), fewest, CPU_CHAINS))
    return chains, max(200, int(float(f"{total / chains:.2g}")))


def _sizing(problem: Problem, settings: Settings, first: list[Start]) -> Literal["exact", "iterated", "stated"]:
    """Under one load case and limits on strength alone, a determinate truss is as light as any."""
    if settings.method == "paper" or "size" not in problem.search.vary:
        return "stated"
    limits = problem.limits
    grouped = any(member.group is not None for member in problem.members)
    needs_stiffness = limits.displacement or limits.frequencies or problem.has_user_functions
    rewards_redundancy = len(problem.loads) > 1 or grouped or any(start.redundant for start in first)
    return "iterated" if needs_stiffness or rewards_redundancy or problem.self_weight else "exact"


def step_seconds(problem: Problem, plan: Plan) -> float:
    """A rough count of the vector operations in one step of one chain, at the pace of one core of a recent laptop."""
    limits, dim, cases = problem.limits, problem.dim, len(problem.loads)
    nodes, members, freedoms = plan.nodes, plan.members, _freedoms(problem, plan.nodes)
    dense, lookups = (1.0, nodes * members) if plan.path == "lanes" else (0.15, 100 * members)
    factorisation = dense * freedoms**3 / 6 + 6 * freedoms**2 + lookups * nodes / 4 * (plan.path == "lanes")
    substitution = freedoms**2 * (1 if plan.path == "lanes" else 4) + 4 * dim * lookups
    solve = factorisation + substitution * (cases * (2 if limits.displacement else 1) + 1)
    solve += 8 * members * len(problem.section.stock)
    eigen = (cases * (limits.buckling == "global") + len(limits.frequencies)) * factorisation * 1.3
    pairs = (not limits.crossing) * members**2 * (4 if dim == 2 else 12) + 40 * members * len(problem.obstacles)
    work = solve * (1.8 if plan.sizing == "iterated" else 1) + eigen + pairs + 6 * lookups + 2500
    # A block's matrices outgrow the cache, and the vmap path's many separate kernels never were in it.
    pace = 0.7e-10 * (1 + (freedoms / 45) ** 2 if plan.path == "lanes" else 8)
    return pace * work * (2 if plan.precision == "float64" else 1)


def working_bytes(problem: Problem, plan: Plan) -> int:
    """About what one chain needs while its block is being advanced."""
    entries = 8 * (problem.dim * plan.nodes) ** 2 + 6 * plan.members**2
    return np.dtype(plan.precision).itemsize * (entries + 20 * plan.members * problem.dim * len(problem.loads))


def resting_bytes(problem: Problem, plan: Plan) -> int:
    """About what one chain needs in all its copies on the host and the device."""
    return 16 * np.dtype(plan.precision).itemsize * (problem.dim * plan.nodes + 4 * plan.members + 16)
