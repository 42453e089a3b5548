"""The sheet's part on welded joints: each one's geometry and check, one worked through, and those left to detail."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from jaxanneal.checker.member_checks import without_noise
from jaxanneal.checker.welded.joints import JointCheck, Meeting, meetings
from jaxanneal.checker.welded.resistance import JointUse
from jaxanneal.exports.cutting_list import named_sections
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, WorkedExample, are_failing, ratios
from jaxanneal.exports.sheet.joint_drawing import JointDrawing, draw_joint
from jaxanneal.standards.calculation import CalculationStep
from jaxanneal.units import per_cent

PLATE_WALLS = 1.5  # the least thickness of a plate at a kink, in walls of the chord
THINNEST_PLATE = 0.01


def run_on(joint: JointCheck, is_first: bool) -> float:
    """Returns how far beyond its end node a chord must run if it has no cap, by AISC 360's Tables K3.1A and K3.2A."""
    assert joint.chord
    width = joint.chord.width
    lengths = []
    for brace, landing in zip(joint.braces, joint.landings()):
        beta = min(brace.section.width / width, 1)
        needed = width * (1.25 - beta / 2 if joint.chord.is_round else math.sqrt(1 - min(beta, 0.85)))
        near_edge = (landing if is_first else -landing) - brace.footprint / 2  # from the node, into the span
        lengths.append(needed - near_edge)
    return max(0.0, *lengths)


class JointTables(TableMaker):
    """Makes those tables, for a girder that could be analysed."""

    @cached_property
    def _names(self) -> list[str]:
        """Returns the name of each member's section."""
        return [section.name for section in named_sections(self.problem, self.truss)]

    @cached_property
    def _joints(self) -> list[JointCheck]:
        """Returns the checked joints, chord by chord and along each."""
        axis = np.ptp(self.truss.nodes, axis=0).argmax()
        return sorted(
            self.verdict._joints, key=lambda joint: (joint.meeting.chords, self.truss.nodes[joint.meeting.node, axis])
        )

    def _size(self, value: float) -> str:
        """Returns a dimension without its unit, to a tenth of a millimetre or so."""
        return f"{value / self.units['size'][1] + 0.0:.{2 if self.problem.units.is_customary else 1}f}"

    def _spacing(self, joint: JointCheck) -> str:
        """Says what gap or overlap each two neighbours have, and which brace lies on top."""
        parts = zip(joint.gaps, joint.overlaps(), joint.tops())
        braces = joint.meeting.braces
        return "; ".join(
            f"gap {self._size(gap)}"
            if gap > 0
            else f"overlap {self._size(-gap)} ({overlap:.0%}), {braces[top] + 1} on top"
            for gap, overlap, top in parts
        )

    def geometry(self) -> Table | None:
        """Returns each joint's type, braces, angles, eccentricity and gaps."""
        joints = self._joints
        unit = self.units["size"][0]
        angles = [[math.degrees(min(abs(a), math.pi - abs(a))) for a in joint.meeting.angles] for joint in joints]
        columns = [
            self.node_column(joint.meeting.node for joint in joints),
            Column("Chord", [", ".join(self.problem.chords[c].name for c in joint.meeting.chords) for joint in joints]),
            Column("Type", [joint.kind for joint in joints]),
            Column("Braces", [", ".join(str(brace + 1) for brace in joint.meeting.braces) for joint in joints]),
            Column("Angles (°)", [", ".join(f"{angle:.1f}" for angle in row) for row in angles], numeric=True),
            Column(
                f"e ({unit})", [self._size(joint.eccentricity) if joint.use else "–" for joint in joints], numeric=True
            ),
            Column(f"Gap or overlap ({unit})", list(map(self._spacing, joints))),
        ]
        return Table(columns, [bool(joint.faults) for joint in joints]) if joints else None

    def checks(self) -> Table | None:
        """Returns each joint's governing combination, mode and utilisation."""
        joints = self._joints
        uses = [joint.use for joint in joints]
        shares = [max(use.shares, key=lambda share: share.utilisation, default=None) if use else None for use in uses]
        utilisations = [use.utilisation if use else math.inf for use in uses]
        members = [
            "–" if not share else "chord" if share.brace is None else str(joint.meeting.braces[share.brace] + 1)
            for joint, share in zip(joints, shares)
        ]
        further = [total - share.utilisation if share else np.nan for total, share in zip(utilisations, shares)]
        columns = [
            self.node_column(joint.meeting.node for joint in joints),
            self.case_column(use.forces.case if use else None for use in uses),
            Column("Governing mode", [share.mode.name if share else "–" for share in shares]),
            Column("Clause", [share.mode.clause if share else "–" for share in shares]),
            Column("Member", members),
            self.operands("Force", (share.force if share else np.nan for share in shares), "force"),
            self.operands("Resistance", (share.mode.force if share else np.nan for share in shares), "force"),
            ratios("Other shares", further),
            ratios("Utilisation", utilisations),
        ]
        failing = [fails or bool(joint.faults) for fails, joint in zip(are_failing(utilisations), joints)]
        return Table(columns, failing) if joints else None

    @cached_property
    def _worst(self) -> tuple[JointCheck, JointUse] | None:
        """Returns the most utilised joint, with its use."""
        used = [(joint, joint.use) for joint in self._joints if joint.use and joint.use.shares]
        return max(used, key=lambda entry: entry[1].utilisation, default=None)

    def drawing(self) -> JointDrawing | None:
        """Draws the most utilised joint."""
        if not self._worst:
            return None
        joint, _ = self._worst
        names = [f"chord: {self._names[joint.meeting.bays[0]]}"]
        return draw_joint(self, joint, names + [f"{brace + 1}: {self._names[brace]}" for brace in joint.meeting.braces])

    def worked(self) -> WorkedExample | None:
        """Works through the most utilised joint."""
        if not (self._worst and self.problem.code):
            return None
        joint, use = self._worst
        formulas = self.problem.code.joint_formulas(self.problem.material.youngs_modulus)
        numbers = [brace + 1 for brace in joint.meeting.braces]
        forces = use.forces
        steps = [
            CalculationStep(f"Force in brace {n}", "N", force, "force") for n, force in zip(numbers, forces.braces)
        ]
        steps += [
            CalculationStep("Force in the chord", "N_{0}", force, "force")
            for force in forces.chord[: len(joint.meeting.bays)]
        ]
        if forces.moment:
            steps.append(CalculationStep("Moment in the chord, from its load", "M_{0}", forces.moment, "moment"))
        side = "less" if joint.chord and joint.chord.is_round else "more"
        steps.append(
            CalculationStep(
                f"Compression in the chord, on its {side} compressed side", formulas.stress_formula, use.stress_ratio
            )
        )
        lines = self.lines(*steps)
        for share in use.shares:
            if share.brace is None:
                what = "The chord's greater force, in the gap"
            elif share.partner is None:
                what = f"The rest of brace {numbers[share.brace]}, which acts alone"
            else:
                what = f"The balanced share, along brace {numbers[share.brace]}, against brace {numbers[share.partner]}"
            ratio = f"{self.amount(share.force, 'force')} / {self.amount(share.mode.force, 'force')}"
            lines += self.lines(CalculationStep(what, "N_{Ed}", share.force, "force"), *share.mode.steps)
            lines.append(("Its ratio", ratio, per_cent(share.utilisation), ""))
        lines.append(("Utilisation", "the sum of the ratios", per_cent(use.utilisation), ""))
        node = self.problem.node_label(joint.meeting.node)
        return WorkedExample(f"The {joint.kind} joint at {node}, under {self.problem.case_label(forces.case)}", lines)

    @cached_property
    def _left(self) -> list[Meeting]:
        """Returns the joints that are the engineer's to detail."""
        return [meeting for meeting in meetings(self.problem, self.truss) if meeting.left_because]

    def left(self) -> Table | None:
        """Returns those joints, with the extreme forces of each of their members."""
        forces = without_noise(self.verdict._forces)[self.problem.loading.for_strength]
        rows = [(meeting, member) for meeting in self._left for member in (*meeting.bays, *meeting.braces)]
        members = [member for _, member in rows]
        columns = [
            self.node_column(meeting.node for meeting, _ in rows),
            Column("Why", [meeting.left_because for meeting, _ in rows]),
            Column("Member", [str(member + 1) for member in members], numeric=True),
            Column("Section", [self._names[member] for member in members]),
            self.figures("Greatest tension", forces[:, members].max(0, initial=0), "force"),
            self.figures("Greatest compression", -forces[:, members].min(0, initial=0), "force"),
        ]
        return Table(columns) if rows else None

    def details(self) -> Iterator[str]:
        """Yields what each kink and each end of a chord needs for its joint to act as it was checked."""
        for joint in self._joints:
            meeting = joint.meeting
            if not (joint.chord and joint.use):
                continue
            node = self.problem.node_label(meeting.node)
            chord = self.problem.chords[meeting.chords[0]]
            if meeting.kink:
                plate = self.amount(float(f"{max(PLATE_WALLS * joint.chord.wall, THINNEST_PLATE):.3g}"), "size")
                turn = f"{math.degrees(meeting.kink):.1f}°"
                yield f"At {node} the chord turns by {turn}. Weld a plate of at least {plate} between its two lengths."
            if len(meeting.bays) == 1:
                length = self.amount(float(f"{run_on(joint, meeting.node == chord.nodes[0]):.3g}"), "size")
                yield f"At {node} the chord ends. Cap it beyond the braces, or run it on for {length} past the node."
