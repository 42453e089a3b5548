"""The method of Reddy and Cagan (1995), as independent chains.

The constants below are those that the paper leaves open. Lengths are in job sizes, areas in what the whole load needs
at the allowable stress, and weights in their product.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.evaluation import Score
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane
from jaxanneal.search import editing as edit
from jaxanneal.search.chains import Controls, Kernel, Moment
from jaxanneal.search.rules import Draws
from jaxanneal.search.state import Method, SearchState

ITERATIONS = 100_000
START_TEMPERATURE = 0.07
DEFAULT_AREA = 0.4
SMALL_AREA = 0.02
SIZE_STEP = 0.06
SHAPE_STEP = 0.028
LAST_STEP = 0.01  # of the first
ADD_DISTANCE = 0.14
VIOLATION_WEIGHT = 200.0  # the unit of a violation: half a per cent over a limit counts as 1
# On depth times length, which dividing a member leaves about the same. On depth alone no chain gets round an obstacle.
OBSTACLE_WEIGHT = 30.0
AUDIT_EVERY = 16
RULE_NAMES = ["size", "shape", "divide", "undivide", "add", "unadd"]


def adapt(model: Model) -> Model:
    """Thin members escape the buckling limit, so that they can dwindle away, and obstacles have their own weight."""
    exempt: Any = np.maximum(SMALL_AREA, 1.5 * np.asarray(model.min_area)).astype(model.min_area.dtype)
    weights: Any = np.array([0, OBSTACLE_WEIGHT], exempt.dtype) / VIOLATION_WEIGHT
    return replace(model, exempt_area=exempt, obstacle_weights=weights)


def _default_area(model: Model) -> Array:
    return jnp.clip(DEFAULT_AREA, model.min_area, model.max_area)


def _shrunk(first_step: float, progress: PerLane) -> PerLane:
    return first_step * (1 - (1 - LAST_STEP) * progress)


def _heading(draw: PerLane) -> edit.Point:
    return jnp.stack([jnp.cos(2 * np.pi * draw), jnp.sin(2 * np.pi * draw)])


def size(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    member = edit.is_member(model, model.spec.ops.pick(truss.active, draws.subject))
    areas = truss.areas + jnp.where(draws.side < 0.5, 1, -1) * _shrunk(SIZE_STEP, progress)
    return truss._replace(areas=jnp.where(member, jnp.clip(areas, model.min_area, model.max_area), truss.areas))


def shape(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    node = model.spec.ops.pick(edit.used_nodes(model, truss) & edit.movable_nodes(model), draws.subject)
    points = truss.positions + _shrunk(SHAPE_STEP, progress) * _heading(draws.fraction)
    return edit.place(model, truss, edit.is_node(model, node), points)


def _unnamed(model: Model) -> edit.NodeMask:
    return edit.movable_nodes(model) & ~model.required & (model.unheld[:, 0] * model.unheld[:, 1] > 0)


def _vacant(model: Model, truss: PaddedTruss) -> Index:
    vacant = ~edit.used_nodes(model, truss) & _unnamed(model)
    return model.spec.ops.pick(vacant, jnp.zeros_like(truss.areas[0]))


def divide(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """A triangle becomes two, by a node on one side that is joined to the opposite corner."""
    ops, node, area = model.spec.ops, _vacant(model, truss), _default_area(model)
    member = ops.pick(truss.active, draws.subject)
    a, b = edit.member_ends(model, truss, member)
    corner = ops.pick(edit.neighbours(model, truss, a) & edit.neighbours(model, truss, b), draws.partner)
    start, end = edit.position(model, truss, a), edit.position(model, truss, b)
    new = edit.place(model, truss, edit.is_node(model, node), start + (0.1 + 0.8 * draws.fraction) * (end - start))
    new = edit.reattach(model, new, edit.is_member(model, member), a, node)
    new = edit.join(model, edit.join(model, new, a, node, ops.take(truss.areas, member)), corner, node, area)
    return edit.choose((node >= 0) & (corner >= 0), new, truss)


def undivide(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Two triangles that meet at a free node of three members become one."""
    ops = model.spec.ops
    node = ops.pick(_unnamed(model) & (edit.tally(model, truss.ends) == 3), draws.subject)
    around = edit.neighbours(model, truss, node)
    end = ops.pick(around, draws.partner)
    corner = ops.pick(around & edit.neighbours(model, truss, end), draws.second_partner)
    other_end = around & edit.neighbours(model, truss, corner) & ~edit.is_node(model, end)
    new = edit.collapse(model, truss, node, end)
    fits = (edit.count(model, other_end) == 1) & (edit.count(model, truss.active) - edit.count(model, new.active) == 2)
    return edit.choose((node >= 0) & fits, new, truss)


def add(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """The node at a load or support moves off with its members; a new one takes its place, and closes a triangle.

    Named nodes keep their slots, so it is the vacant slot that takes the members away.
    """
    ops, moved, area = model.spec.ops, _vacant(model, truss), _default_area(model)
    fixed = ops.pick(edit.listed(model, truss.ends) & ~_unnamed(model), draws.subject)
    neighbour = ops.pick(edit.neighbours(model, truss, fixed), draws.partner)
    away = edit.position(model, truss, fixed) + ADD_DISTANCE * _heading(draws.fraction)
    new = edit.reattach(model, edit.place(model, truss, edit.is_node(model, moved), away), truss.active, fixed, moved)
    # Where the neighbour is another support, the ground was the side between them, and it cannot move off.
    for a, b in ((fixed, moved), (fixed, neighbour), (moved, neighbour)):
        new = edit.join(model, new, a, b, area)
    return edit.choose(moved >= 0, new, truss)


def unadd(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """A triangle whose apex is at a load or support goes, and one of its free corners takes that place."""
    ops, degree = model.spec.ops, edit.tally(model, truss.ends)
    fixed = ops.pick(~_unnamed(model) & (degree > 0) & (degree <= 2), draws.subject)
    around = edit.neighbours(model, truss, fixed)
    moved = ops.pick(around & _unnamed(model), draws.partner)
    fits = (moved >= 0) & (edit.count(model, around & edit.neighbours(model, truss, moved)) > 0)
    new = edit.collapse(model, edit.remove(truss, edit.far_ends(truss, fixed) >= 0), moved, fixed)
    return edit.choose(fits, new, truss)


def rule_drawn(draws: Draws, progress: PerLane) -> Index:
    """Topology falls from 0.1 to 0, shared evenly by its four rules; shape has 0.45, and size the rest."""
    topology = 0.1 * (1 - progress)
    which = 2 + (4 * draws.thickness).astype(jnp.int32)
    return jnp.where(draws.variant < topology, which, (draws.variant < topology + 0.45).astype(jnp.int32))


def _propose(model: Model, truss: PaddedTruss, kind: Array, draws: Draws, moment: Moment) -> Any:
    """Every chain draws its own rule, so that they are independent."""
    kinds, proposal = jnp.where(kind < 0, -1, rule_drawn(draws, moment.progress)), truss
    for number, rule in enumerate((size, shape, divide, undivide, add, unadd)):
        proposal = edit.choose(kinds == number, rule(model, truss, draws, moment.progress), proposal)
    return proposal, kinds, False


def _cost(score: Score, penalty: PerLane) -> PerLane:
    return score.price * (1 + penalty * VIOLATION_WEIGHT * score.violation)


def begin(model: Model, state: SearchState, rng: np.random.Generator) -> SearchState:
    truss = state.chains.truss
    area = np.clip(DEFAULT_AREA, model.min_area, model.max_area)
    areas = np.where(truss.ends[:, 0] >= 0, area, 0).astype(truss.areas.dtype)
    return state._replace(chains=state.chains._replace(truss=truss._replace(areas=areas)))


def controls(model: Model, state: SearchState, start: float, end: float) -> Controls:
    progress = np.array([start, end]) * np.ones((len(state.heat), 1))
    values: Any = START_TEMPERATURE * (1 - progress), 1 - np.exp(-10 * progress), progress, state.most_members
    return Controls(*values)


def between_rounds(model: Model, state: SearchState, start: float, end: float, rng: np.random.Generator) -> SearchState:
    """A chain has converged, and stops, when it is feasible and a round of 500 or more steps has changed nothing."""
    chains = state.chains
    settled = (chains.accepted.sum(1) == 0) & (chains.tried.sum(1) >= 500)
    converged = settled & (chains.score.violation + chains.score.defect == 0)
    chains = chains._replace(tried=np.zeros_like(chains.tried), accepted=np.zeros_like(chains.tried))
    return state._replace(chains=chains, most_members=np.where(converged, 0, state.most_members).astype(np.int32))


METHOD = Method(
    Kernel(_propose, _cost), lambda model: RULE_NAMES, begin, controls, between_rounds, lambda state: AUDIT_EVERY
)
