"""What to order and to cut: the members by section and by length."""

from typing import NamedTuple

from jaxanneal.checker.sections import member_masses, member_sections
from jaxanneal.problem.model import MATERIAL_KEYS, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.table import Section

SAME_LENGTH = 1e-4  # in metres: finer than any saw


class Cut(NamedTuple):
    """The members of one section that have one length."""

    length: float  # between the nodes' centres
    members: list[int]  # numbered from 1
    mass: float  # of them all


class Order(NamedTuple):
    """All that is needed of one section."""

    section: Section
    cuts: list[Cut]  # longest first

    @property
    def pieces(self) -> int:
        """Returns the number of members."""
        return sum(len(cut.members) for cut in self.cuts)

    @property
    def length(self) -> float:
        """Returns their total length."""
        return sum(cut.length * len(cut.members) for cut in self.cuts)

    @property
    def mass(self) -> float:
        """Returns their total mass."""
        return sum(cut.mass for cut in self.cuts)


def named_sections(problem: Problem, truss: Truss) -> list[Section]:
    """Returns each member's section under its name in the exports, which tells of any material of its own.

    One that is not from stock goes by its area.
    """
    size = problem.units.size("area")
    label = problem.units.label("area")
    sections = zip(member_sections(problem, truss), material_suffixes(problem, truss))
    return [s._replace(name=(s.name or f"{s.area / size:.6g} {label}") + suffix) for s, suffix in sections]


def material_suffixes(problem: Problem, truss: Truss) -> list[str]:
    """Returns what tells apart members of one section in different materials.

    The problem's own material is the first, and has none.
    """
    usual, *kinds = zip(*(problem.of_material(key, [frozenset(), *truss.pairs]) for key in MATERIAL_KEYS))
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys([usual, *kinds]), 1)}
    return [(f" (material {numbers[kind]})" if kind != usual else "") for kind in kinds]


def cutting_list(problem: Problem, truss: Truss) -> list[Order]:
    """Groups the members by section, the heaviest first, and then by length."""
    sections = named_sections(problem, truss)
    masses = member_masses(problem, truss)
    orders: dict[str, Order] = {}
    for member in (-truss.lengths).argsort(kind="stable").tolist():
        length = float(truss.lengths[member])
        cuts = orders.setdefault(sections[member].name, Order(sections[member], cuts=[])).cuts
        if not cuts or cuts[-1].length - length > SAME_LENGTH:
            cuts.append(Cut(length, members=[], mass=0.0))
        cuts[-1] = Cut(cuts[-1].length, sorted([*cuts[-1].members, member + 1]), cuts[-1].mass + float(masses[member]))
    return sorted(orders.values(), key=lambda order: -order.section.area)
