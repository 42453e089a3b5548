"""One step's random numbers. Each is handed out once, so no two choices can depend on each other by accident."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array, Float, Int, UInt32

from jaxanneal.mechanics.arrays import Index, LaneMask, PerLane
from jaxanneal.mechanics.spec import Spec

DRAW_BITS = 16  # plenty, and half the cost of a whole word
# Tukey's lambda quantile, at λ = 1/8, is close to the normal one times this, and needs only square roots.
TUKEY_SCALE = 5.5
GOLDEN_WORD = 0x9E3779B9  # 2³² over the golden ratio, whose multiples spread evenly
MIXING = ((15, 0x2C1B3C6D), (13, 0x297A2D39))  # shifts, and odd multipliers


def draw_count(spec: Spec) -> int:
    """Returns how many numbers the longest step takes: the acceptance test, making room, and then a split.

    With chords, a change of two sections at once takes more.
    """
    return 10 + 4 * spec.dim + 6 * bool(spec.symmetry.leg_images[0])


def uniform_rows(key: Array, count: int, lanes: int, dtype: DTypeLike) -> Float[Array, "draw lane"]:
    """Returns at least `count` uniform numbers for each lane. Each random word gives two, one from each half."""
    words = jax.random.bits(key, (math.ceil(count / 2), lanes), jnp.uint32)
    return as_uniform(jnp.concatenate([words // 2**DRAW_BITS, words % 2**DRAW_BITS]), dtype)


def as_uniform(numbers: UInt32[Array, "*item"], dtype: DTypeLike) -> Float[Array, "*item"]:
    """Maps whole numbers of DRAW_BITS bits to the open interval (0, 1)."""
    return (numbers.astype(jnp.int32).astype(dtype) + 0.5) / 2**DRAW_BITS


def scramble(value: UInt32[Array, "*item"]) -> UInt32[Array, "*item"]:
    """Hashes each word, so that near values give unrelated results.

    The shift carries high bits down, and the multiplication carries low bits up, as in MurmurHash's finaliser.
    """
    for shift, multiplier in MIXING:
        value = (value ^ (value >> shift)) * jnp.uint32(multiplier)
    return value


def for_each_node(draw: PerLane, nodes: Int[np.ndarray, "node 1"]) -> Float[Array, "node lane"]:
    """Uses one draw as the seed of a uniform number for every node, which is far cheaper than drawing them."""
    seed = (draw * 2**DRAW_BITS).astype(jnp.uint32) + (jnp.asarray(nodes, jnp.uint32) + 1) * jnp.uint32(GOLDEN_WORD)
    return as_uniform(scramble(scramble(seed)) // 2**DRAW_BITS, draw.dtype)


class Draws:
    """Hands out one step's random numbers.

    It counts only while the step is being traced, so the compiled step stays a pure function of its numbers.
    """

    def __init__(self, uniforms: Float[Array, "draw lane"], taken: int = 0) -> None:
        """Starts after the first `taken` numbers."""
        self._uniforms = uniforms
        self._taken = taken

    def _take(self, count: int) -> Float[Array, "draw lane"]:
        """Hands out the next few numbers."""
        self._taken += count
        if self._taken > len(self._uniforms):
            raise IndexError("a step needs more random numbers than draws.draw_count gives it")
        return self._uniforms[self._taken - count : self._taken]

    def alternative(self) -> "Draws":
        """Returns the numbers that are left, for one of several rules of which a lane takes only one."""
        return Draws(self._uniforms, self._taken)

    def uniform(self) -> PerLane:
        """Draws a number between 0 and 1."""
        return self._take(1)[0]

    def between(self, low: float, high: float) -> PerLane:
        """Draws a number evenly between two bounds."""
        return low + (high - low) * self.uniform()

    def chance(self, odds: PerLane | float) -> LaneMask:
        """Draws true with this probability."""
        return self.uniform() < odds

    def coin(self) -> LaneMask:
        """Draws true half of the time."""
        return self.chance(1 / 2)

    def whole(self, count: int) -> Index:
        """Draws a whole number from 0 to count - 1."""
        return (self.uniform() * count).astype(jnp.int32)

    def shrinking(self, e_folds: float) -> PerLane:
        """Draws a factor under 1 that is even in its logarithm, for a length or an area of unknown scale."""
        return jnp.exp(-e_folds * self.uniform())

    def normal(self, axes: int) -> Float[Array, "axis lane"]:
        """Draws a nearly Gaussian vector, which therefore favours no axis."""

        def eighth_root(value: Array) -> Array:
            return jnp.sqrt(jnp.sqrt(jnp.sqrt(value)))

        uniform = self._take(axes)
        return TUKEY_SCALE * (eighth_root(uniform) - eighth_root(1 - uniform))
