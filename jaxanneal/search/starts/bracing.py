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
from jaxanneal.problem.chords import with_legs
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.symmetry import node_images
from jaxanneal.problem.truss import Truss
from jaxanneal.search.starts.placement import Points, are_blocked

Pairs = Int[np.ndarray, "_member 2"]
SOUND_SHARE = 0.05  # a member is worth having if this share of what it resists is new
# Each pass over the candidates: the least share of a member's restraint that must be new, and whether it may cross.
PASSES = ((SOUND_SHARE, False), (1e-3, False), (1e-2, True), (1e-7, True))
NO_RESTRAINT = 1e-13  # a smaller share is only rounding
CANDIDATES_PER_NODE = 30
LENGTH_NOISE = 1.3  # the greatest random factor on a candidate's length, so that starts differ
DETOUR = 1.5  # a pair that is no Delaunay edge counts as this much longer
# Guided by the loads, a member counts as shorter by a power of its force. Each start draws its own from this range.
FORCE_POWERS = (0.15, 0.6)
LEAST_FORCE = 0.1  # as a share of the mean
RESIZINGS = 6
WEIGHT_SHARE = 0.1  # of the mean load, at every node
GROUNDING = 1e-9  # a spring at every node, since the candidates may leave a mechanism
SAMPLED_POINTS = np.linspace(0.05, 0.95, 10)  # along a candidate, to see whether it meets an obstacle
# So that the first moves do not make members cross. In a long truss, a share of the member's own length is less.
START_GAP = 10 * LEAST_GAP
GAP_PER_LENGTH = 0.02
# Two near nodes that can be pulled apart this many times as easily as one member is stretched show a near mechanism.
MOST_FLEXIBILITY = 30.0
MOST_REDUNDANCY = 0.1
STIFFENING_CANDIDATES = 3  # for each member


class Start(NamedTuple):
    """A stable truss to start from, with what tells a good start from a poor one."""

    truss: Truss
    crossings: int  # how many of its members cross another
    condition_number: float  # of its stiffness, if all members were equally stiff
    redundant: bool  # whether it has more members than it needs to stand
    is_design: bool = False  # whether a search has found it, so that its sizes are more than a guess


class RigidityBasis:
    """An orthonormal basis of the motions that springs, inclined rollers and the members so far resist."""

    def __init__(self, problem: Problem, points: Points, present: Bool[np.ndarray, " node"]) -> None:
        """Begins with what the supports resist, for the nodes that are present."""
        held = np.pad(problem.held, ((0, len(points) - len(problem.held)), (0, 0)))
        self.points = points
        self.free = (present[:, None] & ~held).ravel()
        self._basis = np.zeros((self.free.sum(), self.free.size))
        rows = [np.zeros((0, self.free.size))]
        for node in np.flatnonzero(
            present[: len(problem.held)] & (problem.reaction_counts > problem.held.sum(1))
        ).tolist():
            directions = linalg.orth(np.c_[np.diag(problem.springs[node] > 0), problem.normals[node]]).T
            rows.append(np.pad(directions, [(0, 0), (problem.dim * node, problem.dim * (len(points) - 1 - node))]))
        ground = np.vstack(rows)
        self.rank = self.from_supports = len(ground)
        self._basis[: self.rank] = ground
        along_free = sparse.csr_array(ground[:, self.free])
        self.ground_stiffness = along_free.T @ along_free

    @property
    def complete(self) -> bool:
        """Tells whether every free motion is resisted."""
        return self.rank == len(self._basis)

    def compatibility_rows(self, pairs: Pairs) -> tuple[Int[np.ndarray, "member dof"], Float[np.ndarray, "member dof"]]:
        """Returns the degrees of freedom in each member's elongation, and its derivative by each free one."""
        dim = self.points.shape[1]
        spans = self.points[pairs[:, 1]] - self.points[pairs[:, 0]]
        directions = spans / (np.linalg.norm(spans, axis=1, keepdims=True) + np.finfo(float).tiny)
        dofs = (pairs[:, :, None] * dim + np.arange(dim)).reshape(-1, 2 * dim)
        return dofs, np.hstack([-directions, directions]) * self.free[dofs]

    def new_share(self, dofs: np.ndarray, compatibility_rows: np.ndarray) -> float:
        """Returns how much of what one member resists lies outside the basis."""
        known = self._basis[: self.rank, dofs] @ compatibility_rows
        return float(compatibility_rows @ compatibility_rows - known @ known)

    def add(self, pairs: Pairs) -> None:
        """Extends the basis by these members, with Gram and Schmidt's method."""
        for dofs, compatibility_rows in zip(*self.compatibility_rows(pairs)):
            basis = self._basis[: self.rank]
            new = -(basis[:, dofs] @ compatibility_rows) @ basis
            new[dofs] += compatibility_rows
            if new @ new < SOUND_SHARE:  # so much has cancelled that rounding matters
                new -= (basis @ new) @ basis
            if new @ new > NO_RESTRAINT and not self.complete:
                self._basis[self.rank] = new / np.linalg.norm(new)
                self.rank += 1

    def compatibility(self, members: Pairs) -> sparse.csr_array:
        """Returns the matrix that gives these members' elongations from the free displacements."""
        dofs, compatibility_rows = self.compatibility_rows(members)
        rows = np.arange(len(members)).repeat(dofs.shape[1])
        return sparse.csr_array((compatibility_rows.ravel(), (rows, dofs.ravel())), (len(members), self.free.size))[
            :, self.free
        ]

    def unit_stiffness(self, members: Pairs) -> Float[np.ndarray, "dof dof"]:
        """Returns the stiffness matrix of these members, each with an axial stiffness of 1."""
        matrix = self.compatibility(members)
        return (matrix.T @ matrix + self.ground_stiffness).toarray()

    def condition_number(self, members: Pairs) -> float:
        """Returns the greatest eigenvalue of that matrix over the least."""
        values = linalg.eigvalsh(self.unit_stiffness(members)) if self.free.any() else np.ones(1)
        return float(values[-1] / max(values[0], np.finfo(float).eps))


def _delaunay_pairs(points: Points, present: Bool[np.ndarray, " node"]) -> Bool[np.ndarray, "node node"]:
    """Marks the pairs of present nodes that share a cell of their Delaunay triangulation."""
    joined = np.eye(len(points), dtype=bool)
    nodes = np.flatnonzero(present)
    if len(nodes) > points.shape[1] + 1:
        cells = nodes[Delaunay(points[nodes], qhull_options="QJ").simplices]
        joined[cells[:, :, None], cells[:, None]] = True
    return joined


def _relative_forces(problem: Problem, rigidity: RigidityBasis, pairs: Pairs, lengths: np.ndarray) -> np.ndarray:
    """Returns the forces, over their mean, in a truss of all these members that is resized until the loads have found
    their paths.

    Self-weight counts as even.
    """
    loads = np.pad(problem.lumped_loads, [(0, 0), (0, len(rigidity.points) - len(problem.nodes)), (0, 0)])
    loads -= (problem.self_weight or not loads.any()) * (WEIGHT_SHARE * np.abs(loads).mean() or 1) * problem.upwards
    applied = loads.reshape(len(loads), -1)[:, rigidity.free].T
    matrix = rigidity.compatibility(pairs)
    areas = np.ones(len(pairs))
    for _ in range(RESIZINGS):
        stiffness = matrix.T @ sparse.diags_array(areas / lengths) @ matrix
        stiffness += GROUNDING / problem.size * sparse.eye_array(len(applied))
        stiffness += (areas / lengths).sum() * rigidity.ground_stiffness
        displacements = splu(sparse.csc_array(stiffness)).solve(applied)
        forces = np.abs(matrix @ displacements).max(1) * areas / lengths
        areas = forces / (forces.mean() or 1) + LEAST_FORCE
    return areas


def _candidates(
    problem: Problem,
    rigidity: RigidityBasis,
    present: Bool[np.ndarray, " node"],
    guided: bool,
    rng: np.random.Generator,
) -> Pairs:
    """Returns near pairs of nodes, roughly shortest first.

    Those that meet an obstacle, or are too short or too long, come last.
    """
    points = rigidity.points
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    near = np.argsort(np.argsort(np.where(present, apart, np.inf), 1), 1) <= CANDIDATES_PER_NODE
    is_delaunay = _delaunay_pairs(points, present)
    pairs = np.argwhere(np.triu(present[:, None] & present & (near | near.T | is_delaunay), 1))
    a, b = points[pairs.T]
    lengths = apart[*pairs.T]
    shortest, longest = length_bounds(problem)
    along = a + SAMPLED_POINTS[:, None, None] * (b - a)
    poor = are_blocked(problem, along.reshape(-1, problem.dim)).reshape(len(SAMPLED_POINTS), -1).any(0)
    poor |= (lengths < shortest) | (lengths > longest)
    ranking_lengths = lengths * rng.uniform(1, LENGTH_NOISE, len(pairs)) * np.where(is_delaunay[*pairs.T], 1, DETOUR)
    if guided and (usual := is_delaunay[*pairs.T] & ~poor).any():
        forces = np.full(len(pairs), LEAST_FORCE)
        forces[usual] = _relative_forces(problem, rigidity, pairs[usual], lengths[usual])
        ranking_lengths *= (LEAST_FORCE / forces) ** rng.uniform(*FORCE_POWERS)
    return pairs[np.argsort(ranking_lengths + poor * problem.size)]


def would_cross(problem: Problem, points: Points, pair: Int[np.ndarray, " 2"], members: Pairs) -> bool:
    """Tells whether a new member would cross one of the others, where the problem forbids that."""
    if problem.limits.crossing:
        return False
    others = points[members[(members[:, :, None] != pair).all((1, 2))].T] / problem.size
    a, b = points[pair, None] / problem.size
    gaps = segment_distance(a, b - a, others[0], others[1] - others[0])
    spare = min(START_GAP, LEAST_GAP + GAP_PER_LENGTH * float(np.linalg.norm(b - a)))
    return bool((gaps < problem.limits.member_gap / problem.size + spare).any())


def orbit_of(images: Int[np.ndarray, "image node"], pair: Int[np.ndarray, " 2"]) -> Pairs:
    """Returns a member and its images, each once."""
    return np.array(sorted({(min(ends), max(ends)) for ends in images[:, pair].tolist()}))


def _with_redundant_members(
    problem: Problem, rigidity: RigidityBasis, members: Pairs, candidates: Pairs, images: Int[np.ndarray, "image node"]
) -> Pairs:
    """Adds a few redundant members across the worst near mechanisms, which most large determinate trusses have."""
    candidates = candidates[: STIFFENING_CANDIDATES * len(members)]
    most = len(members) * (1 + MOST_REDUNDANCY)
    own = rigidity.unit_stiffness(members)
    offered = rigidity.compatibility(candidates)
    inverse = np.linalg.inv(own + NO_RESTRAINT * np.eye(len(own)))
    flexibility = np.ravel(offered.multiply(offered @ inverse).sum(1))
    while len(members) < most and flexibility.max(initial=0) > MOST_FLEXIBILITY:
        best = int(np.argmax(flexibility > max(flexibility.max() / 2, MOST_FLEXIBILITY)))  # the shortest of the worst
        orbit = orbit_of(images, candidates[best])
        flexibility[best] = 0
        if would_cross(problem, rigidity.points, candidates[best], np.vstack([members, orbit])):
            continue
        members = np.vstack([members, orbit])
        for compatibility_rows in rigidity.compatibility(orbit).toarray():  # by Sherman and Morrison's formula
            displacements = inverse[compatibility_rows != 0].T @ compatibility_rows[compatibility_rows != 0]
            displacements /= np.sqrt(1 + abs(compatibility_rows @ displacements))
            inverse -= np.outer(displacements, displacements)
            flexibility -= (offered @ displacements) ** 2
    return members


def _in_first_sizes(problem: Problem, truss: Truss) -> Truss:
    """Gives each member its given area, or else the one that the whole load needs; with stock, the nearest on offer."""
    usual = np.clip(problem_scales(problem).area, *area_bounds(problem))
    truss = with_legs(problem, truss)
    given = (problem.given.get(pair) for pair in truss.given_pairs)
    areas = np.array([(member and member.area) or usual for member in given], float)
    sizes = problem.sections.nearest_offered(areas) if problem.sections.stock else areas
    return truss.with_sizes(problem.sections, sizes)


def stable_truss(
    problem: Problem,
    points: Points,
    present: Bool[np.ndarray, " node"],
    given: Pairs,
    rng: np.random.Generator,
    guided: bool = False,
) -> Start | None:
    """Returns the given members, and as few more as make the present nodes stable; or None if none do.

    Each member comes with its images. If `guided`, those along the paths of the loads come first.
    """
    images = node_images(problem, points)
    present = present[images].any(0)
    rigidity = RigidityBasis(problem, points, present)
    rigidity.add(given)
    members = given
    crossings = 0
    candidates = given[:0] if rigidity.complete else _candidates(problem, rigidity, present, guided, rng)
    crosses = np.zeros(len(candidates), bool)  # members only come, so what once crossed still does
    for least_share, may_cross in PASSES:
        for at, (pair, dofs, compatibility_rows) in enumerate(
            zip(candidates, *rigidity.compatibility_rows(candidates))
        ):
            if rigidity.complete:
                break
            if crosses[at] and not may_cross or rigidity.new_share(dofs, compatibility_rows) < least_share:
                continue
            orbit = orbit_of(images, pair)
            crosses[at] = crosses[at] or would_cross(problem, points, pair, np.vstack([members, orbit]))
            if may_cross or not crosses[at]:
                rigidity.add(orbit)
                members = np.vstack([members, orbit])
                crossings = crossings + int(crosses[at])
    if not rigidity.complete or not len(members):
        return None
    if guided and len(candidates):
        members = _with_redundant_members(problem, rigidity, members, candidates, images)
    truss = _in_first_sizes(problem, Truss(points, members, np.zeros(len(members))))
    redundant = len(members) + rigidity.from_supports > rigidity.rank
    return Start(truss, crossings, rigidity.condition_number(members), redundant)
