"""Linear statics of a pin-jointed truss, with sparse matrices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import sparse

from jaxanneal.checker.factors import Factoriser, Solve
from jaxanneal.checker.sections import member_masses
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.problem.units import GRAVITY

# A unit motion that stretches the members by less than this is a mechanism.
LEAST_STRETCH = 1.5e-7
SOFT_MOTIONS = 8
NO_FORCE = 1e-9  # beside the largest in the case. Such a member counts as in tension
NO_RESTRAINT = 1e-10  # a force this small beside that of full restraint is only rounding


@dataclass(frozen=True, eq=False)
class Case:
    """The response to one load case, in SI units. Tension is positive; reactions act on the truss."""

    forces: Float[np.ndarray, " member"]
    displacements: Float[np.ndarray, "node axis"]
    reactions: Float[np.ndarray, "node axis"]
    buckling_factor: float = np.inf
    snapping_node: int | None = None  # if large displacements bring the truss down before it buckles linearly
    slack: tuple[int, ...] = ()  # the tension-only members that it would compress


class Actions(NamedTuple):
    """All that one case does to the truss."""

    loads: Float[np.ndarray, "node axis"]
    ground_moves: Float[np.ndarray, "node axis"]
    settled: Float[np.ndarray, "node axis"]  # the part of those that rigid supports force on their nodes
    growths: Float[np.ndarray, " member"]  # with temperature, if nothing resisted


class Structure:
    """A truss on its supports, less any slack members.

    Matrices cover the free degrees of freedom unless they say otherwise. Those of an inclined roller run along it.
    """

    def __init__(self, problem: Problem, truss: Truss, slack: tuple[int, ...] = ()) -> None:
        self.problem = problem
        self.truss = truss
        self.slack = slack
        self.spans = truss.nodes[truss.members[:, 1]] - truss.nodes[truss.members[:, 0]]
        self.lengths = truss.lengths
        self.masses = member_masses(problem, truss)
        self.taut = ~np.isin(np.arange(len(self.lengths)), slack)
        self.held, self.normals, self.ground = map(self.for_all_nodes, (problem.held, problem.normals, problem.springs))
        self.present = self.for_all_nodes(problem.required)
        self.present[truss.members.ravel()] = True
        self.ground = self.ground * self.present[:, None]
        inclined = (self.normals != 0) & (np.arange(problem.dim) == np.abs(self.normals).argmax(1)[:, None])
        self.free: Bool[np.ndarray, " dof"] = (self.present[:, None] & ~self.held & ~inclined).ravel()

    def without(self, slack: tuple[int, ...]) -> "Structure":
        return self if slack == self.slack else Structure(self.problem, self.truss, slack)

    @cached_property
    def frames(self) -> Float[np.ndarray, "node axis own_axis"]:
        """Each node's own axes. At an inclined roller a reflection turns the axis nearest to its normal into that."""
        nearest = np.eye(self.problem.dim)[np.abs(self.normals).argmax(1)]
        mirrors = self.normals + nearest * np.sign(self.normals)
        squares = np.maximum((mirrors**2).sum(1), 1)[:, None, None]
        return np.eye(self.problem.dim) - 2 * mirrors[:, :, None] * mirrors[:, None] / squares

    @cached_property
    def basis(self) -> sparse.csr_array:
        """The displacements of all nodes from the free degrees of freedom."""
        nodes = np.arange(len(self.frames) + 1)
        frames = sparse.csr_array(sparse.bsr_array((self.frames, nodes[:-1], nodes), shape=(self.free.size,) * 2))
        frames.eliminate_zeros()
        return frames[:, self.free]

    def along_free(self, field: Float[np.ndarray, "node axis"]) -> Float[np.ndarray, " dof"]:
        return self.basis.T @ field.ravel()

    def for_all_nodes(self, named: np.ndarray) -> np.ndarray:
        """Values of the named nodes, followed by zeros for the others."""
        padded = np.zeros((len(self.truss.nodes), *named.shape[1:]), named.dtype)
        padded[: len(named)] = named
        return padded

    @cached_property
    def full_compatibility(self) -> sparse.csr_array:
        """Member extensions from the displacements of all nodes."""
        count, dim = self.spans.shape
        directions = self.spans / self.lengths[:, None]
        columns = self.truss.members[:, :, None] * dim + np.arange(dim)
        entries = (
            np.stack([-directions, directions], 1).ravel(),
            (np.repeat(np.arange(count), 2 * dim), columns.ravel()),
        )
        return sparse.csr_array(entries, shape=(count, self.free.size))

    @cached_property
    def compatibility(self) -> sparse.csr_array:
        return self.full_compatibility @ self.basis if self.normals.any() else self.full_compatibility[:, self.free]

    @cached_property
    def stretching(self) -> sparse.csr_array:
        """The extensions of all that resists: the taut members, and then the springs to the ground."""
        if not (self.slack or self.ground.any()):
            return self.compatibility
        return sparse.vstack([self.compatibility[self.taut], self.basis[self.ground.ravel() > 0]], "csr")

    @cached_property
    def ground_stiffness(self) -> sparse.csc_array:
        return sparse.csc_array(self.basis.T @ sparse.diags_array(self.ground.ravel()) @ self.basis)

    @cached_property
    def springs(self) -> Float[np.ndarray, " member"]:
        moduli = self.problem.of_material("youngs_modulus", self.truss.pairs)
        return self.taut * moduli * self.truss.areas / self.lengths

    @cached_property
    def stiffness(self) -> sparse.csc_array:
        members = self.axial_matrix(self.springs)
        return members + self.ground_stiffness if self.ground.any() else members

    @cached_property
    def factoriser(self) -> Factoriser:
        return Factoriser(self.truss.members, np.flatnonzero(self.free) // self.problem.dim)

    @cached_property
    def flexibility(self) -> Solve:
        """Displacements from loads."""
        return self.factoriser.regular(self.stiffness)

    def at_nodes(self, motion: Float[np.ndarray, " dof"]) -> Float[np.ndarray, "node axis"]:
        return (self.basis @ motion).reshape(self.truss.nodes.shape)

    def axial_matrix(self, weights: Float[np.ndarray, " member"]) -> sparse.csc_array:
        """The matrix of members that resist only along their own lines."""
        return sparse.csc_array(self.compatibility.T @ sparse.diags_array(weights) @ self.compatibility)

    def isotropic_matrix(
        self, own: np.ndarray, mutual: np.ndarray, nodal: np.ndarray | None = None
    ) -> sparse.csc_array:
        """The matrix of members that act alike along every axis: `own` at each end, `mutual` between the two."""
        (a, b) = self.truss.members.T
        count = len(self.truss.nodes)
        places = np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])
        matrix = sparse.csr_array((np.concatenate([own, own, mutual, mutual]), places), shape=(count, count))
        if nodal is not None:
            matrix = matrix + sparse.diags_array(nodal)
        full = sparse.csr_array(sparse.kron(matrix, sparse.eye_array(self.problem.dim)))
        return sparse.csc_array(self.basis.T @ full @ self.basis)

    def work_shares(self, motion: Float[np.ndarray, " dof"]) -> Float[np.ndarray, " member"]:
        """Each member's share of the strain energy in a motion."""
        work = self.springs * (self.compatibility @ motion) ** 2
        return work / (work.sum() + motion @ self.ground_stiffness @ motion)

    @cached_property
    def softest(self) -> tuple[Float[np.ndarray, " motion"], Float[np.ndarray, "dof motion"]]:
        """How much the softest few unit motions stretch the members, and those motions. Areas play no part."""
        count = int(self.free.sum())
        if not count:
            return np.zeros(0), np.zeros((0, 0))
        # Inverse iteration turns a few random motions into the softest ones.
        solve = self.factoriser.regular(self.stretching.T @ self.stretching + 1e-13 * sparse.eye_array(count))
        motions = np.random.default_rng(0).normal(size=(count, min(count, SOFT_MOTIONS)))
        for _ in range(4):
            motions = np.linalg.qr(solve(motions))[0]
        stretches = np.vstack([self.stretching @ motions, np.zeros((motions.shape[1],) * 2)])
        _, sizes, mixes = np.linalg.svd(stretches, full_matrices=False)
        return sizes, motions @ mixes.T

    def mechanism(self) -> Float[np.ndarray, "node axis"] | None:
        """A motion that stretches no member, if there is one. Thin members hide nothing."""
        stretches, motions = self.softest
        loose = motions[:, stretches < LEAST_STRETCH]
        if not loose.size:
            return None
        motion = loose @ np.sqrt(np.arange(1, loose.shape[1] + 1))  # a blend, to show every loose node
        return self.at_nodes(motion / motion[np.abs(motion).argmax()])

    def weights(self) -> Float[np.ndarray, "node axis"]:
        """Half of each member's, at each of its ends."""
        halves = np.bincount(self.truss.members.ravel(), np.repeat(self.masses / 2, 2), len(self.truss.nodes))
        return -GRAVITY * halves[:, None] * self.problem.upwards

    def loads(self) -> Float[np.ndarray, "case node axis"]:
        loads = np.array([self.for_all_nodes(case) for case in self.problem.loads])
        return loads + self.problem.loading.weight_factors[:, None, None] * self.weights()

    def actions(self) -> list[Actions]:
        problem = self.problem
        normals = self.normals
        ground = np.array([self.for_all_nodes(case) for case in problem.loading.ground_moves]) * self.present[:, None]
        settled = ground * self.held + normals * (ground * normals).sum(2, keepdims=True)
        strains = problem.thermal_strains(self.truss.pairs) if problem.loading.warms.any() else [0.0] * len(ground)
        return list(map(Actions, self.loads(), ground, settled, (strain * self.lengths for strain in strains)))

    def solve(self, actions: list[Actions] | None = None) -> list[Case]:
        """All cases by default. Whatever is taut takes compression too: `rods.py` finds what goes slack."""
        loads, ground, moves, growths = (
            np.array(part).reshape(len(part), -1).T for part in zip(*actions or self.actions())
        )
        forces = self.springs[:, None] * (self.full_compatibility @ moves - growths)
        noise = NO_RESTRAINT * np.abs(forces).max(0)

        def from_springs() -> Float[np.ndarray, "node_axis case"]:
            return self.ground.reshape(-1, 1) * (ground - moves)

        if self.free.any():
            # Refining the forces themselves keeps equilibrium to rounding, even in a long slender truss.
            for _ in range(3):
                step = self.flexibility(self.basis.T @ (loads + from_springs()) - self.compatibility.T @ forces)
                moves += self.basis @ step
                forces += self.springs[:, None] * (self.compatibility @ step)
        forces = np.where(np.abs(forces) > noise, forces, 0.0)
        resisted = (self.held | (self.normals != 0) | (self.ground > 0)).reshape(-1, 1)
        reactions = np.where(resisted, self.full_compatibility.T @ forces - loads, 0.0)
        shape = self.truss.nodes.shape
        return [
            Case(f, u.reshape(shape), r.reshape(shape), slack=self.slack)
            for f, u, r in zip(forces.T, moves.T, reactions.T)
        ]
