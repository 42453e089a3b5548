"""What [symmetry] asks of the named nodes and the given members."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.problem.model import TOLERANCE, GivenMember, Problem
from jaxanneal.problem.symmetry import image_nodes, plane_label


def mirror_mistakes(problem: Problem) -> Iterator[str]:
    for mirror in problem.mirrors:
        images = mirror.reflect(problem.nodes) / problem.units.size("length")
        plane = plane_label(problem, mirror)
        for node in np.flatnonzero(image_nodes(problem.nodes, mirror, problem.size) < 0):
            place = ", ".join(f"{round(part, 9) + 0.0:.9g}" for part in images[node])
            yield (
                f"nodes.{problem.node_names[node]}: has no mirror image in the plane {plane} of [symmetry]; "
                f"add a node at [{place}], or move the plane"
            )


def with_mirrored_members(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem with an image of every given member, like it in all else; and what forbids that."""
    members = dict(problem.given)
    mistakes = []
    for mirror in problem.mirrors:
        images = image_nodes(problem.nodes, mirror, problem.size).tolist()
        for pair in list(members):
            member = members[pair]
            ends = images[member.ends[0]], images[member.ends[1]]
            label, image_label = map(problem.member_label, (member.ends, ends))
            if frozenset(ends) not in members and "topology" not in problem.search.vary:
                mistakes.append(
                    f"members: {label} has no mirror image in the plane {plane_label(problem, mirror)} of [symmetry]; "
                    f"add {image_label}, or let the search vary 'topology'"
                )
            image = members.get(frozenset(ends), member._replace(ends=ends))
            if member.fixed or "size" not in problem.search.vary:
                if (image.fixed or "size" not in problem.search.vary) and not _same_area(image, member):
                    first, second = sorted((label, image_label))
                    mistakes.append(f"members: {first} and its mirror image {second} keep different areas; give one")
                image = image._replace(area=member.area, section=member.section, fixed=image.fixed or member.fixed)
            members[frozenset(ends)] = image._replace(keep=image.keep or member.keep, group=image.group or member.group)
            if member.group and image.group and image.group != member.group:
                members = {
                    key: other._replace(group=member.group) if other.group == image.group else other
                    for key, other in members.items()
                }
    return replace(problem, members=tuple(members.values())), mistakes


def _same_area(first: GivenMember, second: GivenMember) -> bool:
    return bool(np.isclose(first.area or 0, second.area or 0, rtol=TOLERANCE, atol=0))
