"""The greatest displacement of any node along any axis."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.analysis import TINY, Bars, Response, deflections, extensions, grand_total, in_cases
from jaxanneal.mechanics.limits.interface import Job, StiffnessLimit, Trial, VirtualWork
from jaxanneal.mechanics.model import Model, PerLane, PerMember, Scalar
from jaxanneal.problem.model import TOLERANCE, Problem


class Displacement(StiffnessLimit):
    most: Scalar

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.displacement is not None and bool(problem.loading.for_service.any())

    @staticmethod
    def impossibility(problem: Problem) -> str | None:
        settled = abs(problem.loading.ground_moves[problem.loading.for_service] * problem.held).max()
        if settled > (problem.limits.displacement or 0) * (1 + TOLERANCE):
            return (
                f"limits.displacement: is less than a settlement of {problem.units.show(settled, 'length')}, which "
                "counts towards it; raise it, or put the settlement in a combination for strength only"
            )
        return None

    @classmethod
    def of(cls, job: Job) -> Self:
        assert job.problem.limits.displacement
        return cls(job.problem.limits.displacement / (job.scales.length * job.scales.strain))

    def ratio(self, model: Model, response: Response) -> PerLane:
        moves = in_cases(response.displacements, model.spec.service_cases)
        return grand_total(model, jnp.abs(moves), jnp.maximum) * (1 + 2 * model.margin) / self.most

    def virtual_work(self, model: Model, bars: Bars, response: Response, areas: PerMember, power: int) -> VirtualWork:
        ops = model.spec.ops
        cases = model.spec.service_cases
        lengths = bars.lengths
        moves = in_cases(response.displacements, cases)
        forces = in_cases(response.forces, cases)
        largest = grand_total(model, jnp.abs(moves), jnp.maximum) + TINY
        virtual = deflections(model, bars, response, (moves / largest) ** (power - 1), cases)
        products = ops.total((forces * extensions(model, bars, virtual)).swapaxes(0, 1)) * areas / lengths
        weighted = grand_total(model, products * lengths / jnp.maximum(areas, TINY))
        if model.ground or bars.misfits is not None:  # the members' stretch is then only a part of the displacement
            whole = grand_total(model, (moves / largest) ** (power - 1) * moves)
            return VirtualWork(products, weighted + whole * (self.most / largest - 1))
        return VirtualWork(products, weighted * self.most / largest)

    def excesses(self, model: Model, trial: Trial) -> Iterator[Array]:
        moves = in_cases(trial.analysed.response.displacements, model.spec.service_cases)
        for sign in 1, -1:
            yield sign * moves / self.most - 1 + model.margin
