"""Chords must stay whole and straight, and keep to their own ranges of sections."""

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import LaneMask, PerLane, dot
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.given import GivenData
from jaxanneal.mechanics.limits.interface import ChoiceLimit, LayoutLimit
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.problem.chords import allowed_rows
from jaxanneal.problem.model import Problem

ROUNDING = 1e-5  # in units of the problem's size
FOREIGN_SECTION = 2.0  # the violation of each member that is not from its range


class WholeChords(LayoutLimit):
    """Admits only trusses whose bays make up every leg, and under `nodes_on_chords` have no other added node."""

    @staticmethod
    def applies(problem: Problem) -> bool:
        return bool(problem.chords) and bool({"topology", "shape"} & problem.search.vary)

    def admits(self, model: Model, elements: Elements, given: GivenData) -> LaneMask:
        """Tests that each bay lies along its leg, and that together they have just its length."""
        assert elements.legs is not None and elements.leg_lines
        backend = model.backend
        lines = elements.leg_lines
        is_bay = elements.legs >= 0
        along = backend.take(lines.directions, elements.legs)
        across = (elements.directions - dot(elements.directions, along)[:, None] * along) * elements.lengths[:, None]
        faults = reduce_per_lane(model, (is_bay & (dot(across, across) > ROUNDING**2)).astype(jnp.int32))
        covered = backend.scatter(elements.lengths, elements.legs, len(lines.lengths))
        faults += reduce_per_lane(model, (jnp.abs(covered - lines.lengths) > ROUNDING).astype(jnp.int32))
        if model.spec.on_chords:
            ends = elements.ends.reshape(-1, is_bay.shape[-1])
            kinds = jnp.concatenate([1 + is_bay.astype(jnp.int32)] * 2)
            has_only_braces = backend.scatter(kinds, ends, model.spec.nodes, jnp.maximum) == 1
            faults += reduce_per_lane(model, (has_only_braces & ~model.roles.is_named).astype(jnp.int32))
        return faults == 0


class ChordRanges(ChoiceLimit):
    """Penalises each member whose section is not from its chord's range, or for a brace from the problem's."""

    @staticmethod
    def applies(problem: Problem) -> bool:
        return any(chord.sections for chord in problem.chords)

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses a range of which nothing is left to offer."""
        offered = set(problem.sections.offered.tolist())
        for chord in range(-1, len(problem.chords)):
            if not offered & allowed_rows(problem, chord):
                whose = f"the chord {problem.chords[chord].name!r}" if chord >= 0 else "the braces"
                return f"section: no size in the range of {whose} meets min_area, max_area and min_wall; widen those"
        return None

    def violation(self, model: Model, truss: PaddedTruss) -> PerLane | float:
        if not (model.choices and model.chords) or truss.sections is None or truss.legs is None:
            return 0.0
        _, rows, _ = model.choices.allowed.shape
        roles = model.backend.take(model.chords.chords + 1, truss.legs)
        allowed = jnp.ravel(model.choices.allowed).at[roles * rows + 2 * truss.sections].get(mode="clip")
        return FOREIGN_SECTION * reduce_per_lane(model, (truss.active & (allowed == 0)).astype(truss.areas.dtype))
