"""A member of a design in the keys of a problem file, for the exports that can be read back as one."""

from typing import Any

from jaxanneal.problem.dxf_terms import OWN_QUANTITIES
from jaxanneal.problem.fabrication import CHORD_GROUP
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Pair, Truss
from jaxanneal.reading.fields import lower_keys, same_name
from jaxanneal.sections.grades import GRADES


def size_keys(problem: Problem, truss: Truss, member: int, unit: float) -> dict[str, Any]:
    """Returns the key that gives a member its size. `unit` is the file's unit of length, in metres."""
    if truss.sections is None:
        return {"area": float(truss.areas[member]) / unit**2}
    return {"section": problem.sections.stock[truss.sections[member]].name}


def own_keys(problem: Problem, pair: Pair) -> dict[str, Any]:
    """Returns the keys that the problem gives a member, but for its size, and for what it has from the defaults."""
    given = problem.given.get(pair)
    if given is None:
        return {}
    has_own_length = given.buckling_length != problem.limits.buckling_length
    keys: dict[str, Any] = {"buckling_length": given.buckling_length} if has_own_length else {}
    keys |= {key: getattr(given, key) for key in ("group", "tension_only", "keep", "fixed") if getattr(given, key)}
    if given.chord:  # which keeps it, and is its group unless it has another
        implied = {"keep": True, "group": CHORD_GROUP + given.chord}
        keys = {key: value for key, value in keys.items() if implied.get(key) != value}
        keys |= {"chord": problem.chords[problem.chords_of([pair])[0]].name} | _chord_range(problem, given.chord)
    if steel := given.grade:
        keys |= {"grade": steel.name} if steel.name else {}
        keys |= {} if steel in GRADES else {"yield_strength": f"{steel.nominal_strength!r} Pa"}
    has_own_material = given.youngs_modulus is not None or given.density is not None
    for key, si_unit in OWN_QUANTITIES.items():
        value = getattr(given, key)
        is_inherited = key.startswith("allowable") and value == getattr(problem.material, key)
        if value is not None and (has_own_material or not is_inherited):
            keys[key] = f"{value!r} {si_unit}"
    return keys


def _chord_range(problem: Problem, chord: str) -> dict[str, Any]:
    """Returns a chord's own `range`, as the problem file has it."""
    for entry in map(lower_keys, problem.resolved_document["members"]):
        if "range" in entry and same_name(str(entry.get("chord"))) == same_name(chord):
            return {"range": entry["range"]}
    return {}
