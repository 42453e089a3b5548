"""The method of Reddy and Cagan (1995), as independent chains.

Lengths are in the problem's size, areas in what the whole load needs at the allowable stress, and weights in their
product.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxanneal.mechanics.arrays import Index, PerLane, host_array
from jaxanneal.mechanics.backends.interface import Count
from jaxanneal.mechanics.limits.obstacles import Obstacles
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import MemberData, PaddedTruss
from jaxanneal.mechanics.score import Score
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.problem.model import Problem
from jaxanneal.search import editing as edit
from jaxanneal.search.chains import Controls, Sampler, StepControls
from jaxanneal.search.detours import Detours, boxes_and_sides, is_obstructed
from jaxanneal.search.draws import Draws
from jaxanneal.search.state import Method, SearchState

# What the paper states.
ITERATIONS = 100_000
FIRST_TOPOLOGY_ODDS = 0.1  # they fall to 0
SHAPE_ODDS = 0.45
PENALTY_RISE = 10  # the penalty is 1 - exp(-this times the progress)


class Choices(NamedTuple):
    """What the paper leaves open."""

    is_relative: bool  # whether a rise in cost is judged as a share of the present cost, or as a weight
    start_temperature: float  # in that measure
    default_area: float  # of a new member
    size_step: float  # the first change of an area
    shape_step: float  # the first move of a node
    add_distance: float  # by which the rule `add` moves a node off
    violation_weight: float  # the unit of a violation: with 200, half a per cent over a limit counts as 1


IN_THE_OPEN = Choices(
    is_relative=False,
    start_temperature=0.07,
    default_area=0.4,
    size_step=0.06,
    shape_step=0.028,
    add_distance=0.14,
    violation_weight=200.0,
)
# A detour takes new members that are stout enough to bear whatever they meet, and overloads that are soon forgiven.
# By the relative measure a chain is hot while inside an obstacle, where its cost is huge, and cool once it is out.
BEHIND_OBSTACLES = Choices(
    is_relative=True,
    start_temperature=0.028,
    default_area=1.7,
    size_step=0.55,
    shape_step=0.088,
    add_distance=0.32,
    violation_weight=4.0,
)
# The weights that a unit of depth and of swept area count as: so great that no detour is too heavy.
DEPTH_WEIGHT = 2.4e4
AREA_WEIGHT = 3.6e4
HARD_VIOLATION_WEIGHT = 1e7  # the cost of a crossing, which must not be bought even with those
SMALL_AREA = 0.02  # under which a member escapes the buckling limit
NEARLY_THINNEST = 1.5  # times the least area counts as small too
LAST_STEP = 0.01  # of the first
AUDIT_EVERY = 16
DIVIDING_POINT = (0.1, 0.9)  # along the side
SETTLED_STEPS = 500  # a feasible chain that a round of this many has not changed has converged


def adapt(problem: Problem, model: Model) -> Model:
    """Returns the model as this method sees it.

    Thin members escape the buckling limit, so that they can dwindle away, and obstacles have their own measure.
    """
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
    """Returns the constants that suit the problem."""
    return BEHIND_OBSTACLES if model.limits_of(Detours) else IN_THE_OPEN


def _default_area(model: Model) -> Array:
    """Returns the area of a new member, within the problem's bounds."""
    return jnp.clip(_choices(model).default_area, model.min_area, model.max_area)


def _shrunk(first_step: float, progress: PerLane) -> PerLane:
    """Returns a step's length, which shrinks linearly over the run."""
    return first_step * (1 - (1 - LAST_STEP) * progress)


def _random_direction(draws: Draws) -> edit.Point:
    """Draws a unit vector in the plane."""
    angle = draws.between(0, 2 * np.pi)
    return jnp.stack([jnp.cos(angle), jnp.sin(angle)])


def size(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Adds one step to the area of a member, or takes one off."""
    member = edit.is_member(model, model.backend.pick(truss.active, draws.uniform()))
    areas = truss.areas + jnp.where(draws.coin(), 1, -1) * _shrunk(_choices(model).size_step, progress)
    return truss._replace(areas=jnp.where(member, jnp.clip(areas, model.min_area, model.max_area), truss.areas))


def shape(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Moves a node one step in a random direction."""
    node = model.backend.pick(edit.used_nodes(model, truss) & edit.movable_nodes(model), draws.uniform())
    points = truss.positions + _shrunk(_choices(model).shape_step, progress) * _random_direction(draws)
    return edit.place(model, truss, edit.is_node(model, node), points)


def _is_added_node(model: Model) -> edit.NodeMask:
    """Marks the slots of nodes that may move, and have neither a load nor a support."""
    return edit.movable_nodes(model) & ~model.required & (model.free_dofs[:, 0] * model.free_dofs[:, 1] > 0)


def _vacant_node(model: Model, truss: PaddedTruss) -> Index:
    """Returns the first such slot that is not in use."""
    vacant = ~edit.used_nodes(model, truss) & _is_added_node(model)
    return model.backend.pick(vacant, jnp.zeros_like(truss.areas[0]))


def divide(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Divides a triangle in two, by a node on one side that is joined to the opposite corner."""
    backend = model.backend
    node = _vacant_node(model, truss)
    area = _default_area(model)
    member = backend.pick(truss.active, draws.uniform())
    a, b = edit.member_ends(model, truss, member)
    corner = backend.pick(edit.neighbours(model, truss, a) & edit.neighbours(model, truss, b), draws.uniform())
    start = edit.position(model, truss, a)
    end = edit.position(model, truss, b)
    new = edit.place(model, truss, edit.is_node(model, node), start + draws.between(*DIVIDING_POINT) * (end - start))
    new = edit.reattach(model, new, edit.is_member(model, member), a, node)
    new = edit.join(model, new, a, node, MemberData(backend.take(truss.areas, member)))
    new = edit.join(model, new, corner, node, MemberData(area))
    return tree_where((node >= 0) & (corner >= 0), new, truss)


def undivide(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Makes one triangle of two that meet at a free node of three members."""
    backend = model.backend
    node = backend.pick(_is_added_node(model) & (edit.count_by_node(model, truss.ends) == 3), draws.uniform())
    around = edit.neighbours(model, truss, node)
    end = backend.pick(around, draws.uniform())
    corner = backend.pick(around & edit.neighbours(model, truss, end), draws.uniform())
    other_end = around & edit.neighbours(model, truss, corner) & ~edit.is_node(model, end)
    new = edit.collapse(model, truss, node, end)
    fits = (edit.count(model, other_end) == 1) & (edit.count(model, truss.active) - edit.count(model, new.active) == 2)
    return tree_where((node >= 0) & fits, new, truss)


def add(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Moves the node at a load or support off with its members. A new one takes its place, and closes a triangle.

    Named nodes keep their slots, so it is the vacant slot that takes the members away.
    """
    backend = model.backend
    moved = _vacant_node(model, truss)
    area = _default_area(model)
    fixed = backend.pick(edit.are_listed(model, truss.ends) & ~_is_added_node(model), draws.uniform())
    neighbour = backend.pick(edit.neighbours(model, truss, fixed), draws.uniform())
    away = edit.position(model, truss, fixed) + _choices(model).add_distance * _random_direction(draws)
    new = edit.reattach(model, edit.place(model, truss, edit.is_node(model, moved), away), truss.active, fixed, moved)
    # Where the neighbour is another support, the ground was the side between them, and it cannot move off.
    for a, b in ((fixed, moved), (fixed, neighbour), (moved, neighbour)):
        new = edit.join(model, new, a, b, MemberData(area))
    return tree_where(moved >= 0, new, truss)


def unadd(model: Model, truss: PaddedTruss, draws: Draws, progress: PerLane) -> PaddedTruss:
    """Removes a triangle whose apex is at a load or support. One of its free corners takes that place."""
    backend = model.backend
    degree = edit.count_by_node(model, truss.ends)
    fixed = backend.pick(~_is_added_node(model) & (degree > 0) & (degree <= 2), draws.uniform())
    around = edit.neighbours(model, truss, fixed)
    moved = backend.pick(around & _is_added_node(model), draws.uniform())
    fits = (moved >= 0) & (edit.count(model, around & edit.neighbours(model, truss, moved)) > 0)
    new = edit.collapse(model, edit.remove(truss, edit.far_ends(truss, fixed) >= 0), moved, fixed)
    return tree_where(fits, new, truss)


RULES = (size, shape, divide, undivide, add, unadd)


def rule_drawn(draws: Draws, progress: PerLane) -> Index:
    """Draws a rule's number in RULES. Size has whatever odds topology and shape leave."""
    topology = FIRST_TOPOLOGY_ODDS * (1 - progress)
    choice = draws.uniform()
    first = RULES.index(divide)
    other = jnp.where(choice < topology + SHAPE_ODDS, RULES.index(shape), RULES.index(size))
    return jnp.where(choice < topology, first + draws.whole(len(RULES) - first), other).astype(jnp.int32)


def _propose(
    model: Model, truss: PaddedTruss, step_rule: Count, draws: Draws, step_controls: StepControls
) -> tuple[PaddedTruss, Index]:
    """Lets every chain draw its own rule, so that they are independent."""
    rules = jnp.where(step_rule < 0, -1, rule_drawn(draws, step_controls.progress))
    proposal = truss
    for number, rule in enumerate(RULES):
        proposal = tree_where(
            rules == number, rule(model, truss, draws.alternative(), step_controls.progress), proposal
        )
    return proposal, rules


def _cost(score: Score, penalty: PerLane) -> PerLane:
    """Returns the paper's cost: the weight, raised in proportion to the violations."""
    return score.objective * (1 + penalty * score.violation) + HARD_VIOLATION_WEIGHT * score.hard_violation


def _log_cost(score: Score, penalty: PerLane) -> PerLane:
    """Returns the logarithm of that cost, whose rise is a share of the cost before."""
    return jnp.log(_cost(score, penalty))


def begin(model: Model, state: SearchState, rng: np.random.Generator) -> SearchState:
    """Gives every member the default area."""
    truss = state.chains.truss
    area = np.clip(_choices(model).default_area, model.min_area, model.max_area)
    areas = np.where(truss.ends[:, 0] >= 0, area, 0).astype(truss.areas.dtype)
    one_rule = np.eye(len(RULES))[0]  # of step, in which every chain draws its own rule
    return state._replace(chains=state.chains._replace(truss=truss._replace(areas=host_array(areas))), odds=one_rule)


def controls(model: Model, state: SearchState, start: float, end: float) -> Controls:
    """Returns the controls of a round: a temperature that falls linearly to zero, and the paper's rising penalty."""
    progress = np.array([start, end]) * np.ones((len(state.island), 1))
    choices = _choices(model)
    return Controls(
        temperature=host_array(choices.start_temperature * (1 - progress)),
        penalty=host_array(choices.violation_weight * (1 - np.exp(-PENALTY_RISE * progress))),
        progress=host_array(progress),
        most_members=host_array(state.most_members),
    )


def between_rounds(model: Model, state: SearchState, start: float, end: float, rng: np.random.Generator) -> SearchState:
    """Stops each chain that has converged."""
    chains = state.chains
    settled = (chains.accepted.sum(1) == 0) & (chains.tried.sum(1) >= SETTLED_STEPS)
    converged = settled & (chains.score.violation + chains.score.hard_violation == 0)
    none = host_array(np.zeros_like(chains.tried))
    chains = chains._replace(tried=none, accepted=none)
    return state._replace(chains=chains, most_members=np.where(converged, 0, state.most_members).astype(np.int32))


def _rule_names(model: Model) -> list[str]:
    """Returns the names of the rules, which are the same for every problem."""
    return [rule.__name__ for rule in RULES]


def _never_refits(model: Model, rule: Count) -> bool:
    """Tells that no rule has its areas computed."""
    return False


def method(model: Model) -> Method:
    """Returns the method, with the measure of a rise that suits the problem."""
    return Method(
        sampler=Sampler(_propose, _never_refits, _log_cost if _choices(model).is_relative else _cost),
        rule_names=_rule_names,
        begin=begin,
        controls=controls,
        between_rounds=between_rounds,
        audit_every=lambda state: AUDIT_EVERY,
        is_graded=lambda state: True,
    )
