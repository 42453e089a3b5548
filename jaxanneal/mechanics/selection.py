"""What a member demands of its section, and the search through the offered sections for one that provides it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Real

from jaxanneal.mechanics.arrays import TINY, PerMember, Sizes
from jaxanneal.mechanics.backends.hints import at
from jaxanneal.mechanics.model import Model, SectionColumns
from jaxanneal.mechanics.sections import NO_SIZE, area_or_infinity
from jaxanneal.standards.angle_search import rupture_share
from jaxanneal.standards.interface import StrutTable

SHORT_LIST = 32  # is quicker to go through whole than to test for an early end


class CodeDemand(NamedTuple):
    """The factored forces that a design code asks a section to bear, in one duty."""

    axial_force: PerMember  # without yielding
    compression: PerMember  # as a strut
    inertia: PerMember  # with which that would be Euler's load
    tension: PerMember | None = None  # without rupture; None if no section is an angle


class Demand(NamedTuple):
    """The least that each member's section must have. A plain zero stands for a limit that is off."""

    area: PerMember | float = 0.0
    inertia: PerMember | float = 0.0
    gyration: PerMember | float = 0.0  # I / A, the square of the radius of gyration
    # Under a code, for a section from a list. A member has zeros in the other duties, unless it shares its section.
    by_duty: tuple[CodeDemand, ...] = ()


def _code_utilisation(tables: tuple[StrutTable, ...], area: Array, inertia: Array, demand: Demand) -> Array:
    """Returns the greatest of the utilisations in yielding, in buckling and in rupture, over all duties."""
    utilisations = []
    for struts, forces in zip(tables, demand.by_duty):
        per_squash = 1 / jnp.maximum(area * struts.yield_strength, TINY)
        buckling = struts.utilisation(forces.compression * per_squash, forces.inertia * (1 / inertia))
        utilisations += [forces.axial_force * per_squash, buckling]
        if forces.tension is not None:
            utilisations.append(forces.tension * (per_squash / rupture_share(struts)))
    return functools.reduce(jnp.maximum, utilisations)


def _is_adequate(section: SectionColumns, demand: Demand) -> Array:
    """Tells whether a section meets the demand."""
    least_inertia = jnp.maximum(demand.inertia, demand.gyration * section.areas)
    adequate = (section.areas >= demand.area) & (section.inertias >= least_inertia)
    if not demand.by_duty:
        return adequate
    return adequate & (_code_utilisation(section.struts, section.areas, section.inertias, demand) <= 1)


def _least_over_offered(
    model: Model, term: Callable[[SectionColumns], Array], start: Array, largest: Callable[[Array], Array]
) -> Array:
    """Returns the least of `start` and each offered section's term.

    A long list is left as soon as the next size is beyond the `largest` that the result so far holds.
    """
    offered = model.offered
    assert offered is not None
    count = len(offered.sizes)

    def term_at(entry: Array) -> Array:
        return term(jax.tree.map(lambda column: at(column, entry), offered))

    def is_done(so_far: Array, entry: Array) -> Array:
        return largest(so_far) <= at(offered.sizes, entry)

    is_palette = offered.sizes.ndim > 1  # which is in no order
    if count <= SHORT_LIST or is_palette:
        # The repeats at the end change nothing, and are left out where a loop can end early.
        needed = model.offered_count if model.backend.SKIPS_TERMS else count
        return model.backend.reduce_terms(term_at, needed, start, jnp.minimum)
    return model.backend.reduce_terms_until(is_done, term_at, count, start, jnp.minimum)


def lightest_size(model: Model, demand: Demand, above: Sizes | None = None) -> Sizes:
    """Returns the lightest size that meets the demand; from a list that has none, the heaviest.

    With `above`, only the offered sizes beyond that count.
    """
    if not model.is_discrete:
        factor = model.shape.inertia_factor
        for_inertia = jnp.sqrt(demand.inertia / factor + TINY)
        return jnp.maximum(demand.area, jnp.maximum(for_inertia, demand.gyration / factor))

    def candidate(section: SectionColumns) -> Sizes:
        fits = _is_adequate(section, demand)
        return jnp.where(fits if above is None else fits & (section.sizes > above), section.sizes, NO_SIZE)

    heaviest = jnp.broadcast_to(model.max_size, jnp.shape(demand.area))
    return _least_over_offered(model, candidate, heaviest, jnp.max)


def at_least(demand: Demand, area: PerMember) -> Demand:
    """Returns the demand with its area raised to this."""
    return demand._replace(area=jnp.maximum(demand.area, area))


def next_size(model: Model, demand: Demand, size: Real[Array, " lane"]) -> Real[Array, " lane"]:
    """Returns the next adequate size of one member in each lane, or else its own. All sections are tried at once."""
    offered = jax.tree.map(lambda column: column.reshape(len(column), -1), model.offered)
    candidates = jnp.where(_is_adequate(offered, demand) & (offered.sizes > size), offered.sizes, NO_SIZE)
    larger = model.backend.total(candidates, jnp.minimum)
    return jnp.where(larger < NO_SIZE, larger, size)


def sizes_around(model: Model, area: Float[Array, "*item"], demand: Demand | None = None) -> tuple[Sizes, Sizes]:
    """Returns the nearest adequate sizes below an area and from it up. Where there is none, it is ∓NO_SIZE."""
    # One pass finds both, the one below as the least of the negated sizes. Stacking the two would not be vectorised.
    upward = (jnp.arange(2) > 0).reshape(2, *(1,) * area.ndim)

    def candidates(section: SectionColumns) -> Array:
        fits = demand is None or _is_adequate(section, demand)
        on_side = jnp.where(upward, section.areas >= area, section.areas < area)
        return jnp.where(fits & on_side, jnp.where(upward, section.sizes, -section.sizes), NO_SIZE)

    start = jnp.full((2, *area.shape), NO_SIZE, model.max_size.dtype)
    negated_below, above = _least_over_offered(model, candidates, start, lambda so_far: so_far[1].max())
    return -negated_below, above


def nearest_size(model: Model, demand: Demand, area: PerMember) -> Sizes:
    """Returns the adequate offered size whose area is nearest to this one; failing that, the heaviest."""
    below, above = sizes_around(model, area, demand)
    is_below_nearer = area - area_or_infinity(model, below) < area_or_infinity(model, above) - area
    return jnp.minimum(jnp.where(is_below_nearer, below, above), model.max_size)


def overload(model: Model, demand: Demand, sections: SectionColumns) -> PerMember:
    """Returns about the factor by which each member's area falls short of the demand. Up to 1 is adequate."""
    areas = jnp.maximum(sections.areas, TINY)
    inertias = jnp.maximum(sections.inertias, TINY)
    if demand.by_duty:
        buckling = _code_utilisation(sections.struts, areas, inertias, demand)
    else:
        buckling = jnp.where(areas < model.exempt_area, 0, jnp.sqrt(demand.inertia / inertias + TINY))
    return jnp.maximum(demand.area / areas, jnp.maximum(buckling, demand.gyration * areas / inertias))
