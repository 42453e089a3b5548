"""Large displacements: how far the load can be raised before the tangent stiffness stops being positive definite."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from jaxanneal.checker.spectra import definite_factors
from jaxanneal.checker.statics import Structure

# Within one step no member may turn by more than this, or Newton's method could jump over a snap to its far side.
MOST_TURN = 0.01
FIRST_STEP = 0.25  # of the load wanted
MOST_ITERATIONS = 10
MOST_STEPS = 400
BALANCE = 1e-7  # the force left out of balance, beside the largest in a member
PRECISION = 5e-4  # of the limit load


class Limit(NamedTuple):
    factor: float
    node: int  # the one that moves most as the truss gives way
    motion: Float[np.ndarray, " dof"]


class _Deformed(NamedTuple):
    moves: Float[np.ndarray, " dof"]
    resistance: Float[np.ndarray, " dof"]
    largest_force: float
    tangent: SuperLU  # its factors


class LoadPath:
    """Members stay elastic, with the force E A (l - L) / L along their displaced lines."""

    def __init__(self, structure: Structure) -> None:
        self.structure, (count, dim) = structure, structure.spans.shape
        numbers = np.where(structure.free, np.cumsum(structure.free) - 1, -1)
        self.freedoms = numbers.reshape(-1, dim)[structure.truss.members]  # [member, end, axis]; -1 where held
        rows = np.broadcast_to(self.freedoms.reshape(count, -1, 1), (count, 2 * dim, 2 * dim))
        self.entered = (rows >= 0) & (rows.swapaxes(1, 2) >= 0)
        self.places = rows[self.entered], rows.swapaxes(1, 2)[self.entered]
        self.unloaded = self._deform(np.zeros(structure.free.sum()))

    def _relative(self, moves: Float[np.ndarray, " dof"]) -> Float[np.ndarray, "member axis"]:
        at_ends = np.append(moves, 0.0)[self.freedoms]
        return at_ends[:, 1] - at_ends[:, 0]

    def _deform(self, moves: Float[np.ndarray, " dof"]) -> _Deformed | None:
        """None unless the tangent is positive definite."""
        structure, shift = self.structure, self._relative(moves)
        spans = structure.spans + shift
        lengths = np.linalg.norm(spans, axis=1)
        # l - L as (l² - L²) / (l + L), which loses no digits.
        forces = structure.springs * (shift * (structure.spans + spans)).sum(1) / (lengths + structure.lengths)
        along, across = spans / lengths[:, None], (forces / lengths)[:, None, None]
        blocks = (structure.springs[:, None, None] - across) * along[:, :, None] * along[:, None]
        blocks += across * np.eye(along.shape[1])
        entries = np.block([[blocks, -blocks], [-blocks, blocks]])[self.entered]
        tangent = definite_factors(sparse.csc_array((entries, self.places), shape=(len(moves),) * 2))
        pulls = np.stack([-along, along], 1) * forces[:, None, None]
        resistance = np.bincount(self.freedoms.ravel() + 1, pulls.ravel(), len(moves) + 1)[1:]
        return None if tangent is None else _Deformed(moves, resistance, np.abs(forces).max(), tangent)

    def _turn(self, moves: Float[np.ndarray, " dof"]) -> float:
        return float((np.linalg.norm(self._relative(moves), axis=1) / self.structure.lengths).max())

    def _settle(self, start: _Deformed, load: Float[np.ndarray, " dof"]) -> _Deformed | None:
        state: _Deformed | None = start
        for _ in range(MOST_ITERATIONS):
            if state is None or np.abs(load - state.resistance).max() <= BALANCE * state.largest_force:
                return state
            moves = state.moves + state.tangent.solve(load - state.resistance)
            state = self._deform(moves) if self._turn(moves - start.moves) <= MOST_TURN else None
        return None

    def limit(self, loads: Float[np.ndarray, "node axis"], wanted: float) -> Limit | None:
        """Where the truss gives way, if that is before `wanted` times the loads."""
        load, state = loads.ravel()[self.structure.free], self.unloaded
        if state is None or not load.any():
            return None
        reached, step, failed = 0.0, FIRST_STEP * wanted, False
        for _ in range(MOST_STEPS):
            rate = state.tangent.solve(load)
            step = min(step, 0.7 * MOST_TURN / self._turn(rate))
            trial = min(reached + step, wanted)
            if settled := self._settle(state, trial * load):
                if trial == wanted:
                    return None
                state, reached, step, failed = settled, trial, step * (1 if failed else 2), False
            elif step < PRECISION * reached:
                break
            else:
                step, failed = step / 2, True
        # Beside the limit the tangent is nearly singular, so inverse iteration shows the mode at once.
        mode = np.zeros(self.structure.free.size)
        mode[self.structure.free] = state.tangent.solve(state.tangent.solve(np.cos(np.arange(len(load)) ** 2)))
        node = int(np.linalg.norm(mode.reshape(loads.shape), axis=1).argmax())
        return Limit(max(reached, 1e-12), node, mode[self.structure.free])
