"""The user's own objective and constraints, evaluated on the float64 analysis."""

import numpy as np

from jaxanneal.checker.statics import Case, Structure
from jaxanneal.problem.model import AnalysedTruss


def evaluate(structure: Structure, cases: list[Case]) -> tuple[float, dict[str, float]]:
    """The objective, and each constraint's highest utilisation. Only a problem that has such functions loads JAX."""
    problem, truss, mass = structure.problem, structure.truss, float(structure.masses.sum())
    if not problem.has_user_functions:
        return mass, {}
    import jax

    connected = np.isin(np.arange(len(truss.nodes)), truss.members)
    view = AnalysedTruss(
        mass=mass,
        positions=truss.nodes,
        node_active=connected,
        members=truss.members,
        member_active=np.ones(len(truss.members), bool),
        areas=truss.areas,
        lengths=structure.lengths,
        forces=np.array([case.forces for case in cases]),
        displacements=np.array([case.displacements for case in cases]),
        reactions=np.array([case.reactions for case in cases]),
    )
    with jax.enable_x64(True):
        view = jax.tree.map(jax.numpy.asarray, view)
        objective = float(problem.objective(view)) if problem.objective else mass
        return objective, {name: float(np.max(np.asarray(use(view)))) for name, use in problem.constraints.items()}
