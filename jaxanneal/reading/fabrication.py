"""Builds a problem's joints, restraints and prices, and finds what cannot go with them."""

from collections.abc import Iterator
from dataclasses import replace

from jaxanneal.errors import printable
from jaxanneal.problem.fabrication import Amounts, NodeSet, Prices, Restraint, Welding
from jaxanneal.problem.model import Problem
from jaxanneal.problem.objective import Objective
from jaxanneal.reading.chords import chord_numbers
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.schema import ProblemFile
from jaxanneal.reading.values import Context, Places

# Softer than this, a restraint was probably typed in kN. A purlin's is about a thousand times as stiff.
SOFTEST_RESTRAINT = 2e3


def fabrication_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the keys that cannot go with chords, joints or restraints, or that need them."""
    in_space = any(len(point) == 3 for point in file.nodes.values())
    has_chords = any(member.chord for member in file.members)
    if file.joints:
        if in_space:
            yield "joints: cannot go with a 3D problem, since the rules for multiplanar joints are not built; remove it"
        if not file.code:
            yield "joints: are checked to a design code; add [code], with a steel grade under [material]"
        if not has_chords:
            yield "joints: are where braces meet a chord, and there is none; add chord = 'name' to the chords' members"
        if file.limits.nodes_on_chords is False:
            yield "limits.nodes_on_chords: cannot be false with [joints], since each joint needs a chord; remove it"
    elif file.code and file.code.gamma_m5:
        yield "code.gamma_m5: is the factor for welded joints, which are not checked; add [joints], or remove it"
    if file.limits.nodes_on_chords and not has_chords:
        yield "limits.nodes_on_chords: needs a chord; add chord = 'name' to the chords' members"
    if file.restraints is not None and in_space:
        yield "restraints: hold a plane truss out of its plane, and this one is 3D; use [supports] instead"
    if file.limits.max_restraints and file.restraints is None:
        yield "limits.max_restraints: needs `restraints`, without which every node is taken as held; add it, even as []"
    for number, member in enumerate(file.members, 1):
        if member.turned and in_space:
            yield f"members[{number}].turned: says which side lies in the plane, and this truss is 3D; remove it"


def with_fabrication(file: ProblemFile, problem: Problem) -> Problem:
    """Returns the problem with its joints, restraints and prices. It must have its chords already."""
    index = {name: at for at, name in enumerate(file.nodes)}

    def node_set(places: Places) -> NodeSet:
        nodes = dict.fromkeys(index[name] for name in places.nodes)
        return NodeSet(tuple(nodes), tuple(chord_numbers(problem, places.chords)))

    if joints := file.joints:
        excepted = Places(list(file.supports), []) if joints.excepted is None else joints.excepted
        problem = replace(problem, joints=Welding(joints.overlap, node_set(excepted)))
    if file.restraints is not None:
        restraints = (Restraint(node_set(entry.nodes), entry.lateral, entry.twist) for entry in file.restraints)
        problem = replace(problem, restraints=tuple(restraints))
    if table := file.prices:
        each = Amounts(**{key: getattr(table, key) for key in Amounts._fields})
        prices = Prices(each, table.carbon, printable(table.currency.strip()))
        problem = replace(problem, prices=prices, objective=Objective("cost" if prices.are_set else "mass"))
    return problem


def profile_mistakes(problem: Problem) -> Iterator[str]:
    """Yields a mistake if the problem needs its sections' outlines, and knows none."""
    available = problem.sections
    if any(section.profile for section in available.stock) if available.stock else available.profile:
        return
    needs = {
        "joints": problem.joints,
        "a load `on` a chord": problem.loading.on_legs is not None,
        "restraints": problem.restraints is not None,
        "prices.surface": problem.prices and problem.prices.each.surface and not available.has_angles,
    }
    if keys := [key for key, is_set in needs.items() if is_set]:
        yield (
            f"section: {keys[0]} cannot go with angles or other sections that are not known to be tubes or bars; "
            "use a `range` of hollow sections, or a `shape` without inertia_factor"
        )


def fabrication_slips(file: ProblemFile, context: Context, problem: Problem) -> Iterator[str]:
    """Yields what is valid in the chords, restraints and prices, but probably not meant."""
    for number, entry in enumerate(file.restraints or (), 1):
        for chord in entry.nodes.chords:
            if same_name(chord) in context.runs or context.named(chord):
                yield (
                    f"restraints[{number}].nodes: {chord!r} names both a chord and nodes. It is taken as the chord, so "
                    "added nodes on it are held too; if only the named ones are, rename the chord."
                )
        for key, kind in ("lateral", "stiffness"), ("twist", "rotational stiffness"):
            if 0 < (stiffness := getattr(entry, key)) < SOFTEST_RESTRAINT:
                yield (
                    f"restraints[{number}].{key}: {problem.units.engineering(stiffness, kind)} holds next to nothing. "
                    "Check its unit, or write true for a rigid restraint."
                )
    if file.prices and file.prices.overlap and not file.joints:
        yield "prices.overlap: counts for nothing without [joints], which finds the overlaps."
