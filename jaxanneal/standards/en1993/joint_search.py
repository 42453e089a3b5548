"""The search's formulas to EN 1993-1-8, chapter 7."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.standards import joint_search as shared
from jaxanneal.standards.joint_search import EXACT, Braces, Pairs, Tubes, choose, greatest, least, only_if

SHEAR = 1 / math.sqrt(3)  # over the yield strength
QUARTER_PI = math.pi / 4  # of a square brace's resistance, for a round one
WIDEST_ON_FACE = 0.85


def _outline_ratio(tubes: Tubes) -> Array:
    """Returns the ratio of validity of a rectangular tube's wall and of its two sides."""
    return greatest(tubes.wall_ratio / 35, tubes.depth / (2 * tubes.width), tubes.width / (2 * tubes.depth))


def _shear_area(chord: Tubes, pairs: Pairs) -> Array:
    """Returns the area that takes the shear in a gap."""
    of_face = 1 / jnp.sqrt(1 + 4 / 3 * (pairs.gap / chord.wall) ** 2)
    has_round = pairs.own.tubes.is_round | pairs.other.tubes.is_round
    return (2 * chord.depth + jnp.where(has_round, 0, of_face) * chord.width) * chord.wall


class En1993JointTable(NamedTuple):
    """The `JointTable` of the Eurocode, where each method is described."""

    gamma_m5: Any
    modulus: Any
    megapascal: Any  # in the search's unit of stress
    millimetre: Any  # in its unit of a section's dimensions

    def stress_ratio(self, chord: Tubes, stress: Array) -> Array:
        return jnp.clip(stress / chord.strength, 0, 1)

    def mean_width_ratio(self, chord: Tubes, one: Tubes, other: Tubes) -> Array:
        return (one.depth + one.width + other.depth + other.width) / (4 * chord.width)

    def may_overlap(self, top: Tubes, under: Tubes) -> Array:
        return (top.depth >= top.width) & (under.depth >= under.width)

    def material_ratio(self, tubes: Tubes, is_chord: bool) -> Array:
        too_thick = tubes.wall / (25 * self.millimetre) if is_chord else 0
        return greatest(2.5 * self.millimetre / tubes.wall, too_thick, tubes.strength / (460 * self.megapascal))

    def _class_ratio(self, tubes: Tubes, first_class: Array | bool) -> Array:
        """Returns the slenderness of the wall over the limit of class 1, or else of class 2."""
        epsilon_squared = 235 * self.megapascal / tubes.strength
        return choose(
            tubes.is_round,
            lambda: tubes.wall_ratio / (jnp.where(first_class, 50, 70) * epsilon_squared),
            lambda: (tubes.wall_ratio - 3) / (jnp.where(first_class, 33, 38) * jnp.sqrt(epsilon_squared)),
        )

    def chord_ratio(self, chord: Tubes, is_compressed: Array) -> Array:
        of_class = self._class_ratio(chord, False)
        return choose(
            chord.is_round,
            lambda: greatest(chord.wall_ratio / 40, 10 / chord.wall_ratio, jnp.where(is_compressed, of_class, 0)),
            lambda: greatest(_outline_ratio(chord), of_class),
        )

    def brace_ratio(self, chord: Tubes, brace: Braces) -> Array:
        tubes = brace.tubes
        beta = tubes.width / chord.width
        round_on_flat = jnp.logical_and(tubes.is_round, jnp.logical_not(chord.is_round))
        narrowest = jnp.where(chord.is_round, 0.2, jnp.where(round_on_flat, 0.4, 0.25))
        return greatest(
            narrowest / beta,
            beta / jnp.where(round_on_flat, 0.8, 1),
            choose(tubes.is_round, lambda: tubes.wall_ratio / 50, lambda: _outline_ratio(tubes)),
            jnp.where(brace.is_strut, self._class_ratio(tubes, round_on_flat), 0),
        )

    def pair_ratio(self, chord: Tubes, pairs: Pairs) -> Array:
        def on_flat() -> Array:
            one, other = pairs.own.tubes, pairs.other.tubes
            struts = (jnp.where(brace.is_strut, self._class_ratio(brace.tubes, True), 0) for brace in pairs[:2])
            narrowest = jnp.maximum(0.35, 0.1 + 0.02 * chord.gamma) * chord.width
            is_narrow = shared.may_be_narrow(shared.gap_width(chord, pairs, self.mean_width_ratio(chord, one, other)))
            with_gap = jnp.where(is_narrow, narrowest / jnp.minimum(one.width, other.width), 0)
            return jnp.where(pairs.gap < 0, greatest(*struts), with_gap)

        return choose(chord.is_round, lambda: jnp.zeros_like(pairs.gap), on_flat)

    def _factor(self, chord: Tubes) -> Array:
        """Returns what every resistance is multiplied by."""
        return jnp.where(chord.strength > 355 * (1 + EXACT) * self.megapascal, 0.9, 1) / self.gamma_m5

    def alone(self, chord: Tubes, brace: Braces, n: Array) -> Array:
        beta = jnp.minimum(brace.tubes.width / chord.width, 1)

        def on_round() -> Array:
            as_y_or_x = jnp.minimum(chord.gamma**0.2 * (2.8 + 14.2 * beta**2), 5.2 / (1 - 0.81 * beta))
            face = chord.face_strength * as_y_or_x * shared.round_stress_factor(n)
            return jnp.minimum(face, SHEAR * shared.round_punching(chord, brace))

        return self._factor(chord) * choose(
            chord.is_round, on_round, lambda: self._alone_on_flat(chord, brace, beta, n)
        )

    def _alone_on_flat(self, chord: Tubes, brace: Braces, beta: Array, n: Array) -> Array:
        """Returns the characteristic resistance of Table 7.11."""
        tubes = brace.tubes
        on_face = jnp.minimum(beta, WIDEST_ON_FACE)
        face = shared.yield_lines(chord, brace.footprint, on_face) * shared.flat_stress_factor(n, on_face)

        slenderness = (
            3.46 / jnp.pi * (chord.depth / chord.wall - 2) * jnp.sqrt(chord.strength / (self.modulus * brace.sine))
        )
        phi = (1 + chord.imperfection * (slenderness - 0.2) + slenderness**2) / 2
        chi = jnp.minimum(1 / (phi + jnp.sqrt(phi**2 - slenderness**2)), 1)
        buckling = 0.8 * chi * chord.strength * brace.sine * chord.wall * (2 * brace.footprint + 10 * chord.wall)
        shear = only_if(shared.is_slanting(chord, brace), SHEAR * chord.strength * 2 * chord.depth * chord.wall)
        walls = jnp.minimum(buckling * shared.flat_stress_factor(n, 1.0), shear)
        between = face + (walls - face) * (beta - on_face) / (1 - WIDEST_ON_FACE)

        held = 2 * tubes.depth - 4 * tubes.wall + 2 * tubes.width * shared.held_share(tubes, chord)
        punched = (
            SHEAR * chord.strength * chord.wall * 2 * (brace.footprint + tubes.width * shared.punched_share(chord))
        )
        of_wide = jnp.minimum(
            tubes.strength * tubes.wall * held * brace.sine, only_if(beta <= 1 - 1 / chord.gamma + EXACT, punched)
        )
        return jnp.minimum(between, only_if(beta > WIDEST_ON_FACE - EXACT, of_wide)) * jnp.where(
            tubes.is_round, QUARTER_PI, 1
        )

    def paired(self, chord: Tubes, pairs: Pairs, strut_width: Array, n: Array, alone: Array) -> Array:
        factor = self._factor(chord)

        def on_round() -> Array:
            face = chord.face_strength * shared.gap_factor(chord, pairs.gap) * (1.8 + 10.2 * strut_width / chord.width)
            punching = only_if(pairs.gap > 0, SHEAR * shared.round_punching(chord, pairs.own))
            return factor * jnp.minimum(face * shared.round_stress_factor(n), punching)

        def on_flat() -> Array:
            beta = self.mean_width_ratio(chord, pairs.own.tubes, pairs.other.tubes)
            width = shared.gap_width(chord, pairs, beta)
            with_gap = jnp.minimum(
                only_if(shared.may_be_narrow(width), factor * _with_gap(chord, pairs, beta, n)),
                only_if(shared.may_be_wide(width), alone),
            )
            return jnp.where(pairs.gap < 0, factor * _with_overlap(chord, pairs), with_gap)

        return choose(chord.is_round, on_round, on_flat)

    def chord_in_gap(self, chord: Tubes, pairs: Pairs, shear: Array) -> Array:
        area = _shear_area(chord, pairs)
        left = jnp.sqrt(jnp.maximum(1 - (shear / (SHEAR * chord.strength * area)) ** 2, EXACT**2))
        return self._factor(chord) * chord.strength * jnp.maximum(chord.area - area * (1 - left), EXACT * chord.area)


def _with_gap(chord: Tubes, pairs: Pairs, beta: Array, n: Array) -> Array:
    """Returns the characteristic resistance of Table 7.12."""
    brace = pairs.own
    tubes = brace.tubes
    face = 8.9 * chord.face_strength * jnp.sqrt(chord.gamma) * beta
    face *= jnp.where(tubes.is_round | pairs.other.tubes.is_round, QUARTER_PI, 1)
    held = 2 * tubes.depth - 4 * tubes.wall + tubes.width * (1 + shared.held_share(tubes, chord))
    punched = 2 * brace.footprint + tubes.width * (1 + shared.punched_share(chord))
    at_its_edge = jnp.minimum(
        tubes.strength * tubes.wall * held * brace.sine,
        only_if(beta <= 1 - 1 / chord.gamma + EXACT, SHEAR * chord.strength * chord.wall * punched),
    )
    return least(
        SHEAR * chord.strength * _shear_area(chord, pairs),
        at_its_edge * jnp.where(tubes.is_round, QUARTER_PI, 1),
        face * shared.flat_stress_factor(n, beta),
    )


def _with_overlap(chord: Tubes, pairs: Pairs) -> Array:
    """Returns the characteristic resistance of Table 7.10, for an overlap of under 80%."""
    top = pairs.top.tubes
    own = pairs.own.tubes
    webs = 2 * top.depth * jnp.clip(-2 * pairs.gap / pairs.top.footprint, 0, 1) - 4 * top.wall
    flanges = top.width * (shared.held_share(top, chord) + shared.held_share(top, pairs.under.tubes))
    efficiency = top.wall * jnp.maximum(webs + flanges, top.wall) / top.area * jnp.where(top.is_round, QUARTER_PI, 1)
    return efficiency * own.area * own.strength * pairs.own.sine
