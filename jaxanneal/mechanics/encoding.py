"""Between the user's problem and trusses, in SI, and the dimensionless padded arrays."""

import itertools
import math
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from jaxanneal.mechanics.backends.interface import Path
from jaxanneal.mechanics.model import Model, Obstacles, PaddedTruss, Sizing, Spec
from jaxanneal.mechanics.orbits import member_slots, node_slots, slot_images
from jaxanneal.problem.bounds import area_bounds, length_bounds, node_bounds, with_fixed_areas
from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Box, Polygon, Sphere
from jaxanneal.problem.scales import job_scales
from jaxanneal.problem.truss import Truss, pair_numbers
from jaxanneal.problem.units import GRAVITY

MARGIN = 2e-5
OBSTACLE_WEIGHT = 4.0  # entering an obstacle by a twentieth of the job counts as much as a fifth of overload
SWEEP_TILT = 0.03  # so that the nodes of a grid are taken row by row, each row in the same direction
NO_LIMIT = 1e9  # finite, so that its logarithm and its gradients are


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
    limits, pinned = problem.limits, np.all(problem.held, axis=1).ravel()
    movable = np.ptp(node_bounds(problem, nodes), axis=0).any(1)
    order = np.lexsort((movable, ~np.pad(pinned, (0, nodes - len(pinned)))))
    touching = np.zeros(nodes, bool)
    for obstacle in problem.obstacles:
        touching[: len(pinned)] |= obstacle.distance(problem.nodes) < obstacle.clearance + 2 * MARGIN * problem.size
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
        member_buckling=limits.buckling != "none",
        global_buckling=limits.buckling == "global",
        slenderness=limits.has_slenderness,
        displacement=limits.displacement is not None,
        self_weight=problem.self_weight,
        no_crossing=not limits.crossing,
        min_angle=limits.min_angle > 0,
        groups=len({member.group for member in problem.members} - {None}),
        kept=sum(member.keep for member in problem.members) * ("topology" in problem.search.vary),
        mirrors=tuple(mirror.axis for mirror in problem.mirrors if mirrored),
        images=tuple(map(tuple, np.argsort(order)[images[:, order]].tolist())),
        order=tuple(order.tolist()),
        fixed=tuple(np.flatnonzero(~movable[order]).tolist()),
        touching=tuple(np.flatnonzero((touching & ~movable)[order]).tolist()),
        objective=problem.objective,
        constraints=tuple(problem.constraints.values()),
    )


def build_model(problem: Problem, spec: Spec, dtype: Any = np.float32, margin: float = MARGIN) -> Model:
    scales, limits, material, section = job_scales(problem), problem.limits, problem.material, problem.section
    order, length, area = list(spec.order), scales.length, scales.area

    def by_node(named: np.ndarray) -> np.ndarray:
        padding = [(0, spec.nodes - len(named))] + [(0, 0)] * (named.ndim - 1)
        return np.pad(named, padding)[order][..., None]

    bounds = node_bounds(problem, spec.nodes)
    low, high = (bounds[:, order, :, None] - scales.origin) / length
    given_pairs, attributes = _given_attributes(problem, spec, scales)
    slenderness = np.array([limits.compression_slenderness, limits.tension_slenderness])
    stock = np.array([entry[1:] for entry in section.usable_stock()]).reshape(-1, 3)
    circular = 2 * np.pi * np.array(limits.frequencies)
    numbers: dict[str, Any] = dict(
        scales=scales,
        low=low,
        high=high,
        unheld=1.0 - by_node(problem.held),
        required=by_node(problem.required),
        loads=by_node(np.moveaxis(problem.loads, 0, -1)) / scales.force,
        masses=by_node(problem.masses) / scales.mass,
        gravity=GRAVITY * scales.mass / scales.force,
        sweep=sweep_direction(problem)[:, None],
        given_pairs=given_pairs,
        attributes=attributes,
        min_area=area_bounds(problem)[0] / area,
        max_area=min(area_bounds(problem)[1] / area, NO_LIMIT),
        exempt_area=0.0,
        inertia_factor=section.inertia_factor,
        radius_factor=section.radius_factor * math.sqrt(area) / length,
        stock=stock / [area, area**2, length],
        euler=limits.buckling_factor * scales.strain * length**2 / (np.pi**2 * area),
        gyration=length**2 / (slenderness**2 * area),
        buckling_factor=limits.buckling_factor,
        displacement=(limits.displacement or length) / (length * scales.strain),
        eigenvalues=circular**2 * material.density * length**2 / material.youngs_modulus,
        length_bounds=np.minimum(np.array(length_bounds(problem)) / length, NO_LIMIT),
        max_cosine=math.cos(math.radians(limits.min_angle)),
        member_gap=limits.member_gap / length,
        obstacles=_obstacles(problem, scales),
        obstacle_weights=np.array([OBSTACLE_WEIGHT, 0]),
        margin=margin,
    )
    return Model(spec, **jax.tree.map(lambda value: _as_array(value, dtype), numbers))


def _as_array(value: Any, dtype: Any) -> np.ndarray:
    array = np.asarray(value)
    return array if array.dtype in (bool, np.int32) else array.astype(dtype)


def _given_attributes(problem: Problem, spec: Spec, scales: Any) -> tuple[np.ndarray, np.ndarray]:
    material, stress, place = problem.material, scales.force / scales.area, np.argsort(spec.order)
    groups = list(dict.fromkeys(member.group for member in problem.members if member.group is not None))
    fixed, usual = problem.fixed_areas, (material.allowable_tension, material.allowable_compression)
    rows = [[*usual, -1, 0 if "size" in problem.search.vary else max(fixed.values()), 0]]
    ends = []
    for pair, member in problem.given.items():
        stresses = member.allowable_tension, member.allowable_compression
        if pair in fixed or member.group is not None or member.keep or stresses != usual:
            group = -1 if member.group is None else groups.index(member.group)
            rows.append([*stresses, group, fixed.get(pair, 0), member.keep])
            ends.append(member.ends)
    pairs = pair_numbers(place[np.array(ends, int).reshape(-1, 2).T])
    table = np.array(rows)[np.r_[0, np.argsort(pairs) + 1]] / [stress, stress, 1, scales.area, 1]
    return np.sort(pairs).astype(np.int32), table[..., None]


def _obstacles(problem: Problem, scales: Any) -> Any:
    dim = problem.dim
    boxes: list[Any] = []
    polygons: list[np.ndarray] = []
    capsules: list[tuple[Any, Any, float]] = []
    for obstacle in problem.obstacles:
        clearance, edges = obstacle.clearance, []
        if isinstance(obstacle, Sphere):
            capsules.append((obstacle.center, obstacle.center, obstacle.radius + clearance))
        elif isinstance(obstacle, Box):
            centre, half = (obstacle.low + obstacle.high) / 2, (obstacle.high - obstacle.low) / 2
            # A box with clearance is the box stretched along each axis in turn, with a capsule on every edge.
            boxes += [(centre, half + clearance * axis) for axis in np.eye(dim)[: dim if clearance else 1]]
            corners = [np.array(corner) for corner in itertools.product(*zip(obstacle.low, obstacle.high))]
            edges = [(a, b) for a, b in itertools.combinations(corners, 2) if (a != b).sum() == 1]
        else:
            polygons += _convex_pieces(obstacle)
            edges = list(zip(obstacle.corners, np.roll(obstacle.corners, 1, 0)))
        capsules += [(a, b, clearance) for a, b in edges if clearance]

    def scaled(points: Any, *shape: int) -> np.ndarray:
        return (np.reshape(points, (-1, *shape))[..., None] - scales.origin[: shape[-1]]) / scales.length

    def padded(rows: np.ndarray) -> np.ndarray:
        return np.resize(rows, (most_corners, 2))

    most_corners = max(map(len, polygons), default=3)
    sides = [(np.roll(corners, -1, 0) - corners)[:, ::-1] * [1, -1] for corners in polygons]
    normals = [padded(side / np.linalg.norm(side, axis=1, keepdims=True)) for side in sides]
    arrays: Any = (
        scaled([centre for centre, _ in boxes], dim),
        np.reshape([half for _, half in boxes], (-1, dim, 1)) / scales.length,
        scaled([padded(corners) for corners in polygons], most_corners, 2),
        np.reshape(normals, (-1, most_corners, 2, 1)),
        scaled([capsule[:2] for capsule in capsules], 2, dim),
        np.array([capsule[2] for capsule in capsules], float) / scales.length,
    )
    return Obstacles(*arrays)


def _convex_pieces(polygon: Polygon) -> list[np.ndarray]:
    """Convex polygons that cover it, each anticlockwise. They overlap, so that no member slips down a seam."""
    import shapely

    def convex(piece: Any) -> bool:
        return bool(piece.geom_type == "Polygon" and piece.convex_hull.area <= piece.area * (1 + 1e-9))

    triangles = list(shapely.constrained_delaunay_triangles(shapely.Polygon(polygon.corners)).geoms)
    pieces: list[Any] = []
    for piece in triangles:
        if any(earlier.covers(piece.centroid) for earlier in pieces):
            continue
        for other in triangles * 2:
            piece = joined if convex(joined := piece.union(other)) else piece
        pieces.append(piece)
    return [shapely.get_coordinates(shapely.orient_polygons(piece.convex_hull))[:-1] for piece in pieces]


def pad_truss(problem: Problem, spec: Spec, truss: Truss, dtype: Any = np.float32) -> Any:
    """One padded truss, without a chain axis."""
    scales, slots, used = job_scales(problem), np.arange(len(truss.nodes)), np.arange(len(truss.members))
    positions = node_bounds(problem, spec.nodes).mean(0)
    if spec.mirrors:
        slots, filled = node_slots(problem, truss.nodes)
        positions[: len(filled)], used = filled, member_slots(problem, truss, spec.orbits)
    else:
        positions[slots] = truss.nodes
    ends, areas = np.full((2, spec.members), -1, np.int32), np.zeros(spec.members, dtype)
    ends[:, used], areas[used] = np.argsort(spec.order)[slots[truss.members.T]], truss.areas / scales.area
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock]) / scales.area
        areas[used] = listed[np.abs(np.log(areas[used, None] / listed)).argmin(1)]
    scaled = (positions[list(spec.order)] - scales.origin.T) / scales.length
    return PaddedTruss(scaled.astype(dtype), ends, areas, np.zeros_like(areas))  # type: ignore[arg-type]


def unpad_truss(problem: Problem, spec: Spec, padded: Any) -> Truss:
    """The reverse, in float64, with fixed nodes and stock areas exactly as the user gave them."""
    scales, active = job_scales(problem), np.asarray(padded.ends[0]) >= 0
    positions = np.asarray(padded.positions, float)[np.argsort(spec.order)] * scales.length + scales.origin.T
    bounds = node_bounds(problem, spec.nodes)
    for bound in bounds:
        positions = np.where(np.abs(positions - bound) < 1e-7 * scales.length, bound, positions)
    members = np.array(spec.order)[np.asarray(padded.ends).T[active]]
    areas = np.asarray(padded.areas, float)[active] * scales.area
    if stock := problem.section.usable_stock():
        listed = np.array([section.area for section in stock])
        areas = listed[np.abs(areas[:, None] / listed - 1).argmin(1)]
    truss = with_fixed_areas(problem, Truss(np.clip(positions, *bounds), members, areas))
    return truss.without_unused_nodes(len(problem.nodes))
