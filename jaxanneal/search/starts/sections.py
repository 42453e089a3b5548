"""First sections for a start whose sections are annealed: stout chords, and one lighter and narrower brace."""

from dataclasses import replace

import numpy as np

from jaxanneal.mechanics.fabrication_tables import section_features
from jaxanneal.problem.bounds import area_bounds, girder_depth, with_fixed_sizes
from jaxanneal.problem.chords import allowed_rows
from jaxanneal.problem.model import Problem
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.truss import Truss

CHORD_AREAS = (0.9, 2.5)  # times what the moment of a simple span would need
BRACE_AREAS = (0.25, 0.55)  # of the chord's
BRACE_WIDTHS = (0.45, 0.7)  # of the chord's
CHORD_SIDES = (2.0, 2.9)  # times the root of its area, which is a tube 15 to 30 times as wide as its wall


def _nearest_row(problem: Problem, chord: int, area: float, side: float) -> int:
    """Returns the offered row that is nearest to a square tube of this area and side, among those for one chord."""
    offered = set(problem.sections.offered.tolist())
    rows = sorted(offered & allowed_rows(problem, chord))
    features = np.array([section_features(problem.sections.stock[row], False) for row in rows])
    return rows[np.linalg.norm(features - np.log([area, side, 1]), axis=1).argmin()]


def with_first_sections(problem: Problem, truss: Truss, rng: np.random.Generator) -> Truss:
    """Draws a section for the chords and one for the braces. A member that the problem gives a size keeps it."""
    chord_area = (
        problem_scales(problem).area * max(problem.size / (8 * girder_depth(problem)), 1) * rng.uniform(*CHORD_AREAS)
    )
    chord_side = np.sqrt(chord_area) * rng.uniform(*CHORD_SIDES)
    brace_area = chord_area * rng.uniform(*BRACE_AREAS)
    brace_side = chord_side * rng.uniform(*BRACE_WIDTHS)
    chords = problem.chords_of(truss.given_pairs)
    if problem.limits.max_sections == 1:
        brace_area, brace_side = chord_area, chord_side
    if problem.sections.stock:
        rows = [_nearest_row(problem, chord, chord_area, chord_side) for chord in range(len(problem.chords))]
        sizes = np.array([*rows, _nearest_row(problem, -1, brace_area, brace_side)])[chords]
    else:
        sizes = np.clip(np.where(chords >= 0, chord_area, brace_area), *area_bounds(problem))
    turned = np.zeros(len(sizes), bool)
    for member, pair in enumerate(truss.given_pairs):
        if (given := problem.given.get(pair)) and given.size is not None:
            sizes[member] = given.size
            turned[member] = problem.is_turned(given)
    return with_fixed_sizes(problem, replace(truss.with_sizes(problem.sections, sizes), turned=turned))
