"""The sizes of the padded arrays. Where empty slots cost little they are rounded up, so that most edits of a problem
leave its program as it is.
"""

import math

import numpy as np

from jaxanneal.mechanics.orbits import orbit_capacity
from jaxanneal.mechanics.spec import Sizing
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import member_orbits
from jaxanneal.runs.planning.costs import ranks_of_ends
from jaxanneal.search.starts.bracing import MOST_REDUNDANCY, Start

# Slots for redundant members: this share of a determinate truss's. Beyond a fuller start, a part of that is left.
REDUNDANT_SHARE = 1 / 8
BEYOND_START = 1 / 4
LEAST_REDUNDANT = 3
SLOT_MULTIPLE = 8  # for nodes and for members
SECTION_MULTIPLE = 32
# Up to this many nodes, any two may be joined. Beyond that the band is some times as wide as the starts need.
MOST_UNBANDED_NODES = 64
BAND_ROOM = 2
LEAST_BAND = 32


def _rounded_up(count: int, multiple: int) -> int:
    """Returns the least multiple that is no less than the count."""
    return math.ceil(count / multiple) * multiple


def node_slots(problem: Problem, nodes: int) -> int:
    """Returns the rounded number of slots for so many nodes. Symmetry has its own way of laying them out."""
    may_add_nodes = nodes > len(problem.nodes)
    return _rounded_up(nodes, SLOT_MULTIPLE) if may_add_nodes and problem.symmetry.is_trivial else nodes


def member_slots(problem: Problem, nodes: int, sizing: Sizing, first: list[Start], rounded: bool) -> int:
    """Returns the number of member slots: those of the starts or of a determinate truss, and a few to spare."""
    images = problem.symmetry.count
    orbits = int(max(member_orbits(problem, start.truss).max() + 1 for start in first))
    if "topology" not in problem.search.vary:
        return orbits * images
    determinate = nodes * problem.dim - int(problem.held.sum())
    spare = 0 if sizing == "exact" else max(LEAST_REDUNDANT, int(REDUNDANT_SHARE * determinate))
    spare_orbits = math.ceil(spare / images)
    beyond_start = min(spare_orbits, max(LEAST_REDUNDANT, int(BEYOND_START * spare_orbits)))
    if rounded and images == 1:  # the fullest that a start could be, so that chance has no say
        orbits = max(orbits, math.ceil((1 + MOST_REDUNDANCY) * determinate))
    orbits = max(orbit_capacity(problem, determinate) + spare_orbits, orbits + beyond_start)
    return _rounded_up(orbits * images, math.lcm(SLOT_MULTIPLE, images) if rounded else 1)


def band(problem: Problem, nodes: int, first: list[Start]) -> int:
    """Returns how many places apart, along the structure, two nodes may be and still be joined; or 0 for any."""
    if nodes <= MOST_UNBANDED_NODES:
        return 0
    needed = max(np.ptp(ranks_of_ends(problem, start.truss), axis=1).max() for start in first)
    return max(LEAST_BAND, 2 ** math.ceil(math.log2(BAND_ROOM * needed)))
