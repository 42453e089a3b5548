"""How each piece of a truss is cut: a chord in whole straight lengths, and a brace to fit its chords."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.sections import oriented_sections
from jaxanneal.checker.welded.joints import KINK, JointCheck, meetings
from jaxanneal.errors import counted
from jaxanneal.problem.chords import chord_runs
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

SQUARE = math.pi / 2


class Piece(NamedTuple):
    """One piece of steel."""

    members: list[int]  # that it makes up, numbered from 0
    length: float  # between the centres of its end nodes
    part: str = ""  # what it is, in a truss with chords
    cut_length: float | None = None  # along its centre line, between its two cuts; None if that is not known
    angles: tuple[float | None, ...] = ()  # between its axis and each cut. None stands for an end that is not detailed
    remark: str = ""


class _Seat(NamedTuple):
    """Where a brace's centre line meets the face of its chord."""

    point: Float[np.ndarray, " 2"]
    along: Float[np.ndarray, " 2"]  # the chord's direction


def _chord_pieces(problem: Problem, truss: Truss) -> Iterator[Piece]:
    """Yields each straight length of every whole chord. At a kink, two are mitred."""
    for chord, run in zip(problem.chords, chord_runs(problem, truss)):
        if (run.members < 0).any() or not truss.lengths[run.members].all():
            continue
        directions = np.diff(truss.nodes[run.nodes], axis=0) / truss.lengths[run.members, None]
        turns = 2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(directions, axis=0), axis=1) / 2, 1))
        kinks = np.flatnonzero(turns > KINK)
        angles = [SQUARE, *(SQUARE - turns[kinks] / 2).tolist(), SQUARE]
        for at, members in enumerate(np.split(run.members, kinks + 1)):
            length = float(truss.lengths[members].sum())
            yield Piece(members.tolist(), length, f"chord {chord.name}", length, (angles[at], angles[at + 1]))


def _seats(problem: Problem, truss: Truss, joints: tuple[JointCheck, ...]) -> dict[tuple[int, int], _Seat]:
    """Returns the seat of each brace's end that stands on one chord, by its member and its node.

    The seats give each joint its checked gap. With an eccentricity, the line between two seats is therefore not quite
    parallel to that between the nodes.
    """
    sections = oriented_sections(problem, truss)
    eccentricities = {joint.meeting.node: joint.eccentricity for joint in joints}
    seats = {}
    for meeting in meetings(problem, truss):
        if len(meeting.chords) != 1 or not (chord := sections[meeting.bays[0]]):
            continue
        along = np.array(meeting.direction)
        for member, angle in zip(meeting.braces, meeting.angles):
            if abs(math.sin(angle)) > KINK:
                ahead = (chord.depth / 2 + eccentricities.get(meeting.node, 0)) / math.tan(abs(angle))
                aside = math.copysign(chord.depth / 2, angle) * np.array([-along[1], along[0]])
                seats[member, meeting.node] = _Seat(truss.nodes[meeting.node] + ahead * along + aside, along)
    return seats


def _overlapping(joints: tuple[JointCheck, ...]) -> Counter[int]:
    """Counts for each brace how often it lies on another."""
    return Counter(
        joint.meeting.braces[top] for joint in joints for gap, top in zip(joint.gaps, joint.tops()) if gap < 0
    )


def pieces(problem: Problem, truss: Truss, joints: tuple[JointCheck, ...] = ()) -> list[Piece]:
    """Returns the pieces of a truss. Without chords they are just its members."""
    found = list(_chord_pieces(problem, truss))
    in_chords = {member for piece in found for member in piece.members}
    are_whole = all((run.members >= 0).all() for run in chord_runs(problem, truss))
    seats = _seats(problem, truss, joints) if found and are_whole and problem.dim == 2 and truss.lengths.all() else {}
    overlapping = _overlapping(joints)
    for member, nodes in enumerate(truss.members.tolist()):
        if member in in_chords:
            continue
        piece = Piece([member], float(truss.lengths[member]), part="brace" if problem.chords else "")
        ends = [seats.get((member, node)) for node in nodes]
        if any(ends):
            span = np.subtract(*(seat.point if seat else truss.nodes[node] for seat, node in zip(ends, nodes)))
            length = float(np.linalg.norm(span))
            angles = [math.acos(min(abs(span @ seat.along) / length, 1)) if seat else None for seat in ends]
            piece = piece._replace(cut_length=length, angles=tuple(sorted(angles, key=lambda angle: angle or math.pi)))
        if member in overlapping:
            piece = piece._replace(remark=f"{counted(overlapping[member], 'further cut')}, to lie on its neighbour")
        found.append(piece)
    turned = (truss.is_turned[piece.members[0]] for piece in found)
    return [
        piece._replace(remark="; ".join(filter(None, ["shorter side in the plane", piece.remark])))
        if is_turned
        else piece
        for piece, is_turned in zip(found, turned)
    ]
