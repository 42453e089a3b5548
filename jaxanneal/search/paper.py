"""The method of Reddy and Cagan (1995), as independent chains.

Lengths are in job sizes, areas in what the whole load needs at the allowable stress, and weights in their product.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.backends.interface import Count
from jaxanneal.mechanics.limits.obstacles import Obstacles
from jaxanneal.mechanics.model import Index, Model, PaddedTruss, PerLane, unplaced
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.trees import choose
from jaxanneal.problem.model import Problem
from jaxanneal.search import editing as edit
from jaxanneal.search.chains import Controls, Kernel, Moment
from jaxanneal.search.detours import Detours, boxes_and_sides, is_obstructed
from jaxanneal.search.draws import Draws
from jaxanneal.search.state import Method, SearchState

# What the paper states.
ITERATIONS = 100_000
FIRST_TOPOLOGY_ODDS = 0.1  # they fall to 0
SHAPE_ODDS = 0.45
PENALTY_RISE = 10  # the penalty is 1 - exp(-this times the progress)


class Choices(NamedTuple):
    """What it leaves open, and what depends on the job."""

    start_temperature: float
    default_area: float
    size_step: float
    shape_step: float
    add_distance: float
    violation_weight: float  # the unit of a violation: with 200, half a per cent over a limit counts as 1


IN_THE_OPEN = Choices(0.07, 0.4, 0.06, 0.028, 0.14, 200.0)
# A detour takes new members that are stout enough to bear whatever they meet, and overloads that are soon forgiven.
BEHIND_OBSTACLES = Choices(1.2, 6.0, 0.15, 0.07, 0.1, 2.0)
# The weights that a unit of depth and of swept area count as: so great that no detour is too heavy.
DEPTH_WEIGHT = 5e3
AREA_WEIGHT = 2e6
WALL = 1e7  # the cost of a crossing, which must not be bought even with those
SMALL_AREA = 0.02
NEARLY_THINNEST = 1.5  # times the least area counts as small too
LAST_STEP = 0.01  # of the first
AUDIT_EVERY = 16
DIVIDING_POINT = (0.1, 0.9)  # along the side
SETTLED_STEPS = 500  # a feasible chain that a round of this many has not changed has converged


def adapt(problem: Problem, model: Model) -> Model:
    """Thin members escape the buckling limit, so that they can dwindle away, and obstacles have their own measure."""
    number = model.low.dtype.type
    scales = model.scales

    def measured(limit: object) -> object:
        if not (isinstance(limit, Obstacles) and is_obstructed(problem)):
            return limit
        boxes, sides = boxes_and_sides(problem)
        boxes = number((boxes[..., None] - scales.origin) / scales.length)
        sides = number(sides[..., None])
        per_depth, per_area = (number(w / BEHIND_OBSTACLES.violation_weight) for w in (DEPTH_WEIGHT, AREA_WEIGHT))
        return Detours(replace(limit, per_depth=per_depth), boxes, sides, per_area)

    exempt_area = number(max(SMALL_AREA, NEARLY_THINNEST * model.min_area))
    return replace(model, exempt_area=exempt_area, limits=tuple(map(measured, model.limits)))


def _choices(model: Model) -> Choices:
    return BEHIND_OBSTACLES if model.limits_of(Detours) else IN_THE_OPEN


def _default_area(model: Model) -> Array:
    return jnp.clip(_choices(model).default_area, model.min_area, model.max_area)


def _shrunk(first_step: float, progress: PerLane) -> PerLane:
    return first_step * (1 - (1 - LAST_STEP) * progress)


def _heading(draws: Draws) -> edit.Point:
    angle = draws.between(0, 2 * np.pi)
    return jnp.stack([jnp.cos(angle), jnp.sin(angle)])


def size(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    member = edit.is_member(model, model.spec.ops.pick(truss.active, draws.uniform()))
    areas = truss.areas + jnp.where(draws.coin(), 1, -1) * _shrunk(_choices(model).size_step, progress)
    return truss._replace(areas=jnp.where(member, jnp.clip(areas, model.min_area, model.max_area), truss.areas))


def shape(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    node = model.spec.ops.pick(edit.used_nodes(model, truss) & edit.movable_nodes(model), draws.uniform())
    points = truss.positions + _shrunk(_choices(model).shape_step, progress) * _heading(draws)
    return edit.place(model, truss, edit.is_node(model, node), points)


def _unnamed(model: Model) -> edit.NodeMask:
    return edit.movable_nodes(model) & ~model.required & (model.unheld[:, 0] * model.unheld[:, 1] > 0)


def _vacant(model: Model, truss: PaddedTruss) -> Index:
    vacant = ~edit.used_nodes(model, truss) & _unnamed(model)
    return model.spec.ops.pick(vacant, jnp.zeros_like(truss.areas[0]))


def divide(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """A triangle becomes two, by a node on one side that is joined to the opposite corner."""
    ops = model.spec.ops
    node = _vacant(model, truss)
    area = _default_area(model)
    member = ops.pick(truss.active, draws.uniform())
    a, b = edit.member_ends(model, truss, member)
    corner = ops.pick(edit.neighbours(model, truss, a) & edit.neighbours(model, truss, b), draws.uniform())
    start = edit.position(model, truss, a)
    end = edit.position(model, truss, b)
    new = edit.place(model, truss, edit.is_node(model, node), start + draws.between(*DIVIDING_POINT) * (end - start))
    new = edit.reattach(model, new, edit.is_member(model, member), a, node)
    new = edit.join(model, edit.join(model, new, a, node, ops.take(truss.areas, member)), corner, node, area)
    return choose((node >= 0) & (corner >= 0), new, truss)


def undivide(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Two triangles that meet at a free node of three members become one."""
    ops = model.spec.ops
    node = ops.pick(_unnamed(model) & (edit.tally(model, truss.ends) == 3), draws.uniform())
    around = edit.neighbours(model, truss, node)
    end = ops.pick(around, draws.uniform())
    corner = ops.pick(around & edit.neighbours(model, truss, end), draws.uniform())
    other_end = around & edit.neighbours(model, truss, corner) & ~edit.is_node(model, end)
    new = edit.collapse(model, truss, node, end)
    fits = (edit.count(model, other_end) == 1) & (edit.count(model, truss.active) - edit.count(model, new.active) == 2)
    return choose((node >= 0) & fits, new, truss)


def add(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """The node at a load or support moves off with its members; a new one takes its place, and closes a triangle.

    Named nodes keep their slots, so it is the vacant slot that takes the members away.
    """
    ops = model.spec.ops
    moved = _vacant(model, truss)
    area = _default_area(model)
    fixed = ops.pick(edit.listed(model, truss.ends) & ~_unnamed(model), draws.uniform())
    neighbour = ops.pick(edit.neighbours(model, truss, fixed), draws.uniform())
    away = edit.position(model, truss, fixed) + _choices(model).add_distance * _heading(draws)
    new = edit.reattach(model, edit.place(model, truss, edit.is_node(model, moved), away), truss.active, fixed, moved)
    # Where the neighbour is another support, the ground was the side between them, and it cannot move off.
    for a, b in ((fixed, moved), (fixed, neighbour), (moved, neighbour)):
        new = edit.join(model, new, a, b, area)
    return choose(moved >= 0, new, truss)


def unadd(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """A triangle whose apex is at a load or support goes, and one of its free corners takes that place."""
    ops = model.spec.ops
    degree = edit.tally(model, truss.ends)
    fixed = ops.pick(~_unnamed(model) & (degree > 0) & (degree <= 2), draws.uniform())
    around = edit.neighbours(model, truss, fixed)
    moved = ops.pick(around & _unnamed(model), draws.uniform())
    fits = (moved >= 0) & (edit.count(model, around & edit.neighbours(model, truss, moved)) > 0)
    new = edit.collapse(model, edit.remove(truss, edit.far_ends(truss, fixed) >= 0), moved, fixed)
    return choose(fits, new, truss)


RULES = (size, shape, divide, undivide, add, unadd)


def rule_drawn(draws: Draws, progress: PerLane) -> Index:
    """Its number in RULES. Size has whatever odds topology and shape leave."""
    topology = FIRST_TOPOLOGY_ODDS * (1 - progress)
    family = draws.uniform()
    first = RULES.index(divide)
    other = jnp.where(family < topology + SHAPE_ODDS, RULES.index(shape), RULES.index(size))
    return jnp.where(family < topology, first + draws.whole(len(RULES) - first), other).astype(jnp.int32)


def _propose(model: Model, truss: PaddedTruss, kind: Count, draws: Draws, moment: Moment) -> tuple[PaddedTruss, Index]:
    """Every chain draws its own rule, so that they are independent."""
    kinds = jnp.where(kind < 0, -1, rule_drawn(draws, moment.progress))
    proposal = truss
    for number, rule in enumerate(RULES):
        proposal = choose(kinds == number, rule(model, truss, draws.alternative(), moment.progress), proposal)
    return proposal, kinds


def _cost(score: Score, penalty: PerLane) -> PerLane:
    return score.price * (1 + penalty * score.violation) + WALL * score.defect


def begin(model: Model, state: SearchState, rng: np.random.Generator) -> SearchState:
    truss = state.chains.truss
    area = np.clip(_choices(model).default_area, model.min_area, model.max_area)
    areas = np.where(truss.ends[:, 0] >= 0, area, 0).astype(truss.areas.dtype)
    one_kind = np.eye(len(RULES))[0]  # of step, in which every chain draws its own rule
    return state._replace(chains=state.chains._replace(truss=truss._replace(areas=unplaced(areas))), odds=one_kind)


def controls(model: Model, state: SearchState, start: float, end: float) -> Controls:
    progress = np.array([start, end]) * np.ones((len(state.heat), 1))
    penalty = _choices(model).violation_weight * (1 - np.exp(-PENALTY_RISE * progress))
    values = _choices(model).start_temperature * (1 - progress), penalty, progress, state.most_members
    return Controls(*map(unplaced, values))


def between_rounds(model: Model, state: SearchState, start: float, end: float, rng: np.random.Generator) -> SearchState:
    """A chain that has converged stops."""
    chains = state.chains
    settled = (chains.accepted.sum(1) == 0) & (chains.tried.sum(1) >= SETTLED_STEPS)
    converged = settled & (chains.score.violation + chains.score.defect == 0)
    none = unplaced(np.zeros_like(chains.tried))
    chains = chains._replace(tried=none, accepted=none)
    return state._replace(chains=chains, most_members=np.where(converged, 0, state.most_members).astype(np.int32))


def _rule_names(model: Model) -> list[str]:
    return [rule.__name__ for rule in RULES]


KERNEL = Kernel(_propose, lambda model, kind: False, _cost)
METHOD = Method(KERNEL, _rule_names, begin, controls, between_rounds, lambda state: AUDIT_EVERY, lambda state: True)
