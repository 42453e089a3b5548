"""A member's own steel: its `grade` and its `yield_strength`, and what follows from them."""

from collections.abc import Iterator
from typing import Any

from jaxanneal.reading.schema import MemberTable, ProblemFile
from jaxanneal.reading.steelwork import build_material, steel_of
from jaxanneal.sections.grades import STEEL_DENSITY, Grade

MOST_STEELS = 8  # of members' own; the search tries every section in each


def own_steel(entry: MemberTable) -> Grade | None:
    """Returns the steel that a member states. With only a yield strength, nothing else is known of it."""
    if not (entry.grade or entry.yield_strength):
        return None
    grade = entry.grade or Grade(name="", youngs_modulus=0, bands=())
    return grade.with_yield_strength(entry.yield_strength)


def _states_allowables(entry: MemberTable) -> bool:
    """Tells whether a member gives both of its allowable stresses, or the one that a rod needs."""
    return bool(entry.allowable_tension and (entry.allowable_compression or entry.tension_only))


def steel_keys(file: ProblemFile, entry: MemberTable) -> dict[str, Any]:
    """Returns the fields of a `GivenMember` that follow from its steel.

    Without a code, the allowable stresses go with the yield strength, so that the factor of safety stays as it is.
    """
    material = build_material(file)
    steel = own_steel(entry)
    usual = steel_of(file.material)
    share = steel.nominal_strength / usual.nominal_strength if steel and usual and not file.code else 1.0
    keys = {
        "grade": steel,
        "allowable_tension": entry.allowable_tension or share * material.allowable_tension,
        "allowable_compression": entry.allowable_compression or share * material.allowable_compression,
    }
    if entry.grade and not (file.code or file.material.grade):  # the rest of the truss may not be steel at all
        keys["youngs_modulus"] = entry.youngs_modulus or entry.grade.youngs_modulus
        keys["density"] = entry.density or STEEL_DENSITY
    return keys


def steel_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields each member's steel from which no resistance follows."""
    usual = steel_of(file.material)
    steels = [own_steel(entry) for entry in file.members]
    has_hss = any(bundled.is_astm and bundled.kind != "angle" for bundled in file.section.range)
    for number, (entry, steel) in enumerate(zip(file.members, steels), 1):
        if steel and not (usual or _states_allowables(entry)):
            yield (
                f"members[{number}]: its own steel gives no allowable stress, since there is no [code] and no "
                "material.grade to compare with; give it allowable_tension and allowable_compression"
            )
        if steel and usual and usual.full_walls and not steel.full_walls and has_hss:
            yield (
                f"members[{number}]: its own steel cannot go with material.grade {usual.name!r}, whose tubes count "
                f"with thicker walls; make the other steel the material's, and give the new members {usual.name!r}"
            )
    if len(set(steels) - {None}) > MOST_STEELS:
        yield f"members: their own steels are over the limit of {MOST_STEELS}; give like ones the weakest strength"


def steel_slips(file: ProblemFile) -> Iterator[str]:
    """Yields a warning if an allowable stress was worked out from a member's steel."""
    for number, entry in enumerate(file.members, 1):
        if not file.code and own_steel(entry) not in (None, steel_of(file.material)) and not _states_allowables(entry):
            yield (
                f"members[{number}] has its own steel and there is no [code], so its allowable stresses are the "
                "material's, times the ratio of the yield strengths. To set them, give allowable_tension and "
                "allowable_compression."
            )
            return
