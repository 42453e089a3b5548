"""The dimensionless tables for how a truss is built: its chords, its sections' outlines, and its prices."""

import math

import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import ArrayLike

from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.model import ChordTables, LatticeAxis, OnLegs, OutlineColumns, SearchPrices, SectionChoices
from jaxanneal.mechanics.spec import Spec
from jaxanneal.mechanics.strut_tables import duties
from jaxanneal.problem.chords import allowed_rows, lattice_axis, mirrors_across
from jaxanneal.problem.fabrication import RIGID
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import Scales
from jaxanneal.problem.truss import pair_indices
from jaxanneal.sections.grades import IMPERFECTION_FACTORS, Grade
from jaxanneal.sections.oriented import can_turn, oriented
from jaxanneal.sections.table import Section
from jaxanneal.standards.interface import BendingRow

SAMPLE_AREA = 1e-6  # in m², at which a shape is tabulated. It is then in its thinnest band, and so in its worst class
ROUND_ASPECT = 0.1  # in the logarithm, so that a round tube is near a square one of its size, but not the same


def chord_tables(problem: Problem, spec: Spec, scales: Scales) -> ChordTables | None:
    """Returns the legs in the slots of the spec, or None if the problem has no chords."""
    if not problem.chords:
        return None
    slots = np.argsort(spec.user_index)
    named_stations = [(number, node) for number, chord in enumerate(problem.chords) for node in chord.nodes]
    node_chords = np.full(spec.nodes, -1)
    stations = np.arange(spec.nodes)
    for station, (chord, node) in enumerate(named_stations, spec.nodes):
        node_chords[slots[node]] = chord
        stations[slots[node]] = station
    loads = masses = None
    if (on_legs := problem.loading.on_legs) is not None:
        rises = 0 * on_legs if problem.loading.leg_rises is None else problem.loading.leg_rises
        factored = (np.tensordot(problem.loading.factors, part, 1) for part in (on_legs, rises))
        loads = _on_legs(*(part.transpose(2, 1, 3, 0) * scales.length / scales.force for part in factored))
    if problem.leg_masses is not None:
        first, last = problem.leg_masses.transpose(0, 2, 1)[..., None, None] * scales.length / scales.mass
        masses = _on_legs((first + last) / 2, last - first)

    def column(indices: ArrayLike) -> Array:
        return host_array(np.array(indices, np.int32)[..., None])

    return ChordTables(
        ends=column(slots[problem.legs]),
        pairs=column(pair_indices(slots[problem.legs.T])),
        chords=column(problem.leg_chords),
        node_chords=column(node_chords),
        stations=column(stations),
        station_chords=column([chord for chord, _ in named_stations]),
        loads=loads,
        masses=masses,
        lattice=_lattice(problem) if spec.on_chords and spec.dim == 3 else None,
    )


def _lattice(problem: Problem) -> LatticeAxis:
    """Returns the axis of a lattice, and counts the legs that lie side by side along it."""
    axis = lattice_axis(problem)
    starts, ends = np.sort(problem.nodes[problem.legs] @ axis).T
    middles = (starts + ends)[:, None] / 2
    abreast = int(np.median(((starts < middles) & (middles < ends)).sum(1)))
    is_folded = bool(mirrors_across(problem))
    values = axis[:, None], np.array(is_folded), np.array(abreast * (1 + is_folded), np.int32)
    return LatticeAxis(*map(host_array, values))


def _on_legs(
    middles: Float[np.ndarray, "measure leg _ _"], rises: Float[np.ndarray, "measure leg _ _"]
) -> OnLegs | None:
    """Returns the tables of what lies on the legs, without those that are empty."""
    tables = (
        tuple(host_array(table[..., None]) if table.any() else None for table in part) for part in (middles, rises)
    )
    return OnLegs(*tables) if middles.any() or rises.any() else None


def _outline_row(problem: Problem, scales: Scales, section: Section, turned: bool, unit: float) -> list[float]:
    """Returns one row of `OutlineColumns`, with dimensions in this unit. Only a tube's or a bar's is whole."""
    tube = oriented(section, turned or problem.dim == 3)
    if not tube:
        perimeter = section.angle.perimeter / unit if section.angle else 1.0
        return [perimeter if field == "perimeter" else 1.0 for field in OutlineColumns._fields]
    bending = BendingRow(tube.elastic_modulus)
    if problem.code and tube.strength:
        bending = problem.code.standard.bending_row(tube, problem.material.youngs_modulus)
    return [
        *(length / unit for length in (tube.depth, tube.width, tube.wall, tube.profile.perimeter)),
        *(moment / unit**4 for moment in (tube.in_plane_inertia, tube.lateral_inertia, tube.profile.torsion_constant)),
        tube.elastic_modulus / unit**3,
        tube.is_round,
        IMPERFECTION_FACTORS[tube.curve],
        bending.modulus / unit**3,
        bending.is_elastic,
        bending.plastic_length / scales.length,
        bending.loss_per_length * scales.length,
    ]


def outline_columns(problem: Problem, scales: Scales, stock_rows: Int[np.ndarray, " _row"]) -> OutlineColumns | None:
    """Returns the outlines of these rows of the stock or of the shape, or None if nothing depends on them."""
    available = problem.sections
    if not problem.needs_profiles:
        return None
    lying = [(available.stock[row], turned) for row in stock_rows for turned in (False, True)]
    unit = math.sqrt(scales.area if lying else SAMPLE_AREA)
    steels: list[Grade | None] = [duty.steel for duty in duties(problem)]
    rows = [
        _outline_row(problem, scales, section.in_grade(steel), turned, unit)
        for steel in steels or [None]
        for section, turned in lying or [(available.shape_of_area(SAMPLE_AREA), False)]
    ]
    return OutlineColumns(*map(host_array, np.array(rows, float).T))


def section_features(section: Section, turned: bool) -> tuple[float, float, float]:
    """Returns where a section lies among its like: the logarithms of its area, its mean side and its aspect."""
    if not (tube := oriented(section, turned)):
        return math.log(section.area), math.log(2 * section.outer_radius), 0.0
    aspect = ROUND_ASPECT if tube.is_round else math.log(tube.depth / tube.width)
    return math.log(section.area), math.log(tube.depth * tube.width) / 2, aspect


def section_choices(problem: Problem, spec: Spec, stock_rows: Int[np.ndarray, " _row"]) -> SectionChoices | None:
    """Returns what the rules choose from, or None unless they anneal stock. They never choose a row's repeat."""
    stock = [problem.sections.stock[row] for row in stock_rows]
    if spec.sizing != "annealed" or not stock:
        return None
    offered = set(problem.sections.offered.tolist())
    allowed = np.zeros((1 + len(problem.chords), len(stock), 2), np.int32)
    for chord in range(-1, len(problem.chords)):
        allowed[chord + 1, list(offered & allowed_rows(problem, chord))] = 1
    allowed[..., 1] *= [spec.turns and can_turn(section) for section in stock]
    features = np.array([section_features(section, turned) for section in stock for turned in (False, True)])
    return SectionChoices(host_array(allowed.reshape(len(allowed), -1, 1)), host_array(features.T[..., None]))


def rigidly_held(problem: Problem) -> Bool[np.ndarray, " named"]:
    """Tells for each named node whether the problem already holds it sideways."""
    held = problem.supported.copy()
    for at in (restraint.at for restraint in problem.restraints or () if restraint.lateral == RIGID):
        held[[*at.nodes, *(node for chord in at.chords for node in problem.chords[chord].nodes)]] = True
    return held


def search_prices(problem: Problem, scales: Scales) -> SearchPrices | None:
    """Returns the prices by which the cost comes out over the unit of mass, or None unless it is the objective."""
    if problem.objective.kind != "cost" or not problem.prices:
        return None
    each = problem.prices.each
    return SearchPrices(
        mass=each.mass,
        surface=each.surface * math.sqrt(scales.area) * scales.length / scales.mass or None,
        end=each.end / scales.mass,
        overlap=each.overlap / scales.mass,
        section=each.section / scales.mass or None,
        restraint=each.restraint / scales.mass,
    )
