"""How a truss is to be built: its chords, its welded joints, what holds it sideways, and what that costs."""

import math
from typing import NamedTuple


class Chord(NamedTuple):
    """One piece of steel that runs through named nodes. Between two of them it is straight, and is called a leg."""

    name: str
    nodes: tuple[int, ...]  # in order
    sections: frozenset[int] | None = None  # the rows of the stock in its own range, if it has one


class NodeSet(NamedTuple):
    """Some named nodes, and all nodes of some chords, the added ones too."""

    nodes: tuple[int, ...] = ()
    chords: tuple[int, ...] = ()


class Welding(NamedTuple):
    """The content of [joints]."""

    overlap: bool  # whether braces may overlap
    excepted: NodeSet  # the joints that are left to the engineer


class Restraint(NamedTuple):
    """An entry of `restraints`. A rigid one has an infinite stiffness."""

    at: NodeSet
    lateral: float  # against moving out of the plane
    twist: float  # against turning about the axis of the chord, for each radian


RIGID = math.inf
CHORD_GROUP = "chord "  # with a chord's name, it is the group of a chord that the file puts in none


class Amounts(NamedTuple):
    """A figure for each thing that has a price: how much of it a design has, or what one unit costs."""

    mass: float = 0.0  # in kg
    surface: float = 0.0  # that is painted, in m²
    end: float = 0.0  # of a brace
    overlap: float = 0.0
    section: float = 0.0  # each different one
    restraint: float = 0.0  # that the design adds


class Prices(NamedTuple):
    """The content of [prices]."""

    each: Amounts
    carbon: float  # kg of CO₂ equivalent for each kg of steel
    currency: str

    @property
    def are_set(self) -> bool:
        """Tells whether anything costs money. A table with only `carbon` leaves the mass as the objective."""
        return any(self.each)

    def show(self, cost: float) -> str:
        """Returns a sum of money as text."""
        return f"{cost:,.{0 if cost >= 100 else 2}f} {self.currency}".strip()
