"""The chords of padded trusses: where their legs run, which nodes lie on them, and how their bays follow each other."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxanneal.mechanics.arrays import TINY, dot, index_column
from jaxanneal.mechanics.model import Model, OnLegs
from jaxanneal.mechanics.padded_truss import PaddedTruss

Positions = Float[Array, "node axis lane"]


class LegLines(NamedTuple):
    """The straight line of each leg, or of each item's leg."""

    starts: Float[Array, "leg axis lane"]
    directions: Float[Array, "leg axis lane"]
    lengths: Float[Array, "leg lane"]


class Bays(NamedTuple):
    """Each member as a bay of its chord. A brace has a sense of 0, and no stations."""

    senses: Float[Array, "member lane"]  # 1 if it points along its chord, and -1 if against
    stations: Int[Array, "2 member lane"]  # where it begins and ends, going along the chord


class Carried(NamedTuple):
    """The load, by axis and case, or the mass that lies on each member."""

    whole: Float[Array, "member _ _ lane"]
    skew: Float[Array, "member _ _ lane"] | None = None  # its length times the rise towards its second end, if any


def leg_lines(model: Model, positions: Positions) -> LegLines:
    """Measures the legs between the named nodes as they now lie."""
    assert model.chords
    ends = jnp.broadcast_to(model.chords.ends.swapaxes(0, 1), (2, len(model.chords.ends), positions.shape[-1]))
    starts, tips = model.backend.take(positions, ends)
    lengths = jnp.sqrt(dot(tips - starts, tips - starts) + TINY)
    return LegLines(starts, (tips - starts) / lengths[:, None], lengths)


def node_legs(model: Model, truss: PaddedTruss) -> Int[Array, "node lane"]:
    """Returns a leg that each node lies on, or -1."""
    assert truss.legs is not None
    return legs_at_nodes(model, truss.ends, truss.legs)


def legs_at_nodes(
    model: Model, ends: Int[Array, "2 member lane"], legs: Int[Array, "member lane"]
) -> Int[Array, "node lane"]:
    """Returns the same from the members' ends and legs."""
    nodes = ends.reshape(-1, ends.shape[-1])
    return model.backend.scatter(jnp.concatenate([legs + 1] * 2), nodes, model.spec.nodes, jnp.maximum) - 1


def straightened(model: Model, positions: Positions, legs: Int[Array, "node lane"], slack: float = 0.0) -> Positions:
    """Moves each added node on to the line of its leg, unless it is within the slack of it."""
    lines = leg_lines(model, positions)
    directions = model.backend.take(lines.directions, legs)
    offsets = positions - model.backend.take(lines.starts, legs)
    across = offsets - dot(offsets, directions)[:, None] * directions
    moves = (legs >= 0) & ~model.roles.is_named
    if slack:
        moves &= dot(across, across) > slack**2
    return positions - jnp.where(moves[:, None], across, 0)


def station_count(model: Model) -> int:
    """Returns the number of stations: one for each node's slot, and one for each chord at each of its named nodes."""
    assert model.chords
    return model.spec.nodes + len(model.chords.station_chords)


def bays_of(model: Model, truss: PaddedTruss, directions: Float[Array, "member axis lane"]) -> Bays:
    """Finds which way each bay runs, and its two stations."""
    assert model.chords and truss.legs is not None
    take = model.backend.take
    senses = jnp.sign(dot(directions, take(leg_lines(model, truss.positions).directions, truss.legs)))
    nodes = jnp.where(senses > 0, truss.ends, truss.ends[::-1])
    # A chord has one station more than it has legs, so the first of a leg's is at the leg's number plus its chord's.
    first = model.spec.nodes + truss.legs + take(model.chords.chords, truss.legs)
    is_leg_end = nodes == take(model.chords.ends, truss.legs).swapaxes(0, 1)
    stations = jnp.where(is_leg_end, first + index_column(2)[:, None], nodes)
    return Bays(senses, jnp.where(truss.is_bay, stations, -1))


def bays_at_nodes(model: Model, bays: Bays) -> Int[Array, "2 node lane"]:
    """Returns the bay that leaves each node along its chord, and the one that arrives there; or -1."""
    assert model.chords
    backend = model.backend
    count = station_count(model)
    _, members, lanes = bays.stations.shape
    sides = count * index_column(2)[:, None]
    places = jnp.where(bays.stations >= 0, bays.stations + sides, -1).reshape(-1, lanes)
    slots = jnp.broadcast_to(np.tile(index_column(members), (2, 1)), places.shape)
    by_station = backend.scatter(slots + 1, places, 2 * count, jnp.maximum)
    return backend.take(by_station, jnp.broadcast_to(model.chords.stations + sides, (2, model.spec.nodes, lanes))) - 1


def carried_by_bays(
    model: Model,
    tables: OnLegs,
    lines: LegLines,
    legs: Int[Array, "member lane"],
    starts: Float[Array, "member axis lane"],
    spans: Float[Array, "member axis lane"],
) -> Carried:
    """Returns what lies on each member, which starts here and has this span."""
    take = model.backend.take
    squares = dot(spans, spans)
    heights = spans[:, model.spec.vertical] ** 2

    def over_lengths(by_measure: tuple[Array | None, ...]) -> Array | None:
        parts = [
            take(table, legs) * jnp.sqrt(jnp.maximum(measured, TINY))[:, None, None]
            for table, measured in zip(by_measure, (squares, squares - heights, heights))
            if table is not None
        ]
        return sum(parts[1:], parts[0]) if parts else None

    even, rises = map(over_lengths, tables)
    if rises is None:
        assert even is not None
        return Carried(even)
    per_share = take(lines.directions / lines.lengths[:, None], legs)
    past_middle = dot(starts + spans / 2 - take(lines.starts, legs), per_share) - 0.5
    whole = rises * past_middle[:, None, None]
    return Carried(whole if even is None else even + whole, rises * dot(spans, per_share)[:, None, None])
