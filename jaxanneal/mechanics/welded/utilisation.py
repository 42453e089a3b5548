"""How much of each joint each case uses: a balanced share through every K, and the rests of all braces together."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.arrays import TINY
from jaxanneal.mechanics.backends.interface import Combine
from jaxanneal.mechanics.trees import Tree
from jaxanneal.standards.joint_search import Braces, JointTable, Pairs, Tubes, choose, greatest

# By the number of places at a joint: the first and the second brace of every pair, the neighbours before the others.
PAIRS = {2: ((0,), (1,)), 3: ((0, 1, 0), (1, 2, 2))}


class JointForces(NamedTuple):
    """What acts on the joints in the cases for strength. Tension is positive."""

    braces: Float[Array, "case place node lane"]  # zero in an empty place
    chord: Float[Array, "case 2 node lane"]
    bending_stress: Float[Array, "case node lane"] | float  # in the chord
    noise: Float[Array, " lane"]  # a force so small may have either sign


def in_places(tree: Tree, places: tuple[int, ...]) -> Tree:
    """Picks some places, in any order, from the third axis from the end. A plain flag stays as it is."""

    def picked(array: Array | bool) -> Array | bool:
        return array if isinstance(array, bool) else jnp.stack([array[..., place, :, :] for place in places], -3)

    return jax.tree.map(picked, tree)


def _over_places(array: Array, combine: Combine = jnp.add) -> Array:
    """Reduces the places or the pairs, and keeps their axis."""
    return functools.reduce(combine, jnp.split(array, array.shape[-3], -3))


def joint_utilisations(
    table: JointTable,
    chord: Tubes,
    braces: Braces,
    pairs: Pairs,
    is_filled: Bool[Array, "place node lane"],
    forces: JointForces,
) -> Float[Array, "case node lane"]:
    """Returns the greatest of each joint's sums in each case."""
    stresses = -forces.chord / chord.area
    governing = choose(
        chord.is_round, lambda: jnp.minimum(*stresses.swapaxes(0, 1)), lambda: jnp.maximum(*stresses.swapaxes(0, 1))
    )
    n = table.stress_ratio(chord, governing + forces.bending_stress)[:, None]
    normal = forces.braces * braces.sine
    pulls = _over_places(jnp.maximum(normal, 0))
    pushes = _over_places(jnp.maximum(-normal, 0))
    balanced = jnp.minimum(pulls, pushes)
    own_side = jnp.where(normal > 0, pulls, pushes)
    alone = table.alone(chord, braces, n)
    rests = _over_places(jnp.abs(normal) * (1 - balanced / (own_side + TINY)) / alone)

    firsts, seconds = PAIRS[len(is_filled)]
    first_force, second_force = in_places(normal, firsts), in_places(normal, seconds)
    may_oppose = (jnp.minimum(first_force, second_force) < forces.noise) & (
        jnp.maximum(first_force, second_force) > -forces.noise
    )
    acts = may_oppose & in_places(is_filled, seconds)
    strut_width = jnp.where(first_force < second_force, pairs.own.tubes.width, pairs.other.tubes.width)
    if len(is_filled) > 2:
        strut_width = jnp.where(is_filled[2], _over_places(braces.tubes.width) / 3, strut_width)

    uses = []
    for places, seen in (firsts, pairs), (seconds, pairs._replace(own=pairs.other, other=pairs.own)):
        resistance = table.paired(chord, seen, strut_width, n, in_places(alone, places))
        uses.append(balanced / resistance + jnp.where(in_places(own_side, places) > balanced, rests, 0))
    if chord.is_round is not True:
        axial = jnp.maximum(*jnp.abs(forces.chord).swapaxes(0, 1))[:, None]
        in_gap = axial / table.chord_in_gap(chord, pairs, jnp.maximum(pulls, pushes))
        uses.append(jnp.where((pairs.gap > 0) & jnp.logical_not(chord.is_round), in_gap, 0))
    return jnp.maximum(rests, _over_places(jnp.where(acts, greatest(*uses), 0), jnp.maximum))[:, 0]
