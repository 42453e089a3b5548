"""Stable trusses to start from, for any supports and loads."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.errors import InputError
from jaxanneal.mechanics.encoding import area_bounds, job_scales, length_bounds, node_bounds
from jaxanneal.mechanics.geometry import LEAST_GAP, segment_distance
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

Points = Float[np.ndarray, "node axis"]
Pairs = Int[np.ndarray, "member 2"]
# Each pass over the candidates: the least share of a member's restraint that must be new, and whether it may cross.
PASSES = ((0.05, False), (1e-3, False), (1e-2, True), (1e-7, True))


class Start(NamedTuple):
    truss: Truss
    crossings: int
    softness: float  # about the condition number of its stiffness with equal members
    redundant: bool


def starts(problem: Problem, capacity: int, rng: np.random.Generator, wanted: int) -> list[Start]:
    """Up to `wanted` different starts, the smallest first. The user's members are in every one."""
    given = np.array([member.ends for member in problem.members], int).reshape(-1, 2)
    spare = capacity - len(problem.nodes)
    essential = problem.required | problem.held.any(1) | np.isin(np.arange(len(problem.nodes)), given)
    if len(given):
        # A support that the user's truss leaves out is not added to it.
        own = _complete(
            problem, problem.nodes, np.isin(np.arange(len(essential)), given) | problem.required, given, rng
        )
        if own and len(own.truss.members) == len(given):
            return [own]
    found: list[Start] = []
    for trial in range(200):
        helpers = min(spare, trial // 4 if trial < 12 else int(rng.integers(spare + 1)))
        present = essential | (rng.random(len(essential)) < (0.5 if trial else 0))
        points = np.vstack([problem.nodes, _helper_points(problem, helpers, rng)])
        start = _complete(problem, points, np.pad(present, (0, helpers), constant_values=True), given, rng)
        if start and not any(_same(start.truss, other.truss) for other in found):
            found.append(start)
        enough = sum(_flaws(start) == (0, 0) for start in found) >= wanted
        if enough or found and trial * len(points) ** 2 > 20_000:
            break
    if not found:
        raise InputError(
            f"{problem.source}: no stable truss fits in {capacity} nodes and the domain. "
            "Raise limits.max_nodes, or widen the domain: nodes in one line (or, in 3D, one plane) need others off it."
        )
    least = min(map(_flaws, found))
    return sorted((start for start in found if _flaws(start) == least), key=lambda s: len(s.truss.members))[:wanted]


def _flaws(start: Start) -> tuple[int, int]:
    return max(0, int(np.log10(start.softness / 3e3) + 1)), start.crossings


def _same(a: Truss, b: Truss) -> bool:
    return np.array_equal(a.nodes, b.nodes) and set(map(tuple, a.members)) == set(map(tuple, b.members))


def _blocked(problem: Problem, points: Points) -> Bool[np.ndarray, " node"]:
    inside = [obstacle.distance(points) < obstacle.clearance - 1e-9 * problem.size for obstacle in problem.obstacles]
    return np.any([np.zeros(len(points), bool), *inside], axis=0)


def _helper_points(problem: Problem, count: int, rng: np.random.Generator) -> Points:
    """Random points round the named nodes, inside the domain and if possible outside the obstacles."""
    a, b = problem.nodes[rng.integers(len(problem.nodes), size=(2, 8 * count))]
    low, high = node_bounds(problem, len(problem.nodes) + 1)[:, -1]
    spread = np.minimum(problem.size * rng.uniform(0.1, 0.4), (high - low) / 2)
    points = a + rng.random((len(a), 1)) * (b - a) + spread * rng.normal(size=a.shape)
    points = np.clip(points + 2 * (np.clip(points, low, high) - points), low, high)  # reflected, to stay off the edge
    return points[np.argsort(_blocked(problem, points), kind="stable")[:count]]


def _restraints(points: Points, pairs: Pairs) -> tuple[Int[np.ndarray, "member dof"], Float[np.ndarray, "member dof"]]:
    """The degrees of freedom that each member's extension involves, and its rates along them."""
    dim, spans = points.shape[1], points[pairs[:, 1]] - points[pairs[:, 0]]
    directions = spans / (np.linalg.norm(spans, axis=1, keepdims=True) + 1e-300)
    return (pairs[:, :, None] * dim + np.arange(dim)).reshape(-1, 2 * dim), np.hstack([-directions, directions])


def _candidates(
    problem: Problem, points: Points, present: Bool[np.ndarray, " node"], rng: np.random.Generator
) -> Pairs:
    """All pairs, roughly shortest first, and last those that meet an obstacle or are too short."""
    pairs = np.argwhere(np.triu(present[:, None] & present, 1))
    a, b = points[pairs.T]
    lengths = np.linalg.norm(b - a, axis=1)
    along = a + np.linspace(0.05, 0.95, 10)[:, None, None] * (b - a)
    poor = _blocked(problem, along.reshape(-1, problem.dim)).reshape(10, -1).any(0) | (
        lengths < length_bounds(problem)[0]
    )
    return pairs[np.argsort(lengths * rng.uniform(1, 1.3, len(pairs)) + poor * problem.size)]


def _crosses(problem: Problem, points: Points, pair: Int[np.ndarray, " 2"], members: Pairs) -> bool:
    others = points[members[(members[:, :, None] != pair).all((1, 2))].T] / problem.size
    a, b = points[pair, None] / problem.size
    gaps = segment_distance(a, b - a, others[0], others[1] - others[0])
    return not problem.limits.crossing and bool(
        (gaps < problem.limits.member_gap / problem.size + 10 * LEAST_GAP).any()
    )


def _complete(
    problem: Problem, points: Points, present: Bool[np.ndarray, " node"], given: Pairs, rng: np.random.Generator
) -> Start | None:
    """Adds members, each of which stops a motion that was still possible, until none is."""
    free = (present[:, None] & ~np.pad(problem.held, ((0, len(points) - len(problem.held)), (0, 0)))).ravel()

    def stiffness(members: Pairs) -> Float[np.ndarray, "dof dof"]:
        matrix, (dofs, rates) = np.zeros((len(members), free.size)), _restraints(points, members)
        np.put_along_axis(matrix, dofs, rates, 1)
        return np.einsum("mi,mj->ij", matrix[:, free], matrix[:, free], optimize=True)

    values, vectors = np.linalg.eigh(stiffness(given))
    motions = np.zeros((free.size, int((values < 1e-13).sum())))
    motions[free] = vectors[:, values < 1e-13]
    left, members, crossings = motions.shape[1], given, 0
    candidates = _candidates(problem, points, present, rng) if left else given[:0]
    for least_share, may_cross in PASSES:
        for pair, dofs, rates in zip(candidates, *_restraints(points, candidates)):
            if not left:
                break
            stopped = rates @ motions[dofs]
            if stopped @ stopped < least_share:
                continue
            crosses = _crosses(problem, points, pair, members)
            if may_cross or not crosses:
                motions -= np.outer(motions @ stopped, stopped / (stopped @ stopped))
                left, members, crossings = left - 1, np.vstack([members, pair]), crossings + crosses
    if left or not len(members):
        return None
    values = np.linalg.eigvalsh(stiffness(members)) if free.any() else np.ones(1)
    usual = np.clip(job_scales(problem).area, *area_bounds(problem))
    areas = [member.area or usual for member in problem.members] + [usual] * (len(members) - len(given))
    softness = float(values[-1] / max(values[0], 1e-16))
    return Start(Truss(points, members, np.array(areas)), crossings, softness, len(members) > free.sum())
