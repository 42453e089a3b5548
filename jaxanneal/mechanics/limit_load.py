"""The load at which a truss loses its stiffness under large displacements, as a differentiable number.

The host follows the load path. Just short of the critical point, let φ be the softest mode, g = φᵀ K φ its stiffness,
R the forces out of balance and ψ = K⁻¹ ∂g/∂u. For g and R to stay as they are when the design changes, the load factor
must change by (dg - ψᵀ dR) / -ψᵀf, with u, φ and ψ frozen. That holds at a limit point and at a bifurcation alike.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from jaxanneal.mechanics.analysis import TINY, AnyArray, Bars, dot
from jaxanneal.mechanics.host import on_host
from jaxanneal.mechanics.model import Model, PerMember, Scalar

Field = Float[np.ndarray, "node axis"]
FARTHEST = 1.5  # times the load; a truss that bears more is not followed further
PRECISION = 2e-5
MOST_TRIALS = 120
MOST_NEWTON_TURNS = 8
NEWTON_TOLERANCE = 1e-8
MOST_OVERRUN = 2.0  # a step that ends this many times further than its tangent pointed may have jumped over a snap
MODE_ITERATIONS = 4
PROBE = 1e-4  # in job sizes, for the second difference that gives ∂g/∂u


def _stretched(spans: AnyArray, springs: AnyArray, shifts: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """The members' displaced spans, their lengths and their forces."""
    displaced = spans + shifts
    before = (dot(spans, spans) + TINY) ** 0.5
    after = (dot(displaced, displaced) + TINY) ** 0.5
    return displaced, after, springs * dot(shifts, spans + displaced) / (before + after)


class _Frame(NamedTuple):
    spans: Float[np.ndarray, "member axis"]
    springs: Float[np.ndarray, " member"]
    ends: Int[np.ndarray, "2 member"]
    free: Bool[np.ndarray, "node axis"]
    numbers: Int[np.ndarray, "node axis"]  # of the equations, in an order that keeps the band narrow

    def resistance(self, moves: Field) -> Field:
        displaced, lengths, forces = _stretched(self.spans, self.springs, moves[self.ends[1]] - moves[self.ends[0]])
        resistance = np.zeros_like(moves)
        pulls = displaced * (forces / lengths)[:, None]
        np.add.at(resistance, self.ends, np.stack([-pulls, pulls]))
        return resistance * self.free

    def tangent(self, moves: Field) -> Float[np.ndarray, "band dof"]:
        """Its Cholesky factor. Raises LinAlgError unless it is positive definite."""
        displaced, lengths, forces = _stretched(self.spans, self.springs, moves[self.ends[1]] - moves[self.ends[0]])
        across = forces / lengths
        size = int(self.free.sum())
        blocks = np.einsum("m,ma,mb->mab", (self.springs - across) / lengths**2, displaced, displaced)
        blocks += across[:, None, None] * np.eye(moves.shape[1])
        entries = np.einsum("ij,mab->ijmab", [[1, -1], [-1, 1]], blocks)
        numbers = self.numbers[self.ends]
        rows, columns = np.broadcast_arrays(numbers[:, None, :, :, None], numbers[None, :, :, None])
        lower = (rows >= columns) & (columns >= 0)
        offsets = (rows - columns)[lower]
        band = np.bincount(offsets * size + columns[lower], entries[lower], (offsets.max() + 1) * size)
        return linalg.cholesky_banded(band.reshape(-1, size), lower=True, check_finite=False)

    def solve(self, tangent: Float[np.ndarray, "band dof"], loads: Field) -> Field:
        ordered = np.bincount(self.numbers[self.free], loads[self.free])
        return linalg.cho_solve_banded((tangent, True), ordered, check_finite=False)[self.numbers] * self.free

    def settle(self, start: Field, tangent: np.ndarray, loads: Field) -> tuple[Field, np.ndarray]:
        """Raises LinAlgError where Newton's method finds no stable balance near by."""
        moves = start
        first = 0.0
        for _ in range(MOST_NEWTON_TURNS):
            step = self.solve(tangent, loads - self.resistance(moves))
            moves = moves + step
            first = first or np.abs(step).max()
            if not np.abs(moves - start).max() <= MOST_OVERRUN * first:
                break
            tangent = self.tangent(moves)
            if np.abs(step).max() <= NEWTON_TOLERANCE * np.abs(moves).max():
                return moves, tangent
        raise linalg.LinAlgError


def _frame(positions: Field, ends: np.ndarray, springs: np.ndarray, free: np.ndarray) -> _Frame:
    ends = ends[:, springs > 0].astype(int)
    springs = springs[springs > 0]
    free = free > 0
    order = reverse_cuthill_mckee(sparse.csr_array((np.ones_like(springs), tuple(ends)), (len(positions),) * 2))
    numbers = np.where(free[order], np.cumsum(free[order]).reshape(free.shape) - 1, -1)[np.argsort(order)]
    return _Frame(positions[ends[1]] - positions[ends[0]], springs, ends, free, numbers)


def _critical_point(positions: Field, ends: np.ndarray, springs: np.ndarray, free: np.ndarray, load: Field) -> Field:
    """Four fields: the load factor throughout, u, φ and ψ. Where there is no such point, φ and ψ are zero."""
    frame = _frame(positions, ends, springs, free)
    found = np.zeros((4, *positions.shape))
    moves = found[1]
    reached = 0.0
    step = FARTHEST / 4
    failed = False
    try:
        tangent = frame.tangent(moves)
    except (linalg.LinAlgError, ValueError):
        return found
    for _ in range(MOST_TRIALS):
        try:
            moves, tangent = frame.settle(moves, tangent, (reached + step) * load)
            reached = reached + step
            step = step * (1 if failed else 1.5)
            failed = False
        except linalg.LinAlgError:
            step = step / 2
            failed = True
        if reached >= FARTHEST or step < PRECISION * reached:
            break
    found[0] = min(reached, FARTHEST)
    if 0 < reached < FARTHEST:
        mode = np.random.default_rng(0).normal(size=moves.shape)
        for _ in range(MODE_ITERATIONS):
            mode = frame.solve(tangent, mode)
            mode /= np.abs(mode).max()
        ahead, here, behind = (frame.resistance(moves + side * PROBE * mode) for side in (1, 0, -1))
        found[1:] = moves, mode, frame.solve(tangent, (ahead - 2 * here + behind) / PROBE**2)
    return found


def limit_load(
    model: Model,
    positions: Float[Array, "node axis 1"],
    bars: Bars,
    springs: PerMember,
    free: Float[Array, "loose axis 1"],
    loads: Float[Array, "node axis 1"],
) -> Scalar:
    """The multiple of these loads that one truss (one lane) bears, up to FARTHEST."""
    positions = positions[..., 0]
    load = loads[..., 0]
    (first, second) = bars.ends[..., 0]
    springs = jnp.where(bars.active, springs, 0)[:, 0] / model.scales.strain
    everywhere = jnp.pad(free[..., 0], [(model.spec.pinned, 0), (0, 0)])
    found = on_host(_critical_point, (4, *positions.shape), positions, bars.ends[..., 0], springs, everywhere, load)
    reached = found[0, 0, 0]
    adjoint = found[3]
    spans, shifts, sways, weights = (field[second] - field[first] for field in (positions, *found[1:]))
    displaced, lengths, forces = _stretched(spans, springs, shifts)
    across = forces / lengths
    stiffness = ((springs - across) * (dot(displaced, sways) / lengths) ** 2 + across * dot(sways, sways)).sum()
    unbalanced = (across * dot(displaced, weights)).sum() - reached * (adjoint * load).sum()
    softening = lax.stop_gradient(-(adjoint * load).sum())
    change = (stiffness - unbalanced) / jnp.where(softening > 0, softening, jnp.inf)
    # At a limit point the stiffness falls as the square root of the load still to come, which gives that rest.
    rest = jnp.clip(change / 2, 0, 4 * PRECISION * reached)
    return reached + change + lax.stop_gradient(rest - change)
