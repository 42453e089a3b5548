"""What a file says of its code, its steel and its combinations that is not used, or is unlikely to be meant."""

from collections.abc import Iterator

from jaxanneal.errors import and_more
from jaxanneal.problem.model import Problem
from jaxanneal.reading.member_steel import steel_slips
from jaxanneal.reading.schema import ProblemFile
from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.sections.profiles import RoundProfile
from jaxanneal.sections.recognition import fits, shape_in_name
from jaxanneal.standards.code import Code

STEEL_MODULI = (1.9e11, 2.2e11)
MOST_NAMED = 4
CLOSE_FIT = 0.015  # of a round tube's second moment to one that is listed with three digits


def code_slips(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields a warning for each such thing."""
    yield from _combination_slips(file, problem)
    if file.section.curve and not (problem.code and problem.code.standard.uses_buckling_curves):
        yield "section.curve is not used, since only EN 1993-1-1 has buckling curves. Remove it, or set code.standard."
    if grade := file.material.grade:
        for bundled in file.section.range:
            if not bundled.is_made_in(grade):
                yield f"the range {bundled.name!r} is not usually made in {grade.name}. Is that the grade you can buy?"
    yield from steel_slips(file)
    yield from _angle_slips(file, problem)
    if problem.code:
        yield from _steel_slips(file, problem, problem.code)
        yield from _section_slips(file, problem, problem.code)
    elif file.material.yield_strength:
        yield "material.yield_strength is not used without a [code]. Name a standard, or remove it."


def _angle_slips(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields warnings about angles that cannot be used or may be overrated, and about their keys without any."""
    code = problem.code
    if not problem.sections.has_angles:
        if code and file.code and (idle := sorted(file.code.model_fields_set & set(code.angle_factors))):
            yield f"code.{idle[0]} is not used, since no section is a single angle. Remove it."
        return
    if problem.joints or problem.restraints is not None:
        yield f"the search uses no angles, since they cannot go with {'joints' if problem.joints else 'restraints'}."
    factors = [
        problem.limits.buckling_length,
        *(member.buckling_length for member in problem.members if not member.chord),
    ]
    if code and min(factors) < 1:
        yield (
            "a buckling_length under 1 applies to braces in angles too, whose rules already count on the restraint of "
            "their ends. Keep it only if something else holds them between their nodes."
        )


def _combination_slips(file: ProblemFile, problem: Problem) -> Iterator[str]:
    """Yields warnings about cases that are never analysed, and limits that hold in no combination."""
    loading = problem.loading
    for case, used in zip(loading.cases, loading.factors.T):
        if not used.any():
            yield f"load case {case!r} is in no combination, so it is never analysed. Add it to one, or remove it."
    if not loading.for_strength.any():
        yield "every combination is for service, so no member's strength is checked. Add one with check = 'strength'."
    if problem.limits.displacement and not loading.for_service.any():
        yield "limits.displacement holds in no combination. Add one with check = 'service'."
    if not loading.is_combined and isinstance(file.self_weight, str) and len(loading.cases) > 1:
        yield (
            f"self-weight acts only in case {file.self_weight!r}, and each case is analysed by itself. "
            "Add [[combinations]], or set self_weight = true."
        )


def _steel_slips(file: ProblemFile, problem: Problem, code: Code) -> Iterator[str]:
    """Yields warnings about keys that the code replaces, and a material that it is not meant for."""
    table = file.material
    strength = code.grade.nominal_strength
    stated = [f"material.{key}" for key, value in table if key.startswith("allowable") and value]
    if any(member.allowable_tension or member.allowable_compression for member in file.members):
        stated.append("a member's allowable stress")
    if stated:
        yield f"{stated[0]} is not used, since the resistances of {code.standard.name} replace it. Remove it."
    if problem.limits.buckling == "none":
        yield f"limits.buckling is 'none', but {code.standard.name} still checks each member for it. Write 'member'."
    if not STEEL_MODULI[0] <= problem.material.youngs_modulus <= STEEL_MODULI[1]:
        yield f"{code.standard.name} is for steel, but the modulus is {problem.material.youngs_modulus / 1e9:.4g} GPa."
    strongest = code.standard.strongest_grade
    if strongest and strength > strongest.nominal_strength:
        covered = f"{code.standard.name} covers steels up to {strongest.name}"
        yield f"{covered}, but the yield strength is {strength / 1e6:.4g} MPa."
    if table.grade and strength > table.grade.nominal_strength * 1.01:
        yield f"material.yield_strength is more than {table.grade.name} has, and is used. Check it."


def _section_slips(file: ProblemFile, problem: Problem, code: Code) -> Iterator[str]:
    """Yields warnings about sections that the code does not cover, and about their buckling curve."""
    table = file.section
    stock = problem.sections.stock
    if unknown := [repr(section.name) for section in stock if not section.outline]:
        names = ", ".join(unknown[:MOST_NAMED]) + and_more(len(unknown) - MOST_NAMED)
        yield f"{names} cannot be used: a code covers only sections that are known to be tubes, bars or single angles."
    stated = {entry.name for entry in table.stock or () if entry.shape}
    for section in stock if table.stock or table.catalogue and not table.catalogue.shape else ():
        is_guessed = section.name not in stated and not shape_in_name(section.name)
        profile = section.profile
        if (
            is_guessed
            and isinstance(profile, RoundProfile)
            and not fits(profile, section.area, section.inertia, CLOSE_FIT)
        ):
            yield (
                f"{section.name!r} is taken to be a round tube, though a rectangular one may fit its figures better. "
                "Give its `shape`."
            )
            break
    if not code.standard.uses_buckling_curves:
        return
    if table.curve:
        for bundled in (
            r for r in table.range if IMPERFECTION_FACTORS[r.curve(code.grade)] > IMPERFECTION_FACTORS[table.curve]
        ):
            yield f"section.curve is not used for {bundled.name!r}, whose own is {bundled.curve(code.grade)}."
    profiles = [section.profile for section in stock] or [problem.sections.profile]
    solid = [profile.is_solid for profile in profiles if profile]
    if not table.curve and not table.range and not all(solid):
        yield "section.curve is not given, so cold-formed tubes' 'c' is taken. Give it; hot-finished tubes have 'a'."
    if table.curve in ("a0", "a", "b") and any(solid):
        yield f"section.curve is {table.curve!r}, but solid bars buckle by curve 'c'."
