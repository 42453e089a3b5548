"""The room that a search has: what the file allows, and defaults where it is silent. The check uses none of them."""

import math
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.model import MAX_SEARCH_MEMBERS, MAX_SEARCH_NODES, TOLERANCE, GivenMember, Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.symmetry import node_images
from jaxanneal.problem.truss import Truss

FAR = 20.0  # the reach of an unbounded domain, in units of the problem's size
LEAST_AREA = 1 / 100  # of the area that the whole load needs
SHORTEST_MEMBER = 1 / 50  # of the problem's size
PRICED_PALETTE = 8  # the most sections in a design, where each has a price and their number has no limit
LEAST_BAY = {2: 1.2, 3: 0.8}  # of a girder's depth, by dimension: a chord has room for a node this often
LEAST_SPARE_NODES = {2: 8, 3: 6}  # by dimension
SPANNING_ROOM = 1.5  # over the fewest nodes that span, since a girder that only just does is shallow and heavy


def area_bounds(problem: Problem) -> tuple[float, float]:
    """Returns the least and the greatest area. The least has a default, unless the user's own areas are less."""
    sections = problem.sections
    if stock := sections.offered_stock():
        return stock[0].area, stock[-1].area
    greatest = sections.max_area or math.inf
    if problem.code and sections.profile:
        thickest = problem.code.grade.bands_for(sections.profile)[-1].thickness
        greatest = min(greatest, sections.area_at_thickness(thickest))
    given = [member.area for member in problem.members if member.area]
    least = sections.min_area or min(problem_scales(problem).area * LEAST_AREA, greatest, *given)
    return max(least, sections.area_at_thickness(sections.min_wall)) if sections.min_wall else least, greatest


def with_fixed_sizes(problem: Problem, truss: Truss) -> Truss:
    """Gives each member whose size the problem fixes exactly that area and section."""
    areas = truss.areas.copy()
    sections = None if truss.sections is None else truss.sections.copy()
    turned = truss.is_turned.copy()
    for member, pair in enumerate(truss.given_pairs):
        if fixed := problem.fixed_members.get(pair):
            areas[member] = fixed.area
            turned[member] = problem.is_turned(fixed)
            # A member that is fixed only by its area may have any section of that area.
            if sections is not None and (fixed.section_is_named or not _has_area(problem, sections[member], fixed)):
                sections[member] = fixed.section
    return replace(truss, areas=areas, sections=sections, turned=turned if turned.any() else None)


def _has_area(problem: Problem, section: int | np.integer, member: GivenMember) -> bool:
    """Tells whether a row of the stock has the area of a given member."""
    return math.isclose(problem.sections.areas[section], member.area or 0, rel_tol=TOLERANCE)


def anneals_sections(problem: Problem) -> bool:
    """Tells whether rules must choose the sections, since a member's own force does not say which it needs."""
    return problem.has_bending or any(chord.sections for chord in problem.chords)


def palette_size(problem: Problem) -> int:
    """Returns how many sections each chain may choose from, or 0 where their number is neither limited nor priced."""
    is_priced = bool(problem.prices and problem.prices.each.section)
    most = problem.limits.max_sections or is_priced * (PRICED_PALETTE + len(problem.fixed_sizes))
    possible = len(problem.sections.offered_stock()) or MAX_SEARCH_MEMBERS
    if "size" not in problem.search.vary or anneals_sections(problem):
        return 0
    return min(most, possible) if most < possible or is_priced else 0


def length_bounds(problem: Problem) -> tuple[float, float]:
    """Returns the shortest and the longest member.

    The shortest has a default, unless named nodes are closer. A stated zero allows a tenth of that default.
    """
    apart = np.linalg.norm(problem.nodes[:, None] - problem.nodes, axis=2)
    default = min(problem.size * SHORTEST_MEMBER, apart[apart > 0].min() / 2)
    shortest, longest = problem.limits.member_length or (default, math.inf)
    return shortest or default / 10, longest


def node_bounds(problem: Problem, nodes: int) -> Float[np.ndarray, "2 node axis"]:
    """Returns the corners of the box in which each node may lie, in SI units and in the user's order.

    Under symmetry a node's box is narrowed, so that its images keep to their own boxes too.
    """
    named = len(problem.nodes)
    reach = problem.nodes.mean(0) + np.array([[-FAR], [FAR]]) * problem.size
    domain = reach if problem.domain is None else problem.domain
    if "shape" in problem.search.vary:
        named_bounds = np.clip(problem.ranges, *domain)
    else:
        named_bounds = np.array([problem.nodes, problem.nodes])
    bounds = np.concatenate([named_bounds, np.repeat(domain[:, None], nodes - named, 1)], 1)
    for mirror, reflection in problem.symmetry.reflections.items():
        images = node_images(problem, problem.nodes)[reflection]
        allowed = np.sort(mirror.reflect(bounds[:, np.r_[images, named:nodes]]), 0)
        bounds = np.stack([np.clip(allowed[0], *bounds), np.clip(allowed[1], *bounds)])
        on_mirror = np.flatnonzero(images == np.arange(named))
        bounds[:, on_mirror, mirror.axis] = mirror.position
    return _within_turned_boxes(problem, bounds) if problem.symmetry.rotation else bounds


def _within_turned_boxes(
    problem: Problem, bounds: Float[np.ndarray, "2 node axis"]
) -> Float[np.ndarray, "2 node axis"]:
    """Narrows each box to the one round each image's turned box. Unless the turns are square, that leaves corners."""
    group = problem.symmetry
    assert group.rotation
    named = len(problem.nodes)
    images = node_images(problem, problem.nodes)
    middles = bounds.mean(0) - group.centre
    halves = np.ptp(bounds, axis=0) / 2
    for matrix, of_named in zip(group.matrices[1:], images[1:]):
        sources = np.r_[of_named, named : bounds.shape[1]]
        allowed = group.centre + middles[sources] @ matrix + [[[-1]], [[1]]] * (halves[sources] @ np.abs(matrix))
        # Rounding must not narrow a box, or a node on its edge would no longer be in it.
        allowed = np.where(np.abs(allowed - bounds) < 1e-12 * problem.size, bounds, allowed)
        bounds = np.stack([np.clip(allowed[0], *bounds), np.clip(allowed[1], *bounds)])
    is_fixed = ~halves[:named].any(1)[images].all(0)
    on_axis = images[group.loci[0].transforms[0]] == np.arange(named)
    stays = is_fixed[:, None] | on_axis[:, None] & np.isin(np.arange(problem.dim), group.rotation.plane)
    bounds[:, :named] = np.where(stays, problem.nodes, bounds[:, :named])
    return bounds


def node_capacity(problem: Problem) -> int:
    """Returns the most nodes in a truss.

    Without a stated limit there is room for a second chord beside the loaded nodes, and at least for a few more.
    Where members are too short for those to span, there is room for a girder of such members.
    """
    named = len(problem.nodes)
    if not {"topology", "shape"} <= problem.search.vary:
        return named
    if problem.limits.max_nodes:
        return problem.limits.max_nodes
    spare = max(int(problem.required.sum()) + 2, LEAST_SPARE_NODES[problem.dim])
    if named < MAX_SEARCH_NODES and (needed := _nodes_to_span(problem)) > spare:
        spare = math.ceil(SPANNING_ROOM * needed)
    if problem.chords:
        spare = max(spare, _nodes_for_chords(problem))
    return max(named, min(named + spare, MAX_SEARCH_NODES))


def girder_depth(problem: Problem) -> float:
    """Returns about how far the chords lie from each other, or a tenth of the problem's size if there is only one."""
    starts, ends = problem.nodes[problem.legs.T]
    spans = ends - starts
    offsets = (starts + spans / 2)[:, None] - starts  # from the start of each leg to the middle of each
    shares = np.clip((offsets * spans).sum(2) / (spans**2).sum(1), 0, 1)
    apart = np.linalg.norm(offsets - shares[..., None] * spans, axis=2)
    nearest = np.where(problem.leg_chords[:, None] != problem.leg_chords, apart, np.inf).min(1)
    if len(problem.chords) < 2:
        return problem.size / 10
    return float(np.average(nearest, weights=np.linalg.norm(spans, axis=1)))


def _nodes_for_chords(problem: Problem) -> int:
    """Returns how many nodes must be added for the chords to have the shortest bays that a girder is likely to need."""
    lengths = np.linalg.norm(np.subtract(*problem.nodes[problem.legs.T]), axis=1)
    bay = max(LEAST_BAY[problem.dim] * girder_depth(problem), SHORTEST_MEMBER * problem.size)
    return int((np.ceil(lengths / bay) - 1).sum())


def _nodes_to_span(problem: Problem) -> int:
    """Returns about the fewest added nodes with which the longest member lets the loads reach the supports.

    Each branch of the shortest tree that joins them is a girder, with as many chords as there are axes.
    """
    if not problem.limits.member_length:
        return 0
    from scipy.sparse.csgraph import minimum_spanning_tree

    points = np.vstack([problem.nodes[problem.supported], problem.nodes[problem.required & ~problem.supported]])
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    supports = int(problem.supported.sum())
    apart[:supports, :supports] = TOLERANCE * problem.limits.member_length[1]  # the ground joins them
    bays = np.ceil(minimum_spanning_tree(apart).data / problem.limits.member_length[1] - TOLERANCE)
    return problem.dim * int(np.maximum(bays - 1, 0).sum())
