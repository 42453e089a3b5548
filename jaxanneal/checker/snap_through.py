"""Large displacements: how far the load can be raised before the tangent stiffness stops being positive definite."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse

from jaxanneal.checker.factorisation import Solve
from jaxanneal.checker.statics import Actions, Structure

Displacements = Float[np.ndarray, " dof"]
# Newton's method could jump over a snap to its far side. So within one step no member may turn by more than this.
MOST_TURN = 0.01
# A very shallow part snaps within less than that, and is then far stiffer than it was on the way. So the tangent at the
# end of a step must account for this share of every member's turn, unless that is slight beside the largest.
LEAST_EXPLAINED = 0.5
SLIGHT_TURN = 0.01
FIRST_STEP = 0.25  # of the load wanted
MOST_ITERATIONS = 20
SLOW = 0.2  # a tangent serves again until an iteration leaves more than this share of the force out of balance
MOST_STEPS = 400
BALANCE = 1e-7  # the force left out of balance, beside the largest in a member
PRECISION = 5e-4  # of the limit load


class LimitPoint(NamedTuple):
    """The end of a load path, where the truss gives way."""

    factor: float  # on the loads
    node: int  # the one that moves most as the truss gives way
    motion: Displacements


class _Deformed(NamedTuple):
    """The truss at some displacements."""

    displacements: Displacements
    directions: Float[np.ndarray, "member axis"]
    lengths: Float[np.ndarray, " member"]
    forces: Float[np.ndarray, " member"]


class _Equilibrium(NamedTuple):
    """A stable point on the load path."""

    factor: float
    deformed: _Deformed
    tangent: Solve
    rate: Displacements  # of the displacements, for each unit of the factor


def _norms(vectors: Float[np.ndarray, "member axis"]) -> Float[np.ndarray, " member"]:
    """Returns the length of each vector."""
    return np.sqrt(np.vecdot(vectors, vectors))


class LoadPath:
    """Raises the loads of one case step by step. Members stay elastic, with the force E A (l - L) / L along their
    displaced lines.

    Temperatures and settlements rise with the loads. Slack rods stay slack, and taut ones taut.
    """

    def __init__(self, structure: Structure, actions: Actions) -> None:
        self.structure = structure
        dim = structure.problem.dim
        numbers = np.where(structure.free, np.cumsum(structure.free) - 1, -1)
        at_ends = numbers.reshape(-1, dim)[structure.truss.members]  # [member, end, axis]; -1 where held
        # A member's matrix has a block for each pair of its ends.
        rows, columns = np.broadcast_arrays(at_ends[:, :, None, :, None], at_ends[:, None, :, None, :])
        self.entered = np.flatnonzero((rows >= 0) & (columns >= 0))
        self.frames = structure.frames[structure.truss.members] if structure.normals.any() else None  # symmetric
        self.ground = sparse.coo_array(structure.ground_stiffness)
        self.factor = structure.factoriser.for_pattern(
            np.r_[rows.ravel()[self.entered], self.ground.row], np.r_[columns.ravel()[self.entered], self.ground.col]
        )
        self.balance = structure.relative_motion.T  # gives the loads that pulls on the members' ends would balance
        self.load = structure.along_free(
            actions.loads + structure.support_springs * (actions.support_displacements - actions.settlements)
        )
        self.settlements = np.subtract(
            *actions.settlements[structure.truss.members.T[::-1]]
        )  # of one end from the other
        self.free_elongations = actions.free_elongations
        deformed = self._deform(0 * self.load, 0.0)
        self.state = _Equilibrium(0.0, deformed, structure.flexibility, structure.flexibility(self._driving(deformed)))

    def _restrained(self, deformed: _Deformed) -> Float[np.ndarray, " member"]:
        """Returns the forces of a unit of the temperatures and settlements, if no free node moved."""
        return self.structure.axial_stiffness * (
            (self.settlements * deformed.directions).sum(1) - self.free_elongations
        )

    def _driving(self, deformed: _Deformed) -> Displacements:
        """Returns the rate at which the factor unbalances the free nodes.

        A settlement also turns its members' forces.
        """
        across = self.settlements - deformed.directions * (self.settlements * deformed.directions).sum(1, keepdims=True)
        from_turning = self._resistance(deformed._replace(directions=across), deformed.forces / deformed.lengths)
        return self.load - self._resistance(deformed, self._restrained(deformed)) - from_turning

    def _relative(self, displacements: Displacements) -> Float[np.ndarray, "member axis"]:
        """Returns how far each member's second end moves from its first."""
        return (self.structure.relative_motion @ displacements).reshape(self.structure.spans.shape)

    def _turns(self, displacements: Displacements, rise: float = 1.0) -> Float[np.ndarray, " member"]:
        """Returns about the angle by which these displacements turn each member, as the factor rises by so much."""
        return _norms(self._relative(displacements) + rise * self.settlements) / self.structure.lengths

    def _deform(self, displacements: Displacements, factor: float) -> _Deformed:
        """Returns the members' lines and forces at these displacements and this factor."""
        structure = self.structure
        shift = self._relative(displacements) + factor * self.settlements
        spans = structure.spans + shift
        lengths = _norms(spans)
        # l - L as (l² - L²) / (l + L), which loses no digits.
        forces = structure.axial_stiffness * np.vecdot(shift, structure.spans + spans) / (lengths + structure.lengths)
        return _Deformed(
            displacements,
            spans / lengths[:, None],
            lengths,
            forces - factor * structure.axial_stiffness * self.free_elongations,
        )

    def _resistance(self, deformed: _Deformed, forces: Float[np.ndarray, " member"]) -> Displacements:
        """Returns the loads that these member forces would balance."""
        return self.balance @ (deformed.directions * forces[:, None]).ravel()

    def _tangent(self, deformed: _Deformed) -> Solve | None:
        """Returns a solver for the tangent stiffness, or None unless that is positive definite."""
        along = deformed.directions
        across = (deformed.forces / deformed.lengths)[:, None, None]
        blocks = (self.structure.axial_stiffness[:, None, None] - across) * along[:, :, None] * along[:, None]
        blocks += across * np.eye(along.shape[1])
        by_ends = np.stack([blocks, -blocks, -blocks, blocks], 1).reshape(len(blocks), 2, 2, *blocks.shape[1:])
        if self.frames is not None:
            by_ends = self.frames[:, :, None] @ by_ends @ self.frames[:, None]
        return self.factor(np.concatenate([by_ends.ravel()[self.entered], self.ground.data]))

    def _find_equilibrium(self, factor: float) -> _Deformed | None:
        """Finds the equilibrium at this factor by Newton's method, with the forces as unknowns of their own; or None.

        A linear step stretches every member that it turns. Those false forces would swamp a slender truss's tangent.
        """
        start = self.state.deformed
        axial_stiffness = self.structure.axial_stiffness
        before = np.inf
        tangent: Solve | None = self.state.tangent
        factored = deformed = start
        step = (factor - self.state.factor) * self.state.rate
        restrained = self._restrained(start)
        least_force = 1e-3 * factor * np.abs(restrained).max()
        rounding_per_displacement = np.finfo(float).eps * axial_stiffness.max()
        for iteration in range(MOST_ITERATIONS):
            forces = deformed.forces + axial_stiffness * np.vecdot(self._relative(step), factored.directions)
            forces += 0 if iteration else (factor - self.state.factor) * restrained
            if (
                not self._turns(deformed.displacements + step - start.displacements, factor - self.state.factor).max()
                <= MOST_TURN
            ):
                break
            deformed = self._deform(deformed.displacements + step, factor)
            unbalanced = factor * self.load - self._resistance(deformed, forces)
            if self.ground.nnz:
                unbalanced -= self.ground @ deformed.displacements
            force_errors = deformed.forces - forces
            left = max(np.abs(unbalanced).max(), np.abs(force_errors).max())
            # In a very long truss the displacements have too few digits for the forces.
            rounding = rounding_per_displacement * np.abs(deformed.displacements).max()
            if left <= max(BALANCE * max(np.abs(forces).max(), least_force), 10 * rounding):
                return deformed._replace(forces=forces)
            if left > SLOW * before:
                factored = deformed
                tangent = self._tangent(deformed._replace(forces=forces))
            if tangent is None:
                break
            step = tangent(unbalanced - self._resistance(factored, force_errors))
            before = left
        return None

    def _step_to(self, factor: float) -> _Equilibrium | None:
        """Returns the stable equilibrium at this factor, or None if there is none or the step may have jumped over a
        snap.
        """
        if not (deformed := self._find_equilibrium(factor)) or not (tangent := self._tangent(deformed)):
            return None
        rate = tangent(self._driving(deformed))
        turns = self._turns(deformed.displacements - self.state.deformed.displacements, factor - self.state.factor)
        explained = (factor - self.state.factor) * self._turns(rate)
        jumped = (explained < LEAST_EXPLAINED * turns - SLIGHT_TURN * turns.max()).any()
        return None if jumped else _Equilibrium(factor, deformed, tangent, rate)

    def raise_to(self, wanted: float) -> LimitPoint | None:
        """Goes on from the load last reached.

        Returns where the truss gives way, if that is before `wanted` times the loads.
        """
        if not self.state.rate.any() or wanted <= self.state.factor:
            return None
        step = wanted if self.state.factor else FIRST_STEP * wanted
        failed = False
        for _ in range(MOST_STEPS):
            reached = self.state.factor
            step = min(step, 0.7 * MOST_TURN / (self._turns(self.state.rate).max() + 1e-300), wanted - reached)
            last = step == wanted - reached
            if state := self._step_to(wanted if last else reached + step):
                self.state = state
                step = step * (1 if failed else 2)
                failed = False
                if last:
                    return None
            elif step < PRECISION * reached:
                break
            else:
                step = step / 2
                failed = True
        # Beside the limit the tangent is nearly singular, so inverse iteration shows the mode at once.
        mode = self.state.tangent(self.state.tangent(np.cos(np.arange(len(self.load)) ** 2)))
        node = int(np.linalg.norm(self.structure.at_nodes(mode), axis=1).argmax())
        return LimitPoint(max(self.state.factor, 1e-12), node, mode)
