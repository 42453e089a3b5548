"""What a search makes least. The search's formula for each kind is in `mechanics/objective.py`."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from jaxtyping import Bool, Float, Int


class AnalysedTruss(NamedTuple):
    """What a user's objective or constraint sees: one truss, as JAX arrays in SI units.

    The problem's named nodes come first, in its order. During the search the arrays are padded: an unused member has
    zero area, length and force, and the masks say which entries are real.
    """

    mass: Float[Any, ""]
    positions: Float[Any, "node axis"]
    node_active: Bool[Any, " node"]
    members: Int[Any, "member 2"]
    member_active: Bool[Any, " member"]
    areas: Float[Any, " member"]
    lengths: Float[Any, " member"]
    forces: Float[Any, "case member"]
    displacements: Float[Any, "case node axis"]
    reactions: Float[Any, "case node axis"]


TrussFunction = Callable[[AnalysedTruss], Any]


class Objective(NamedTuple):
    """The quantity to minimise, as data.

    Any kind but "function" follows from the problem file alone, so a run folder can hold it, and the search can bound
    it from below before any analysis.
    """

    kind: Literal["mass", "cost", "function"] = "mass"
    function: TrussFunction | None = None  # the user's own, for the kind "function"

    @property
    def is_mass(self) -> bool:
        """Tells whether it is the mass, which every report shows anyway."""
        return self.kind == "mass"
