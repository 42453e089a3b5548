"""The [material] of an imported model, and the keys of the members that are made of something else."""

import math
from collections import Counter
from typing import Any

from jaxanneal.problem.model import MATERIAL_KEYS
from jaxanneal.reading.models.model import Model, Substance
from jaxanneal.reading.models.sections import with_unit
from jaxanneal.sections.grades import STEEL_DENSITY, find_grade

KINDS = {"youngs_modulus": "stress", "density": "density"}


def _differences(model: Model, substance: Substance, usual: Substance) -> dict[str, Any]:
    """Returns the keys in which a material differs from another."""
    keys: dict[str, Any] = {}
    for key in MATERIAL_KEYS:
        if (value := getattr(substance, key)) and not math.isclose(value, getattr(usual, key) or 0, rel_tol=1e-9):
            keys[key] = with_unit(value, KINDS[key], model.units) if key in KINDS else value
    return keys


def material_keys(model: Model) -> tuple[dict[str, Any], dict[Substance, dict[str, Any]]]:
    """Returns the problem's [material], which is that of most members, and the members' own keys for each material."""
    counts = Counter(bar.substance for bar in model.bars)
    usual = max(counts, key=lambda substance: (any(substance), counts[substance]), default=Substance())
    grades = {grade for substance in counts if (grade := find_grade(substance.name))}
    table: dict[str, Any] = {}
    implied = Substance()
    if find_grade(usual.name):
        weakest = min(grades, key=lambda grade: (grade.nominal_strength, grade.name))
        table["grade"] = weakest.name
        implied = Substance(weakest.name, weakest.youngs_modulus, STEEL_DENSITY)
        if len(grades) > 1:
            names = ", ".join(sorted(grade.name for grade in grades))
            model.notes.append(
                f"Of the grades {names}, the weakest is taken for all. A member may have its own `grade`."
            )
    table |= _differences(model, usual, implied)
    own = {substance: _differences(model, substance, usual) for substance in counts}
    for substance in counts:
        if substance.name and not find_grade(substance.name):
            model.remark("Materials that are no known grade, so that their strength is for you to give", substance.name)
    if any(own.values()):
        model.notes.append("Some members are of another material. Give those their own allowable stresses too.")
    return table, own
