"""Stability of a plane truss out of its plane, with stiffnesses that are reduced for imperfections and soft joints."""

from collections.abc import Iterator
from dataclasses import field
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import TINY, Index, LaneMask, PerLane, Scalar, dot, host_array, index_column
from jaxanneal.mechanics.chords import bays_at_nodes, bays_of, node_legs
from jaxanneal.mechanics.elements import halves_at_nodes
from jaxanneal.mechanics.envelopes import least_forces
from jaxanneal.mechanics.given import look_up
from jaxanneal.mechanics.lateral_frame import LOAD_RANGE, Beams, Frame, build_frame, frame_terms
from jaxanneal.mechanics.limits.interface import NO_LIMIT, LaneAnalysis, LimitInputs, SizedLimit, Trial
from jaxanneal.mechanics.model import Model, one_case, reduce_per_lane
from jaxanneal.mechanics.modes import frame_softening
from jaxanneal.mechanics.score import Incumbent, Score
from jaxanneal.mechanics.sections import for_duty, outlines_of, properties_of
from jaxanneal.mechanics.spec import Reserves
from jaxanneal.problem.model import Problem

SPRING_SHARE = 0.5  # of a restraint's stiffness that counts
BRACE_SHARE = 0.5  # the most that a brace keeps of its stiffness, in a truss with chords
SHEAR_MODULUS = 1 / 2.6  # over Young's modulus
MARGINS = 25  # on the loads, since a pivot near zero has few digits in float32
LENGTH_TIE_BREAK = 1e-4  # of two members of one area, the longer gives a node its axis
POLISHED_MODES = 4
# A factorisation only passes or fails. So a frame that fails is tried under less and less of its load, which grades it.
LOAD_STEPS = (1.0, 0.95, 0.87, 0.76, 0.62, 0.46, 0.3, 0.16, 0.06)
COARSER = 4  # where every lane must take every turn, only so many steps in turn are tried
VIOLATION = 0.25  # for each unit in the logarithm of the load that it cannot bear


class LateralStability(SizedLimit):
    """Penalises a truss that would buckle sideways in any case for strength."""

    reserves = Reserves.MOST
    rewards_redundancy = True

    named_springs: Float[Array, "node 2 1"]  # lateral and against twist; NO_LIMIT where rigid
    chord_springs: Float[Array, "chord 2 1"] | None  # the same for the added nodes of each chord
    is_beam: Float[Array, "row 1"]  # 0 for a rod
    rigidity: Scalar  # E I for a unit inertia
    load_factor: Scalar
    buckling_divisor: Scalar
    twists_off_chords: bool = field(metadata={"static": True})  # whether a node on no chord is held against twist

    @staticmethod
    def applies(problem: Problem) -> bool:
        return problem.restraints is not None

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self:
        problem = inputs.problem
        scales = inputs.scales
        by_node = np.zeros((inputs.spec.nodes, 2))
        by_chord = np.zeros((len(problem.chords), 2))
        for at, *springs in problem.restraints or ():
            by_node[list({*at.nodes, *(node for chord in at.chords for node in problem.chords[chord].nodes)})] += (
                springs
            )
            by_chord[list(set(at.chords))] += springs
        by_node[np.flatnonzero(problem.supported)] = np.inf
        units = SPRING_SHARE * np.array([scales.length, 1 / scales.length]) / scales.force
        by_node, by_chord = (np.minimum(units * springs, NO_LIMIT) for springs in (by_node, by_chord))
        code = problem.code
        return cls(
            named_springs=host_array(by_node[list(inputs.spec.user_index), :, None]),
            chord_springs=host_array(by_chord[..., None]) if by_chord.any() else None,
            is_beam=inputs.table(1, [not member.tension_only for member in inputs.given]),
            rigidity=scales.area / (scales.strain * scales.length**2),
            load_factor=1.0 if code else problem.limits.buckling_factor,
            buckling_divisor=code.standard.divisors(code.factors)[1] if code else 1.0,
            twists_off_chords=not np.isin(np.flatnonzero(by_node[:, 1]), problem.legs).all(),
        )

    def _twist_axes(self, model: Model, analysed: LaneAnalysis) -> Float[Array, "node axis lane"]:
        """Returns the direction of each node's chord, or else of its member of greatest area."""
        truss, elements, *_ = analysed
        backend = model.backend
        axes = jnp.zeros_like(truss.positions)
        if self.twists_off_chords:
            weights = truss.areas * look_up(model, self.is_beam, analysed.given.rows) + TINY
            keys = jnp.concatenate([lax.stop_gradient(weights * (1 + LENGTH_TIE_BREAK * elements.lengths))] * 2)
            ends = truss.ends.reshape(keys.shape)
            is_greatest = keys == backend.take(backend.scatter(keys, ends, model.spec.nodes, jnp.maximum), ends)
            slots = jnp.where(is_greatest, np.tile(index_column(model.spec.members), (2, 1)) + 1, 0)
            axes = backend.take(elements.directions, backend.scatter(slots, ends, model.spec.nodes, jnp.maximum) - 1)
        if model.chords:
            bays = bays_of(model, truss, elements.directions)
            at_nodes = bays_at_nodes(model, bays)
            leaving, arriving = backend.take(elements.directions * (bays.senses * elements.lengths)[:, None], at_nodes)
            axes = jnp.where((jnp.maximum(*at_nodes) >= 0)[:, None], leaving + arriving, axes)
        axes = jnp.where((dot(axes, axes) > 0)[:, None], axes, index_column(2) == 0)
        return axes / jnp.sqrt(dot(axes, axes))[:, None]

    def _frame(self, model: Model, analysed: LaneAnalysis) -> Frame:
        """Returns the truss on its supports, the problem's restraints and its own."""
        truss, elements, *_ = analysed
        take = model.backend.take
        springs = jnp.broadcast_to(self.named_springs, truss.positions.shape)
        if self.chord_springs is not None and model.chords:
            chords = take(model.chords.chords + 1, jnp.where(model.roles.is_named, -1, node_legs(model, truss))) - 1
            springs += take(self.chord_springs, chords)
        may_move, may_twist = (springs < NO_LIMIT).swapaxes(0, 1)
        if truss.restraints is not None:
            may_move &= truss.restraints == 0
        in_use = halves_at_nodes(model, elements, jnp.ones_like(elements.lengths)) > 0
        is_free = jnp.stack([may_move & in_use, may_twist & in_use, in_use], 1).astype(springs.dtype)
        return build_frame(model, truss.positions, elements, self._twist_axes(model, analysed), springs, is_free)

    def _beams(self, model: Model, analysed: LaneAnalysis, case: Array) -> Beams:
        """Returns the members in one case. Under a code a strut keeps what would let it buckle at its resistance."""
        truss, elements, response, _, given = analysed
        forces = one_case(least_forces(model, response.forces), case)
        shares = jnp.where(truss.is_brace & bool(model.chords), BRACE_SHARE, jnp.ones_like(forces))
        if tables := properties_of(model, truss.member_sizes.sizes).struts:
            struts = for_duty(tables, given.duty)
            squash = jnp.where(truss.active, truss.areas, 1) * struts.yield_strength
            left = struts.over_euler_at_failure(-self.buckling_divisor * forces / squash) / self.buckling_divisor
            shares = jnp.minimum(shares, jnp.where(forces < 0, left, 1))
        moduli = shares * self.rigidity * truss.active * look_up(model, self.is_beam, given.rows)
        moduli = moduli if elements.moduli is None else moduli * elements.moduli
        outlines = outlines_of(model, truss.member_sizes.sizes, truss.turned)
        factor = self.load_factor * (1 + MARGINS * model.margin)
        return Beams(
            moduli * outlines.lateral_inertia, SHEAR_MODULUS * moduli * outlines.torsion_constant, factor * forces
        )

    def score(self, model: Model, analysed: LaneAnalysis, so_far: Score, incumbent: Incumbent | None) -> Score:
        """Lowers the load step by step until the frame stands, or until the truss could no longer be accepted."""
        backend = model.backend
        frame = self._frame(model, analysed)
        cases = model.strength_count
        loads = np.array(LOAD_STEPS[:: 1 if backend.DYNAMIC_CONTROL_FLOW else COARSER], so_far.violation.dtype)
        violations = -VIOLATION * np.log(np.append(loads, loads[-1] / 2)).astype(loads.dtype)

        def violation_at(failures: Index) -> PerLane:
            return backend.take(jnp.asarray(violations)[:, None], failures)

        def try_next(state: tuple[Index, LaneMask]) -> tuple[Index, LaneMask]:
            failures, _ = state
            load = backend.take(jnp.asarray(loads)[:, None], failures)

            def fails_in(case: Array) -> Index:
                beams = self._beams(model, analysed, case)
                beams = beams._replace(forces=load * beams.forces)
                # No pivot shows a strut that buckles between fixed ends.
                worst = reduce_per_lane(model, beams.load_ratios(analysed.elements.lengths), jnp.maximum)
                return (~backend.is_definite(frame_terms(model, frame, beams)) | (worst >= LOAD_RANGE[1])).astype(
                    jnp.int32
                )

            fails = backend.reduce_terms(fails_in, cases, jnp.zeros_like(failures), jnp.maximum)
            failures += fails
            may_pass = incumbent.accepts(so_far.plus(violation=violation_at(failures))) if incumbent else True
            return failures, (fails > 0) & (failures < len(loads)) & may_pass

        start = jnp.zeros(so_far.violation.shape, jnp.int32), jnp.ones(so_far.violation.shape, bool)
        failures, _ = backend.repeat(lambda state: state[1], try_next, start, len(loads))
        return so_far.plus(violation=violation_at(failures))

    def constraints(self, model: Model, trial: Trial) -> Iterator[Array]:
        frame = self._frame(model, trial.analysed)

        def of_case(case: Array) -> tuple[Array, Array]:
            beams = self._beams(model, trial.analysed, case)
            unloaded = frame_terms(model, frame, beams._replace(forces=jnp.zeros_like(beams.forces)))
            lost = frame_softening(unloaded, frame_terms(model, frame, beams), POLISHED_MODES)
            return lost - 1, beams.load_ratios(trial.analysed.elements.lengths) / LOAD_RANGE[1] - 1

        yield from lax.map(of_case, jnp.arange(model.strength_count))

    def eigenproblems(self, model: Model) -> int:
        return 2 * model.loads.shape[2]
