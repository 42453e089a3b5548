"""The rules that keep the topology: they move nodes and change areas."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxanneal.mechanics.arrays import PerLane, PerMember, Sizes, index_column
from jaxanneal.mechanics.given import given_data_of, share_in_group
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.sections import area_of, sized_as
from jaxanneal.mechanics.selection import sizes_around
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws

STEP_E_FOLDS = 4
ALONG_MEMBER = 0.35  # the odds of a move along a member: it keeps a chord straight, and so may be longer
ALONG_STRETCH = 2.0
# Most nodes of a large truss lie on a face of the domain, or in a chord that runs along an axis.
ALONG_AXIS = 0.25
LOCAL_STEP = 2.0  # one node of many changes the mass little, so it takes longer steps at the same temperature
# In a long truss the steps go by the bay, and not by the whole job: this many lengths of one of the node's members,
# times the root of the number of members, by which the temperature has been lowered.
BAY_STEP = 3.0
WITH_NEIGHBOUR = 0.2  # the odds that a second node moves too

AREA_STEP = 30.0  # in the logarithm of an area, for each unit of a node's step
LONGEST_AREA_STEP = 1.5
TRADE = 0.4  # the odds that a second member changes the other way, which keeps a truss on its limit
MOST_TRADED = 2.0
ALL_MEMBERS = 0.03  # the odds that all change together, by a smaller step
ALL_MEMBERS_STEP = 0.3
NEXT_SECTION = 4e-6  # more than float32 rounds an area by, so that any step leaves the present section

EXCHANGE_STEP = 1.0  # the longest, in the logarithm of an area
STOCK_EXCHANGE_E_FOLDS = 3
AREA_EXCHANGE_E_FOLDS = 7
LOWEST_CAP = 0.7  # of the present area: the next lighter section may be a poor strut, and the one after it good

RELAX_ONE = 0.3  # the odds that just one member relaxes
LARGEST_SMALL_RESERVE = 2.0  # as a share of the area
RELAX_WHOLLY = 0.4  # the odds that the reserves go altogether
RELAX_E_FOLDS = 5


def _step_length(draws: Draws, temperature: PerLane) -> PerLane:
    """Draws the length of a step.

    Near a smooth optimum the right one goes as √T, and against a limit as T, so it is drawn over decades below √T.
    """
    return jnp.sqrt(temperature) * draws.shrinking(STEP_E_FOLDS)


def move(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Moves a node freely or along one of its members, alone or with the node at that member's other end."""
    backend = model.backend
    dim = model.spec.dim
    node = backend.pick(edit.used_nodes(model, truss) & edit.movable_nodes(model), draws.uniform())
    other = backend.pick(edit.neighbours(model, truss, node), draws.uniform())
    step = draws.normal(dim)
    manner = draws.uniform()
    along = edit.position(model, truss, other) - edit.position(model, truss, node)
    step = jnp.where(manner < ALONG_MEMBER, along / edit.norm(model, along) * step[0] * ALONG_STRETCH, step)
    if model.spec.local_rules:
        step = LOCAL_STEP * jnp.where((manner < 1 - ALONG_AXIS) | (index_column(dim) == draws.whole(dim)), step, 0)
        step *= jnp.minimum(BAY_STEP * model.spec.orbits**0.5 * edit.norm(model, along), 1)
    together = edit.is_node(model, jnp.where(draws.chance(WITH_NEIGHBOUR), other, -1))
    points = truss.positions + step * _step_length(draws, temperature)
    return edit.place(model, truss, edit.is_node(model, node) | together, points)


def resize(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Changes the area of one member or group, of two in opposite senses, or now and then of all."""
    given = given_data_of(model, truss)
    manner = draws.uniform()

    def some_group() -> PerMember:
        member = edit.is_member(model, model.backend.pick(truss.active, draws.uniform()))
        return share_in_group(model, given, member.astype(truss.areas.dtype))

    traded = jnp.where(manner < TRADE, draws.between(0, MOST_TRADED), 0)
    change = jnp.where(manner > 1 - ALL_MEMBERS, ALL_MEMBERS_STEP, some_group() - traded * some_group())
    change *= draws.normal(1) * jnp.minimum(AREA_STEP * _step_length(draws, temperature), LONGEST_AREA_STEP)
    changed = sized_as(model, truss.active, _changed_sizes(model, truss.areas, change))
    sizes = tree_where(truss.active & (change != 0), changed, truss.member_sizes)
    return truss.with_sizes(sizes)._replace(reserves=truss.reserves + sizes.areas - truss.areas)


def _changed_sizes(model: Model, areas: Float[Array, "item lane"], change: Float[Array, "#item lane"]) -> Sizes:
    """Changes the logarithm of each area by so much, and with stock goes on to the next section that way."""
    areas = jnp.clip(areas * jnp.exp(change), model.min_area, model.max_area)
    if model.offered is None:
        return areas
    below, above = sizes_around(model, areas * (1 + NEXT_SECTION * jnp.sign(change)))
    return jnp.clip(jnp.where(change < 0, below, above), model.offered.sizes[0], model.max_size)


def exchange(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Exchanges one section of the palette for another. The sizing then chooses afresh for every member."""
    spec = model.spec
    assert truss.palette is not None
    entry = index_column(spec.palette) == spec.fixed_entries + draws.whole(spec.palette - spec.fixed_entries)
    e_folds = STOCK_EXCHANGE_E_FOLDS if model.has_stock else AREA_EXCHANGE_E_FOLDS
    change = EXCHANGE_STEP * draws.normal(1) * draws.shrinking(e_folds)
    changed = _changed_sizes(model, area_of(model, truss.palette), change)
    return truss._replace(palette=jnp.where(entry, changed, truss.palette))


def cap_group(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Caps a group's area below its present section, so that its overload leads the layout on.

    The cap stays until the round ends, or the chain's trial does.
    """
    spec = model.spec
    group = draws.whole(model.spec.groups)
    assert truss.area_caps is not None
    area = spec.backend.total(jnp.where(given_data_of(model, truss).group == group, truss.areas, 0), jnp.maximum)
    cap = jnp.minimum(area * draws.between(LOWEST_CAP, 1 - NEXT_SECTION), truss.area_caps)
    return truss._replace(area_caps=jnp.where(index_column(spec.groups) == group, cap, truss.area_caps))


def relax(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Lets one member, or all with small reserves, go part or all of the way to their computed sizes."""
    one = edit.is_member(model, model.backend.pick(truss.reserves != 0, draws.uniform()))
    small = jnp.abs(truss.reserves) < LARGEST_SMALL_RESERVE * draws.uniform() ** 2 * truss.areas
    kept = jnp.where(draws.chance(RELAX_WHOLLY), 0, 1 - draws.shrinking(RELAX_E_FOLDS))
    return truss._replace(reserves=truss.reserves * jnp.where(jnp.where(draws.chance(RELAX_ONE), one, small), kept, 1))
