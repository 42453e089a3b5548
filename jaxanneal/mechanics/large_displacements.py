"""Equilibrium with large displacements by Newton's method. It finds the shallow parts that linear buckling overrates.

Members stay elastic, with the force E A (l - L) / L along their displaced lines. Imposed strains are factored like
loads, and the rods that are slack under small displacements stay so. In each zone of its route, a moving load stands
where it moves a node furthest.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.arrays import TINY, Index, LaneMask, PerLane, PerMember, Scalar, dot, in_cases
from jaxanneal.mechanics.backends.interface import StiffnessTerms
from jaxanneal.mechanics.elements import Elements, build_elements, halves_at_nodes, nodal_forces
from jaxanneal.mechanics.envelopes import at_worst_places
from jaxanneal.mechanics.model import Model, one_case, reduce_per_lane, strength_case
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.stiffness import ActiveDofs, elastic_support_forces, stressed_stiffness

MOST_NEWTON_ITERATIONS = 8
NEWTON_TOLERANCE = 3e-3  # the last correction, beside the first
LEAST_IMPOSED_STEP = 0.1  # in allowable strains, so that rounding is not measured against rounding

Displacements = Float[Array, "free_node axis 1 lane"]  # in one case


def relative_displacements(
    model: Model, elements: Elements, displacements: Displacements
) -> Float[Array, "member axis lane"]:
    """Returns how far each member's second end moves from its first."""
    first, second = model.backend.take(displacements[:, :, 0], jnp.maximum(elements.ends - model.spec.pinned, -1))
    return second - first


def deform(
    model: Model, elements: Elements, axial_stiffness: PerMember, relative: Float[Array, "member axis lane"]
) -> tuple[Elements, PerMember]:
    """Returns the elements along their displaced lines, and their elastic forces."""
    spans = elements.directions * elements.lengths[:, None]
    displaced = spans + model.scales.strain * relative
    lengths = jnp.sqrt(jnp.where(elements.active, dot(displaced, displaced) + TINY, 1))
    # Taking l - L as (l² - L²) / (l + L) loses no digits.
    forces = axial_stiffness * dot(relative, spans + displaced) / (lengths + elements.lengths)
    return elements._replace(directions=displaced / lengths[:, None], lengths=lengths), forces


class NewtonState(NamedTuple):
    """Where Newton's method stands in each lane."""

    iterations: Index
    converged: LaneMask
    failed: LaneMask
    displacements: Displacements
    first_step: PerLane  # the size of the first correction, by `LoadedTruss.step_size`


class LoadedTruss(NamedTuple):
    """Trusses under their loads. Its methods take one case, by its number among those for strength."""

    model: Model
    positions: Float[Array, "node axis lane"]
    elements: Elements
    axial_stiffness: PerMember
    loads: Float[Array, "free_node axis some lane"]  # in the cases for strength
    active_dofs: ActiveDofs
    taut: Bool[Array, "member case lane"] | None

    @classmethod
    def of(cls, model: Model, truss: PaddedTruss) -> "LoadedTruss":
        """Gathers what does not change from one iteration to the next."""
        elements = build_elements(model, truss)
        axial_stiffness = elements.axial_stiffness(truss.areas)
        loads = analysis.applied_loads(model, elements, truss.member_sizes)[model.spec.pinned :]
        taut = None
        if elements.rods is not None:
            taut = analysis.analyse(model, truss.positions, elements, truss.member_sizes).taut
        if model.moving_factors is None:
            loads = in_cases(loads, model.spec.strength.columns)
        else:
            displacements = analysis.analyse(model, truss.positions, elements, truss.member_sizes).displacements
            _, loads = at_worst_places(model, displacements, None, loads, model.spec.strength)
        in_use = (halves_at_nodes(model, elements, axial_stiffness) > 0) | model.required
        active_dofs = (model.free_dofs * in_use[:, None])[model.spec.pinned :]
        return cls(model, truss.positions, elements, axial_stiffness, loads, active_dofs, taut)

    @property
    def at_rest(self) -> Displacements:
        """Returns displacements of zero."""
        return jnp.zeros_like(self.loads[:, :, :1])

    def step_size(self, step: Displacements) -> PerLane:
        """Measures displacements by the most that they turn or stretch any member."""
        change = relative_displacements(self.model, self.elements, step) / self.elements.lengths[:, None]
        return jnp.sqrt(reduce_per_lane(self.model, dot(change, change), jnp.maximum))

    def linearise(
        self, case: Array, load_factor: Scalar | PerLane, displacements: Displacements, is_first: Array | bool = False
    ) -> tuple[StiffnessTerms, Displacements]:
        """Returns the tangent stiffness and the forces out of balance, at these displacements."""
        model = self.model
        elements = self.elements
        pinned = model.spec.pinned

        def factored(array: Array) -> Array:
            return load_factor * strength_case(model, array, case)

        axial_stiffness = self.axial_stiffness
        if self.taut is not None:
            axial_stiffness = axial_stiffness * strength_case(model, self.taut, case)
        loads = (load_factor * one_case(self.loads, case))[:, :, None]
        relative = relative_displacements(model, elements, displacements)
        of_all_nodes = jnp.pad(displacements[:, :, 0], [(pinned, 0), (0, 0), (0, 0)])
        ground = jnp.zeros_like(of_all_nodes)
        if model.support_displacements is not None and elements.relative_settlements is not None:
            ground = factored(model.support_displacements)
            relative += factored(elements.relative_settlements)
            of_all_nodes += ground * (1 - model.free_dofs)
        if model.elastic_supports:
            loads += elastic_support_forces(model, ground[pinned:, :, None] - displacements)

        displaced, forces = deform(model, elements, axial_stiffness, relative)
        if elements.free_elongations is not None:
            forces -= axial_stiffness * factored(elements.free_elongations)
        # The first forces would be those of full restraint, which the free nodes' first displacements release.
        stressing = forces if elements.imposed_elongations is None else jnp.where(is_first, 0, forces)
        positions = self.positions + model.scales.strain * of_all_nodes
        tangent = stressed_stiffness(model, positions, displaced, self.active_dofs, axial_stiffness, stressing)
        residual = loads + nodal_forces(model, displaced, forces[:, None], pinned)
        return tangent, residual * self.active_dofs[:, :, None]

    def find_equilibrium(
        self, case: Array, load_factor: Scalar | PerLane, start: Displacements, skipped: LaneMask
    ) -> NewtonState:
        """Iterates from `start`, in the lanes that are not `skipped`, which count as failed.

        Every tangent must be positive definite. A correction longer than the first may have jumped over a snap, and
        fails too.
        """
        backend = self.model.backend

        def iterate(state: NewtonState) -> NewtonState:
            is_first = state.iterations == 0
            terms, residual = self.linearise(case, load_factor, state.displacements, is_first)
            tangent = backend.factor(terms)
            step = backend.solve(tangent.factors, residual)
            size = self.step_size(step)
            first_step = jnp.where(is_first, size, state.first_step)
            converged = size <= NEWTON_TOLERANCE * first_step
            if self.elements.imposed_elongations is not None:  # full restraint moves nothing, and yet may buckle
                converged &= ~is_first
                first_step = jnp.maximum(first_step, LEAST_IMPOSED_STEP)
            is_last = state.iterations == MOST_NEWTON_ITERATIONS - 1
            failed = ~tangent.definite | ~(size <= first_step) | (~converged & is_last)
            return NewtonState(state.iterations + 1, converged, failed, state.displacements + step, first_step)

        first = NewtonState(
            iterations=jnp.zeros(skipped.shape, jnp.int32),
            converged=jnp.zeros_like(skipped),
            failed=skipped,
            displacements=start,
            first_step=jnp.zeros(skipped.shape, start.dtype),
        )
        return backend.repeat(lambda state: ~state.converged & ~state.failed, iterate, first, MOST_NEWTON_ITERATIONS)


def is_stable(model: Model, truss: PaddedTruss, load_factor: Scalar) -> LaneMask:
    """Tells whether the truss bears every factored load without snapping through. Each is applied whole, at once."""
    loaded = LoadedTruss.of(model, truss)

    def with_case(case: Array, failed: LaneMask) -> LaneMask:
        return loaded.find_equilibrium(case, load_factor, loaded.at_rest, skipped=failed).failed

    return ~lax.fori_loop(0, model.strength_count, with_case, jnp.zeros(truss.areas.shape[1:], bool))
