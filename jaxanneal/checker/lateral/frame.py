"""The buckling of a plane frame out of its plane, by the exact stability functions of a beam-column.

Each node moves across the plane, twists about its restraint's axis, and turns about the normal to that axis. By the
theorem of Wittrick and Williams, the frame is stable while its matrix is definite and no strut is beyond the load that
would buckle it between fixed ends. So bisection finds the first mode, and cannot miss one.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse

from jaxanneal.checker.factorisation import Factoriser, Solve
from jaxanneal.checker.lateral.restraints import NodeRestraints
from jaxanneal.problem.truss import Truss

PerMember = Float[np.ndarray, " member"]
Motion = Float[np.ndarray, "node 3"]
FACTORS = (1e-6, 1e6)  # the range in which a buckling factor is sought
SERIES_BELOW = 0.01  # of N L² / (E I), where the closed forms lose their digits
SLIGHT = 1e-12  # of the greatest stiffness: given to a node that only rods meet, which nothing else keeps from turning
MODE_ITERATIONS = 3


class Beams(NamedTuple):
    """The members' stiffnesses and axial forces in one combination. Tension is positive."""

    bending: PerMember  # E I out of the plane; zero for a rod
    torsion: PerMember  # G J
    forces: PerMember


def stability_functions(ratios: PerMember) -> tuple[PerMember, PerMember]:
    """Returns the moments at a member's near and far end for a unit rotation, over E I / L, from N L² / (E I)."""
    is_small = np.abs(ratios) < SERIES_BELOW
    u = np.sqrt(np.where(is_small, 1.0, np.abs(ratios)))
    with np.errstate(divide="ignore", invalid="ignore"):
        pushed = np.array([np.sin(u) - u * np.cos(u), u - np.sin(u)]) * u / (2 - 2 * np.cos(u) - u * np.sin(u))
    # These are divided through by cosh u, which would overflow.
    tanh, sech = np.tanh(u), 2 * np.exp(-u) / (1 + np.exp(-2 * u))
    pulled = np.array([u - tanh, tanh - u * sech]) * u / (2 * sech - 2 + u * tanh)
    near, far = np.where(is_small, [4 + 2 * ratios / 15, 2 - ratios / 30], np.where(ratios < 0, pushed, pulled))
    return near, far


class LateralFrame:
    """A truss on its restraints, as a frame that is loaded in its plane and may move out of it."""

    def __init__(self, truss: Truss, restraints: NodeRestraints) -> None:
        self.truss = truss
        springs = np.stack([restraints.lateral, restraints.twist, np.zeros(len(truss.nodes))], 1)
        in_use = np.isin(np.arange(len(truss.nodes)), truss.members)
        self.free = (np.isfinite(springs) & in_use[:, None]).ravel()
        self.springs = springs.ravel()[self.free]
        self.factoriser = Factoriser(truss.members, np.flatnonzero(self.free) // 3)

        # A member's own coordinates are the displacement, the slope and the twist at each end.
        directions = -np.subtract(*truss.nodes[truss.members.T]) / truss.lengths[:, None]
        self.to_members = np.zeros((len(directions), 6, 6))
        for first, axes in zip((0, 3), restraints.axes[truss.members.T]):
            cosines = (axes * directions).sum(1)
            sines = axes[:, 0] * directions[:, 1] - axes[:, 1] * directions[:, 0]
            self.to_members[:, first, first] = 1
            turning = np.array([[sines, -cosines], [cosines, sines]])
            self.to_members[:, first + 1 : first + 3, first + 1 : first + 3] = np.moveaxis(turning, -1, 0)
        self.dofs = (3 * truss.members[:, :, None] + np.arange(3)).reshape(-1, 6)
        numbers = np.where(self.free, np.cumsum(self.free) - 1, -1)[self.dofs]
        rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
        self._kept = (rows >= 0) & (columns >= 0)
        diagonal = np.arange(len(self.springs))
        self._places = np.append(rows[self._kept], diagonal), np.append(columns[self._kept], diagonal)

    def _member_matrices(self, beams: Beams, factor: float) -> Float[np.ndarray, "member 6 6"]:
        """Returns each member's matrix in its own coordinates, under a multiple of the forces."""
        lengths = self.truss.lengths
        forces = factor * beams.forces
        ratios = np.divide(forces * lengths**2, beams.bending, out=np.zeros_like(forces), where=beams.bending > 0)
        near, far = (beams.bending / lengths * part for part in stability_functions(ratios))
        shear = (near + far) / lengths
        sway = 2 * shear / lengths + forces / lengths
        twist = beams.torsion / lengths
        zero = np.zeros_like(lengths)
        matrices = [
            [sway, shear, zero, -sway, shear, zero],
            [shear, near, zero, -shear, far, zero],
            [zero, zero, twist, zero, zero, -twist],
            [-sway, -shear, zero, sway, -shear, zero],
            [shear, far, zero, -shear, near, zero],
            [zero, zero, -twist, zero, zero, twist],
        ]
        return np.moveaxis(np.array(matrices), -1, 0)

    def _solver(self, beams: Beams, factor: float) -> Solve | None:
        """Returns a solver for the frame under a multiple of the forces, or None if it is not stable there."""
        if factor >= self.fixed_end_factors(beams).min():
            return None
        if not len(self.springs):
            return lambda loads: loads
        matrices = self.to_members.swapaxes(1, 2) @ self._member_matrices(beams, factor) @ self.to_members
        floor = SLIGHT * max((beams.bending / self.truss.lengths).max(), 1.0)
        entries = np.append(matrices[self._kept], self.springs + floor)
        return self.factoriser.definite(sparse.coo_array((entries, self._places), shape=(len(self.springs),) * 2))

    def fixed_end_factors(self, beams: Beams) -> PerMember:
        """Returns the multiple of its force at which each member would buckle between fixed ends."""
        loads = 4 * np.pi**2 * beams.bending / self.truss.lengths**2
        return np.divide(loads, -beams.forces, out=np.full_like(loads, np.inf), where=(beams.forces < 0) & (loads > 0))

    def stands(self, beams: Beams, factor: float) -> bool:
        """Tells whether the frame is stable under a multiple of the forces."""
        return self._solver(beams, factor) is not None

    def buckling_factor(self, beams: Beams, precision: float, below: float = np.inf) -> float:
        """Returns the multiple of the forces at which it buckles, a little too low; infinity if that is not `below`.

        A factor of 1 is always tried, so that the precision never decides whether the frame passes.
        """
        low = FACTORS[0]
        high = min(below, FACTORS[1])
        if self.stands(beams, high):
            return np.inf
        trial = 1.0 if high > 1 else high / 2
        while high > low * (1 + precision):
            if self.stands(beams, trial):
                low = trial
            else:
                high = trial
            trial = float(np.sqrt(low * high))
        return low

    def mode(self, beams: Beams, factor: float) -> Motion:
        """Returns how the nodes move as the frame buckles, by inverse iteration just under its buckling factor."""
        motion = np.zeros(self.free.size)
        solve = self._solver(beams, factor) or self._solver(beams, 0.0)
        if solve and len(self.springs):
            free = np.random.default_rng(0).normal(size=len(self.springs))
            for _ in range(MODE_ITERATIONS):
                free = solve(free / np.linalg.norm(free))
            motion[self.free] = free / np.linalg.norm(free)
        return motion.reshape(-1, 3)

    def _at_ends(self, motion: Motion) -> Float[np.ndarray, "member 6"]:
        """Returns a motion in each member's own coordinates."""
        return np.einsum("mij,mj->mi", self.to_members, motion.ravel()[self.dofs])

    def energy_shares(self, beams: Beams, motion: Motion) -> PerMember:
        """Returns each member's share of the strain energy in a motion."""
        ends = self._at_ends(motion)
        energies = np.einsum("mi,mij,mj->m", ends, self._member_matrices(beams, 0.0), ends)
        return energies / (energies.sum() + self.springs @ motion.ravel()[self.free] ** 2 or 1.0)

    def deflections(self, motion: Motion, points: int) -> Float[np.ndarray, "member point"]:
        """Returns the displacement at even steps along each member, as a cubic, with a largest value of 1."""
        x = np.linspace(0, 1, points)
        ends = self._at_ends(motion)
        slopes = ends[:, [1, 4]] * self.truss.lengths[:, None]
        shape = ends[:, [0, 3]] @ [1 - 3 * x**2 + 2 * x**3, 3 * x**2 - 2 * x**3] + slopes @ [
            x * (1 - x) ** 2,
            x**2 * (x - 1),
        ]
        return shape / (shape.flat[np.abs(shape).argmax()] or 1.0)
