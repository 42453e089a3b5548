"""What the evaluation, the sizing and the polish may ask of a limit. Its kind says when a step comes to it.

The methods are described here. A limit's own file says only what is particular to it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics.analysis import Response
from jaxanneal.mechanics.arrays import LaneMask, PerLane, PerMember, host_array
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData
from jaxanneal.mechanics.model import Model, SectionColumns
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.selection import Demand
from jaxanneal.mechanics.spec import Reserves, Spec
from jaxanneal.problem.model import GivenMember, Problem
from jaxanneal.problem.scales import Scales

# Lengths, cosines, eigenvalues and the user's functions round worse than forces do, and keep this many margins.
WIDE_MARGINS = 5
# The polish weighs all limits in one penalty, so lengths are scaled to rise about as steeply as utilisations do.
PER_DISTANCE = 3.0
NO_LIMIT = 1e9  # finite, so that its logarithm and its gradients are


class LimitInputs(NamedTuple):
    """What a limit makes its dimensionless numbers from."""

    problem: Problem
    spec: Spec
    scales: Scales
    given: list[GivenMember]  # in the order of `Model.given_pairs`

    def table(self, usual: float, values: Sequence[float]) -> Float[Array, "row 1"]:
        """Returns a table for `given.look_up`, from the value of any other member and those of the given ones."""
        rows = [usual, *values] if set(values) - {usual} else [usual]
        return host_array(np.array(rows, float)[:, None])

    @property
    def length_factors(self) -> Float[Array, "row 1"]:
        """Returns the table of each member's buckling length over its own length."""
        return self.table(self.problem.limits.buckling_length, [member.buckling_length for member in self.given])


class LaneAnalysis(NamedTuple):
    """The truss of each lane in its sections, under its loads."""

    truss: PaddedTruss
    elements: Elements
    response: Response
    radii: PerMember  # the sections' outer ones
    given: GivenData


class Trial(NamedTuple):
    """The one truss, in one lane, that the polish is trying."""

    analysed: LaneAnalysis
    start: PaddedTruss  # from which the descent set out
    sections: SectionColumns  # of each member
    forces: Float[Array, "case member lane"]  # as `extreme_forces` gives them
    force_scales: PerMember  # by which `force_constraint` divides
    near_pairs: Int[Array, "2 pair"]  # members that might come to cross
    joint_pairs: Int[Array, "2 pair"]  # members that share a node

    def of_members(self, constraints: Float[Array, "*kind member lane"]) -> Float[Array, "*kind member lane"]:
        """Makes the constraints of unused members hold."""
        return jnp.where(self.analysed.elements.active, constraints, -1)

    @property
    def given(self) -> GivenData:
        """Returns what the problem says of each member."""
        return self.analysed.given

    def force_constraint(self, model: Model, forces: Float[Array, "case member lane"], capacity: PerMember) -> Array:
        """Returns force less capacity, over a fixed scale.

        As a ratio, a very thin member's constraint would leap by thousands when its force changes sign.
        """
        return self.of_members(((1 + model.margin) * forces - capacity) / self.force_scales)


@dataclass_transform(frozen_default=True)
class Limit:
    """A frozen dataclass of dimensionless numbers, which are arguments of the compiled program.

    It keeps `model.margin` inside the true limit, so that rounding does not fail the float64 check.
    """

    reserves: ClassVar[Reserves] = Reserves.NONE
    rewards_redundancy: ClassVar[bool] = False  # whether under it a redundant truss can beat every determinate one
    many_optima: ClassVar[bool] = False  # whether it gives even a fixed layout several local optima

    def __init_subclass__(cls) -> None:
        """Makes every limit a dataclass and a JAX tree."""
        jax.tree_util.register_dataclass(dataclass(frozen=True)(cls))

    @staticmethod
    def applies(problem: Problem) -> bool:
        """Tells whether the problem sets this limit."""
        return True

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Says why no search could meet it, and the remedy, if that is plain beforehand."""
        return None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        """Works out its numbers."""
        return cls()

    def constraints(self, model: Model, trial: Trial) -> Iterable[Array]:
        """Yields its smooth form for the polish: differentiable numbers, none of which may exceed zero."""
        return ()

    def eigenproblems(self, model: Model) -> int:
        """Returns how many eigenproblems the smooth form solves, from which the polish estimates its work."""
        return 0


class LayoutLimit(Limit):
    """A limit on nodes and members alone, which is tested before any analysis."""

    def violation(self, model: Model, elements: Elements) -> PerLane | float:
        """Returns about the share by which it is exceeded. A chain may break it for a while, at a penalty."""
        return 0.0

    def admits(self, model: Model, elements: Elements, given: GivenData) -> LaneMask | bool:
        """Tells whether the truss may be accepted at all. Every start must pass."""
        return True


class ChoiceLimit(Limit):
    """A limit on the sections or the restraints that rules have chosen, which is tested before any analysis."""

    def violation(self, model: Model, truss: PaddedTruss) -> PerLane | float:
        """Returns what it adds to the violation."""
        raise NotImplementedError


class Envelope(NamedTuple):
    """The extremes of each member's force over the cases for strength. Tension is positive."""

    most: PerMember
    least: PerMember


class StrengthLimit(Limit):
    """A limit that says what each member's section must have. The sizing then provides it."""

    def demand(self, model: Model, elements: Elements, given: GivenData, forces: Envelope) -> Demand:
        """Returns what these forces demand of each member."""
        raise NotImplementedError


class VirtualWork(NamedTuple):
    """By the unit-load method, virtual loads give forces n, and the displacement that they weigh is Σ N n L / A."""

    products: PerMember  # N n, summed over the cases
    allowed: PerLane  # that displacement when the limit is just met


class StiffnessLimit(Limit):
    """A limit on displacements. The sizing thickens the members that do most for it."""

    rewards_redundancy = True

    def utilisation(self, model: Model, elements: Elements, response: Response) -> PerLane:
        """Returns the displacement over its limit, which is also the factor on all areas that would just meet it."""
        raise NotImplementedError

    def virtual_work(
        self, model: Model, elements: Elements, response: Response, areas: PerMember, power: int
    ) -> VirtualWork:
        """Weighs the displacements by this power of their size, as a smooth stand-in for picking the largest."""
        raise NotImplementedError


class SizedLimit(Limit):
    """A limit on the whole truss, which is tested after sizing, and only while the truss may still be accepted."""

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        """Adds its violation to the score so far."""
        raise NotImplementedError

    def is_geometric(self, model: Model) -> bool:
        """Tells whether it needs neither sizes nor forces in this problem, so that it can be tested first."""
        return False


class AuditedLimit(SizedLimit):
    """A limit with a further test, its audit, that is too dear for every step. Only what passes it is recorded."""

    def audit(self, model: Model, truss: PaddedTruss) -> LaneMask:
        """Tells whether the truss passes the audit."""
        raise NotImplementedError

    def freeze_audit(self, model: Model, truss: PaddedTruss) -> Any:
        """Does that part of the audit's smooth form which is not differentiated, on any back end."""
        raise NotImplementedError

    def audited_constraints(self, model: Model, trial: Trial, frozen: Any) -> Iterable[Array]:
        """Yields the audit's smooth form. The polish takes it on only after a descent without it has failed it."""
        raise NotImplementedError
