"""How good a truss is, and what it must beat."""

from collections.abc import Callable
from typing import NamedTuple

from jaxanneal.mechanics.backends.interface import Flag
from jaxanneal.mechanics.model import Flags, PaddedTruss, PerLane


class Score(NamedTuple):
    """A truss is feasible when it has a finite price and neither violation nor defect."""

    price: PerLane  # mass, or the user's objective; infinite for a mechanism
    violation: PerLane  # limits that a chain may break for a while, at a penalty
    defect: PerLane  # limits that a chain only ever gets nearer to, and then keeps

    def plus(self, violation: PerLane | float = 0.0, defect: PerLane | float = 0.0) -> "Score":
        return Score(self.price, self.violation + violation, self.defect + defect)


class Incumbent(NamedTuple):
    """The truss that a proposal was made from, and the test that a score must pass to replace it."""

    truss: PaddedTruss
    score: Score
    yields_to: Callable[[Score], Flags]
    graded: Flag = True  # whether to tell by how much a proposal is unstable, which only an unstable chain needs
