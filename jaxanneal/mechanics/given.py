"""What the user said of particular members, which are known by their pairs of nodes.

In a table, row 0 is for any other member, and row g + 1 for given member g.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, Real

from jaxanneal.mechanics.arrays import PerMember
from jaxanneal.mechanics.backends.interface import Combine
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.padded_truss import MemberSizes, PaddedTruss
from jaxanneal.mechanics.sections import sized_as
from jaxanneal.mechanics.trees import tree_where
from jaxanneal.problem.truss import pair_indices


class GivenData(NamedTuple):
    """What the problem says of the member in each slot."""

    rows: Int[Array, "member lane"]  # in the tables
    group: Int[Array, "#member #lane"]  # -1 outside any
    fixed_size: Real[Array, "#member #lane"]  # negative where the search may size the member
    duty: Int[Array, "member lane"] | None = None  # None where all have the same

    @property
    def is_fixed(self) -> Bool[Array, "#member #lane"]:
        """Tells which members must keep their size."""
        return self.fixed_size >= 0


def look_up(model: Model, table: Array, rows: Int[Array, "member lane"]) -> Array:
    """Returns each member's row of a table. A table of one row, which is the usual kind, simply broadcasts."""
    return table if len(table) == 1 else model.backend.take(table, rows)


def given_data_of(model: Model, truss: PaddedTruss) -> GivenData:
    """Finds a truss's members among the given ones. A chord's bay stands for the leg that it is a part of."""
    pairs = pair_indices(truss.ends)
    if model.chords and truss.legs is not None:
        pairs = jnp.where(truss.legs >= 0, model.backend.take(model.chords.pairs, truss.legs), pairs)
    rows = model.backend.find(model.given_pairs, pairs) + 1 if len(model.given_pairs) else jnp.zeros_like(pairs)
    duty = None if model.materials.duties is None else look_up(model, model.materials.duties, rows)
    return GivenData(rows, look_up(model, model.groups, rows), look_up(model, model.fixed_sizes, rows), duty)


def with_fixed(model: Model, truss: PaddedTruss, given: GivenData) -> MemberSizes:
    """Returns the truss's sizes, with the fixed ones as the problem has them."""
    fixed = sized_as(model, truss.active, given.fixed_size)
    return tree_where(truss.active & given.is_fixed, fixed, truss.member_sizes)


def share_in_group(model: Model, given: GivenData, values: PerMember, combine: Combine = jnp.maximum) -> PerMember:
    """Gives each member the greatest (or total) value of its group, or else of its orbit. None may be negative."""
    spec = model.spec
    shared = values
    if spec.is_symmetric:
        by_orbit = functools.reduce(combine, jnp.split(values, spec.symmetry.count))
        shared = jnp.tile(by_orbit, (spec.symmetry.count, 1))
    if not spec.groups:
        return shared
    by_group = model.backend.scatter(values, given.group, spec.groups, combine)
    return jnp.where(given.group >= 0, model.backend.take(by_group, given.group), shared)


def with_consistent_turns(model: Model, truss: PaddedTruss, given: GivenData) -> PaddedTruss:
    """Lays all members of a group the same way, and the fixed ones as the problem has them."""
    if truss.turned is None or model.fixed_turns is None:
        return truss
    shared = share_in_group(model, given, truss.turned.astype(truss.areas.dtype)).astype(truss.turned.dtype)
    return truss._replace(
        turned=jnp.where(given.is_fixed, look_up(model, model.fixed_turns, given.rows), shared) * truss.active
    )
