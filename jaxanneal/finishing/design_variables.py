"""What may change in a given truss, and what must change with it: groups, mirror images and fixed areas."""

import numpy as np
from jaxtyping import Bool, Int, Real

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


def coordinate_variables(
    problem: Problem, truss: Truss
) -> tuple[Int[np.ndarray, "node axis"], Int[np.ndarray, "node axis"]]:
    """Numbers the sets of coordinates that must move together, from 0, and returns the sense in which each does.

    A coordinate that stays gets -1 and 0.
    """
    nodes = np.arange(len(truss.nodes))
    free = (np.ptp(node_bounds(problem, len(nodes)), axis=0) > 0) & ("shape" in problem.search.vary)
    free &= np.isin(nodes, truss.members)[:, None]
    # A node on a chord has one freedom. It moves along the axis nearest to its leg, and is then brought back on to it.
    legs = node_legs(problem, truss)
    nearest_axes = np.abs(np.subtract(*truss.nodes[legs.T])).argmax(1)
    free &= (legs[:, :1] < 0) | (np.arange(problem.dim) == nearest_axes[:, None])
    senses = np.ones(free.shape, int)
    leaders = nodes
    if not problem.symmetry.is_trivial and is_symmetric(problem, truss.nodes):
        images = node_images(problem, truss.nodes)
        leaders = images.min(0)
        for mirror, reflection in problem.symmetry.reflections.items():
            free[:, mirror.axis] &= images[reflection] != nodes
            senses[:, mirror.axis] = np.sign(truss.nodes[:, mirror.axis] - mirror.position)
    return _numbered(leaders[:, None] * problem.dim + np.arange(problem.dim), free), senses * free
