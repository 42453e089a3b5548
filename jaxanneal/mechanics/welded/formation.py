"""The eccentricity of each joint.

A gap is linear in the eccentricity. So for each choice of gap or overlap between neighbours, the valid eccentricities
are one interval, and by how much an interval is empty shows a chain the way to a joint that can be formed.
"""

import itertools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxanneal.mechanics.trees import tree_where
from jaxanneal.standards.joint_search import EXACT, Braces, JointTable, Pairs, Tubes, choose, greatest, least

ECCENTRICITIES = (-0.55, 0.25)  # over the chord's depth
OVERLAPS = (0.25, 0.6)  # over the top brace's footprint
UNBOUNDED = 1e3  # over the chord's depth
LEAST_GROWTH = 0.05  # of the gap with the eccentricity. Braces so nearly parallel are refused for their angle

PerNode = Float[Array, "node lane"]
PerPair = Float[Array, "pair node lane"]


class Spacings(NamedTuple):
    """The gaps between pairs of braces."""

    when_centred: PerPair
    growth: PerPair  # for each unit of eccentricity
    least_gap: PerPair
    top: Braces  # the one that would lie on the other
    under: Braces
    may_overlap: Bool[Array, "pair node lane"]

    def eccentricity_for(self, gap: PerPair) -> PerPair:
        """Returns the eccentricity that gives each pair this gap."""
        return (gap - self.when_centred) / self.growth


class Formation(NamedTuple):
    """How each joint is formed."""

    eccentricity: PerNode
    shortfall: PerNode  # over the chord's depth, and positive if the joint cannot be formed
    has_overlap: Bool[Array, "node lane"]


def spacings_of(table: JointTable, chord: Tubes, first: Braces, second: Braces) -> Spacings:
    """Measures pairs of braces, of which the first has the smaller angle."""
    one, other = first.tubes, second.tubes
    is_steeper = first.sine >= second.sine
    is_thinner = jnp.where(one.wall == other.wall, is_steeper, one.wall < other.wall)
    top, under = swapped_where(jnp.where(one.width == other.width, is_thinner, one.width < other.width), first, second)
    growth = jnp.maximum(first.cotangent - second.cotangent, LEAST_GROWTH)
    for_yielding = choose(
        chord.is_round, lambda: 0.0, lambda: (1 - table.mean_width_ratio(chord, one, other)) * chord.width / 2
    )
    is_wide_enough = jnp.logical_or(chord.is_round, top.tubes.width * (1 + EXACT) >= 0.75 * under.tubes.width)
    may_overlap = is_wide_enough & (top.tubes.wall <= under.tubes.wall) & (one.is_round == other.is_round)
    return Spacings(
        when_centred=(chord.depth * growth - first.footprint - second.footprint) / 2,
        growth=growth,
        least_gap=jnp.maximum(one.wall + other.wall, for_yielding),
        top=top,
        under=under,
        may_overlap=may_overlap & table.may_overlap(top.tubes, under.tubes),
    )


def swapped_where(keep: Bool[Array, "pair node lane"], first: Braces, second: Braces) -> tuple[Braces, Braces]:
    """Returns two braces in this order where the mask is true, and the other way round elsewhere."""

    def picked(one: Braces, other: Braces) -> Braces:
        braces = tree_where(keep, one, other)
        is_round = one.tubes.is_round
        return braces._replace(tubes=braces.tubes._replace(is_round=is_round)) if isinstance(is_round, bool) else braces

    return picked(first, second), picked(second, first)


def form(
    chord: Tubes,
    spacings: Spacings,
    is_pair: Bool[Array, "neighbour node lane"],
    may_overlap: Array | bool,
    margin: Array | float,
) -> Formation:
    """Finds the least eccentricity with gaps throughout, or failing that with overlaps too.

    Only the first pairs, which `is_pair` covers, are neighbours. A joint that nearly has room for its gaps may not
    overlap, since the check, with its own rounding, might find that room.
    """
    depth = chord.depth
    for_gap = jnp.where(is_pair, spacings.eccentricity_for(spacings.least_gap)[: len(is_pair)], -UNBOUNDED * depth)
    for_least, for_most = (spacings.eccentricity_for(-share * spacings.top.footprint) for share in OVERLAPS)

    def interval(overlapping: tuple[bool, ...]) -> tuple[PerNode, PerNode]:
        """Returns the least eccentricity in size for one choice, and its shortfall."""
        pairs = [pair for pair, overlaps in enumerate(overlapping) if overlaps]
        low = greatest(
            ECCENTRICITIES[0] * depth, *(for_most[at] if at in pairs else for_gap[at] for at in range(len(is_pair)))
        )
        high = least(ECCENTRICITIES[1] * depth, *(for_least[pair] for pair in pairs))
        shortfall = (low - high) / depth + margin
        for pair in pairs:
            shortfall = jnp.where(is_pair[pair] & spacings.may_overlap[pair], shortfall, UNBOUNDED)
        return jnp.minimum(jnp.maximum(low, 0), high), shortfall

    with_gaps, *others = itertools.product((False, True), repeat=len(is_pair))
    eccentricity, shortfall = interval(with_gaps)
    formation = Formation(eccentricity, shortfall, jnp.zeros(shortfall.shape, bool))
    if may_overlap is False:
        return formation
    has_no_room = may_overlap & (shortfall > 2 * margin)
    for choice in others:
        eccentricity, shortfall = interval(choice)
        both_form = (shortfall <= 0) & (formation.shortfall <= 0)
        is_better = jnp.where(
            both_form, jnp.abs(eccentricity) < jnp.abs(formation.eccentricity), shortfall < formation.shortfall
        )
        formation = tree_where(has_no_room & is_better, Formation(eccentricity, shortfall, has_no_room), formation)
    return formation


def pairs_at(spacings: Spacings, first: Braces, second: Braces, formation: Formation) -> Pairs:
    """Returns the pairs with their gaps. Those of a joint that cannot be formed get their least gap."""
    gaps = spacings.when_centred + spacings.growth * formation.eccentricity
    gaps = jnp.where(formation.has_overlap, gaps, jnp.maximum(gaps, spacings.least_gap))
    return Pairs(first, second, spacings.top, spacings.under, gaps)
