"""The greatest displacement of any node along any axis."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
from jaxtyping import Array

from jaxanneal.mechanics.analysis import Response, solve_again
from jaxanneal.mechanics.arrays import TINY, PerLane, PerMember, Scalar, in_cases
from jaxanneal.mechanics.elements import Elements, elongations
from jaxanneal.mechanics.limits.interface import LimitInputs, StiffnessLimit, Trial, VirtualWork
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.problem.model import TOLERANCE, Problem


class Displacement(StiffnessLimit):
    """Bounds every component of every displacement, in the cases for service."""

    most: Scalar  # that is allowed

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.displacement is not None and bool(problem.loading.for_service.any())

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses a limit that a settlement alone exceeds."""
        settled = abs(problem.loading.support_displacements[problem.loading.for_service] * problem.held).max()
        if settled > (problem.limits.displacement or 0) * (1 + TOLERANCE):
            return (
                f"limits.displacement: is less than a settlement of {problem.units.show(settled, 'length')}, which "
                "counts towards it; raise it, or put the settlement in a combination for strength only"
            )
        return None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        assert inputs.problem.limits.displacement
        return cls(inputs.problem.limits.displacement / (inputs.scales.length * inputs.scales.strain))

    def utilisation(self, model: Model, response: Response) -> PerLane:
        displacements = in_cases(response.displacements, model.spec.service_cases)
        return reduce_per_lane(model, jnp.abs(displacements), jnp.maximum) * (1 + 2 * model.margin) / self.most

    def virtual_work(
        self, model: Model, elements: Elements, response: Response, areas: PerMember, power: int
    ) -> VirtualWork:
        backend = model.backend
        cases = model.spec.service_cases
        lengths = elements.lengths
        displacements = in_cases(response.displacements, cases)
        forces = in_cases(response.forces, cases)
        largest = reduce_per_lane(model, jnp.abs(displacements), jnp.maximum) + TINY
        virtual = solve_again(model, elements, response, (displacements / largest) ** (power - 1), cases)
        products = backend.total((forces * elongations(model, elements, virtual)).swapaxes(0, 1)) * areas / lengths
        weighted = reduce_per_lane(model, products * lengths / jnp.maximum(areas, TINY))
        if (
            model.elastic_supports or elements.imposed_elongations is not None
        ):  # the members' stretch is then only a part of the displacement
            whole = reduce_per_lane(model, (displacements / largest) ** (power - 1) * displacements)
            return VirtualWork(products, weighted + whole * (self.most / largest - 1))
        return VirtualWork(products, weighted * self.most / largest)

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        displacements = in_cases(trial.analysed.response.displacements, model.spec.service_cases)
        for sign in 1, -1:
            yield sign * displacements / self.most - 1 + model.margin
