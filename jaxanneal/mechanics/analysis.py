"""Finite-element statics of padded trusses."""

import functools
import operator
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.backends.interface import Combine, Factored, Opaque, Springs
from jaxanneal.mechanics.given import given_of, look_up
from jaxanneal.mechanics.model import Model, PaddedTruss, PerLane, PerMember, Scalar, column
from jaxanneal.mechanics.rods import slacken
from jaxanneal.mechanics.stock import weighing_areas

AnyArray = TypeVar("AnyArray", Array, np.ndarray)
TINY = 1e-20
FINEST_ROUNDING = 1e-13  # in float64, a finer test would refuse trusses that the check accepts
GOLDEN_RATIO = 1.618  # makes a pattern that never repeats
# A truss is a mechanism if the least eigenvalue of its scaled matrix is within this many roundings of zero.
MECHANISM_ROUNDINGS = 33
# Forces balance if the rest is within this many roundings of all the force carried. A near mechanism carries huge
# forces, and is credited with no more than this many times the load.
BALANCE_ROUNDINGS = 500
MOST_CARRIED = 60
# Long trusses lose too many digits in one solve, and get a step of iterative refinement.
MOST_UNREFINED_NODES = 16
ROLLER_STIFFNESS = 1e7  # it gives by a ten-millionth of what a member stretches, and leaves float64 nine digits
NO_FORCE = 1e-8  # in a rod, beside the largest in its case


class Bars(NamedTuple):
    """The members' geometry. An unused member has unit length and no direction."""

    ends: Int[Array, "2 member lane"]
    active: Bool[Array, "member lane"]
    starts: Float[Array, "member axis lane"]
    directions: Float[Array, "member axis lane"]
    lengths: PerMember
    profile: Opaque
    # Each of these is None unless the problem needs it.
    moduli: PerMember | None = None
    densities: PerMember | None = None
    rods: Int[Array, "rod lane"] | None = None  # the slot of each tension-only member that is there
    growths: Float[Array, "member case lane"] | None = None  # with temperature, if nothing resisted
    settled: Float[Array, "member axis case lane"] | None = None  # of one end from the other, along held axes

    def springs(self, areas: PerMember) -> PerMember:
        return areas / self.lengths if self.moduli is None else self.moduli * areas / self.lengths

    @property
    def misfits(self) -> Float[Array, "member case lane"] | None:
        """The extensions by the free displacements at which the members have no force."""
        if self.settled is None:
            return self.growths
        return (0 if self.growths is None else self.growths) - dot(self.settled, self.directions[:, :, None])


class Gapped(NamedTuple):
    """The factors of a truss, and what turns their answers into those without its slack rods."""

    factors: Opaque
    motions: Float[Array, "loose axis rod lane"]  # by a unit gap
    gaps: Float[Array, "rod_by rod case lane"]


class Response(NamedTuple):
    forces: Float[Array, "member case lane"]
    displacements: Float[Array, "loose axis case lane"]
    loads: Float[Array, "node axis case lane"]
    free: Float[Array, "loose axis lane"]
    factors: Opaque
    sound: Bool[Array, " lane"]  # no mechanism, and solved accurately
    taut: Bool[Array, "member case lane"] | None = None


def dot(u: AnyArray, v: AnyArray) -> AnyArray:
    """Over the second axis, which holds x, y and z."""
    return functools.reduce(operator.add, (u[:, axis] * v[:, axis] for axis in range(u.shape[1])))


def grand_total(model: Model, array: Array, combine: Combine = jnp.add) -> PerLane:
    return model.spec.ops.total(array.reshape(-1, array.shape[-1]), combine)


def over_members(model: Model, bars: Bars, values: PerMember) -> PerLane:
    """The total over those in use."""
    return grand_total(model, jnp.where(bars.active, values, 0))


def member_masses(model: Model, bars: Bars, areas: PerMember) -> PerMember:
    volumes = weighing_areas(model, areas) * bars.lengths
    return volumes if bars.densities is None else volumes * bars.densities


def in_cases(array: Float[Array, "*item case lane"], cases: tuple[int, ...] | None) -> Float[Array, "*item some lane"]:
    """Such as those for strength. None stands for all."""
    return array if cases is None else jnp.concatenate([array[..., case : case + 1, :] for case in cases], -2)


def strength_case(model: Model, array: Float[Array, "*item case lane"], case: Array) -> Float[Array, "*item lane"]:
    """By its number among the cases for strength."""
    cases = in_cases(array, model.spec.strength_cases)
    return lax.dynamic_index_in_dim(cases, case, array.ndim - 2, False, allow_negative_indices=False)


def measure(model: Model, truss: PaddedTruss) -> Bars:
    starts, tips = model.spec.ops.take(truss.positions, truss.ends)
    spans = tips - starts
    active = truss.active
    lengths = jnp.sqrt(jnp.where(active, dot(spans, spans) + TINY, 1))
    profile = model.spec.ops.arrange(
        dot(truss.positions, model.sweep[None]), truss.ends, model.required[model.spec.pinned :]
    )
    return _made_up(model, Bars(truss.ends, active, starts, spans / lengths[:, None], lengths, profile))


def _made_up(model: Model, bars: Bars) -> Bars:
    ops = model.spec.ops
    rows = given_of(model, bars.ends).rows
    (moduli, densities, strains, rods) = model.makeup
    if moduli is not None:
        bars = bars._replace(moduli=look_up(model, moduli, rows))
    if densities is not None:
        bars = bars._replace(densities=look_up(model, densities, rows))
    if strains is not None:
        bars = bars._replace(growths=look_up(model, strains, rows) * (bars.lengths * bars.active)[:, None])
    if rods is not None:
        bars = bars._replace(
            rods=ops.total(jnp.where(rows[:, None] == rods, column(len(rows))[:, None], -1), jnp.maximum)
        )
    if model.ground_moves is not None:
        first, second = ops.take(model.ground_moves * (1 - model.unheld[:, :, None]), bars.ends)
        bars = bars._replace(settled=second - first)
    return bars


def stiffness(
    model: Model,
    positions: Array,
    bars: Bars,
    springs: PerMember,
    isotropic: PerMember | None = None,
    nodal: Float[Array, "loose lane"] | None = None,
    free: Float[Array, "loose axis lane"] | None = None,
) -> Springs:
    """From springs along the members, and optionally springs that act alike on every axis, in members and at nodes."""
    weights = [springs / bars.lengths**2] + ([] if isotropic is None else [isotropic])
    unheld = model.unheld[model.spec.pinned :]
    required = model.required[model.spec.pinned :]
    blocks = None
    if ground := model.ground:
        blocks = ground.springs[:, None] * np.eye(model.spec.dim, dtype=springs.dtype)[..., None]
        blocks += ROLLER_STIFFNESS * ground.normals[:, None] * ground.normals[:, :, None]
    return Springs(positions, bars.ends, jnp.stack(weights, 1), nodal, unheld, required, free, bars.profile, blocks)


def ground_pulls(model: Model, shortfalls: Float[Array, "loose axis case lane"]) -> Array:
    """What springs and inclined rollers exert on nodes that lag this far behind the ground."""
    assert model.ground
    springs = model.ground.springs[:, :, None]
    normals = model.ground.normals[:, :, None]
    return springs * shortfalls + normals * (ROLLER_STIFFNESS * dot(normals, shortfalls))[:, None]


def stressed_stiffness(
    model: Model, positions: Array, bars: Bars, free: Array, springs: PerMember, forces: PerMember
) -> Springs:
    """Elastic plus geometric stiffness: a force N adds N / L across its member."""
    across = model.scales.strain * forces / bars.lengths
    return stiffness(model, positions, bars, springs - across, across, free=free)


def dynamic_stiffness(
    model: Model, positions: Array, bars: Bars, free: Array, areas: PerMember, square: Scalar
) -> Springs:
    """K - ω² M. A member's consistent mass is half at each end, less a spring of a sixth between them."""
    masses = member_masses(model, bars, areas)
    nodal = (halves_at_nodes(model, bars, masses) + model.masses)[model.spec.pinned :]
    return stiffness(model, positions, bars, bars.springs(areas), square * masses / 6, -square * nodal, free)


def halves_at_nodes(model: Model, bars: Bars, values: PerMember) -> Float[Array, "node lane"]:
    ends = bars.ends.reshape(-1, values.shape[-1])
    return model.spec.ops.scatter(jnp.concatenate([values, values]) / 2, ends, model.spec.nodes)


def applied_loads(model: Model, bars: Bars, areas: PerMember) -> Float[Array, "node axis case lane"]:
    spec = model.spec
    lanes = areas.shape[-1]
    if not spec.self_weight:
        return jnp.broadcast_to(model.loads, (*model.loads.shape[:-1], lanes))
    vertical = (np.arange(spec.dim) == spec.vertical)[:, None, None]
    weights = halves_at_nodes(model, bars, member_masses(model, bars, areas) * model.gravity)
    return model.loads - weights[:, None, None] * (vertical * model.weight_factors)


def extensions(model: Model, bars: Bars, moves: Float[Array, "loose axis case lane"]) -> Array:
    first, second = model.spec.ops.take(moves, jnp.maximum(bars.ends - model.spec.pinned, -1))
    return dot(second - first, bars.directions[:, :, None])


def member_pulls(model: Model, bars: Bars, forces: Array, skip: int = 0) -> Float[Array, "node axis case lane"]:
    """What the members exert on each node after the first `skip`."""
    pulls = bars.directions[:, :, None] * forces[:, None]
    ends = jnp.maximum(bars.ends - skip, -1).reshape(-1, forces.shape[-1])
    return model.spec.ops.scatter(jnp.concatenate([pulls, -pulls]), ends, model.spec.nodes - skip)


def factor(model: Model, positions: Array, bars: Bars, springs: PerMember) -> Factored:
    """A truss with too few members, or too many to be determinate where it must be, does not count as definite."""
    factored = model.spec.ops.factor(stiffness(model, positions, bars, springs))
    spare = grand_total(model, bars.active.astype(springs.dtype)) - grand_total(model, factored.free)
    if model.ground:
        spare += grand_total(model, jnp.where(dot(factored.free, factored.free) > 0, model.ground.restraints, 0))
    return factored._replace(definite=factored.definite & (spare == 0 if model.spec.sizing == "exact" else spare >= 0))


def _rounding(springs: PerMember) -> float:
    return max(float(jnp.finfo(springs.dtype).eps), FINEST_ROUNDING)


def estimate(model: Model, bars: Bars, factored: Factored, springs: PerMember, areas: PerMember) -> Response:
    """Solves every load case once. The answer is good enough to refuse a truss, but not yet to accept it."""
    spec = model.spec
    (factors, definite, free, traces) = factored
    loads = applied_loads(model, bars, areas)
    applied = loads[spec.pinned :]
    if bars.misfits is not None:
        applied -= member_pulls(model, bars, springs[:, None] * bars.misfits, spec.pinned)
    if model.ground and model.ground_moves is not None:
        applied += ground_pulls(model, model.ground_moves[spec.pinned :])
    applied *= free[:, :, None]

    # An irregular extra load finds the mechanisms that the real loads happen not to stir.
    pattern = (
        np.sin(np.arange(1, len(free) * spec.dim + 1) ** 2 * GOLDEN_RATIO)
        .reshape(-1, spec.dim, 1)
        .astype(springs.dtype)
    )
    probe = jnp.sqrt(traces + TINY)[:, None] * pattern * free
    solved = spec.ops.solve(factors, jnp.concatenate([applied, probe[:, :, None]], 2))
    moves = solved[:, :, :-1]
    sway = solved[:, :, -1]
    # The Rayleigh quotient of the probe's response is close to the least eigenvalue of the scaled matrix.
    least = MECHANISM_ROUNDINGS * _rounding(springs)
    firm = grand_total(model, probe * sway) >= least * grand_total(model, traces[:, None] * sway**2)
    response = Response(member_forces(model, bars, springs, moves), moves, loads, free, factors, definite & firm)
    return response if bars.rods is None else _slackened(model, bars, bars.rods, springs, response)


def member_forces(model: Model, bars: Bars, springs: PerMember, moves: Array, taut: Array | None = None) -> Array:
    stretches = extensions(model, bars, moves)
    forces = springs[:, None] * (stretches if bars.misfits is None else stretches - bars.misfits)
    return forces if taut is None else forces * taut


def _slackened(model: Model, bars: Bars, rods: Int[Array, "rod lane"], springs: PerMember, taut: Response) -> Response:
    ops = model.spec.ops
    is_rod = column(len(springs))[:, None] == rods
    pulls = member_pulls(model, bars, springs[:, None] * is_rod, model.spec.pinned)
    motions = ops.solve(taut.factors, pulls * taut.free[:, :, None])
    own = ops.take(springs, rods)
    rates = ops.take(extensions(model, bars, motions), rods).swapaxes(0, 1)
    rates += np.eye(len(rods), dtype=springs.dtype)[..., None]
    stretches = ops.take(taut.forces, rods) / (own[:, None] + TINY)
    noise = NO_FORCE * ops.total(jnp.abs(taut.forces), jnp.maximum) + NO_FORCE**1.5
    slack, gaps, stands = slacken(model, stretches, rates, own, noise)
    gapped = Gapped(taut.factors, motions, gaps)
    moves = _with_gaps(model, gapped, taut.displacements, stretches)
    stays = ops.scatter(slack.astype(np.int32), rods, len(springs)) == 0
    forces = member_forces(model, bars, springs, moves, stays)
    return Response(forces, moves, taut.loads, taut.free, gapped, taut.sound & stands, stays)


def _with_gaps(model: Model, gapped: Gapped, moves: Array, stretches: Float[Array, "rod case lane"]) -> Array:
    gaps = -model.spec.ops.total(gapped.gaps * stretches[:, None])
    return moves + model.spec.ops.total(jnp.moveaxis(gapped.motions, 2, 0)[..., None, :] * gaps[:, None, None])


def deflections(
    model: Model, bars: Bars, response: Response, loads: Array, cases: tuple[int, ...] | None = None
) -> Float[Array, "loose axis case lane"]:
    """Under further loads, one for each of these cases, with the rods as slack as they are in those."""
    if bars.rods is None:
        return model.spec.ops.solve(response.factors, loads)
    gapped: Gapped = response.factors._replace(gaps=in_cases(response.factors.gaps, cases))
    moves = model.spec.ops.solve(gapped.factors, loads)
    return _with_gaps(model, gapped, moves, model.spec.ops.take(extensions(model, bars, moves), bars.rods))


def _out_of_balance(model: Model, bars: Bars, response: Response) -> Float[Array, "loose axis case lane"]:
    pulls = member_pulls(model, bars, response.forces, model.spec.pinned)
    if model.ground:
        sunk = 0 if model.ground_moves is None else model.ground_moves[model.spec.pinned :]
        pulls += ground_pulls(model, sunk - response.displacements)
    return (response.loads[model.spec.pinned :] + pulls) * response.free[:, :, None]


def refine(model: Model, bars: Bars, springs: PerMember, response: Response) -> Response:
    """One step of iterative refinement."""
    correction = deflections(model, bars, response, _out_of_balance(model, bars, response))
    added = springs[:, None] * extensions(model, bars, correction)
    forces = response.forces + (added if response.taut is None else added * response.taut)
    return response._replace(forces=forces, displacements=response.displacements + correction)


def confirm(model: Model, bars: Bars, springs: PerMember, response: Response) -> Response:
    """The search exploits any error, so an estimate stays sound only if its forces balance the loads."""
    if model.spec.nodes > MOST_UNREFINED_NODES or model.ground or bars.rods is not None:
        response = refine(model, bars, springs, response)
    applied = grand_total(model, jnp.abs(response.loads[model.spec.pinned :] * response.free[:, :, None]))
    carried = jnp.minimum(grand_total(model, jnp.abs(response.forces)), MOST_CARRIED * applied)
    if bars.misfits is not None:  # forces are then differences of larger ones, which set the rounding
        carried += grand_total(model, springs[:, None] * jnp.abs(bars.misfits))
        carried += grand_total(model, springs) * grand_total(model, jnp.abs(response.displacements), jnp.maximum)
    rest = _out_of_balance(model, bars, response)
    if model.ground:
        rest -= model.ground.normals[:, :, None] * dot(model.ground.normals[:, :, None], rest)[:, None]
    balanced = grand_total(model, jnp.abs(rest)) <= BALANCE_ROUNDINGS * _rounding(springs) * carried
    return response._replace(sound=response.sound & balanced)


def analyse(model: Model, positions: Array, bars: Bars, springs: PerMember, areas: PerMember) -> Response:
    return confirm(model, bars, springs, estimate(model, bars, factor(model, positions, bars, springs), springs, areas))


def no_response(model: Model, like: PerMember) -> Response:
    """Stands in where the analysis is skipped."""
    (nodes, dim, cases, _) = model.loads.shape
    (members, lanes) = like.shape
    loose = nodes - model.spec.pinned
    shapes = (members, cases), (loose, dim, cases), (nodes, dim, cases), (loose, dim)
    forces, moves, loads, free = (jnp.zeros((*shape, lanes), like.dtype) for shape in shapes)
    taut = None if model.makeup.rods is None else forces > 0
    return Response(forces, moves, loads, free, None, jnp.zeros(lanes, bool), taut)
