"""Where a design's welded joints would lie outside the range of its code's rules for hollow sections.

The rules themselves are left to the engineer, so this only warns.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.limits.interface import Analysis, Limit
from jaxanneal.checker.limits.joint_angle import rays_at_joints
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.profiles import Profile

LEAST_ANGLE = 30.0
THROUGH_ANGLE = 140.0  # two members at least this nearly in line can be one chord
MOST_NODES_NAMED = 8


class Validity(NamedTuple):
    """Pairs are for a joint with one brace, and with several."""

    source: str
    round_widths: tuple[float, float]  # the least of a brace over its chord
    box_widths: tuple[float, float]
    round_walls: tuple[float, float]  # the least and the greatest d / t of a chord
    box_wall: float  # the greatest b / t
    thicknesses: tuple[float, float]  # the least of any wall, and the greatest of a chord's


EUROPEAN = Validity("EN 1993-1-8, chapter 7", (0.2, 0.2), (0.25, 0.35), (10, 50), 35, (2.5e-3, 25e-3))
AMERICAN = Validity("AISC 360, chapter K", (0.2, 0.4), (0.25, 0.35), (0, 50), 35, (0, np.inf))


class Joints(Limit):
    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.code:
            yield (
                "Joints: their resistance, welds, gaps and eccentricity. They are taken as weightless pins. "
                "A thin chord that is adequate as a member often fails at its joints."
            )
        else:
            yield "Joints and connections: they are taken as weightless pins."

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        problem = analysis.problem
        profiles = [check.section.profile for check in analysis.checks]
        if not (problem.code and profiles):
            return
        validity = EUROPEAN if problem.code.is_european else AMERICAN
        found: dict[str, list[str]] = {}
        for node, members, rays in rays_at_joints(analysis.truss):
            tubes = [profile for member in members if (profile := profiles[member]) and not profile.is_solid]
            if len(tubes) == len(members) > 1:
                for breach in dict.fromkeys(_breaches(validity, tubes, rays)):
                    found.setdefault(breach, []).append(problem.node_label(node))
        for breach, nodes in found.items():
            more = f" and {len(nodes) - MOST_NODES_NAMED} more" if len(nodes) > MOST_NODES_NAMED else ""
            yield (
                f"Outside the range of the rules for welded joints ({validity.source}): {breach}, "
                f"at {', '.join(nodes[:MOST_NODES_NAMED])}{more}."
            )


def _chord(tubes: list[Profile], angles: Float[np.ndarray, "member member"]) -> tuple[int, ...]:
    """The stoutest pair that runs through the joint, or else the widest member."""
    widest = max(range(len(tubes)), key=lambda at: (tubes[at].depth, tubes[at].wall))
    pairs = [pair for pair in itertools.combinations(range(len(tubes)), 2) if angles[pair] >= THROUGH_ANGLE]
    return max(pairs, key=lambda pair: (sum(tubes[at].depth for at in pair), angles[pair]), default=(widest,))


def _breaches(validity: Validity, tubes: list[Profile], rays: Float[np.ndarray, "member axis"]) -> Iterator[str]:
    angles = np.degrees(np.arccos(np.clip(rays @ rays.T, -1, 1)))
    through = _chord(tubes, angles)
    braces = [tube for at, tube in enumerate(tubes) if at not in through]
    if angles[np.triu_indices(len(tubes), 1)].min() * (1 + TOLERANCE) < LEAST_ANGLE:
        yield f"members meet at under {LEAST_ANGLE:g}°"
    if braces and min(tube.wall for tube in tubes) * (1 + TOLERANCE) < validity.thicknesses[0]:
        yield f"a wall is under {1e3 * validity.thicknesses[0]:g} mm thick"
    for chord, brace in itertools.product((tubes[at] for at in through), braces):
        yield from _width_breaches(validity, chord, brace, several=len(braces) > 1)
        for role, tube in ("chord", chord), ("brace", brace):
            most = validity.round_walls[1] if tube.is_round else validity.box_wall
            if tube.depth / tube.wall > most * (1 + TOLERANCE):
                yield f"a {role} is over {most:g} times as wide as its wall is thick"
        if chord.is_round and chord.depth / chord.wall * (1 + TOLERANCE) < validity.round_walls[0]:
            yield f"a chord is under {validity.round_walls[0]:g} times as wide as its wall is thick"
        if chord.wall > validity.thicknesses[1] * (1 + TOLERANCE):
            yield f"a chord's wall is over {1e3 * validity.thicknesses[1]:g} mm thick"


def _width_breaches(validity: Validity, chord: Profile, brace: Profile, several: bool) -> Iterator[str]:
    """A rectangular tube is taken to be turned whichever way suits."""
    least = (validity.round_widths if chord.is_round else validity.box_widths)[several]
    if several and not chord.is_round:
        least = max(least, 0.1 + 0.01 * chord.width / chord.wall)
    if chord.is_round and not brace.is_round:
        yield "a square brace meets a round chord"
    elif brace.width > chord.depth * (1 + TOLERANCE):
        yield "a brace is wider than its chord"
    elif brace.depth * (1 + TOLERANCE) < least * chord.width:
        yield f"a brace is under {least:.2g} times as wide as its chord"
