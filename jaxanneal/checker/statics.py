"""Linear statics of a pin-jointed truss, with sparse matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import sparse

from jaxanneal.checker.chord_loads import applied_forces
from jaxanneal.checker.factorisation import Factoriser, Solve
from jaxanneal.checker.sections import member_masses
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.units import GRAVITY

# A unit motion that stretches the members by less than this is a mechanism.
LEAST_STRETCH = 1.5e-7
SOFT_MOTIONS = 8
NO_FORCE = 1e-9  # beside the largest in the case. Such a member counts as in tension
NO_RESTRAINT = 1e-10  # a force this small beside that of full restraint is only rounding


OnCase = Callable[[str, int, int], None]  # is told what is being checked, the cases that are done, and their number


def unwatched(stage: str, done: int, total: int) -> None:
    """Ignores the progress of a check."""


def weighted_square(matrix: sparse.csr_array, weights: Float[np.ndarray, " row"]) -> sparse.csc_array:
    """Returns Mᵀ W M, where the diagonal matrix W has these weights."""
    weighted = matrix.data * weights.repeat(np.diff(matrix.indptr)), matrix.indices, matrix.indptr
    return sparse.csc_array(matrix.T @ sparse.csr_array(weighted, shape=matrix.shape))


@dataclass(frozen=True, eq=False)
class CaseResult:
    """The response to one load case, in SI units. Tension is positive; reactions act on the truss."""

    forces: Float[np.ndarray, " member"]
    displacements: Float[np.ndarray, "node axis"]
    reactions: Float[np.ndarray, "node axis"]
    buckling_factor: float = np.inf  # the multiple of its loads at which the whole truss gives way
    snapping_node: int | None = None  # if large displacements bring the truss down before it buckles linearly
    slack: tuple[int, ...] = ()  # the tension-only members that it would compress
    _snap: Float[np.ndarray, " dof"] | None = None  # the motion in which it snaps through, if it does


class Actions(NamedTuple):
    """All that one case does to the truss."""

    loads: Float[np.ndarray, "node axis"]
    support_displacements: Float[np.ndarray, "node axis"]  # of the ground under each support
    settlements: Float[np.ndarray, "node axis"]  # the part of those that rigid supports force on their nodes
    free_elongations: Float[np.ndarray, " member"]  # by temperature and lack of fit, if nothing resisted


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

        self.taut = ~np.isin(np.arange(len(self.lengths)), slack)
        self.held = self.for_all_nodes(problem.held)
        self.normals = self.for_all_nodes(problem.normals)
        self.present = self.for_all_nodes(problem.required)
        self.present[truss.members.ravel()] = True
        self.support_springs = self.for_all_nodes(problem.springs) * self.present[:, None]
        inclined = (self.normals != 0) & (np.arange(problem.dim) == np.abs(self.normals).argmax(1)[:, None])
        self.free: Bool[np.ndarray, " dof"] = (self.present[:, None] & ~self.held & ~inclined).ravel()

    def without(self, slack: tuple[int, ...]) -> "Structure":
        """Returns the same structure with these members slack."""
        return self if slack == self.slack else Structure(self.problem, self.truss, slack)

    @cached_property
    def masses(self) -> Float[np.ndarray, " member"]:
        """Returns each member's mass."""
        return member_masses(self.problem, self.truss)

    @cached_property
    def frames(self) -> Float[np.ndarray, "node axis own_axis"]:
        """Returns each node's own axes.

        At an inclined roller, a reflection turns the axis nearest to its normal into that normal.
        """
        nearest = np.eye(self.problem.dim)[np.abs(self.normals).argmax(1)]
        mirrors = self.normals + nearest * np.sign(self.normals)
        squares = np.maximum((mirrors**2).sum(1), 1)[:, None, None]
        return np.eye(self.problem.dim) - 2 * mirrors[:, :, None] * mirrors[:, None] / squares

    @cached_property
    def basis(self) -> sparse.csr_array:
        """Returns the matrix that gives the displacements of all nodes from the free degrees of freedom."""
        nodes = np.arange(len(self.frames) + 1)
        frames = sparse.csr_array(sparse.bsr_array((self.frames, nodes[:-1], nodes), shape=(self.free.size,) * 2))
        frames.eliminate_zeros()
        return frames[:, self.free]

    def along_free(self, field: Float[np.ndarray, "node axis"]) -> Float[np.ndarray, " dof"]:
        """Returns the components of a nodal field along the free degrees of freedom."""
        return self.basis.T @ field.ravel()

    def for_all_nodes(self, named: np.ndarray) -> np.ndarray:
        """Returns the values of the named nodes, followed by zeros for the others."""
        padded = np.zeros((len(self.truss.nodes), *named.shape[1:]), named.dtype)
        padded[: len(named)] = named
        return padded

    @cached_property
    def full_compatibility(self) -> sparse.csr_array:
        """Returns the matrix that gives the members' elongations from the displacements of all nodes."""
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
        """Returns the matrix that gives the members' elongations from the free degrees of freedom."""
        return self.full_compatibility @ self.basis if self.normals.any() else self.full_compatibility[:, self.free]

    @cached_property
    def relative_motion(self) -> sparse.csr_array:
        """Returns the matrix that gives how far each member's second end moves from its first, axis by axis."""
        count, dim = self.spans.shape
        columns = self.truss.members[:, None] * dim + np.arange(dim)[:, None]
        entries = np.tile([-1.0, 1.0], count * dim), columns.ravel(), np.arange(0, 2 * count * dim + 1, 2)
        return sparse.csr_array(entries, shape=(count * dim, self.free.size)) @ self.basis

    @cached_property
    def stretching(self) -> sparse.csr_array:
        """Returns the same for all that resists: the taut members, and then the springs to the ground."""
        if not (self.slack or self.support_springs.any()):
            return self.compatibility
        return sparse.vstack([self.compatibility[self.taut], self.basis[self.support_springs.ravel() > 0]], "csr")

    @cached_property
    def ground_stiffness(self) -> sparse.csc_array:
        """Returns the stiffness matrix of the springs to the ground."""
        return sparse.csc_array(self.basis.T @ sparse.diags_array(self.support_springs.ravel()) @ self.basis)

    @cached_property
    def axial_stiffness(self) -> Float[np.ndarray, " member"]:
        """Returns each member's E A / L, which is zero if it is slack."""
        moduli = self.problem.of_material("youngs_modulus", self.truss.given_pairs)
        return self.taut * moduli * self.truss.areas / self.lengths

    @cached_property
    def stiffness(self) -> sparse.csc_array:
        """Returns the elastic stiffness matrix."""
        members = self.axial_matrix(self.axial_stiffness)
        return members + self.ground_stiffness if self.support_springs.any() else members

    @cached_property
    def factoriser(self) -> Factoriser:
        """Returns the factoriser for all matrices of this structure."""
        return Factoriser(self.truss.members, np.flatnonzero(self.free) // self.problem.dim)

    @cached_property
    def flexibility(self) -> Solve:
        """Returns a function that gives displacements from loads."""
        return self.factoriser.regular(self.stiffness)

    def at_nodes(self, motion: Float[np.ndarray, " dof"]) -> Float[np.ndarray, "node axis"]:
        """Returns a motion of the free degrees of freedom as a vector at each node."""
        return (self.basis @ motion).reshape(self.truss.nodes.shape)

    def axial_matrix(self, weights: Float[np.ndarray, " member"]) -> sparse.csc_array:
        """Returns the matrix of members that resist only along their own lines."""
        return weighted_square(self.compatibility, weights)

    def isotropic_matrix(
        self, own: np.ndarray, mutual: np.ndarray, nodal: np.ndarray | None = None
    ) -> sparse.csc_array:
        """Returns the matrix of members that act alike along every axis: `own` at each end, and `mutual` between the
        two.
        """
        a, b = self.truss.members.T
        count = len(self.truss.nodes)
        places = np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])
        matrix = sparse.csr_array((np.concatenate([own, own, mutual, mutual]), places), shape=(count, count))
        if nodal is not None:
            matrix = matrix + sparse.diags_array(nodal)
        full = sparse.csr_array(sparse.kron(matrix, sparse.eye_array(self.problem.dim)))
        return sparse.csc_array(self.basis.T @ full @ self.basis)

    def work_shares(self, motion: Float[np.ndarray, " dof"]) -> Float[np.ndarray, " member"]:
        """Returns each member's share of the strain energy in a motion."""
        work = self.axial_stiffness * (self.compatibility @ motion) ** 2
        return work / (work.sum() + motion @ self.ground_stiffness @ motion)

    @cached_property
    def softest(self) -> tuple[Float[np.ndarray, " motion"], Float[np.ndarray, "dof motion"]]:
        """Returns how much the softest few unit motions stretch the members, and those motions. Areas play no part."""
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
        """Returns a motion that stretches no member, if there is one. Thin members hide nothing."""
        stretches, motions = self.softest
        unresisted = motions[:, stretches < LEAST_STRETCH]
        if not unresisted.size:
            return None
        # A blend of them shows every node that can move.
        motion = unresisted @ np.sqrt(np.arange(1, unresisted.shape[1] + 1))
        return self.at_nodes(motion / motion[np.abs(motion).argmax()])

    def weights(self) -> Float[np.ndarray, "node axis"]:
        """Returns the self-weight as nodal loads: half of each member's at each of its ends."""
        halves = np.bincount(self.truss.members.ravel(), np.repeat(self.masses / 2, 2), len(self.truss.nodes))
        return -GRAVITY * halves[:, None] * self.problem.upwards

    def loads(self) -> Float[np.ndarray, "case node axis"]:
        """Returns the loads of each case, with self-weight."""
        loads = applied_forces(self.problem, self.truss)
        return loads + self.problem.loading.weight_factors[:, None, None] * self.weights()

    def misfit_strains(self) -> Float[np.ndarray, "load_case member"]:
        """Returns each member's lack of fit over its length. That of a chord's leg is spread evenly over its bays."""
        pairs = self.truss.given_pairs
        ends = np.array([sorted(pair) for pair in pairs])
        return self.problem.loading.elongations(pairs) / np.linalg.norm(np.subtract(*self.truss.nodes[ends.T]), axis=1)

    def free_strains(self) -> Float[np.ndarray, "case member"]:
        """Returns the strain that temperature and lack of fit would give each member, if nothing resisted."""
        loading = self.problem.loading
        strains = np.zeros((len(loading.factors), len(self.lengths)))
        if loading.has_temperature.any():
            strains += self.problem.thermal_strains(self.truss.given_pairs)
        if loading.member_elongations:
            strains += loading.factors @ self.misfit_strains()
        return strains

    def actions(self) -> list[Actions]:
        """Returns what each case does to the truss."""
        problem = self.problem
        normals = self.normals
        ground_displacements = (
            np.array([self.for_all_nodes(case) for case in problem.loading.support_displacements])
            * self.present[:, None]
        )
        settlements = ground_displacements * self.held + normals * (ground_displacements * normals).sum(
            2, keepdims=True
        )
        return list(map(Actions, self.loads(), ground_displacements, settlements, self.free_strains() * self.lengths))

    def solve(self, actions: list[Actions] | None = None) -> list[CaseResult]:
        """Solves these cases, or by default all.

        Whatever is taut takes compression too: `rods.py` finds what goes slack.
        """
        loads, ground_displacements, displacements, free_elongations = (
            np.array(part).reshape(len(part), -1).T for part in zip(*actions or self.actions())
        )
        forces = self.axial_stiffness[:, None] * (self.full_compatibility @ displacements - free_elongations)
        noise = NO_RESTRAINT * np.abs(forces).max(0)

        def from_springs() -> Float[np.ndarray, "node_axis case"]:
            return self.support_springs.reshape(-1, 1) * (ground_displacements - displacements)

        if self.free.any():
            # Refining the forces themselves keeps equilibrium to rounding, even in a long slender truss.
            for _ in range(3):
                step = self.flexibility(self.basis.T @ (loads + from_springs()) - self.compatibility.T @ forces)
                displacements += self.basis @ step
                forces += self.axial_stiffness[:, None] * (self.compatibility @ step)
        forces = np.where(np.abs(forces) > noise, forces, 0.0)
        resisted = (self.held | (self.normals != 0) | (self.support_springs > 0)).reshape(-1, 1)
        reactions = np.where(resisted, self.full_compatibility.T @ forces - loads, 0.0)
        shape = self.truss.nodes.shape
        return [
            CaseResult(f, u.reshape(shape), r.reshape(shape), slack=self.slack)
            for f, u, r in zip(forces.T, displacements.T, reactions.T)
        ]
