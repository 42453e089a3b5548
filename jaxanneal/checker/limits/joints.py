"""Where a design's welded joints would lie outside the range of its code's rules for hollow sections.

Without [joints] the rules themselves are left to the engineer, so this only warns.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float

from jaxanneal.checker.angles import rays_at_joints
from jaxanneal.checker.chord_loads import applied_forces
from jaxanneal.checker.limits.interface import Analysis, Limit
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.sections.profiles import Profile, RectangularProfile, RoundProfile
from jaxanneal.sections.table import Section
from jaxanneal.standards.code import Code
from jaxanneal.standards.interface import JointValidity

LEAST_ANGLE = 30.0
THROUGH_ANGLE = 140.0  # two members at least this nearly in line can be one chord


class Joints(Limit):
    """Warns of joints that could not be designed by the code's usual rules."""

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.joints:
            return
        if problem.code:
            yield (
                "Joints: their resistance, welds, gaps and eccentricity. They are taken as weightless pins. "
                "A thin chord that is adequate as a member often fails at its joints. [joints] checks a girder's."
            )
        else:
            yield "Joints and connections: they are taken as weightless pins."

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        problem = analysis.problem
        sections = [check.section for check in analysis.checks]
        profiles = [section.profile for section in sections]
        if problem.joints or not (problem.code and profiles):
            return
        validity = problem.code.standard.joint_validity
        is_bay = ~analysis.truss.is_brace
        is_strut = (without_noise(analysis.forces)[problem.loading.for_strength] < 0).any(0)
        is_loaded = analysis.structure.for_all_nodes(problem.supported) | applied_forces(problem, analysis.truss).any(
            (0, 2)
        )
        found: dict[str, list[str]] = {}
        for node, members, rays in rays_at_joints(analysis.truss):
            tubes = [profile for member in members if (profile := profiles[member]) and not profile.is_solid]
            if len(tubes) == len(members) > 1:
                angles = np.degrees(np.arccos(np.clip(rays @ rays.T, -1, 1)))
                in_chord = tuple(np.flatnonzero(is_bay[members]).tolist()) or _likely_chord(tubes, angles)
                breaches = list(_breaches(validity, tubes, angles, in_chord))
                if len(in_chord) < len(members):
                    breaches += _strut_breaches(
                        problem, problem.code, [sections[at] for at in members], is_strut[members], in_chord
                    )
                    if _is_crossed(rays, in_chord, is_loaded[node]):
                        breaches += _crossed_breaches(validity, [tubes[at] for at in in_chord])
                for breach in dict.fromkeys(breaches):
                    found.setdefault(breach, []).append(problem.node_label(node))
        for breach, nodes in found.items():
            where = ", ".join(nodes)
            yield f"Outside the range of the rules for welded joints ({validity.source}): {breach}, at {where}."


def _likely_chord(tubes: list[Profile], angles: Float[np.ndarray, "member member"]) -> tuple[int, ...]:
    """Guesses a joint's chord: the stoutest pair that runs through it, or else the widest member."""
    widest = max(range(len(tubes)), key=lambda at: (tubes[at].depth, tubes[at].wall))
    pairs = [pair for pair in itertools.combinations(range(len(tubes)), 2) if angles[pair] >= THROUGH_ANGLE]
    return max(pairs, key=lambda pair: (sum(tubes[at].depth for at in pair), angles[pair]), default=(widest,))


def _breaches(
    validity: JointValidity, tubes: list[Profile], angles: Float[np.ndarray, "member member"], in_chord: tuple[int, ...]
) -> Iterator[str]:
    """Yields what one joint has outside the range. `in_chord` lists its members that are the chord's."""
    braces = [tube for at, tube in enumerate(tubes) if at not in in_chord]
    if angles[np.triu_indices(len(tubes), 1)].min() * (1 + TOLERANCE) < LEAST_ANGLE:
        yield f"members meet at under {LEAST_ANGLE:g}°"
    if braces and min(tube.wall for tube in tubes) * (1 + TOLERANCE) < validity.least_wall:
        yield f"a wall is under {1e3 * validity.least_wall:g} mm thick"
    for chord, brace in itertools.product((tubes[at] for at in in_chord), braces):
        yield from _width_breaches(validity, chord, brace, several=len(braces) > 1)
        for role, tube in ("chord", chord), ("brace", brace):
            _, most = validity.wall_slenderness[tube.kind]
            if tube.depth / tube.wall > most * (1 + TOLERANCE):
                yield f"a {role} is over {most:g} times as wide as its wall is thick"
        least, _ = validity.wall_slenderness[chord.kind]
        if chord.depth / chord.wall * (1 + TOLERANCE) < least:
            yield f"a chord is under {least:g} times as wide as its wall is thick"
        if chord.wall > validity.greatest_chord_wall * (1 + TOLERANCE):
            yield f"a chord's wall is over {1e3 * validity.greatest_chord_wall:g} mm thick"


def _width_breaches(validity: JointValidity, chord: Profile, brace: Profile, several: bool) -> Iterator[str]:
    """Yields what is wrong with a brace's width beside its chord's. A rectangular tube is turned as best suits."""
    for_one, for_several = validity.least_width_ratios[chord.kind]
    least = for_several if several else for_one
    if several and isinstance(chord, RectangularProfile):
        least = max(least, 0.1 + 0.01 * chord.width / chord.wall)
    if isinstance(chord, RoundProfile) and isinstance(brace, RectangularProfile):
        yield "a square brace meets a round chord"
    elif brace.width > chord.depth * (1 + TOLERANCE):
        yield "a brace is wider than its chord"
    elif brace.depth * (1 + TOLERANCE) < least * chord.width:
        yield f"a brace is under {least:.2g} times as wide as its chord"


def _strut_breaches(
    problem: Problem,
    code: Code,
    sections: list[Section],
    is_strut: Bool[np.ndarray, " member"],
    in_chord: tuple[int, ...],
) -> Iterator[str]:
    """Yields what is wrong with the steel of one joint's members, and with the walls of those in compression."""
    validity = code.standard.joint_validity
    for at, section in enumerate(sections):
        if not ((tube := section.profile) and (strength := section.yield_strength)):
            continue
        if strength > validity.strongest_steel * (1 + TOLERANCE):
            yield f"the steel is stronger than {problem.units.engineering(validity.strongest_steel, 'stress')}"
        most = code.standard.joint_strut_slenderness(tube, strength, problem.material.youngs_modulus, at in in_chord)
        if is_strut[at] and tube.depth / tube.wall > most * (1 + TOLERANCE):
            role = "chord" if at in in_chord else "brace"
            yield f"a {role} in compression is over {most:.3g} times as wide as its wall is thick"


def _is_crossed(rays: Float[np.ndarray, "member axis"], in_chord: tuple[int, ...], is_loaded: np.bool_) -> bool:
    """Tells whether force passes through the chord, as in an X joint: from a load or a support, or between braces."""
    along = rays[in_chord[0]]
    braces = np.delete(rays, in_chord, axis=0)
    across = braces - np.outer(braces @ along, along)
    across /= np.linalg.norm(across, axis=1, keepdims=True) + 1e-12
    return bool(is_loaded or (across @ across.T).min() < np.cos(np.radians(THROUGH_ANGLE)))


def _crossed_breaches(validity: JointValidity, chords: list[Profile]) -> Iterator[str]:
    """Yields the tighter limit on the wall of a round chord that force passes through."""
    most = validity.crossed_chord_slenderness
    if any(isinstance(tube, RoundProfile) and tube.depth / tube.wall > most * (1 + TOLERANCE) for tube in chords):
        yield f"a chord that force passes through, as in an X joint, is over {most:g} times as wide as its wall"
