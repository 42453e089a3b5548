"""What a problem file may say, but almost surely does not mean. Each is questioned, and then taken at its word."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxanneal.problem.model import Problem
from jaxanneal.reading.catalogues.weights import LISTED_MASS
from jaxanneal.reading.displacements import stated_limits
from jaxanneal.reading.fields import lower_keys, place
from jaxanneal.reading.schema import MemberTable, ProblemFile
from jaxanneal.reading.values import Context
from jaxanneal.sections.table import why_impossible
from jaxanneal.units import GRAVITY, split_quantity, unit_doubts

STRESS_UNITS = {"GPa": 1e9, "MPa": 1e6, "ksi": 6.894757e6, "psi": 6894.757, "Pa": 1.0}
RARER_STRESS_UNITS = {"kPa": 1e3, "kN/cm^2": 1e7, "kgf/cm^2": 98066.5, "Mpsi": 6.894757e9}
DENSITY_UNITS = {"kg/m^3": 1.0, "g/cm^3": 1e3, "lb/in^3": 27679.9, "kg/mm^3": 1e9, "t/mm^3": 1e12}
WEIGHT_UNITS = {"N/m^3": 1.0, "kN/m^3": 1e3, "lbf/in^3": 271447.1, "N/mm^3": 1e9}


class Plausible(NamedTuple):
    """The values, in SI units, that one property has in real materials, from foams to diamond."""

    kind: str  # of quantity
    least: float
    greatest: float
    typical: float
    units: dict[str, float]  # that people write it in, with their sizes

    def admits(self, value: float) -> bool:
        """Tells whether some real material has this value."""
        return self.least <= value <= self.greatest


PLAUSIBLE_ALLOWABLE = Plausible("stress", least=2e5, greatest=8e9, typical=2e8, units=STRESS_UNITS)
PLAUSIBLE = {
    "youngs_modulus": Plausible("stress", 5e7, 1.3e12, typical=1.5e11, units=STRESS_UNITS | RARER_STRESS_UNITS),
    "allowable_stress": PLAUSIBLE_ALLOWABLE,
    "allowable_tension": PLAUSIBLE_ALLOWABLE,
    "allowable_compression": PLAUSIBLE_ALLOWABLE,
    "yield_strength": Plausible("stress", 5e7, 2e9, typical=3.5e8, units=STRESS_UNITS),
    "density": Plausible("density", 30.0, 25e3, typical=4e3, units=DENSITY_UNITS),
    "unit_weight": Plausible("unit weight", 30 * GRAVITY, 25e3 * GRAVITY, typical=4e4, units=WEIGHT_UNITS),
}
# Modulus over density, in m²/s². Steel, aluminium and timber are all near the usual value. Plastics and carbon fibre
# lie far to either side, but nothing as dense as a metal does.
USUAL_SPECIFIC_MODULUS = 2.6e7
LIGHTEST_METAL = 2650.0
SPECIFIC_MODULI = {"metal": (6e6, 1e8), "other": (2e5, 1e9)}
ALLOWABLE_STRAINS = (2e-5, 0.2)
SECTION_SIZES = (2e-4, 2.0)  # in metres, as the outer diameter of the greatest section that a key gives
# Under these keys, text is a name and not a quantity.
NAMING_KEYS = {"name", "node", "case", "group", "catalogue", "supports", "along", "grade", "self_weight", "repeat"}
OTHER_MATERIAL = 0.3  # a modulus that differs by more than this share; a steel cable's does not
CLAMPED_LENGTH = 0.5  # Euler's factor on the length
SMALLEST_TRUSS = 0.1  # in metres
MOST_EXPANSION = 3e-4
MOST_RISE = 250.0  # in kelvin
MOST_SETTLEMENT = 0.05  # of the problem's size
MOST_LACK_OF_FIT = 0.02  # of a member's length; ten times the strain at which steel yields
DOMINANT = 0.8  # of the length of a case's resultant


def likely_slips(document: dict[str, Any], context: Context, file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields a question about each thing in the file that is probably not meant."""
    yield from dict(_doubtful_units(document, ())).values()
    yield from _material_slips(lower_keys(document["material"]), file, problem)
    yield from _size_slips(file, problem)
    yield from _repeats(document, context)
    yield from _limit_slips(file, problem)
    yield from _own_material_slips(file, problem)
    yield from _imposed_slips(problem)
    if problem.self_weight and not file.up and (axis := _suggested_up(problem)):
        last = "xyz"[problem.dim - 1]
        yield (
            f"gravity acts along -{last}, but the loads and supports suggest that {axis} is up. "
            f"Say which, with up = '{axis}' or up = '{last}' at the top of the file."
        )


def _doubtful_units(value: Any, location: tuple[str | int, ...]) -> Iterator[tuple[str, str]]:
    """Yields each doubt about a unit anywhere in this value, with its message."""
    if isinstance(value, str):
        try:
            unit = value if location[0] == "units" else (split_quantity(value) or (0, ""))[1]
        except ValueError:
            return
        yield from ((doubt, f"{place(location)}: {doubt}.") for doubt in unit_doubts(unit))
    elif isinstance(value, dict | list):
        by_node = location in (("nodes",), ("masses",), ("ranges",))
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            names = str(key).lower() in NAMING_KEYS or location and str(key).lower() in ("section", "members")
            if isinstance(entry, str | dict | list) and (by_node or not names):
                yield from _doubtful_units(entry, (*location, key))


def _material_slips(typed: dict[str, Any], file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields each property that no real material has, with the unit that was probably meant."""
    values = {key: value for key in PLAUSIBLE if (value := getattr(file.material, key))}
    odd = {key for key, value in values.items() if not PLAUSIBLE[key].admits(value)}
    bare = {key for key in values if not (isinstance(typed[key], str) and (split_quantity(typed[key]) or "  ")[1])}
    modulus = problem.material.youngs_modulus
    density = problem.material.density
    typical = {key: PLAUSIBLE[key].typical for key in values}
    reasons = dict.fromkeys(odd, "unlike any real material")
    if not odd & {"density", "unit_weight"}:
        typical["youngs_modulus"] = USUAL_SPECIFIC_MODULUS * density
        low, high = SPECIFIC_MODULI["metal" if density >= LIGHTEST_METAL else "other"]
        if "youngs_modulus" in values.keys() - odd and not low <= modulus / density <= high:
            reasons["youngs_modulus"] = f"unlike any real material of {density:.4g} kg/m^3"
    for key in (key for key in bare - odd if key.startswith("allowable") and "youngs_modulus" not in reasons):
        if not ALLOWABLE_STRAINS[0] <= values[key] / modulus <= ALLOWABLE_STRAINS[1]:
            reasons[key] = "unlike any real material of that modulus"
    for key in (key for key in values if key in reasons):
        kind = PLAUSIBLE[key].kind
        candidates = PLAUSIBLE[key].units
        number = values[key] / problem.units.size(kind) if key in bare else (split_quantity(typed[key]) or (1,))[0]
        unit = min(candidates, key=lambda unit: abs(math.log(number * candidates[unit] / typical[key])))
        si_unit = next(name for name, size in candidates.items() if size == 1)
        yield f"material.{key} is {values[key]:g} {si_unit}, {reasons[key]}. Did you mean '{number:g} {unit}'?"


def _size_slips(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields each length or section that looks to be in another unit."""
    available = problem.sections
    limits = problem.limits
    units = problem.units
    if problem.size > 1000 and units.length == "m":
        yield f"the nodes span {problem.size:.0f} m. If they are in millimetres, set length = 'mm' under [units]."
    if problem.size < SMALLEST_TRUSS and units.size("length") < 1:
        yield (
            f"the nodes span only {units.show(problem.size, 'length')}. "
            "If they are in metres, set length = 'm' under [units]."
        )
    for key, length, most in (
        ("displacement", max(stated_limits(file), default=0), problem.size / 5),
        ("member_gap", limits.member_gap, problem.size / 5),
        ("member_length", limits.member_length and limits.member_length[0], problem.size),
    ):
        if (length or 0) > most:
            yield f"limits.{key} is {length:g} m, large beside the structure. Is it in mm?"

    areas = {"section.min_area": available.min_area, "section.max_area": available.max_area}
    areas["members.area"] = max((member.area or 0 for member in problem.members), default=0)
    sizes = {key: 2 * math.sqrt(area / math.pi) for key, area in areas.items() if area}
    for key in ("areas", "tubes", "stock", "catalogue"):
        if getattr(file.section, key):
            sizes[f"section.{key}"] = 2 * max(entry.outer_radius for entry in available.stock)
    for key, size in sizes.items():
        # A lower bound may be as small as one likes, and an upper bound far beyond any member.
        large = size > SECTION_SIZES[1] * (5 if key == "section.max_area" else 1)
        if large or size < SECTION_SIZES[0] and key != "section.min_area":
            remedy = "give its `length`" if key == "section.catalogue" else "add units, as in '48.3 mm' or '453 mm^2'"
            yield (
                f"{key} gives a section {size:.4g} m across, since bare numbers are in {units.length}. "
                f"If they are in {'mm' if large else 'm'} or another unit, {remedy}."
            )
    if file.section.stock:
        for entry, reason in [(entry, reason) for entry in available.stock if (reason := why_impossible(entry))][:1]:
            yield f"section.stock: {entry.name!r} {reason}. Check its units."
        misweighed = [entry for entry in available.stock if not LISTED_MASS[0] < entry.mass_factor < LISTED_MASS[1]]
        for entry in misweighed[:1]:
            yield f"section.stock: {entry.name!r} weighs {entry.mass_factor:.3g} times its area. Check its mass."


def _repeats(document: dict[str, Any], context: Context) -> Iterator[str]:
    """Yields each node that a table names twice in different letter case, and each axis that is held twice."""
    for table in ("supports", "masses", "ranges"):
        first: dict[str, str] = {}
        for key in document.get(table, {}):
            if (earlier := first.setdefault(context.named(key)[0], key)) != key:
                yield f"{table}.{key}: that node is given twice, also as {earlier!r}. Only the last counts; remove one."
    for name, held in document["supports"].items():
        held = lower_keys(held).get("held") if isinstance(held, dict) else held
        if twice := [axis for axis in "xyz" if str(held).lower().count(axis) > 1]:
            yield f"supports.{name}: {held!r} holds {twice[0]} twice. Was another axis meant?"


def _own_material_slips(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields the first slip of each kind in members' own materials, since one is often repeated in many."""
    slips: dict[str, str] = {}
    for number, member in enumerate(file.members, 1):
        for key, unit in (("youngs_modulus", "Pa"), ("density", "kg/m^3")):
            if (value := getattr(member, key)) and not PLAUSIBLE[key].admits(value):
                rod = " For a cable that may go slack, set tension_only = true." if key == "youngs_modulus" else ""
                slips.setdefault(
                    key, f"members[{number}].{key} is {value:g} {unit}, unlike any real material. Add its unit.{rod}"
                )
        modulus_ratio = (member.youngs_modulus or problem.material.youngs_modulus) / problem.material.youngs_modulus
        is_other = abs(modulus_ratio - 1) > OTHER_MATERIAL
        if is_other and member.thermal_expansion is None and problem.loading.has_temperature.any():
            slips.setdefault("warm", f"members[{number}] is of another material, so give it its own thermal_expansion.")
        if slip := _lacking_own_values(member, problem):
            slips.setdefault("lacking", f"members[{number}] {slip}")
    yield from slips.values()


def _lacking_own_values(member: MemberTable, problem: Problem) -> str | None:
    """Says what a member that is plainly of another material still takes from the problem's, to its advantage."""
    material = problem.material
    other_modulus, other_density = (
        abs((own or usual) / usual - 1) > OTHER_MATERIAL
        for own, usual in ((member.youngs_modulus, material.youngs_modulus), (member.density, material.density))
    )
    if not (other_modulus or other_density):
        return None
    if problem.code:
        return f"is of another material, but has the resistance of the steel under {problem.code.standard.name}."
    needed = ["youngs_modulus", "allowable_tension"] + ([] if member.tension_only else ["allowable_compression"])
    if lacking := [key for key in needed if not getattr(member, key)]:
        return f"is of another material, but takes {' and '.join(lacking)} from [material]. Give it its own."
    return None


def _limit_slips(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields each factor that lets a truss pass which would not stand."""
    if (factor := problem.limits.buckling_factor) < 1 and problem.limits.buckling != "none":
        yield (
            f"limits.buckling_factor is {factor:g}, so a truss passes that buckles at {factor:.0%} of its loads. "
            f"It multiplies the loads; for a margin, write {1 / factor:.3g}."
        )
    factors = {"limits": file.limits.buckling_length}
    factors |= {f"members[{number}]": m.buckling_length or 1 for number, m in enumerate(file.members, 1)}
    if (least := min(factors.values())) < CLAMPED_LENGTH:
        yield (
            f"{min(factors, key=factors.__getitem__)}.buckling_length is {least:g}, which is less than for a strut "
            "with both ends clamped. It is a factor on the member's length; is it restrained between its nodes?"
        )


def _imposed_slips(problem: Problem) -> Iterator[str]:
    """Yields each expansion, temperature, settlement, lack of fit or spring that is far from any real one."""
    loading = problem.loading
    pairs = [*problem.given, frozenset()]
    if (expansion := np.abs(problem.of_material("thermal_expansion", pairs)).max()) > MOST_EXPANSION:
        yield f"a thermal_expansion of {expansion:g} per kelvin is unlike any real material. Steel's is 12e-6."
    if (rise := np.abs(loading.temperature_rises(pairs)).max()) > MOST_RISE:
        yield f"a temperature of {rise:g} K is taken as a change, not as a level. Give the rise since erection."
    if (settlement := np.abs(loading.settlements).max()) > MOST_SETTLEMENT * problem.size:
        yield f"a support settles by {settlement:g} m, large beside the structure. Is it in mm?"
    for pair, elongations in loading.member_elongations.items():
        if (elongation := np.abs(elongations).max()) > MOST_LACK_OF_FIT * math.dist(*problem.nodes[list(pair)]):
            label = problem.member_label(sorted(pair))
            yield f"the elongation of member {label} is {elongation:g} m, large beside its length. Is it in mm?"
            break
    give = np.abs(problem.lumped_loads).sum(1).max(0) / np.where(problem.springs.any(0), problem.springs.sum(0), np.inf)
    if (give * ~problem.held.any(0)).max() > problem.size:
        yield "the springs would give by more than the structure's size. Add their unit, as in '5 kN/mm'."


def _suggested_up(problem: Problem) -> str | None:
    """Returns the axis that seems to be up, if that is not the last.

    Some case usually presses down, and supports are usually at the foot.
    """
    resultants = problem.lumped_forces.sum(1)  # a combination may reverse the wind, which says nothing of gravity
    for load in problem.loading.moving:
        resultants[list(load.cases)] += load.force
    last = problem.dim - 1
    least = DOMINANT * np.linalg.norm(resultants, axis=1, keepdims=True)
    pressed = (-resultants > least).any(0)
    lifted = (resultants > least).any(0)
    heights = problem.nodes - problem.nodes.min(0)
    supported_at_foot = (heights[problem.supported].max(0, initial=0) < 0.01 * problem.size) & (
        heights.max(0) > 0.05 * problem.size
    )
    # Programs that have y up are common, and those with x up are not.
    if problem.dim == 3 and supported_at_foot[1] and not supported_at_foot[2] and (pressed[1] or not pressed[2]):
        return "y"
    if pressed[last]:
        return None
    # On a tower that stands on its z, a load along y is only the wind.
    if problem.dim == 3 and pressed[1] and (supported_at_foot[1] or not supported_at_foot[2]):
        return "y"
    if lifted[last] and (resultants[:, last] >= 0).all():
        return f"-{'xyz'[last]}"
    return "x" if pressed[0] and not supported_at_foot[last] else None
