"""The choices that shape a search, made once from the problem alone and kept with the run.

None depends on a clock, so the same seed and settings give the same designs.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxanneal.checker.factorisation import one_thread
from jaxanneal.errors import RunWarning
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.encoding import build_model, build_spec
from jaxanneal.mechanics.limits import limits_set_by
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.spec import Sizing
from jaxanneal.problem.bounds import anneals_sections, node_capacity, palette_size
from jaxanneal.problem.model import Problem
from jaxanneal.runs.continuation import NOTHING_EARLIER, Earlier
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.planning import capacities, costs
from jaxanneal.runs.planning.effort import LEVELS, usual_length
from jaxanneal.runs.planning.strategy import (
    Strategy,
    choose_strategy,
    cpu_backend,
    needs_fitting,
)
from jaxanneal.runs.settings import Settings
from jaxanneal.search import islands, paper
from jaxanneal.search.starts.bracing import Start
from jaxanneal.search.starts.choice import FEW_STARTS, design_starts, starts, why_no_start
from jaxanneal.search.state import Method

# A round must be long beside the few milliseconds that the host needs between two.
ROUNDS = (40, 160)
LEAST_ROUND_SECONDS = 0.15
LEAST_ROUND_STEPS = 4
MOST_ROUND_STEPS = 2**30  # a step's number is an int32
LANES = BACKENDS["lanes"].WIDTH or 1
LONG_ROUNDS = 100
CONTINUED_DESIGNS = 5  # the best of a finished run, from which it goes on
FEWEST_FULL_STARTS = 4
FULL_STARTS_NODES = 2000  # in all of them together
# A start with a greater condition number leaves float32 too few digits.
MOST_FLOAT32_CONDITION = 1e5
CPU_BLOCK_BYTES = 2**24  # of working memory, which should stay in the cache
# GPUs large and small take some 25 ms to read all their memory. A step goes through its working memory many times, so
# this share of it keeps a device as busy as launching the kernels does. A block may take far more.
USUAL_MEMORY_SHARE = 1 / 128
MOST_MEMORY_SHARE = 1 / 2
MOST_ACCELERATOR_CHAINS = 2**15  # for each device, since the host resamples them all between rounds


class Plan(NamedTuple):
    """Everything about a search that is decided before it begins."""

    method: str  # "default" or "paper"
    strategy: Strategy
    backend_name: BackendName
    sizing: Sizing
    precision: str  # "float32" or "float64"
    nodes: int  # the most in a truss
    members: int  # slots
    # The effort, which is zero until it has been decided.
    chains: int = 0
    block: int = 0  # chains that are advanced together
    steps: int = 0  # of each chain
    rounds: int = 0
    core_seconds: float = 0.0  # what the whole search is expected to take
    # Of the devices that it was made for. The checkpoints of the first release do not say.
    platform: str = ""
    hardware: str = ""
    # Checkpoints before format 3 have none of these.
    slots: int = 0  # for nodes, if their number is rounded up
    band: int = 0  # as in `Spec`, if there is one
    continuation: int = 0  # how many searches the run has finished before this one, whose draws it must not repeat
    least_gain: float = 0.0  # under which the search hurries, as `pace.py` tells; zero if every step is to be taken

    def to_record(self) -> dict[str, Any]:
        """Returns the plan in a form that JSON can hold."""
        return self._asdict() | {"strategy": self.strategy._asdict()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Plan":
        """Returns the plan that `to_record` made this from."""
        return cls(**record)._replace(strategy=Strategy(**record["strategy"]))


def method_of(plan: Plan, model: Model) -> Method:
    """Returns the annealing method that the plan names."""
    return paper.method(model) if plan.method == "paper" else islands.method(islands.SCHEDULES[plan.strategy.schedule])


def model_of(problem: Problem, plan: Plan) -> Model:
    """Returns the problem's numbers in the plan's slots and precision."""
    spec = build_spec(
        problem,
        plan.nodes,
        plan.members,
        plan.sizing,
        plan.backend_name,
        slots=plan.slots,
        band=plan.band,
        local_rules=plan.strategy.local_rules,
        soft_crossings=plan.strategy.soft_crossings,
    )
    row_multiple = capacities.SECTION_MULTIPLE if spec.backend.SKIPS_TERMS else 1
    model = build_model(problem, spec, np.dtype(plan.precision), row_multiple=row_multiple)
    return paper.adapt(problem, model) if plan.method == "paper" else model


def start_trusses(problem: Problem, settings: Settings, earlier: Earlier = NOTHING_EARLIER) -> list[Start]:
    """Builds the trusses from which the chains start, unless the user or an earlier search has given designs."""
    capacity = node_capacity(problem)
    full = choose_strategy(problem, settings).full_starts
    if settings.method == "paper":
        wanted = 1
    elif full:
        wanted = int(np.clip(FULL_STARTS_NODES // capacity, FEWEST_FULL_STARTS, LEVELS[settings.effort].starts))
    else:
        wanted = FEW_STARTS
    rng = np.random.default_rng([settings.seed, earlier.searches])
    with one_thread():
        designs = design_starts(problem, capacity, earlier.trusses[:CONTINUED_DESIGNS], rng)
        if earlier.trusses and not designs:
            why = why_no_start(problem, capacity, earlier.trusses[0]) or "no further members would make it stand"
            warnings.warn(f"The search starts afresh, and not from that design: {why}.", RunWarning, stacklevel=2)
        return designs or starts(problem, capacity, rng, wanted, full)


def _precision(problem: Problem, first: list[Start]) -> str:
    """Returns float32, unless that would leave too few digits."""
    # Rollers and springs may be far stiffer or softer than any member, and a needed rod's pivot is exactly zero.
    is_delicate = problem.normals.any() or problem.springs.any() or problem.has_rods
    is_slender = min(start.condition_number for start in first) > MOST_FLOAT32_CONDITION
    return "float64" if is_delicate or is_slender else "float32"


def _rounds(settings: Settings, strategy: Strategy, steps: int, core_seconds: float) -> int:
    """Returns the number of rounds into which a search is cut."""
    if settings.time_limit and not settings.steps:
        rounds = ROUNDS[1]
    else:
        rounds = min(int(np.clip(core_seconds / LEAST_ROUND_SECONDS, *ROUNDS)), max(steps // LEAST_ROUND_STEPS, 1))
    if strategy.has_long_chains:
        rounds = min(rounds, LONG_ROUNDS)
    return max(rounds, math.ceil(steps / MOST_ROUND_STEPS))


def _chains_within(problem: Problem, plan: Plan, memory: float) -> int:
    """Returns how many chains can work in this many bytes."""
    return max(
        1, int(memory // costs.working_bytes(problem, plan.backend_name, plan.nodes, plan.members, plan.precision))
    )


def _most_in_block(problem: Problem, plan: Plan, hardware: Hardware) -> int:
    """Returns how many chains a device has room to advance together."""
    return _chains_within(problem, plan, CPU_BLOCK_BYTES if hardware.is_cpu else MOST_MEMORY_SHARE * hardware.memory)


def _block(problem: Problem, plan: Plan, hardware: Hardware) -> int:
    """Returns how many chains are advanced together."""
    return BACKENDS[plan.backend_name].WIDTH or min(
        _most_in_block(problem, plan, hardware), math.ceil(plan.chains / hardware.devices)
    )


def _usual_chains(problem: Problem, plan: Plan, on_two_cores: int, hardware: Hardware) -> int:
    """Scales the number of chains to the devices.

    More get more chains of the same length, and so find more in the same time.
    """
    if hardware.is_cpu:
        return max(on_two_cores, min(LANES, on_two_cores // 2) * hardware.devices)
    each = 2 ** round(math.log2(_chains_within(problem, plan, USUAL_MEMORY_SHARE * hardware.memory)))
    return max(on_two_cores, min(each, MOST_ACCELERATOR_CHAINS) * hardware.devices)


def make_plan(problem: Problem, settings: Settings, first: list[Start], hardware: Hardware) -> Plan:
    """Decides everything that the settings leave open, from the problem, its starts and the devices."""
    nodes = node_capacity(problem)
    strategy = choose_strategy(problem, settings)
    sizing = _sizing(problem, settings, first, strategy)
    on_cpu = cpu_backend(problem, nodes, strategy)
    backend_name = settings.path or (on_cpu if hardware.is_cpu else "vmap")
    # Lanes and vmap share one effort, so that they can be compared, and an accelerator takes as many steps as a CPU.
    costed = backend_name if hardware.is_cpu and "skyline" in (backend_name, on_cpu) else on_cpu
    members = capacities.member_slots(problem, nodes, sizing, first, rounded=False)
    plan = Plan(settings.method, strategy, costed, sizing, _precision(problem, first), nodes, members)
    one_step = step_seconds(problem, plan, first[0])
    if settings.method == "paper":
        chains, steps = LANES, paper.ITERATIONS
    else:
        width = LANES if costed == "lanes" else 1
        chains, steps = usual_length(problem, settings, strategy, sizing, (nodes, members), width, one_step)

    # The user's functions see the slots, and the work of the other back ends goes by them.
    if backend_name == "skyline" and not (problem.objective.function or problem.constraints):
        plan = plan._replace(
            members=capacities.member_slots(problem, nodes, sizing, first, rounded=True),
            slots=capacities.node_slots(problem, nodes),
        )
    plan = plan._replace(band=capacities.band(problem, nodes, first))
    if not (settings.method == "paper" or settings.steps or settings.time_limit):
        plan = plan._replace(least_gain=LEVELS[settings.effort].least_gain)
    plan = plan._replace(backend_name=backend_name, platform=hardware.platform, hardware=hardware.name)
    chains = settings.chains or _usual_chains(problem, plan, chains, hardware)
    steps = settings.steps or steps
    plan = plan._replace(
        chains=chains, steps=steps, rounds=_rounds(settings, strategy, steps, chains * steps * one_step)
    )
    block = _block(problem, plan, hardware)
    return plan._replace(block=block, core_seconds=float(math.ceil(chains / block) * block * steps * one_step))


def moved_plan(problem: Problem, settings: Settings, stored: Plan, hardware: Hardware) -> Plan:
    """Returns a stored plan with the back end that suits these devices, and warns if the result may change.

    The user's own choice of a back end was made for the old devices, and holds only on the same kind.
    """
    plan = stored._replace(platform=hardware.platform, hardware=hardware.name)
    chosen = settings.path == stored.backend_name and stored.platform in ("", hardware.platform)
    if (stored.backend_name == "vmap") == hardware.is_cpu and not chosen:
        plan = plan._replace(
            backend_name=cpu_backend(problem, plan.nodes, plan.strategy) if hardware.is_cpu else "vmap"
        )
    outgrown = not BACKENDS[plan.backend_name].WIDTH and plan.block > _most_in_block(problem, plan, hardware)
    if plan.backend_name != stored.backend_name or outgrown:
        plan = plan._replace(block=_block(problem, plan, hardware))
    if (plan.backend_name, plan.block) != (stored.backend_name, stored.block) or stored.hardware not in (
        "",
        hardware.name,
    ):
        origin = f"on {stored.hardware}" if stored.hardware else "by an earlier release"
        warnings.warn(
            f"This run was saved {origin}, with the {stored.backend_name} back end. It goes on "
            f"with {plan.backend_name}, on {hardware.name}, "
            "so its result may differ from that of an uninterrupted run.",
            RunWarning,
            stacklevel=2,
        )
    return plan


def step_seconds(problem: Problem, plan: Plan, start: Start) -> float:
    """Estimates the time of one step of one chain."""
    if plan.backend_name == "skyline":
        seconds = costs.skyline_seconds(problem, plan.members, start.truss)
    else:
        seconds = costs.lockstep_seconds(problem, plan.backend_name, plan.nodes, plan.members, plan.sizing)
    return seconds * (2 if plan.precision == "float64" else 1)


def _sizing(problem: Problem, settings: Settings, first: list[Start], strategy: Strategy) -> Sizing:
    """Returns the simplest sizing that will do.

    Under one case and limits on strength alone, a determinate truss is as light as any.
    """
    if anneals_sections(problem):
        return "annealed"
    if settings.method == "paper" or "size" not in problem.search.vary:
        return "stated"
    if problem.fixed_members or palette_size(problem) or needs_fitting(problem):
        return "fitted"
    if strategy.fits_sizes and "topology" in problem.search.vary:
        return "fitted"
    shares_sections = problem.has_groups or not problem.symmetry.is_trivial
    needs_stiffness = problem.objective.function or any(limit.rewards_redundancy for limit in limits_set_by(problem))
    rewards_redundancy = len(problem.loads) > 1 or shares_sections or any(start.redundant for start in first)
    return "iterated" if needs_stiffness or rewards_redundancy or problem.self_weight else "exact"
