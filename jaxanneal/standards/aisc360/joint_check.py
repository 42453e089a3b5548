"""The check's formulas to AISC 360-16, chapter K: welded truss connections between hollow sections.

The chapter has no table for a lone branch on a rectangular chord, so those rules are from the 2010 edition.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jaxanneal.sections.grades import KSI
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.calculation import CalculationStep as Step
from jaxanneal.standards.joint_check import (
    Brace,
    BracePair,
    FailureMode,
    JointFormulas,
    effective_width,
    exceeds,
    flat_stress_factor,
    gap_factor,
    half_slenderness,
    punched_width,
    round_stress_factor,
)

FACE_UP_TO = 0.85  # β
SAFETY_FACTORS = {1.0: 1.5, 0.95: 1.58, 0.9: 1.67, 0.75: 2.0}  # Ω, by φ
LONE = "360-10, Table K2.2"


def _beta(value: float, formula: str = "β = B_{b} / B") -> Step:
    """Returns the step for the ratio of widths."""
    return Step("Width ratio", formula, value)


def _gamma(chord: OrientedSection) -> Step:
    """Returns the step for the chord's slenderness."""
    return Step("Chord slenderness ratio", "γ = B / (2 t)", half_slenderness(chord))


def _round_q_f(n: float) -> Step:
    """Returns the step for the stress in a round chord."""
    return Step("Chord stress factor", "Q_{f} = 1 − 0.3 U (1 + U)", round_stress_factor(n))


def _flat_q_f(n: float, beta: float) -> Step:
    """Returns the step for the stress in a rectangular chord."""
    return Step("Chord stress factor", "Q_{f} = 1.3 − 0.4 U / β ≤ 1", flat_stress_factor(n, beta))


def _is_square(tube: OrientedSection) -> bool:
    """Tells whether both sides are alike. A round branch counts as a square one."""
    return tube.depth == tube.width


@dataclass
class Aisc360Joints(JointFormulas):
    """Tables K3.1 and K3.1A for round chords, and K3.2 and K3.2A for rectangular ones."""

    is_asd: bool
    modulus: float

    source = "AISC 360, chapter K"
    stress_formula = "U = (P_{ro} / A + M_{ro} / S) / F_{c}"

    def stress_ratio(self, chord: OrientedSection, stress: float) -> float:
        return min(max(stress / (chord.strength * (0.6 if self.is_asd else 1)), 0.0), 1.0)

    def sides(self, chord: OrientedSection, brace: OrientedSection) -> tuple[float, float]:
        """Takes a round branch on a flat face as a square of the same perimeter, as the commentary does."""
        share = math.pi / 4 if brace.is_round and not chord.is_round else 1.0
        return share * brace.depth, share * brace.width

    def breaches(
        self, chord: OrientedSection, is_compressed: bool, braces: Sequence[Brace], gaps: Sequence[float]
    ) -> Iterator[str]:
        tubes = [chord, *(brace.section for brace in braces)]
        if any(exceeds(tube.strength, 52 * KSI) for tube in tubes):
            yield "the steel is stronger than 52 ksi"
        for tube in tubes:
            role = "the chord" if tube is chord else "a brace"
            most = 35 if not tube.is_round else 40 if tube is chord else 50
            if exceeds(tube.wall_ratio, most):
                yield f"{role} is over {most} times as wide as its wall is thick"
            if exceeds(tube.profile.depth, 2 * tube.profile.width):
                yield f"one side of {role} is over twice the other"
        for brace in braces:
            yield from self._brace_breaches(chord, brace)
        for pair, gap in zip(itertools.pairwise(braces), gaps):
            yield from self._overlap_breaches(chord, pair) if gap < 0 else self._gap_breaches(chord, pair)

    def _brace_breaches(self, chord: OrientedSection, brace: Brace) -> Iterator[str]:
        """Yields what is wrong with one branch's width and wall."""
        tube = brace.section
        stiffness = self.modulus / tube.strength
        most = 0.05 * stiffness if tube.is_round else 1.25 * math.sqrt(stiffness)
        if brace.is_strut and exceeds(tube.wall_ratio, most):
            yield f"a brace in compression is over {most:.1f} times as wide as its wall is thick"
        least = 0.2 if chord.is_round else 0.25
        if exceeds(least * chord.width, min(self.sides(chord, tube))):
            yield f"a side of a brace is under {least:g} times the chord's width"
        widest = FACE_UP_TO if tube.is_round and not chord.is_round else 1
        if exceeds(tube.width, widest * chord.width):
            yield f"a brace is over {widest:g} times as wide as the chord"

    def _gap_breaches(self, chord: OrientedSection, pair: tuple[Brace, Brace]) -> Iterator[str]:
        """Yields what is wrong with two branches that have a gap."""
        one, other = (brace.section for brace in pair)
        sides = [*self.sides(chord, one), *self.sides(chord, other)]
        least = 0.4 if chord.is_round else 0.1 + half_slenderness(chord) / 50
        if exceeds(least * chord.width, min(sides)):
            yield f"a brace in a gap joint is under {least:.2f} times as wide as the chord"
        if chord.is_round:
            return
        if exceeds(0.35, self.mean_width_ratio(chord, one, other)):
            yield "the braces of a gap joint are on average under 0.35 times as wide as the chord"
        if _is_square(one) and _is_square(other) and exceeds(0.63 * max(sides), min(sides)):
            yield "one square brace of a gap joint is under 0.63 times as wide as the other"

    def _overlap_breaches(self, chord: OrientedSection, pair: tuple[Brace, Brace]) -> Iterator[str]:
        """Yields what is wrong with two branches that overlap on a rectangular chord."""
        if chord.is_round:
            return
        if exceeds(chord.width / chord.wall, 30):
            yield "the chord under an overlap is over 30 times as wide as its wall is thick"
        for tube, _, is_strut in pair:
            most = 1.1 * math.sqrt(self.modulus / tube.strength)
            if is_strut and not tube.is_round and exceeds(tube.wall_ratio, most):
                yield f"a brace in compression overlaps, and is over {most:.1f} times as wide as its wall is thick"
            if tube.is_round and exceeds(tube.width, 0.8 * chord.width):
                yield "a round brace overlaps, and is over 0.8 times as wide as the chord"

    def _mode(self, name: str, table: str, phi: float, formula: str, force: float, *steps: Step) -> FailureMode:
        """Returns a mode from its nominal strength."""
        nominal = Step(name.capitalize(), f"P_{{n}} = {formula}", force, "force", table)
        if self.is_asd:
            omega = SAFETY_FACTORS[phi]
            available = Step("Available strength", f"P_{{n}} / Ω, with Ω = {omega:.2f}", force / omega, "force", table)
        else:
            available = Step("Available strength", f"φ P_{{n}}, with φ = {phi:.2f}", phi * force, "force", table)
        return FailureMode(name, table, (*steps, nominal, available))

    def alone(self, chord: OrientedSection, brace: Brace, n: float) -> list[FailureMode]:
        if chord.is_round:
            faces = [self.round_y_face(chord, brace, n), self.round_x_face(chord, brace, n)]
            return faces + self._if_it_can_punch(chord, brace)
        beta = self.sides(chord, brace.section)[1] / chord.width
        over_the_walls = exceeds(beta, 1 - 1 / half_slenderness(chord))
        is_wide = exceeds(beta, FACE_UP_TO)
        modes = [self.lone_brace(chord, brace) if is_wide else self.flat_face(chord, brace, n)]
        if is_wide and not over_the_walls or chord.width < 10 * chord.wall:
            modes.append(self.lone_punching(chord, brace))
        if is_wide and over_the_walls:
            modes += [
                self.wall_yielding(chord, brace),
                self.wall_crippling(chord, brace, n),
                self.wall_buckling(chord, brace, n),
            ]
        if abs(math.cos(brace.angle)) > brace.section.depth / chord.depth:
            modes.append(self.chord_shear(chord, brace))
        return modes

    def paired(self, chord: OrientedSection, pair: BracePair, n: float) -> list[FailureMode]:
        brace = pair.own
        if chord.is_round:
            return [self.round_k_face(chord, pair, n), *(self._if_it_can_punch(chord, brace) if pair.gap > 0 else [])]
        if pair.gap < 0:
            return [self.overlapped_brace(chord, pair)]
        modes = [self.gap_face(chord, pair, n)]
        if not _is_square(chord):
            modes.append(self.chord_shear(chord, brace))
        if not _is_square(brace.section) and brace.section.width < chord.width - 2 * chord.wall:
            modes.append(self.gap_punching(chord, brace))
        if not _is_square(brace.section) and chord.width < 15 * chord.wall:
            modes.append(self.gap_brace(chord, brace))
        if self.is_wide_gap(chord, brace.section, pair.other.section, pair.gap):
            modes += self.alone(chord, brace, n)
        return modes

    # Round chords.

    def round_y_face(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the plastification of the chord under a lone branch."""
        beta = brace.section.width / chord.width
        gamma, q_f = _gamma(chord), _round_q_f(n)
        force = chord.strength * chord.wall**2 * (3.1 + 15.6 * beta**2) * gamma.value**0.2 * q_f.value / brace.sine
        formula = "F_{y} t² (3.1 + 15.6 β²) γ^{0.2} Q_{f} / sin θ"
        return self._mode("chord face, as Y", "Table K3.1", 0.9, formula, force, _beta(beta), gamma, q_f)

    def round_x_face(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the same where the force passes through the chord."""
        beta = brace.section.width / chord.width
        q_f = _round_q_f(n)
        force = chord.strength * chord.wall**2 * 5.7 / max(1 - 0.81 * beta, 0.19) * q_f.value / brace.sine
        formula = "5.7 F_{y} t² Q_{f} / (1 − 0.81 β) / sin θ"
        return self._mode("chord face, as X", "Table K3.1", 0.9, formula, force, _beta(beta), q_f)

    def round_k_face(self, chord: OrientedSection, pair: BracePair, n: float) -> FailureMode:
        """Returns the plastification of the chord between a strut and a tie."""
        beta = _beta(pair.strut_width / chord.width, "β = D_{b,comp} / D")
        q_g = "Q_{g} = γ^{0.2} [1 + 0.024 γ^{1.2} / (1 + exp(0.5 g / t − 1.33))]"
        gap, q_f = Step("Gap factor", q_g, gap_factor(chord, pair.gap)), _round_q_f(n)
        force = chord.strength * chord.wall**2 * (2.0 + 11.33 * beta.value) * gap.value * q_f.value / pair.own.sine
        formula = "F_{y} t² (2.0 + 11.33 β) Q_{g} Q_{f} / sin θ"
        return self._mode("chord face", "Table K3.1", 0.9, formula, force, beta, _gamma(chord), gap, q_f)

    def round_punching(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the branch's punching through the chord's wall."""
        shape = (1 + brace.sine) / (2 * brace.sine**2)
        force = 0.6 * chord.strength * chord.wall * math.pi * brace.section.width * shape
        formula = "0.6 F_{y} t π D_{b} (1 + sin θ) / (2 sin² θ)"
        return self._mode("punching shear", "Table K3.1", 0.95, formula, force)

    def _if_it_can_punch(self, chord: OrientedSection, brace: Brace) -> list[FailureMode]:
        """Returns punching, unless the branch is wider than the chord's bore."""
        return [] if exceeds(brace.section.width, chord.width - 2 * chord.wall) else [self.round_punching(chord, brace)]

    # Rectangular chords.

    def _held_width(self, chord: OrientedSection, brace: OrientedSection) -> Step:
        """Returns the step for a branch's effective width on the chord."""
        width = effective_width(self.sides(chord, brace)[1], brace, chord, chord.width)
        return Step("Effective width", "B_{e} = 10 (t / B) (F_{y} t / F_{yb} t_{b}) B_{b} ≤ B_{b}", width, "size")

    def _punched_width(self, chord: OrientedSection, brace: OrientedSection) -> Step:
        """Returns the step for a branch's width against punching."""
        width = punched_width(self.sides(chord, brace)[1], chord)
        return Step("Effective width for punching", "B_{ep} = 10 (t / B) B_{b} ≤ B_{b}", width, "size")

    def flat_face(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the plastification of the face under a lone branch."""
        depth, width = self.sides(chord, brace.section)
        beta = width / chord.width
        eta, q_f = Step("Load length", "η = H_{b} / (B sin θ)", depth / chord.width / brace.sine), _flat_q_f(n, beta)
        lines = 2 * eta.value / (1 - beta) + 4 / math.sqrt(1 - beta)
        force = chord.strength * chord.wall**2 * lines * q_f.value / brace.sine
        formula = "F_{y} t² [2η / (1 − β) + 4 / √(1 − β)] Q_{f} / sin θ"
        return self._mode("chord face, as Y or X", LONE, 1.0, formula, force, _beta(beta), eta, q_f)

    def lone_punching(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns a lone branch's punching through the face."""
        width = self._punched_width(chord, brace.section)
        length = self.sides(chord, brace.section)[0] / brace.sine
        force = 0.6 * chord.strength * chord.wall * (2 * length + 2 * width.value) / brace.sine
        formula = "0.6 F_{y} t (2 H_{b} / sin θ + 2 B_{ep}) / sin θ"
        return self._mode("punching shear, as Y or X", LONE, 0.95, formula, force, width)

    def lone_brace(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the yielding of that part of a wide branch which the chord holds."""
        tube = brace.section
        width = self._held_width(chord, tube)
        force = tube.strength * tube.wall * (2 * tube.depth - 4 * tube.wall + 2 * width.value)
        formula = "F_{yb} t_{b} (2 H_{b} + 2 B_{e} − 4 t_{b})"
        return self._mode("brace, as Y or X", LONE, 0.95, formula, force, width)

    def wall_yielding(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the yielding of the side walls. The corner k is taken at its least, 1.5 t."""
        force = 2 * chord.strength * chord.wall * (7.5 * chord.wall + brace.footprint) / brace.sine
        return self._mode("side wall yielding", LONE, 1.0, "2 F_{y} t (7.5 t + H_{b} / sin θ) / sin θ", force)

    def wall_crippling(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the crippling of the side walls under a strut in a Y."""
        q_f = _flat_q_f(n, 1.0)
        spread = 1 + 3 * brace.footprint / (chord.depth - 3 * chord.wall)
        force = 1.6 * chord.wall**2 * spread * math.sqrt(self.modulus * chord.strength) * q_f.value / brace.sine
        formula = "1.6 t² [1 + 3 H_{b} / sin θ / (H − 3t)] √(E F_{y}) Q_{f} / sin θ"
        return self._mode("side wall crippling", LONE, 0.75, formula, force, q_f)

    def wall_buckling(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the buckling of the side walls under a strut in an X."""
        q_f = _flat_q_f(n, 1.0)
        plate = 48 * chord.wall**3 / (chord.depth - 3 * chord.wall)
        force = plate * math.sqrt(self.modulus * chord.strength) * q_f.value / brace.sine
        return self._mode("side wall buckling", LONE, 0.9, "48 t³ √(E F_{y}) Q_{f} / (H − 3t) / sin θ", force, q_f)

    def _shear_area(self, chord: OrientedSection) -> Step:
        """Returns the step for the webs' area. Within the range of validity they yield before they buckle."""
        return Step("Shear area", "A_{w} = 2 (H − 3t) t", 2 * (chord.depth - 3 * chord.wall) * chord.wall, "area", "G4")

    def chord_shear(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the shearing of the chord's side walls."""
        area = self._shear_area(chord)
        force = 0.6 * chord.strength * area.value / brace.sine
        return self._mode("chord shear", "G4", 0.9, "0.6 F_{y} A_{w} / sin θ", force, area)

    def chord_in_gap(self, chord: OrientedSection, pair: BracePair, shear: float) -> FailureMode:
        """Uses the Eurocode's interaction, with the shear strength of G4, since the specification has none."""
        area = self._shear_area(chord)
        available = self.chord_shear(chord, pair.own).force * pair.own.sine
        ratio = Step("Shear in the gap", "V_{r} / V_{c}", min(shear / available, 1.0))
        force = chord.strength * (chord.area - area.value * (1 - math.sqrt(1 - ratio.value**2)))
        formula = "F_{y} [A − A_{w} + A_{w} √(1 − (V_{r} / V_{c})²)]"
        return self._mode("chord in the gap", "G4, after EN 1993-1-8", 0.9, formula, force, area, ratio)

    def gap_face(self, chord: OrientedSection, pair: BracePair, n: float) -> FailureMode:
        """Returns the plastification of the face between a strut and a tie."""
        mean = self.mean_width_ratio(chord, pair.own.section, pair.other.section)
        beta = _beta(mean, "β = (B_{b1} + H_{b1} + B_{b2} + H_{b2}) / (4 B)")
        gamma, q_f = _gamma(chord), _flat_q_f(n, mean)
        force = 9.8 * chord.strength * chord.wall**2 * mean * math.sqrt(gamma.value) * q_f.value / pair.own.sine
        return self._mode("chord face", "Table K3.2", 0.9, "9.8 F_{y} t² β √γ Q_{f} / sin θ", force, beta, gamma, q_f)

    def gap_punching(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns an oblong branch's punching through the face."""
        width = self._punched_width(chord, brace.section)
        force = (
            0.6 * chord.strength * chord.wall * (2 * brace.footprint + brace.section.width + width.value) / brace.sine
        )
        formula = "0.6 F_{y} t (2 H_{b} / sin θ + B_{b} + B_{ep}) / sin θ"
        return self._mode("punching shear", "Table K3.2", 0.95, formula, force, width)

    def gap_brace(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the yielding of that part of an oblong branch which the chord holds."""
        tube = brace.section
        width = self._held_width(chord, tube)
        force = tube.strength * tube.wall * (2 * tube.depth - 4 * tube.wall + tube.width + width.value)
        return self._mode("brace", "Table K3.2", 0.95, "F_{yb} t_{b} (2 H_{b} + B_{b} + B_{e} − 4 t_{b})", force, width)

    def overlapped_brace(self, chord: OrientedSection, pair: BracePair) -> FailureMode:
        """Returns the yielding of the top branch, i. The one under it, j, may be used to the same share."""
        top, under = (brace.section for brace in pair.top_and_under)
        depth, width = self.sides(chord, top)
        on_chord = self._held_width(chord, top)
        formula = "B_{ej} = 10 (t_{bj} / B_{bj}) (F_{ybj} t_{bj} / F_{ybi} t_{bi}) B_{bi} ≤ B_{bi}"
        held = effective_width(width, top, under, self.sides(chord, under)[1])
        on_brace = Step("Effective width on the other", formula, held, "size")
        webs = (2 * depth - 4 * top.wall) * min(1.0, pair.overlap / 0.5)
        force = top.strength * top.wall * (webs + held + (on_chord.value if pair.overlap < 0.8 else width))
        formula = "F_{ybi} t_{bi} [min(1, O_{v} / 0.5) (2 H_{bi} − 4 t_{bi}) + B_{e} + B_{ej}]"
        if not pair.is_on_top:
            formula += " F_{ybj} A_{bj} / (F_{ybi} A_{bi})"
            force *= under.area * under.strength / (top.area * top.strength)
        steps = Step("Overlap", "O_{v}", pair.overlap), on_chord, on_brace
        return self._mode("brace", "Table K3.2", 0.95, formula, force, *steps)
