"""What the loads that lie on chords do: their shares at the nodes, and the moments in the bays."""

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.chords import ChordRun, chord_runs
from jaxanneal.problem.loading import measured_lengths
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

SIMPLE_SPAN = 8  # q L² over the moment, in a chord of one or two bays
CONTINUOUS_SPAN = 10  # the same in a longer one


def bay_loads(problem: Problem, truss: Truss, run: ChordRun) -> Float[np.ndarray, "load_case bay axis"]:
    """Returns the whole load on each bay of a chord, in each load case."""
    if problem.loading.on_legs is None:
        return np.zeros((len(problem.loading.cases), len(run.legs), problem.dim))
    lengths = measured_lengths(np.diff(truss.nodes[run.nodes], axis=0), problem.up.axis)
    return np.einsum("cbma,bm->cba", problem.loading.on_legs[:, run.legs], lengths)


def nodal_forces(problem: Problem, truss: Truss) -> Float[np.ndarray, "load_case node axis"]:
    """Returns each load case's forces on all nodes, without self-weight. A node takes half of each bay beside it."""
    forces = np.pad(problem.loading.forces, [(0, 0), (0, len(truss.nodes) - len(problem.nodes)), (0, 0)])
    for run in chord_runs(problem, truss) if problem.loading.on_legs is not None else ():
        halves = bay_loads(problem, truss, run) / 2
        forces[:, run.nodes[:-1]] += halves
        forces[:, run.nodes[1:]] += halves
    return forces


def span_moments(problem: Problem, truss: Truss) -> Float[np.ndarray, "case member"]:
    """Returns the size of each member's moment from the loads on it: the greatest of its own and its neighbours'."""
    moments = np.zeros((len(problem.case_names), len(truss.members)))
    for run in chord_runs(problem, truss) if problem.loading.on_legs is not None else ():
        loads = np.tensordot(problem.loading.factors, bay_loads(problem, truss, run), 1)
        lengths = truss.lengths[run.members]
        directions = np.diff(truss.nodes[run.nodes], axis=0) / lengths[:, None]
        across = loads - (loads * directions).sum(2, keepdims=True) * directions
        own = np.pad(np.linalg.norm(across, axis=2) * lengths, [(0, 0), (1, 1)])
        greatest = np.max([own[:, :-2], own[:, 1:-1], own[:, 2:]], 0)
        moments[:, run.members] = greatest / (CONTINUOUS_SPAN if len(lengths) > 2 else SIMPLE_SPAN)
    return moments
