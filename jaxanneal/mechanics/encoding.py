"""Between the user's problem and trusses, in SI, and the dimensionless padded arrays."""

import math

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import DTypeLike

from jaxanneal.mechanics.backends.interface import Path
from jaxanneal.mechanics.limits import applying
from jaxanneal.mechanics.limits.interface import NO_LIMIT, Job
from jaxanneal.mechanics.model import Ground, Makeup, Model, PaddedTruss, Reserves, Sizing, Spec, Stock, unplaced
from jaxanneal.mechanics.orbits import member_slots, node_slots, slot_images
from jaxanneal.mechanics.struts import steel_table
from jaxanneal.problem.bounds import area_bounds, node_bounds, palette_size, with_fixed_areas
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import Scales, job_scales
from jaxanneal.problem.truss import Truss, pair_numbers
from jaxanneal.problem.units import GRAVITY

MARGIN = 2e-5
SWEEP_TILT = 0.03  # so that the nodes of a grid are taken row by row, each row in the same direction
ON_BOUND = 1e-7  # in job sizes: what float32 makes of a node that lies exactly on its bound


def sweep_direction(problem: Problem) -> Float[np.ndarray, " axis"]:
    return SWEEP_TILT ** np.argsort(np.argsort(-np.ptp(problem.nodes, axis=0), kind="stable"))


def build_spec(
    problem: Problem,
    most_nodes: int,
    members: int,
    sizing: Sizing,
    path: Path,
    local: bool = False,
    mirrored: bool = True,
) -> Spec:
    """Unless `mirrored`, the slots are plain ones, and keeping the truss symmetric is left to the caller."""
    images = slot_images(problem, most_nodes) if mirrored else np.arange(most_nodes)[None]
    nodes = images.shape[1]
    pinned = np.all(problem.held, axis=1).ravel()
    movable = np.ptp(node_bounds(problem, nodes), axis=0).any(1)
    order = np.lexsort((movable, ~np.pad(pinned, (0, nodes - len(pinned)))))
    reserves = Reserves.MOST if problem.objective else max(limit.reserves for limit in applying(problem))
    reserves = Reserves.MOST if forces_change_with_scale(problem) else reserves
    return Spec(
        path=path,
        dim=problem.dim,
        nodes=nodes,
        members=members,
        most_nodes=most_nodes,
        named=len(problem.nodes),
        pinned=int(pinned.sum()),
        sizing=sizing,
        local=local,
        vary_topology="topology" in problem.search.vary,
        vary_shape="shape" in problem.search.vary and bool(movable.any()),
        stock=bool(problem.section.stock),
        self_weight=problem.self_weight,
        vertical=problem.up.axis,
        reserves=reserves,
        groups=len({member.group for member in problem.members} - {None}),
        mirrors=tuple(mirror.axis for mirror in problem.mirrors if mirrored),
        images=tuple(map(tuple, np.argsort(order)[images[:, order]].tolist())),
        order=tuple(order.tolist()),
        fixed=tuple(np.flatnonzero(~movable[order]).tolist()),
        objective=problem.objective,
        strength_cases=_some_cases(problem.loading.for_strength),
        service_cases=_some_cases(problem.loading.for_service),
        palette=palette_size(problem) * (sizing == "fitted"),
        fixed_entries=len(set(problem.fixed_areas.values())) * (sizing == "fitted" and bool(palette_size(problem))),
        ceilings=sizing == "fitted" and _has_cliffs(problem),
    )


def forces_change_with_scale(problem: Problem) -> bool:
    """Whether scaling all areas together shifts the forces, quite apart from self-weight."""
    return bool(problem.springs.any() or problem.loading.imposes.any())


def _has_cliffs(problem: Problem) -> bool:
    """A chord in one stock section gains nothing from a better layout, until all at once the next section will do."""
    grouped = any(member.group is not None for member in problem.members)
    return bool(grouped and problem.section.stock and (problem.code or problem.limits.max_sections))


def _some_cases(chosen: Bool[np.ndarray, " case"]) -> tuple[int, ...] | None:
    return None if chosen.all() else tuple(np.flatnonzero(chosen).tolist())


def _stock(problem: Problem, scales: Scales) -> Stock:
    section = problem.section
    code = problem.code
    steel = None
    listed = section.usable_stock()
    if code:
        if section.stock:
            strengths = [entry.profile and code.yield_strength(entry.profile) for entry in listed]
            rows = [(e.profile, e.curve, fy or code.steel.strengths[-1][1]) for e, fy in zip(listed, strengths)]
        else:
            assert section.profile
            bands = code.strengths(section.profile)
            shape = section.profile
            listed = [section.of_area(min(shape.area * (most / shape.thickness) ** 2, 1e3)) for most, _ in bands]
            rows = [(shape.with_area(1e-6), section.curve, strength) for _, strength in bands]
        steel = steel_table(problem, scales.force / scales.area, rows)
    figures = np.array([(entry.area, entry.inertia, entry.radius) for entry in listed]).reshape(-1, 3)
    overweights = unplaced(np.array([entry.overweight for entry in listed])) if section.has_overweight else None
    areas, inertias, radii = (figures / [scales.area, scales.area**2, scales.length]).T
    return Stock(areas, inertias, radii, overweights, steel)


def build_model(problem: Problem, spec: Spec, dtype: DTypeLike = np.float32, margin: float = MARGIN) -> Model:
    scales = job_scales(problem)
    section = problem.section
    order = list(spec.order)
    length = scales.length
    area = scales.area

    def by_node(named: np.ndarray) -> np.ndarray:
        padding = [(0, spec.nodes - len(named))] + [(0, 0)] * (named.ndim - 1)
        return np.pad(named, padding)[order][..., None]

    bounds = node_bounds(problem, spec.nodes)
    low, high = (bounds[:, order, :, None] - scales.origin) / length
    ends = np.argsort(order)[np.array([member.ends for member in problem.members], int).reshape(-1, 2).T]
    job = Job(problem, spec, scales, [problem.members[member] for member in np.argsort(pair_numbers(ends))])
    ground = None
    settlements = np.moveaxis(problem.loading.ground_moves, 0, -1) / (length * scales.strain)
    if problem.springs.any() or problem.normals.any():
        springs = problem.springs * length * scales.strain / scales.force
        parts = springs, problem.normals, problem.restraints - problem.held.sum(1)
        ground = Ground(*(unplaced(by_node(part)[spec.pinned :]) for part in parts))
    numbers = dict(
        scales=scales,
        low=low,
        high=high,
        unheld=1.0 - by_node(problem.held),
        required=by_node(problem.required),
        loads=by_node(np.moveaxis(problem.loads, 0, -1)) / scales.force,
        masses=by_node(problem.masses) / scales.mass,
        ground=ground,
        ground_moves=by_node(settlements) if settlements.any() else None,
        makeup=_makeup(job),
        gravity=problem.up.sign * GRAVITY * scales.mass / scales.force,
        weight_factors=problem.loading.weight_factors[:, None],
        sweep=sweep_direction(problem)[:, None],
        given_pairs=np.sort(pair_numbers(ends)).astype(np.int32),
        groups=_groups(job),
        fixed_areas=_fixed_areas(job),
        min_area=area_bounds(problem)[0] / area,
        max_area=min(area_bounds(problem)[1] / area, NO_LIMIT),
        exempt_area=0.0,
        inertia_factor=section.inertia_factor,
        radius_factor=section.radius_factor * math.sqrt(area) / length,
        stock=_stock(problem, scales),
        margin=margin,
        limits=tuple(limit.of(job) for limit in applying(problem)),
    )
    return Model(spec, **jax.tree.map(lambda value: _as_array(value, dtype), numbers))


def _as_array(value: np.ndarray | float, dtype: DTypeLike) -> np.ndarray:
    array = np.asarray(value)
    return array if array.dtype in (bool, np.int32) else array.astype(dtype)


def _makeup(job: Job) -> Makeup:
    problem = job.problem
    pairs = [frozenset(), *(frozenset(member.ends) for member in job.given)]
    moduli = problem.of_material("youngs_modulus", pairs)
    densities = problem.of_material("density", pairs)
    strains = problem.thermal_strains(pairs).T / job.scales.strain
    rods = np.flatnonzero(problem.are_rods(pairs))
    return Makeup(
        unplaced(moduli[:, None] / moduli[0]) if np.ptp(moduli) else None,
        unplaced(densities[:, None] / densities[0]) if np.ptp(densities) else None,
        unplaced(strains[: None if np.ptp(strains, axis=0).any() else 1, :, None]) if strains.any() else None,
        unplaced(rods.astype(np.int32)[:, None]) if rods.size else None,
    )


def _groups(job: Job) -> Int[Array, "row 1"]:
    names = list(dict.fromkeys(member.group for member in job.problem.members if member.group is not None))
    numbers = [-1 if member.group is None else names.index(member.group) for member in job.given]
    return job.table(-1, numbers).astype(np.int32)


def _fixed_areas(job: Job) -> Float[Array, "row 1"]:
    """Where no area may vary, a new member gets the greatest of the given ones."""
    fixed = job.problem.fixed_areas
    usual = 0 if "size" in job.problem.search.vary else max(fixed.values())
    return job.table(usual, [fixed.get(frozenset(member.ends), 0) for member in job.given]) / job.scales.area


def pad_truss(problem: Problem, spec: Spec, truss: Truss, dtype: DTypeLike = np.float32) -> PaddedTruss:
    """One padded truss, without a chain axis."""
    scales = job_scales(problem)
    slots = np.arange(len(truss.nodes))
    used = np.arange(len(truss.members))
    positions = node_bounds(problem, spec.nodes).mean(0)
    if spec.mirrors:
        slots, filled = node_slots(problem, truss.nodes)
        positions[: len(filled)] = filled
        used = member_slots(problem, truss, spec.orbits)
    else:
        positions[slots] = truss.nodes
    ends = np.full((2, spec.members), -1, np.int32)
    areas = np.zeros(spec.members, dtype)
    ends[:, used] = np.argsort(spec.order)[slots[truss.members.T]]
    areas[used] = truss.areas / scales.area
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock]) / scales.area
        areas[used] = listed[np.abs(np.log(areas[used, None] / listed)).argmin(1)]
    scaled = (positions[list(spec.order)] - scales.origin.T) / scales.length
    padded = PaddedTruss(*map(unplaced, (scaled.astype(dtype), ends, areas, np.zeros_like(areas))))
    return padded._replace(ceilings=unplaced(np.full(spec.groups, NO_LIMIT, dtype))) if spec.ceilings else padded


def unpad_truss(problem: Problem, spec: Spec, padded: PaddedTruss) -> Truss:
    """The reverse, in float64, with fixed nodes and stock areas exactly as the user gave them."""
    scales = job_scales(problem)
    active = np.asarray(padded.ends[0]) >= 0
    positions = np.asarray(padded.positions, float)[np.argsort(spec.order)] * scales.length + scales.origin.T
    bounds = node_bounds(problem, spec.nodes)
    for bound in bounds:
        positions = np.where(np.abs(positions - bound) < ON_BOUND * scales.length, bound, positions)
    members = np.array(spec.order)[np.asarray(padded.ends).T[active]]
    areas = np.asarray(padded.areas, float)[active] * scales.area
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        areas = listed[np.abs(areas[:, None] / listed - 1).argmin(1)]
    truss = with_fixed_areas(problem, Truss(np.clip(positions, *bounds), members, areas))
    return truss.without_unused_nodes(len(problem.nodes))
