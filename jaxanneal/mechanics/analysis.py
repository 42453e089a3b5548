"""Linear statics of padded trusses by the stiffness method.

`analyse` does it all. The sizing takes its three steps apart, so that it can give up between them: `factor`, then
`estimate`, then `confirm`.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, PerMember, dot, in_cases, index_column
from jaxanneal.mechanics.backends.interface import Factored, Opaque
from jaxanneal.mechanics.elements import (
    Elements,
    by_lever_rule,
    elongations,
    halves_at_nodes,
    member_masses,
    nodal_forces,
)
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import MemberSizes
from jaxanneal.mechanics.rods import find_slack_rods
from jaxanneal.mechanics.stiffness import ActiveDofs, elastic_support_forces, stiffness

FINEST_ROUNDING = 1e-13  # in float64, a finer test would refuse trusses that the check accepts
GOLDEN_RATIO = 1.618  # makes a pattern that never repeats
# A truss is a mechanism if the least eigenvalue of its scaled matrix is within this many roundings of zero.
MECHANISM_ROUNDINGS = 33
# Forces balance if the residual is within this many roundings of all the force carried.
BALANCE_ROUNDINGS = 500
MOST_CARRIED = 60  # a near mechanism carries huge forces, and is credited with no more than this many times the load
# Longer trusses lose too many digits in one solve, and get a step of iterative refinement.
MOST_UNREFINED_NODES = 16
NO_FORCE = 1e-8  # in a rod, beside the largest in its case

NodalField = Float[Array, "free_node axis case lane"]


class SlackFactors(NamedTuple):
    """The factors of a truss with all its rods taut, and what turns their answers into those without the slack ones."""

    factors: Opaque
    gap_displacements: Float[Array, "free_node axis rod lane"]  # by a unit gap in each rod
    gaps: Float[Array, "rod rod case lane"]  # as in `Slackness`


class Response(NamedTuple):
    """How the trusses answer their loads."""

    forces: Float[Array, "member case lane"]  # tension is positive
    displacements: NodalField
    loads: Float[Array, "node axis case lane"]  # with self-weight
    active_dofs: ActiveDofs
    factors: Opaque  # for further solves; None once they are no longer needed
    sound: Bool[Array, " lane"]  # whether it is no mechanism, and was solved accurately
    taut: Bool[Array, "member case lane"] | None = None  # false for a slack rod; None without rods


def applied_loads(model: Model, elements: Elements, sizes: MemberSizes) -> Float[Array, "node axis case lane"]:
    """Returns the problem's loads, with those on the chords and the weight of members of these sizes."""
    spec = model.spec
    loads = model.loads
    if elements.line_loads is not None:
        loads = loads + by_lever_rule(model, elements, elements.line_loads)
    if not spec.self_weight:
        return jnp.broadcast_to(loads, (*loads.shape[:-1], sizes.areas.shape[-1]))
    vertical = (np.arange(spec.dim) == spec.vertical)[:, None, None]
    weights = halves_at_nodes(model, elements, member_masses(model, elements, sizes) * model.gravity)
    return loads - weights[:, None, None] * (vertical * model.weight_factors)


def factor(model: Model, positions: Array, elements: Elements, axial_stiffness: PerMember) -> Factored:
    """Factors the elastic stiffness matrix.

    By Maxwell's count, a truss with too few members is not definite. Nor is a redundant one under exact sizing.
    """
    factored = model.backend.factor(stiffness(model, positions, elements, axial_stiffness))
    members = reduce_per_lane(model, elements.active.astype(axial_stiffness.dtype))
    redundancy = members - reduce_per_lane(model, factored.active_dofs)
    if model.elastic_supports:
        in_use = dot(factored.active_dofs, factored.active_dofs) > 0
        redundancy += reduce_per_lane(model, jnp.where(in_use, model.elastic_supports.reaction_counts, 0))
    count_fits = redundancy == 0 if model.spec.sizing == "exact" else redundancy >= 0
    return factored._replace(definite=factored.definite & count_fits)


def _rounding(like: Array) -> float:
    """Returns the relative rounding error that the tests of a solve allow for."""
    return max(float(jnp.finfo(like.dtype).eps), FINEST_ROUNDING)


def irregular_pattern(active_dofs: ActiveDofs) -> Float[np.ndarray, "free_node axis 1"]:
    """Returns a fixed field with no symmetry, which has a part in every mode."""
    nodes, dim, _ = active_dofs.shape
    pattern = np.sin(np.arange(1, nodes * dim + 1) ** 2 * GOLDEN_RATIO)
    return pattern.reshape(nodes, dim, 1).astype(active_dofs.dtype)


def estimate(
    model: Model, elements: Elements, factored: Factored, axial_stiffness: PerMember, sizes: MemberSizes
) -> Response:
    """Solves every load case once. The answer is good enough to refuse a truss, but not yet to accept it."""
    pinned = model.spec.pinned
    active_dofs = factored.active_dofs
    loads = applied_loads(model, elements, sizes)
    applied = loads[pinned:]
    if elements.imposed_elongations is not None:
        applied -= nodal_forces(model, elements, axial_stiffness[:, None] * elements.imposed_elongations, pinned)
    if model.elastic_supports and model.support_displacements is not None:
        applied += elastic_support_forces(model, model.support_displacements[pinned:])
    applied *= active_dofs[:, :, None]

    # An irregular extra load finds the mechanisms that the real loads happen not to stir.
    probe = jnp.sqrt(factored.traces + TINY)[:, None] * irregular_pattern(active_dofs) * active_dofs
    solved = model.backend.solve(factored.factors, jnp.concatenate([applied, probe[:, :, None]], 2))
    displacements = solved[:, :, :-1]
    sway = solved[:, :, -1]
    # The Rayleigh quotient of the probe's response is close to the least eigenvalue of the scaled matrix.
    least_eigenvalue = MECHANISM_ROUNDINGS * _rounding(axial_stiffness)
    energy = reduce_per_lane(model, probe * sway)
    is_stiff = energy >= least_eigenvalue * reduce_per_lane(model, factored.traces[:, None] * sway**2)

    forces = member_forces(model, elements, axial_stiffness, displacements)
    response = Response(forces, displacements, loads, active_dofs, factored.factors, factored.definite & is_stiff)
    if elements.rods is None:
        return response
    return _without_slack_rods(model, elements, elements.rods, axial_stiffness, response)


def member_forces(
    model: Model, elements: Elements, axial_stiffness: PerMember, displacements: NodalField, taut: Array | None = None
) -> Float[Array, "member case lane"]:
    """Returns the axial forces at these displacements."""
    elastic = elongations(model, elements, displacements)
    if elements.imposed_elongations is not None:
        elastic -= elements.imposed_elongations
    forces = axial_stiffness[:, None] * elastic
    return forces if taut is None else forces * taut


def _without_slack_rods(
    model: Model, elements: Elements, rods: Int[Array, "rod lane"], axial_stiffness: PerMember, all_taut: Response
) -> Response:
    """Corrects a response in which the rods take compression too, by the method of `rods.py`."""
    backend = model.backend
    is_rod = index_column(len(axial_stiffness))[:, None] == rods
    gap_loads = nodal_forces(model, elements, axial_stiffness[:, None] * is_rod, model.spec.pinned)
    gap_displacements = backend.solve(all_taut.factors, gap_loads * all_taut.active_dofs[:, :, None])
    rod_stiffness = backend.take(axial_stiffness, rods)
    influence = backend.take(elongations(model, elements, gap_displacements), rods).swapaxes(0, 1)
    influence += np.eye(len(rods), dtype=axial_stiffness.dtype)[..., None]
    stretches = backend.take(all_taut.forces, rods) / (rod_stiffness[:, None] + TINY)
    noise = NO_FORCE * backend.total(jnp.abs(all_taut.forces), jnp.maximum) + NO_FORCE**1.5
    slackness = find_slack_rods(model, stretches, influence, rod_stiffness, noise)

    factors = SlackFactors(all_taut.factors, gap_displacements, slackness.gaps)
    displacements = _with_gaps(model, factors, all_taut.displacements, stretches)
    taut = backend.scatter(slackness.slack.astype(np.int32), rods, len(axial_stiffness)) == 0
    return all_taut._replace(
        forces=member_forces(model, elements, axial_stiffness, displacements, taut),
        displacements=displacements,
        factors=factors,
        sound=all_taut.sound & slackness.is_stable,
        taut=taut,
    )


def _with_gaps(
    model: Model, factors: SlackFactors, displacements: NodalField, stretches: Float[Array, "rod case lane"]
) -> NodalField:
    """Adds the displacements of the gaps that cancel these stretches of the slack rods."""
    gaps = -model.backend.total(factors.gaps * stretches[:, None])
    by_rod = jnp.moveaxis(factors.gap_displacements, 2, 0)[..., None, :] * gaps[:, None, None]
    return displacements + model.backend.total(by_rod)


def solve_again(
    model: Model, elements: Elements, response: Response, loads: NodalField, cases: tuple[int, ...] | None = None
) -> NodalField:
    """Returns the displacements under further loads, one for each of these cases, with the rods as slack as there."""
    if elements.rods is None:
        return model.backend.solve(response.factors, loads)
    factors: SlackFactors = response.factors._replace(gaps=in_cases(response.factors.gaps, cases))
    displacements = model.backend.solve(factors.factors, loads)
    stretches = model.backend.take(elongations(model, elements, displacements), elements.rods)
    return _with_gaps(model, factors, displacements, stretches)


def _residual(model: Model, elements: Elements, response: Response) -> NodalField:
    """Returns the forces that are out of balance at the free degrees of freedom."""
    pinned = model.spec.pinned
    internal = nodal_forces(model, elements, response.forces, pinned)
    if model.elastic_supports:
        ground = 0 if model.support_displacements is None else model.support_displacements[pinned:]
        internal += elastic_support_forces(model, ground - response.displacements)
    return (response.loads[pinned:] + internal) * response.active_dofs[:, :, None]


def refine(model: Model, elements: Elements, axial_stiffness: PerMember, response: Response) -> Response:
    """Takes one step of iterative refinement."""
    correction = solve_again(model, elements, response, _residual(model, elements, response))
    added = axial_stiffness[:, None] * elongations(model, elements, correction)
    forces = response.forces + (added if response.taut is None else added * response.taut)
    return response._replace(forces=forces, displacements=response.displacements + correction)


def confirm(model: Model, elements: Elements, axial_stiffness: PerMember, response: Response) -> Response:
    """Keeps an estimate sound only if its forces balance the loads, since the search would exploit any error."""
    if model.spec.nodes > MOST_UNREFINED_NODES or model.elastic_supports or elements.rods is not None:
        response = refine(model, elements, axial_stiffness, response)
    applied = reduce_per_lane(model, jnp.abs(response.loads[model.spec.pinned :] * response.active_dofs[:, :, None]))
    carried = jnp.minimum(reduce_per_lane(model, jnp.abs(response.forces)), MOST_CARRIED * applied)
    if elements.imposed_elongations is not None:  # forces are then differences of larger ones, which set the rounding
        largest_displacement = reduce_per_lane(model, jnp.abs(response.displacements), jnp.maximum)
        carried += reduce_per_lane(model, axial_stiffness[:, None] * jnp.abs(elements.imposed_elongations))
        carried += reduce_per_lane(model, axial_stiffness) * largest_displacement
    residual = _residual(model, elements, response)
    if model.elastic_supports:  # along its normal a roller's great stiffness magnifies the rounding
        normals = model.elastic_supports.normals[:, :, None]
        residual -= normals * dot(normals, residual)[:, None]
    is_balanced = reduce_per_lane(model, jnp.abs(residual)) <= BALANCE_ROUNDINGS * _rounding(axial_stiffness) * carried
    return response._replace(sound=response.sound & is_balanced)


def analyse(
    model: Model, positions: Array, elements: Elements, sizes: MemberSizes, axial_stiffness: PerMember | None = None
) -> Response:
    """Solves every load case, and tests the answer. By default the members are as stiff as their sizes make them."""
    if axial_stiffness is None:
        axial_stiffness = elements.axial_stiffness(sizes.areas)
    factored = factor(model, positions, elements, axial_stiffness)
    return confirm(model, elements, axial_stiffness, estimate(model, elements, factored, axial_stiffness, sizes))


def no_response(model: Model, like: PerMember) -> Response:
    """Returns an unsound response of zeros, which stands in where the analysis is skipped."""
    nodes, dim, cases, _ = model.loads.shape
    members, lanes = like.shape
    free_nodes = nodes - model.spec.pinned
    return Response(
        forces=jnp.zeros((members, cases, lanes), like.dtype),
        displacements=jnp.zeros((free_nodes, dim, cases, lanes), like.dtype),
        loads=jnp.zeros((nodes, dim, cases, lanes), like.dtype),
        active_dofs=jnp.zeros((free_nodes, dim, lanes), like.dtype),
        factors=None,
        sound=jnp.zeros(lanes, bool),
        taut=None if model.materials.rods is None else jnp.zeros((members, cases, lanes), bool),
    )
