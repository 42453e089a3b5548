"""Judges sections that the rules have chosen. The objective is then known at once, so most steps need no solve."""

import jax.numpy as jnp

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.arrays import LaneMask, PerLane
from jaxanneal.mechanics.elements import Elements, sum_over_members
from jaxanneal.mechanics.given import GivenData, share_in_group, with_fixed
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.mechanics.score import graded, graded_without_end
from jaxanneal.mechanics.sections import properties_of, sized_as
from jaxanneal.mechanics.selection import overload
from jaxanneal.mechanics.sizing.demands import SizingResult, stiffness_utilisation, strength_demand


def with_shared_sizes(model: Model, truss: PaddedTruss, given: GivenData) -> PaddedTruss:
    """Gives the fixed members their sizes, and each group the heaviest that any of its members has."""
    sizes = with_fixed(model, truss, given).sizes
    shared = share_in_group(model, given, jnp.maximum(sizes, 0).astype(truss.areas.dtype)).astype(sizes.dtype)
    return truss.with_sizes(sized_as(model, truss.active, shared))


def judge(model: Model, truss: PaddedTruss, elements: Elements, given: GivenData, wanted: LaneMask) -> SizingResult:
    """Analyses the truss in its own sizes, and counts what each member lacks for its own force."""
    sizes = truss.member_sizes
    sections = properties_of(model, sizes.sizes)
    unsolved = SizingResult(
        sizes,
        reserves=jnp.zeros_like(sizes.areas),
        radii=sections.radii,
        response=analysis.no_response(model, sizes.areas),
        violation=jnp.zeros_like(sizes.areas[0]),
    )

    def solved() -> tuple[analysis.Response, PerLane]:
        response = analysis.analyse(model, truss.positions, elements, sizes)._replace(factors=None)
        demand = strength_demand(model, elements, given, response.forces, shared=False)
        violation = sum_over_members(model, elements, graded_without_end(overload(model, demand, sections) - 1))
        return response, violation + graded(jnp.asarray(stiffness_utilisation(model, elements, response) - 1))

    response, violation = model.backend.branch(wanted, solved, (unsolved.response, unsolved.violation))
    return unsolved._replace(response=response, violation=violation)
