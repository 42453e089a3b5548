"""Where to put the unnamed nodes of a start."""

import numpy as np
from jaxtyping import Bool, Float
from scipy.spatial import Delaunay, KDTree

from jaxanneal.mechanics.orbits import orbit_capacity
from jaxanneal.problem.bounds import node_bounds
from jaxanneal.problem.model import Problem
from jaxanneal.problem.symmetry import distinct_images, is_symmetric, node_images

Points = Float[np.ndarray, "_point axis"]
LLOYD_ITERATIONS = 12
SAMPLES_PER_NODE = 30
MOST_RANDOM_LEADERS = 40  # those iterations even out a few neighbours, and would leave gaps among more
# How far a start reaches beyond the named nodes, over the problem's size: the usual depths of trusses.
DEPTHS = (0.05, 0.25)
FLAT = 0.6  # named nodes that span less of a region's thinnest side than this lie along one face of it
ON_MIRROR = 0.15  # the odds that a node lies on any one mirror
FILLING_ON_MIRROR = 0.5  # the same for the small orbits that fill the last few places
ON_OUTLINE = 1e-9  # in units of the problem's size
ON_MEMBER = 1e-3  # the same
SCATTER = (0.1, 0.4)  # of random points about the lines between named nodes, in units of the problem's size
OFFERS_PER_NODE = 8  # so that enough of them lie outside the obstacles
# The odds of a second layer, and of keeping within the named nodes' hull, where either suits. Other starts differ.
LAYER_ODDS = 0.85
HULL_ODDS = 0.5
LEAST_SAMPLES_PER_NODE = 4
# A blocked sample backs away in steps of this share of the way, and stops short of the named nodes.
RETREAT = 1 / 8
RETREATS = 6


def are_blocked(problem: Problem, points: Points) -> Bool[np.ndarray, " node"]:
    """Tells which points lie inside an obstacle or its clearance, or outside the domain's outline."""
    inside = [
        obstacle.distance(points) < obstacle.clearance - ON_OUTLINE * problem.size
        for obstacle in problem.keep_out_zones
    ]
    return np.any([np.zeros(len(points), bool), *inside], axis=0)


def _domain(problem: Problem) -> Float[np.ndarray, "2 axis"]:
    """Returns the corners of the box in which an added node may lie."""
    return node_bounds(problem, len(problem.nodes) + 1)[:, -1]


def _loci_of_orbits(problem: Problem, count: int, rng: np.random.Generator) -> Bool[np.ndarray, "orbit locus"]:
    """Draws where each orbit lies: on which mirrors, and last whether on the axis of any rotation.

    The orbits come to at most `count` nodes, and fit their slots.
    """
    loci = len(problem.mirrors) + bool(problem.symmetry.rotation)
    if not loci:
        return np.zeros((count, 0), bool)
    lies_on = rng.random((2 * count, loci)) < ON_MIRROR
    lies_on[count:] = rng.random((count, loci)) < FILLING_ON_MIRROR
    anywhere = problem.symmetry.centre + problem.size * np.sqrt([[0.2, 0.03, 0.005]])[:, : problem.dim]
    sizes = {row: len(_with_images(problem, anywhere, np.array([row]))) for row in set(map(tuple, lies_on.tolist()))}
    chosen = []
    left = count
    for orbit, row in enumerate(map(tuple, lies_on.tolist())):
        if sizes[row] <= left:
            chosen.append(orbit)
            left -= sizes[row]
    return lies_on[chosen[: orbit_capacity(problem, count)]]


def _with_images(problem: Problem, leaders: Points, planes: Bool[np.ndarray, "orbit locus"]) -> Points:
    """Returns the leaders, moved on to their mirrors or the axis, and then their other images."""
    points = leaders.copy()
    if problem.symmetry.rotation:
        for plane, mirror in enumerate(problem.mirrors):
            points[planes[:, plane], mirror.axis] = mirror.position
        return distinct_images(problem, _drawn_in(problem, points, on_axis=planes[:, -1]))
    for plane, mirror in enumerate(problem.mirrors):
        points[planes[:, plane], mirror.axis] = mirror.position
        off = ~planes[:, plane]
        points = np.vstack([points, mirror.reflect(points[off])])
        planes = np.vstack([planes, planes[off]])
    return points


def _drawn_in(problem: Problem, points: Points, on_axis: Bool[np.ndarray, " _point"]) -> Points:
    """Moves some points on to the axis, and the others towards it until all their images lie in the domain."""
    group = problem.symmetry
    offsets = (points - group.centre) @ group.loci[0].across
    images = offsets @ group.matrices.swapaxes(1, 2)
    low, high = _domain(problem) - group.centre
    room = np.abs(np.where(images > 0, high, low))
    shares = np.divide(room, np.abs(images), out=np.ones_like(images), where=np.abs(images) > room + 1e-12)
    return points - offsets * (1 - np.where(on_axis, 0, shares.min((0, 2))))[:, None]


def scattered(problem: Problem, count: int, rng: np.random.Generator) -> Points:
    """Returns random points round the named nodes, inside the domain and if possible outside the obstacles."""
    planes = _loci_of_orbits(problem, count, rng)
    a, b = problem.nodes[rng.integers(len(problem.nodes), size=(2, OFFERS_PER_NODE * count))]
    low, high = _domain(problem)
    spread = np.minimum(problem.size * rng.uniform(*SCATTER), (high - low) / 2)
    points = a + rng.random((len(a), 1)) * (b - a) + spread * rng.normal(size=a.shape)
    points = np.clip(points + 2 * (np.clip(points, low, high) - points), low, high)  # reflected, to stay off the edge
    return _with_images(problem, points[np.argsort(are_blocked(problem, points), kind="stable")[: len(planes)]], planes)


def _first_leaders(problem: Problem, samples: Points, count: int, rng: np.random.Generator) -> Points:
    """Chooses the samples that Lloyd's iteration begins with: at random, or if many, evenly along the structure."""
    if count <= MOST_RANDOM_LEADERS:
        return samples[rng.choice(len(samples), count, replace=len(samples) < count)]
    axis = np.ptp(problem.nodes, axis=0).argmax()
    places = samples[:, axis]
    for mirror in (mirror for mirror in problem.mirrors if mirror.axis == axis):
        places = np.abs(places - mirror.position)
    order = np.argsort(places)
    # The samples' own ranks wander like a random walk, so the goals go by place.
    goals = np.interp(np.arange(count) + 0.5, [0, count], places[order[[0, -1]]])
    return samples[order[np.searchsorted(places[order], goals)]]


def spread(problem: Problem, count: int, rng: np.random.Generator) -> Points:
    """Returns points that Lloyd's iteration has spread evenly, away from the named nodes.

    Named nodes along one face of their region get a second layer opposite. Others are joined up through the region, or
    through their own hull.
    """
    named = problem.nodes
    planes = _loci_of_orbits(problem, count, rng)
    reach = problem.size * rng.uniform(*DEPTHS)
    extent = np.ptp(named, axis=0)
    margin = np.where(extent < problem.size * DEPTHS[1], reach, 0)
    low, high = np.clip([named.min(0) - margin, named.max(0) + margin], *_domain(problem))
    thin = int(np.argmin(extent))
    samples = rng.uniform(low, high, (SAMPLES_PER_NODE * (count + len(named)), problem.dim))
    layered = extent[thin] < FLAT * (high - low)[thin] or extent[thin] < problem.size * DEPTHS[0]
    if layered and thin not in [mirror.axis for mirror in problem.mirrors] and rng.random() < LAYER_ODDS:
        room = np.array([named[:, thin].mean() - low[thin], high[thin] - named[:, thin].mean()])
        side = int(room.argmax()) if room.min() < room.max() / 2 else int(rng.integers(2))
        samples[:, thin] = (low, high)[side][thin]
        named = np.where(np.arange(problem.dim) == thin, samples[0], named)
    elif np.linalg.matrix_rank(named - named[0]) == problem.dim and rng.random() < HULL_ODDS:
        inside = Delaunay(named).find_simplex(samples) >= 0
        samples = samples[inside] if inside.sum() > LEAST_SAMPLES_PER_NODE * count else samples
    samples = _out_of_obstacles(problem, samples, thin)
    leaders = _first_leaders(problem, samples, len(planes), rng)
    for _ in range(LLOYD_ITERATIONS if len(leaders) else 0):
        points = np.vstack([_with_images(problem, leaders, planes), named])
        nearest = KDTree(points).query(samples)[1]
        shares = np.bincount(nearest, minlength=len(points))[: len(leaders), None]
        sums = np.stack([np.bincount(nearest, along, len(points))[: len(leaders)] for along in samples.T], 1)
        leaders = np.where(shares > 0, sums / np.maximum(shares, 1), leaders)
    stranded = are_blocked(problem, leaders)
    leaders[stranded] = samples[KDTree(samples).query(leaders[stranded])[1]]
    leaders = _off_kept_members(problem, leaders, (low + high) / 2)
    if problem.symmetry.rotation:
        return _with_images(problem, np.clip(leaders, low, high), planes)
    return np.clip(_with_images(problem, leaders, planes), low, high)


def _off_kept_members(problem: Problem, points: Points, centre: Float[np.ndarray, " axis"]) -> Points:
    """Moves each point that lies on a kept member, which it could not be joined to, square off it towards a centre."""
    points = points.copy()
    for start, end in (problem.nodes[list(member.ends)] for member in problem.members if member.keep):
        along = (end - start) / np.sum((end - start) ** 2)
        shares = (points - start) @ along
        misses = np.linalg.norm(points - start - shares[:, None] * (end - start), axis=1)
        inwards = centre - start - (centre - start) @ along * (end - start)
        points[(misses < ON_MEMBER * problem.size) & (shares > 0) & (shares < 1)] += inwards
    return points


def _out_of_obstacles(problem: Problem, samples: Points, thin: int) -> Points:
    """Backs each blocked sample away towards the named nodes, so that a layer follows the obstacle's outline."""
    goal = problem.nodes[KDTree(problem.nodes).query(samples)[1], thin]
    step = RETREAT * (goal - samples[:, thin])
    samples = samples.copy()
    for _ in range(RETREATS):
        samples[:, thin] += step * are_blocked(problem, samples)
    clear = ~are_blocked(problem, samples)
    return samples[clear] if clear.any() else samples


def are_distinct_images(problem: Problem, points: Points) -> bool:
    """Tells whether every node has all its images, and no two nodes have fallen together."""
    if problem.symmetry.is_trivial:
        return True
    return is_symmetric(problem, points) and len(np.unique(node_images(problem, points)[-1])) == len(points)
