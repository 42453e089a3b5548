"""A sizing problem as a SciPy user would write it: dense NumPy, one variable for each member or group."""

import numpy as np
from scipy import linalg

import jaxanneal
from jaxanneal.checker.statics import Structure
from jaxanneal.problem.bounds import area_bounds
from jaxanneal.problem.scales import problem_scales
from jaxanneal.problem.truss import Truss


class SizingModel:
    """Covers stress, displacement and frequency limits, which is all that the sizing benchmarks have."""

    def __init__(self, problem: jaxanneal.Problem) -> None:
        self.problem, members = problem, problem.members
        self.ends = np.array([member.ends for member in members])
        labels = [member.group or f"member {at}" for at, member in enumerate(members)]
        self.group = np.unique(labels, return_inverse=True)[1]
        self.count = int(self.group.max()) + 1
        structure = Structure(problem, Truss(problem.nodes, self.ends, np.ones(len(members))))
        self.lengths, self.stretch = structure.lengths, structure.compatibility.toarray()
        self.loads = structure.loads().reshape(len(problem.loads), -1).T[structure.free]
        self.allowed = np.array([(m.allowable_tension, m.allowable_compression) for m in members]).T[..., None]
        shares = np.diag(problem.material.density * self.lengths)
        self.unit_masses = np.array([structure.isotropic_matrix(m / 3, m / 6).toarray() for m in shares])
        self.added = structure.isotropic_matrix(0 * self.lengths, 0 * self.lengths, problem.masses).toarray()
        least, greatest = area_bounds(problem)
        self.bounds = least, min(greatest, 6 * problem_scales(problem).area)

    def mass(self, sizes: np.ndarray) -> float:
        return float(self.problem.material.density * self.lengths @ sizes[self.group])

    def utilisations(self, sizes: np.ndarray) -> np.ndarray:
        areas, limits = sizes[self.group], self.problem.limits
        moduli = self.problem.material.youngs_modulus / self.lengths
        stiffness = self.stretch.T @ ((moduli * areas)[:, None] * self.stretch)
        moves = np.linalg.solve(stiffness, self.loads)
        stresses = moduli[:, None] * (self.stretch @ moves)
        uses = [stresses / self.allowed[0], -stresses / self.allowed[1]]
        if limits.displacement:
            uses += [moves / limits.displacement, -moves / limits.displacement]
        if limits.frequencies:
            squares = linalg.eigvalsh(stiffness, self.added + np.tensordot(areas, self.unit_masses, 1))
            uses.append(2 * np.pi * np.array(limits.frequencies) / np.sqrt(squares[: len(limits.frequencies)]))
        return np.concatenate([use.ravel() for use in uses])

    def checked_mass(self, sizes: np.ndarray) -> float:
        """The mass if `jaxanneal.check` passes the design, else infinity."""
        members = [{"nodes": pair, "area": area} for pair, area in zip(self.ends, sizes[self.group])]
        verdict = jaxanneal.check(self.problem, {"nodes": self.problem.nodes, "members": members})
        return verdict.mass if verdict.ok else np.inf
