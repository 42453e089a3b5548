"""Stability of the whole truss under its factored loads: linear buckling at every step, and snap-through in audits."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxanneal.mechanics.analysis import TINY, in_cases, stiffness, strength_case, stressed_stiffness
from jaxanneal.mechanics.backends.interface import Springs
from jaxanneal.mechanics.limit_load import limit_load
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, Analysed, AuditedLimit, Job, Trial
from jaxanneal.mechanics.model import Flags, Model, PaddedTruss, PerLane, PerMember, Reserves, Scalar
from jaxanneal.mechanics.modes import softening
from jaxanneal.mechanics.pivots import shortfall
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.snap_through import stands
from jaxanneal.problem.model import Problem

POLISHED_MODES = 6  # several may meet the limit at once
PIVOT_STRAINS = 10  # geometric stiffness is of the order of the strain, so a middling negative pivot is a few of them


class GlobalBuckling(AuditedLimit):
    reserves = Reserves.FEW

    load_factor: Scalar
    path_factor: Scalar  # the same with large displacements

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.buckling == "global"

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(job.problem.limits.buckling_factor, job.problem.path_factor)

    def score(self, model: Model, analysed: Analysed, so_far: Score, incumbent: Incumbent | None) -> Score:
        graded = incumbent.graded if incumbent else True
        factor = self.load_factor * (1 + WIDE_MARGINS * model.margin)
        cases = in_cases(analysed.response.forces, model.spec.strength_cases).shape[1]

        def of_case(case: Array) -> PerLane:
            matrix = _stressed(model, analysed, case, factor)
            return shortfall(model, matrix, PIVOT_STRAINS * model.scales.strain, 0, graded)

        return so_far.plus(defect=model.spec.ops.fold(of_case, cases, jnp.zeros_like(so_far.defect)))

    def stands(self, model: Model, truss: PaddedTruss) -> Flags:
        return stands(model, truss, self.path_factor)

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        truss, bars, response, _ = trial.analysed

        def of_case(case: Array) -> Array:
            elastic = stiffness(model, truss.positions, bars, _springs(model, trial.analysed, case), free=response.free)
            return self.load_factor * softening(elastic, _stressed(model, trial.analysed, case), POLISHED_MODES)

        yield lax.map(of_case, jnp.arange(len(trial.forces))) - 1 + model.margin

    def audited_excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        """Only for forces on a truss with plain supports. Any other that snaps is left for the mending to thicken."""
        truss, bars, response, _ = trial.analysed
        if model.ground or bars.misfits is not None:
            return

        def of_case(case: Array) -> Scalar:
            load = self.path_factor * strength_case(model, response.loads, case)
            return limit_load(model, truss.positions, bars, _springs(model, trial.analysed, case), response.free, load)

        borne = lax.map(of_case, jnp.arange(len(trial.forces)))
        yield -jnp.log(borne + TINY)  # it goes with the cube of a rise, so a ratio would be far from linear

    def eigenproblems(self, model: Model) -> int:
        return model.loads.shape[2]


def _springs(model: Model, analysed: Analysed, case: Array) -> PerMember:
    springs = analysed.bars.springs(analysed.truss.areas)
    taut = analysed.response.taut
    return springs if taut is None else springs * strength_case(model, taut, case)


def _stressed(model: Model, analysed: Analysed, case: Array, factor: Scalar = 1.0) -> Springs:
    truss, bars, response, _ = analysed
    forces = factor * strength_case(model, response.forces, case)
    return stressed_stiffness(model, truss.positions, bars, response.free, _springs(model, analysed, case), forces)
