"""Where a symmetric truss goes in the padded arrays. A node or a member together with its images is an orbit.

Each orbit of unnamed nodes has a block of slots, one for each transform of the symmetry group. A node on a mirror or
on the axis is its own image, and leaves some slots of its block empty. Members are laid out as `Spec.orbits` says.
"""

import math

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import leg_images, member_images, member_orbits, node_images
from jaxanneal.problem.truss import Truss

# What lies on a mirror fills only part of its orbit's slots, so each mirror brings this share and number more orbits.
SPARE_SHARE = 0.2
SPARE_ORBITS = 1


def orbit_capacity(problem: Problem, items: int) -> int:
    """Returns how many orbits to make room for, so that this many nodes or members fit."""
    mirrors = len(problem.mirrors)
    share = (1 + SPARE_SHARE) ** mirrors / problem.symmetry.count
    spare = SPARE_ORBITS * mirrors
    if problem.symmetry.rotation and not problem.limits.nodes_on_chords:  # some may lie on the axis
        spare += SPARE_ORBITS
    return min(items, math.ceil(items * share) + spare)


def _node_orbits(problem: Problem, nodes: int) -> int:
    """Returns how many orbits to make room for, so that this many added nodes fit. Legs may lie on mirrors."""
    usual = orbit_capacity(problem, nodes)
    if not (problem.symmetry.rotation and problem.chords):
        return usual
    fewest_images = min(len(set(images)) for images in leg_images(problem).T.tolist())
    return max(usual, nodes // max(fewest_images, problem.symmetry.sectors))


def has_room_for(problem: Problem, most_nodes: int, points: Float[np.ndarray, "node axis"]) -> bool:
    """Tells whether the slots for so many nodes can hold these."""
    named = len(problem.nodes)
    orbits = len(np.unique(node_images(problem, points).min(0)[named:]))
    return len(points) <= most_nodes and orbits <= _node_orbits(problem, most_nodes - named)


def slot_images(problem: Problem, most_nodes: int) -> Int[np.ndarray, "transform slot"]:
    """Returns the slot to which each transform takes each node's, in the user's order: named nodes, then the blocks."""
    named = len(problem.nodes)
    group = problem.symmetry
    # Slot b of a block holds its first node's image under transform b, so transform a takes it to slot a · b.
    firsts = named + group.count * np.arange(_node_orbits(problem, most_nodes - named))
    in_blocks = (firsts[:, None] + group.products[:, None]).reshape(group.count, -1)
    return np.hstack([node_images(problem, problem.nodes), in_blocks])


def node_slots(
    problem: Problem, points: Float[np.ndarray, "node axis"]
) -> tuple[Int[np.ndarray, " node"], Float[np.ndarray, "slot axis"]]:
    """Returns each node's slot, and the positions of all slots up to the last block in use."""
    images = node_images(problem, points)
    named = len(problem.nodes)
    leaders = np.unique(images.min(0)[named:])
    node_in_slot = np.r_[:named, images[:, leaders].T.ravel()]
    positions = points[node_in_slot]
    for mirror, reflection in problem.symmetry.reflections.items():
        positions[images[reflection, node_in_slot] == node_in_slot, mirror.axis] = mirror.position
    return np.unique(node_in_slot, return_index=True)[1], positions


def member_slots(problem: Problem, truss: Truss, orbits: int) -> Int[np.ndarray, " member"]:
    """Returns each member's slot: its orbit, in the part of the first transform that takes the leader to it."""
    images = member_images(problem, truss)
    orbit = member_orbits(problem, truss)
    leader = np.unique(orbit, return_index=True)[1][orbit]
    transform = (images[:, leader] == images[0]).argmax(0)
    return transform * orbits + orbit
