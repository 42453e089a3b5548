"""The rule that places restraints, such as fly braces."""

import jax.numpy as jnp

from jaxanneal.mechanics.arrays import PerLane
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.search import editing as edit
from jaxanneal.search.draws import Draws

# The odds of dropping one and of adding one. Where both come up, a restraint moves.
DROP = 0.7
ADD = 0.85
NEARBY = 0.5  # the odds that it moves to a neighbour
CLEAR = 0.15  # the odds that all go first, so that a pair can give way to one in the middle, and the other way round


def hold(model: Model, truss: PaddedTruss, draws: Draws, temperature: PerLane) -> PaddedTruss:
    """Adds, drops or moves a restraint, with its images."""
    assert truss.restraints is not None and model.may_be_held is not None
    backend = model.backend
    held = truss.restraints > 0
    dropped = jnp.where(draws.chance(DROP), backend.pick(held, draws.uniform()), -1)
    candidates = edit.used_nodes(model, truss) & ~held & model.may_be_held
    nearby = candidates & edit.neighbours(model, truss, dropped)
    candidates = jnp.where(draws.chance(NEARBY) & (edit.count(model, nearby) > 0), nearby, candidates)
    added = jnp.where(draws.chance(ADD), backend.pick(candidates, draws.uniform()), -1)
    kept = held & ~edit.with_images(model, edit.is_node(model, dropped)) & ~draws.chance(CLEAR)
    return truss._replace(restraints=(kept | edit.is_node(model, added)).astype(truss.restraints.dtype))


def with_restraints_in_use(model: Model, truss: PaddedTruss) -> PaddedTruss:
    """Holds the images of each held node too, and lets go of nodes that no member meets."""
    assert truss.restraints is not None
    held = edit.with_images(model, truss.restraints > 0) & edit.are_listed(model, truss.ends)
    return truss._replace(restraints=held.astype(truss.restraints.dtype))
