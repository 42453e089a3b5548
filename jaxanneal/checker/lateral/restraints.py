"""What holds each node of a plane truss out of its plane."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.chords import chord_runs, nodes_in
from jaxanneal.problem.fabrication import RIGID
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

SAME_AREA = 1e-4  # of two members whose areas are this near, the longer gives a node its axis


class NodeRestraints(NamedTuple):
    """The stiffness with which each node is held. That of a rigid restraint is infinite."""

    lateral: Float[np.ndarray, " node"]
    twist: Float[np.ndarray, " node"]
    axes: Float[np.ndarray, "node 2"]  # the unit vector that twist is about


def node_restraints(problem: Problem, truss: Truss) -> NodeRestraints:
    """Adds up the supports, the problem's restraints and the design's own. The truss's chords must be whole."""
    runs = chord_runs(problem, truss)
    lateral = np.zeros(len(truss.nodes))
    twist = np.zeros(len(truss.nodes))
    for restraint in problem.restraints or ():
        nodes = nodes_in(restraint.at, runs)
        lateral[nodes] += restraint.lateral
        twist[nodes] += restraint.twist
    supports = np.flatnonzero(problem.supported)
    lateral[[*supports, *truss.restraints]] = RIGID
    twist[supports] = RIGID

    axes = np.tile([1.0, 0.0], (len(truss.nodes), 1))
    areas = truss.areas * ~problem.are_rods(truss.given_pairs)
    for node in np.flatnonzero(twist):
        if (members := truss.members_at_nodes[node]).size:
            stoutest = members[areas[members] >= areas[members].max() * (1 - SAME_AREA)]
            axes[node] = np.subtract(*truss.nodes[truss.members[stoutest[truss.lengths[stoutest].argmax()]]])
    for run in runs:  # so that where chords meet, the last one counts
        axes[run.nodes] = np.gradient(truss.nodes[run.nodes], axis=0)
    return NodeRestraints(lateral, twist, axes / np.linalg.norm(axes, axis=1, keepdims=True))
