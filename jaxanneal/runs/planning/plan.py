"""The choices that shape a search, made once from the problem alone and kept with the run.

None depends on a clock, so the same seed and settings give the same designs.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.factors import one_thread
from jaxanneal.errors import RunWarning
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.interface import Path
from jaxanneal.mechanics.encoding import build_model, build_spec, forces_change_with_scale
from jaxanneal.mechanics.limits import applying
from jaxanneal.mechanics.model import Model, Sizing
from jaxanneal.mechanics.orbits import orbit_capacity
from jaxanneal.problem.bounds import node_capacity, palette_size
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import member_orbits
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.planning import costs
from jaxanneal.runs.settings import Settings
from jaxanneal.search import islands, paper
from jaxanneal.search.starts.bracing import Start
from jaxanneal.search.starts.choice import FEW_STARTS, starts
from jaxanneal.search.state import Method

# A round must be long beside the few milliseconds that the host needs between two.
ROUNDS = (40, 160)
LEAST_ROUND_SECONDS = 0.15
LEAST_ROUND_STEPS = 4
MOST_ROUND_STEPS = 2**30  # a step's number is an int32
# Slots for redundant members: this share of a determinate truss's. Beyond a fuller start, a part of that is left.
REDUNDANT_SHARE = 1 / 8
BEYOND_START = 1 / 4
LEAST_REDUNDANT = 3
# Beyond this many degrees of freedom a few long chains beat many short ones: where the topology varies, and elsewhere.
MOST_SHORT_CHAIN_FREEDOMS = (32, 90)
LANES = BACKENDS["lanes"].WIDTH or 1
LONG_CHAINS = 4
LONG_ROUNDS = 100
FULL_STARTS = (4, 32)
FULL_STARTS_NODES = 2000  # in all of them together
# A start softer than this leaves float32 too few digits.
MOST_FLOAT32_SOFTNESS = 1e5
CPU_CHAINS = 512
CPU_BLOCK_BYTES = 2**24  # of working memory, which should stay in the cache
# GPUs large and small take some 25 ms to read all their memory. A step goes through its working memory many times, so
# this share of it keeps a device as busy as launching the kernels does. A block may take far more.
USUAL_MEMORY_SHARE = 1 / 128
MOST_MEMORY_SHARE = 1 / 2
MOST_ACCELERATOR_CHAINS = 2**15  # for each device, since the host resamples them all between rounds
# The default length of a run, in core-seconds by the estimate of `step_seconds`.
SIMPLE_BUDGET = 20.0
BUDGET = 34.0
LONG_BUDGET = 84.0  # it grows in proportion beyond this many nodes:
EVERYDAY_NODES = 50
POLISHED_BUDGET = 20.0  # with no layout to find and continuous sections, the polish is the better tool
LEAST_STEPS = 200
# Longer chains have not been seen to gain anything. The second is for sizing alone.
MOST_STEPS_PER_NODE = 5000
MOST_STEPS_PER_MEMBER = 1500


class Plan(NamedTuple):
    method: str
    path: Path
    sizing: Sizing
    precision: str
    nodes: int
    members: int
    chains: int
    block: int  # chains that are advanced together
    steps: int
    rounds: int
    large: bool = False  # full starts, local rules, and the schedule for a few long chains
    core_seconds: float = 0.0  # what the whole search is expected to take
    # Of the devices that it was made for. The checkpoints of the first release do not say.
    platform: str = ""
    hardware: str = ""


def method_of(plan: Plan) -> Method:
    if plan.method == "paper":
        return paper.METHOD
    return islands.method(islands.FEW_LONG_CHAINS if plan.large else islands.MANY_SHORT_CHAINS)


def model_of(problem: Problem, plan: Plan) -> Model:
    spec = build_spec(problem, plan.nodes, plan.members, plan.sizing, plan.path, plan.large)
    model = build_model(problem, spec, np.dtype(plan.precision))
    return paper.adapt(problem, model) if plan.method == "paper" else model


def _needs_fitting(problem: Problem) -> bool:
    """Whether one resizing, and then one factor on all areas, could not make every truss feasible."""
    return forces_change_with_scale(problem) or problem.has_rods


def _is_large(problem: Problem, settings: Settings) -> bool:
    """Or as dear to size as a large truss is, so that it is found sooner by chains that can give up early."""
    given = "topology" not in problem.search.vary
    section = problem.section
    dear = not given and (palette_size(problem) or section.stock and section.shortlisted) or _needs_fitting(problem)
    many = costs.freedoms(problem, node_capacity(problem)) > MOST_SHORT_CHAIN_FREEDOMS[given]
    return settings.method != "paper" and bool(dear or many)


def start_trusses(problem: Problem, settings: Settings) -> list[Start]:
    capacity = node_capacity(problem)
    large = _is_large(problem, settings)
    wanted = int(np.clip(FULL_STARTS_NODES // capacity, *FULL_STARTS)) if large else FEW_STARTS
    wanted = 1 if settings.method == "paper" else wanted
    with one_thread():
        return starts(problem, capacity, np.random.default_rng(settings.seed), wanted, large)


def _member_capacity(problem: Problem, nodes: int, sizing: Sizing, first: list[Start]) -> int:
    orbits = max(member_orbits(problem, start.truss).max() + 1 for start in first)
    if "topology" in problem.search.vary:
        determinate = nodes * problem.dim - int(problem.held.sum())
        spare = 0 if sizing == "exact" else max(LEAST_REDUNDANT, int(REDUNDANT_SHARE * determinate))
        room = -(-spare // 2 ** len(problem.mirrors))
        orbits = max(
            orbit_capacity(problem, determinate) + room,
            orbits + min(room, max(LEAST_REDUNDANT, int(BEYOND_START * room))),
        )
    return int(orbits) * 2 ** len(problem.mirrors)


def _cpu_path(problem: Problem, nodes: int, large: bool) -> Path:
    return "skyline" if large or costs.freedoms(problem, nodes) > max(MOST_SHORT_CHAIN_FREEDOMS) else "lanes"


def _fitting(problem: Problem, plan: Plan, memory: float) -> int:
    """How many chains can work in this many bytes."""
    return max(1, int(memory // costs.working_bytes(problem, plan.path, plan.nodes, plan.members, plan.precision)))


def _most_in_block(problem: Problem, plan: Plan, hardware: Hardware) -> int:
    return _fitting(problem, plan, CPU_BLOCK_BYTES if hardware.is_cpu else MOST_MEMORY_SHARE * hardware.memory)


def _block(problem: Problem, plan: Plan, hardware: Hardware) -> int:
    return BACKENDS[plan.path].WIDTH or min(
        _most_in_block(problem, plan, hardware), -(-plan.chains // hardware.devices)
    )


def _usual_chains(problem: Problem, plan: Plan, on_two_cores: int, hardware: Hardware) -> int:
    """More devices get more chains of the same length, so they find more in the same time."""
    if hardware.is_cpu:
        return max(on_two_cores, min(LANES, on_two_cores // 2) * hardware.devices)
    each = 2 ** round(math.log2(_fitting(problem, plan, USUAL_MEMORY_SHARE * hardware.memory)))
    return max(on_two_cores, min(each, MOST_ACCELERATOR_CHAINS) * hardware.devices)


def make_plan(problem: Problem, settings: Settings, first: list[Start], hardware: Hardware) -> Plan:
    nodes = node_capacity(problem)
    large = _is_large(problem, settings)
    sizing = _sizing(problem, settings, first, large)
    cpu_path = _cpu_path(problem, nodes, large)
    path = settings.path or (cpu_path if hardware.is_cpu else "vmap")
    # Rollers and springs may be far stiffer or softer than any member, and a needed rod's pivot is exactly zero.
    delicate = problem.normals.any() or problem.springs.any() or problem.has_rods
    precision = "float64" if delicate or min(start.softness for start in first) > MOST_FLOAT32_SOFTNESS else "float32"
    members = _member_capacity(problem, nodes, sizing, first)
    # Lanes and vmap share one effort, so that they can be compared, and an accelerator takes as many steps as a CPU.
    costed = path if hardware.is_cpu and "skyline" in (path, cpu_path) else cpu_path
    plan = Plan(settings.method, costed, sizing, precision, nodes, members, 0, 0, 0, 0, large)

    step = step_seconds(problem, plan, first[0])
    chains, steps = (
        (LANES, paper.ITERATIONS) if settings.method == "paper" else _usual_effort(problem, settings, plan, step)
    )
    plan = plan._replace(path=path, platform=hardware.platform, hardware=hardware.name)
    chains = settings.chains or _usual_chains(problem, plan, chains, hardware)
    steps = settings.steps or steps
    rounds = int(np.clip(chains * steps * step / LEAST_ROUND_SECONDS, *ROUNDS))
    rounds = (
        ROUNDS[1] if settings.time_limit and not settings.steps else min(rounds, max(steps // LEAST_ROUND_STEPS, 1))
    )
    rounds = max(min(rounds, LONG_ROUNDS) if large else rounds, -(-steps // MOST_ROUND_STEPS))
    block = _block(problem, plan._replace(chains=chains), hardware)
    work = -(-chains // block) * block * steps * step
    return plan._replace(chains=chains, block=block, steps=steps, rounds=rounds, core_seconds=float(work))


def moved_plan(problem: Problem, settings: Settings, stored: Plan, hardware: Hardware) -> Plan:
    """A stored plan, with the back end that suits these devices. It warns if the result may change.

    The user's own choice of a back end was made for the old devices, and holds only on the same kind.
    """
    plan = stored._replace(platform=hardware.platform, hardware=hardware.name)
    chosen = settings.path == stored.path and stored.platform in ("", hardware.platform)
    if (stored.path == "vmap") == hardware.is_cpu and not chosen:
        plan = plan._replace(path=_cpu_path(problem, plan.nodes, plan.large) if hardware.is_cpu else "vmap")
    outgrown = not BACKENDS[plan.path].WIDTH and plan.block > _most_in_block(problem, plan, hardware)
    if plan.path != stored.path or outgrown:
        plan = plan._replace(block=_block(problem, plan, hardware))
    if (plan.path, plan.block) != (stored.path, stored.block) or stored.hardware not in ("", hardware.name):
        origin = f"on {stored.hardware}" if stored.hardware else "by an earlier release"
        warnings.warn(
            f"This run was saved {origin}, with the {stored.path} back end. It goes on "
            f"with {plan.path}, on {hardware.name}, so its result may differ from that of an uninterrupted run.",
            RunWarning,
            stacklevel=2,
        )
    return plan


def step_seconds(problem: Problem, plan: Plan, start: Start) -> float:
    if plan.path == "skyline":
        seconds = costs.skyline_seconds(problem, plan.members, start.truss)
    else:
        seconds = costs.lockstep_seconds(problem, plan.path, plan.nodes, plan.members, plan.sizing)
    return seconds * (2 if plan.precision == "float64" else 1)


def _usual_effort(problem: Problem, settings: Settings, plan: Plan, step: float) -> tuple[int, int]:
    """Chains and steps to fill the budget. Chains too short to settle are wasted, so a costly problem has fewer."""
    varies_layout = {"topology", "shape"} & problem.search.vary
    longest = MOST_STEPS_PER_NODE * plan.nodes if varies_layout else MOST_STEPS_PER_MEMBER * plan.members
    if not plan.large:
        simple = plan.sizing == "exact" and not any(limit.reserves for limit in applying(problem))
        budget = SIMPLE_BUDGET if simple else BUDGET
    elif settings.polish and "topology" not in problem.search.vary and not problem.section.stock:
        budget = POLISHED_BUDGET
    else:
        budget = LONG_BUDGET * max(1, plan.nodes / EVERYDAY_NODES)
    total = min(budget / step, CPU_CHAINS * longest)
    fewest = 2 * LANES if plan.path == "lanes" else LONG_CHAINS
    chains = int(
        np.clip(2 ** round(math.log2(total / (2 * longest if plan.large else longest / 2))), fewest, CPU_CHAINS)
    )
    return chains, max(LEAST_STEPS, int(float(f"{total / chains:.2g}")))


def _sizing(problem: Problem, settings: Settings, first: list[Start], large: bool) -> Sizing:
    """Under one load case and limits on strength alone, a determinate truss is as light as any."""
    if settings.method == "paper" or "size" not in problem.search.vary:
        return "stated"
    if problem.fixed_areas or palette_size(problem) or large and "topology" in problem.search.vary:
        return "fitted"
    if _needs_fitting(problem):
        return "fitted"
    grouped = any(member.group is not None for member in problem.members) or bool(problem.mirrors)
    needs_stiffness = problem.objective or any(limit.rewards_redundancy for limit in applying(problem))
    rewards_redundancy = len(problem.loads) > 1 or grouped or any(start.redundant for start in first)
    return "iterated" if needs_stiffness or rewards_redundancy or problem.self_weight else "exact"
