"""What may change in a given truss, and what must change with it: groups, mirror images and fixed areas."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.problem.bounds import node_bounds
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.symmetry import is_symmetric, member_orbits, node_images
from jaxanneal.problem.truss import Truss


def _numbered(labels: Int[np.ndarray, "*item"], free: Bool[np.ndarray, "*item"]) -> Int[np.ndarray, "*item"]:
    numbers = np.full(labels.shape, -1, np.int32)
    numbers[free] = np.unique(labels[free], return_inverse=True)[1]
    return numbers


def free_sections(problem: Problem, truss: Truss) -> Int[np.ndarray, " member"]:
    """Numbers from 0, the same for members that must share a section; -1 where the area may not change."""
    pairs = truss.pairs
    labels = member_orbits(problem, truss) if is_symmetric(problem, truss.nodes) else np.arange(len(pairs))
    leaders: dict[str, int] = {}
    for member, pair in enumerate(pairs):
        if pair in problem.given and (group := problem.given[pair].group) is not None:
            labels[member] = leaders.setdefault(group, len(pairs) + member)
    fixed = np.array([pair in problem.fixed_areas for pair in pairs])
    if problem.limits.max_sections:  # members of one section change together, so that no further one arises
        areas = greatest_of_section(np.unique(labels, return_inverse=True)[1], truss.areas)
        sizes = np.unique(areas)
        labels = np.searchsorted(sizes[:-1][sizes[1:] > sizes[:-1] * (1 + TOLERANCE)], areas)
        fixed = np.isin(labels, labels[fixed])
    return _numbered(labels, ~fixed & ("size" in problem.search.vary))


def greatest_of_section(sections: Int[np.ndarray, " member"], values: Float[np.ndarray, " member"]) -> np.ndarray:
    greatest = np.full(len(sections) + 1, -np.inf)
    np.maximum.at(greatest, sections, values)
    return np.where(sections >= 0, greatest[sections], values)


def free_coordinates(
    problem: Problem, truss: Truss
) -> tuple[Int[np.ndarray, "node axis"], Int[np.ndarray, "node axis"]]:
    """Numbers from 0, the same for coordinates that must move together, and the sense of each; -1 and 0 if it stays."""
    nodes = np.arange(len(truss.nodes))
    free = (np.ptp(node_bounds(problem, len(nodes)), axis=0) > 0) & ("shape" in problem.search.vary)
    free &= np.isin(nodes, truss.members)[:, None]
    senses = np.ones(free.shape, int)
    leaders = nodes
    if problem.mirrors and is_symmetric(problem, truss.nodes):
        images = node_images(problem, truss.nodes)
        leaders = images.min(0)
        for plane, mirror in enumerate(problem.mirrors):
            free[:, mirror.axis] &= images[1 << plane] != nodes
            senses[:, mirror.axis] = np.sign(truss.nodes[:, mirror.axis] - mirror.position)
    return _numbered(leaders[:, None] * problem.dim + np.arange(problem.dim), free), senses * free
