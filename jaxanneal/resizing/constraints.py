"""The limits that concern several members, each as a sum with a term for every variable.

Whatever its form, such a term is just a number for each option, so the sum is linear in the choice among options.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.proximity import passing_members
from jaxanneal.checker.statics import Structure
from jaxanneal.checker.verdict import stiffness_shares_by_limit
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.problem.displacements import allowed_displacements
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.resizing.options import ByOption, ByVariable, Options, Variables, own_properties

NEAR = 0.5  # a limit that is used by less is left out, until a trial comes nearer to it
MOST_DISPLACEMENTS = 12
MOST_CLEARANCES = 200
ROOM_TO_GROW = 1.5  # two members are watched if they would touch with their radii so many times as great
# The powers of a term. A stiffness that a mode depends on follows neither of the others for long.
RECIPROCAL = -1.0
LOGARITHMIC = 0.0
LINEAR = 1.0


class Constraint(NamedTuple):
    """One limit, expanded about a truss: the sum of slope · ((x / reference) ^ power − 1) / power is within `room`."""

    quantity: Literal["areas", "lateral_inertias", "radii"]  # the property x
    references: ByVariable
    slopes: ByVariable  # by the logarithm of x
    powers: ByVariable
    room: float  # negative if that truss breaks the limit

    @property
    def is_broken(self) -> bool:
        """Tells whether the truss that it was made for breaks it."""
        return self.room < -TOLERANCE

    def terms(self, options: Options) -> ByOption:
        """Returns each option's term of the sum."""
        logs = np.log(getattr(options.properties, self.quantity) / self.references[:, None])
        powers = self.powers[:, None]
        return self.slopes[:, None] * np.where(powers == 0, logs, np.expm1(powers * logs) / np.where(powers, powers, 1))


def is_redundant(structure: Structure) -> bool:
    """Tells whether the forces depend on the sections, because more holds the truss than it needs."""
    return structure.stretching.shape[0] > structure.free.sum()


def constraints_at(problem: Problem, variables: Variables, checked: CheckedTruss) -> list[Constraint]:
    """Returns the constraints that a checked truss breaks, or comes near."""
    structure = Structure(problem, checked.truss)
    own = own_properties(problem, variables, checked.truss)
    return [
        *_displacements(structure, variables, checked, own.areas),
        *_modes(problem, variables, checked, own.areas, own.lateral_inertias),
        *_clearances(problem, variables, checked, own.radii),
    ]


def _displacements(
    structure: Structure, variables: Variables, checked: CheckedTruss, areas: ByVariable
) -> Iterator[Constraint]:
    """Yields the largest displacements by the unit-load method, which is exact for a determinate truss."""
    problem = structure.problem
    if not problem.limits.displacement:
        return
    cases = list(checked.verdict.cases.values())
    allowed = allowed_displacements(problem, checked.truss)
    used = np.array([case.displacements for case in cases]) / allowed
    order = np.argsort(-np.abs(used), axis=None, kind="stable")[:MOST_DISPLACEMENTS]
    for at, node, axis in zip(*np.unravel_index(order, used.shape)):
        taut = structure.without(cases[at].slack)
        unit_load = np.zeros_like(used[at])
        unit_load[node, axis] = np.sign(used[at, node, axis]) / allowed[at, node, axis]
        if abs(used[at, node, axis]) < NEAR * np.abs(used).max() or not taut.along_free(unit_load).any():
            continue
        virtual = taut.compatibility @ taut.flexibility(taut.along_free(unit_load))
        parts = variables.total(cases[at].forces * virtual)
        # In a redundant truss a member that seems to help by being thin sheds its force instead.
        powers = np.where((parts < 0) & is_redundant(structure), LINEAR, RECIPROCAL)
        yield Constraint("areas", areas, -parts, powers, 1 - abs(used[at, node, axis]))


def _modes(
    problem: Problem, variables: Variables, checked: CheckedTruss, areas: ByVariable, lateral_inertias: ByVariable
) -> Iterator[Constraint]:
    """Yields buckling in the plane and out of it, and the frequency, from each member's share in the governing mode."""
    utilisation = checked.verdict.utilisation
    logarithmic = np.full(len(areas), LOGARITHMIC)
    for name, shares in stiffness_shares_by_limit(problem, *checked, over=NEAR).items():
        slopes = -variables.total(shares)
        room = -float(np.log(utilisation[name]))
        if name == "global buckling":
            yield Constraint("areas", areas, slopes, logarithmic, room)
        elif name == "frequency":
            yield Constraint("areas", areas, slopes / 2, logarithmic, room)
        # A strut that is near its own resistance governs this mode too, and tells nothing of the frame.
        elif name == "lateral stability" and room < 0 and utilisation.get("resistance", 0) < 1 + NEAR / 10:
            yield Constraint("lateral_inertias", lateral_inertias, slopes, logarithmic, room)


def _clearances(
    problem: Problem, variables: Variables, checked: CheckedTruss, radii: ByVariable
) -> Iterator[Constraint]:
    """Yields the room between tubes that pass each other in space, the tightest first."""
    if problem.dim == 2 or problem.limits.crossing:
        return
    member_gap = problem.limits.member_gap
    pairs: list[tuple[float, Float[np.ndarray, " variable"]]] = []
    for ones, others, gaps in passing_members(checked.truss, ROOM_TO_GROW * radii[variables.labels] + member_gap / 2):
        for *members, free in zip(ones, others, gaps - member_gap):
            taken = np.bincount(variables.labels[members], minlength=len(radii)) * radii
            if 0 < free < ROOM_TO_GROW * taken.sum():
                pairs.append((1 - taken.sum() / free, taken / free))
    for room, slopes in sorted(pairs, key=lambda pair: pair[0])[:MOST_CLEARANCES]:
        yield Constraint("radii", radii, slopes, np.full(len(radii), LINEAR), room)
