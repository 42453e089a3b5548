"""The check's formulas for single angles to AISC 360-16: D2, E3, E5 and E7."""

import math

from jaxanneal.standards.aisc360.check import available_share, critical_stress
from jaxanneal.standards.calculation import CalculationStep, Capacity, Resistance
from jaxanneal.standards.interface import AngleMember, Factors

SLENDER_LEG = 0.45  # b / t, times √(E / Fy)
TWISTING_LEG = 0.71  # the same, beyond which E4 would have to be checked
LEG_C1 = 0.22  # c1 and c2 of Table E7.1
LEG_C2 = 1.49
MOST_SLENDER = 200
MOST_UNEQUAL = 1.7


def _tension(factors: Factors, member: AngleMember) -> Resistance:
    """Returns the lesser of the available strengths in yielding and in rupture."""
    share = factors[member.net_share_key]
    is_lrfd = "phi" in factors
    yielding = available_share(factors) * member.area * member.strength
    rupture = (0.75 if is_lrfd else 1 / 2) * share * member.area * member.tensile_strength
    formulas = ("φ F_{y} A", "0.75 F_{u} s A") if is_lrfd else ("F_{y} A / Ω", "F_{u} s A / 2.00")
    steps = (
        CalculationStep("Available strength in yielding", formulas[0], yielding, "force", "D2 (a)"),
        CalculationStep("Tensile strength", "F_{u}", member.tensile_strength, "stress"),
        CalculationStep(
            "Share of the area left by holes and shear lag, as assumed", "s = U A_{n} / A", share, clause="D3"
        ),
        CalculationStep("Available strength in rupture", formulas[1], rupture, "force", "D2 (b)"),
    )
    return Resistance(min(yielding, rupture), "D2, rupture" if rupture < yielding else "D2", steps)


def _brace_slenderness(member: AngleMember, length: float) -> list[CalculationStep]:
    """Returns the working of E5, which ends with the effective slenderness."""
    radius = member.angle.leg_gyration
    ratio = length / radius
    if member.in_space:
        intercept, slope = (60, 0.8) if ratio <= 75 else (45, 1)
    else:
        intercept, slope = (72, 0.75) if ratio <= 80 else (32, 1.25)
    return [
        CalculationStep("Radius of gyration about the axis parallel to the attached leg", "r_{a}", radius, "size"),
        CalculationStep("Slenderness about that", "L / r_{a}", ratio, clause="E5"),
        CalculationStep(
            f"Effective slenderness of a brace in a {'space' if member.in_space else 'plane'} truss",
            f"L_{{c}} / r = {intercept} + {slope} L / r_{{a}}",
            intercept + slope * ratio,
            clause="E5",
        ),
    ]


def _why_uncovered(member: AngleMember, slenderness: float) -> str:
    """Says why the rules give the angle no strength in compression, if so."""
    angle = member.angle
    most = TWISTING_LEG * math.sqrt(member.modulus / member.strength)
    if (ratio := angle.long_leg / angle.thickness) > most:
        return (
            f"may twist in compression (b/t is {ratio:.1f}, over {most:.1f}), and E4 is not covered; use a thicker one"
        )
    if not member.is_chord and angle.long_leg >= MOST_UNEQUAL * angle.short_leg:
        return "has legs too unequal for a brace in compression (E5 ends at a ratio of 1.7); use a more equal one"
    if not member.is_chord and slenderness > MOST_SLENDER:
        return "is too slender for a brace in compression (E5 ends at an effective slenderness of 200); use a wider one"
    return ""


def angle_capacity(factors: Factors, member: AngleMember, buckling_length: float) -> Capacity:
    """Returns a single angle's available strengths. A brace has the effective slenderness of E5."""
    angle = member.angle
    if member.is_chord:
        about_weakest = buckling_length / math.sqrt(member.inertia / member.area)
        steps = [CalculationStep("Slenderness about the weakest axis", "L_{c} / r", about_weakest, clause="E2")]
    else:
        steps = _brace_slenderness(member, buckling_length)
    limit = SLENDER_LEG * math.sqrt(member.modulus / member.strength)
    is_slender = angle.long_leg / angle.thickness > limit
    walls = "slender" if is_slender else "non-slender"
    if why := _why_uncovered(member, steps[-1].value):
        return Capacity(_tension(factors, member), Resistance.refused(why), walls)

    steps += critical_stress(member.strength, member.modulus, steps[-1].value)
    critical = steps[-1].value
    whole = limit * math.sqrt(member.strength / critical)
    steps += [
        CalculationStep("Slenderness of the long leg", "λ = b / t", angle.long_leg / angle.thickness),
        CalculationStep("Fully effective up to", "λ_{e} = 0.45 √(E / F_{cr})", whole, clause="E7.1"),
    ]
    effective = member.area
    for leg in angle.long_leg, angle.short_leg:
        if leg / angle.thickness > whole:
            root = LEG_C2 * whole * angle.thickness / leg
            effective -= max(1 - root * (1 - LEG_C1 * root), 0) * leg * angle.thickness
    formula = "A_{e} = A − Σ b t [1 − s (1 − 0.22 s)], over the legs with s = 1.49 λ_{e} / λ under 1.49"
    nominal = critical * effective
    available = available_share(factors) * nominal
    clause = ("E7" if effective < member.area else "E3") if member.is_chord else "E5"
    steps += [
        CalculationStep("Effective area", formula if effective < member.area else "A_{e} = A", effective, "area", "E7"),
        CalculationStep("Nominal strength in compression", "P_{n} = F_{cr} A_{e}", nominal, "force", clause),
        CalculationStep(
            "Available strength in compression",
            "φ P_{n}" if "phi" in factors else "P_{n} / Ω",
            available,
            "force",
            "E1",
        ),
    ]
    compression = Resistance(available, clause, tuple(steps), nominal / (member.area * member.strength))
    return Capacity(_tension(factors, member), compression, walls)
