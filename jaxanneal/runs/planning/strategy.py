"""The way in which a problem is searched, with each choice under its own name."""

from typing import NamedTuple

from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.encoding import forces_change_with_scale
from jaxanneal.problem.bounds import anneals_sections, node_capacity, palette_size
from jaxanneal.problem.model import Problem
from jaxanneal.runs.planning import costs
from jaxanneal.runs.settings import Settings

# Beyond this many degrees of freedom a few long chains beat many short ones.
MOST_SHORT_CHAIN_DOFS = 32
MOST_SHORT_CHAIN_DOFS_IF_GIVEN = 90  # where the topology does not vary


class Strategy(NamedTuple):
    """The choices that the default method makes by the size of a problem. They are kept with the run."""

    full_starts: bool  # whether the starts use most of the spare nodes, or as few as will do
    screens_starts: bool  # whether each start is annealed briefly, and only the best go on
    schedule: str  # its name in `islands.SCHEDULES`
    local_rules: bool  # whether a new member goes to a near node, or to any
    soft_crossings: bool  # whether a crossing costs a penalty, or is a hard violation
    fits_sizes: bool  # whether a truss whose topology varies is resized until adequate, or only once
    cpu_backend: BackendName

    @property
    def has_long_chains(self) -> bool:
        """Tells whether the effort goes into a few long chains."""
        return self.schedule != MANY_SHORT_CHAINS.schedule


MANY_SHORT_CHAINS = Strategy(
    full_starts=False,
    screens_starts=False,
    schedule="many short chains",
    local_rules=False,
    soft_crossings=False,
    fits_sizes=False,
    cpu_backend="lanes",
)
FEW_LONG_CHAINS = Strategy(
    full_starts=True,
    screens_starts=True,
    schedule="few long chains",
    local_rules=True,
    soft_crossings=True,
    fits_sizes=True,
    cpu_backend="skyline",
)


GIRDERS = FEW_LONG_CHAINS._replace(schedule="girders")


def needs_fitting(problem: Problem) -> bool:
    """Tells whether one resizing, and then one factor on all areas, could not make every truss feasible."""
    return forces_change_with_scale(problem) or problem.has_rods


def choose_strategy(problem: Problem, settings: Settings) -> Strategy:
    """Takes long chains for a large truss, and for one that is as dear to size, since they can give a step up early."""
    if settings.method == "paper":
        return MANY_SHORT_CHAINS
    if anneals_sections(problem):
        return GIRDERS
    if problem.chords or problem.restraints is not None:
        return FEW_LONG_CHAINS
    varies_topology = "topology" in problem.search.vary
    has_long_list = bool(problem.sections.stock) and problem.sections.shortlisted
    is_dear_to_size = needs_fitting(problem) or (varies_topology and (palette_size(problem) > 0 or has_long_list))
    most_dofs = MOST_SHORT_CHAIN_DOFS if varies_topology else MOST_SHORT_CHAIN_DOFS_IF_GIVEN
    is_large = costs.dof_count(problem, node_capacity(problem)) > most_dofs
    return FEW_LONG_CHAINS if is_large or is_dear_to_size else MANY_SHORT_CHAINS


def cpu_backend(problem: Problem, nodes: int, strategy: Strategy) -> BackendName:
    """Returns the strategy's back end, unless the matrices are too large to be dense."""
    return "skyline" if costs.dof_count(problem, nodes) > MOST_SHORT_CHAIN_DOFS_IF_GIVEN else strategy.cpu_backend
