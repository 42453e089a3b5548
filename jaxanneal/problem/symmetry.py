"""Mirror planes: which nodes and members are images of each other, and whether a job has any."""

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import TOLERANCE, Mirror, Problem
from jaxanneal.problem.truss import Truss, pair_numbers

Points = Float[np.ndarray, "node axis"]


def image_nodes(points: Points, mirror: Mirror, size: float) -> Int[np.ndarray, " node"]:
    """The node at each one's image, or -1 where there is none."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(points).query(mirror.reflect(points))
    return np.where(distances <= TOLERANCE * size, nearest, -1)


def node_images(problem: Problem, points: Points) -> Int[np.ndarray, "image node"]:
    """Row g holds the nodes' images in the mirrors whose bits are set in g. The points must be symmetric."""
    images = np.arange(len(points))[None]
    for mirror in problem.mirrors:
        images = np.vstack([images, image_nodes(points, mirror, problem.size)[images]])
    return images


def member_orbits(problem: Problem, truss: Truss) -> Int[np.ndarray, " member"]:
    """Numbers from 0, the same for members that are images of each other."""
    pairs = pair_numbers(np.moveaxis(node_images(problem, truss.nodes)[:, truss.members], -1, 0))
    return np.unique(pairs.min(0), return_inverse=True)[1]


def is_symmetric(problem: Problem, points: Points) -> bool:
    return all((image_nodes(points, mirror, problem.size) >= 0).all() for mirror in problem.mirrors)


def plane_label(problem: Problem, mirror: Mirror) -> str:
    return f"{'xyz'[mirror.axis]} = {round(mirror.position / problem.units.size('length'), 9) + 0.0:.9g}"


def unused_symmetry(problem: Problem) -> str | None:
    """A note on the planes in which the job is symmetric, if the file asks for none."""
    if problem.mirrors or not {"topology", "shape"} & problem.search.vary:
        return None
    middles = (problem.nodes.min(0) + problem.nodes.max(0)) / 2
    mirrors = [Mirror(axis, float(middle)) for axis, middle in enumerate(middles)]
    planes = [plane_label(problem, mirror) for mirror in mirrors if _job_is_symmetric(problem, mirror)]
    if not planes:
        return None
    return (
        f"The supports, loads and domain are symmetric about {' and '.join(planes)} ({problem.units.length}). "
        "For a symmetric truss, which is often lighter too, give that under [symmetry] in the problem file."
    )


def _job_is_symmetric(problem: Problem, mirror: Mirror) -> bool:
    """A pin opposite a roller counts as symmetric, and so does a load case whose image is another case."""
    images = image_nodes(problem.nodes, mirror, problem.size)
    slack = TOLERANCE * problem.size
    if (images < 0).any() or (images == np.arange(len(images))).all():
        return False
    across = np.arange(problem.dim) == mirror.axis
    loads = problem.loads.reshape(len(problem.loads), -1)
    mirrored = (problem.loads[:, images] * np.where(across, -1, 1)).reshape(loads.shape)
    bearing = np.c_[problem.supported, problem.held[:, problem.loads.any((0, 1)) & ~across]]
    inclined = problem.normals.any(1)
    alike = [
        np.array_equal(bearing[images], bearing),
        np.allclose(problem.masses[images], problem.masses),
        np.allclose(problem.springs[images], problem.springs),
        np.allclose(abs((problem.normals[images] * np.where(across, -1, 1) * problem.normals).sum(1)), inclined),
        not (problem.loading.settlements.any() or problem.loading.member_temperatures),
        all(np.abs(loads - case).max(1).min() <= TOLERANCE * np.abs(loads).max() for case in mirrored),
        not (problem.self_weight and across[problem.up.axis]),
        problem.domain is None or abs(problem.domain[:, mirror.axis].mean() - mirror.position) <= slack,
    ]
    shapes = [*problem.obstacles, *filter(None, [problem.outline])]
    for obstacle in shapes:
        low, high = obstacle.bounds()
        probes = np.random.default_rng(0).uniform(low, high, (32, problem.dim))
        misfits = [other.distance(mirror.reflect(probes)) - obstacle.distance(probes) for other in shapes]
        alike.append(np.abs(misfits).max(1).min() <= slack)
    return all(alike)
