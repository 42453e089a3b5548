"""Finds each joint of a girder, and checks it: its geometry, its range of validity and its resistance."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.sections import oriented_sections
from jaxanneal.checker.welded import geometry
from jaxanneal.checker.welded.resistance import JointForces, JointUse, joint_uses
from jaxanneal.problem.chords import chord_runs, nodes_in
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.joint_check import Brace

LEAST_ANGLE = math.radians(30)
LEAST_LENGTH = 6  # times a member's depth, for its ends to count as pinned (EN 1993-1-8, 5.1.5)
SQUARE = math.radians(5)  # a brace this near a right angle makes a T or an N joint
KINK = math.radians(0.1)  # a chord that turns by more has to be cut there
ByCase = Float[np.ndarray, "case member"]


class Meeting(NamedTuple):
    """The members at a node where a brace ends."""

    node: int
    chords: tuple[int, ...]  # that reach it
    bays: tuple[int, ...]  # the members of those chords that meet there, in order along each
    braces: tuple[int, ...]  # at a single chord, in the order of their angles
    angles: tuple[float, ...]  # from that chord's direction; negative on its right
    direction: tuple[float, ...]  # of that chord: at a kink the mean of its two
    kink: float  # the angle by which it turns
    left_because: str  # why the joint is the engineer's to detail, if it is


class JointCheck(NamedTuple):
    """One welded joint. Without a `use`, it could not be formed or is not covered, and its faults say why."""

    meeting: Meeting
    faults: tuple[str, ...]
    chord: OrientedSection | None = None
    braces: tuple[Brace, ...] = ()
    eccentricity: float = 0.0
    gaps: tuple[float, ...] = ()  # between neighbours; negative for an overlap
    use: JointUse | None = None  # the greatest, in any combination for strength

    @property
    def kind(self) -> str:
        """Returns the letters that its shape goes by."""
        has_post = any(abs(abs(angle) - math.pi / 2) < SQUARE for angle in self.meeting.angles)
        return {1: "T" if has_post else "Y", 2: "N" if has_post else "K", 3: "KT"}.get(len(self.meeting.braces), "")

    def tops(self) -> list[int]:
        """Returns for each two neighbours the place of the brace that would lie on top."""
        pairs = enumerate(itertools.pairwise(self.braces))
        return [at if geometry.lies_on_top(first, second) else at + 1 for at, (first, second) in pairs]

    def overlaps(self) -> list[float]:
        """Returns for each two neighbours the share of the top one's footprint that lies on the other, or 0."""
        return [max(-gap, 0.0) / self.braces[top].footprint for gap, top in zip(self.gaps, self.tops())]

    def landings(self) -> list[float]:
        """Returns where each brace's centre line meets the chord's face, measured along the chord from the node."""
        assert self.chord
        return [(self.chord.depth / 2 + self.eccentricity) / math.tan(brace.angle) for brace in self.braces]


def meetings(problem: Problem, truss: Truss) -> list[Meeting]:
    """Returns the nodes of a plane truss where a brace ends or two chords meet. Its chords must be whole."""
    runs = chord_runs(problem, truss)
    excepted = set(nodes_in(problem.joints.excepted, runs)) if problem.joints else set()
    places: dict[int, list[tuple[int, int]]] = {}
    for chord, run in enumerate(runs):
        for place, node in enumerate(run.nodes.tolist()):
            places.setdefault(node, []).append((chord, place))
    is_brace = truss.is_brace
    found = []
    for node, members in enumerate(truss.members_at_nodes):
        on_chords = places.get(node, [])
        braces = members[is_brace[members]]
        if not braces.size and len(on_chords) < 2:
            continue
        bays = [
            bay for chord, place in on_chords for bay in runs[chord].members[max(place - 1, 0) : place + 1].tolist()
        ]
        direction, kink = np.array([1.0, 0.0]), 0.0
        if on_chords:
            chord, place = on_chords[0]
            spans = np.diff(truss.nodes[runs[chord].nodes[max(place - 1, 0) : place + 2]], axis=0)
            units = spans / np.linalg.norm(spans, axis=1, keepdims=True)
            direction = units.sum(0) / (np.linalg.norm(units.sum(0)) or 1)
            kink = 2 * math.asin(min(float(np.linalg.norm(units[0] - units[-1])) / 2, 1))
        rays = truss.nodes[truss.members[braces].sum(1) - node] - truss.nodes[node]
        angles = np.arctan2(rays @ [-direction[1], direction[0]], rays @ direction)
        order = np.argsort(np.abs(angles), kind="stable")
        is_support = node < len(problem.nodes) and problem.supported[node]
        reason = ("a support" if is_support else "excepted") if node in excepted else ""
        found.append(
            Meeting(
                node,
                chords=tuple(chord for chord, _ in on_chords),
                bays=tuple(bays),
                braces=tuple(braces[order].tolist()),
                angles=tuple(angles[order].tolist()),
                direction=tuple(direction.tolist()),
                kink=kink if kink > KINK else 0.0,
                left_because=reason or ("chords meet" if len(on_chords) > 1 else ""),
            )
        )
    return found


class JointChecker:
    """Checks the joints of one analysed girder. Its forces must be free of noise."""

    def __init__(self, problem: Problem, truss: Truss, forces: ByCase, moments: ByCase) -> None:
        assert problem.code and problem.joints
        self.problem = problem
        self.truss = truss
        self.forces = forces
        self.moments = moments
        self.may_overlap = problem.joints.overlap
        self.most_braces = problem.code.standard.joint_validity.most_braces
        self.formulas = problem.code.joint_formulas(problem.material.youngs_modulus)
        self.sections = oriented_sections(problem, truss)
        self.cases = np.flatnonzero(problem.loading.for_strength).tolist()
        self.is_strut = [bool((own < 0).any()) for own in forces[self.cases].T]

    def _uncovered(self, meeting: Meeting) -> Iterator[str]:
        """Yields why the rules have no formula for a joint."""
        if not meeting.chords:
            yield "braces meet without a chord, which the rules do not cover; list the node under joints.except"
            return
        if len(meeting.braces) > self.most_braces:
            yield f"{len(meeting.braces)} braces meet, and the rules cover {self.most_braces} at most"
        if len({angle > 0 for angle in meeting.angles}) > 1:
            yield "braces meet both sides of the chord, which is not covered"
        if min(abs(math.sin(angle)) for angle in meeting.angles) < TOLERANCE:
            yield "a brace is in line with the chord, which is not covered"
        tubes = [self.sections[member] for member in (meeting.bays[0], *meeting.braces)]
        hollow = [tube for tube in tubes if tube and tube.strength and not tube.profile.is_solid]
        if len(hollow) < len(tubes):
            yield "a member is not a hollow section of a known yield strength, so the rules do not cover it"
        elif hollow[0].is_round and not all(tube.is_round for tube in hollow):
            yield "a rectangular brace meets a round chord, which is not covered"

    def check(self, meeting: Meeting) -> JointCheck:
        """Returns the check of one joint."""
        if uncovered := tuple(self._uncovered(meeting)):
            return JointCheck(meeting, uncovered)
        chord, *tubes = (tube for member in (meeting.bays[0], *meeting.braces) if (tube := self.sections[member]))
        braces = tuple(
            Brace(tube, abs(angle), self.is_strut[member])
            for tube, angle, member in zip(tubes, meeting.angles, meeting.braces)
        )
        faults = []
        sharpest = min(np.diff([0, *(brace.angle for brace in braces), math.pi]))
        if sharpest * (1 + TOLERANCE) < LEAST_ANGLE:
            faults.append(f"members meet at {math.degrees(sharpest):.1f}°, under 30°")

        spacings = {
            frozenset((first, second)): geometry.spacing(self.formulas, chord, braces[first], braces[second])
            for first, second in itertools.combinations(range(len(braces)), 2)
        }
        neighbours = [spacings[frozenset(pair)] for pair in itertools.pairwise(range(len(braces)))]
        least = geometry.least_eccentricity(chord, neighbours, self.may_overlap)
        eccentricity = self.truss.eccentricities.get(meeting.node, least)
        if eccentricity is None or not geometry.is_valid(chord, neighbours, eccentricity, self.may_overlap):
            return JointCheck(meeting, (*faults, self._why_unformed(eccentricity, least)), chord, braces)

        gaps = {pair: spacing.gap(eccentricity) for pair, spacing in spacings.items()}
        between = tuple(spacing.gap(eccentricity) for spacing in neighbours)
        is_compressed = any(self.is_strut[bay] for bay in meeting.bays)
        faults += dict.fromkeys(self.formulas.breaches(chord, is_compressed, braces, between))
        uses = (
            use
            for case in self.cases
            for use in joint_uses(self.formulas, chord, braces, gaps, self._forces(meeting, case))
        )
        worst = max(uses, key=lambda use: use.utilisation, default=None)
        return JointCheck(meeting, tuple(faults), chord, braces, eccentricity, between, worst)

    def _why_unformed(self, stated: float | None, least: float | None) -> str:
        """Says why the braces have no valid place on the chord."""
        valid = "a valid gap or overlap" if self.may_overlap else "their least gap"
        if least is None or stated is None:
            return f"no eccentricity within the limits gives the braces {valid}; use narrower or flatter braces"
        stated_text, least_text = (self.problem.units.engineering(value, "size") for value in (stated, least))
        return (
            f"the stated eccentricity of {stated_text} is outside its limits, or does not give the braces {valid}; "
            f"remove it from `joints`, and {least_text} is taken"
        )

    def _forces(self, meeting: Meeting, case: int) -> JointForces:
        """Returns what acts on a joint in one combination."""
        forces = self.forces[case]
        first, second = [*forces[list(meeting.bays)].tolist(), 0.0][:2]
        moment = float(self.moments[case, list(meeting.bays)].max())
        return JointForces(case, tuple(forces[list(meeting.braces)].tolist()), (first, second), moment)

    def eccentric_moments(self, joints: tuple[JointCheck, ...]) -> ByCase:
        """Returns what the eccentricities add to each compressed bay: the greater of the moments at its two ends."""
        moments = np.zeros_like(self.forces)
        for joint in (joint for joint in joints if joint.eccentricity):
            bays = list(joint.meeting.bays)
            step = self.forces[:, bays] @ [1, -1][: len(bays)]
            moments[:, bays] = np.maximum(moments[:, bays], np.abs(joint.eccentricity * step)[:, None] / len(bays))
        return moments * (self.forces < 0)
