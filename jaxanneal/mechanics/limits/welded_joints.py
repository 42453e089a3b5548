"""Welded joints, with the moments that they give the chords. `mechanics/welded/` has the steps."""

import math
from collections.abc import Iterator
from dataclasses import field
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import PerLane, host_array
from jaxanneal.mechanics.chords import Bays, bays_of
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.envelopes import extreme_forces
from jaxanneal.mechanics.limits.bending import Bending, ByCase, span_moments
from jaxanneal.mechanics.limits.interface import WIDE_MARGINS, LaneAnalysis, LimitInputs, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, reduce_per_lane
from jaxanneal.mechanics.score import Incumbent, Score, graded, graded_without_end
from jaxanneal.mechanics.sections import for_duty, outlines_of, properties_of
from jaxanneal.mechanics.welded.formation import Formation, PerNode, form, pairs_at, spacings_of
from jaxanneal.mechanics.welded.layout import JointLayout, joint_layout
from jaxanneal.mechanics.welded.utilisation import PAIRS, JointForces, in_places, joint_utilisations
from jaxanneal.problem.chords import allowed_rows
from jaxanneal.problem.model import Problem
from jaxanneal.standards.joint_search import EXACT, Braces, JointTable, Pairs, Tubes, greatest

LEAST_LENGTH = 6  # times a member's depth
WIDEST_COSINE = math.cos(math.radians(30))  # between a brace and the chord or its neighbour
PER_COSINE = 4.0  # so that an angle's violation is about the share by which it is short
LEAST_SINE = 0.05  # keeps the formulas finite for a brace that lies along its chord
UNCOVERED = 0.5  # the excess of a joint for which the rules have no formula, for each thing that is wrong
SHORTFALL_WEIGHT = 0.3
FORMATION_MARGINS = 50  # the margin on an eccentricity, since float32 has few digits for the angle of a short member


class _Formed(NamedTuple):
    """The joints' geometry, which needs no forces but to know the struts."""

    bays: Bays
    layout: JointLayout
    is_joint: Bool[Array, "node lane"]  # whether the node has a brace, and is not left to the engineer
    chord: Tubes
    braces: Braces
    pairs: Pairs
    formation: Formation


class _Excesses(NamedTuple):
    """By how much each thing is over its limit. What does not apply is negative."""

    of_geometry: list[Float[Array, "*_ lane"]]  # that moving nodes changes smoothly
    of_range: PerNode  # of validity, which only the sections change
    uncovered: PerNode  # how many things the rules have no formula for
    of_joints: Float[Array, "case node lane"]
    of_chords: ByCase
    overlaps: PerLane  # their number


class WeldedJoints(SizedLimit):
    """Penalises joints that cannot be formed, are outside their range or are overloaded, and adds their price."""

    table: JointTable
    bending: Bending
    is_checked: Bool[Array, "node 1"]  # for a named node, whether its joint is; for the others, true
    checks_chord: Int[Array, "chord 1"]  # 1 if the joints at a chord's added nodes are checked
    places: int = field(metadata={"static": True})  # for braces at a joint
    may_overlap: bool = field(metadata={"static": True})
    # Whether all sections that a chord or a brace may have are round, or none is; None if some are.
    round_chords: bool | None = field(metadata={"static": True})
    round_braces: bool | None = field(metadata={"static": True})

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.joints is not None

    @staticmethod
    def why_impossible(problem: Problem) -> str | None:
        """Refuses a joint without a chord, and steel or sections of which no covered joint can be made."""
        assert problem.joints and problem.code
        on_chords = {node for chord in problem.chords for node in chord.nodes}
        for node in np.flatnonzero(problem.required).tolist():
            if node not in on_chords and node not in problem.joints.excepted.nodes:
                return (
                    f"joints: node {problem.node_label(node)!r} carries a load but is on no chord, so its joint is not "
                    "covered; put it on a chord, or list it under joints.except"
                )
        code = problem.code
        validity = code.standard.joint_validity
        sections = problem.sections.offered_stock() or [problem.sections.shape_of_area(1e-2)]
        usable = [section for section in sections if code.can_weld(section)]
        if not usable:
            return f"section: none is a hollow section with walls that {validity.source} covers; use a `range` of those"
        if all((section.yield_strength or 0) > validity.strongest_steel * (1 + EXACT) for section in usable):
            strongest = problem.units.engineering(validity.strongest_steel, "stress")
            return f"material: {validity.source} covers joints in steel up to {strongest}; use a weaker grade"
        if _are_round(problem, range(len(problem.chords))) and _are_round(problem, [-1]) is False:
            return "section: rectangular braces on a round chord are not covered; give the braces a round range"
        return None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        problem = inputs.problem
        code = problem.code
        assert code and problem.joints
        excepted = problem.joints.excepted
        is_checked = (
            np.bincount([node for chord in problem.chords for node in chord.nodes], minlength=inputs.spec.nodes) < 2
        )
        is_checked[[*excepted.nodes, *(node for chord in excepted.chords for node in problem.chords[chord].nodes)]] = (
            False
        )
        checks_chord = np.isin(np.arange(len(problem.chords)), excepted.chords, invert=True).astype(np.int32)
        unit_stress = inputs.scales.force / inputs.scales.area
        return cls(
            table=code.standard.joint_table(
                {**code.factors, **code.joint_factors},
                problem.material.youngs_modulus,
                unit_stress,
                math.sqrt(inputs.scales.area),
            ),
            bending=Bending.of(inputs),
            is_checked=host_array(is_checked[list(inputs.spec.user_index), None]),
            checks_chord=host_array(checks_chord[:, None]),
            places=code.standard.joint_validity.most_braces,
            may_overlap=problem.joints.overlap,
            round_chords=_are_round(problem, range(len(problem.chords))),
            round_braces=_are_round(problem, [-1]),
        )

    def _tubes(self, model: Model, analysed: LaneAnalysis, members: Array, is_round: bool | None) -> Tubes:
        """Returns the sections of some members. Where there is none, any member's stands in."""
        truss = analysed.truss
        take = model.backend.take
        members = jnp.maximum(members, 0)
        sizes = take(
            jnp.where(truss.active, truss.member_sizes.sizes, model.max_size if model.has_stock else 1), members
        )
        turned, duty = (None if own is None else take(own, members) for own in (truss.turned, analysed.given.duty))
        outlines = outlines_of(model, sizes, turned, duty)
        sections = properties_of(model, sizes)
        return Tubes(
            outlines.depth,
            outlines.width,
            outlines.wall,
            sections.areas,
            for_duty(sections.struts, duty).yield_strength,
            outlines.imperfection,
            is_round=outlines.is_round > 0 if is_round is None else is_round,
        )

    def _formed(self, model: Model, analysed: LaneAnalysis, is_strut: Array, may_overlap: Array | bool) -> _Formed:
        """Finds the joints of a truss, and forms each."""
        truss, elements, *_ = analysed
        assert model.chords and truss.legs is not None
        take = model.backend.take
        bays = bays_of(model, truss, elements.directions)
        layout = joint_layout(model, truss, elements, bays, self.places)
        bay = jnp.maximum(*layout.bays)
        is_checked = take(self.checks_chord, take(model.chords.chords, take(truss.legs, bay))) > 0
        is_joint = (layout.counts > 0) & self.is_checked & (is_checked | model.roles.is_named)
        chord = self._tubes(model, analysed, bay, self.round_chords)
        sines = jnp.maximum(jnp.abs(layout.sines), LEAST_SINE)
        tubes = self._tubes(model, analysed, layout.braces, self.round_braces)
        braces = Braces(tubes, sines, layout.cosines / sines, take(is_strut.astype(jnp.int32), layout.braces) > 0)
        first, second = (in_places(braces, places) for places in PAIRS[self.places])
        spacings = spacings_of(self.table, chord, first, second)
        formation = form(chord, spacings, layout.is_filled[1:], may_overlap, FORMATION_MARGINS * model.margin)
        return _Formed(bays, layout, is_joint, chord, braces, pairs_at(spacings, first, second, formation), formation)

    def _validity(self, model: Model, formed: _Formed, is_strut: Array) -> tuple[PerNode, PerNode]:
        """Returns by how much each joint is outside its range of validity, and in how many ways it is not covered."""
        _, layout, _, chord, braces, pairs, _ = formed
        is_filled = layout.is_filled
        is_compressed = jnp.maximum(*model.backend.take(is_strut.astype(jnp.int32), layout.bays)) > 0
        ratio = greatest(
            self.table.chord_ratio(chord, is_compressed),
            self.table.material_ratio(chord, is_chord=True),
            *jnp.where(
                is_filled,
                jnp.maximum(
                    self.table.brace_ratio(chord, braces), self.table.material_ratio(braces.tubes, is_chord=False)
                ),
                0,
            ),
            *jnp.where(is_filled[1:], self.table.pair_ratio(chord, pairs)[: self.places - 1], 0),
        )
        is_flat_on_round = is_filled & jnp.logical_and(chord.is_round, jnp.logical_not(braces.tubes.is_round))
        uncovered = [
            jnp.maximum(*layout.bays) < 0,
            *is_flat_on_round,
            *(is_filled[1:] & (layout.sines[1:] * layout.sines[0] < 0)),  # on both sides of the chord
            *(is_filled[2:] & (pairs.gap[2:] < 0)),  # the outer braces meet under the middle one
        ]
        count = sum(flag.astype(jnp.int32) for flag in uncovered) + jnp.maximum(layout.counts - self.places, 0)
        return ratio - 1 - EXACT, count.astype(ratio.dtype)

    def _excesses(self, model: Model, analysed: LaneAnalysis, may_overlap: Array | bool) -> _Excesses:
        """Judges every joint, and the chords under the moments that follow."""
        truss, elements, *_ = analysed
        backend = model.backend
        margin = WIDE_MARGINS * model.margin
        forces = extreme_forces(model, analysed.response.forces)
        noise = margin * reduce_per_lane(model, jnp.abs(forces), jnp.maximum)
        is_strut = backend.total(forces, jnp.minimum) < noise
        formed = self._formed(model, analysed, is_strut, may_overlap)
        bays, layout, is_joint, chord, braces, pairs, formation = formed

        def at_joints(by_case: ByCase, members: Array) -> Array:
            return jnp.moveaxis(backend.take(by_case.swapaxes(0, 1), members), -2, 0)

        moments = span_moments(model, analysed, bays)
        outlines = outlines_of(model, truss.member_sizes.sizes, truss.turned)
        bending_stress: Array | float = 0.0
        if moments is not None:
            bending_stress = jnp.maximum(*at_joints(moments / outlines.elastic_modulus, layout.bays).swapaxes(0, 1))
        in_chord = at_joints(forces, layout.bays)
        acting = JointForces(at_joints(forces, layout.braces), in_chord, bending_stress, noise)
        use = joint_utilisations(self.table, chord, braces, pairs, layout.is_filled, acting)

        shares = jnp.where(is_joint, jnp.where(jnp.minimum(*layout.bays) >= 0, 0.5, 1), 0)
        at_nodes = shares * jnp.abs(formation.eccentricity * (in_chord[:, 0] - in_chord[:, 1]))
        eccentric = jnp.where(forces < noise, jnp.maximum(*at_joints(at_nodes, truss.ends).swapaxes(0, 1)), 0)

        is_filled = layout.is_filled & is_joint
        between = layout.cosines[:-1] * layout.cosines[1:] + braces.sine[:-1] * braces.sine[1:]
        stubbiness = LEAST_LENGTH * model.section_unit * outlines.depth / elements.lengths
        of_range, uncovered = self._validity(model, formed, is_strut)
        is_overlap = is_filled[1:] & (pairs.gap[: self.places - 1] < 0)
        return _Excesses(
            of_geometry=[
                jnp.where(is_filled, PER_COSINE * (jnp.abs(layout.cosines) - WIDEST_COSINE + margin), -1),
                jnp.where(is_filled[1:], PER_COSINE * (between - WIDEST_COSINE + margin), -1),
                jnp.where(is_joint, SHORTFALL_WEIGHT * formation.shortfall, -1),
                jnp.where(truss.active, stubbiness - 1 + margin, -1),
            ],
            of_range=jnp.where(is_joint, of_range, -1),
            uncovered=jnp.where(is_joint, uncovered, 0),
            of_joints=jnp.where(is_joint, use / self.bending.most - 1 + margin, -1),
            of_chords=self.bending.excess(model, analysed, eccentric if moments is None else moments + eccentric),
            overlaps=reduce_per_lane(model, is_overlap.astype(forces.dtype)),
        )

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        found = self._excesses(model, analysed, self.may_overlap)
        worst = (model.backend.total(by_case, jnp.maximum) for by_case in (found.of_joints, found.of_chords))
        of_validity = jnp.maximum(found.of_range, 0) + UNCOVERED * found.uncovered
        violations = *map(graded, (*found.of_geometry, of_validity)), *map(graded_without_end, worst)
        violation = sum(reduce_per_lane(model, part) for part in violations)
        if model.prices:
            so_far = so_far._replace(objective=so_far.objective + model.prices.overlap * found.overlaps)
        return so_far.plus(violation=violation)

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        """Yields the smooth limits, under which a joint that set out with gaps keeps them."""
        may_overlap: Array | bool = False
        if self.may_overlap:
            start = lax.stop_gradient(
                trial.analysed._replace(truss=trial.start, elements=build_elements(model, trial.start))
            )
            may_overlap = self._formed(model, start, trial.start.active, True).formation.has_overlap
        found = self._excesses(model, trial.analysed, may_overlap)
        yield from (*found.of_geometry, found.of_joints, found.of_chords)
        if not model.has_stock:
            yield found.of_range + 2 * EXACT


def _are_round(problem: Problem, chords: range | list[int]) -> bool | None:
    """Tells whether the sections that these chords may have are all round, or none is. The chord -1 is any brace."""
    available = problem.sections
    rows = frozenset().union(*(allowed_rows(problem, chord) for chord in chords))
    profiles = [available.stock[row].profile for row in rows] or [available.profile]
    kinds = {profile.kind == "round" for profile in profiles if profile}
    return kinds.pop() if len(kinds) == 1 else None
