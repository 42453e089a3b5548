"""How good a truss is, and what it must beat."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import TINY, LaneMask, PerLane
from jaxanneal.mechanics.backends.interface import Flag
from jaxanneal.mechanics.padded_truss import PaddedTruss

# Any breach counts at least this much, or chains would settle just outside the limits and record nothing.
LEAST_VIOLATION = 0.01
GREATEST_EXCESS = 1e6


def graded(excess: Float[Array, "*item"]) -> Float[Array, "*item"]:
    """Turns the share by which each thing is over its limit into a violation, which levels off at about 1."""
    return jnp.where(excess <= 0, 0, LEAST_VIOLATION + excess / (1 + jnp.abs(excess)))


def graded_without_end(excess: Float[Array, "*item"]) -> Float[Array, "*item"]:
    """Grades an overload so that it goes on growing, for sections that the rules choose.

    Otherwise a chord in the smallest section, and in as few bays as can be, would be a cheap place to stay.
    """
    return graded(excess) + jnp.log(jnp.clip(excess, 1, GREATEST_EXCESS))


class Score(NamedTuple):
    """The outcome of an evaluation. A truss is feasible when its objective is finite and it violates nothing."""

    objective: PerLane  # infinite for a mechanism
    violation: PerLane  # of limits that a chain may break for a while, at a penalty
    hard_violation: PerLane  # of limits that a chain only ever gets nearer to, and then keeps

    def plus(self, violation: PerLane | float = 0.0, hard_violation: PerLane | float = 0.0) -> "Score":
        """Returns the score with further violations."""
        return Score(self.objective, self.violation + violation, self.hard_violation + hard_violation)


class Incumbent(NamedTuple):
    """The truss that a proposal was made from, and the test that the proposal must pass to replace it."""

    truss: PaddedTruss
    score: Score
    accepts: Callable[[Score], LaneMask]
    graded: Flag = True  # whether to tell by how much a proposal is unstable, which only an unstable chain needs
    least_objective: PerLane | float = TINY  # that a proposal is credited with before it has been analysed
