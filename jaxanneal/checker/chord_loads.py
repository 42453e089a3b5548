"""What the loads that lie on chords do: their shares at the nodes, their mass, and the moments in the bays."""

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.chords import ChordRun, chord_runs
from jaxanneal.problem.loading import measured_lengths
from jaxanneal.problem.model import Problem
from jaxanneal.problem.truss import Truss

SIMPLE_SPAN = 8  # q L² over the moment, in a chord of one or two bays
CONTINUOUS_SPAN = 10  # the same in a longer one


def _over_bays(
    problem: Problem, truss: Truss, run: ChordRun, at_leg_ends: Float[np.ndarray, "2 leg measure *row"]
) -> Float[np.ndarray, "2 bay *row"]:
    """Returns what each bay would carry in all, if it had throughout what lies at its start, and then at its end."""
    points = truss.nodes[run.nodes]
    starts, ends = truss.nodes[problem.legs[run.legs].T]
    shares = (np.stack([points[:-1], points[1:]]) - starts) * (ends - starts)
    shares = shares.sum(2) / ((ends - starts) ** 2).sum(1)
    lengths = measured_lengths(np.diff(points, axis=0), problem.up.axis)
    first, last = np.einsum("ebm...,bm->eb...", at_leg_ends[:, run.legs], lengths)
    return first + np.einsum("eb,b...->eb...", shares, last - first)


def bay_loads(problem: Problem, truss: Truss, run: ChordRun) -> Float[np.ndarray, "2 bay load_case axis"]:
    """Returns each bay's length times the load at its start, and at its end, in each load case."""
    loading = problem.loading
    if loading.on_legs is None:
        return np.zeros((2, len(run.legs), len(loading.cases), problem.dim))
    return _over_bays(problem, truss, run, np.moveaxis(loading.at_leg_ends, 1, 3))


def _add_by_lever_rule(at_nodes: np.ndarray, run: ChordRun, carried: Float[np.ndarray, "2 bay *row"]) -> None:
    """Adds to each node of a chord its share of the bays beside it. Of an even load, that is half."""
    at_starts, at_ends = carried
    at_nodes[run.nodes[:-1]] += (2 * at_starts + at_ends) / 6
    at_nodes[run.nodes[1:]] += (at_starts + 2 * at_ends) / 6


def nodal_forces(problem: Problem, truss: Truss) -> Float[np.ndarray, "load_case node axis"]:
    """Returns each load case's forces on all nodes, without self-weight and the moving loads."""
    forces = np.pad(problem.loading.forces, [(0, 0), (0, len(truss.nodes) - len(problem.nodes)), (0, 0)])
    for run in chord_runs(problem, truss) if problem.loading.on_legs is not None else ():
        _add_by_lever_rule(forces.swapaxes(0, 1), run, bay_loads(problem, truss, run))
    return forces


def applied_forces(problem: Problem, truss: Truss) -> Float[np.ndarray, "case node axis"]:
    """Returns each analysed case's forces on all nodes, without self-weight."""
    forces = np.tensordot(problem.loading.factors, nodal_forces(problem, truss), 1)
    forces[:, : len(problem.nodes)] += problem.loading.placed_loads
    return forces


def nodal_masses(problem: Problem, truss: Truss) -> Float[np.ndarray, " node"]:
    """Returns the mass that each node carries, besides that of the members."""
    masses = np.pad(problem.masses.astype(float), (0, len(truss.nodes) - len(problem.nodes)))
    if problem.leg_masses is not None:
        for run in chord_runs(problem, truss):
            _add_by_lever_rule(masses, run, _over_bays(problem, truss, run, problem.leg_masses))
    return masses


def span_moments(problem: Problem, truss: Truss) -> Float[np.ndarray, "case member"]:
    """Returns the size of each member's moment from the loads on it: the greatest of its own and its neighbours'.

    A load that varies counts as it is at the bay's heavier end.
    """
    moments = np.zeros((len(problem.case_names), len(truss.members)))
    for run in chord_runs(problem, truss) if problem.loading.on_legs is not None else ():
        loads = np.einsum("cl,ebla->ecba", problem.loading.factors, bay_loads(problem, truss, run))
        lengths = truss.lengths[run.members]
        directions = np.diff(truss.nodes[run.nodes], axis=0) / lengths[:, None]
        across = loads - (loads * directions).sum(3, keepdims=True) * directions
        own = np.pad(np.linalg.norm(across, axis=3).max(0) * lengths, [(0, 0), (1, 1)])
        greatest = np.max([own[:, :-2], own[:, 1:-1], own[:, 2:]], 0)
        moments[:, run.members] = greatest / (CONTINUOUS_SPAN if len(lengths) > 2 else SIMPLE_SPAN)
    return moments
