"""The greatest displacement of any node along any axis."""

from collections.abc import Iterator
from typing import Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxanneal.mechanics.analysis import Response, solve_again
from jaxanneal.mechanics.arrays import TINY, PerLane, PerMember, Scalar, host_array, in_cases
from jaxanneal.mechanics.chords import legs_at_nodes
from jaxanneal.mechanics.elements import Elements, elongations
from jaxanneal.mechanics.envelopes import at_worst_places, extremes
from jaxanneal.mechanics.limits.interface import LimitInputs, StiffnessLimit, Trial, VirtualWork
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.problem.displacements import allowed_at_named_nodes
from jaxanneal.problem.model import TOLERANCE, Problem


class Displacement(StiffnessLimit):
    """Bounds every component of every displacement, in the cases for service."""

    most: Scalar  # the least that is allowed anywhere
    # That over what is allowed here. They are None if one figure holds throughout.
    node_weights: Float[Array, "free_node axis some 1"] | None
    leg_weights: Float[Array, "leg axis some 1"] | None  # for an added node on a chord, if it differs from any other

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.limits.displacement is not None and bool(problem.loading.for_service.any())

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses a limit that a settlement alone exceeds."""
        loading = problem.loading
        settled = np.abs(loading.support_displacements * problem.held)
        allowed = allowed_at_named_nodes(problem)
        if (too_far := settled[settled > allowed * (1 + TOLERANCE)]).size:
            return (
                f"limits.displacement: is less than a settlement of {problem.units.show(too_far.max(), 'length')}, "
                "which counts towards it; raise it, or put the settlement in a combination for strength only"
            )
        return None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        problem = inputs.problem
        least = problem.limits.displacement
        assert least
        most = least / (inputs.scales.length * inputs.scales.strain)
        if not (limits := problem.loading.displacement_limits):
            return cls(most, None, None)
        spec = inputs.spec
        served = [limits[column] for column in spec.service.whole.columns or range(len(limits))]
        nodes = np.zeros((spec.nodes, problem.dim, len(served), 1))
        legs = np.zeros((len(problem.legs), *nodes.shape[1:]))
        chords_differ = False
        for case, limit in enumerate(served):
            if limit:
                nodes[..., case, 0] = least / limit.elsewhere
                nodes[: len(problem.nodes), :, case, 0] = least / limit.named
                legs[..., case, 0] = least / limit.on_chords[problem.leg_chords]
                chords_differ |= bool((limit.on_chords != limit.elsewhere).any())
        by_slot = nodes[list(spec.user_index[spec.pinned :])]
        return cls(most, host_array(by_slot), host_array(legs) if chords_differ else None)

    def _weights(self, model: Model, elements: Elements) -> Float[Array, "free_node axis some #lane"] | None:
        """Returns the weight of each displacement, for the nodes as they now lie."""
        if self.leg_weights is None or self.node_weights is None or elements.legs is None:
            return self.node_weights
        legs = jnp.where(model.roles.is_named, -1, legs_at_nodes(model, elements.ends, elements.legs))
        legs = legs[model.spec.pinned :]
        return jnp.where((legs >= 0)[:, None, None], model.backend.take(self.leg_weights, legs), self.node_weights)

    def _weighted_extremes(self, model: Model, elements: Elements, response: Response) -> tuple[Array, Array]:
        """Returns the greatest and the least of each displacement, times its weight."""
        most, least = extremes(model, response.displacements, model.spec.service.whole)
        weights = self._weights(model, elements)
        return (most, least) if weights is None else (most * weights, least * weights)

    def _largest(self, model: Model, elements: Elements, response: Response) -> PerLane:
        """Returns the size of the largest weighted displacement."""
        most, least = self._weighted_extremes(model, elements, response)
        sizes = jnp.maximum(most, -least) if any(model.spec.service.zones) else jnp.abs(most)
        return reduce_per_lane(model, sizes, jnp.maximum)

    def utilisation(self, model: Model, elements: Elements, response: Response) -> PerLane:
        return self._largest(model, elements, response) * (1 + 2 * model.margin) / self.most

    def virtual_work(
        self, model: Model, elements: Elements, response: Response, areas: PerMember, power: int
    ) -> VirtualWork:
        backend = model.backend
        cases = model.spec.service
        lengths = elements.lengths
        weights = self._weights(model, elements)
        if weights is not None and cases.zones and cases.columns and cases.whole.columns:  # one for each zone
            weights = in_cases(weights, tuple(map(cases.whole.columns.index, cases.columns)))
        displacements, forces = at_worst_places(model, response.displacements, weights, response.forces, cases)
        largest = self._largest(model, elements, response) + TINY
        if weights is None:
            loads = (displacements / largest) ** (power - 1)
        else:
            loads = weights * (weights * displacements / largest) ** (power - 1)
        virtual = solve_again(model, elements, response, loads, cases.columns)
        products = backend.total((forces * elongations(model, elements, virtual)).swapaxes(0, 1)) * areas / lengths
        weighted = reduce_per_lane(model, products * lengths / jnp.maximum(areas, TINY))
        if model.elastic_supports or elements.imposed_elongations is not None:
            # The members' stretch is then only a part of the displacement.
            whole = reduce_per_lane(model, loads * displacements)
            return VirtualWork(products, weighted + whole * (self.most / largest - 1))
        return VirtualWork(products, weighted * self.most / largest)

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        most, least = self._weighted_extremes(model, trial.analysed.elements, trial.analysed.response)
        for displacements in most, -least:
            yield displacements / self.most - 1 + model.margin
