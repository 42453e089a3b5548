"""Large displacements: how far the load can be raised before the tangent stiffness stops being positive definite."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse

from jaxanneal.checker.factors import Solve
from jaxanneal.checker.statics import Actions, Structure

Moves = Float[np.ndarray, " dof"]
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


class Limit(NamedTuple):
    factor: float
    node: int  # the one that moves most as the truss gives way
    motion: Moves


class _Deformed(NamedTuple):
    moves: Moves
    directions: Float[np.ndarray, "member axis"]
    lengths: Float[np.ndarray, " member"]
    forces: Float[np.ndarray, " member"]


class _Balanced(NamedTuple):
    factor: float
    shape: _Deformed
    tangent: Solve
    rate: Moves  # per unit of the factor


class LoadPath:
    """Of one case. Members stay elastic, with the force E A (l - L) / L along their displaced lines.

    Temperatures and settlements rise with the loads. Slack rods stay slack, and taut ones taut.
    """

    def __init__(self, structure: Structure, actions: Actions) -> None:
        self.structure = structure
        (count, dim) = structure.spans.shape
        numbers = np.where(structure.free, np.cumsum(structure.free) - 1, -1)
        self.freedoms = numbers.reshape(-1, dim)[structure.truss.members]  # [member, end, axis]; -1 where held
        rows = np.broadcast_to(self.freedoms.reshape(count, -1, 1), (count, 2 * dim, 2 * dim))
        self.entered = (rows >= 0) & (rows.swapaxes(1, 2) >= 0)
        self.places = rows[self.entered], rows.swapaxes(1, 2)[self.entered]
        self.frames = structure.frames[structure.truss.members] if structure.normals.any() else None  # symmetric
        self.ground = sparse.coo_array(structure.ground_stiffness)
        self.load = structure.along_free(actions.loads + structure.ground * (actions.ground_moves - actions.settled))
        self.settled = np.subtract(*actions.settled[structure.truss.members.T[::-1]])  # of one end from the other
        self.growths = actions.growths
        shape = self._deform(0 * self.load, 0.0)
        self.state = _Balanced(0.0, shape, structure.flexibility, structure.flexibility(self._driving(shape)))

    def _restrained(self, shape: _Deformed) -> Float[np.ndarray, " member"]:
        """The forces of a unit of the temperatures and settlements, if no free node moved."""
        return self.structure.springs * ((self.settled * shape.directions).sum(1) - self.growths)

    def _driving(self, shape: _Deformed) -> Moves:
        """The rate at which the factor unbalances the free nodes. A settlement also turns its members' forces."""
        across = self.settled - shape.directions * (self.settled * shape.directions).sum(1, keepdims=True)
        turning = self._resistance(shape._replace(directions=across), shape.forces / shape.lengths)
        return self.load - self._resistance(shape, self._restrained(shape)) - turning

    def _relative(self, moves: Moves) -> Float[np.ndarray, "member axis"]:
        at_ends = np.append(moves, 0.0)[self.freedoms]
        at_ends = at_ends if self.frames is None else (self.frames @ at_ends[..., None])[..., 0]
        return at_ends[:, 1] - at_ends[:, 0]

    def _turns(self, moves: Moves, rise: float = 1.0) -> Float[np.ndarray, " member"]:
        """By these moves, as the factor rises by so much."""
        return np.linalg.norm(self._relative(moves) + rise * self.settled, axis=1) / self.structure.lengths

    def _deform(self, moves: Moves, factor: float) -> _Deformed:
        structure = self.structure
        shift = self._relative(moves) + factor * self.settled
        spans = structure.spans + shift
        lengths = np.linalg.norm(spans, axis=1)
        # l - L as (l² - L²) / (l + L), which loses no digits.
        forces = structure.springs * (shift * (structure.spans + spans)).sum(1) / (lengths + structure.lengths)
        return _Deformed(moves, spans / lengths[:, None], lengths, forces - factor * structure.springs * self.growths)

    def _resistance(self, shape: _Deformed, forces: Float[np.ndarray, " member"]) -> Moves:
        pulls = np.stack([-shape.directions, shape.directions], 1) * forces[:, None, None]
        pulls = pulls if self.frames is None else self.frames @ pulls[..., None]
        return np.bincount(self.freedoms.ravel() + 1, pulls.ravel(), len(self.load) + 1)[1:]

    def _tangent(self, shape: _Deformed) -> Solve | None:
        """None unless it is positive definite."""
        along = shape.directions
        across = (shape.forces / shape.lengths)[:, None, None]
        blocks = (self.structure.springs[:, None, None] - across) * along[:, :, None] * along[:, None]
        blocks += across * np.eye(along.shape[1])
        rows = [[blocks, -blocks], [-blocks, blocks]]
        if (frames := self.frames) is not None:
            rows = [[frames[:, i] @ block @ frames[:, j] for j, block in enumerate(row)] for i, row in enumerate(rows)]
        entries = np.r_[np.block(rows)[self.entered], self.ground.data]
        places = np.r_[self.places[0], self.ground.row], np.r_[self.places[1], self.ground.col]
        return self.structure.factoriser.definite(sparse.coo_array((entries, places), self.ground.shape))

    def _balance(self, factor: float) -> _Deformed | None:
        """Newton's method with the forces as unknowns of their own.

        A linear step stretches every member that it turns. Those false forces would swamp a slender truss's tangent.
        """
        start = self.state.shape
        springs = self.structure.springs
        before = np.inf
        tangent: Solve | None = self.state.tangent
        factored = shape = start
        step = (factor - self.state.factor) * self.state.rate
        restrained = self._restrained(start)
        for iteration in range(MOST_ITERATIONS):
            forces = shape.forces + springs * (self._relative(step) * factored.directions).sum(1)
            forces += 0 if iteration else (factor - self.state.factor) * restrained
            if not self._turns(shape.moves + step - start.moves, factor - self.state.factor).max() <= MOST_TURN:
                break
            shape = self._deform(shape.moves + step, factor)
            unbalanced = factor * self.load - self._resistance(shape, forces) - self.ground @ shape.moves
            misfits = shape.forces - forces
            left = max(np.abs(unbalanced).max(), np.abs(misfits).max())
            # In a very long truss the displacements have too few digits for the forces.
            rounding = np.finfo(float).eps * np.abs(shape.moves).max() * springs.max()
            if left <= max(BALANCE * np.abs([forces, 1e-3 * factor * restrained]).max(), 10 * rounding):
                return shape._replace(forces=forces)
            if left > SLOW * before:
                factored = shape
                tangent = self._tangent(shape._replace(forces=forces))
            if tangent is None:
                break
            step = tangent(unbalanced - self._resistance(factored, misfits))
            before = left
        return None

    def _step_to(self, factor: float) -> _Balanced | None:
        if not (shape := self._balance(factor)) or not (tangent := self._tangent(shape)):
            return None
        rate = tangent(self._driving(shape))
        turns = self._turns(shape.moves - self.state.shape.moves, factor - self.state.factor)
        explained = (factor - self.state.factor) * self._turns(rate)
        jumped = (explained < LEAST_EXPLAINED * turns - SLIGHT_TURN * turns.max()).any()
        return None if jumped else _Balanced(factor, shape, tangent, rate)

    def raise_to(self, wanted: float) -> Limit | None:
        """Goes on from the load last reached. Where the truss gives way, if that is before `wanted` times the loads."""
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
        return Limit(max(self.state.factor, 1e-12), node, mode)
