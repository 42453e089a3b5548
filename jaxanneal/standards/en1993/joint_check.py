"""The check's formulas to EN 1993-1-8:2005, chapter 7: welded joints between hollow sections under axial force."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jaxanneal.sections.grades import IMPERFECTION_FACTORS
from jaxanneal.sections.oriented import OrientedSection
from jaxanneal.standards.calculation import CalculationStep as Step
from jaxanneal.standards.en1993.check import class_of, reduction_factor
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

FACE_UP_TO = 0.85  # β, beyond which the chord's side walls begin to govern
ROOT_3 = math.sqrt(3)


def _beta(value: float, formula: str = "β = b_{1} / b_{0}") -> Step:
    """Returns the step for the ratio of widths."""
    return Step("Width ratio", formula, value)


def _gamma(chord: OrientedSection) -> Step:
    """Returns the step for the chord's slenderness."""
    return Step("Chord's width over twice its wall", "γ = b_{0} / (2 t_{0})", half_slenderness(chord))


def _k_p(n: float) -> Step:
    """Returns the step for the stress in a round chord."""
    return Step("Chord stress factor", "k_{p} = 1 − 0.3 n (1 + n)", round_stress_factor(n))


def _k_n(n: float, beta: float) -> Step:
    """Returns the step for the stress in a rectangular chord."""
    return Step("Chord stress factor", "k_{n} = 1.3 − 0.4 n / β ≤ 1", flat_stress_factor(n, beta))


def _b_eff(chord: OrientedSection, brace: OrientedSection) -> Step:
    """Returns the step for a brace's effective width on the chord."""
    formula = "b_{eff} = 10 (t_{0} / b_{0}) (f_{y0} t_{0} / f_{y1} t_{1}) b_{1} ≤ b_{1}"
    return Step("Effective width", formula, effective_width(brace.width, brace, chord, chord.width), "size")


def _b_ep(chord: OrientedSection, brace: OrientedSection) -> Step:
    """Returns the step for a brace's width against punching."""
    formula = "b_{e,p} = 10 (t_{0} / b_{0}) b_{1} ≤ b_{1}"
    return Step("Effective width for punching", formula, punched_width(brace.width, chord), "size")


@dataclass
class En1993Joints(JointFormulas):
    """Tables 7.1 and 7.2 for round chords, and 7.8 and 7.10 to 7.12 for rectangular ones."""

    gamma_m5: float
    modulus: float

    source = "EN 1993-1-8, chapter 7"
    stress_formula = "n = (N_{0} / A_{0} + M_{0} / W_{el,0}) / f_{y0}"

    def stress_ratio(self, chord: OrientedSection, stress: float) -> float:
        return min(max(stress / chord.strength, 0.0), 1.0)

    def may_overlap(self, chord: OrientedSection, top: OrientedSection, under: OrientedSection) -> bool:
        # A brace that is wider than it is deep would need a further check of shear, which is not built.
        lies_flat = any(exceeds(brace.width, brace.depth) for brace in (top, under))
        return super().may_overlap(chord, top, under) and not lies_flat

    def breaches(
        self, chord: OrientedSection, is_compressed: bool, braces: Sequence[Brace], gaps: Sequence[float]
    ) -> Iterator[str]:
        tubes = [chord, *(brace.section for brace in braces)]
        if any(exceeds(2.5e-3, tube.wall) for tube in tubes):
            yield "a wall is under 2.5 mm thick"
        if exceeds(chord.wall, 25e-3):
            yield "the chord's wall is over 25 mm thick"
        if any(exceeds(tube.strength, 460e6) for tube in tubes):
            yield "the steel is stronger than S460"
        if (is_compressed or not chord.is_round) and class_of(chord.profile, chord.strength) > 2:
            yield "the chord is not of class 1 or 2"
        if chord.is_round and (exceeds(10, chord.wall_ratio) or exceeds(chord.wall_ratio, 40)):
            yield f"the chord's d / t is {chord.wall_ratio:.1f}, outside 10 to 40"
        for tube in (tube for tube in tubes if not tube.is_round):
            role = "the chord" if tube is chord else "a brace"
            if exceeds(tube.wall_ratio, 35):
                yield f"{role} is over 35 times as wide as its wall is thick"
            if exceeds(tube.profile.depth, 2 * tube.profile.width):
                yield f"one side of {role} is over twice the other"
        for brace in braces:
            yield from self._brace_breaches(chord, brace)
        for pair, gap in zip(itertools.pairwise(braces), gaps if not chord.is_round else ()):
            yield from self._pair_breaches(chord, pair, gap)

    def _brace_breaches(self, chord: OrientedSection, brace: Brace) -> Iterator[str]:
        """Yields what is wrong with one brace's width and wall."""
        tube = brace.section
        round_on_flat = tube.is_round and not chord.is_round
        least, most = (0.2, 1) if chord.is_round else (0.4, 0.8) if round_on_flat else (0.25, 1)
        beta = tube.width / chord.width
        if exceeds(least, beta) or exceeds(beta, most):
            yield f"a brace is {beta:.2f} times as wide as the chord, outside {least:g} to {most:g}"
        if tube.is_round and exceeds(tube.wall_ratio, 50):
            yield "a brace's d / t is over 50"
        if brace.is_strut and class_of(tube.profile, tube.strength) > (1 if round_on_flat else 2):
            yield f"a brace in compression is not of class {'1' if round_on_flat else '1 or 2'}"

    def _pair_breaches(self, chord: OrientedSection, pair: tuple[Brace, Brace], gap: float) -> Iterator[str]:
        """Yields what is wrong with two neighbouring braces on a rectangular chord."""
        one, other = (brace.section for brace in pair)
        if gap < 0:
            if any(brace.is_strut and class_of(brace.section.profile, brace.section.strength) > 1 for brace in pair):
                yield "a brace in compression overlaps, and is not of class 1"
        elif not self.is_wide_gap(chord, one, other, gap):
            least = max(0.35, 0.1 + 0.01 * chord.width / chord.wall)
            if exceeds(least * chord.width, min(one.width, other.width)):
                yield f"a brace in a gap joint is under {least:.2f} times as wide as the chord"

    def _mode(
        self,
        name: str,
        table: str,
        chord: OrientedSection,
        formula: str,
        force: float,
        *steps: Step,
        on_round: bool = False,
    ) -> FailureMode:
        """Returns a mode from its characteristic resistance. `on_round` says that a round brace takes π/4 of it."""
        if on_round:
            formula = f"(π / 4) {formula}"
            force *= math.pi / 4
        if exceeds(chord.strength, 355e6):  # 7.1.1 (4)
            formula = f"0.9 {formula}"
            force *= 0.9
        last = Step(name.capitalize(), f"N_{{Rd}} = {formula} / γ_{{M5}}", force / self.gamma_m5, "force", table)
        return FailureMode(name, table, (*steps, last))

    def alone(self, chord: OrientedSection, brace: Brace, n: float) -> list[FailureMode]:
        if chord.is_round:
            faces = [self.round_y_face(chord, brace, n), self.round_x_face(chord, brace, n)]
            return faces + self._if_it_can_punch(chord, brace)
        beta = brace.section.width / chord.width
        if not exceeds(beta, FACE_UP_TO):
            return [self.flat_face(chord, brace, n, beta)]
        modes = [self.face_to_side_wall(chord, brace, n), self.lone_brace(chord, brace)]
        return modes + [self.lone_punching(chord, brace)] * (not exceeds(beta, 1 - 1 / half_slenderness(chord)))

    def paired(self, chord: OrientedSection, pair: BracePair, n: float) -> list[FailureMode]:
        if chord.is_round:
            return [
                self.round_k_face(chord, pair, n),
                *(self._if_it_can_punch(chord, pair.own) if pair.gap > 0 else []),
            ]
        if pair.gap < 0:
            return [self.overlapped_brace(chord, pair)]
        if self.is_wide_gap(chord, pair.own.section, pair.other.section, pair.gap):
            return self.alone(chord, pair.own, n)
        beta = self.mean_width_ratio(chord, pair.own.section, pair.other.section)
        modes = [self.gap_face(chord, pair, n), self.chord_shear(chord, pair), self.gap_brace(chord, pair.own)]
        return modes + [self.gap_punching(chord, pair.own)] * (not exceeds(beta, 1 - 1 / half_slenderness(chord)))

    # Round chords, Table 7.2.

    def round_y_face(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the yielding of the chord's face under a lone brace."""
        beta = brace.section.width / chord.width
        gamma, k_p = _gamma(chord), _k_p(n)
        force = k_p.value * chord.strength * chord.wall**2 * gamma.value**0.2 * (2.8 + 14.2 * beta**2) / brace.sine
        formula = "k_{p} f_{y0} t_{0}² γ^{0.2} (2.8 + 14.2 β²) / sin θ"
        return self._mode("chord face, as Y", "Table 7.2", chord, formula, force, _beta(beta), gamma, k_p)

    def round_x_face(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the same where the force passes through the chord."""
        beta = brace.section.width / chord.width
        k_p = _k_p(n)
        force = k_p.value * chord.strength * chord.wall**2 * 5.2 / max(1 - 0.81 * beta, 0.19) / brace.sine
        formula = "5.2 k_{p} f_{y0} t_{0}² / (1 − 0.81 β) / sin θ"
        return self._mode("chord face, as X", "Table 7.2", chord, formula, force, _beta(beta), k_p)

    def round_k_face(self, chord: OrientedSection, pair: BracePair, n: float) -> FailureMode:
        """Returns the yielding of the chord's face between a strut and a tie."""
        beta = _beta(pair.strut_width / chord.width, "β = d_{strut} / d_{0}")
        k_g = "k_{g} = γ^{0.2} [1 + 0.024 γ^{1.2} / (1 + exp(0.5 g / t_{0} − 1.33))]"
        gap, k_p = Step("Gap factor", k_g, gap_factor(chord, pair.gap)), _k_p(n)
        force = k_p.value * gap.value * chord.strength * chord.wall**2 * (1.8 + 10.2 * beta.value) / pair.own.sine
        formula = "k_{g} k_{p} f_{y0} t_{0}² (1.8 + 10.2 β) / sin θ"
        return self._mode("chord face", "Table 7.2", chord, formula, force, beta, _gamma(chord), gap, k_p)

    def round_punching(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the brace's punching through the chord's wall."""
        shape = (1 + brace.sine) / (2 * brace.sine**2)
        force = chord.strength / ROOT_3 * chord.wall * math.pi * brace.section.width * shape
        formula = "(f_{y0} / √3) t_{0} π d_{1} (1 + sin θ) / (2 sin² θ)"
        return self._mode("punching shear", "Table 7.2", chord, formula, force)

    def _if_it_can_punch(self, chord: OrientedSection, brace: Brace) -> list[FailureMode]:
        """Returns punching, unless the brace is wider than the chord's bore."""
        return [] if exceeds(brace.section.width, chord.width - 2 * chord.wall) else [self.round_punching(chord, brace)]

    # A lone brace on a rectangular chord, Table 7.11.

    def flat_face(self, chord: OrientedSection, brace: Brace, n: float, beta: float) -> FailureMode:
        """Returns the yielding of the chord's face, at this ratio of widths."""
        eta = Step("Depth ratio", "η = h_{1} / b_{0}", brace.section.depth / chord.width)
        k_n = _k_n(n, beta)
        lines = (2 * eta.value / brace.sine + 4 * math.sqrt(1 - beta)) / (1 - beta)
        force = k_n.value * chord.strength * chord.wall**2 * lines / brace.sine
        formula = "k_{n} f_{y0} t_{0}² [2η / sin θ + 4 √(1 − β)] / (1 − β) / sin θ"
        steps = _beta(beta), eta, k_n
        return self._mode(
            "chord face, as Y or X", "Table 7.11", chord, formula, force, *steps, on_round=brace.section.is_round
        )

    def side_wall(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the buckling of the side walls under a strut of the chord's full width, as in an X joint."""
        slenderness = (
            3.46 * (chord.depth / chord.wall - 2) / (math.pi * math.sqrt(brace.sine * self.modulus / chord.strength))
        )
        chi = reduction_factor(slenderness, IMPERFECTION_FACTORS[chord.curve])
        stress = 0.8 * chi * chord.strength * brace.sine
        k_n = _k_n(n, 1.0)
        steps = (
            Step("Slenderness of the wall", "λ = 3.46 (h_{0} / t_{0} − 2) / (π √(E sin θ / f_{y0}))", slenderness),
            Step("Buckling stress", "f_{b} = 0.8 χ f_{y0} sin θ", stress, "stress"),
            k_n,
        )
        force = k_n.value * stress * chord.wall * (2 * brace.footprint + 10 * chord.wall) / brace.sine
        formula = "k_{n} f_{b} t_{0} (2 h_{1} / sin θ + 10 t_{0}) / sin θ"
        return self._mode("side wall", "Table 7.11", chord, formula, force, *steps)

    def side_wall_shear(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the shearing of the side walls between the two braces of a slanting X."""
        force = chord.strength / ROOT_3 * 2 * chord.depth * chord.wall / brace.sine
        return self._mode("side wall shear", "Table 7.11", chord, "(f_{y0} / √3) 2 h_{0} t_{0} / sin θ", force)

    def face_to_side_wall(self, chord: OrientedSection, brace: Brace, n: float) -> FailureMode:
        """Returns the straight line from the face's resistance at β = 0.85 to the side walls' at β = 1."""
        beta = min(brace.section.width / chord.width, 1.0)
        face = self.flat_face(chord, brace, n, FACE_UP_TO)
        walls = [self.side_wall(chord, brace, n)]
        if abs(math.cos(brace.angle)) > brace.section.depth / chord.depth:
            walls.append(self.side_wall_shear(chord, brace))
        wall = min(walls, key=lambda mode: mode.force)
        force = face.force + (wall.force - face.force) * (beta - FACE_UP_TO) / (1 - FACE_UP_TO)
        steps = (
            *face.steps[1:-1],
            face.steps[-1]._replace(what="Chord face, at β = 0.85"),
            *wall.steps,
            _beta(beta),
            Step("Between the two", "N_{Rd}", force, "force", "Table 7.11"),
        )
        return FailureMode("chord face to side wall", "Table 7.11", steps)

    def lone_brace(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the yielding of that part of a wide brace which the chord holds."""
        tube = brace.section
        width = _b_eff(chord, tube)
        force = tube.strength * tube.wall * (2 * tube.depth - 4 * tube.wall + 2 * width.value)
        formula = "f_{y1} t_{1} (2 h_{1} − 4 t_{1} + 2 b_{eff})"
        return self._mode("brace, as Y or X", "Table 7.11", chord, formula, force, width)

    def lone_punching(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns a wide brace's punching through the face."""
        width = _b_ep(chord, brace.section)
        force = chord.strength / ROOT_3 * chord.wall * (2 * brace.footprint + 2 * width.value) / brace.sine
        formula = "(f_{y0} / √3) t_{0} (2 h_{1} / sin θ + 2 b_{e,p}) / sin θ"
        return self._mode("punching shear, as Y or X", "Table 7.11", chord, formula, force, width)

    # Two braces on a rectangular chord: with a gap Table 7.12, and with an overlap Table 7.10.

    def gap_face(self, chord: OrientedSection, pair: BracePair, n: float) -> FailureMode:
        """Returns the yielding of the chord's face between a strut and a tie."""
        one, other = pair.own.section, pair.other.section
        beta = _beta(self.mean_width_ratio(chord, one, other), "β = (b_{1} + b_{2} + h_{1} + h_{2}) / (4 b_{0})")
        gamma, k_n = _gamma(chord), _k_n(n, beta.value)
        force = 8.9 * k_n.value * chord.strength * chord.wall**2 * math.sqrt(gamma.value) * beta.value / pair.own.sine
        formula = "8.9 k_{n} f_{y0} t_{0}² β √γ / sin θ"
        is_round = one.is_round or other.is_round
        return self._mode("chord face", "Table 7.12", chord, formula, force, beta, gamma, k_n, on_round=is_round)

    def _shear_area(self, chord: OrientedSection, pair: BracePair) -> tuple[Step, Step]:
        """Returns the steps to the area that takes the shear in a gap."""
        if pair.own.section.is_round or pair.other.section.is_round:
            share = Step("Share of the face, under round braces", "α", 0.0)
        else:
            alpha = 1 / math.sqrt(1 + 4 * pair.gap**2 / (3 * chord.wall**2))
            share = Step("Share of the face", "α = 1 / √(1 + 4 g² / (3 t_{0}²))", alpha)
        area = (2 * chord.depth + share.value * chord.width) * chord.wall
        return share, Step("Shear area", "A_{v} = (2 h_{0} + α b_{0}) t_{0}", area, "area")

    def chord_shear(self, chord: OrientedSection, pair: BracePair) -> FailureMode:
        """Returns the shearing of the chord in the gap."""
        steps = self._shear_area(chord, pair)
        force = chord.strength / ROOT_3 * steps[-1].value / pair.own.sine
        return self._mode("chord shear", "Table 7.12", chord, "(f_{y0} / √3) A_{v} / sin θ", force, *steps)

    def chord_in_gap(self, chord: OrientedSection, pair: BracePair, shear: float) -> FailureMode:
        steps = self._shear_area(chord, pair)
        area = steps[-1].value
        ratio = Step("Shear in the gap", "V_{Ed} / V_{pl,Rd}", min(shear * ROOT_3 / (chord.strength * area), 1.0))
        force = chord.strength * (chord.area - area + area * math.sqrt(1 - ratio.value**2))
        formula = "f_{y0} [A_{0} − A_{v} + A_{v} √(1 − (V_{Ed} / V_{pl,Rd})²)]"
        return self._mode("chord in the gap", "Table 7.12", chord, formula, force, *steps, ratio)

    def gap_brace(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the yielding of that part of the brace which the chord holds."""
        tube = brace.section
        width = _b_eff(chord, tube)
        force = tube.strength * tube.wall * (2 * tube.depth - 4 * tube.wall + tube.width + width.value)
        formula = "f_{y1} t_{1} (2 h_{1} − 4 t_{1} + b_{1} + b_{eff})"
        return self._mode("brace", "Table 7.12", chord, formula, force, width, on_round=tube.is_round)

    def gap_punching(self, chord: OrientedSection, brace: Brace) -> FailureMode:
        """Returns the brace's punching through the face."""
        tube = brace.section
        width = _b_ep(chord, tube)
        force = chord.strength / ROOT_3 * chord.wall * (2 * brace.footprint + tube.width + width.value) / brace.sine
        formula = "(f_{y0} / √3) t_{0} (2 h_{1} / sin θ + b_{1} + b_{e,p}) / sin θ"
        return self._mode("punching shear", "Table 7.12", chord, formula, force, width, on_round=tube.is_round)

    def overlapped_brace(self, chord: OrientedSection, pair: BracePair) -> FailureMode:
        """Returns the yielding of the top brace, i. The one under it, j, may be used to the same share."""
        top, under = (brace.section for brace in pair.top_and_under)
        on_chord = _b_eff(chord, top)
        formula = "b_{e,ov} = 10 (t_{j} / b_{j}) (f_{yj} t_{j} / f_{yi} t_{i}) b_{i} ≤ b_{i}"
        on_brace = Step(
            "Effective width on the other", formula, effective_width(top.width, top, under, under.width), "size"
        )
        webs = 2 * top.depth * min(1.0, pair.overlap / 0.5) - 4 * top.wall
        force = (
            top.strength * top.wall * (webs + on_brace.value + (on_chord.value if pair.overlap < 0.8 else top.width))
        )
        formula = "f_{yi} t_{i} [2 h_{i} min(1, λ_{ov} / 0.5) − 4 t_{i} + b_{eff} + b_{e,ov}]"
        if not pair.is_on_top:
            formula += " A_{j} f_{yj} / (A_{i} f_{yi})"
            force *= under.area * under.strength / (top.area * top.strength)
        steps = Step("Overlap", "λ_{ov}", pair.overlap), on_chord, on_brace
        return self._mode("brace", "Table 7.10", chord, formula, force, *steps, on_round=top.is_round)
