"""The check's formulas to EN 1993-1-1:2005: section class, yielding and flexural buckling."""

import math

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.sections.profiles import RoundProfile
from jaxanneal.standards.calculation import CalculationStep, Capacity, Resistance, Strut
from jaxanneal.standards.interface import Factors

REFERENCE_STRENGTH = 235e6
# The greatest d/t over ε², and c/t over ε, in classes 1, 2 and 3.
ROUND_CLASSES = (50, 70, 90)
FLAT_CLASSES = (33, 38, 42)
PLATEAU = 0.2  # the relative slenderness up to which a strut does not buckle


def section_class(strut: Strut) -> tuple[int, tuple[CalculationStep, ...]]:
    """Returns the section's class in compression by Table 5.2, and the steps that lead to it."""
    profile = strut.profile
    epsilon = math.sqrt(REFERENCE_STRENGTH / strut.strength)
    if profile.is_solid:
        return 1, ()
    if isinstance(profile, RoundProfile):
        formula = "d / t"
        ratio = profile.depth / profile.wall
        bounds = ROUND_CLASSES
        power = 2
    else:
        formula = "c / t = (h − 3t) / t"
        ratio = profile.depth / profile.wall - 3
        bounds = FLAT_CLASSES
        power = 1
    number = 1 + sum(ratio > bound * epsilon**power for bound in bounds)
    bound = bounds[min(number, 3) - 1]
    return number, (
        CalculationStep("Material factor", "ε = √(235 MPa / f_{y})", epsilon, clause="Table 5.2"),
        CalculationStep("Wall slenderness", formula, ratio, clause="Table 5.2"),
        CalculationStep(
            f"Class {number}, up to",
            f"{bound} ε²" if power == 2 else f"{bound} ε",
            bound * epsilon**power,
            clause="Table 5.2",
        ),
    )


def capacity(factors: Factors, strut: Strut) -> Capacity:
    """Returns a member's resistances in tension (6.2.3) and in compression (6.2.4 and 6.3.1)."""
    squash = strut.area * strut.strength
    plastic = squash / factors["gamma_m0"]
    step = CalculationStep("Resistance in tension", "N_{t,Rd} = A f_{y} / γ_{M0}", plastic, "force", "6.2.3")
    tension = Resistance(plastic, "6.2.3", (step,))
    number, steps = section_class(strut)
    if number == 4:
        why = (
            f"is class 4 in compression (its wall's slenderness is {steps[1].value:.1f}, over {steps[2].value:.1f}), "
            "and local buckling is not covered; use a thicker wall"
        )
        return Capacity(tension, Resistance.refused(why), "class 4")

    critical = math.pi**2 * strut.modulus * strut.inertia / strut.buckling_length**2
    slenderness = math.sqrt(squash / critical)
    alpha = IMPERFECTION_FACTORS[strut.curve]
    phi = (1 + alpha * (slenderness - PLATEAU) + slenderness**2) / 2
    chi = min(1.0, 1 / (phi + math.sqrt(phi**2 - slenderness**2)))
    buckling = chi * squash / factors["gamma_m1"]
    steps += (
        CalculationStep("Resistance of the section", "N_{c,Rd} = A f_{y} / γ_{M0}", plastic, "force", "6.2.4"),
        CalculationStep("Elastic critical force", "N_{cr} = π² E I / L_{cr}²", critical, "force", "6.3.1.2"),
        CalculationStep("Relative slenderness", "λ = √(A f_{y} / N_{cr})", slenderness, clause="6.3.1.2"),
        CalculationStep(f"Imperfection factor of curve {strut.curve}", "α", alpha, clause="Tables 6.1, 6.2"),
        CalculationStep("", "Φ = 0.5 [1 + α (λ − 0.2) + λ²]", phi, clause="6.3.1.2"),
        CalculationStep("Reduction factor", "χ = 1 / (Φ + √(Φ² − λ²)) ≤ 1", chi, clause="6.3.1.2"),
        CalculationStep("Buckling resistance", "N_{b,Rd} = χ A f_{y} / γ_{M1}", buckling, "force", "6.3.1.1"),
    )
    compression = Resistance(min(buckling, plastic), "6.3.1" if buckling < plastic else "6.2.4", steps, chi)
    return Capacity(tension, compression, f"class {number}")
