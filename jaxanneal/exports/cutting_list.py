"""What to order and to cut: the members by section and by length."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.sections import member_masses, member_sections
from jaxanneal.checker.verdict import Verdict
from jaxanneal.exports.cuts import Piece, pieces
from jaxanneal.problem.model import MATERIAL_KEYS, TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.table import Section
from jaxanneal.units import ENGINEERING_UNITS

SAME_LENGTH = 1e-4  # in metres: finer than any saw
SAME_ANGLE = 5e-4  # in radians


class Cut(NamedTuple):
    """The pieces of one section that are cut alike."""

    piece: Piece  # one of them
    number: int  # of pieces
    members: list[int]  # numbered from 1
    mass: float  # of them all

    @property
    def length(self) -> float:
        """Returns the length of one piece between the nodes' centres."""
        return self.piece.length


class Order(NamedTuple):
    """All that is needed of one section."""

    section: Section
    cuts: list[Cut]  # longest first

    @property
    def pieces(self) -> int:
        """Returns the number of pieces."""
        return sum(cut.number for cut in self.cuts)

    @property
    def length(self) -> float:
        """Returns their total length."""
        return sum(cut.length * cut.number for cut in self.cuts)

    @property
    def mass(self) -> float:
        """Returns their total mass."""
        return sum(cut.mass for cut in self.cuts)


def named_sections(problem: Problem, truss: Truss) -> list[Section]:
    """Returns each member's section under its name in the exports, which tells of any material of its own."""
    sections = member_sections(problem, truss)
    if not problem.sections.stock:
        # Without a code only a rod's area counts, and nobody would make a cable as the problem's tube.
        profile = problem.sections.profile
        by_area = problem.are_rods(truss.given_pairs) & (not problem.code and not (profile and profile.is_solid))
        for members, prefix in (np.flatnonzero(~by_area), ""), (np.flatnonzero(by_area), "rod "):
            alike = [sections[member]._replace(profile=None) if prefix else sections[member] for member in members]
            for member, section, name in zip(members, alike, _names_by_size(problem, alike)):
                sections[member] = section._replace(name=prefix + name)
    suffixes = material_suffixes(problem, truss)
    return [section._replace(name=section.name + suffix) for section, suffix in zip(sections, suffixes)]


def _names_by_size(problem: Problem, sections: list[Section]) -> list[str]:
    """Names sections of any area by their dimensions, each with as many digits as tell it from the others."""
    leaders: dict[float, Section] = {}  # for each area, the section that stands for all within rounding of it
    leader = None
    for section in sorted(sections, key=lambda section: section.area):
        if leader is None or section.area > leader.area * (1 + TOLERANCE):
            leader = section
        leaders[section.area] = leader
    names: dict[Section, str] = {}
    unnamed = set(leaders.values())
    for digits in range(4, 10):
        tried = {section: _size_text(problem, section, digits) for section in unnamed}
        counts = Counter([*tried.values(), *names.values()])
        names |= {section: name for section, name in tried.items() if counts[name] == 1}
        unnamed -= names.keys()
    return [names[leaders[section.area]] for section in sections]


def _size_text(problem: Problem, section: Section, digits: int) -> str:
    """Returns a name such as "tube 88.9 x 4.445 mm", or the area if the shape is not known."""
    profile = section.profile
    label, size = ENGINEERING_UNITS[problem.units.is_customary]["size" if profile else "area"]

    def rounded(value: float) -> str:
        return np.format_float_positional(value / size, digits, fractional=False, trim="-")

    if not profile:
        return f"{rounded(section.area)} {label}"
    if profile.is_solid:
        return f"{'round' if profile.kind == 'round' else 'square'} bar {rounded(profile.depth)} {label}"
    return f"tube {rounded(profile.depth)} x {rounded(profile.wall)} {label}"


def material_suffixes(problem: Problem, truss: Truss) -> list[str]:
    """Returns what tells apart members of one section in different materials.

    The problem's own material is the first, and has none.
    """
    usual, *kinds = zip(*(problem.of_material(key, [frozenset(), *truss.given_pairs]) for key in MATERIAL_KEYS))
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys([usual, *kinds]), 1)}
    steels = (steel if steel != problem.sections.grade else None for steel in problem.grades_of(truss.given_pairs))
    return [
        (f" {steel.label}" if steel else "") + (f" (material {numbers[kind]})" if kind != usual else "")
        for kind, steel in zip(kinds, steels)
    ]


def _are_alike(one: Piece, other: Piece) -> bool:
    """Tells whether two pieces of one length are the same part, and are cut the same way."""
    first, second = (
        [angle or 0 for angle in sorted(piece.angles, key=lambda angle: angle or 0)] for piece in (one, other)
    )
    if (one.part, one.remark, len(first)) != (other.part, other.remark, len(second)):
        return False
    is_as_long = abs((one.cut_length or 0) - (other.cut_length or 0)) <= SAME_LENGTH
    return is_as_long and all(abs(a - b) <= SAME_ANGLE for a, b in zip(first, second))


def _place_among(cuts: list[Cut], piece: Piece) -> int:
    """Returns the index of the cut that a piece belongs to, or the next free one. No cut is shorter than the piece."""
    for at in reversed(range(len(cuts))):
        if cuts[at].length - piece.length > SAME_LENGTH:
            break
        if _are_alike(cuts[at].piece, piece):
            return at
    return len(cuts)


def cutting_list(problem: Problem, truss: Truss, verdict: Verdict) -> list[Order]:
    """Groups the pieces by section, the heaviest first, and then by length and by cut."""
    sections = named_sections(problem, truss)
    masses = member_masses(problem, truss)
    orders: dict[str, Order] = {}
    for piece in sorted(pieces(problem, truss, verdict._joints), key=lambda piece: -piece.length):
        section = sections[piece.members[0]]
        cuts = orders.setdefault(section.name, Order(section, cuts=[])).cuts
        at = _place_among(cuts, piece)
        before = cuts[at] if at < len(cuts) else Cut(piece, number=0, members=[], mass=0.0)
        members = sorted([*before.members, *(member + 1 for member in piece.members)])
        cuts[at : at + 1] = [
            Cut(before.piece, before.number + 1, members, before.mass + float(masses[piece.members].sum()))
        ]
    return sorted(orders.values(), key=lambda order: -order.section.area)
