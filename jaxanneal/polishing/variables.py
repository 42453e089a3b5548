"""A design's independent variables: the changes of its free coordinates, then of the logarithms of its free sections.

They are scaled so that the logarithm of the mass has about the same curvature along each.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int
from scipy.spatial.distance import cdist

from jaxanneal.finishing.design_variables import coordinate_variables, max_by_label, section_variables
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.mechanics.geometry import segment_distance
from jaxanneal.mechanics.limits.pairs import PairLimit
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.padding import pad_truss
from jaxanneal.problem.bounds import area_bounds, node_bounds, with_fixed_sizes
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.truss import Truss

POSITION_SCALE = 0.3  # one unit of a position variable, over the problem's size
LEAST_MASS_SHARE = 1e-3
MOST_GROWTH = 20.0  # in the logarithm of an area, where the user sets no bound
# Only so many pairs for each member are kept from crossing. The check catches any other.
NEAR_PAIRS_PER_MEMBER = 12
SHORTLIST = 5  # times as many pairs, chosen by a quick bound, have their gaps measured
FORCE_SCALE = 3.0  # in the largest force times a member's weight, so that limits on forces rise about as the mass does
Numbers = Any  # NumPy's on the host, and JAX's inside a compiled descent; no type has the methods of both
Variables = Float[Numbers, " variable"]
Pairs = Int[Numbers, "2 _pair"]


class Parameterisation(NamedTuple):
    """The truss at which a descent starts, and how the variables change it."""

    truss: PaddedTruss
    position_variables: Int[Numbers, "node freedom 1"]  # the variables that move each node
    move_scales: Float[Numbers, "node axis freedom 1"]  # by how much for each unit; zero if it stays
    area_variables: Int[Numbers, "member 1"]  # the variable that changes each area
    growth_scales: Float[Numbers, "member 1"]  # by how much in its logarithm; zero if it stays
    force_scales: Float[Numbers, "member 1"]  # see `Trial`
    bounds: Float[Numbers, "2 variable"]
    near_pairs: Pairs  # members that might come to cross
    joint_pairs: Pairs  # members that share a node
    frozen_audits: tuple[Any, ...] = ()  # from `AuditedLimit.freeze_audit`, at the point that is being linearised


def truss_at(parameterisation: Parameterisation, variables: Variables) -> PaddedTruss:
    """Returns the truss at these variables."""
    growth = variables.__array_namespace__().exp(
        parameterisation.growth_scales * variables[parameterisation.area_variables]
    )
    moves = parameterisation.move_scales * variables[parameterisation.position_variables][:, None]
    positions = parameterisation.truss.positions + moves.sum(2)
    return parameterisation.truss._replace(positions=positions, areas=parameterisation.truss.areas * growth)


def with_areas(parameterisation: Parameterisation, areas: Float[Numbers, "member 1"]) -> Variables:
    """Returns the variables that come nearest to these areas, and move no node."""
    variables = np.zeros(parameterisation.bounds.shape[1])
    sized = (parameterisation.growth_scales > 0) & parameterisation.truss.active
    variables[parameterisation.area_variables[sized]] = (
        np.log(areas[sized] / parameterisation.truss.areas[sized]) / parameterisation.growth_scales[sized]
    )
    return np.clip(variables, *parameterisation.bounds)


def parameterise(problem: Problem, model: Model, design: CheckedTruss) -> Parameterisation:
    """Chooses the variables of one design. With stock sections only the nodes move."""
    spec = model.spec
    scales = problem_scales(problem)
    truss = design.truss
    freedoms = coordinate_variables(problem, truss)
    position_variables = freedoms.numbers
    shared = section_variables(problem, truss)
    truss = with_fixed_sizes(problem, truss)
    truss = truss.with_sizes(problem.sections, max_by_label(shared, truss.sizes))
    areas = truss.areas
    masses = areas * truss.lengths
    shares = np.where(shared >= 0, np.bincount(shared + 1, masses)[shared + 1], masses) / masses.sum()
    weights = np.sqrt(np.maximum(shares, LEAST_MASS_SHARE))

    sized = (shared >= 0) & (not model.has_stock)
    area_variables = np.where(sized, shared + position_variables.max() + 1, -1)
    bounds = np.zeros((2, max(position_variables.max(), area_variables.max()) + 1))
    room = (node_bounds(problem, len(truss.nodes)) - truss.nodes) / (scales.length * POSITION_SCALE)
    bounds[:, position_variables[freedoms.owners]] = room[:, *freedoms.owners]
    growth = np.log(np.array(area_bounds(problem))[:, None] / areas).clip(max=MOST_GROWTH)
    bounds[:, area_variables[sized]] = (growth * weights)[:, sized]

    def by_node(values: np.ndarray) -> np.ndarray:
        unused = np.zeros((spec.nodes - len(values), *values.shape[1:]), values.dtype)
        return np.concatenate([values, unused])[list(spec.user_index), ..., None]

    def by_member(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, spec.members - len(values)), "edge")[:, None]

    padded = pad_truss(problem, spec, truss, np.float64)
    force = np.abs([case.forces for case in design.verdict.cases.values()]).max() / scales.force or 1.0
    watched = {limit.joined for limit in model.limits_of(PairLimit) if spec.vary_shape}
    near_pairs, joint_pairs = _watched_pairs(truss, separate=False in watched, sharing=True in watched)
    return Parameterisation(
        truss=jax.tree.map(lambda array: array[..., None], padded),
        position_variables=by_node(position_variables),
        move_scales=by_node(freedoms.directions * POSITION_SCALE),
        area_variables=by_member(area_variables),
        growth_scales=by_member(sized / weights),
        force_scales=by_member(FORCE_SCALE * force * weights),
        bounds=bounds,
        near_pairs=near_pairs,
        joint_pairs=joint_pairs,
    )


def _watched_pairs(truss: Truss, separate: bool, sharing: bool) -> tuple[Pairs, Pairs]:
    """Returns the nearest pairs of members that share no node, and all that share one; each only if asked for."""
    members = truss.members
    none = np.zeros((2, 0), int)
    if not (separate or sharing):
        return none, none
    joined = (members[:, None, :, None] == members[:, None]).any((2, 3))
    starts, tips = truss.nodes[members.T]
    spans = tips - starts
    middles = (starts + tips) / 2
    near = np.array(np.nonzero(np.triu(~joined)))
    halves = np.linalg.norm(spans, axis=1) / 2
    wanted = NEAR_PAIRS_PER_MEMBER * len(members)
    at_least = cdist(middles, middles)[*near] - halves[near].sum(0)
    near = near[:, np.argsort(at_least, kind="stable")[: SHORTLIST * wanted]]
    gaps = segment_distance(starts[near[0]], spans[near[0]], starts[near[1]], spans[near[1]])
    near = near[:, np.argsort(gaps, kind="stable")[:wanted]]
    return near if separate else none, np.array(np.nonzero(np.triu(joined, 1))) if sharing else none


def padded_to(
    parameterisation: Parameterisation, variables: int, near_pairs: int, joint_pairs: int
) -> Parameterisation:
    """Pads with variables and pairs that do nothing, so that one compilation serves several designs."""

    def padded(pairs: Pairs, count: int) -> Pairs:
        return np.pad(pairs, [(0, 0), (0, count - pairs.shape[1])])

    idle = np.tile([[-1.0], [1.0]], variables - parameterisation.bounds.shape[1])
    return parameterisation._replace(
        bounds=np.hstack([parameterisation.bounds, idle]),
        near_pairs=padded(parameterisation.near_pairs, near_pairs),
        joint_pairs=padded(parameterisation.joint_pairs, joint_pairs),
    )
