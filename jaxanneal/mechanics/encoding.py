"""Turns a problem, in SI units, into the `Spec` and the dimensionless `Model` that the mechanics works with."""

import math
from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Array, Float, Int, Real
from numpy.typing import DTypeLike

from jaxanneal.mechanics import fabrication_tables
from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.backends.interface import BackendName
from jaxanneal.mechanics.limits import limits_set_by
from jaxanneal.mechanics.limits.interface import NO_LIMIT, LimitInputs
from jaxanneal.mechanics.load_columns import load_columns
from jaxanneal.mechanics.model import ElasticSupports, MemberMaterials, Model, NodeRoles, ScalableShape, SectionColumns
from jaxanneal.mechanics.orbits import slot_images
from jaxanneal.mechanics.spec import Reserves, Sizing, SlotSymmetry, Spec
from jaxanneal.mechanics.strut_tables import duties, duty_of, strut_tables
from jaxanneal.problem.bounds import area_bounds, node_bounds, palette_size
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import Scales, problem_scales
from jaxanneal.problem.symmetry import leg_images
from jaxanneal.problem.transforms import SymmetryGroup
from jaxanneal.problem.truss import pair_indices
from jaxanneal.sections.oriented import can_turn
from jaxanneal.units import GRAVITY

MARGIN = 2e-5
SWEEP_TILT = 0.03  # so that the nodes of a grid are taken row by row, each row in the same direction
LARGEST_BAND_AREA = 1e3  # in m², for a band of thickness that has no end
SMALL_AREA = 1e-6  # in m²; a shape's walls are as slender in any size, and at this one every grade has a strength


def sweep_direction(problem: Problem) -> Float[np.ndarray, " axis"]:
    """Returns a direction along the longest side of the named nodes' box, tilted slightly towards the others."""
    rank_by_extent = np.argsort(np.argsort(-np.ptp(problem.nodes, axis=0), kind="stable"))
    return SWEEP_TILT**rank_by_extent


def build_spec(
    problem: Problem,
    most_nodes: int,
    members: int,
    sizing: Sizing,
    backend_name: BackendName,
    *,
    slots: int | None = None,
    band: int | None = None,
    local_rules: bool = False,
    soft_crossings: bool = False,
    symmetric: bool = True,
) -> Spec:
    """Lays out the slots for a problem. Unless `symmetric`, they are plain, and symmetry is left to the caller.

    Plain slots for nodes may be more than `most_nodes`, if `slots` says so.
    """
    laid_out = problem if symmetric else replace(problem, symmetry=SymmetryGroup.of_mirrors(problem.dim, ()))
    images = slot_images(laid_out, slots or most_nodes)
    nodes = images.shape[1]
    pinned = np.pad(problem.held.all(1), (0, nodes - len(problem.nodes)))
    movable = np.ptp(node_bounds(problem, nodes), axis=0).any(1)
    user_index = np.lexsort((movable, ~pinned))  # pinned nodes first, and in each part those that cannot move
    palette = palette_size(problem) if sizing == "fitted" else 0
    columns = load_columns(problem)
    return Spec(
        backend_name=backend_name,
        objective=problem.objective,
        dim=problem.dim,
        nodes=nodes,
        members=members,
        band=min(band or nodes, nodes),
        most_nodes=most_nodes,
        pinned=int(pinned.sum()),
        user_index=tuple(user_index.tolist()),
        fixed=tuple(np.flatnonzero(~movable[user_index]).tolist()),
        symmetry=_slot_symmetry(laid_out, np.argsort(user_index)[images[:, user_index]]),
        self_weight=problem.self_weight,
        vertical=problem.up.axis,
        strength=columns.strength,
        service=columns.service,
        sizing=sizing,
        reserves=_reserves(problem),
        groups=len({member.group for member in problem.members} - {None}),
        palette=palette,
        fixed_entries=len(problem.fixed_sizes) if palette else 0,
        area_caps=sizing == "fitted" and _needs_area_caps(problem),
        vary_topology="topology" in problem.search.vary,
        vary_shape="shape" in problem.search.vary and bool(movable.any()),
        local_rules=local_rules,
        soft_crossings=soft_crossings,
        vary_size="size" in problem.search.vary,
        on_chords=problem.limits.nodes_on_chords,
        extra_braces=_has_room_for_extra_braces(problem),
        turns=problem.dim == 2
        and (problem.has_bending or problem.restraints is not None)
        and any(map(can_turn, problem.sections.stock)),
        adds_restraints=problem.limits.max_restraints > 0,
    )


def _has_room_for_extra_braces(problem: Problem) -> bool:
    """Tells whether a brace can come or go by itself. In a plane girder on simple supports, it would cross another."""
    is_simple = problem.dim == 2 and problem.reaction_counts.sum() == 3 and len(problem.chords) == 2
    return not (problem.limits.nodes_on_chords and is_simple) or problem.limits.crossing


def _slot_symmetry(problem: Problem, images: Int[np.ndarray, "transform slot"]) -> SlotSymmetry:
    """Returns the problem's symmetry in tuples, which can be part of a compiled program's key."""
    group = problem.symmetry
    return SlotSymmetry(
        matrices=tuple(tuple(map(tuple, matrix)) for matrix in group.matrices.tolist()),
        node_images=tuple(map(tuple, images.tolist())),
        leg_images=tuple(map(tuple, leg_images(problem).tolist())),
        mirror_axes=tuple(mirror.axis for mirror in group.mirrors),
        reflections=tuple(group.reflections.values()),
        loci=tuple((locus.transforms, tuple(map(tuple, locus.across.tolist()))) for locus in group.loci),
    )


def _reserves(problem: Problem) -> Reserves:
    """Returns how many members may need more area than the sizing can tell."""
    if problem.objective.function or forces_change_with_scale(problem):
        return Reserves.MOST
    return max(limit.reserves for limit in limits_set_by(problem))


def forces_change_with_scale(problem: Problem) -> bool:
    """Tells whether scaling all areas together shifts the forces, quite apart from self-weight."""
    return bool(problem.springs.any() or problem.loading.has_imposed_strain.any())


def _needs_area_caps(problem: Problem) -> bool:
    """Tells whether a group of stock gains nothing from a better layout until a lighter section will suddenly do."""
    return bool(problem.has_groups and problem.sections.stock and (problem.code or problem.limits.max_sections))


def build_model(
    problem: Problem, spec: Spec, dtype: DTypeLike = np.float32, margin: float = MARGIN, row_multiple: int = 1
) -> Model:
    """Works out the problem's dimensionless numbers, in the slots of the spec and in this precision.

    The tables of sections are lengthened to a multiple of `row_multiple` rows, by repeating their last.
    """
    scales = problem_scales(problem)
    columns = load_columns(problem)
    limits = limits_set_by(problem)
    min_area, max_area = (min(area / scales.area, NO_LIMIT) for area in area_bounds(problem))
    problem = columns.problem
    user_index = list(spec.user_index)

    def by_slot(of_named: np.ndarray) -> Array:
        padded = np.zeros((spec.nodes, *of_named.shape[1:]), of_named.dtype)
        padded[: len(of_named)] = of_named
        return host_array(padded[user_index][..., None])

    low, high = (node_bounds(problem, spec.nodes)[:, user_index, :, None] - scales.origin) / scales.length
    given_ends = np.array([member.ends for member in problem.members], int).reshape(-1, 2).T
    given_pairs = pair_indices(np.argsort(user_index)[given_ends])
    inputs = LimitInputs(problem, spec, scales, [problem.members[member] for member in np.argsort(given_pairs)])
    settlements = np.moveaxis(problem.loading.support_displacements, 0, -1) / (scales.length * scales.strain)
    elastic_supports = None
    if problem.springs.any() or problem.normals.any():
        elastic_supports = ElasticSupports(
            springs=by_slot(problem.springs * scales.length * scales.strain / scales.force)[spec.pinned :],
            normals=by_slot(problem.normals)[spec.pinned :],
            reaction_counts=by_slot(problem.reaction_counts - problem.held.sum(1))[spec.pinned :],
        )
    sections = problem.sections
    stock_rows = _lengthened(np.arange(len(sections.stock), dtype=np.int32), row_multiple)
    numbers = dict(
        scales=scales,
        margin=margin,
        limits=tuple(limit.of(inputs) for limit in limits),
        roles=_node_roles(problem, spec),
        low=low,
        high=high,
        free_dofs=1.0 - by_slot(problem.held),
        required=by_slot(problem.required),
        elastic_supports=elastic_supports,
        sweep=sweep_direction(problem)[:, None],
        loads=by_slot(np.moveaxis(columns.loads, 0, -1)) / scales.force,
        masses=by_slot(problem.masses) / scales.mass,
        support_displacements=by_slot(settlements) if settlements.any() else None,
        gravity=problem.up.sign * GRAVITY * scales.mass / scales.force,
        weight_factors=problem.loading.weight_factors[:, None],
        given_pairs=np.sort(given_pairs).astype(np.int32),
        groups=_groups(inputs),
        fixed_sizes=_fixed_sizes(inputs),
        materials=_materials(inputs),
        stock=_section_columns(problem, scales, stock_rows),
        offered=_section_columns(problem, scales, _lengthened(sections.offered, row_multiple)),
        offered_count=np.int32(len(sections.offered)),
        shape=_scalable_shape(problem, scales),
        min_area=min_area,
        max_area=max_area,
        max_size=sections.offered[-1] if sections.stock else max_area,
        exempt_area=0.0,
        chords=fabrication_tables.chord_tables(problem, spec, scales),
        outlines=fabrication_tables.outline_columns(problem, scales, stock_rows),
        choices=fabrication_tables.section_choices(problem, spec, stock_rows),
        fixed_turns=_fixed_turns(inputs) if spec.turns else None,
        may_be_held=~by_slot(fabrication_tables.rigidly_held(problem)) if spec.adds_restraints else None,
        prices=fabrication_tables.search_prices(problem, scales),
        moving_factors=None if columns.moving_factors is None else columns.moving_factors[..., None],
    )
    return Model(spec, **jax.tree.map(lambda value: _as_array(value, dtype), numbers))


def _as_array(value: np.ndarray | np.generic | float, dtype: DTypeLike) -> np.ndarray:
    """Converts a number or an array to the search's precision. Masks and 32-bit indices stay as they are."""
    array = np.asarray(value)
    return array if array.dtype in (bool, np.int32) else array.astype(dtype)


def _lengthened(rows: Int[np.ndarray, " _row"], multiple: int) -> Int[np.ndarray, " _row"]:
    """Repeats the last of some rows, until their number is a multiple of this."""
    return np.pad(rows, (0, -len(rows) % multiple), mode="edge") if len(rows) else rows


def _node_roles(problem: Problem, spec: Spec) -> NodeRoles:
    """Tabulates what each slot is for."""
    user_index = np.array(spec.user_index, np.int32)[:, None]
    fixed_pinned = sum(node < spec.pinned for node in spec.fixed)
    return NodeRoles(
        user_index=host_array(user_index),
        is_named=host_array(user_index < len(problem.nodes)),
        is_usable=host_array((user_index < spec.most_nodes) | spec.is_symmetric),
        most_nodes=host_array(np.array(spec.most_nodes, np.int32)),
        fixed_ends=host_array(np.array([fixed_pinned, spec.pinned + len(spec.fixed) - fixed_pinned], np.int32)),
    )


def _section_columns(problem: Problem, scales: Scales, rows: Int[np.ndarray, " section"]) -> SectionColumns | None:
    """Returns some rows of the stock as columns, or None if there is no stock."""
    if not len(rows):
        return None
    sections = [problem.sections.stock[row] for row in rows]

    def column(values: Iterable[float], unit: float = 1.0) -> Array:
        return host_array(np.array(list(values)) / unit)

    mass_factors = column(section.mass_factor for section in sections)
    return SectionColumns(
        sizes=host_array(rows),
        areas=column((section.area for section in sections), scales.area),
        inertias=column((section.inertia for section in sections), scales.area**2),
        radii=column((section.outer_radius for section in sections), scales.length),
        mass_factors=mass_factors if problem.sections.has_nominal_walls else None,
        struts=strut_tables(problem, scales, sections),
    )


def _scalable_shape(problem: Problem, scales: Scales) -> ScalableShape:
    """Returns the shape of any area, and under a code its bands of thickness."""
    sections = problem.sections
    shape = ScalableShape(sections.inertia_factor, sections.radius_factor * math.sqrt(scales.area) / scales.length)
    if sections.stock or not (problem.code and sections.profile):
        return shape
    bands = sorted({band.thickness for duty in duties(problem) for band in duty.steel.bands_for(sections.profile)})
    areas = np.array([min(sections.area_at_thickness(thickness), LARGEST_BAND_AREA) for thickness in bands])
    struts = strut_tables(problem, scales, [sections.shape_of_area(SMALL_AREA)] * len(bands), bands)
    return shape._replace(band_areas=host_array(areas / scales.area), struts=struts)


def _materials(inputs: LimitInputs) -> MemberMaterials:
    """Tabulates what the given members have of their own, over the values of any other member."""
    problem = inputs.problem
    pairs = [frozenset(), *(frozenset(member.ends) for member in inputs.given)]
    moduli = problem.of_material("youngs_modulus", pairs)
    densities = problem.of_material("density", pairs)
    strains = problem.thermal_strains(pairs).T / inputs.scales.strain
    if not np.ptp(strains, axis=0).any():
        strains = strains[:1]
    rods = np.flatnonzero(problem.are_rods(pairs))
    loading = problem.loading
    misfits = (loading.factors @ loading.elongations(pairs)).T / (inputs.scales.length * inputs.scales.strain)
    known = duties(problem)
    numbers = [known.index(duty_of(problem, member)) for member in inputs.given if known]
    return MemberMaterials(
        moduli=host_array(moduli[:, None] / moduli[0]) if np.ptp(moduli) else None,
        densities=host_array(densities[:, None] / densities[0]) if np.ptp(densities) else None,
        thermal_strains=host_array(strains[..., None]) if strains.any() else None,
        rods=host_array(rods.astype(np.int32)[:, None]) if rods.size else None,
        misfits=host_array(misfits[..., None]) if misfits.any() else None,
        duties=inputs.table(0, numbers).astype(np.int32) if any(numbers) else None,
    )


def _groups(inputs: LimitInputs) -> Int[Array, "row 1"]:
    """Tabulates the number of each given member's group, or -1."""
    names = list(dict.fromkeys(member.group for member in inputs.problem.members if member.group is not None))
    numbers = [-1 if member.group is None else names.index(member.group) for member in inputs.given]
    return inputs.table(-1, numbers).astype(np.int32)


def _fixed_sizes(inputs: LimitInputs) -> Real[Array, "row 1"]:
    """Tabulates each fixed size, or -1. Where no size may vary, a new member gets the greatest of the given ones."""
    problem = inputs.problem
    fixed = {pair: member.size for pair, member in problem.fixed_members.items() if member.size is not None}
    usual = -1 if "size" in problem.search.vary else problem.fixed_sizes[-1]
    table = inputs.table(usual, [fixed.get(frozenset(member.ends), -1) for member in inputs.given])
    return table.astype(np.int32) if problem.sections.stock else table / inputs.scales.area


def _fixed_turns(inputs: LimitInputs) -> Int[Array, "row 1"]:
    """Tabulates which of the given members must lie turned."""
    problem = inputs.problem
    leaders = (problem.fixed_members.get(frozenset(member.ends)) for member in inputs.given)
    return inputs.table(0, [bool(leader and problem.is_turned(leader)) for leader in leaders]).astype(np.int32)
