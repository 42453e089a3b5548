"""A design code's resistance of each member, in place of allowable stress and Euler's load."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.limits.interface import Analysis, Limit, Utilisation, and_others
from jaxanneal.checker.member_checks import check_members, without_noise
from jaxanneal.errors import and_more
from jaxanneal.problem.model import Problem
from jaxanneal.standards.code import Code

THREADED_SHARE = 0.75  # about the least that cut threads leave of a rod's resistance
FULL_STRENGTH_WALL = 0.016  # the product standards promise less above it, and some national annexes follow them


class CodeResistance(Limit):
    """Each member's force must be within its resistance to the code, in every combination for strength."""

    name = "resistance"
    area_power = 1.0

    def checked(self, problem: Problem) -> Iterator[str]:
        if (code := problem.code) and problem.loading.for_strength.any():
            notation = code.standard.notation
            factors = ", ".join(f"{notation.factors[key]} = {value:g}" for key, value in code.factors.items())
            checks = (
                f"yielding, flexural buckling{', bending' if problem.has_bending else ''} and {notation.wall_check}"
            )
            yield f"Each member to {code.standard.name}: {checks}, with {factors}"
            if problem.sections.has_angles:
                yield from _angle_assumptions(code)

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
        causes = "their own weight, and stiff" + ("" if problem.joints else " or eccentric")
        between = "" if problem.loading.on_legs is not None else "loads between the nodes, "
        yield f"Bending of members: from {between}{causes} joints."
        yield "Rupture at holes and slots, which depends on the joints' details."
        if problem.sections.has_angles:
            yield (
                "The ends of angles: their bolts, welds, gussets and block tearing, and that they leave the share of "
                "the area that is assumed. A brace with one bolt at an end, or held by its short leg, is not covered."
            )
            yield "Twisting of angles, and in a chord any moment from braces that do not meet on its centroid."
        if min([problem.limits.buckling_length, *(member.buckling_length for member in problem.members)]) < 1:
            yield "The end restraint on which buckling lengths under 1.0 L rely, in both planes."
        yield "Fatigue, brittle fracture, fire, earthquake, vibration in use, erection, and the supports themselves."

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        return analysis._replace(
            checks=check_members(analysis.problem, analysis.truss, analysis.forces, analysis.moments)
        )

    def utilisations(self, analysis: Analysis) -> Iterator[Utilisation]:
        if not (checks := analysis.checks):
            return
        sized = analysis.sized
        utilisations = np.array([check.utilisation for check in checks])
        refused: dict[str, list[int]] = {}
        for member, check in enumerate(checks):
            if check.refusal:
                name = repr(check.section.name) if check.section.name else "its section"
                refused.setdefault(f"{name} {check.refusal}", []).append(member)
        faults = [
            f"member {sized.label(members[0])}{and_more(len(members) - 1)}: {why}" for why, members in refused.items()
        ]
        worst = checks[member := int(utilisations.argmax())]
        where = f" in member {sized.label(member)}, {analysis.problem.case_label(worst.case)}"
        yield Utilisation(
            self.name, float(utilisations.max()), where + and_others(utilisations), utilisations, tuple(faults)
        )

    def warnings(self, analysis: Analysis) -> Iterator[str]:
        code = analysis.problem.code
        yield from _thread_warnings(analysis)
        yield from _loose_angle_warnings(analysis)
        sections = [check.section for check in analysis.checks]
        thick = [s for s in sections if s.outline and s.outline.thickness > FULL_STRENGTH_WALL * (1 + 1e-9)]
        if thick and code and len(code.grade.bands) > 1:
            yield (
                f"{thick[0].name or 'A section'} is over 16 mm thick, and has the yield strength of Table 3.1. If your "
                "national annex asks for the product standard's lower value, give that as material.yield_strength."
            )


def _thread_warnings(analysis: Analysis) -> Iterator[str]:
    """Yields a warning if rods or round bars are so well used in tension that they would fail if they were threaded."""
    rods = analysis.problem.are_rods(analysis.truss.given_pairs)
    tensions = analysis.forces[analysis.problem.loading.for_strength].max(0, initial=0)
    at_risk = []
    for member, check in enumerate(analysis.checks):
        profile = check.section.profile
        may_be_threaded = profile and profile.is_solid and (rods[member] or profile.kind == "round")
        if may_be_threaded and tensions[member] > THREADED_SHARE * check.capacity.tension.force:
            at_risk.append(member)
    if at_risk:
        yield (
            f"Member {analysis.sized.label(at_risk[0])}{and_more(len(at_risk) - 1)} would not do with cut threads, "
            "which take about a fifth off a rod's resistance. Check them, or give such rods upset or welded ends."
        )


def _angle_assumptions(code: Code) -> Iterator[str]:
    """Yields the report's lines on how single angles are taken to be built."""
    notation = code.standard.notation
    yield (
        f"Single angles by {notation.angle_rules}. A brace is taken to be held by its long leg at both ends, welded "
        "or with two bolts or more, on the same side of its chords as its neighbours. A chord is taken to be loaded at "
        "its centroid, and buckles about its weakest axis"
    )
    factors = code.angle_factors
    partial = "".join(
        f", with {symbol} = {factors[key]:g}" for key, symbol in notation.factors.items() if key in factors
    )
    yield (
        f"Rupture of angles, of whose area holes and shear lag are taken to leave {factors['brace_net_share']:g} in a "
        f"brace and {factors['chord_net_share']:g} in a chord{partial}"
    )


def _loose_angle_warnings(analysis: Analysis) -> Iterator[str]:
    """Yields a warning if an angle is checked as a brace in compression, though no chord restrains one of its ends."""
    problem = analysis.problem
    truss = analysis.truss
    if not problem.sections.has_angles or not analysis.checks:
        return
    is_restrained = analysis.structure.for_all_nodes(problem.supported)
    is_restrained[truss.members[~truss.is_brace]] = True
    is_strut = (without_noise(analysis.forces)[problem.loading.for_strength] < 0).any(0)
    is_angle = np.array([bool(check.section.angle) for check in analysis.checks])
    if (loose := np.flatnonzero(is_angle & is_strut & ~is_restrained[truss.members].all(1))).size:
        yield (
            f"Member {analysis.sized.label(loose[0])}{and_more(len(loose) - 1)} is checked as an angle brace, whose "
            "rules count on a chord at each end, but it has none at one. Give the legs or booms a `chord`, and set "
            "limits.nodes_on_chords."
        )
