"""Which braces meet the chord at each node, in the order of their angles."""

import itertools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.arrays import TINY, dot, index_column
from jaxanneal.mechanics.chords import Bays, bays_at_nodes
from jaxanneal.mechanics.elements import Elements
from jaxanneal.mechanics.geometry import cross
from jaxanneal.mechanics.joints import joints_of
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.trees import tree_where

NO_BRACE = -2.0  # in place of a cosine, so that empty places sort last


class JointLayout(NamedTuple):
    """The members at each node. An empty place has the member -1, and stands square to the chord."""

    bays: Int[Array, "2 node lane"]  # the one that leaves, and the one that arrives
    braces: Int[Array, "place node lane"]
    cosines: Float[Array, "place node lane"]  # of the angle from the chord's direction
    sines: Float[Array, "place node lane"]  # negative on the chord's right
    counts: Int[Array, "node lane"]  # of braces, which may be more than there are places

    @property
    def is_filled(self) -> Bool[Array, "place node lane"]:
        """Tells which places hold a brace."""
        return self.braces >= 0


def joint_layout(model: Model, truss: PaddedTruss, elements: Elements, bays: Bays, places: int) -> JointLayout:
    """Lists up to so many braces at each node. At a kink, the chord's direction is the mean of its two."""
    take = model.backend.take
    at_nodes = bays_at_nodes(model, bays)
    leaving, arriving = take(elements.directions * bays.senses[:, None], at_nodes)
    along = leaving + arriving
    along /= jnp.sqrt(dot(along, along) + TINY)[:, None]

    joints = joints_of(model, jnp.where(truss.is_brace, truss.ends, -1), places)
    braces = joints.members.swapaxes(0, 1)
    senses = jnp.where(take(truss.ends[0], braces) == index_column(model.spec.nodes), 1, -1)
    rays = take(elements.directions, braces) * senses[:, :, None]
    entries = [
        (jnp.where(member >= 0, dot(along, ray), NO_BRACE), cross(along, ray), member)
        for member, ray in zip(braces, rays)
    ]
    for first, second in itertools.combinations(range(places), 2):
        swapped = entries[second], entries[first]
        entries[first], entries[second] = tree_where(entries[second][0] > entries[first][0], swapped, swapped[::-1])
    cosines, sines, braces = (jnp.stack(parts) for parts in zip(*entries))
    return JointLayout(
        at_nodes, braces, jnp.where(braces >= 0, cosines, 0), jnp.where(braces >= 0, sines, 1), joints.counts
    )
