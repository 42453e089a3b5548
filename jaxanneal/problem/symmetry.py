"""Which nodes and members are images of each other under a problem's symmetry, and whether it has more than it says."""

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.transforms import MOST_SECTORS, Mirror, Rotation
from jaxanneal.problem.truss import Truss, pair_indices

Points = Float[np.ndarray, "node axis"]


def _nodes_at(places: Float[np.ndarray, "*place axis"], points: Points, size: float) -> Int[np.ndarray, "*place"]:
    """Returns the node at each place, or -1 where there is none."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(points).query(places)
    return np.where(distances <= TOLERANCE * size, nearest, -1)


def image_nodes(points: Points, mirror: Mirror, size: float) -> Int[np.ndarray, " node"]:
    """Returns the node at each one's image in one mirror, or -1 where there is none."""
    return _nodes_at(mirror.reflect(points), points, size)


def node_images(problem: Problem, points: Points) -> Int[np.ndarray, "transform node"]:
    """Returns the node to which each transform of the problem's symmetry takes each node, or -1 where there is none."""
    identity = np.arange(len(points))[None]
    if problem.symmetry.is_trivial:  # without the import of SciPy
        return identity
    return np.vstack([identity, _nodes_at(problem.symmetry.images(points)[1:], points, problem.size)])


def distinct_images(problem: Problem, points: Points) -> Float[np.ndarray, "_image axis"]:
    """Returns some points and then their other images, each place once."""
    images = problem.symmetry.images(points).reshape(-1, problem.dim)
    if not len(images):
        return images
    from scipy.spatial import KDTree

    repeats = KDTree(images).query_pairs(TOLERANCE * problem.size, output_type="ndarray")[:, 1]
    return np.delete(images, repeats, axis=0)


def member_images(problem: Problem, truss: Truss) -> Int[np.ndarray, "transform member"]:
    """Returns each member's image under each transform, as the index of a pair of nodes."""
    return pair_indices(np.moveaxis(node_images(problem, truss.nodes)[:, truss.members], -1, 0))


def member_orbits(problem: Problem, truss: Truss) -> Int[np.ndarray, " member"]:
    """Numbers the orbits from 0, and returns each member's. An orbit is a member together with its images."""
    return np.unique(member_images(problem, truss).min(0), return_inverse=True)[1]


def leg_images(problem: Problem) -> Int[np.ndarray, "transform leg"]:
    """Returns the leg of a chord to which each transform takes each leg."""
    images = node_images(problem, problem.nodes)[:, problem.legs].tolist()
    return np.array([problem.legs_of([frozenset(ends) for ends in legs]) for legs in images])


def is_symmetric(problem: Problem, points: Points) -> bool:
    """Tells whether every point has all its images among the points."""
    return bool((node_images(problem, points) >= 0).all())


def plane_label(problem: Problem, mirror: Mirror) -> str:
    """Returns a mirror's equation in the file's unit of length, such as "x = 15"."""
    return f"{'xyz'[mirror.axis]} = {round(mirror.position / problem.units.size('length'), 9) + 0.0:.9g}"


def point_label(problem: Problem, point: Float[np.ndarray, " axis"]) -> str:
    """Returns a position as the file would have it, such as "[15, 0]"."""
    return f"[{', '.join(f'{round(part, 9) + 0.0:.9g}' for part in point / problem.units.size('length'))}]"


def unused_symmetry(problem: Problem) -> str | None:
    """Returns advice that names the planes in which the problem is symmetric, if the file asks for none."""
    if not problem.symmetry.is_trivial or not {"topology", "shape"} & problem.search.vary:
        return None
    middles = (problem.nodes.min(0) + problem.nodes.max(0)) / 2
    mirrors = [Mirror(axis, float(middle)) for axis, middle in enumerate(middles)]
    planes = [plane_label(problem, mirror) for mirror in mirrors if _problem_is_symmetric(problem, mirror)]
    if sectors := _unused_sectors(problem):
        return (
            f"The named nodes and the supports repeat {sectors} times round the vertical axis through "
            f"{point_label(problem, problem.nodes.mean(0))}. For faces that are braced alike, give "
            f"rotation = {sectors} under [symmetry], with that point as its center."
        )
    if not planes:
        return None
    return (
        f"The supports, loads and domain are symmetric about {' and '.join(planes)} ({problem.units.length}). "
        "For a symmetric truss, which is often lighter too, give that under [symmetry] in the problem file."
    )


def _unused_sectors(problem: Problem) -> int | None:
    """Returns the most sectors, from 3, that a tower's named nodes and supports have. Its wind has none."""
    if problem.dim == 2 or np.ptp(problem.nodes, axis=0).argmax() != problem.up.axis:
        return None
    centre = problem.nodes.mean(0)
    for sectors in range(MOST_SECTORS, 2, -1):
        turned = centre + (problem.nodes - centre) @ Rotation(sectors, *problem.up).matrix(3).T
        images = _nodes_at(turned, problem.nodes, problem.size)
        if (images >= 0).all() and np.array_equal(problem.supported[images], problem.supported):
            return sectors
    return None


def _problem_is_symmetric(problem: Problem, mirror: Mirror) -> bool:
    """Tells whether the supports, loads and space are symmetric in a mirror.

    A pin opposite a roller counts as symmetric, and so does a load case whose image is another case.
    """
    images = image_nodes(problem.nodes, mirror, problem.size)
    slack = TOLERANCE * problem.size
    if (images < 0).any() or (images == np.arange(len(images))).all():
        return False
    across = np.arange(problem.dim) == mirror.axis
    loads = problem.lumped_loads.reshape(len(problem.lumped_loads), -1)
    mirrored = (problem.lumped_loads[:, images] * np.where(across, -1, 1)).reshape(loads.shape)
    bearing = np.c_[problem.supported, problem.held[:, problem.lumped_loads.any((0, 1)) & ~across]]
    inclined = problem.normals.any(1)
    alike = [
        np.array_equal(bearing[images], bearing),
        np.allclose(problem.masses[images], problem.masses),
        np.allclose(problem.springs[images], problem.springs),
        np.allclose(abs((problem.normals[images] * np.where(across, -1, 1) * problem.normals).sum(1)), inclined),
        not (problem.loading.settlements.any() or problem.loading.member_temperatures),
        not (problem.loading.member_elongations or problem.loading.displacement_limits),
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
