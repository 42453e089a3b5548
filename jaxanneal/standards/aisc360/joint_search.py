"""The search's formulas to AISC 360, chapter K."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.standards import joint_search as shared
from jaxanneal.standards.joint_search import EXACT, Braces, Pairs, Tubes, choose, greatest, least, only_if

WIDEST_ON_FACE = 0.85


def _as_square(tubes: Tubes) -> Tubes:
    """Returns branches for a flat face, on which a round one counts as the square of the same perimeter."""
    share = jnp.where(tubes.is_round, math.pi / 4, 1)
    return tubes._replace(depth=share * tubes.depth, width=share * tubes.width)


def _outline_ratio(tubes: Tubes, most_if_round: float) -> Array:
    """Returns the ratio of validity of a tube's wall and of its two sides."""
    of_wall = tubes.wall_ratio / jnp.where(tubes.is_round, most_if_round, 35)
    return greatest(of_wall, tubes.depth / (2 * tubes.width), tubes.width / (2 * tubes.depth))


def _webs(chord: Tubes) -> Array:
    """Returns the area of the flat parts of the chord's side walls."""
    return 2 * jnp.maximum(chord.depth - 3 * chord.wall, EXACT * chord.wall) * chord.wall


class Aisc360JointTable(NamedTuple):
    """The `JointTable` of AISC 360, where each method is described."""

    # What is available of a nominal strength whose φ is 1, 0.95, 0.9 and 0.75.
    whole: Any
    high: Any
    usual: Any
    low: Any
    stress_share: Any  # of the yield strength, on which the chord's stress is taken
    modulus: Any
    ksi: Any  # in the search's unit of stress

    def stress_ratio(self, chord: Tubes, stress: Array) -> Array:
        return jnp.clip(stress / (self.stress_share * chord.strength), 0, 1)

    def mean_width_ratio(self, chord: Tubes, one: Tubes, other: Tubes) -> Array:
        one, other = _as_square(one), _as_square(other)
        return (one.depth + one.width + other.depth + other.width) / (4 * chord.width)

    def may_overlap(self, top: Tubes, under: Tubes) -> bool:
        return True

    def material_ratio(self, tubes: Tubes, is_chord: bool) -> Array:
        return tubes.strength / (52 * self.ksi)

    def chord_ratio(self, chord: Tubes, is_compressed: Array) -> Array:
        return _outline_ratio(chord, 40)

    def brace_ratio(self, chord: Tubes, brace: Braces) -> Array:
        tubes = brace.tubes
        stiffness = self.modulus / tubes.strength
        as_strut = tubes.wall_ratio / jnp.where(tubes.is_round, 0.05 * stiffness, 1.25 * jnp.sqrt(stiffness))
        beta = tubes.width / chord.width

        def on_flat() -> Array:
            square = _as_square(tubes)
            narrowness = 0.25 * chord.width / jnp.minimum(square.depth, square.width)
            return jnp.maximum(narrowness, beta / jnp.where(tubes.is_round, WIDEST_ON_FACE, 1))

        of_width = choose(chord.is_round, lambda: jnp.maximum(0.2 / beta, beta), on_flat)
        return greatest(_outline_ratio(tubes, 50), jnp.where(brace.is_strut, as_strut, 0), of_width)

    def pair_ratio(self, chord: Tubes, pairs: Pairs) -> Array:
        def on_round() -> Array:
            narrower = jnp.minimum(pairs.own.tubes.width, pairs.other.tubes.width)
            return jnp.where(pairs.gap < 0, 0, 0.4 * chord.width / narrower)

        def overlapping(brace: Braces) -> Array:
            tubes = brace.tubes
            as_strut = jnp.where(brace.is_strut, tubes.wall_ratio / (1.1 * jnp.sqrt(self.modulus / tubes.strength)), 0)
            return jnp.where(tubes.is_round, tubes.width / (0.8 * chord.width), as_strut)

        def on_flat() -> Array:
            one, other = _as_square(pairs.own.tubes), _as_square(pairs.other.tubes)
            narrowest = least(one.depth, one.width, other.depth, other.width)
            are_square = (one.depth == one.width) & (other.depth == other.width)
            with_gap = greatest(
                (0.1 + chord.gamma / 50) * chord.width / narrowest,
                0.35 / self.mean_width_ratio(chord, pairs.own.tubes, pairs.other.tubes),
                jnp.where(are_square, 0.63 * jnp.maximum(one.width, other.width) / narrowest, 0),
            )
            with_overlap = greatest(chord.gamma / 15, overlapping(pairs.own), overlapping(pairs.other))
            return jnp.where(pairs.gap < 0, with_overlap, with_gap)

        return choose(chord.is_round, on_round, on_flat)

    def _shear(self, chord: Tubes) -> Array:
        """Returns the chord's available strength in shear."""
        return self.usual * 0.6 * chord.strength * _webs(chord)

    def alone(self, chord: Tubes, brace: Braces, n: Array) -> Array:
        def on_round() -> Array:
            beta = jnp.minimum(brace.tubes.width / chord.width, 1)
            as_y_or_x = jnp.minimum(chord.gamma**0.2 * (3.1 + 15.6 * beta**2), 5.7 / (1 - 0.81 * beta))
            face = self.usual * chord.face_strength * as_y_or_x * shared.round_stress_factor(n)
            return jnp.minimum(face, self.high * 0.6 * shared.round_punching(chord, brace))

        return choose(chord.is_round, on_round, lambda: self._alone_on_flat(chord, brace, n))

    def _alone_on_flat(self, chord: Tubes, brace: Braces, n: Array) -> Array:
        """Returns the available strength by the 2010 edition's Table K2.2."""
        tubes = _as_square(brace.tubes)
        length = tubes.depth / brace.sine
        beta = tubes.width / chord.width
        on_face = jnp.minimum(beta, WIDEST_ON_FACE)
        is_wide = beta > WIDEST_ON_FACE + EXACT
        over_the_walls = beta > 1 - 1 / chord.gamma + EXACT

        face = self.whole * shared.yield_lines(chord, length, on_face) * shared.flat_stress_factor(n, on_face)
        held = 2 * tubes.depth - 4 * tubes.wall + 2 * tubes.width * shared.held_share(tubes, chord)
        punched = (
            self.high * 0.6 * chord.strength * chord.wall * 2 * (length + tubes.width * shared.punched_share(chord))
        )
        flat = _webs(chord) / (2 * chord.wall)
        plate = chord.wall**2 * jnp.sqrt(self.modulus * chord.strength)
        buckling = plate * jnp.minimum(self.low * 1.6 * (1 + 3 * length / flat), self.usual * 48 * chord.wall / flat)
        yielding = self.whole * 2 * chord.strength * chord.wall * (7.5 * chord.wall + length)
        return least(
            jnp.where(is_wide, self.high * tubes.strength * tubes.wall * held * brace.sine, face),
            only_if(is_wide & ~over_the_walls | (chord.gamma < 5 + EXACT), punched),
            only_if(is_wide & over_the_walls, jnp.minimum(yielding, buckling * shared.flat_stress_factor(n, 1.0))),
            only_if(shared.is_slanting(chord, brace), self._shear(chord)),
        )

    def paired(self, chord: Tubes, pairs: Pairs, strut_width: Array, n: Array, alone: Array) -> Array:
        def on_round() -> Array:
            face = chord.face_strength * shared.gap_factor(chord, pairs.gap) * (2 + 11.33 * strut_width / chord.width)
            punching = only_if(pairs.gap > 0, self.high * 0.6 * shared.round_punching(chord, pairs.own))
            return jnp.minimum(self.usual * face * shared.round_stress_factor(n), punching)

        def on_flat() -> Array:
            return jnp.where(pairs.gap < 0, self._with_overlap(chord, pairs), self._with_gap(chord, pairs, n, alone))

        return choose(chord.is_round, on_round, on_flat)

    def _with_gap(self, chord: Tubes, pairs: Pairs, n: Array, alone: Array) -> Array:
        """Returns the available strength of a gapped K by Table K3.2."""
        brace = pairs.own
        tubes = brace.tubes
        beta = self.mean_width_ratio(chord, tubes, pairs.other.tubes)
        is_oblong = tubes.depth != tubes.width
        held = 2 * tubes.depth - 4 * tubes.wall + tubes.width * (1 + shared.held_share(tubes, chord))
        punched = 2 * brace.footprint + tubes.width * (1 + shared.punched_share(chord))
        can_punch = tubes.width < (chord.width - 2 * chord.wall) * (1 + EXACT)
        return least(
            only_if(chord.depth != chord.width, self._shear(chord)),
            only_if(is_oblong & can_punch, self.high * 0.6 * chord.strength * chord.wall * punched),
            only_if(
                is_oblong & (chord.gamma < 7.5 * (1 + EXACT)),
                self.high * tubes.strength * tubes.wall * held * brace.sine,
            ),
            self.usual * 9.8 * chord.face_strength * beta * jnp.sqrt(chord.gamma) * shared.flat_stress_factor(n, beta),
            only_if(shared.may_be_wide(shared.gap_width(chord, pairs, beta)), alone),
        )

    def _with_overlap(self, chord: Tubes, pairs: Pairs) -> Array:
        """Returns the available strength of an overlapped K by Table K3.2, for an overlap of under 80%."""
        top = _as_square(pairs.top.tubes)
        own = pairs.own.tubes
        webs = (2 * top.depth - 4 * top.wall) * jnp.clip(-2 * pairs.gap / pairs.top.footprint, 0, 1)
        flanges = top.width * (shared.held_share(top, chord) + shared.held_share(top, _as_square(pairs.under.tubes)))
        return self.high * top.wall * (webs + flanges) / top.area * own.area * own.strength * pairs.own.sine

    def chord_in_gap(self, chord: Tubes, pairs: Pairs, shear: Array) -> Array:
        left = jnp.sqrt(jnp.maximum(1 - (shear / self._shear(chord)) ** 2, EXACT**2))
        return self.usual * chord.strength * (chord.area - _webs(chord) * (1 - left))
