"""A design code's tables for the search, of which there is one for each duty that a member can have."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxanneal.problem.model import GivenMember, Problem
from jaxanneal.problem.scales import Scales
from jaxanneal.sections.grades import Grade
from jaxanneal.sections.table import Section
from jaxanneal.standards.angle_search import WithAngles
from jaxanneal.standards.interface import AngleRow, SectionInCode, StrutTable


class Duty(NamedTuple):
    """What decides a member's resistance, besides its section and its length."""

    steel: Grade
    is_chord: bool  # false for all where there are no angles, since only they resist differently as chords


def duty_of(problem: Problem, member: GivenMember | None) -> Duty:
    """Returns the duty of a given member, or of any other."""
    assert problem.code
    is_chord = bool(member and member.chord and problem.sections.has_angles)
    return Duty(member and member.grade or problem.code.grade, is_chord)


def duties(problem: Problem) -> list[Duty]:
    """Returns the different duties, beginning with that of an added brace. There are none without a code."""
    return list(dict.fromkeys(duty_of(problem, member) for member in (None, *problem.members))) if problem.code else []


def strut_tables(
    problem: Problem, scales: Scales, sections: Sequence[Section], thicknesses: Sequence[float] = ()
) -> tuple[StrutTable, ...]:
    """Tabulates these sections for each duty. With `thicknesses`, each has the yield strength of one so thick."""
    code = problem.code
    if not code:
        return ()
    modulus = problem.material.youngs_modulus
    rows = []
    angle_rows = []
    for steel, is_chord in duties(problem):
        for at, section in enumerate(section.in_grade(steel) for section in sections):
            strength = section.yield_strength
            if thicknesses and section.profile:
                bands = steel.bands_for(section.profile)
                strength = next((band.strength for band in bands if band.thickness >= thicknesses[at]), None)
            outline = section.outline if code.covers(modulus, section) else None
            rows.append(SectionInCode(outline, section.curve, strength or steel.bands[-1].strength))
            angle_rows.append(code.angle_row(modulus, section, is_chord))
    # They are made as one, so that each has the same columns.
    table = code.standard.strut_table(rows, modulus, scales.force / scales.area)
    if problem.sections.has_angles:
        table = WithAngles(table, AngleRow(*np.array(angle_rows).T))
    parts = np.arange(len(rows)).reshape(-1, len(sections))
    return tuple(jax.tree.map(lambda column, part=part: column[part], table) for part in parts)
