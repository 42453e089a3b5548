"""The symmetry of nodes, members and sections."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float
from scipy.spatial import KDTree

from jaxanneal.checker.limits.interface import Limit, SizedTruss
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.transforms import Mirror


class Symmetry(Limit):
    """Each mirror, and a turn through one sector, must take the design into itself. Their products then do too."""

    def checked(self, problem: Problem) -> Iterator[str]:
        yield from (f"Symmetry about {_plane(problem, mirror)}" for mirror in problem.mirrors)
        if rotation := problem.symmetry.rotation:
            centre = problem.symmetry.centre
            axis = ", ".join(_plane(problem, Mirror(axis, centre[axis])) for axis in sorted(rotation.plane))
            yield f"{rotation.sectors} equal sectors about {axis}"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        nodes = sized.truss.nodes
        for mirror in problem.mirrors:
            reflected = nodes.copy()
            reflected[:, mirror.axis] = 2 * mirror.position - reflected[:, mirror.axis]
            yield from _unlike_images(sized, reflected, f"mirror image in {_plane(problem, mirror)}")
        if rotation := problem.symmetry.rotation:
            centre = problem.symmetry.centre[rotation.plane]
            on_plan = (nodes[:, rotation.plane] - centre) @ [1, 1j] * np.exp(2j * np.pi / rotation.sectors)
            turned = nodes.copy()
            turned[:, rotation.plane] = centre + np.c_[on_plan.real, on_plan.imag]
            yield from _unlike_images(sized, turned, "image in the next sector")


def _unlike_images(sized: SizedTruss, places: Float[np.ndarray, "node axis"], image: str) -> Iterator[str]:
    """Yields each node and member that has no like image. `places` says where those of the nodes must be."""
    problem = sized.problem
    truss = sized.truss
    misses, twins = KDTree(truss.nodes).query(places)
    lone = misses > TOLERANCE * problem.size
    for node in np.flatnonzero(lone):
        yield f"node {problem.node_label(node)} has no {image}"
    told = set()
    for member in np.flatnonzero(~lone[truss.members].any(1)).tolist():
        twin = truss.member_of.get(frozenset(twins[truss.members[member]].tolist()))
        if twin is None:
            yield f"member {sized.label(member)} has no {image}"
        elif (twin, member) not in told and not sized.same_section(member, twin):
            told.add((member, twin))
            yield f"member {sized.label(member)} differs in section from its {image}"


def _plane(problem: Problem, mirror: Mirror) -> str:
    """Returns a mirror's equation, with its unit."""
    return f"{'xyz'[mirror.axis]} = {problem.units.show(mirror.position, 'length')}"
