"""A design code's resistance of each member, in place of allowable stress and Euler's load."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.codes.members import check_members
from jaxanneal.checker.limits.interface import Analysis, Limit, Use, and_others
from jaxanneal.problem.model import Problem

SYMBOLS = {"gamma_m0": "γM0", "gamma_m1": "γM1", "phi": "φ", "omega": "Ω"}
FULL_STRENGTH_WALL = 0.016  # the product standards promise less above it, and some national annexes follow them


class Resistance(Limit):
    name = "resistance"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if (code := problem.code) and problem.loading.for_strength.any():
            walls = "section class" if code.is_european else "slender walls"
            factors = ", ".join(f"{SYMBOLS[key]} = {value:g}" for key, value in code.factors.items())
            yield f"Each member to {code.standard}: yielding, flexural buckling and {walls}, with {factors}"

    def unchecked(self, problem: Problem) -> Iterator[str]:
        if not problem.code:
            yield (
                "Compliance with any design code: "
                "imperfections, inelastic and local buckling, fatigue and load factors."
            )
            return
        if problem.loading.is_combined:
            yield "The loads and their combinations: they are used as given, and may not be all that the code asks for."
        else:
            yield "Load factors: there are no combinations, so each load case is taken as already factored."
        yield "Bending of members: from loads between the nodes, their own weight, and stiff or eccentric joints."
        yield "Rupture at holes and slots, which depends on the joints' details."
        if min([problem.limits.buckling_length, *(member.buckling_length for member in problem.members)]) < 1:
            yield "The end restraint on which buckling lengths under 1.0 L rely, in both planes."
        yield "Fatigue, brittle fracture, fire, earthquake, vibration in use, erection, and the supports themselves."

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        return analysis._replace(checks=check_members(analysis.problem, analysis.truss, analysis.forces))

    def uses(self, analysis: Analysis) -> Iterator[Use]:
        if not (checks := analysis.checks):
            return
        layout = analysis.layout
        uses = np.array([check.utilisation for check in checks])
        refused: dict[str, list[int]] = {}
        for member, check in enumerate(checks):
            if check.resistance.refusal:
                name = repr(check.section.name) if check.section.name else "its section"
                refused.setdefault(f"{name} {check.resistance.refusal}", []).append(member)
        faults = [
            f"member {layout.label(members[0])}{f' and {len(members) - 1} more' * (len(members) > 1)}: {why}"
            for why, members in refused.items()
        ]
        worst = checks[member := int(uses.argmax())]
        where = f" in member {layout.label(member)}, {analysis.problem.case_label(worst.case)}"
        yield Use(self.name, float(uses.max()), where + and_others(uses), uses, tuple(faults))

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        code = analysis.problem.code
        sections = [check.section for check in analysis.checks]
        thick = [s for s in sections if s.profile and s.profile.thickness > FULL_STRENGTH_WALL * (1 + 1e-9)]
        if thick and code and len(code.steel.strengths) > 1:
            yield (
                f"{thick[0].name or 'A section'} is over 16 mm thick, and has the yield strength of Table 3.1. If your "
                "national annex asks for the product standard's lower value, give that as material.yield_strength."
            )
