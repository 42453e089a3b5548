"""What to order and to cut: the members by section and by length."""

from typing import NamedTuple

from jaxanneal.checker.sections import member_masses, member_sections
from jaxanneal.problem.model import MATERIAL_KEYS, Problem
from jaxanneal.problem.sections import StockSection
from jaxanneal.problem.truss import Truss

SAME_LENGTH = 1e-4  # in metres: finer than any saw


class Cut(NamedTuple):
    length: float  # between the nodes' centres
    members: list[int]  # numbered from 1
    mass: float  # of them all


class Order(NamedTuple):
    section: StockSection
    cuts: list[Cut]  # longest first

    @property
    def pieces(self) -> int:
        return sum(len(cut.members) for cut in self.cuts)

    @property
    def length(self) -> float:
        return sum(cut.length * len(cut.members) for cut in self.cuts)

    @property
    def mass(self) -> float:
        return sum(cut.mass for cut in self.cuts)


def named_sections(problem: Problem, truss: Truss) -> list[StockSection]:
    """Each member's section, and its own material if it has one. One that is not from stock goes by its area."""
    size = problem.units.size("area")
    label = problem.units.label("area")
    sections = zip(member_sections(problem, truss), material_suffixes(problem, truss))
    return [s._replace(name=(s.name or f"{s.area / size:.6g} {label}") + suffix) for s, suffix in sections]


def material_suffixes(problem: Problem, truss: Truss) -> list[str]:
    """To tell apart members of one section in different materials. The problem's own is the first, and has none."""
    usual, *kinds = zip(*(problem.of_material(key, [frozenset(), *truss.pairs]) for key in MATERIAL_KEYS))
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys([usual, *kinds]), 1)}
    return [(f" (material {numbers[kind]})" if kind != usual else "") for kind in kinds]


def cutting_list(problem: Problem, truss: Truss) -> list[Order]:
    """The heaviest section first."""
    sections = named_sections(problem, truss)
    masses = member_masses(problem, truss)
    orders = dict[str, Order]()
    for member in (-truss.lengths).argsort(kind="stable").tolist():
        length = float(truss.lengths[member])
        cuts = orders.setdefault(sections[member].name, Order(sections[member], [])).cuts
        if not cuts or cuts[-1].length - length > SAME_LENGTH:
            cuts.append(Cut(length, [], 0.0))
        cuts[-1] = Cut(cuts[-1].length, sorted([*cuts[-1].members, member + 1]), cuts[-1].mass + float(masses[member]))
    return sorted(orders.values(), key=lambda order: -order.section.area)
