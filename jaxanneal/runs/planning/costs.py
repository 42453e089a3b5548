"""Rough counts of the time and memory that one chain needs. No clock is read, so a plan always comes out the same."""

import numpy as np
from jaxtyping import Int

from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.encoding import sweep_direction
from jaxanneal.mechanics.load_columns import load_columns
from jaxanneal.mechanics.spec import Sizing
from jaxanneal.problem.bounds import anneals_sections, palette_size
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

USUAL_REACH = 50  # how far down a long list of sections one chain has to look
SHAPE_TRIALS = 5  # as many as sizing a shape of any area takes
JOINT_COST = 0.1  # in microseconds, for each member and case
FRAME_COST = 0.5  # of the test out of the plane in one case, beside a solve
CODE_COSTS = (2.0, 8.0)  # of trying a section under a code, for one chain and for many in step


def dof_count(problem: Problem, nodes: int) -> int:
    """Returns the size of the stiffness matrix, with so many nodes."""
    return problem.dim * (nodes - int(problem.held.all(1).sum()))


def _sections_tried(problem: Problem, in_step: bool) -> float:
    """Estimates the work of choosing one member's section, in tries of a section without a code."""
    sections = problem.sections
    if anneals_sections(problem):
        return 0.0
    count = palette_size(problem)
    if count:
        return count * (CODE_COSTS[0] if problem.code else 1)
    count = len(sections.offered_stock() if sections.shortlisted else sections.stock)
    count = min(count, USUAL_REACH) if sections.shortlisted and not in_step else count
    return (count or SHAPE_TRIALS) * CODE_COSTS[in_step] if problem.code else count


def lockstep_seconds(problem: Problem, backend_name: BackendName, nodes: int, members: int, sizing: Sizing) -> float:
    """Estimates one step with dense matrices, from its vector operations at the pace of one core of a recent laptop."""
    limits = problem.limits
    dim = problem.dim
    columns = load_columns(problem)
    cases = len(columns.loads)
    tests = columns.stability_tests
    size = dof_count(problem, nodes)
    dense, lookups = (1.0, nodes * members) if backend_name == "lanes" else (0.15, 100 * members)
    factorisation = dense * size**3 / 6 + 6 * size**2 + lookups * nodes / 4 * (backend_name == "lanes")
    substitution = size**2 * (1 if backend_name == "lanes" else 4) + 4 * dim * lookups
    solve = factorisation + substitution * (cases * (2 if limits.displacement else 1) + 1 + problem.rod_count)
    solve += 4 * cases * problem.rod_count**3
    solve += 8 * members * _sections_tried(problem, True)
    eigen = (tests * (limits.buckling == "global") + len(limits.frequencies)) * factorisation * 1.3
    pairs = (not limits.crossing) * members**2 * (4 if dim == 2 else 12) + 40 * members * len(problem.keep_out_zones)
    eigen += 3.4 * tests * factorisation * (problem.restraints is not None)  # with three unknowns to a node, for two
    joints = 30 * cases * lookups * (problem.joints is not None)
    work = solve * {"iterated": 1.8, "fitted": 5}.get(sizing, 1) + eigen + joints + pairs + 6 * lookups + 2500
    # A block's matrices outgrow the cache, and the vmap path's many separate kernels never were in it.
    return 0.7e-10 * (1 + (size / 45) ** 2 if backend_name == "lanes" else 8) * work


def ranks_of_ends(problem: Problem, truss: Truss) -> Int[np.ndarray, "member 2"]:
    """Returns the place of each member's ends in the order of the nodes along the structure."""
    return np.argsort(np.argsort(truss.nodes @ sweep_direction(problem)))[truss.members]


def skyline_seconds(problem: Problem, members: int, start: Truss) -> float:
    """Estimates one step with a skyline like this start's. Most steps are given up early, and count for less."""
    limits = problem.limits
    dim = problem.dim
    columns = load_columns(problem)
    cases = len(columns.loads)
    tests = columns.stability_tests
    ranks = ranks_of_ends(problem, start)
    pinned = np.isin(start.members, np.flatnonzero(problem.held.all(1))).any(1)
    heights = np.zeros(len(start.nodes))
    np.maximum.at(heights, ranks.max(1), np.ptp(ranks, axis=1) * ~pinned)
    factorisation = 1.1e-10 * dim**2 * (heights * (dim * heights + 24)).sum()
    rods = problem.rod_count
    substitution = 3e-9 * heights.sum() * (1 + (cases + rods) / 4) + 2e-9 * cases * rods * (rods**2 + 20 * members)
    solves = 1.5 + 0.25 * tests * (limits.buckling == "global") + 0.4 * len(limits.frequencies)
    by_member = 0.25 + 0.05 * cases + 0.008 * _sections_tried(problem, False) + 0.03 * len(problem.keep_out_zones)
    by_member += 0.2 * (not limits.crossing) * (1 + members / 250)
    by_member += JOINT_COST * cases * (problem.joints is not None)
    solves += FRAME_COST * tests * (problem.restraints is not None)
    # Symmetry leaves many slots empty, and most of its proposals are refused at once.
    share = 0.75 ** (len(problem.mirrors) + bool(problem.symmetry.rotation))
    return 5e-6 + share * (1e-6 * by_member * members + solves * (factorisation + substitution))


def working_bytes(problem: Problem, backend_name: BackendName, nodes: int, members: int, precision: str) -> int:
    """Estimates a chain's memory while its block is being advanced."""
    entries = 8 * (problem.dim * nodes) ** 2 + 6 * members**2 * (backend_name != "skyline")
    cases = len(load_columns(problem).loads)
    entries += 8 * problem.rod_count * cases * (problem.rod_count + problem.dim * nodes)
    return np.dtype(precision).itemsize * (entries + 20 * members * problem.dim * cases)


def resting_bytes(problem: Problem, nodes: int, members: int, precision: str) -> int:
    """Estimates the memory of a chain's state, in all its copies on the host and the device."""
    return 24 * np.dtype(precision).itemsize * (problem.dim * nodes + 4 * members + 16)
