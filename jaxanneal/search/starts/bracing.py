"""Joins nodes into a stable truss: short members first, each of which stops a motion that was still possible."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy import linalg, sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

from jaxanneal.mechanics.geometry import segment_distance
from jaxanneal.mechanics.limits.crossing import LEAST_GAP
from jaxanneal.problem.bounds import area_bounds, length_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import job_scales
from jaxanneal.problem.symmetry import node_images
from jaxanneal.problem.truss import Truss
from jaxanneal.search.starts.helpers import Points, blocked

Pairs = Int[np.ndarray, "member 2"]
SOUND_SHARE = 0.05
# Each pass over the candidates: the least share of a member's restraint that must be new, and whether it may cross.
PASSES = ((SOUND_SHARE, False), (1e-3, False), (1e-2, True), (1e-7, True))
NO_RESTRAINT = 1e-13
CANDIDATES_PER_NODE = 30
LENGTH_NOISE = 1.3
DETOUR = 1.5  # a pair that is no Delaunay edge counts as this much longer
# Guided by the loads, a member counts as shorter by a power of its force. Each start draws its own from this range.
FORCE_POWERS = (0.15, 0.6)
LEAST_FORCE = 0.1  # as a share of the mean
RESIZINGS = 6
WEIGHT_SHARE = 0.1  # of the mean load, at every node
GROUNDING = 1e-9  # a spring at every node, since the candidates may leave a mechanism
SAMPLED_POINTS = np.linspace(0.05, 0.95, 10)  # along a candidate, to see whether it meets an obstacle
START_GAP = 10 * LEAST_GAP  # so that the first moves do not make members cross
# Two near nodes that can be pulled apart this many times as easily as one member is stretched show a near mechanism.
MOST_FLEXIBILITY = 30.0
MOST_REDUNDANCY = 0.1
STIFFENING_CANDIDATES = 3  # for each member


class Start(NamedTuple):
    truss: Truss
    crossings: int
    softness: float  # about the condition number of its stiffness with equal members
    redundant: bool


class Restraints:
    """An orthonormal basis of the motions that springs, inclined rollers and the members so far resist."""

    def __init__(self, problem: Problem, points: Points, present: Bool[np.ndarray, " node"]) -> None:
        held = np.pad(problem.held, ((0, len(points) - len(problem.held)), (0, 0)))
        self.points = points
        self.free = (present[:, None] & ~held).ravel()
        self._basis = np.zeros((self.free.sum(), self.free.size))
        rows = [np.zeros((0, self.free.size))]
        for node in np.flatnonzero(present[: len(problem.held)] & (problem.restraints > problem.held.sum(1))).tolist():
            directions = linalg.orth(np.c_[np.diag(problem.springs[node] > 0), problem.normals[node]]).T
            rows.append(np.pad(directions, [(0, 0), (problem.dim * node, problem.dim * (len(points) - 1 - node))]))
        ground = np.vstack(rows)
        self.rank = self.grounded = len(ground)
        self._basis[: self.rank] = ground
        along_free = sparse.csr_array(ground[:, self.free])
        self.ground_stiffness = along_free.T @ along_free

    @property
    def complete(self) -> bool:
        return self.rank == len(self._basis)

    def rates(self, pairs: Pairs) -> tuple[Int[np.ndarray, "member dof"], Float[np.ndarray, "member dof"]]:
        """The degrees of freedom that each member's extension involves, and its rates along the free ones."""
        dim = self.points.shape[1]
        spans = self.points[pairs[:, 1]] - self.points[pairs[:, 0]]
        directions = spans / (np.linalg.norm(spans, axis=1, keepdims=True) + np.finfo(float).tiny)
        dofs = (pairs[:, :, None] * dim + np.arange(dim)).reshape(-1, 2 * dim)
        return dofs, np.hstack([-directions, directions]) * self.free[dofs]

    def novelty(self, dofs: np.ndarray, rates: np.ndarray) -> float:
        known = self._basis[: self.rank, dofs] @ rates
        return float(rates @ rates - known @ known)

    def add(self, pairs: Pairs) -> None:
        for dofs, rates in zip(*self.rates(pairs)):
            basis = self._basis[: self.rank]
            new = -(basis[:, dofs] @ rates) @ basis
            new[dofs] += rates
            if new @ new < SOUND_SHARE:  # so much has cancelled that rounding matters
                new -= (basis @ new) @ basis
            if new @ new > NO_RESTRAINT and not self.complete:
                self._basis[self.rank] = new / np.linalg.norm(new)
                self.rank = self.rank + 1

    def compatibility(self, members: Pairs) -> sparse.csr_array:
        dofs, rates = self.rates(members)
        rows = np.arange(len(members)).repeat(dofs.shape[1])
        return sparse.csr_array((rates.ravel(), (rows, dofs.ravel())), (len(members), self.free.size))[:, self.free]

    def unit_stiffness(self, members: Pairs) -> Float[np.ndarray, "dof dof"]:
        matrix = self.compatibility(members)
        return (matrix.T @ matrix + self.ground_stiffness).toarray()

    def softness(self, members: Pairs) -> float:
        values = linalg.eigvalsh(self.unit_stiffness(members)) if self.free.any() else np.ones(1)
        return float(values[-1] / max(values[0], np.finfo(float).eps))


def _delaunay_pairs(points: Points, present: Bool[np.ndarray, " node"]) -> Bool[np.ndarray, "node node"]:
    joined = np.eye(len(points), dtype=bool)
    nodes = np.flatnonzero(present)
    if len(nodes) > points.shape[1] + 1:
        cells = nodes[Delaunay(points[nodes], qhull_options="QJ").simplices]
        joined[cells[:, :, None], cells[:, None]] = True
    return joined


def _relative_forces(problem: Problem, restraints: Restraints, pairs: Pairs, lengths: np.ndarray) -> np.ndarray:
    """In a truss of all these members, resized until the loads have found their paths. Self-weight counts as even."""
    loads = np.pad(problem.loads, [(0, 0), (0, len(restraints.points) - len(problem.nodes)), (0, 0)])
    loads -= (problem.self_weight or not loads.any()) * (WEIGHT_SHARE * np.abs(loads).mean() or 1) * problem.upwards
    applied = loads.reshape(len(loads), -1)[:, restraints.free].T
    matrix = restraints.compatibility(pairs)
    areas = np.ones(len(pairs))
    for _ in range(RESIZINGS):
        stiffness = matrix.T @ sparse.diags_array(areas / lengths) @ matrix
        stiffness += GROUNDING / problem.size * sparse.eye_array(len(applied))
        stiffness += (areas / lengths).sum() * restraints.ground_stiffness
        moves = splu(sparse.csc_array(stiffness)).solve(applied)
        forces = np.abs(matrix @ moves).max(1) * areas / lengths
        areas = forces / (forces.mean() or 1) + LEAST_FORCE
    return areas


def _candidates(
    problem: Problem, restraints: Restraints, present: Bool[np.ndarray, " node"], guided: bool, rng: np.random.Generator
) -> Pairs:
    """Near pairs, roughly shortest first, and last those that meet an obstacle or are too short or too long."""
    points = restraints.points
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    near = np.argsort(np.argsort(np.where(present, apart, np.inf), 1), 1) <= CANDIDATES_PER_NODE
    natural = _delaunay_pairs(points, present)
    pairs = np.argwhere(np.triu(present[:, None] & present & (near | near.T | natural), 1))
    (a, b) = points[pairs.T]
    lengths = apart[*pairs.T]
    (shortest, longest) = length_bounds(problem)
    along = a + SAMPLED_POINTS[:, None, None] * (b - a)
    poor = blocked(problem, along.reshape(-1, problem.dim)).reshape(len(SAMPLED_POINTS), -1).any(0)
    poor |= (lengths < shortest) | (lengths > longest)
    felt = lengths * rng.uniform(1, LENGTH_NOISE, len(pairs)) * np.where(natural[*pairs.T], 1, DETOUR)
    if guided and (usual := natural[*pairs.T] & ~poor).any():
        forces = np.full(len(pairs), LEAST_FORCE)
        forces[usual] = _relative_forces(problem, restraints, pairs[usual], lengths[usual])
        felt *= (LEAST_FORCE / forces) ** rng.uniform(*FORCE_POWERS)
    return pairs[np.argsort(felt + poor * problem.size)]


def _crosses(problem: Problem, points: Points, pair: Int[np.ndarray, " 2"], members: Pairs) -> bool:
    if problem.limits.crossing:
        return False
    others = points[members[(members[:, :, None] != pair).all((1, 2))].T] / problem.size
    a, b = points[pair, None] / problem.size
    gaps = segment_distance(a, b - a, others[0], others[1] - others[0])
    return bool((gaps < problem.limits.member_gap / problem.size + START_GAP).any())


def _orbit(images: Int[np.ndarray, "image node"], pair: Int[np.ndarray, " 2"]) -> Pairs:
    """A member and its mirror images, each once."""
    return np.array(sorted({(min(ends), max(ends)) for ends in images[:, pair].tolist()}))


def _stiffened(
    problem: Problem, restraints: Restraints, members: Pairs, candidates: Pairs, images: Int[np.ndarray, "image node"]
) -> Pairs:
    """A large determinate truss nearly always has near mechanisms. A few redundant members across the worst cure it."""
    candidates = candidates[: STIFFENING_CANDIDATES * len(members)]
    most = len(members) * (1 + MOST_REDUNDANCY)
    own = restraints.unit_stiffness(members)
    offered = restraints.compatibility(candidates)
    inverse = np.linalg.inv(own + NO_RESTRAINT * np.eye(len(own)))
    flexibility = np.ravel(offered.multiply(offered @ inverse).sum(1))
    while len(members) < most and flexibility.max(initial=0) > MOST_FLEXIBILITY:
        best = int(np.argmax(flexibility > max(flexibility.max() / 2, MOST_FLEXIBILITY)))  # the shortest of the worst
        orbit = _orbit(images, candidates[best])
        flexibility[best] = 0
        if _crosses(problem, restraints.points, candidates[best], np.vstack([members, orbit])):
            continue
        members = np.vstack([members, orbit])
        for rates in restraints.compatibility(orbit).toarray():  # by Sherman and Morrison's formula
            moves = inverse[rates != 0].T @ rates[rates != 0]
            moves /= np.sqrt(1 + abs(rates @ moves))
            inverse -= np.outer(moves, moves)
            flexibility -= (offered @ moves) ** 2
    return members


def brace(
    problem: Problem,
    points: Points,
    present: Bool[np.ndarray, " node"],
    given: Pairs,
    rng: np.random.Generator,
    guided: bool = False,
) -> Start | None:
    """The given members, and as few more as make the present nodes stable. Each comes with its mirror images."""
    images = node_images(problem, points)
    present = present[images].any(0)
    restraints = Restraints(problem, points, present)
    restraints.add(given)
    members = given
    crossings = 0
    candidates = given[:0] if restraints.complete else _candidates(problem, restraints, present, guided, rng)
    crosses = np.zeros(len(candidates), bool)  # members only come, so what once crossed still does
    for least_share, may_cross in PASSES:
        for at, (pair, dofs, rates) in enumerate(zip(candidates, *restraints.rates(candidates))):
            if restraints.complete:
                break
            if crosses[at] and not may_cross or restraints.novelty(dofs, rates) < least_share:
                continue
            orbit = _orbit(images, pair)
            crosses[at] = crosses[at] or _crosses(problem, points, pair, np.vstack([members, orbit]))
            if may_cross or not crosses[at]:
                restraints.add(orbit)
                members = np.vstack([members, orbit])
                crossings = crossings + int(crosses[at])
    if not restraints.complete or not len(members):
        return None
    if guided and len(candidates):
        members = _stiffened(problem, restraints, members, candidates, images)
    usual = np.clip(job_scales(problem).area, *area_bounds(problem))
    areas = [member.area or usual for member in problem.members] + [usual] * (len(members) - len(given))
    redundant = len(members) + restraints.grounded > restraints.rank
    return Start(Truss(points, members, np.array(areas)), crossings, restraints.softness(members), redundant)
