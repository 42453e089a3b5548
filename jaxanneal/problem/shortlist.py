"""The stock sections that a search leaves out. The check takes any that is listed, and judges its walls for itself."""

import math
import operator
from collections.abc import Collection

from jaxanneal.problem.codes import IMPERFECTIONS, Code
from jaxanneal.problem.profiles import Profile
from jaxanneal.problem.sections import StockSection

SHORT_LIST = 40  # is searched whole, but for sections of one area
NEARLY_AS_LIGHT = 1.02


def is_sizeable(code: Code, modulus: float, profile: Profile | None) -> bool:
    """Whether the code gives it a resistance in tension and in compression."""
    if not profile or not (strength := code.yield_strength(profile)):
        return False
    ratio = profile.depth / profile.wall
    mildness = 235e6 / strength
    if code.is_european:
        return ratio <= 90 * mildness if profile.is_round else ratio - 3 <= 42 * math.sqrt(mildness)
    return not profile.is_round or ratio < 0.45 * modulus / strength


def flat_slenderness(width_over_wall: float, modulus_over_yield: float) -> float:
    """One flat wall's, over AISC 360's limit. The corners take three thicknesses of its width."""
    return (width_over_wall - 3) / (1.4 * math.sqrt(modulus_over_yield))


def _wall_slenderness(profile: Profile | None, modulus_over_yield: float) -> float:
    """Over 1 where AISC 360 counts only a part of the area in compression."""
    ratio = profile.depth / profile.wall if profile else 0
    if profile and profile.is_round:
        return ratio / (0.11 * modulus_over_yield)
    return flat_slenderness(ratio, modulus_over_yield)


def left_out(stock: Collection[StockSection], code: Code | None, modulus: float) -> frozenset[str]:
    """Those that the code does not cover, and those that another beats.

    More area always resists more, so only a section of the same weight is beaten outright. In a long list, one also
    goes where another that is nearly as light resists at least as much at every length.
    """
    is_american = code and not code.is_european
    slack = NEARLY_AS_LIGHT if len(stock) > SHORT_LIST else 1 + 1e-5

    def merits(section: StockSection) -> tuple[float, ...]:
        strength = code.yield_strength(section.profile) if code and section.profile else None
        walls = _wall_slenderness(section.profile, modulus / strength) if strength and is_american else 0
        return section.inertia / section.area, -IMPERFECTIONS[section.curve], strength or 0, -max(walls, 1)

    kept: list[StockSection] = []
    covered = (section for section in stock if not code or is_sizeable(code, modulus, section.profile))
    for section in sorted(covered, key=lambda entry: (float(f"{entry.area:.9g}"), merits(entry)), reverse=True):
        rivals = (other for other in kept if other.weighing_area <= slack * section.weighing_area)
        if not any(all(map(operator.ge, merits(other), merits(section))) for other in rivals):
            kept.append(section)
    return frozenset(section.name for section in stock) - {section.name for section in kept}
