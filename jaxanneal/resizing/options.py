"""What each set of members may be made of. The members that must share a section are one *variable*."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from jaxanneal.checker.sections import member_sections
from jaxanneal.finishing.design_variables import section_variables
from jaxanneal.problem.bounds import anneals_sections, area_bounds
from jaxanneal.problem.chords import allowed_rows
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.sections.oriented import can_turn, oriented
from jaxanneal.sections.table import Section

ByOption = Float[np.ndarray, "variable option"]
ByVariable = Float[np.ndarray, " variable"]
Choice = Int[np.ndarray, " variable"]  # an option for each
AREA_STEP = 1.04  # between the areas on a list, where the problem has no stock
MOST_AREAS = 150


class Variables(NamedTuple):
    """The sets of members that share a section."""

    labels: Int[np.ndarray, " member"]  # the variable of each member
    is_fixed: Bool[np.ndarray, " variable"]

    @classmethod
    def of(cls, problem: Problem, truss: Truss, by_size: bool = False) -> "Variables":
        """Finds the groups, chords and mirror images. With `by_size`, all members of one size stay together too."""
        most = len(truss.members) if by_size else None
        labels = section_variables(
            replace(problem, limits=problem.limits._replace(max_sections=most), prices=None), truss
        )
        free = labels.max() + 1
        fixed = np.flatnonzero(labels < 0)
        labels[fixed] = free + np.arange(len(fixed))
        return cls(labels, np.arange(free + len(fixed)) >= free)

    @property
    def leaders(self) -> Int[np.ndarray, " variable"]:
        """Returns the first member of each."""
        return np.unique(self.labels, return_index=True)[1]

    def total(self, values: Float[np.ndarray, " member"]) -> ByVariable:
        """Returns the sum over each one's members."""
        return np.bincount(self.labels, values)

    def greatest(self, values: Real[np.ndarray, " member"]) -> Real[np.ndarray, " variable"]:
        """Returns the greatest value among each one's members."""
        greatest = values[self.leaders]
        np.maximum.at(greatest, self.labels, values)
        return greatest

    def sized(
        self,
        problem: Problem,
        truss: Truss,
        sizes: Real[np.ndarray, " variable"],
        turned: Bool[np.ndarray, " variable"] | None = None,
    ) -> Truss:
        """Returns the layout in a size for each variable. Its joints take the least eccentricities again."""
        turns = turned[self.labels] if turned is not None and turned.any() else None
        return replace(truss.with_sizes(problem.sections, sizes[self.labels]), turned=turns, eccentricities={})


class Properties(NamedTuple):
    """What the limits on the whole truss need to know of some sections."""

    areas: Float[np.ndarray, "*item"]
    lateral_inertias: Float[np.ndarray, "*item"]
    radii: Float[np.ndarray, "*item"]  # of a circle round each

    @classmethod
    def of(cls, sections: list[Section], turned: Bool[np.ndarray, " item"]) -> "Properties":
        """Looks them up, for sections that lie one way or the other."""
        tubes = map(oriented, sections, turned.tolist())
        return cls(
            np.array([section.area for section in sections]),
            np.array([tube.lateral_inertia if tube else section.inertia for tube, section in zip(tubes, sections)]),
            np.array([section.outer_radius for section in sections]),
        )


class Options(NamedTuple):
    """The sections that each variable is tried in, lightest first."""

    sizes: Real[np.ndarray, "variable option"]
    turned: Bool[np.ndarray, "variable option"]
    properties: Properties
    costs: ByOption  # the mass or, with prices, the cost of the steel and its paint
    permitted: Bool[np.ndarray, "variable option"]  # whatever the forces

    def truss(self, problem: Problem, variables: Variables, layout: Truss, choice: Choice) -> Truss:
        """Returns the layout in the chosen options."""
        chosen = np.arange(len(choice)), choice
        return variables.sized(problem, layout, self.sizes[chosen], self.turned[chosen])


def _costs(
    problem: Problem, variables: Variables, truss: Truss, nominal_areas: np.ndarray, perimeters: np.ndarray
) -> ByOption:
    """Returns what each variable's members weigh or cost in sections of these areas and perimeters."""
    masses = variables.total(problem.of_material("density", truss.given_pairs) * truss.lengths)[:, None] * nominal_areas
    if problem.objective.kind != "cost" or not problem.prices:
        return masses
    each = problem.prices.each
    return each.mass * masses + each.surface * variables.total(truss.lengths)[:, None] * perimeters


def _listed_sizes(problem: Problem, greatest_area: float) -> Real[np.ndarray, " option"]:
    """Returns the offered stock up to about an area, or without stock a list of areas in even steps."""
    available = problem.sections
    least, greatest = area_bounds(problem)
    top = max(min(greatest_area, greatest), least)
    if available.stock:
        return available.offered[available.areas[available.offered] <= top]
    return np.geomspace(least, top, min(2 + int(np.log(top / least) / np.log(AREA_STEP)), MOST_AREAS))


def listed_options(problem: Problem, variables: Variables, truss: Truss, greatest_area: float) -> Options:
    """Returns one list of sections for all variables, so that an option means the same to each."""
    available = problem.sections
    own_sizes = truss.sizes[variables.leaders]
    own_turns = truss.is_turned[variables.leaders]
    listed = _listed_sizes(problem, greatest_area)
    may_turn = bool(available.stock) and problem.dim == 2 and (problem.has_bending or problem.restraints is not None)
    entries = {(size, False) for size in listed.tolist()}
    entries |= {(size, True) for size in listed.tolist() if may_turn and can_turn(available.stock[size])}
    entries |= set(zip(own_sizes[variables.is_fixed].tolist(), own_turns[variables.is_fixed].tolist()))
    sizes, turned = map(np.array, zip(*sorted(entries)))
    sections = [available.stock[size] if available.stock else available.shape_of_area(size) for size in sizes.tolist()]

    is_own = (sizes == own_sizes[:, None]) & (turned == own_turns[:, None])
    permitted = np.where(variables.is_fixed[:, None], is_own, np.isin(sizes, listed))
    if available.stock and anneals_sections(problem):
        chords = problem.chords_of(truss.given_pairs)
        for chord in np.unique(chords).tolist():
            permitted[variables.labels[chords == chord]] &= np.isin(sizes, list(allowed_rows(problem, chord)))
    permitted[~permitted.any(1)] = True  # the check then says what is wrong
    nominal_areas = np.array([section.nominal_area for section in sections])
    perimeters = np.array([section.outline.perimeter if section.outline else 0.0 for section in sections])

    def for_each(row: np.ndarray) -> np.ndarray:
        return np.broadcast_to(row, permitted.shape)

    properties = Properties._make(map(for_each, Properties.of(sections, turned)))
    costs = _costs(problem, variables, truss, nominal_areas, perimeters)
    return Options(for_each(sizes), for_each(turned), properties, costs, permitted)


def area_options(problem: Problem, variables: Variables, truss: Truss, areas: ByOption) -> Options:
    """Returns the problem's shape in some areas, which are each variable's own."""
    unit = problem.sections.shape_of_area(1.0)
    properties = Properties(areas, unit.inertia * areas**2, unit.outer_radius * np.sqrt(areas))
    perimeters = (unit.profile.perimeter if unit.profile else 0.0) * np.sqrt(areas)
    costs = _costs(problem, variables, truss, areas, perimeters)
    return Options(areas, np.zeros(areas.shape, bool), properties, costs, np.ones(areas.shape, bool))


def own_properties(problem: Problem, variables: Variables, truss: Truss) -> Properties:
    """Returns the properties of the section that each variable has in a truss."""
    by_member = Properties.of(member_sections(problem, truss), truss.is_turned)
    return Properties._make(values[variables.leaders] for values in by_member)
