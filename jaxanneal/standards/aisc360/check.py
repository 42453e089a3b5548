"""The check's formulas to AISC 360-16, by LRFD or ASD: yielding, flexural buckling and slender walls."""

import math

from jaxanneal.sections.profiles import RoundProfile
from jaxanneal.standards.calculation import CalculationStep, Capacity, Resistance, Strut
from jaxanneal.standards.interface import Factors

INELASTIC_UP_TO = 2.25  # Fy / Fe
ROUND_SLENDER = 0.11
ROUND_THINNEST = 0.45  # D/t, times E / Fy
FLAT_SLENDER = 1.40  # b/t, times √(E / Fy)
FLAT_C1 = 0.20  # c1 and c2 of Table E7.1, for the walls of a rectangular tube
FLAT_C2 = 1.38
Walls = tuple[bool, float, list[CalculationStep]]  # whether they are slender, the effective area, and the working


def _round_walls(strut: Strut) -> Walls:
    """Classifies a round tube's wall by Table B4.1a, and finds its effective area by E7.2."""
    ratio = strut.profile.depth / strut.profile.wall
    stiffness = strut.modulus / strut.strength
    steps = [
        CalculationStep("Wall slenderness", "D / t", ratio, clause="Table B4.1a"),
        CalculationStep("Slender above", "λ_{r} = 0.11 E / F_{y}", ROUND_SLENDER * stiffness, clause="Table B4.1a"),
    ]
    if ratio <= ROUND_SLENDER * stiffness:
        return False, strut.area, steps
    effective = strut.area * min(1.0, 0.038 * stiffness / ratio + 2 / 3)
    formula = "A_{e} = [0.038 E / (F_{y} D / t) + 2/3] A ≤ A"
    return True, effective, [*steps, CalculationStep("Effective area", formula, effective, "area", "E7.2")]


def _flat_walls(strut: Strut, critical: float) -> Walls:
    """Classifies a rectangular tube's walls by Table B4.1a, and finds their effective widths by E7.1."""
    wall = strut.profile.wall
    limit = FLAT_SLENDER * math.sqrt(strut.modulus / strut.strength)
    flats = [side - 3 * wall for side in (strut.profile.depth, strut.profile.width)]
    steps = [
        CalculationStep("Wall slenderness", "λ = b / t = (H − 3t) / t", flats[0] / wall, clause="Table B4.1a"),
        CalculationStep("Slender above", "λ_{r} = 1.40 √(E / F_{y})", limit, clause="Table B4.1a"),
    ]
    if flats[0] / wall <= limit:
        return False, strut.area, steps
    effective = strut.area
    whole = limit * math.sqrt(strut.strength / critical)
    steps.append(CalculationStep("Fully effective up to", "λ_{r} √(F_{y} / F_{cr})", whole, clause="E7.1"))
    for which, flat in zip(("wider", "narrower"), flats):
        if flat / wall > whole:
            root = FLAT_C2 * whole * wall / flat
            width = flat * root * (1 - FLAT_C1 * root)
            effective -= 2 * (flat - width) * wall
            formula = "b_{e} = b s (1 − 0.20 s), with s = 1.38 (λ_{r} / λ) √(F_{y} / F_{cr})"
            what = "Effective width" + (f" of the {which} walls" if flats[0] != flats[1] else "")
            steps += [step for step in [CalculationStep(what, formula, width, "size", "E7.1")] if step not in steps]
    return (
        True,
        effective,
        [*steps, CalculationStep("Effective area", "A_{e} = A − Σ (b − b_{e}) t", effective, "area", "E7")],
    )


def capacity(factors: Factors, strut: Strut) -> Capacity:
    """Returns a member's available strengths in tension (D2) and in compression (E3 and E7)."""
    profile = strut.profile
    squash = strut.area * strut.strength
    available, share = ("φ P_{n}", factors["phi"]) if "phi" in factors else ("P_{n} / Ω", 1 / factors["omega"])
    yielding = (
        CalculationStep("Nominal strength in tension", "P_{n} = F_{y} A", squash, "force", "D2"),
        CalculationStep("Available strength in tension", available, share * squash, "force", "D2"),
    )
    tension = Resistance(share * squash, "D2", yielding)
    thinnest = ROUND_THINNEST * strut.modulus / strut.strength
    if isinstance(profile, RoundProfile) and profile.depth / profile.wall >= thinnest:
        why = (
            f"is too slender for compression (D/t is {profile.depth / profile.wall:.0f}, and E7 ends at "
            f"{thinnest:.0f}); use a thicker wall"
        )
        return Capacity(tension, Resistance.refused(why), "too slender")

    slenderness = strut.buckling_length / math.sqrt(strut.inertia / strut.area)
    elastic = math.pi**2 * strut.modulus / slenderness**2
    if (ratio := strut.strength / elastic) <= INELASTIC_UP_TO:
        formula = "F_{cr} = 0.658^{F_{y} / F_{e}} F_{y}"
        critical = 0.658**ratio * strut.strength
    else:
        formula = "F_{cr} = 0.877 F_{e}"
        critical = 0.877 * elastic
    walls = _round_walls(strut) if isinstance(profile, RoundProfile) else _flat_walls(strut, critical)
    slender, effective, wall_steps = (False, strut.area, []) if profile.is_solid else walls
    clause = "E7" if slender else "E3"
    nominal = critical * effective
    steps = (
        CalculationStep("Slenderness", "L_{c} / r", slenderness, clause="E2"),
        CalculationStep("Elastic buckling stress", "F_{e} = π² E / (L_{c} / r)²", elastic, "stress", "E3"),
        CalculationStep("Inelastic up to 2.25", "F_{y} / F_{e}", ratio, clause="E3"),
        CalculationStep("Critical stress", formula, critical, "stress", "E3"),
        *wall_steps,
        CalculationStep(
            "Nominal strength in compression",
            "P_{n} = F_{cr} A" + ("_{e}" if slender else ""),
            nominal,
            "force",
            clause,
        ),
        CalculationStep("Available strength in compression", available, share * nominal, "force", "E1"),
    )
    compression = Resistance(share * nominal, clause, steps, nominal / squash)
    return Capacity(tension, compression, "slender" if slender else "non-slender")
