"""What [symmetry] asks of the named nodes and the given members."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxanneal.problem.model import TOLERANCE, GivenMember, Problem
from jaxanneal.problem.symmetry import image_nodes, node_images, plane_label, point_label


def mirror_mistakes(problem: Problem) -> Iterator[str]:
    """Yields a mistake for each named node that has no image in a mirror."""
    for mirror in problem.mirrors:
        images = mirror.reflect(problem.nodes)
        plane = plane_label(problem, mirror)
        for node in np.flatnonzero(image_nodes(problem.nodes, mirror, problem.size) < 0):
            yield (
                f"nodes.{problem.node_names[node]}: has no mirror image in the plane {plane} of [symmetry]; "
                f"add a node at {point_label(problem, images[node])}, or move the plane"
            )


def with_member_images(problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with a like image of every given member, and the mistakes that forbid that."""
    group = problem.symmetry
    members = dict(problem.given)
    mistakes: list[str] = []
    mirrors = {transform: mirror for mirror, transform in group.reflections.items()}
    all_images = node_images(problem, problem.nodes)
    # A rotation's images are all made from the file's own members, and named after them. Mirrors build on each other.
    for transform in list(group.suffixes)[1:] if group.rotation else mirrors:
        images = all_images[transform].tolist()
        for pair in list(problem.given if group.rotation else members):
            member = members[pair]
            ends = images[member.ends[0]], images[member.ends[1]]
            if frozenset(ends) not in members and not group.rotation and "topology" not in problem.search.vary:
                mistakes.append(
                    f"members: {problem.member_label(member.ends)} has no mirror image in the plane "
                    f"{plane_label(problem, mirrors[transform])} of [symmetry]; add {problem.member_label(ends)}, "
                    "or let the search vary 'topology'"
                )
            sector = group.suffixes[transform] if group.rotation else ""
            image = members.get(frozenset(ends), member._replace(ends=ends, sector=sector))
            mistakes += _differences(problem, member, image)
            members[frozenset(ends)] = _made_alike(problem, member, image)
            if member.group and image.group and image.group != member.group:
                members = {
                    key: other._replace(group=member.group) if other.group == image.group else other
                    for key, other in members.items()
                }
    return replace(problem, members=tuple(members.values())), list(dict.fromkeys(mistakes))


def _keeps_size(problem: Problem, member: GivenMember) -> bool:
    """Tells whether no search may resize a member."""
    return member.fixed or "size" not in problem.search.vary


def _differences(problem: Problem, member: GivenMember, image: GivenMember) -> Iterator[str]:
    """Yields a mistake for each thing in which a member and its image must agree, and do not."""
    word = "image" if problem.symmetry.rotation else "mirror image"
    label, image_label = map(problem.member_label, (member.ends, image.ends))
    first, second = sorted((label, image_label))
    if member.chord and not image.chord:
        yield (
            f"members: {label} is a part of the chord {member.chord!r}, but its {word} {image_label} is "
            "of no chord; give it one"
        )
    if _keeps_size(problem, member) and _keeps_size(problem, image) and not _same_size(image, member):
        yield f"members: {first} and its {word} {second} keep different {_what_differs(image, member)}; give one"


def _made_alike(problem: Problem, member: GivenMember, image: GivenMember) -> GivenMember:
    """Returns an image that is kept, fixed and grouped if its member is."""
    if _keeps_size(problem, member):
        leader = image if image.section_is_named and _same_size(image, member) else member
        image = image._replace(
            area=leader.area,
            section=leader.section,
            section_is_named=leader.section_is_named,
            fixed=image.fixed or member.fixed,
        )
    return image._replace(keep=image.keep or member.keep, group=image.group or member.group)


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
