"""Welded joints between hollow sections, to the problem's code. `checker/welded/` has the steps."""

import math
from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.angles import rays_at_joints
from jaxanneal.checker.limits.interface import Analysis, Limit, SizedTruss, Utilisation, and_others
from jaxanneal.checker.member_checks import without_noise
from jaxanneal.checker.sections import oriented_sections
from jaxanneal.checker.welded.joints import LEAST_ANGLE, LEAST_LENGTH, JointChecker, meetings
from jaxanneal.problem.model import TOLERANCE, Problem


class WeldedJoints(Limit):
    """Each joint must lie within the range of its code's rules, and resist every combination for strength."""

    name = "joint"

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.joints and (code := problem.code):
            kinds = "gaps or overlaps" if problem.joints.overlap else "gaps only"
            factors = "".join(
                f", {code.standard.notation.factors[key]} = {value:g}" for key, value in code.joint_factors.items()
            )
            yield (
                f"Welded joints to {code.standard.joint_validity.source}, with {kinds}{factors}: their geometry, range "
                "of validity and resistance, and the moments of their eccentricities"
            )

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if problem.joints:
            yield "Welds: the joints' rules take them to be as strong as the wall of the brace."
            yield "The excepted joints, by default the supports, and those where chords meet; splices, kinks and caps."

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        if not problem.joints:
            return
        for member, tube in enumerate(oriented_sections(problem, sized.truss)):
            if tube and sized.truss.lengths[member] * (1 + TOLERANCE) < LEAST_LENGTH * tube.depth:
                yield (
                    f"member {sized.label(member)} is only {sized.truss.lengths[member] / tube.depth:.2f} times as "
                    f"long as it is deep, and welded joints count as pins only from {LEAST_LENGTH}"
                )

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        problem = analysis.problem
        if not problem.joints or analysis.moments is None:
            return analysis
        checker = JointChecker(problem, analysis.truss, without_noise(analysis.forces), analysis.moments)
        joints = tuple(
            checker.check(meeting) for meeting in meetings(problem, analysis.truss) if not meeting.left_because
        )
        return analysis._replace(joints=joints, moments=analysis.moments + checker.eccentric_moments(joints))

    def analysed_faults(self, analysis: Analysis) -> Iterator[str]:
        for joint in analysis.joints:
            yield from (f"joint {analysis.problem.node_label(joint.meeting.node)}: {fault}" for fault in joint.faults)

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        problem = analysis.problem
        used = [(joint.meeting.node, joint.use) for joint in analysis.joints if joint.use]
        if not used:
            yield from [Utilisation(self.name, 0.0)] if problem.joints else []
            return
        values = np.array([use.utilisation for _, use in used])
        node, use = used[values.argmax()]
        mode = f" ({use.governing.name})" if use.governing else ""
        where = f" at node {problem.node_label(node)}{mode}, {problem.case_label(use.forces.case)}{and_others(values)}"
        yield Utilisation(self.name, float(values.max()), where)

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        problem = analysis.problem
        if not problem.joints:
            return
        checked = {joint.meeting.node for joint in analysis.joints}
        sharp = [
            problem.node_label(node)
            for node, _, rays in rays_at_joints(analysis.truss)
            if node not in checked and np.triu(rays @ rays.T, 1).max() > math.cos(LEAST_ANGLE) + TOLERANCE
        ]
        if sharp:
            yield f"Members meet at under 30° at {', '.join(sharp)}, which are left to you. That is hard to weld."
        for joint in analysis.joints:
            if len(joint.gaps) == 2 and sum(joint.gaps) + joint.braces[1].footprint < 0:
                label = problem.node_label(joint.meeting.node)
                yield f"At joint {label} the outer braces also meet each other, under the middle one."
        if idle := sorted(analysis.truss.eccentricities.keys() - checked):
            yield f"The design states an eccentricity at {problem.node_label(idle[0])}, where no joint is checked."
