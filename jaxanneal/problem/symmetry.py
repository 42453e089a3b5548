"""Mirror planes: which nodes and members are images of each other, and what that asks of a problem."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from jaxtyping import Float, Int

from jaxanneal.problem.model import TOLERANCE, GivenMember, Mirror, Problem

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


def is_symmetric(problem: Problem, points: Points) -> bool:
    return all((image_nodes(points, mirror, problem.size) >= 0).all() for mirror in problem.mirrors)


def mirror_mistakes(problem: Problem) -> Iterator[str]:
    for mirror in problem.mirrors:
        images, plane = mirror.reflect(problem.nodes) / problem.units.size("length"), _plane(problem, mirror)
        for node in np.flatnonzero(image_nodes(problem.nodes, mirror, problem.size) < 0):
            place = ", ".join(f"{round(part, 9) + 0.0:.9g}" for part in images[node])
            yield (
                f"nodes.{problem.node_names[node]}: has no mirror image in the plane {plane} of [symmetry]; "
                f"add a node at [{place}], or move the plane"
            )


def _plane(problem: Problem, mirror: Mirror) -> str:
    return f"{'xyz'[mirror.axis]} = {round(mirror.position / problem.units.size('length'), 9) + 0.0:.9g}"


def with_mirrored_members(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem with an image of every given member, kept, fixed and grouped like it; and what forbids that."""
    members, mistakes = dict(problem.given), []
    for mirror in problem.mirrors:
        images = image_nodes(problem.nodes, mirror, problem.size).tolist()
        for pair in list(members):
            member = members[pair]
            ends = images[member.ends[0]], images[member.ends[1]]
            label, image_label = (" to ".join(map(problem.node_label, nodes)) for nodes in (member.ends, ends))
            if frozenset(ends) not in members and "topology" not in problem.search.vary:
                mistakes.append(
                    f"members: {label} has no mirror image in the plane {_plane(problem, mirror)} of [symmetry]; "
                    f"add {image_label}, or let the search vary 'topology'"
                )
            image = members.get(frozenset(ends), GivenMember(ends, member.area, None, *problem.material[2:]))
            if member.fixed or "size" not in problem.search.vary:
                if (image.fixed or "size" not in problem.search.vary) and not _same_area(image, member):
                    first, second = sorted((label, image_label))
                    mistakes.append(f"members: {first} and its mirror image {second} keep different areas; give one")
                image = image._replace(area=member.area, fixed=image.fixed or member.fixed)
            members[frozenset(ends)] = image._replace(keep=image.keep or member.keep, group=image.group or member.group)
            if member.group and image.group and image.group != member.group:
                members = {
                    key: other._replace(group=member.group) if other.group == image.group else other
                    for key, other in members.items()
                }
    return replace(problem, members=tuple(members.values())), mistakes


def _same_area(first: GivenMember, second: GivenMember) -> bool:
    return bool(np.isclose(first.area or 0, second.area or 0, rtol=TOLERANCE, atol=0))


def unused_symmetry(problem: Problem) -> str | None:
    """A note on the planes in which the job is symmetric, if the file asks for none."""
    if problem.mirrors or not {"topology", "shape"} & problem.search.vary:
        return None
    middles = (problem.nodes.min(0) + problem.nodes.max(0)) / 2
    mirrors = [Mirror(axis, float(middle)) for axis, middle in enumerate(middles)]
    planes = [_plane(problem, mirror) for mirror in mirrors if _job_is_symmetric(problem, mirror)]
    if not planes:
        return None
    return (
        f"The supports, loads and domain are symmetric about {' and '.join(planes)} ({problem.units.length}). "
        "For a symmetric truss, which is often lighter too, give that under [symmetry] in the problem file."
    )


def _job_is_symmetric(problem: Problem, mirror: Mirror) -> bool:
    """A pin opposite a roller counts as symmetric, and so does a load case whose image is another case."""
    images, slack = image_nodes(problem.nodes, mirror, problem.size), TOLERANCE * problem.size
    if (images < 0).any() or (images == np.arange(len(images))).all():
        return False
    across = np.arange(problem.dim) == mirror.axis
    loads = problem.loads.reshape(len(problem.loads), -1)
    mirrored = (problem.loads[:, images] * np.where(across, -1, 1)).reshape(loads.shape)
    bearing = np.c_[problem.held.any(1), problem.held[:, problem.loads.any((0, 1)) & ~across]]
    alike = [
        np.array_equal(bearing[images], bearing),
        np.allclose(problem.masses[images], problem.masses),
        all(np.abs(loads - case).max(1).min() <= TOLERANCE * np.abs(loads).max() for case in mirrored),
        not (problem.self_weight and across[-1]),
        problem.domain is None or abs(problem.domain[:, mirror.axis].mean() - mirror.position) <= slack,
    ]
    for obstacle in problem.obstacles:
        low, high = obstacle.bounds()
        probes = np.random.default_rng(0).uniform(low, high, (32, problem.dim))
        misfits = [other.distance(mirror.reflect(probes)) - obstacle.distance(probes) for other in problem.obstacles]
        alike.append(np.abs(misfits).max(1).min() <= slack)
    return all(alike)
