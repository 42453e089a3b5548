"""What the search asks of a standard about welded joints, for all joints at once, and what the standards share.

Lengths are in the root of the search's unit of area, so that a stress times a length squared is a force. Every
resistance here is normal to the chord. The arrays of one call broadcast against each other.
"""

import functools
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jaxtyping import Array

AMPLE = 1e6  # a resistance that never governs
EXACT = 2e-6  # a ratio of two dimensions that is this near its limit is at it; float32 rounds by less
LEAST_STRESS_FACTOR = 0.02  # a chord with so little left has long failed, and this keeps the penalty finite


class Tubes(NamedTuple):
    """Hollow sections as they lie in the truss."""

    depth: Array  # in the plane
    width: Array
    wall: Array
    area: Array
    strength: Array
    imperfection: Array  # α of the Eurocode's buckling curve
    is_round: Array | bool  # a plain flag where all sections are alike, so that the other formulas are not compiled

    @property
    def wall_ratio(self) -> Array:
        """Returns the longer side over the wall."""
        return jnp.maximum(self.depth, self.width) / self.wall

    @property
    def gamma(self) -> Array:
        """Returns the width over twice the wall."""
        return self.width / (2 * self.wall)

    @property
    def face_strength(self) -> Array:
        """Returns f t², which every formula for a chord's face multiplies."""
        return self.strength * self.wall**2


class Braces(NamedTuple):
    """Braces at their joints."""

    tubes: Tubes
    sine: Array
    cotangent: Array  # of the angle from the chord's direction
    is_strut: Array  # whether any case compresses it

    @property
    def footprint(self) -> Array:
        """Returns the length of the chord that each covers."""
        return self.tubes.depth / self.sine


class Pairs(NamedTuple):
    """Two braces of each joint."""

    own: Braces
    other: Braces
    top: Braces  # that one of the two which would lie on the other
    under: Braces
    gap: Array  # negative for an overlap


def choose(flag: Array | bool, if_so: Any, if_not: Any) -> Array:
    """Returns one of two results, each given as a function. With a plain flag, only the one is worked out."""
    if isinstance(flag, bool):
        return if_so() if flag else if_not()
    return jnp.where(flag, if_so(), if_not())


def least(*values: Any) -> Array:
    """Returns the least of some arrays, entry by entry."""
    return functools.reduce(jnp.minimum, values)


def greatest(*values: Any) -> Array:
    """Returns the greatest of some arrays, entry by entry."""
    return functools.reduce(jnp.maximum, values)


def only_if(applies: Array | bool, resistance: Array) -> Array:
    """Returns a resistance where its mode applies, and an ample one elsewhere."""
    return jnp.where(applies, resistance, AMPLE)


def round_stress_factor(n: Array) -> Array:
    """Returns k_p, or Q_f."""
    return 1 - 0.3 * n * (1 + n)


def flat_stress_factor(n: Array, beta: Array | float) -> Array:
    """Returns k_n, or Q_f."""
    return jnp.clip(1.3 - 0.4 * n / beta, LEAST_STRESS_FACTOR, 1)


def gap_factor(chord: Tubes, gap: Array) -> Array:
    """Returns k_g, or Q_g."""
    root = chord.gamma**0.2
    return root * (1 + 0.024 * chord.gamma * root / (1 + jnp.exp(jnp.minimum(0.5 * gap / chord.wall - 1.33, 30))))


def round_punching(chord: Tubes, brace: Braces) -> Array:
    """Returns the resistance of a round chord to punching, for a shear strength equal to the yield strength."""
    can_punch = brace.tubes.width <= (chord.width - 2 * chord.wall) * (1 + EXACT)
    return only_if(
        can_punch, chord.strength * chord.wall * jnp.pi * brace.tubes.width * (1 + brace.sine) / (2 * brace.sine)
    )


def held_share(brace: Tubes, under: Tubes) -> Array:
    """Returns the share of a brace's cross wall that the flat face under it holds."""
    return jnp.minimum(10 * under.face_strength / (under.width * brace.strength * brace.wall), 1)


def punched_share(chord: Tubes) -> Array:
    """Returns the share of a brace's cross wall that counts against punching."""
    return jnp.minimum(10 * chord.wall / chord.width, 1)


def yield_lines(chord: Tubes, length: Array, beta: Array) -> Array:
    """Returns the resistance of an unstressed flat face under a lone brace with a footprint of this length."""
    return chord.face_strength * (2 * length / chord.width + 4 * jnp.sqrt(1 - beta)) / (1 - beta)


def gap_width(chord: Tubes, pairs: Pairs, beta: Array) -> Array:
    """Returns the gap on a flat face over that beyond which its braces act alone."""
    return pairs.gap / jnp.maximum(1.5 * (1 - beta) * chord.width, EXACT * chord.width)


def may_be_wide(ratio: Array) -> Array:
    """Tells whether the check, with its own rounding, might find a gap of this `gap_width` wide."""
    return ratio > 1 - 1e-3


def may_be_narrow(ratio: Array) -> Array:
    """Tells whether it might find the gap narrow."""
    return ratio < 1 + 1e-3


def is_slanting(chord: Tubes, brace: Braces) -> Array:
    """Tells whether the two braces of an X would leave a stretch of the chord's side walls in shear."""
    return jnp.abs(brace.cotangent) * brace.sine > brace.tubes.depth / chord.depth - 1e-4


class JointTable(Protocol):
    """A standard's rules for welded joints, as a JAX tree. A ratio of validity must not exceed 1."""

    def stress_ratio(self, chord: Tubes, stress: Array) -> Array:
        """Returns n for a stress in the chord, with compression positive."""

    def mean_width_ratio(self, chord: Tubes, one: Tubes, other: Tubes) -> Array:
        """Returns β of a gap joint on a rectangular chord."""

    def may_overlap(self, top: Tubes, under: Tubes) -> Array | bool:
        """Tells whether the standard covers this overlap, beyond what all standards ask."""

    def material_ratio(self, tubes: Tubes, is_chord: bool) -> Array:
        """Returns the ratio of validity of a wall's thickness and of its steel."""

    def chord_ratio(self, chord: Tubes, is_compressed: Array) -> Array:
        """Returns the greatest ratio of validity of the chord."""

    def brace_ratio(self, chord: Tubes, brace: Braces) -> Array:
        """Returns the greatest ratio of validity of a brace on it."""

    def pair_ratio(self, chord: Tubes, pairs: Pairs) -> Array:
        """Returns the greatest ratio of validity of two neighbouring braces."""

    def alone(self, chord: Tubes, brace: Braces, n: Array) -> Array:
        """Returns the weaker of a brace's resistances in a Y and in an X joint."""

    def paired(self, chord: Tubes, pairs: Pairs, strut_width: Array, n: Array, alone: Array) -> Array:
        """Returns the resistance of the `own` brace in a K joint. `alone` is what it has by itself."""

    def chord_in_gap(self, chord: Tubes, pairs: Pairs, shear: Array) -> Array:
        """Returns the axial resistance of a rectangular chord in a gap."""
