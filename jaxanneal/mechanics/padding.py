"""Converts between a plain truss, in SI units, and one lane of the dimensionless padded arrays."""

from dataclasses import replace

import numpy as np
from jaxtyping import Array
from numpy.typing import DTypeLike

from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.limits.interface import NO_LIMIT
from jaxanneal.mechanics.orbits import member_slots, node_slots
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.spec import Spec
from jaxanneal.problem.bounds import node_bounds, with_fixed_sizes
from jaxanneal.problem.chords import straightened
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.oriented import can_turn

ON_BOUND = 1e-7  # in units of the problem's size: what float32 makes of a node that lies exactly on its bound
ROUNDED_IMAGE = 2e-5  # the same for how far an image may be from its place
AVERAGINGS = 20


def pad_truss(problem: Problem, spec: Spec, truss: Truss, dtype: DTypeLike = np.float32) -> PaddedTruss:
    """Returns one padded truss, without an axis for the lanes."""
    scales = problem_scales(problem)
    positions = node_bounds(problem, spec.nodes).mean(0)
    if spec.is_symmetric:
        slot_of_node, filled = node_slots(problem, truss.nodes)
        slot_of_member = member_slots(problem, truss, spec.orbits)
    else:
        slot_of_node = np.arange(len(truss.nodes))
        filled = truss.nodes
        slot_of_member = np.arange(len(truss.members))
    positions[: len(filled)] = filled

    def by_slot(values: np.ndarray, unused: float, dtype: DTypeLike) -> Array:
        padded = np.full((*values.shape[:-1], spec.members), unused, dtype)
        padded[..., slot_of_member] = values
        return host_array(padded)

    is_held = np.isin(spec.user_index, slot_of_node[list(truss.restraints)])
    areas = truss.areas if truss.sections is None else problem.sections.areas[truss.sections]
    return PaddedTruss(
        positions=host_array(((positions[list(spec.user_index)] - scales.origin.T) / scales.length).astype(dtype)),
        ends=by_slot(np.argsort(spec.user_index)[slot_of_node[truss.members.T]], -1, np.int32),
        areas=by_slot(areas / scales.area, 0, dtype),
        reserves=host_array(np.zeros(spec.members, dtype)),
        sections=None if truss.sections is None else by_slot(truss.sections, -1, np.int32),
        legs=by_slot(problem.legs_of(truss.given_pairs), -1, np.int32) if problem.chords else None,
        turned=by_slot(truss.is_turned, 0, np.int32) if spec.turns else None,
        restraints=host_array(is_held.astype(np.int32)) if spec.adds_restraints else None,
        area_caps=host_array(np.full(spec.groups, NO_LIMIT, dtype)) if spec.area_caps else None,
    )


def unpad_truss(problem: Problem, spec: Spec, padded: PaddedTruss) -> Truss:
    """Returns the plain truss in float64, with fixed nodes and stock areas exactly as the user gave them."""
    scales = problem_scales(problem)
    active = np.asarray(padded.ends[0]) >= 0
    positions = np.asarray(padded.positions, float)[np.argsort(spec.user_index)] * scales.length + scales.origin.T
    bounds = node_bounds(problem, spec.nodes)
    for bound in bounds:
        positions = np.where(np.abs(positions - bound) < ON_BOUND * scales.length, bound, positions)
    truss = Truss(
        nodes=np.clip(positions, *bounds),
        members=np.array(spec.user_index)[np.asarray(padded.ends).T[active]],
        areas=np.asarray(padded.areas, float)[active] * scales.area,
    )
    if padded.legs is not None:
        legs = np.vstack([problem.legs, [-1, -1]])[np.asarray(padded.legs)[active]]
        truss = straightened(problem, replace(truss, legs=legs))
    if padded.restraints is not None:
        held = np.array(spec.user_index)[np.asarray(padded.restraints) > 0]
        truss = replace(truss, restraints=tuple(np.intersect1d(held, truss.members).tolist()))
    if padded.sections is not None:
        truss = truss.with_sizes(problem.sections, np.asarray(padded.sections)[active])
    if padded.turned is not None:
        has_sides = [can_turn(problem.sections.stock[row]) for row in truss.sizes]
        truss = replace(truss, turned=(np.asarray(padded.turned)[active] > 0) & has_sides)
    truss = with_fixed_sizes(problem, truss).without_unused_nodes(len(problem.nodes))
    return _with_exact_sectors(problem, truss) if problem.symmetry.rotation else truss


def _with_exact_sectors(problem: Problem, truss: Truss) -> Truss:
    """Takes float32's rounding out of a rotation's images. That of a mirror's has none, since only a sign changes.

    Each node goes to the mean of what its images say, and then back into its box and on to its chord, some times over.
    """
    from scipy.spatial import KDTree

    group = problem.symmetry
    misses, images = KDTree(truss.nodes).query(group.images(truss.nodes))
    if misses.max() > ROUNDED_IMAGE * problem.size:
        return truss
    bounds = node_bounds(problem, len(truss.nodes))
    for _ in range(AVERAGINGS):
        means = group.centre + ((truss.nodes[images] - group.centre) @ group.matrices).mean(0)
        if np.abs(means - truss.nodes).max() < 1e-12 * problem.size:
            break
        truss = straightened(problem, replace(truss, nodes=np.clip(means, *bounds)))
    return truss
