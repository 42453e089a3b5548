"""The user's own objective and constraints, evaluated on the float64 analysis."""

import numpy as np

from jaxanneal.checker.statics import CaseResult, Structure
from jaxanneal.problem.objective import AnalysedTruss, TrussFunction


def highest(function: TrussFunction, structure: Structure, cases: list[CaseResult]) -> float:
    """Returns the greatest number that a user's function gives for this truss.

    Only a problem that has such functions loads JAX.
    """
    import jax

    truss = structure.truss
    connected = np.isin(np.arange(len(truss.nodes)), truss.members)
    view = AnalysedTruss(
        mass=float(structure.masses.sum()),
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
        return float(np.max(np.asarray(function(jax.tree.map(jax.numpy.asarray, view)))))
