"""What [symmetry] asks of the named nodes and the given members."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.problem.model import TOLERANCE, GivenMember, Problem
from jaxanneal.problem.symmetry import image_nodes, plane_label


def mirror_mistakes(problem: Problem) -> Iterator[str]:
    """Yields a mistake for each named node that has no image in a mirror."""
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
    """Returns the problem with a like image of every given member, and the mistakes that forbid that."""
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
            if member.chord and not image.chord:
                mistakes.append(
                    f"members: {label} is a part of the chord {member.chord!r}, but its mirror image {image_label} is "
                    "of no chord; give it one"
                )
            if member.fixed or "size" not in problem.search.vary:
                if (image.fixed or "size" not in problem.search.vary) and not _same_size(image, member):
                    first, second = sorted((label, image_label))
                    mistakes.append(
                        f"members: {first} and its mirror image {second} keep different "
                        f"{_what_differs(image, member)}; give one"
                    )
                names_its_own = image.section_is_named and _same_size(image, member)
                leader = image if names_its_own else member
                image = image._replace(
                    area=leader.area,
                    section=leader.section,
                    section_is_named=leader.section_is_named,
                    fixed=image.fixed or member.fixed,
                )
            members[frozenset(ends)] = image._replace(keep=image.keep or member.keep, group=image.group or member.group)
            if member.group and image.group and image.group != member.group:
                members = {
                    key: other._replace(group=member.group) if other.group == image.group else other
                    for key, other in members.items()
                }
    return replace(problem, members=tuple(members.values())), mistakes


def _same_area(first: GivenMember, second: GivenMember) -> bool:
    """Tells whether two given members have one area."""
    return bool(np.isclose(first.area or 0, second.area or 0, rtol=TOLERANCE, atol=0))


def _same_size(first: GivenMember, second: GivenMember) -> bool:
    """Tells whether two given members have one area, and do not name different sections."""
    both_named = first.section_is_named and second.section_is_named
    return _same_area(first, second) and not (both_named and first.section != second.section)


def _what_differs(first: GivenMember, second: GivenMember) -> str:
    """Returns the word for what two members of different sizes differ in."""
    return "sections" if _same_area(first, second) else "areas"
