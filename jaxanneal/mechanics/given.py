"""What the user said of particular members. In a table, row 0 is for any member, and row g + 1 for given member g."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxanneal.mechanics.backends.interface import Combine
from jaxanneal.mechanics.model import Model, PaddedTruss, PerMember
from jaxanneal.problem.truss import pair_numbers


class Given(NamedTuple):
    rows: Int[Array, "member lane"]
    group: Int[Array, "member lane"]  # -1 outside any
    fixed_area: PerMember  # zero where the search may size the member


def look_up(model: Model, table: Array, rows: Int[Array, "member lane"]) -> PerMember:
    """A table of one row, which is the usual kind, needs no look-up."""
    return table if len(table) == 1 else model.spec.ops.take(table, rows)


def given_of(model: Model, ends: Int[Array, "2 member lane"]) -> Given:
    pairs = pair_numbers(ends)
    rows = model.spec.ops.find(model.given_pairs, pairs) + 1 if len(model.given_pairs) else jnp.zeros_like(pairs)
    return Given(rows, look_up(model, model.groups, rows), look_up(model, model.fixed_areas, rows))


def with_fixed(truss: PaddedTruss, given: Given) -> PerMember:
    return jnp.where(truss.active & (given.fixed_area > 0), given.fixed_area, truss.areas)


def over_group(model: Model, given: Given, values: PerMember, combine: Combine = jnp.maximum) -> PerMember:
    """Gives each member the greatest (or total) value of its group, or else of its mirror images and itself.

    Values must not be negative.
    """
    spec = model.spec
    group = given.group
    shared = values
    if spec.mirrors:
        shared = jnp.tile(functools.reduce(combine, jnp.split(values, len(spec.images))), (len(spec.images), 1))
    if not spec.groups:
        return shared
    return jnp.where(group >= 0, spec.ops.take(spec.ops.scatter(values, group, spec.groups, combine), group), shared)
