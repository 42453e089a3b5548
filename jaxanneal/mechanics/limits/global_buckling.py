"""Stability of the whole truss under its factored loads: linear buckling at every step, and snap-through in audits."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxanneal.mechanics.arrays import TINY, LaneMask, PerLane, PerMember, Scalar
from jaxanneal.mechanics.backends.interface import StiffnessTerms
from jaxanneal.mechanics.envelopes import least_forces
from jaxanneal.mechanics.large_displacements import is_stable
from jaxanneal.mechanics.limit_load import CriticalPoint, critical_points, limit_load
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, AuditedLimit, LaneAnalysis, LimitInputs, Trial
from jaxanneal.mechanics.model import Model, one_case, strength_case
from jaxanneal.mechanics.modes import softening
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.pivots import instability
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.spec import Reserves
from jaxanneal.mechanics.stiffness import stiffness, stressed_stiffness
from jaxanneal.problem.model import Problem

POLISHED_MODES = 6  # several may meet the limit at once
PIVOT_STRAINS = 10  # geometric stiffness is of the order of the strain, so a middling negative pivot is a few of them


class GlobalBuckling(AuditedLimit):
    """Keeps the whole truss stable in every case for strength."""

    reserves = Reserves.FEW

    load_factor: Scalar  # under which linear buckling must not occur
    snap_through_factor: Scalar  # the same with large displacements

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.buckling == "global"

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        return cls(inputs.problem.limits.buckling_factor, inputs.problem.snap_through_factor)

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        """Tests that the elastic plus the geometric stiffness has no negative pivot.

        Tension only stiffens. So a truss that stands with each member under its most compressive force stands in every
        case, and a long chain tries that first.
        """
        graded = incumbent.graded if incumbent else True
        factor = self.load_factor * (1 + WIDE_MARGINS * model.margin)
        truss, elements, response, *_ = analysed
        forces = least_forces(model, response.forces)
        cases = forces.shape[1]
        zeros = jnp.zeros_like(so_far.hard_violation)

        def of_matrix(matrix: StiffnessTerms) -> PerLane:
            return instability(model, matrix, PIVOT_STRAINS * model.scales.strain, allowed=0, graded=graded)

        def of_case(case: Array) -> PerLane:
            return of_matrix(_stressed(model, analysed, forces, case, factor))

        if not (model.spec.local_rules and model.backend.DYNAMIC_CONTROL_FLOW and cases > 1 and response.taut is None):
            return so_far.plus(hard_violation=model.backend.reduce_terms(of_case, cases, zeros))
        envelope = model.backend.total(forces.swapaxes(0, 1), jnp.minimum)
        springs = elements.axial_stiffness(truss.areas)

        def next_test(state: tuple[Array, PerLane]) -> tuple[Array, PerLane]:
            case, violation = state  # the case -1 is the envelope
            tested = factor * jnp.where(case < 0, envelope, one_case(forces, case))
            found = of_matrix(
                stressed_stiffness(model, truss.positions, elements, response.active_dofs, springs, tested)
            )
            all_stand = (case < 0) & (found == 0).all()
            return jnp.where(all_stand, cases, case + 1), violation + jnp.where(case < 0, 0, found)

        _, violation = lax.while_loop(lambda state: state[0] < cases, next_test, (jnp.int32(-1), zeros))
        return so_far.plus(hard_violation=violation)

    def audit(self, model: Model, truss: PaddedTruss) -> LaneMask:
        """Tests for snap-through."""
        return is_stable(model, truss, self.snap_through_factor)

    def freeze_audit(self, model: Model, truss: PaddedTruss) -> CriticalPoint | None:
        """Finds the critical point of each case, but only under plain forces that stand still, on plain supports.

        Any other truss that snaps through is left for the repair to thicken.
        """
        materials = model.materials
        others = model.support_displacements, materials.thermal_strains, materials.misfits, model.moving_factors
        if model.elastic_supports or any(table is not None for table in others):
            return None
        return critical_points(model, truss, self.snap_through_factor)

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        truss, elements, response, *_ = trial.analysed
        forces = least_forces(model, response.forces)

        def of_case(case: Array) -> Array:
            elastic = stiffness(
                model,
                truss.positions,
                elements,
                _taut_stiffness(model, trial.analysed, case),
                active_dofs=response.active_dofs,
            )
            return self.load_factor * softening(elastic, _stressed(model, trial.analysed, forces, case), POLISHED_MODES)

        yield lax.map(of_case, jnp.arange(model.strength_count)) - 1 + model.margin

    def audited_constraints(self, model: Model, trial: Trial, frozen: CriticalPoint | None) -> Iterator[Array]:
        """Yields minus the logarithm of each limit load. It goes with the cube of a rise, far from linearly."""
        if frozen is None:
            return
        _, elements, response, *_ = trial.analysed

        def of_case(case: Array, point: CriticalPoint) -> PerLane:
            loads = self.snap_through_factor * strength_case(model, response.loads, case)[model.spec.pinned :, :, None]
            return limit_load(model, elements, _taut_stiffness(model, trial.analysed, case), loads, point)

        borne = lax.map(lambda pair: of_case(*pair), (jnp.arange(model.strength_count), frozen))
        yield -jnp.log(borne + TINY)

    def eigenproblems(self, model: Model) -> int:
        return model.loads.shape[2]


def _taut_stiffness(model: Model, analysed: LaneAnalysis, case: Array) -> PerMember:
    """Returns the members' axial stiffness in one case, which is zero for a slack rod."""
    springs = analysed.elements.axial_stiffness(analysed.truss.areas)
    taut = analysed.response.taut
    return springs if taut is None else springs * strength_case(model, taut, case)


def _stressed(model: Model, analysed: LaneAnalysis, forces: Array, case: Array, factor: Scalar = 1.0) -> StiffnessTerms:
    """Returns the elastic plus the geometric stiffness, under a multiple of these forces in one case."""
    truss, elements, response, *_ = analysed
    tested = factor * one_case(forces, case)
    return stressed_stiffness(
        model, truss.positions, elements, response.active_dofs, _taut_stiffness(model, analysed, case), tested
    )
