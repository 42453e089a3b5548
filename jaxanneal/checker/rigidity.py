"""Describes mechanisms, trusses that are all but one, and the mistakes that cause either."""

import itertools
from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.proximity import ROUNDED, unjoined_ends
from jaxanneal.checker.statics import Structure
from jaxanneal.errors import and_more
from jaxanneal.problem.model import Problem
from jaxanneal.problem.planes import PLANE_PROBLEM, is_plane_problem
from jaxanneal.problem.truss import Truss

NO_MOTION = 1e-5  # beside the largest in a mechanism
MOST_NODES_NAMED = 12
MOST_CAUSES = 3


def find_mechanism(structure: Structure) -> tuple[str, tuple[int, ...]] | None:
    """Returns None for a stable truss.

    For a mechanism, it says how it moves and any likely cause, and lists the nodes that move.
    """
    if (motion := structure.mechanism()) is None:
        return None
    problem = structure.problem
    truss = structure.truss
    description, moving = motion_text(problem, motion)
    text = f"it is a mechanism: with no member stretching, these nodes can move: {description}"
    causes = (
        [f"as {PLANE_PROBLEM}"] if is_plane_problem(truss.nodes, problem.lumped_loads.reshape(-1, problem.dim)) else []
    )
    for node, member in itertools.islice(unjoined_ends(truss), MOST_CAUSES):
        causes.append(unjoined_text(problem, truss, node, member))
    return "; ".join([text, *causes]), moving


def motion_text(problem: Problem, motion: Float[np.ndarray, "node axis"]) -> tuple[str, tuple[int, ...]]:
    """Says which nodes move and how, and lists those nodes."""
    moving = np.flatnonzero(np.abs(motion).max(1) > NO_MOTION * np.abs(motion).max())
    phrases = []
    for node in moving[:MOST_NODES_NAMED]:
        direction = np.round(motion[node] / np.linalg.norm(motion[node]), 2) + 0.0
        phrases.append(f"{problem.node_label(node)} along ({', '.join(f'{part:g}' for part in direction)})")
    more = f", and {len(moving) - len(phrases)} more" if len(moving) > len(phrases) else ""
    return ", ".join(phrases) + more, tuple(moving.tolist())


def unjoined_text(problem: Problem, truss: Truss, node: int, member: int) -> str:
    """Says that a node lies on a member without a joint, and how to mend that."""
    name = problem.node_label(node)
    label = problem.member_label(truss.members[member])
    remedy = f"split {label} at {name}"
    if node >= len(problem.nodes) and (given := problem.given.get(truss.pairs[member])) and given.keep:
        remedy = "a kept member is joined only at its ends, so name a node on it, and keep the parts on either side"
    return f"a member ends at {name}, on the middle of member {label}, but is not joined to it; {remedy}"


def near_mechanisms(structure: Structure) -> Iterator[str]:
    """Yields a warning if no more than the rounding of coordinates stands between the truss and a mechanism."""
    problem = structure.problem
    nodes = _barely_held_nodes(structure).tolist()
    if nodes:
        line = "straight line" if problem.dim == 2 else "plane or straight line"
        cause = f"the members there lie almost in one {line}"
    else:
        motions = [motion for motion in structure.softest[1].T if _shift_to_mechanism(structure, motion) < ROUNDED]
        nodes = [np.linalg.norm(structure.at_nodes(motion), axis=1).argmax() for motion in motions]
        cause = "a slight shift of the nodes, as in putting three hinges on a straight line, would make it one"
    if names := list(dict.fromkeys(map(problem.node_label, nodes))):
        more = and_more(len(names) - MOST_NODES_NAMED)
        yield (
            f"This truss is nearly a mechanism at {', '.join(names[:MOST_NODES_NAMED])}{more}: {cause}. "
            "If coordinates were rounded, it is one. Brace it there, or join the bars into one member."
        )


def _barely_held_nodes(structure: Structure) -> np.ndarray:
    """Returns the nodes that could move by themselves while hardly stretching a member."""
    directions = structure.spans / structure.lengths[:, None]
    dim = structure.problem.dim
    free = structure.free.reshape(-1, dim)
    holds = np.zeros((len(free), dim, dim))
    np.add.at(holds, structure.truss.members, (directions[:, :, None] * directions[:, None])[:, None])
    holds += (structure.support_springs > 0)[:, None] * np.eye(dim)
    holds = structure.frames @ holds @ structure.frames
    holds = np.where(free[:, :, None] & free[:, None], holds, np.eye(dim))
    # A node that is off a line by that share of its length turns each of its two members by twice as much.
    return np.flatnonzero(np.linalg.eigvalsh(holds)[:, 0] < 2 * (2 * ROUNDED) ** 2)


def _shift_to_mechanism(structure: Structure, motion: Float[np.ndarray, " dof"]) -> float:
    """Returns, to first order, how far each node must shift for this motion to stretch nothing, in lengths of its
    members.

    A long girder is soft too, but would have to lose its depth.
    """
    members = structure.truss.members
    lengths = structure.lengths
    displacements = structure.at_nodes(motion)
    stretches = structure.compatibility @ motion
    directions = structure.spans / lengths[:, None]
    turns = (displacements[members[:, 1]] - displacements[members[:, 0]] - stretches[:, None] * directions) / lengths[
        :, None
    ]
    gradient = np.zeros_like(displacements)
    np.add.at(gradient, members, (stretches[:, None] * turns)[:, None] * [[-1], [1]])
    shortest = np.full(len(displacements), lengths.max())
    np.minimum.at(shortest, members, lengths[:, None])
    whole = np.sum((structure.stretching @ motion) ** 2)
    return float(whole / max(np.linalg.norm(gradient, axis=1) @ shortest, 1e-300))
