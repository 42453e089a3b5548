"""The check's formulas for single angles: EN 1993-1-1 with Annex BB.1.2, and EN 1993-1-5 for class 4 legs."""

import math

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.standards.calculation import CalculationStep, Capacity, Resistance
from jaxanneal.standards.en1993.check import REFERENCE_STRENGTH, reduction_factor
from jaxanneal.standards.interface import AngleMember, Factors

LONG_LEG_LIMIT = 15  # h / t over ε, in class 3
MEAN_LEG_LIMIT = 11.5  # (b + h) / 2t over ε
OUTSTAND = 28.4 * math.sqrt(0.43)  # b / t over ε at which an evenly compressed outstand has a slenderness of 1
WHOLE_UP_TO = 0.748
LEAST_EFFECTIVE = 1e-9  # of the area. The corner counts in both legs, so absurd ones would leave less than none


def _tension(factors: Factors, member: AngleMember) -> Resistance:
    """Returns the lesser of the resistances to yielding and to rupture at the end."""
    share = factors[member.net_share_key]
    plastic = member.area * member.strength / factors["gamma_m0"]
    ultimate = share * member.area * member.tensile_strength / factors["gamma_m2"]
    steps = (
        CalculationStep("Resistance to yielding", "N_{pl,Rd} = A f_{y} / γ_{M0}", plastic, "force", "6.2.3"),
        CalculationStep("Tensile strength", "f_{u}", member.tensile_strength, "stress"),
        CalculationStep("Share of the area left by holes and shear lag, as assumed", "s", share),
        CalculationStep("Resistance to rupture", "N_{u,Rd} = s A f_{u} / γ_{M2}", ultimate, "force", "6.2.3"),
    )
    return Resistance(min(plastic, ultimate), "6.2.3, rupture" if ultimate < plastic else "6.2.3", steps)


def _effective_area(member: AngleMember) -> tuple[bool, float, list[CalculationStep]]:
    """Returns whether the angle is class 4, its effective area, and the working."""
    angle = member.angle
    epsilon = math.sqrt(REFERENCE_STRENGTH / member.strength)
    ratios = angle.long_leg / angle.thickness, angle.short_leg / angle.thickness
    steps = [
        CalculationStep("Material factor", "ε = √(235 MPa / f_{y})", epsilon, clause="Table 5.2"),
        CalculationStep("Class 3 up to 15", "h / (t ε)", ratios[0] / epsilon, clause="Table 5.2"),
        CalculationStep("Class 3 up to 11.5", "(b + h) / (2 t ε)", sum(ratios) / 2 / epsilon, clause="Table 5.2"),
    ]
    if steps[1].value <= LONG_LEG_LIMIT and steps[2].value <= MEAN_LEG_LIMIT:
        return False, member.area, steps
    effective = member.area
    for leg, ratio in zip("hb", ratios):
        plate = ratio / (OUTSTAND * epsilon)
        kept = 1.0 if plate <= WHOLE_UP_TO else min(1.0, (plate - 0.188) / plate**2)
        effective -= (1 - kept) * ratio * angle.thickness**2
        formula = f"ρ = (λ_{{p}} − 0.188) / λ_{{p}}² ≤ 1, with λ_{{p}} = {leg} / (18.6 t ε)"
        steps.append(CalculationStep(f"Effective share of the leg {leg}", formula, kept, clause="EN 1993-1-5, 4.4"))
    effective = max(effective, LEAST_EFFECTIVE * member.area)
    formula = "A_{eff} = A − Σ (1 − ρ) b t"
    return True, effective, [*steps, CalculationStep("Effective area", formula, effective, "area", "6.2.2.5")]


def angle_capacity(factors: Factors, member: AngleMember, buckling_length: float) -> Capacity:
    """Returns a single angle's resistances. A brace has the effective slenderness of BB.1.2."""
    is_class_4, area, steps = _effective_area(member)
    squash = f"{'A_{eff}' if is_class_4 else 'A'} f_{{y}}"
    per_radius = buckling_length / math.pi * math.sqrt(area / member.area * member.strength / member.modulus)
    slenderness = per_radius / math.sqrt(member.inertia / member.area)
    formula = f"λ_{{v}} = √({squash} L_{{cr}}² / (π² E I))"
    steps.append(CalculationStep("Relative slenderness about the weakest axis", formula, slenderness, clause="6.3.1.2"))
    if not member.is_chord:
        radius = member.angle.leg_gyration
        about_leg = per_radius / radius
        slenderness = max(0.35 + 0.7 * slenderness, 0.5 + 0.7 * about_leg)
        formula = "λ = max(0.35 + 0.7 λ_{v}, 0.50 + 0.7 λ_{z})"
        steps += [
            CalculationStep("Radius of gyration about the axis parallel to the long leg", "i_{z}", radius, "size"),
            CalculationStep("Relative slenderness about that", "λ_{z} = λ_{v} r / i_{z}", about_leg, clause="6.3.1.2"),
            CalculationStep("Effective slenderness of a brace held by one leg", formula, slenderness, clause="BB.1.2"),
        ]
    alpha = IMPERFECTION_FACTORS[member.curve]
    chi = reduction_factor(slenderness, alpha)
    of_section = area * member.strength / factors["gamma_m0"]
    buckling = chi * area * member.strength / factors["gamma_m1"]
    formula = "χ = 1 / (Φ + √(Φ² − λ²)) ≤ 1, with Φ = 0.5 [1 + α (λ − 0.2) + λ²]"
    steps += [
        CalculationStep(f"Imperfection factor of curve {member.curve}", "α", alpha, clause="Tables 6.1, 6.2"),
        CalculationStep("Reduction factor", formula, chi, clause="6.3.1.2"),
        CalculationStep("Resistance of the section", f"N_{{c,Rd}} = {squash} / γ_{{M0}}", of_section, "force", "6.2.4"),
        CalculationStep("Buckling resistance", f"N_{{b,Rd}} = χ {squash} / γ_{{M1}}", buckling, "force", "6.3.1.1"),
    ]
    clause = "6.2.4" if of_section <= buckling else "6.3.1" if member.is_chord else "BB.1.2"
    compression = Resistance(min(buckling, of_section), clause, tuple(steps), chi)
    return Capacity(_tension(factors, member), compression, "class 4" if is_class_4 else "class 3")
