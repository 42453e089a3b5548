"""Where a symmetric truss goes in the padded arrays. A node or member and its mirror images are an orbit.

Each orbit of unnamed nodes has a run of slots, one for every combination of mirrors. A node on a mirror is its own
image there, and leaves the slots of that mirror empty. Members are laid out as `Spec.orbits` says.
"""

import math

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import member_orbits, node_images
from jaxanneal.problem.truss import Truss, pair_numbers

# What lies on a mirror fills only part of its orbit's slots, so each mirror brings this share and number more orbits.
SPARE_SHARE = 0.2
SPARE_ORBITS = 1


def orbit_capacity(problem: Problem, items: int) -> int:
    mirrors = len(problem.mirrors)
    return min(items, math.ceil(items * ((1 + SPARE_SHARE) / 2) ** mirrors) + SPARE_ORBITS * mirrors)


def slot_images(problem: Problem, most_nodes: int) -> Int[np.ndarray, "image slot"]:
    """In the user's order: the named nodes, then the runs."""
    named = len(problem.nodes)
    size = 2 ** len(problem.mirrors)
    spare = np.arange(orbit_capacity(problem, most_nodes - named) * size)
    return np.hstack([node_images(problem, problem.nodes), named + (spare ^ np.arange(size)[:, None])])


def node_slots(
    problem: Problem, points: Float[np.ndarray, "node axis"]
) -> tuple[Int[np.ndarray, " node"], Float[np.ndarray, "slot axis"]]:
    """Each node's slot, and the positions of all slots up to the last run in use."""
    images = node_images(problem, points)
    named = len(problem.nodes)
    leaders = np.unique(images.min(0)[named:])
    filled = np.r_[:named, images[:, leaders].T.ravel()]
    positions = points[filled]
    for plane, mirror in enumerate(problem.mirrors):
        positions[images[1 << plane, filled] == filled, mirror.axis] = mirror.position
    return np.unique(filled, return_index=True)[1], positions


def member_slots(problem: Problem, truss: Truss, orbits: int) -> Int[np.ndarray, " member"]:
    pairs = pair_numbers(np.moveaxis(node_images(problem, truss.nodes)[:, truss.members], -1, 0))
    orbit = member_orbits(problem, truss)
    leader = np.unique(orbit, return_index=True)[1][orbit]
    return (pairs[:, leader] == pairs[0]).argmax(0) * orbits + orbit
