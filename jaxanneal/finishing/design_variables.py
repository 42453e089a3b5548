"""What may change in a given truss, and what must change with it: groups, images and fixed areas."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from jaxanneal.problem.bounds import node_bounds
from jaxanneal.problem.chords import node_legs
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.symmetry import is_symmetric, member_orbits, node_images
from jaxanneal.problem.truss import Truss


def _numbered(labels: Int[np.ndarray, "*item"], free: Bool[np.ndarray, "*item"]) -> Int[np.ndarray, "*item"]:
    """Renumbers the labels of the free items from 0, and gives the others -1."""
    numbers = np.full(labels.shape, -1, np.int32)
    numbers[free] = np.unique(labels[free], return_inverse=True)[1]
    return numbers


def section_variables(problem: Problem, truss: Truss) -> Int[np.ndarray, " member"]:
    """Numbers the sets of members that must share a section, from 0. A member whose size may not change gets -1."""
    pairs = truss.given_pairs
    labels = member_orbits(problem, truss) if is_symmetric(problem, truss.nodes) else np.arange(len(pairs))
    group_labels: dict[str, int] = {}
    for member, pair in enumerate(pairs):
        if pair in problem.given and (group := problem.given[pair].group) is not None:
            labels[member] = group_labels.setdefault(group, len(pairs) + member)
    fixed = np.array([pair in problem.fixed_members for pair in pairs])
    if problem.limits.max_sections or problem.prices and problem.prices.each.section:
        # Members of one section change together, so that no further one arises.
        sizes = max_by_label(np.unique(labels, return_inverse=True)[1], truss.sizes)
        distinct = np.unique(sizes)
        labels = np.searchsorted(distinct[:-1][distinct[1:] > distinct[:-1] * (1 + TOLERANCE)], sizes)
        fixed = np.isin(labels, labels[fixed])
    return _numbered(labels, ~fixed & ("size" in problem.search.vary))


def max_by_label(
    labels: Int[np.ndarray, " member"], values: Real[np.ndarray, " member"]
) -> Real[np.ndarray, " member"]:
    """Gives each member the greatest value of all with its label. One with the label -1 keeps its own."""
    greatest = np.full(len(labels) + 1, values.min())
    np.maximum.at(greatest, labels, values)
    return np.where(labels >= 0, greatest[labels], values)


class Freedoms(NamedTuple):
    """How the nodes may move. One node leads each orbit, and each of its free coordinates is a variable."""

    numbers: Int[np.ndarray, "node freedom"]  # of the variable for each of its leader's axes, from 0; or -1
    directions: Float[np.ndarray, "node axis freedom"]  # in which each node moves, for a unit of that variable
    leads: Bool[np.ndarray, " node"]

    @property
    def owners(self) -> tuple[Int[np.ndarray, " variable"], ...]:
        """Returns the node and the axis whose coordinate each variable is."""
        return np.nonzero((self.numbers >= 0) & self.leads[:, None])

    def shifts(self, changes: Float[np.ndarray, " variable"]) -> Float[np.ndarray, "node axis"]:
        """Returns how far each node moves when the variables change by so much."""
        return np.einsum("naf,nf->na", self.directions, np.append(changes, 0)[self.numbers])


def coordinate_variables(problem: Problem, truss: Truss) -> Freedoms:
    """Finds the coordinates that may change, and how the images must follow."""
    nodes = np.arange(len(truss.nodes))
    in_box = (np.ptp(node_bounds(problem, len(nodes)), axis=0) > 0) & ("shape" in problem.search.vary)
    free = in_box & np.isin(nodes, truss.members)[:, None]
    # A node on a chord has one freedom. It moves along the axis nearest to its leg, and is then brought back on to it.
    legs = node_legs(problem, truss)
    nearest_axes = np.abs(np.subtract(*truss.nodes[legs.T])).argmax(1)
    free &= (legs[:, :1] < 0) | (np.arange(problem.dim) == nearest_axes[:, None])
    images = node_images(problem, truss.nodes) if is_symmetric(problem, truss.nodes) else nodes[None]
    matrices = problem.symmetry.matrices[: len(images)]
    leaders = images[(free.sum(1)[images] * len(nodes) + images).argmin(0), nodes]  # the one with the narrowest box
    # A node on a mirror or on the axis moves within that, so each of its axes is projected on to it.
    stays = images == nodes
    own = np.einsum("tn,tab->nab", stays, matrices) / stays.sum(0)[:, None, None]
    squares = own.diagonal(axis1=1, axis2=2)
    free &= squares > 1e-9
    for axis, other in itertools.permutations(range(problem.dim), 2):
        is_coupled = np.abs(own[:, axis, other]) > 1e-9
        is_better = free[:, other] & (squares[:, other] >= squares[:, axis] - 1e-9)
        free[:, axis] &= ~(is_coupled & (is_better | ~in_box[:, other]))
    own = own * (free / np.maximum(squares, 1e-9))[:, None]
    from_leaders = matrices[(images[:, leaders] == nodes).argmax(0)]
    numbers = _numbered(leaders[:, None] * problem.dim + np.arange(problem.dim), free[leaders])
    return Freedoms(numbers, from_leaders @ own[leaders], leaders == nodes)
