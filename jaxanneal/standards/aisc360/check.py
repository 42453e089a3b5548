"""The check's formulas to AISC 360-16, by LRFD or ASD: yielding, buckling, slender walls and flexure."""

import math

from jaxanneal.sections.profiles import RoundProfile
from jaxanneal.standards.calculation import BeamColumn, CalculationStep, Capacity, Interaction, Resistance, Strut
from jaxanneal.standards.interface import Factors

INELASTIC_UP_TO = 2.25  # Fy / Fe
ROUND_SLENDER = 0.11
ROUND_THINNEST = 0.45  # D/t, times E / Fy
FLAT_SLENDER = 1.40  # b/t, times √(E / Fy)
FLAT_C1 = 0.20  # c1 and c2 of Table E7.1, for the walls of a rectangular tube
FLAT_C2 = 1.38
LEAST_MARGIN = 1e-3  # under Euler's load, so that the amplification of a strut that has failed stays finite
SLENDER_ITERATIONS = 12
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


def critical_stress(strength: float, modulus: float, slenderness: float) -> list[CalculationStep]:
    """Returns the working of E3, which ends with the critical stress."""
    elastic = math.pi**2 * modulus / slenderness**2
    if (ratio := strength / elastic) <= INELASTIC_UP_TO:
        formula = "F_{cr} = 0.658^{F_{y} / F_{e}} F_{y}"
        critical = 0.658**ratio * strength
    else:
        formula = "F_{cr} = 0.877 F_{e}"
        critical = 0.877 * elastic
    return [
        CalculationStep("Elastic buckling stress", "F_{e} = π² E / (L_{c} / r)²", elastic, "stress", "E3"),
        CalculationStep("Inelastic up to 2.25", "F_{y} / F_{e}", ratio, clause="E3"),
        CalculationStep("Critical stress", formula, critical, "stress", "E3"),
    ]


def capacity(factors: Factors, strut: Strut) -> Capacity:
    """Returns a member's available strengths in tension (D2) and in compression (E3 and E7)."""
    profile = strut.profile
    squash = strut.area * strut.strength
    available = "φ P_{n}" if "phi" in factors else "P_{n} / Ω"
    share = available_share(factors)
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
    buckling = critical_stress(strut.strength, strut.modulus, slenderness)
    critical = buckling[-1].value
    walls = _round_walls(strut) if isinstance(profile, RoundProfile) else _flat_walls(strut, critical)
    slender, effective, wall_steps = (False, strut.area, []) if profile.is_solid else walls
    clause = "E7" if slender else "E3"
    nominal = critical * effective
    steps = (
        CalculationStep("Slenderness", "L_{c} / r", slenderness, clause="E2"),
        *buckling,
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


def available_share(factors: Factors) -> float:
    """Returns φ, or 1 / Ω."""
    return factors["phi"] if "phi" in factors else 1 / factors["omega"]


def _flat_flexure(member: BeamColumn) -> list[CalculationStep]:
    """Returns a rectangular tube's nominal strength in each limit state of F7 that applies."""
    section = member.section
    wall = section.wall
    root = math.sqrt(member.modulus / section.strength)
    plastic = section.strength * section.plastic_modulus
    elastic = section.strength * section.elastic_modulus
    flange = section.width / wall - 3
    web = section.depth / wall - 3
    states = []
    if flange > FLAT_SLENDER * root:
        lost = wall**2 * (flange - min(flange, 1.92 * root * (1 - 0.38 * root / flange)))
        arm = (section.depth - wall) / 2
        shift = lost * arm / (section.area - lost)  # of the neutral axis, away from the compressed flange
        inertia = section.in_plane_inertia - lost * (arm**2 + wall**2 / 12) - (section.area - lost) * shift**2
        moment = section.strength * inertia / (section.depth / 2 + shift)
        states.append(("Slender flange", "F_{y} S_{e}", moment, "F7.2"))
    elif flange > 1.12 * root:
        formula = "M_{p} − (M_{p} − F_{y} S) (3.57 (b / t) √(F_{y} / E) − 4.0)"
        states.append(
            ("Noncompact flange", formula, plastic - (plastic - elastic) * (3.57 * flange / root - 4), "F7.2")
        )
    if web > 2.42 * root:
        formula = "M_{p} − (M_{p} − F_{y} S) (0.305 (h / t) √(F_{y} / E) − 0.738)"
        states.append(("Noncompact web", formula, plastic - (plastic - elastic) * (0.305 * web / root - 0.738), "F7.3"))
    if section.depth > section.width:
        gyration = math.sqrt(section.lateral_inertia / section.area)
        stiffness = member.modulus * gyration * math.sqrt(section.profile.torsion_constant * section.area)
        first, second = 0.13 * stiffness / plastic, 2 * stiffness / (0.7 * elastic)
        length = member.buckling_length
        if length > second:
            states.append(
                ("Lateral-torsional buckling", "2 E √(J A) / (L_{b} / r_{y})", 2 * stiffness / length, "F7.4")
            )
        elif length > first:
            formula = "M_{p} − (M_{p} − 0.7 F_{y} S) (L_{b} − L_{p}) / (L_{r} − L_{p})"
            moment = plastic - (plastic - 0.7 * elastic) * (length - first) / (second - first)
            states.append(("Lateral-torsional buckling", formula, moment, "F7.4"))
    return [
        CalculationStep(what, f"M_{{n}} = {formula}", value, "moment", clause)
        for what, formula, value, clause in states
    ]


def flexure(member: BeamColumn) -> list[CalculationStep]:
    """Returns the nominal flexural strength in each limit state that applies, by F7, F8 or F11. The least governs."""
    section = member.section
    plastic = section.strength * section.plastic_modulus
    if section.profile.is_solid:
        moment = min(plastic, 1.6 * section.strength * section.elastic_modulus)
        return [CalculationStep("Yielding", "M_{n} = F_{y} Z ≤ 1.6 F_{y} S", moment, "moment", "F11")]
    steps = [CalculationStep("Yielding", "M_{p} = F_{y} Z", plastic, "moment", "F8.1" if section.is_round else "F7.1")]
    if not section.is_round:
        return steps + _flat_flexure(member)
    ratio = section.wall_ratio
    stiffness = member.modulus / section.strength
    if ratio > 0.31 * stiffness:
        moment = 0.33 * member.modulus / ratio * section.elastic_modulus
        steps.append(CalculationStep("Slender wall", "M_{n} = 0.33 E S / (D / t)", moment, "moment", "F8.2"))
    elif ratio > 0.07 * stiffness:
        moment = (0.021 * member.modulus / ratio + section.strength) * section.elastic_modulus
        steps.append(
            CalculationStep("Noncompact wall", "M_{n} = (0.021 E / (D / t) + F_{y}) S", moment, "moment", "F8.2")
        )
    return steps


def interaction(factors: Factors, member: BeamColumn) -> Interaction:
    """Checks a tie by the sum of its two ratios, and a strut by H1.1 with the moment amplified by B1."""
    section = member.section
    axial = capacity(factors, member.strut(min(section.in_plane_inertia, section.lateral_inertia)))
    thinnest_web = 5.7 * math.sqrt(member.modulus / section.strength)
    if axial.compression.refusal or not section.is_round and section.depth / section.wall - 3 > thinnest_web:
        return Interaction(math.inf, "not covered", 0.0, refusal="is too slender to be bent; use a thicker wall")
    steps = flexure(member)
    resistance = available_share(factors) * min(step.value for step in steps)
    steps.append(CalculationStep("Available flexural strength", "M_{c}", resistance, "moment", "F1"))
    if member.force >= 0:
        total = member.force / axial.tension.force + member.moment / resistance
        steps.append(
            CalculationStep("Interaction", "P_{r} / P_{c} + M_{r} / M_{c}", total, clause="H1.2, as a plain sum")
        )
        return Interaction(total, "H1.2", resistance, tuple(steps))

    euler = math.pi**2 * member.modulus * section.in_plane_inertia / member.buckling_length**2
    margin = 1 + (1.0 if "phi" in factors else 1.6) * member.force / euler
    amplification = 1 / max(margin, LEAST_MARGIN)
    pushing = -member.force / axial.compression.force
    bending = amplification * member.moment / resistance
    if pushing >= 0.2:
        formula, total = "P_{r} / P_{c} + (8 / 9) B_{1} M / M_{c}", pushing + 8 / 9 * bending
    else:
        formula, total = "P_{r} / (2 P_{c}) + B_{1} M / M_{c}", pushing / 2 + bending
    steps += [
        CalculationStep("Euler's load in the plane", "P_{e1} = π² E I / L_{c}²", euler, "force", "Appendix 8"),
        CalculationStep(
            "Amplification, with C_{m} = 1", "B_{1} = 1 / (1 − α P_{r} / P_{e1})", amplification, clause="Appendix 8"
        ),
        CalculationStep("Axial ratio", "P_{r} / P_{c}", pushing),
        CalculationStep("Interaction", formula, total, clause="H1.1"),
    ]
    return Interaction(max(total, pushing), "H1.1", resistance, tuple(steps))


def stiffness_share(factors: Factors, strut: Strut, compression: float) -> float:
    """Returns P / P_e for the length at which the available strength is just P. The strut's own length is ignored."""
    nominal = compression / available_share(factors)
    critical = min(nominal / strut.area, strut.strength)
    for _ in range(0 if strut.profile.is_solid else SLENDER_ITERATIONS):  # slender flat walls lose more as F_cr rises
        _, effective, _ = (
            _round_walls(strut) if isinstance(strut.profile, RoundProfile) else _flat_walls(strut, critical)
        )
        if effective == strut.area:
            break
        critical = min(nominal / effective, strut.strength)
    share = min(critical / strut.strength, 1 - 1e-6)
    yield_over_elastic = math.log(share) / math.log(0.658) if share >= 0.658**INELASTIC_UP_TO else 0.877 / share
    return min(1.0, compression / (strut.area * strut.strength) * yield_over_elastic)
