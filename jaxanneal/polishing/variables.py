"""A design's independent variables: the changes of its free coordinates, then of the logarithms of its free sections.

They are scaled so that the logarithm of the mass has about the same curvature along each.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int
from scipy.spatial.distance import cdist

from jaxanneal.finishing.freedoms import free_coordinates, free_sections, greatest_of_section
from jaxanneal.finishing.mending import Judged
from jaxanneal.mechanics.encoding import pad_truss
from jaxanneal.mechanics.geometry import segment_distance
from jaxanneal.mechanics.limits.pairs import PairLimit
from jaxanneal.mechanics.model import Model, PaddedTruss
from jaxanneal.problem.bounds import area_bounds, node_bounds, with_fixed_areas
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import job_scales
from jaxanneal.problem.truss import Truss

POSITION_SCALE = 0.3  # one unit of a position variable, in job sizes
LEAST_MASS_SHARE = 1e-3
MOST_GROWTH = 20.0  # in the logarithm of an area, where the user sets no bound
# Only so many pairs for each member are kept from crossing. The check catches any other.
NEAR_PAIRS_PER_MEMBER = 12
SHORTLIST = 5  # times as many pairs, chosen by a quick bound, have their gaps measured
FORCE_SCALE = 3.0  # in the largest force times a member's weight, so that limits on forces rise about as the mass does
Numbers = Any  # NumPy's on the host, and JAX's inside a compiled descent; no type has the methods of both
Variables = Float[Numbers, " variable"]
Pairs = Int[Numbers, "2 pair"]


class Origin(NamedTuple):
    """Where a descent starts, and how the variables change it."""

    truss: PaddedTruss
    coordinates: Int[Numbers, "node axis 1"]  # the variable of each
    move_rates: Float[Numbers, "node axis 1"]
    sections: Int[Numbers, "member 1"]
    growth_rates: Float[Numbers, "member 1"]
    force_scales: Float[Numbers, "member 1"]
    bounds: Float[Numbers, "2 variable"]
    near_pairs: Pairs  # members that might come to cross
    joint_pairs: Pairs  # members that share a node


def truss_at(origin: Origin, variables: Variables) -> PaddedTruss:
    growth = variables.__array_namespace__().exp(origin.growth_rates * variables[origin.sections])
    positions = origin.truss.positions + origin.move_rates * variables[origin.coordinates]
    return origin.truss._replace(positions=positions, areas=origin.truss.areas * growth)


def with_areas(origin: Origin, areas: Float[Numbers, "member 1"]) -> Variables:
    """The variables that come nearest to these areas, and move no node."""
    variables = np.zeros(origin.bounds.shape[1])
    sized = (origin.growth_rates > 0) & origin.truss.active
    variables[origin.sections[sized]] = np.log(areas[sized] / origin.truss.areas[sized]) / origin.growth_rates[sized]
    return np.clip(variables, *origin.bounds)


def make_origin(problem: Problem, model: Model, design: Judged) -> Origin:
    """With stock sections only the nodes move."""
    spec = model.spec
    scales = job_scales(problem)
    truss = design.truss
    (coordinates, senses) = free_coordinates(problem, truss)
    shared = free_sections(problem, truss)
    areas = greatest_of_section(shared, with_fixed_areas(problem, truss).areas)
    masses = areas * truss.lengths
    shares = np.where(shared >= 0, np.bincount(shared + 1, masses)[shared + 1], masses) / masses.sum()
    weights = np.sqrt(np.maximum(shares, LEAST_MASS_SHARE))

    moved = coordinates >= 0
    sized = (shared >= 0) & (not spec.stock)
    sections = np.where(sized, shared + coordinates.max() + 1, -1)
    bounds = np.zeros((2, max(coordinates.max(), sections.max()) + 1))
    room = (node_bounds(problem, len(truss.nodes)) - truss.nodes) * senses / (scales.length * POSITION_SCALE)
    bounds[:, coordinates[moved]] = np.sort(room[:, moved], 0)
    growth = np.log(np.array(area_bounds(problem))[:, None] / areas).clip(max=MOST_GROWTH)
    bounds[:, sections[sized]] = (growth * weights)[:, sized]

    def by_node(values: np.ndarray) -> np.ndarray:
        return np.pad(values, [(0, spec.nodes - len(values)), (0, 0)])[list(spec.order), :, None]

    def by_member(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, spec.members - len(values)), "edge")[:, None]

    padded = pad_truss(problem, spec, Truss(truss.nodes, truss.members, areas), np.float64)
    force = np.abs([case.forces for case in design.verdict.cases.values()]).max() / scales.force or 1.0
    watched = {limit.joined for limit in model.limits_of(PairLimit) if spec.vary_shape}
    near_pairs, joint_pairs = _pairs(truss, False in watched, True in watched)
    return Origin(
        jax.tree.map(lambda array: array[..., None], padded),
        by_node(coordinates),
        by_node(senses * POSITION_SCALE),
        by_member(sections),
        by_member(sized / weights),
        by_member(FORCE_SCALE * force * weights),
        bounds,
        near_pairs,
        joint_pairs,
    )


def _pairs(truss: Truss, separate: bool, sharing: bool) -> tuple[Pairs, Pairs]:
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


def widened(origin: Origin, variables: int, near_pairs: int, joint_pairs: int) -> Origin:
    """Padded with variables and pairs that do nothing, so that one compilation serves several designs."""

    def padded(pairs: Pairs, count: int) -> Pairs:
        return np.pad(pairs, [(0, 0), (0, count - pairs.shape[1])])

    idle = np.tile([[-1.0], [1.0]], variables - origin.bounds.shape[1])
    return origin._replace(
        bounds=np.hstack([origin.bounds, idle]),
        near_pairs=padded(origin.near_pairs, near_pairs),
        joint_pairs=padded(origin.joint_pairs, joint_pairs),
    )
