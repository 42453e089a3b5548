"""How many chains a search has, and how long they are."""

import math
from typing import NamedTuple

import numpy as np

from jaxanneal.mechanics.limits import limits_set_by
from jaxanneal.mechanics.spec import Sizing
from jaxanneal.problem.model import Problem
from jaxanneal.runs.planning.strategy import Strategy
from jaxanneal.runs.settings import Effort, Settings

# The length of a thorough run, in core-seconds by the estimate of a step's cost.
SIMPLE_BUDGET = 20.0
BUDGET = 34.0
LONG_BUDGET = 84.0  # it grows in proportion beyond this many nodes:
EVERYDAY_NODES = 50
ANNEALED_SHARE = 0.7  # of that, where the sections are annealed: those chains start near their goal
POLISHED_BUDGET = 20.0  # with no layout to find and continuous sections, the polish is the better tool
MOST_CHAINS = 512
LEAST_STEPS = 200
# Longer chains have not been seen to gain anything. The second is for sizing alone.
MOST_STEPS_PER_NODE = 5000
MOST_STEPS_PER_MEMBER = 1500


class Shares(NamedTuple):
    """The most steps, as a share of a thorough run's, for each kind of search."""

    simple: float  # many short chains of cheap steps: a thorough run is brief, and far shorter chains never settle
    short: float  # any other search by many short chains
    long: float  # a few long chains
    girder: float  # annealed sections, whose joints leave a far more rugged landscape


class Level(NamedTuple):
    """What one effort comes to."""

    shares: Shares
    least_gain: float  # as in `Plan`
    long_chains: int  # the fewest, on two cores
    starts: int  # the most full ones that are built, of which long chains take the best


LEVELS: dict[Effort, Level] = {
    "quick": Level(Shares(0.08, 0.02, 0.08, 0.08), least_gain=4e-3, long_chains=2, starts=4),
    "normal": Level(Shares(0.2, 0.1, 0.3, 0.5), least_gain=1e-2, long_chains=2, starts=8),
    "thorough": Level(Shares(1.0, 1.0, 1.0, 1.0), least_gain=0.0, long_chains=4, starts=32),
}


class Length(NamedTuple):
    """How much searching there is to be."""

    chains: int  # on two cores
    steps: int  # of each


def usual_length(
    problem: Problem,
    settings: Settings,
    strategy: Strategy,
    sizing: Sizing,
    slots: tuple[int, int],
    block: int,
    one_step: float,
) -> Length:
    """Returns the chains and the steps that fill the effort's budget.

    `slots` are those for nodes and for members. Chains too short to settle are wasted, so a costly problem has fewer.
    """
    nodes, members = slots
    varies_layout = {"topology", "shape"} & problem.search.vary
    longest = MOST_STEPS_PER_NODE * nodes if varies_layout else MOST_STEPS_PER_MEMBER * members
    is_annealed = sizing == "annealed"
    level = LEVELS[settings.effort]
    if not strategy.has_long_chains:
        is_simple = sizing == "exact" and not any(limit.reserves for limit in limits_set_by(problem))
        budget = SIMPLE_BUDGET if is_simple else BUDGET
        share = level.shares.simple if is_simple else level.shares.short
    else:
        budget = LONG_BUDGET * max(1, nodes / EVERYDAY_NODES) * (ANNEALED_SHARE if is_annealed else 1)
        if settings.polish and "topology" not in problem.search.vary and not problem.sections.stock:
            budget = POLISHED_BUDGET
        share = level.shares.girder if is_annealed else level.shares.long
    if settings.time_limit and not settings.steps:  # the run fills its time, so that stands in for the effort
        share = min(1, settings.time_limit / budget)
        level = LEVELS["thorough" if share == 1 else "normal"]
    total_steps = share * min(budget / one_step, MOST_CHAINS * longest)
    wanted_length = longest / 4 if is_annealed else 2 * longest if strategy.has_long_chains else longest / 2
    fewest = 2 * block if block > 1 else level.long_chains
    chains = int(np.clip(2 ** round(math.log2(total_steps / wanted_length)), fewest, MOST_CHAINS))
    steps = int(float(f"{total_steps / chains:.2g}"))  # to two digits
    return Length(chains, max(LEAST_STEPS, steps))
