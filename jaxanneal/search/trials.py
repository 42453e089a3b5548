"""Trials of a lighter section for a group, which only a different layout could bear.

A whole chord gains nothing from a better layout until a lighter section will suddenly do, and a chain that is free to
thicken it never looks for that layout. So for a while every other chain holds one group under a cap, and its overload
leads it on. Such a chain may take the place of others, but none takes its place.
"""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxanneal.mechanics.arrays import host_array
from jaxanneal.mechanics.limits.interface import NO_LIMIT
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.problem.truss import pair_indices
from jaxanneal.search.chains import Chains

# The fractions of the run between which the trials lie. Later, the chains are too cold to change their layout.
BOUNDS = (0.06, 0.26, 0.46, 0.66)
JUST_UNDER = 1 - 1e-4


def on_trial(chains: int, fraction: float) -> Bool[np.ndarray, " chain"]:
    """Tells which chains hold a cap at this fraction of the run."""
    return (np.arange(chains) % 2 == 1) & (BOUNDS[0] <= fraction < BOUNDS[-1])


def begins_between(start: float, end: float) -> bool:
    """Tells whether a new trial follows the round between these fractions of the run."""
    return bool(np.searchsorted(BOUNDS, start, "right") < np.searchsorted(BOUNDS, end, "right") < len(BOUNDS))


def _groups(model: Model, truss: PaddedTruss) -> Int[np.ndarray, "chain member"]:
    """Returns the group of every member that the search may size, and -1 for the others."""
    pairs = np.asarray(pair_indices(truss.ends.swapaxes(0, 1)))
    if model.chords and truss.legs is not None:
        pairs = np.where(truss.legs >= 0, model.chords.pairs[truss.legs, 0], pairs)
    places = np.searchsorted(model.given_pairs, pairs).clip(max=len(model.given_pairs) - 1)
    rows = np.where(model.given_pairs[places] == pairs, places + 1, 0)
    groups, fixed_sizes = (np.take(table, rows, mode="clip") for table in (model.groups, model.fixed_sizes))
    return np.where(fixed_sizes < 0, groups, -1)


def _new_caps(model: Model, truss: PaddedTruss, rng: np.random.Generator) -> Float[np.ndarray, "chain group"]:
    """Caps one group of each truss just under its area. A group with more steel is the likelier to be drawn."""
    caps = np.full((len(truss.areas), model.spec.groups), NO_LIMIT)
    for own_caps, groups, areas in zip(caps, _groups(model, truss), np.asarray(truss.areas, float)):
        weights = areas * ((groups >= 0) & (areas * JUST_UNDER > model.min_area))
        if weights.any():
            member = rng.choice(len(weights), p=weights / weights.sum())
            own_caps[groups[member]] = JUST_UNDER * areas[member]
    return caps


def with_caps(model: Model, chains: Chains, start: float, end: float, rng: np.random.Generator) -> Chains:
    """Returns the chains after a round, with the caps of those on trial kept or drawn anew, and all others lifted."""
    truss, score = chains.truss, chains.score
    assert truss.area_caps is not None
    tried = on_trial(len(truss.areas), end)
    caps = np.asarray(truss.area_caps)
    if begins_between(start, end):
        caps = _new_caps(model, truss, rng).astype(caps.dtype)
        score = score._replace(objective=host_array(np.where(tried, np.inf, score.objective)))
    truss = truss._replace(area_caps=host_array(np.where(tried[:, None], caps, NO_LIMIT)))
    return chains._replace(truss=truss, score=score)
