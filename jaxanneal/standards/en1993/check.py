"""The check's formulas to EN 1993-1-1:2005: section class, yielding, flexural buckling, and bending with those."""

import math

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.sections.profiles import Profile, RoundProfile
from jaxanneal.standards.calculation import BeamColumn, CalculationStep, Capacity, Interaction, Resistance, Strut
from jaxanneal.standards.interface import Factors

REFERENCE_STRENGTH = 235e6
# The greatest d/t over ε², and c/t over ε, in classes 1, 2 and 3.
ROUND_CLASSES = (50, 70, 90)
FLAT_CLASSES = (33, 38, 42)
PLATEAU = 0.2  # the relative slenderness up to which a strut does not buckle


def section_class(profile: Profile, strength: float) -> tuple[int, tuple[CalculationStep, ...]]:
    """Returns the section's class in compression by Table 5.2, and the steps that lead to it."""
    epsilon = math.sqrt(REFERENCE_STRENGTH / strength)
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


def class_of(profile: Profile, strength: float) -> int:
    """Returns the class of an outline in compression."""
    return section_class(profile, strength)[0]


def reduction_factor(slenderness: float, alpha: float) -> float:
    """Returns χ by 6.3.1.2."""
    phi = _phi(slenderness, alpha)
    return min(1.0, 1 / (phi + math.sqrt(phi**2 - slenderness**2)))


def _phi(slenderness: float, alpha: float) -> float:
    """Returns Φ of 6.3.1.2."""
    return (1 + alpha * (slenderness - PLATEAU) + slenderness**2) / 2


def _relative_slenderness(strut: Strut) -> float:
    """Returns λ, the root of the squash load over Euler's load."""
    return strut.buckling_length / math.pi * math.sqrt(strut.area * strut.strength / (strut.modulus * strut.inertia))


def capacity(factors: Factors, strut: Strut) -> Capacity:
    """Returns a member's resistances in tension (6.2.3) and in compression (6.2.4 and 6.3.1)."""
    squash = strut.area * strut.strength
    plastic = squash / factors["gamma_m0"]
    step = CalculationStep("Resistance in tension", "N_{t,Rd} = A f_{y} / γ_{M0}", plastic, "force", "6.2.3")
    tension = Resistance(plastic, "6.2.3", (step,))
    number, steps = section_class(strut.profile, strut.strength)
    if number == 4:
        why = (
            f"is class 4 in compression (its wall's slenderness is {steps[1].value:.1f}, over {steps[2].value:.1f}), "
            "and local buckling is not covered; use a thicker wall"
        )
        return Capacity(tension, Resistance.refused(why), "class 4")

    critical = math.pi**2 * strut.modulus * strut.inertia / strut.buckling_length**2
    slenderness = _relative_slenderness(strut)
    alpha = IMPERFECTION_FACTORS[strut.curve]
    phi = _phi(slenderness, alpha)
    chi = reduction_factor(slenderness, alpha)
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


def interaction(factors: Factors, member: BeamColumn, moment_factor: float = 1.0) -> Interaction:
    """Checks the section by 6.2.1 (7), and a strut also by 6.3.3 with Annex B. `moment_factor` is C_m."""
    section = member.section
    number = class_of(section.profile, section.strength)
    if number == 4:
        why = "is class 4 and is bent, and local buckling is not covered; use a thicker wall"
        return Interaction(math.inf, "not covered", 0.0, refusal=why)
    symbol, modulus = ("W_{el}", section.elastic_modulus) if number == 3 else ("W_{pl}", section.plastic_modulus)
    resistance = modulus * section.strength / factors["gamma_m0"]
    squash = section.area * section.strength
    of_section = abs(member.force) * factors["gamma_m0"] / squash + member.moment / resistance
    steps = [
        CalculationStep(f"Section modulus, class {number}", symbol, modulus, "modulus"),
        CalculationStep(
            "Resistance to bending", f"M_{{Rd}} = {symbol} f_{{y}} / γ_{{M0}}", resistance, "moment", "6.2.5"
        ),
        CalculationStep("Use of the section", "N_{Ed} / N_{pl,Rd} + M_{Ed} / M_{Rd}", of_section, clause="6.2.1 (7)"),
    ]
    if member.force >= 0:
        return Interaction(of_section, "6.2.1", resistance, tuple(steps))

    alpha = IMPERFECTION_FACTORS[section.curve]
    slenderness = _relative_slenderness(member.strut(section.in_plane_inertia))
    in_plane, lateral = (
        -member.force * factors["gamma_m1"] / (reduction_factor(value, alpha) * squash)
        for value in (slenderness, _relative_slenderness(member.strut(section.lateral_inertia)))
    )
    bending = member.moment * factors["gamma_m1"] / (modulus * section.strength)
    if number == 3:
        formula = "k_{yy} = C_{m} [1 + 0.6 n_{y} min(λ_{y}, 1)]"
        factor = moment_factor * (1 + 0.6 * in_plane * min(slenderness, 1))
    else:  # the standard lets a stocky member's factor fall below C_m, which is not used
        formula = "k_{yy} = C_{m} [1 + n_{y} (λ_{y} − 0.2)], with the bracket (λ_{y} − 0.2) from 0 to 0.8"
        factor = moment_factor * (1 + in_plane * min(max(slenderness - PLATEAU, 0), 0.8))
    crossed = 0.8 if number == 3 else 0.6
    steps += [
        CalculationStep("Relative slenderness in the plane", "λ_{y}", slenderness, clause="6.3.1.2"),
        CalculationStep("Buckling in the plane", "n_{y} = N_{Ed} γ_{M1} / (χ_{y} A f_{y})", in_plane),
        CalculationStep("Buckling out of it", "n_{z} = N_{Ed} γ_{M1} / (χ_{z} A f_{y})", lateral),
        CalculationStep("Bending", f"m = M_{{Ed}} γ_{{M1}} / ({symbol} f_{{y}})", bending),
        CalculationStep(f"Interaction factor, with C_{{m}} = {moment_factor:g}", formula, factor, clause="Table B.1"),
        CalculationStep("In the plane", "n_{y} + k_{yy} m", in_plane + factor * bending, clause="(6.61)"),
        CalculationStep(
            "Out of it", f"n_{{z}} + {crossed} k_{{yy}} m", lateral + crossed * factor * bending, clause="(6.62)"
        ),
    ]
    of_member = max(step.value for step in steps[-2:])
    return Interaction(
        max(of_section, of_member), "6.3.3" if of_member >= of_section else "6.2.1", resistance, tuple(steps)
    )


def stiffness_share(factors: Factors, strut: Strut, compression: float) -> float:
    """Returns N / N_cr for the length at which the buckling resistance is just N. The strut's own length is ignored."""
    share = compression / (strut.area * strut.strength)
    chi = min(share * factors["gamma_m1"], 1 - 1e-9)
    alpha = IMPERFECTION_FACTORS[strut.curve]
    # For a given χ the Perry-Robertson equation, (1 − χ)(1 − χ λ²) = α χ (λ − 0.2), is a quadratic in λ.
    constant = 1 - chi + PLATEAU * alpha * chi
    slenderness = 2 * constant / (alpha * chi + math.sqrt((alpha * chi) ** 2 + 4 * chi * (1 - chi) * constant))
    return min(1.0, chi * slenderness**2 / factors["gamma_m1"])
